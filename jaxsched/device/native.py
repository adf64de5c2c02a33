"""Loops that XLA's CPU back end compiles to one machine-code function.

XLA normally interprets a loop on the CPU, at about 100 ns for every array operation in its
body. A call that carries the `xla_cpu_small_call` attribute is compiled whole instead. Should
XLA drop that attribute, everything here stays right and only gets slower.

Code inside `native` must hold no scatter, sort, custom call or `jax.random` call.
"""

import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.typing import ArrayLike

Index = ArrayLike | tuple[ArrayLike, ...]
"""Into a flat table, or a scalar for each axis."""

SLOW_JAXLIB = ("0.11.1",)
"""These rewrite a whole array for each small write in a loop (jax-ml/jax 40101)."""

if jaxlib.__version__ in SLOW_JAXLIB:
    warnings.warn(
        f"jaxlib {jaxlib.__version__} makes jaxsched's work on the CPU many times slower. Results "
        "stay right. To mend it: pip install --upgrade jax jaxlib",
        RuntimeWarning,
        stacklevel=1,
    )

_IS_RECENT = jax.__version_info__ >= (0, 12)
_is_inside = ContextVar("inside a native call", default=False)


def native(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function(*arguments)` as one compiled function. For a kernel's serial form only.

    Nested in a loop body it is also a fence. XLA fuses a read into each write that uses it
    and then copies the whole array to keep the old value; reads behind a fence are not fused.
    """
    if _is_inside.get():
        # As a closure it takes only what it reads, so XLA can drop the work behind the rest.
        return _marked(jax.jit(lambda: function(*arguments))())
    token = _is_inside.set(True)
    try:
        traced, shapes = jax.make_jaxpr(lambda: function(*arguments), return_shape=True)()
    finally:
        _is_inside.reset(token)

    @jax.jit
    def call(inputs: list[Any]) -> tuple[list[Array], Array]:
        # JAX 0.10's compiler aborts if it finds an input unused, so every one is read once.
        read = [] if _IS_RECENT else [a for a in inputs if a is not None]
        corners = [a.ravel()[0].astype(jnp.int32) for a in read]
        pairs = zip(inputs, traced.consts, strict=True)
        inputs = [np.zeros(like.shape, like.dtype) if a is None else a for a, like in pairs]
        return jax.core.eval_jaxpr(traced.jaxpr, inputs), sum(corners, jnp.int32(0))

    outputs = _marked(call([a if a.size else None for a in traced.consts]))
    return jax.tree.unflatten(jax.tree.structure(shapes), lax.optimization_barrier(outputs)[0])


def unfused(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)`, which a CPU does not fuse into what uses it."""
    # Earlier releases of JAX drop a bare barrier before they fuse. A call costs more.
    if _IS_RECENT:
        return lax.optimization_barrier(function(*arguments))
    return native(function, *arguments)


def in_pieces(goes_on: Array) -> Array:
    """A large loop's condition, such that XLA compiles the loop's operations one by one.

    Newer releases compile as one function any loop without a sort, on one core and for longer.
    """
    if not _IS_RECENT:
        return goes_on
    return lax.sort(jnp.stack([goes_on, goes_on]).astype(jnp.int32), is_stable=False)[0] > 0


def _marked(results: Any) -> Any:
    return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")


def repeat(count: Any, step: Callable[[Array, Any], Any], state: Any) -> Any:
    """`lax.fori_loop` from 0 with a single int32 counter, whether or not x64 is on.

    With `take` and `put` it is also about twice as quick as a `lax.scan` over scalars.
    """

    def advance(carry: Any) -> Any:
        return lax.add(carry[0], np.int32(1)), step(*carry)

    limit = np.int32(count) if isinstance(count, int) else count
    return lax.while_loop(lambda carry: lax.lt(carry[0], limit), advance, (np.int32(0), state))[1]


def walk(along: Array, step: Callable[[Array, Any], Any], state: Any) -> Any:
    """`repeat` for each place of `along` [N], with no clamp on the place as an index.

    LLVM cannot see the constants in XLA's own counter. So a second one starts at a 0 and adds a 1
    that XLA takes for arithmetic and LLVM sees through. That is two more operations to compile.
    """
    if not _IS_RECENT:  # Earlier releases keep every counter in memory.
        return repeat(len(along), step, state)

    def advance(_: Array, carry: Any) -> Any:
        return lax.neg(lax.bitwise_not(carry[0])), step(*carry)

    zero = (along[0].astype(jnp.int32) & 1) >> 1
    return repeat(len(along), advance, (zero, state))[1]


def _unsigned(index: Index) -> list[Array]:
    # XLA clamps every index; an unsigned one needs one comparison instead of two.
    parts = index if isinstance(index, tuple) else (index,)
    return [lax.convert_element_type(part, jnp.uint32) for part in parts]


def take(table: Array, index: Index) -> Array:
    """`table[index]`, for indices in range. A flat `table` [S] takes an array of any shape."""
    at = _unsigned(index)
    if at[0].ndim == 0:
        return lax.dynamic_slice(table, at, (1,) * len(at)).reshape(())
    numbers = lax.GatherDimensionNumbers((), (0,), (0,))
    return lax.gather(table, at[0][..., None], numbers, (1,), mode="promise_in_bounds")


def window(table: Array, index: Index, width: int) -> Array:
    """`width` entries along the last axis from each `index` [...] on, as [..., width]."""
    at = _unsigned(index)
    if at[0].ndim == 0:
        return lax.dynamic_slice(table, at, (1,) * (len(at) - 1) + (width,)).reshape(width)
    numbers = lax.GatherDimensionNumbers((at[0].ndim,), (), (0,))
    return lax.gather(table, at[0][..., None], numbers, (width,), mode="promise_in_bounds")


def put(table: Array, index: Index, value: ArrayLike) -> Array:
    """`table` with a scalar, or a run [W] along its last axis, written at one `index`."""
    run = lax.convert_element_type(value, table.dtype)
    run = lax.reshape(run, (1,) * (table.ndim - 1) + (run.size,))
    return lax.dynamic_update_slice(table, run, _unsigned(index))
