"""Sorts for the CPU, where XLA's own is slow: by radix for one array, by network for many rows."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxsched.device.kernel import kernel
from jaxsched.device.native import native, put, repeat, take, window
from jaxsched.device.rows import in_chunks

NARROWEST_DIGIT, WIDEST_DIGIT = 8, 11
# A network compares the same places in every row, so a vector instruction serves many rows.
# With 64 lanes or fewer, XLA unrolls the loop over them and makes no vectors.
_LANES = 128
# A chunk costs as much as XLA's sort of about so many rows.
_FEWEST_ROWS = 16


def ordered_bits(values: Array) -> Array:
    """Unsigned integers in the order of `values` (32 or 64 bits, without NaN or -0.0)."""
    width = 8 * values.dtype.itemsize
    unsigned = jnp.dtype(f"uint{width}")
    if values.dtype == unsigned:
        return values
    bits, sign = lax.bitcast_convert_type(values, unsigned), unsigned.type(1 << (width - 1))
    if jnp.issubdtype(values.dtype, jnp.integer):
        return bits ^ sign
    # Negating, unlike inverting, keeps the trailing zeros that the sort skips.
    return lax.select(bits >= sign, -bits, bits | sign)


def visit(order: Array, count: Array | None, step: Callable[[Array, Any], Any], state: Any) -> Any:
    """Fold `step(item, state)` over `order[:count]`, in any order.

    A count of None says that `order` [P] is a permutation. Its items then come as 0, 1, 2 and so
    on, which spares the cache.
    """
    if count is None:
        return repeat(len(order), step, state)
    return repeat(count, lambda i, state: step(take(order, i), state), state)


def radix_sort(order: Array, count: Array | None, key: Callable[[Array], Array]) -> Array:
    """`order` [P] with the items that `visit` meets sorted stably by their unsigned `key(item)`.

    For use inside `native`. Only the bits in which keys differ cost time, so whole numbers in
    a narrow range take one pass even as floats.
    """
    bins = 2 ** min(max(len(order).bit_length() - 1, NARROWEST_DIGIT), WIDEST_DIGIT)
    first = key(take(order, 0))
    mask = first.dtype.type(bins - 1)

    def one_pass(state: tuple[Array, Array]) -> tuple[Array, Array]:
        order, unsorted = state
        shift = lax.population_count(~unsorted & (unsorted - 1))
        order = counting_sort(order, count, lambda item: (key(item) >> shift) & mask, bins)
        return order, unsorted & ~(mask << shift)

    differing = visit(order, count, lambda item, bits: bits | (key(item) ^ first), mask & 0)
    return lax.while_loop(lambda state: state[1] != 0, one_pass, (order, differing))[0]


def counting_sort(
    order: Array, count: Array | None, digit: Callable[[Array], Array], bins: int
) -> Array:
    """One pass of `radix_sort`, by a `digit(item)` below `bins`."""

    def tally(item: Array, counts: Array) -> Array:
        above = digit(item) + 1
        return put(counts, above, take(counts, above) + 1)

    def accumulate(i: Array, counts: Array) -> Array:
        return put(counts, i + 1, take(counts, i + 1) + take(counts, i))

    def place(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        starts, placed = state
        item = take(order, i)
        own = digit(item)
        slot = native(take, starts, own)
        return put(starts, own, slot + 1), put(placed, slot, item)

    starts = repeat(bins, accumulate, visit(order, count, tally, jnp.zeros(bins + 1, jnp.int32)))
    return repeat(len(order) if count is None else count, place, (starts, order))[1]


@custom_vmap
def sort_rows(words: Array) -> Array:
    """Each row of int32 `words` [P, N] in rising order."""
    return _sort_rows(words)


@sort_rows.def_vmap
def _sort_batches(_: int, __: Any, words: Array) -> tuple[Array, bool]:
    # A kernel would take the batches in turn, and a batch of one row fills only one lane.
    return sort_rows(words.reshape(-1, words.shape[-1])).reshape(words.shape), True


@kernel
def _sort_rows(words: Array, *, serial: bool) -> Array:
    count, length = words.shape
    if not serial or count < _FEWEST_ROWS or length < 2:
        return lax.sort(words, is_stable=False)

    def sort_chunk(rows: Array) -> Array:
        return native(_merge_exchange, rows.T.ravel()).reshape(length, _LANES).T

    padded = jnp.pad(words, ((0, max(_LANES - count, 0)), (0, 0)))
    return in_chunks(sort_chunk, padded, _LANES)[:count]


def _merge_exchange(lanes: Array) -> Array:
    """Sort flat `lanes` [N * _LANES] along N by Batcher's network (Knuth's Algorithm 5.2.2M)."""
    length = len(lanes) // _LANES
    levels = (length - 1).bit_length()

    def merge(level: Array, lanes: Array) -> Array:
        bit = 1 << (levels - 1 - level)

        def one_pass(number: Array, lanes: Array) -> Array:
            # A place meets the one at `distance` from it if its `bit` is as `wanted`.
            distance = jnp.where(number == 0, bit, (1 << (levels - number)) - bit)
            wanted = jnp.where(number == 0, 0, bit)

            def compare(state: tuple[Array, Array]) -> tuple[Array, Array]:
                place, lanes = state
                lanes = _put_in_order(lanes, place * _LANES, (place + distance) * _LANES)
                return ((place | bit) + 1) & ~bit | wanted, lanes

            return lax.while_loop(lambda s: s[0] + distance < length, compare, (wanted, lanes))[1]

        return repeat(level + 1, one_pass, lanes)

    return repeat(levels, merge, lanes)


def _put_in_order(lanes: Array, first: Array, second: Array) -> Array:
    def read() -> tuple[Array, Array]:
        one, other = window(lanes, first, _LANES), window(lanes, second, _LANES)
        return jnp.minimum(one, other), jnp.maximum(one, other)

    low, high = native(read)
    return put(put(lanes, first, low), second, high)
