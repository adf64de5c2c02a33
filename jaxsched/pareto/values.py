"""Objective values as they enter: their shape, their type and their padding."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.device.kernel import is_64_bit, kernel
from jaxsched.model.errors import InputError


def as_array(values: Any) -> Any:
    """`values` as a NumPy or JAX array that has lost no precision."""
    if isinstance(values, jax.Array | np.ndarray):
        return values
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values)):
        return jnp.asarray(values)
    return np.asarray(values)


def as_table(values: Any) -> Any:
    """`values` as an array [P, K] of a real type of 32 or 64 bits."""
    table = as_array(values)
    if table.ndim != 2 or table.shape[1] == 0:
        raise InputError(f"expected shape [rows, objectives], got {list(table.shape)}", "values")
    floating = jnp.issubdtype(table.dtype, jnp.floating)
    if not floating and table.dtype.kind not in "biu":
        raise InputError(f"expected real numbers, got {table.dtype}", "values")
    if table.dtype.itemsize < 4:
        return table.astype(np.float32 if floating else np.int32)
    return table


def worst(dtype: Any) -> Any:
    """The padding value of a type: +inf, or the largest integer."""
    return np.array(np.inf if jnp.issubdtype(dtype, jnp.floating) else np.iinfo(dtype).max, dtype)


def is_padding(values: Array) -> Array:
    """Which rows of `values` [P, K] hold nothing but the padding value."""
    return functools.reduce(jnp.logical_and, (values == worst(values.dtype)).T)


def canonical(values: Array) -> Array:
    """`values` with 0.0 for -0.0 and +inf for NaN, so that equal values have equal bits."""
    if not jnp.issubdtype(values.dtype, jnp.floating):
        return values
    return jnp.where(values == 0, 0, jnp.where(values != values, jnp.inf, values))


def bounded(values: Array) -> Array:
    """Float `values`, canonical and small enough that any difference of two is finite."""
    return canonical(values).clip(-(2.0**100), 2.0**100)


def spans(values: Array, rows: Array) -> Array:
    """Each objective's range [K] in the `rows` [P] of `values` [P, K], or 1 where it has none."""
    most = values.max(axis=0, where=rows[:, None], initial=-jnp.inf)
    least = values.min(axis=0, where=rows[:, None], initial=jnp.inf)
    return jnp.where(most > least, most - least, 1)


def last_least(costs: Array) -> Array:
    """The place of the least of `costs` [P]; of equal ones, the last."""
    return len(costs) - 1 - lax.argmin(costs[::-1], 0, jnp.int32)


def exact(function: Callable[..., Array]) -> Callable[..., Array]:
    """Let an elementwise function of arrays keep 64-bit arguments even while x64 is off."""
    widened = kernel(lambda *arrays, serial: function(*arrays))

    @functools.wraps(function)
    def wrapped(*arguments: Any) -> Array:
        arrays = [as_array(argument) for argument in arguments]
        if is_64_bit(arrays) and not jax.enable_x64.value:
            return widened(*arrays)
        return function(*map(jnp.asarray, arrays))

    return wrapped
