"""Functions with one form for the CPU and one for accelerators, chosen when they are lowered.

A kernel is a JAX primitive of its own. That buys three things that `lax.platform_dependent`
does not: only the form in use is traced, `vmap` never reaches inside a CPU form (it would turn
its writes into scatters), and 64-bit kernels work inside a caller's 32-bit `jit`.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir
from jax.sharding import get_abstract_mesh, use_abstract_mesh

from jaxsched.device.mesh import dividing, is_dividing, whole

_forced_wide = jax.make_user_context(False)


@contextmanager
def accelerator_forms() -> Iterator[None]:
    """Within this block the CPU runs the forms that a GPU would run.

    They give the same values, more slowly. Use it to try your own code's GPU path without a card.

    >>> with jaxsched.accelerator_forms():
    ...     pareto.rank([[1, 2], [2, 3]]).tolist()
    [0, 1]
    """
    with _forced_wide(True):
        yield


def on_cpu() -> bool:
    """Whether kernels take their CPU form on the default device."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    platform = getattr(chosen, "platform", chosen) or jax.default_backend()
    return platform == "cpu" and not _forced_wide.value


def is_64_bit(*trees: Any) -> bool:
    """Whether any array in `trees` has a 64-bit type."""
    return any(
        getattr(getattr(leaf, "dtype", None), "name", "") in ("int64", "uint64", "float64")
        for leaf in jax.tree.leaves(trees)
    )


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `function(*arrays, serial, **static)` into `wrapped(*arrays, **static)`.

    `serial` is true when lowering for a CPU, where the function may use `native` loops. Both
    forms must return the same values. Positional arguments are pytrees of arrays, keyword
    arguments are hashable. The function is traced with 64-bit types enabled exactly when one
    of its arguments has such a type. Kernels have no derivatives.
    """

    @functools.wraps(function)
    def wrapped(*arguments: Any, **static: Any) -> Any:
        if is_dividing():
            # XLA must not divide a kernel's insides: a native loop cannot talk to other devices.
            with dividing(False), jax.enable_x64(jax.enable_x64.value or is_64_bit(arguments)):
                return whole(wrapped(*whole(arguments), **static))
        leaves, structure = jax.tree.flatten(arguments)
        x64 = is_64_bit(leaves)
        body = _Body(function, structure, tuple(sorted(static.items())))
        with jax.enable_x64(x64):
            leaves = [jnp.asarray(leaf) for leaf in leaves]
            outputs = _primitive.bind(*leaves, body=body, x64=x64, wide=_forced_wide.value)
            shapes = _output_shapes(body, x64, on_cpu(), *map(_shape_of, leaves))
        return jax.tree.unflatten(jax.tree.structure(shapes), outputs)

    return wrapped


@dataclass(frozen=True)
class _Body:
    function: Callable[..., Any]
    structure: Any
    static: tuple[tuple[str, Any], ...]

    def __call__(self, serial: bool, *leaves: jax.Array) -> Any:
        arguments = jax.tree.unflatten(self.structure, leaves)
        return self.function(*arguments, serial=serial, **dict(self.static))


@dataclass(frozen=True)
class _Batched:
    """A body over one more leading axis of the `mapped` arguments."""

    body: Callable[..., Any]
    mapped: tuple[bool, ...]

    def __call__(self, serial: bool, *leaves: jax.Array) -> Any:
        def one(rows: list[jax.Array]) -> Any:
            remaining = iter(rows)
            pairs = zip(leaves, self.mapped, strict=True)
            return self.body(serial, *(next(remaining) if m else leaf for leaf, m in pairs))

        rows = [leaf for leaf, mapped in zip(leaves, self.mapped, strict=True) if mapped]
        return lax.map(one, rows) if serial else jax.vmap(one)(rows)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _run(body: Callable[..., Any], serial: bool, *leaves: jax.Array) -> Any:
    return body(serial, *leaves)


def _shape_of(array: Any) -> jax.ShapeDtypeStruct:
    return jax.ShapeDtypeStruct(array.shape, array.dtype)


def _output_shapes(body: Callable[..., Any], x64: bool, serial: bool, *shapes: Any) -> Any:
    # JAX 0.10 sets the mesh while it lowers, even if there is none, and so would trace again.
    with jax.enable_x64(x64), use_abstract_mesh(get_abstract_mesh()):
        return _run.eval_shape(body, serial, *shapes)


def _abstract(*avals: Any, body: Callable[..., Any], x64: bool, wide: bool) -> list[Any]:
    shapes = _output_shapes(body, x64, on_cpu() and not wide, *map(_shape_of, avals))
    return [jax.core.ShapedArray(s.shape, s.dtype) for s in jax.tree.leaves(shapes)]


@functools.partial(jax.jit, static_argnames=("body", "x64", "wide"))
def _bind(*leaves: jax.Array, body: Callable[..., Any], x64: bool, wide: bool) -> Any:
    return _primitive.bind(*leaves, body=body, x64=x64, wide=wide)


def _execute(*leaves: jax.Array, **parameters: Any) -> Any:
    with jax.disable_jit(False), jax.enable_x64(parameters["x64"]):
        return _bind(*leaves, **parameters)


def _lower(
    cpu: bool, context: Any, *values: Any, body: Callable[..., Any], x64: bool, wide: bool
) -> Any:
    def flat(*leaves: jax.Array) -> list[jax.Array]:
        return jax.tree.leaves(_run(body, cpu and not wide, *leaves))

    with jax.enable_x64(x64), _forced_wide(wide):
        return mlir.lower_fun(flat, multiple_results=True)(context, *values)


def _batch(
    _: Any, leaves: Any, axes: Any, *, body: Callable[..., Any], x64: bool, wide: bool
) -> Any:
    with jax.enable_x64(x64):
        if all(axis is None for axis in axes):
            outputs = _primitive.bind(*leaves, body=body, x64=x64, wide=wide)
            return outputs, [None] * len(outputs)
        pairs = zip(leaves, axes, strict=True)
        moved = [leaf if axis is None else jnp.moveaxis(leaf, axis, 0) for leaf, axis in pairs]
        batched = _Batched(body, tuple(axis is not None for axis in axes))
        outputs = _primitive.bind(*moved, body=batched, x64=x64, wide=wide)
    return outputs, [0] * len(outputs)


_primitive = Primitive("jaxsched_kernel")
_primitive.multiple_results = True
_primitive.def_impl(_execute)
_primitive.def_abstract_eval(_abstract)
mlir.register_lowering(_primitive, functools.partial(_lower, False))
mlir.register_lowering(_primitive, functools.partial(_lower, True), platform="cpu")
batching.fancy_primitive_batchers[_primitive] = _batch
