"""Rearrangements of rows of genes that crossovers and mutations are made of."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Problem
from jaxsched.decode.kernels.order import count_off
from jaxsched.decode.layers import FACTORY
from jaxsched.device.kernel import kernel
from jaxsched.device.native import native, put, repeat, take, walk
from jaxsched.device.random import below
from jaxsched.device.rows import map_rows, scan_entries


def positions(rows: Array) -> Array:
    """0, 1, ... along the last axis of `rows`, as int32 [N]."""
    return lax.iota(jnp.int32, rows.shape[-1])


def pick(rows: Array, index: Array) -> Array:
    """`rows[p, index[p, ...]]` for `rows` [P, N] and in-range `index` [P, ...]."""
    first = lax.broadcasted_iota(jnp.int32, index.shape, 0) * rows.shape[1]
    return take(rows.ravel(), first + index)


def swap(rows: Array, first: Array, second: Array) -> Array:
    """`rows` [P, N] with the genes at `first` [P] and `second` [P] exchanged."""
    at = positions(rows)
    swapped = jnp.where(at == first[:, None], pick(rows, second)[:, None], rows)
    return jnp.where(at == second[:, None], pick(rows, first)[:, None], swapped)


def move(rows: Array, source: Array, target: Array) -> Array:
    """`rows` [P, N] with the gene at `source` [P] taken out and put back at `target` [P]."""
    at, gene = positions(rows), pick(rows, source)[:, None]
    source, target = source[:, None], target[:, None]
    moved = jnp.where((at >= source) & (at < target), jnp.roll(rows, -1, axis=1), rows)
    moved = jnp.where((at > target) & (at <= source), jnp.roll(rows, 1, axis=1), moved)
    return jnp.where(at == target, gene, moved)


@kernel
def refill(rows: Array, holes: Array, donor: Array, given: Array, *, serial: bool) -> Array:
    """`rows` with its `holes` filled, left to right, by the genes of `donor` that are `given`.

    All are [P, N]; `holes` and `given` are masks with equally many true entries in each row.
    """
    count, length = rows.shape
    if not serial:
        place = jnp.where(given, jnp.cumsum(given, axis=1, dtype=jnp.int32) - 1, length)
        packed = donor.at[jnp.arange(count)[:, None], place].set(donor, mode="drop")
        rank = jnp.cumsum(holes, axis=1, dtype=jnp.int32) - holes
        return jnp.where(holes, pick(packed, rank), rows)

    def fill(row: tuple[Array, Array]) -> Array:
        # Negative numbers mark the holes, and the donor's genes that are not given.
        genes, donor = row

        def pack(state: tuple[Array, Array], gene: Array) -> Any:
            # A gene that is not given is written too, and overwritten by the next.
            packed, at = state
            return (put(packed, at, gene), at + 1 + (gene >> 31)), None

        def unpack(at: Array, gene: Array) -> tuple[Array, Array]:
            return at - (gene >> 31), gene ^ ((gene >> 31) & ~take(packed, at))

        (packed, _), _ = scan_entries(serial, pack, (genes, jnp.int32(0)), donor)
        return scan_entries(serial, unpack, jnp.int32(0), genes)[1]

    return map_rows(fill, (jnp.where(holes, -1, rows), jnp.where(given, donor, -1)), serial)


@kernel
def trade(rows: tuple[Array, Array], marks: Sequence[Array], *, serial: bool) -> Any:
    """Two arrays of `rows` [P, N] after each row's k-th marked gene went to its mate's k-th mark.

    The masks `marks` [P, N] have equally many true entries in both rows of a pair.
    """
    if not serial:
        both = map(jnp.concatenate, (rows, marks, rows[::-1], marks[::-1]))
        return tuple(jnp.split(refill(*both), 2))

    def one_pair(pair: list[Array]) -> Any:
        # A marked gene has its bits inverted, so it is negative until it has been traded.
        def note(at: Array, found: Any) -> Any:
            # A place that is not marked is noted too, and overwritten by the next.
            return [
                (put(places, count, at), count - (take(genes, at) >> 31))
                for (places, count), genes in zip(found, pair, strict=True)
            ]

        def swap_marked(turn: Array, children: Any) -> Any:
            one, two = take(here, turn), take(there, turn)
            own, mates = native(lambda: (take(children[0], one), take(children[1], two)))
            return put(children[0], one, ~mates), put(children[1], two, ~own)

        none = jnp.zeros_like(pair[0]), jnp.int32(0)
        (here, count), (there, _) = walk(pair[0], note, [none, none])
        return repeat(count, swap_marked, tuple(pair))

    marked = [jnp.where(mark, ~genes, genes) for genes, mark in zip(rows, marks, strict=True)]
    return map_rows(one_pair, marked, serial)


@kernel
def operation_order(sequence: Array, lot_bounds: Array, *, serial: bool) -> Array:
    """The operation that each gene of `sequence` [P, N] stands for, [P, N].

    The way back is `tables.lot[order]`. `lot_bounds` is that of the problem's tables.
    """
    return map_rows(lambda row: count_off(row, lot_bounds, serial)[0], sequence, serial)


def follow_links(link: Array, first: Array) -> Array:
    """`first` [P, 1], its `link` [P, N], that one's link and so on, [P, N]. A link of -1 ends it.

    The stride doubles, so this takes log N rounds.
    """

    def double(bit: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        chain, stride = state

        def follow(at: Array) -> Array:
            return jnp.where(at < 0, -1, pick(stride, at.clip(0)))

        return jnp.where((positions(link) >> bit) & 1, follow(chain), chain), follow(stride)

    state = jnp.broadcast_to(first, link.shape), link
    return lax.fori_loop(0, (link.shape[1] - 1).bit_length(), double, state)[0]


def inverse(permutations: Array) -> Array:
    """Where each number stands in its row of `permutations` [P, N]."""
    row = lax.broadcasted_iota(jnp.int32, permutations.shape, 0)
    return (
        jnp.zeros_like(permutations)
        .at[row, permutations]
        .set(positions(permutations), unique_indices=True, mode="promise_in_bounds")
    )


def two_places(key: Array, count: int, length: int) -> tuple[Array, Array]:
    """`count` pairs of positions below `length`, different unless there is only one."""
    first, step = below(key, (2, count), jnp.array([[length], [max(length - 1, 1)]]))
    return first, (first + 1 + step) % length


def other_option(key: Array, option: Array, options: Array) -> Array:
    """For each `option` [...], a random other one of its `options`, if there is one."""
    moved = option + 1 + below(key, option.shape, jnp.maximum(options - 1, 1))
    return jnp.where(moved >= options, moved - options, moved)


def spin_for_least(ball: Array, ticks: Array, allowed: Array) -> Array:
    """The column of `ticks` [..., E] on which a roulette `ball` [...] in [0, 1) lands, as int32.

    The `allowed` [..., E] columns come first. Their chances are in inverse proportion to their
    ticks, and zero counts as one tick.
    """
    weights = jnp.where(allowed, 1 / jnp.maximum(ticks, 1).astype(jnp.float32), 0)
    wheel = jnp.cumsum(weights, axis=-1) / weights.sum(axis=-1, keepdims=True)
    passed = (wheel[..., :-1] <= ball[..., None]) & allowed[..., 1:]
    return passed.sum(axis=-1, dtype=jnp.int32)


def factory_columns(problem: Problem) -> slice | None:
    """Where an assignment has each job's factory, in a flow shop with several."""
    if problem.shop == "flexible" or problem.flow.factory_count == 1:
        return None
    return next(layer.columns for layer in problem.layers if layer.name == FACTORY)
