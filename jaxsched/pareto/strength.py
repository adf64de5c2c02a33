"""The fitness and the survival rule of SPEA2 (Zitzler, Laumanns and Thiele, 2001).

All pairs of rows are compared, a tile at a time, so time is quadratic and memory is not.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.pareto.dominance import repeats
from jaxsched.pareto.values import bounded, last_least, spans

MOST_ROWS = 2**16
"""With more, a raw fitness may not fit in 32 bits."""
_TILE = 2**22
_FARTHEST = 2.0**60
"""Its square is still a float32."""


class Fitness(NamedTuple):
    """The paper's fitness is `raw + 1 / (distance + 2)`, of which a float32 would lose the end."""

    raw: Array
    """int32 [P]: over the rows that dominate each, the sum of how many they dominate."""
    distance: Array
    """float32 [P]: to the k-th nearest other row."""


def fitness(values: Array, *, normalise: bool = True, k: int | None = None) -> Fitness:
    """That of each row of `values` [P, K]. By default, `k` is the square root of P.

    With `normalise`, an objective's unit is its range in the first front.
    """
    return _surveyed(bounded(values), normalise, k)[0]


def survive(
    values: Array,
    count: int,
    *,
    normalise: bool = True,
    distinct_first: bool = False,
    k: int | None = None,
) -> tuple[Array, Fitness]:
    """The `count` rows of `values` [P, K] that survive, and their fitness among all P.

    A first front that is too large is truncated, and else the fittest of the rest fill it up. Ties
    go to the earlier row. With `distinct_first`, copies come after all distinct rows.
    """
    values = bounded(values)
    found, units, nearest = _surveyed(values, normalise, k)
    is_last = repeats(values) if distinct_first else jnp.zeros(len(values), bool)
    front = (found.raw == 0) & ~is_last
    is_last |= front & ~_truncated(values, units, front, nearest, count)
    keys = is_last, found.raw, -found.distance, lax.iota(jnp.int32, len(values))
    rows = lax.sort(keys, num_keys=4)[-1][:count]
    return rows, Fitness(found.raw[rows], found.distance[rows])


def _surveyed(values: Array, normalise: bool, k: int | None) -> tuple[Fitness, Array, Array]:
    """The fitness, each objective's unit [K], and the squared distance [P] to the nearest row."""
    size, columns = len(values), values.T

    def for_each_row(function: Callable[[Array], Any]) -> Any:
        return lax.map(function, lax.iota(jnp.int32, size), batch_size=min(_TILE // size, size))

    def strength_of(row: Array) -> Array:
        return _dominates(values[row], columns).sum(dtype=jnp.int32)

    def raw_of(row: Array) -> Array:
        return jnp.where(_dominates(columns, values[row]), strength, 0).sum(dtype=jnp.int32)

    def neighbours_of(row: Array) -> tuple[Array, Array]:
        wanted = min(k or math.isqrt(size), size - 1)
        squares = -lax.top_k(-_squared_distances(values, units, row), wanted)[0]
        return squares.min(), squares.max()

    strength = for_each_row(strength_of)
    raw = for_each_row(raw_of)
    units = spans(values, raw == 0) if normalise else jnp.ones_like(values[0])
    nearest, kth = for_each_row(neighbours_of)
    return Fitness(raw, jnp.sqrt(kth)), units, nearest


def _dominates(a: Array, b: Array) -> Array:
    """For [K] and [K, P], in either order. Column by column, a CPU vectorises it."""
    pairs = list(zip(a, b, strict=True))
    no_worse = reduce(jnp.logical_and, (x <= y for x, y in pairs))
    return no_worse & reduce(jnp.logical_or, (x < y for x, y in pairs))


def _squared_distances(values: Array, units: Array, row: Array) -> Array:
    """float32 [P], and infinite from `row` to itself. Subtracting first keeps equal gaps equal."""
    total = jnp.zeros(len(values), jnp.float32)
    for column, unit in zip(values.T, units, strict=True):
        gap = jnp.minimum(jnp.abs(column - column[row]) / unit, _FARTHEST)
        total += jnp.square(gap.astype(jnp.float32))
    return jnp.where(lax.iota(jnp.int32, len(values)) == row, jnp.inf, total)


def _truncated(values: Array, units: Array, front: Array, nearest: Array, count: int) -> Array:
    """`front` [P] less, one at a time, the row whose sorted distances to the rest are least.

    A row's nearest neighbour only gets farther, so `nearest` [P] stays a lower bound. Only the
    rows whose bound could win are looked at.
    """
    rows = lax.iota(jnp.int32, len(values))

    def remove_one(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        alive, bounds = carry

        def could_win(search: Any) -> Array:
            unseen, bounds, _, least = search
            return (unseen & (bounds <= least[0])).any()

        def look(search: Any) -> Any:
            unseen, bounds, loser, least = search
            row = last_least(jnp.where(unseen, bounds, jnp.inf))
            squares = jnp.where(alive, _squared_distances(values, units, row), jnp.inf)
            ordered = jnp.sort(squares, stable=False)
            first = lax.argmax(ordered != least, 0, jnp.int32)
            is_tie = ordered[first] == least[first]
            wins = (ordered[first] < least[first]) | (is_tie & (row > loser))
            # Copies have the same distances, so the last stands for them all.
            alike = (rows == row) | (squares == 0)
            loser, least = jnp.where(wins, row, loser), jnp.where(wins, ordered, least)
            return unseen & ~alike, jnp.where(alike, ordered[0], bounds), loser, least

        nobody = jnp.int32(-1), jnp.full(len(values), jnp.inf, jnp.float32)
        with jax.named_scope("crowded"):
            _, bounds, loser, _ = lax.while_loop(could_win, look, (alive, bounds, *nobody))
        return alive & (rows != loser), bounds

    # Another fusion may round the same distance otherwise.
    start = front, nearest * (1 - 2.0**-16)
    with jax.named_scope("truncation"):
        return lax.while_loop(lambda carry: carry[0].sum() > count, remove_one, start)[0]
