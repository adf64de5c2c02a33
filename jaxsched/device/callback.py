"""Calling NumPy code from code that JAX may be tracing."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import lax

from jaxsched.device.spread import is_traced
from jaxsched.model.errors import InputError


def allow_callbacks() -> bool:
    """Start JAX's CPU back end if `JAX_PLATFORMS` left it out, and tell whether it is there.

    JAX puts the arguments of every callback on it. The default device stays as it is.
    """
    try:
        jax.local_devices(backend="cpu")
    except RuntimeError:
        try:
            from jax._src import xla_bridge

            xla_bridge._backends["cpu"] = xla_bridge._init_backend("cpu")
        except Exception:  # JAX has no public way to do this once it has started.
            return False
    return True


def on_host(function: Callable[..., Any], like: Callable[[], Any], *arguments: Any) -> Any:
    """`function` of `arguments` as NumPy arrays: a plain call, or a callback under `jit`.

    `like` gives arrays with the results' shapes and types. Under `vmap`, rows take turns.
    """
    if not is_traced(arguments):
        return function(*arguments)
    if not allow_callbacks():
        raise InputError("must name the CPU too, as in cuda,cpu", "JAX_PLATFORMS")
    # A callback's thread has its own setting for 64-bit types, so such arrays travel as words.
    leaves, structure = jax.tree.flatten(arguments)
    types = [np.dtype(leaf.dtype) for leaf in leaves]
    results, result_structure = jax.tree.flatten(like())
    shapes = [(np.shape(leaf), np.dtype(leaf.dtype)) for leaf in results]

    def call(*words: Any) -> list[np.ndarray]:
        given = [
            np.array(leaf).view(kind)[..., 0] if kind.itemsize == 8 else np.array(leaf)
            for leaf, kind in zip(words, types, strict=True)
        ]
        made = jax.tree.leaves(function(*jax.tree.unflatten(structure, given)))
        return [_as_words(np.asarray(leaf)) for leaf in made]

    promised = [
        jax.ShapeDtypeStruct(*(((*shape, 2), np.uint32) if kind.itemsize == 8 else (shape, kind)))
        for shape, kind in shapes
    ]
    words = jax.pure_callback(call, promised, *map(_as_words, leaves), vmap_method="sequential")
    joined = [
        lax.bitcast_convert_type(leaf, kind) if kind.itemsize == 8 else leaf
        for leaf, (_, kind) in zip(words, shapes, strict=True)
    ]
    return jax.tree.unflatten(result_structure, joined)


def _as_words(array: Any) -> Any:
    if array.dtype.itemsize != 8:
        return array
    if is_traced(array):
        return lax.bitcast_convert_type(array, np.uint32)
    return np.array(array)[..., None].view(np.uint32)


def when(condition: Any, function: Callable[[Any], Any], value: Any) -> Any:
    """`function(value)` if `condition` holds, else `value`. Untraced, this compiles nothing."""
    if is_traced(condition):
        return lax.cond(condition, function, lambda same: same, value)
    return function(value) if condition else value
