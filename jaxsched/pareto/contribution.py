"""Survival by hypervolume, as in SMS-EMOA (Beume, Naujoks and Emmerich, 2007).

A row's *contribution* is the volume that it dominates and no other row of its front does. It is
exact for up to three objectives, and estimated for more. Memory is linear in the rows.
"""

from collections.abc import Callable
from functools import partial, reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsched.pareto.dominance import rank, repeats
from jaxsched.pareto.values import bounded, last_least, spans

_RAYS = 256

Contribution = Callable[[Array, Array], Array]
"""From a row's number, and the rows [P] that are left of its front, to a float32 scalar."""


def survive(
    values: Array, count: int, offset: ArrayLike, *, distinct_first: bool = False
) -> tuple[Array, Array]:
    """The `count` rows of `values` [P, K] that survive, and their ranks.

    Whole fronts go first. The one that does not fit loses its least contributor, again and again.
    Ties go to the earlier row. With `distinct_first`, copies come after all distinct rows.
    """
    ranks = rank(values)
    tiers = ranks + len(values) * repeats(values) if distinct_first else ranks
    last = jnp.sort(tiers)[count - 1]
    front, room = tiers == last, count - (tiers < last).sum()
    kept = (tiers < last) | _reduced(front, room, contribution_in(values, front, offset))
    rows = lax.sort_key_val(~kept, lax.iota(jnp.int32, len(values)))[1][:count]
    return rows, ranks[rows]


def _reduced(front: Array, room: Array, contribution: Contribution) -> Array:
    """The rows [P] of `front` that are left when it fits into `room`.

    A contribution only grows as others leave, so an old one is a lower bound. Each turn renews the
    least bound, and removes its row if that is still the least.
    """

    def turn(bounds: Array) -> Array:
        row = last_least(bounds)
        bounds = bounds.at[row].set(contribution(row, bounds < jnp.inf))
        return bounds.at[row].set(jnp.where(last_least(bounds) == row, jnp.inf, bounds[row]))

    def is_too_large(bounds: Array) -> Array:
        return (bounds < jnp.inf).sum() > room

    with jax.named_scope("contributions"):
        start = jnp.where(front, jnp.float32(0), jnp.inf)
        return lax.while_loop(is_too_large, turn, start) < jnp.inf


def contribution_in(values: Array, front: Array, offset: ArrayLike) -> Contribution:
    """Contributions among the rows `front` [P] of `values` [P, K], of which none dominates another.

    Each objective's unit is the front's range, and the reference point lies `offset` units beyond
    the front's worst values. For K above 3, the result is in proportion to the K-th root.
    """
    values, numbers = bounded(values), lax.iota(jnp.int32, len(values))
    units = spans(values, front)
    worst = values.max(axis=0, where=front[:, None], initial=-jnp.inf)
    volume: Callable[..., Array] = _box if values.shape[1] < 3 else _along_rays
    if values.shape[1] == 3:
        by_x, by_y = (lax.sort_key_val(values[:, k], numbers)[1] for k in range(2))
        volume = partial(_in_three, by_x, by_y, jnp.zeros_like(by_y).at[by_y].set(numbers))

    def contribution(row: Array, alive: Array) -> Array:
        room = (worst - values[row]) / units + offset
        gaps = ((values - values[row]) / units).clip(0, room)
        found = volume(gaps.astype(jnp.float32), room.astype(jnp.float32), alive & (numbers != row))
        return jnp.nan_to_num(found)

    return contribution


# Each of these measures from one row. `gaps` [P, K] is by how much every row is worse, or 0, and
# `room` [K] is the way to the reference point. Only the `others` [P] take volume from it.


def _box(gaps: Array, room: Array, others: Array) -> Array:
    """With one or two objectives, the nearest neighbours close a box."""
    sides = []
    for k in range(len(room)):
        is_level = (jnp.delete(gaps, k, axis=1) == 0).all(axis=1)
        sides.append(jnp.where(others & is_level, gaps[:, k], room[k]).min())
    return reduce(jnp.multiply, sides)


def _in_three(
    by_x: Array, by_y: Array, y_place: Array, gaps: Array, room: Array, others: Array
) -> Array:
    """Every other row is no worse in some objective, so it shades the box from one of three faces.

    Those level in x form a roof over y. Each slice of x is then a rectangle under that roof: as
    deep as those level in z allow, and as high as those level in y do.
    """
    level_x, level_y, level_z = (others & (gap == 0) for gap in gaps.T)
    xs, ys = jnp.append(gaps[by_x, 0], room[0]), jnp.append(gaps[by_y, 1], room[1])
    roof = lax.cummin(jnp.where(level_x, gaps[:, 2], room[2])[by_y])
    under_roof = jnp.cumsum(jnp.pad(roof * jnp.diff(ys), (1, 0)))
    height = lax.cummin(jnp.where(level_y, gaps[:, 2], room[2])[by_x])
    # These two are places in `ys`: where the rectangle ends, and where the roof cuts into it.
    depth = lax.cummin(jnp.where(level_z, y_place, len(gaps))[by_x])
    cut = jnp.minimum(jnp.searchsorted(-roof, -height, method="scan_unrolled"), depth)
    areas = height * ys[cut] + (under_roof[depth] - under_roof[cut])
    return (areas * jnp.diff(xs)).sum()


def _along_rays(gaps: Array, room: Array, others: Array) -> Array:
    """The volume is in proportion to the mean K-th power of how far a ray gets before it is shaded.

    Every row has the same rays, so the estimates of two rows err alike.
    """
    count = len(room)
    steps = 1 / np.random.RandomState(0).dirichlet(np.ones(count), _RAYS).astype(np.float32)
    shaded = reduce(jnp.maximum, (gaps[:, k] * steps[:, k, None] for k in range(count)))
    lengths = jnp.minimum(
        jnp.where(others, shaded, jnp.inf).min(axis=1), (steps * room).min(axis=1)
    )
    longest = lengths.max()
    return longest * jnp.mean((lengths / longest) ** count) ** (1 / count)
