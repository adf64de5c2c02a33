"""What a walker is after: one number made of all objectives."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Problem
from jaxsched.device.random import below, chance
from jaxsched.pareto import Archive

_EXTREME = 0.1
"""The share of aims that seek one objective's least value."""
_BOUNDED = 0.6
"""The share of the others that bound objectives instead of weighing them."""
_FREED = 0.25
"""The share of those bounds that are dropped: some points lie far from all others."""


class Aim(NamedTuple):
    """Minimise `sum(slope * excess + penalty * max(excess, 0))`, where excess = total - target.

    Without penalties this is a weighted sum. With them it is a soft bound on some objectives,
    which reaches the points that no weighted sum does. Totals are the evaluator's integers.
    """

    target: Array
    """integer [K]."""
    slope: Array
    """float32 [K]."""
    penalty: Array
    """float32 [K]."""

    def term(self, column: int, value: Array) -> Array:
        """One objective's part of the cost, float32."""
        excess = (value - self.target[column]).astype(jnp.float32)
        return self.slope[column] * excess + self.penalty[column] * jnp.maximum(excess, 0)

    def cost(self, totals: dict[int, Array]) -> Array:
        """The cost of totals given by column."""
        return sum((self.term(*item) for item in totals.items()), jnp.float32(0))


def as_totals(problem: Problem, values: Array) -> Array:
    """Values [..., K] as the evaluator's integers."""
    return jnp.round(values * problem.prices.units).astype(problem.prices.release.dtype)


def typical_steps(problem: Problem) -> Array:
    """About how much one move changes each objective's total, float32 [K]."""
    tables, prices = problem.flexible, problem.prices

    def mean(table: Array | None) -> Array:
        if table is None:
            return jnp.float32(0)
        return table.astype(jnp.float32).sum() / jnp.maximum((table > 0).sum(dtype=jnp.float32), 1)

    time, setup = (
        mean(tables.duration.min(axis=1)),
        mean(tables.own_setup) + mean(tables.family_setup),
    )
    steps = {
        "total_tardiness": time * mean(prices.weight),
        "total_earliness": time * mean(prices.weight),
        "total_setup": setup,
        "total_transport": mean(tables.transport),
        "travel_distance": mean(prices.distance) * mean(prices.lot_size) / 2,
        "energy": time * mean(prices.energy),
        "cost": time * mean(None if prices.cost is None else prices.cost[:-1]),
    }
    return jnp.maximum(jnp.stack([steps.get(name, time) for name in problem.objectives]), 1)


def draw_aims(key: Array, problem: Problem, archive: Archive, leads: Array) -> tuple[Aim, Array]:
    """Aims for W walkers, and the row of the archive that each should set out from.

    A walker whose `leads` [W] is an objective's column seeks that objective's least value.
    At -1 it tries to better a random point of the front in one objective, under a weighted sum
    or with bounds on the others near that point.
    """
    keys = iter(jax.random.split(key, 7))
    shape = count, columns = len(leads), len(problem.goals)
    totals = as_totals(
        problem, jnp.where(archive.valid[:, None], archive.values, archive.values[0])
    )
    extent = jnp.maximum(
        (totals.max(axis=0) - totals.min(axis=0)).astype(jnp.float32), typical_steps(problem)
    )

    def noise(scale: float) -> Array:
        return jax.random.uniform(next(keys), shape, jnp.float32, -scale, scale)

    is_extreme = (leads >= 0) | chance(next(keys), (count,), _EXTREME)
    lead = jnp.where(leads >= 0, leads, below(next(keys), (count,), columns))
    is_lead = lead[:, None] == jnp.arange(columns)
    is_bounded = (~is_extreme & chance(next(keys), (count,), _BOUNDED))[:, None]
    weights = jnp.exp(noise(1.5)) / extent
    weights = jnp.where(is_lead & is_extreme[:, None], 1 / extent, weights)
    is_free = is_extreme[:, None]
    if columns > 2:
        is_free |= is_bounded & chance(next(keys), shape, _FREED)
    # An objective that is left free still breaks ties.
    others = jnp.where(is_free, 0.01, jnp.where(is_bounded, 0.15, 1))
    slope = weights * jnp.where(is_lead, 1, others).astype(jnp.float32)
    penalty = jnp.where(is_bounded & ~is_lead & ~is_free, 2.5 * weights, 0)

    # Cubing keeps most bounds at the point or one step beyond it.
    shift = jnp.round(noise(1) ** 3 * jnp.maximum(extent * 0.2, 2)).astype(totals.dtype)
    origin = below(next(keys), (count,), archive.size)
    best = jnp.argmin(
        ((totals - totals[0]).astype(jnp.float32) * slope[:, None]).sum(axis=-1), axis=1
    )
    origin = jnp.where(is_extreme, best.astype(jnp.int32), origin)
    return Aim(totals[origin] + shift, slope, penalty), origin
