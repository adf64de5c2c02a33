"""Ranks on the CPU: one sweep over distinct rows in lexicographic order.

A row's front is the first that holds nothing dominating it, found by binary search (Zhang et
al., 2015, efficient non-dominated sort). Earlier rows are no worse in the first objective, so
a front need only be searched in the others: as a staircase for two, as a k-d tree for more.
Everything here runs inside `native`.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.device.native import native, put, repeat, take, window

ZERO: Any = np.int32(0)
NONE: Any = np.int32(-1)
SMALL_BLOCK, LARGE_BLOCK = 16, 128  # entries moved at once; staircases grow with the rows
LARGE_TABLE = 2**18
FEW_ROWS = 1024  # up to here all pairs are about as quick, and compile in a fraction of the time


def sweep(keys: Array, distinct: Array, count: Array, run: Array) -> Array:
    """The ranks [P] of the unsigned `keys` [K, P].

    `distinct[:count]` lists the distinct rows in lexicographic order, and `run` [P] has each
    row's place in that list.
    """
    objectives, rows = keys.shape
    if objectives == 1:
        return run
    if rows <= (FEW_ROWS if objectives <= 3 else 4 * FEW_ROWS):
        return _sweep_all_pairs(keys[1:], distinct, count, run)
    if objectives > 3:
        return take(_sweep_trees(keys[1:].T[distinct], count), run)
    y, z = take(keys[1], distinct), take(keys[-1], distinct)
    # A staircase grows cheaply at its low end, so lay it along an objective that falls.
    falls = take(y, count - 1) <= take(y, 0)
    return take(_sweep_staircases(lax.select(falls, y, z), lax.select(falls, z, y), count), run)


def _sweep_all_pairs(columns: Array, distinct: Array, count: Array, run: Array) -> Array:
    """Each row in turn pushes back all that it dominates, in one vector step."""

    def push(i: Array, ranks: Array) -> Array:
        row = take(distinct, i)
        beaten = run > i
        for column in columns:
            beaten &= column >= take(column, row)
        return lax.select(beaten, lax.max(ranks, native(take, ranks, row) + 1), ranks)

    return repeat(count, push, jnp.zeros_like(run))


def _bisect(size: Array, passes: Callable[[Array], Array]) -> Array:
    """How many of `range(size)` pass, given that those that do come first."""

    def halve(bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bounds
        middle = (low + high) >> 1
        passed = passes(middle)
        return lax.select(passed, middle + 1, low), lax.select(passed, high, middle)

    return lax.while_loop(lambda bounds: bounds[0] < bounds[1], halve, (ZERO, size))[0]


def _move(table: Array, source: Array, target: Array, length: Array) -> Array:
    """`table` with a run of entries copied to a place that may overlap it."""
    block = SMALL_BLOCK if len(table) < LARGE_TABLE else LARGE_BLOCK
    blocks = (length + (block - 1)) >> (block.bit_length() - 1)

    def copy(i: Array, table: Array) -> Array:
        offset = block * lax.select(target > source, blocks - 1 - i, i)

        def read(table: Array) -> Array:
            inside = lax.iota(jnp.int32, block) < length - offset
            moved, kept = (window(table, start + offset, block) for start in (source, target))
            return lax.select(inside, moved, kept)

        return put(table, target + offset, native(read, table))

    return repeat(blocks, copy, table)


def _sweep_staircases(ys: Array, zs: Array, count: Array) -> Array:
    """Each front keeps its non-dominated (y, z) pairs, y falling and z rising.

    They lie in `steps`, and `heads` has each front's start, size and room, counted in pairs.
    A full staircase moves to the free end with twice the room, so 4 pairs a row always suffice.
    """

    def add(i: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        steps, heads, ranks, fronts, free = state
        y, z = take(ys, i), take(zs, i)

        def locate(steps: Array, heads: Array) -> tuple[Array, ...]:
            def probe(search: Any) -> Any:
                low, high, best = search
                front = (low + high) >> 1
                start, size = take(heads, 3 * front), take(heads, 3 * front + 1)
                place = _bisect(size, lambda j: take(steps, 2 * (start + j)) > y)
                beaten = (place < size) & (take(steps, 2 * (start + place) + 1) <= z)
                return (
                    lax.select(beaten, front + 1, low),
                    lax.select(beaten, high, front),
                    lax.select(beaten, best, place),
                )

            front, _, place = lax.while_loop(lambda s: s[0] < s[1], probe, (ZERO, fronts, ZERO))
            start, size, room = (take(heads, 3 * front + field) for field in range(3))
            first = lax.while_loop(
                lambda j: (j > 0) & (take(steps, 2 * (start + j) - 1) >= z), lambda j: j - 1, place
            )
            level = (place < size) & (take(steps, 2 * (start + place)) == y)
            return front, start, size, room, first, place + level.astype(jnp.int32)

        # The new pair replaces those from `first` up to `last`, which it dominates.
        front, start, size, room, first, last = native(locate, steps, heads)
        full = size == room
        home, room = lax.select(full, free, start), lax.select(full, 2 * size + 1, room)
        steps = _move(steps, 2 * start, 2 * home, lax.select(full, 2 * first, ZERO))
        source, target = start + last, home + first + 1
        tail = lax.select(source == target, ZERO, size - last)
        steps = _move(steps, 2 * source, 2 * target, 2 * tail)
        return (
            put(steps, 2 * (home + first), jnp.stack([y, z])),
            put(heads, 3 * front, jnp.stack([home, first + 1 + size - last, room])),
            put(ranks, i, front),
            lax.max(fronts, front + 1),
            lax.select(full, free + room, free),
        )

    rows = len(ys)
    steps, heads = jnp.zeros(8 * rows + LARGE_BLOCK, ys.dtype), jnp.zeros(3 * rows, jnp.int32)
    return repeat(count, add, (steps, heads, jnp.zeros(rows, jnp.int32), ZERO, ZERO))[2]


def _sweep_trees(points: Array, count: Array) -> Array:
    """Each front is a k-d tree of its `points` [P, D], searched without a stack.

    `corners` has the least coordinates in each node's subtree. `links` has four entries a node:
    its two children, the next node depth first, and the next node outside its subtree. The
    roots of the fronts follow.
    """
    rows, width = points.shape
    points = points.reshape(-1)
    following, outside, roots = 2, 3, 4 * rows

    def at(table: Array, node: Array) -> Array:
        return window(table, width * node, width)

    def add(i: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        corners, links, ranks, fronts = state
        point = at(points, i)

        def locate(corners: Array, links: Array) -> tuple[Array, Array]:
            def visit(node: Array) -> Array:
                near = jnp.all(at(corners, node) <= point)
                onward = take(links, 4 * node + outside - near.astype(jnp.int32))
                return lax.select(jnp.all(at(points, node) <= point), NONE - 1, onward)

            def beaten(front: Array) -> Array:
                return lax.while_loop(lambda n: n >= 0, visit, take(links, roots + front)) < NONE

            front = _bisect(fronts, beaten)
            return front, take(links, roots + front)

        def descend(walk: tuple[Any, ...]) -> tuple[Any, ...]:
            node, _, _, axis, corners, links = walk
            right = take(points, width * i + axis) > take(points, width * node + axis)
            slot = 4 * node + right.astype(jnp.int32)
            corner = native(lambda corners: lax.min(at(corners, node), point), corners)
            axis = lax.select(axis == width - 1, ZERO, axis + 1)
            return take(links, slot), node, slot, axis, put(corners, width * node, corner), links

        front, root = native(locate, corners, links)
        walk = (root, i, roots + front, ZERO, corners, links)
        _, parent, slot, _, corners, links = lax.while_loop(
            lambda walk: walk[0] >= 0, descend, walk
        )
        # The new leaf comes right after its parent, so no other node's links change.
        onward = native(take, links, 4 * parent + following)
        links = put(links, 4 * i + following, lax.broadcast(onward, (2,)))
        links = put(put(links, slot, i), 4 * parent + following, lax.select(root < 0, NONE, i))
        return corners, links, put(ranks, i, front), lax.max(fronts, front + 1)

    start = (points, jnp.full(5 * rows, NONE), jnp.zeros(rows, jnp.int32), ZERO)
    return repeat(count, add, start)[2]
