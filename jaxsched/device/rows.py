"""Running code that is written for one row on many: in turn on the CPU, at once elsewhere."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.device.kernel import kernel
from jaxsched.device.native import native, put, repeat, take, unfused, walk

_SHORT = 32


def row_count(rows: Any) -> int:
    """The length of the leading axis of a pytree."""
    return jax.tree.leaves(rows)[0].shape[0]


def map_rows(function: Callable[[Any], Any], rows: Any, serial: bool) -> Any:
    """`function` of each row of a pytree: one native loop if `serial`, else `vmap`."""
    if serial:
        return native(lambda rows: lax.map(function, rows), rows)
    return jax.vmap(function)(rows)


def map_in_step(function: Callable[[list[Any]], Any], rows: Any, lanes: int) -> Any:
    """One native loop that gives `function` so many rows at a time, and joins its results.

    The results have a leading axis of `lanes`. The last rows overlap those before them.
    """
    total, traced_once = row_count(rows), jax.jit(function)
    row = jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape[1:], a.dtype), rows)

    def turn(index: Array, results: Any) -> Any:
        first = jnp.minimum(index.astype(jnp.uint32) * lanes, total - lanes)

        def lane(at: Array) -> Any:
            return jax.tree.map(lambda a: lax.dynamic_index_in_dim(a, at, 0, False), rows)

        return _with_rows(results, traced_once([lane(first + n) for n in range(lanes)]), first)

    def loop() -> Any:
        return repeat(
            -(-total // lanes), turn, _blank(traced_once.eval_shape([row] * lanes), total)
        )

    return native(loop)


def _blank(like: Any, count: int) -> Any:
    return jax.tree.map(lambda a: jnp.zeros((count, *a.shape[1:]), a.dtype), like)


def _with_rows(whole: Any, rows: Any, first: Array) -> Any:
    return jax.tree.map(
        lambda a, new: lax.dynamic_update_slice_in_dim(a, new, first, 0), whole, rows
    )


def scan_entries(serial: bool, step: Callable[[Any, Any], Any], state: Any, inputs: Any) -> Any:
    """`lax.scan` over a pytree of flat arrays [N], with scalars as its outputs."""
    if not serial:
        return lax.scan(step, state, inputs)
    count, traced_once = row_count(inputs), jax.jit(step)
    entry = jax.tree.map(lambda a: jax.ShapeDtypeStruct((), a.dtype), inputs)
    blank = jax.tree.map(
        lambda a: jnp.zeros(count, a.dtype), traced_once.eval_shape(state, entry)[1]
    )

    def turn(index: Array, carry: tuple[Any, Any]) -> tuple[Any, Any]:
        state, new = traced_once(carry[0], jax.tree.map(lambda a: take(a, index), inputs))
        return state, jax.tree.map(lambda a, value: put(a, index, value), carry[1], new)

    return walk(jax.tree.leaves(inputs)[-1], turn, (state, blank))


def any_entry(flags: Array, serial: bool) -> Array:
    """Whether any of `flags` [N] is set. A CPU reduces in vectors only along short axes."""
    numbers = flags.astype(jnp.int32)
    if serial and len(flags) > _SHORT:
        blocks = numbers[: len(flags) - len(flags) % _SHORT].reshape(-1, _SHORT)
        numbers = blocks.sum(axis=0, dtype=jnp.int32) + numbers[-_SHORT:]
    return numbers.sum() > 0


def fenced(serial: bool, function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)`, the reading part of a loop body, kept apart from its writes."""
    return native(function, *arguments) if serial else function(*arguments)


@kernel
def apart(arrays: Any, *, serial: bool) -> Any:
    """`arrays` unchanged, but on the CPU not fused into what uses them.

    Gathers, joins and selects each run in vectors there, but fused together they do not.
    """
    return unfused(lax.optimization_barrier, arrays) if serial else arrays


@kernel
def take_joined(parts: Sequence[Any], rows: Array, *, serial: bool) -> Any:
    """The `rows` [Q] of like pytrees joined end to end. The CPU copies no other row."""
    if not serial:
        return jax.tree.map(lambda *arrays: jnp.concatenate(arrays)[rows], *parts)

    def taken(*arrays: Array) -> Array:
        found, first = _rows_of(arrays[0], rows), len(arrays[0])
        for array in arrays[1:]:
            # A row of another part is clamped to the last of this one, which stays in the cache.
            is_here = (rows >= first).reshape(-1, *[1] * (array.ndim - 1))
            found, first = (
                jnp.where(is_here, _rows_of(array, rows - first), found),
                first + len(array),
            )
        return found

    return jax.tree.map(taken, *parts)


def _rows_of(array: Array, rows: Array) -> Array:
    return array.at[rows.astype(jnp.uint32)].get(mode="clip")


def in_chunks(function: Callable[[Any], Any], rows: Any, size: int) -> Any:
    """Apply `function` to at most `size` rows at a time and join the results.

    The last chunk overlaps the one before it, so nothing is padded or compiled twice.
    """
    total = row_count(rows)
    if total <= size:
        return function(rows)
    traced_once = jax.jit(function)

    def run(index: Array, results: Any) -> Any:
        first = index.astype(jnp.uint32) * size
        part = traced_once(jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, first, size), rows))
        return _with_rows(results, part, first)

    like = jax.tree.map(lambda a: jax.ShapeDtypeStruct((size, *a.shape[1:]), a.dtype), rows)
    return lax.fori_loop(0, -(-total // size), run, _blank(traced_once.eval_shape(like), total))
