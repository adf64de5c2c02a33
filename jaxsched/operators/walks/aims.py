"""What a walker minimises: one number, its *cost*, made of all objectives."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.device.random import below
from jaxsched.pareto import Archive

TIE_BREAK = 0.01
_EXTREME = 0.1
"""The share of drawn aims that seek one objective's least value."""
_BOUNDED = 0.75
"""The share of the others that bound objectives instead of weighing them."""
_FREED = 0.25
"""The share of those bounds that are dropped: some points lie far from all others."""
_BOUNDED_SLOPE, _PENALTY = 0.4, 1.2
"""A bounded objective's weight below its bound, and what is added above, for a usual one of 1."""
_AT_BOUND = 0.3
"""The share of a penalty that counts in the slope of a value that is just on its bound."""


class Aims(NamedTuple):
    """The cost `sum(slope * excess + penalty * max(excess, 0))`, where excess = value - target.

    Without penalties this is a weighted sum. With them it is a soft bound on some objectives,
    which reaches the points that no weighted sum does. All three are [P, K], as values are.
    """

    target: Array
    slope: Array
    penalty: Array

    @classmethod
    def weighted_sums(cls, weights: Array) -> "Aims":
        return cls(0 * weights, weights, 0 * weights)

    def costs(self, values: Array) -> Array:
        """[P, B] for `values` [P, B, K]. Infinite or NaN values cost infinity."""
        total = jnp.zeros(values.shape[:2], values.dtype)
        for k in range(values.shape[2]):
            target, slope, penalty = (table[:, k, None] for table in self)
            excess = values[..., k] - target
            total += slope * excess + penalty * excess.clip(0)
        return jnp.where(jnp.isnan(total), jnp.inf, total)

    def cost(self, values: Array) -> Array:
        """[P] for `values` [P, K]."""
        return self.costs(values[:, None])[:, 0]

    def slopes_at(self, values: Array) -> Array:
        """float32 [P, K]: what one more unit of each of `values` [P, K] would cost."""
        share = jnp.where(values == self.target, _AT_BOUND, values > self.target)
        return (self.slope + share * self.penalty).astype(jnp.float32)


def extent_of(values: Array, is_valid: Array | bool = True) -> Array:
    """[K]: how far the `values` [P, K] that are valid [P, 1] lie apart. It is never 0."""
    low = jnp.where(is_valid, values, jnp.inf).min(axis=0)
    high = jnp.where(is_valid, values, -jnp.inf).max(axis=0)
    extent = jnp.maximum(high - low, 0.02 * abs(low))
    return jnp.where((extent > 0) & (extent < jnp.inf), extent, 1)


def aims_beyond(key: Array, front: Archive, count: int) -> tuple[Aims, Array]:
    """`count` random ways to better `front`, and the rows [count] to set out from.

    Each takes a point further in one objective, under a weighted sum or with bounds on the others.
    """
    values, objectives = front.values, front.values.shape[1]
    row_key, draw_key = jax.random.split(key)
    draws = jax.random.uniform(draw_key, (6, count, objectives), jnp.float32).astype(values.dtype)
    spread, freedom, side, (leading, reach, bounding) = *draws[:3], draws[3:, :, :1]
    extent = extent_of(values, front.valid[:, None])
    lead = (leading * objectives).astype(jnp.int32)
    is_lead, is_extreme = jnp.arange(objectives) == lead, reach < _EXTREME
    is_free = is_extreme | (freedom < _FREED * (objectives > 2))
    has_bounds = is_extreme | (bounding < _BOUNDED)

    weights = jnp.exp(3 * spread - 1.5) / extent
    slope = (
        jnp.where(has_bounds & ~is_lead, jnp.where(is_free, TIE_BREAK, _BOUNDED_SLOPE), 1) * weights
    )
    penalty = jnp.where(has_bounds & ~is_lead & ~is_free, _PENALTY * weights, 0)
    best = values.argmin(axis=0).astype(jnp.int32)[lead[:, 0]]
    origin = jnp.where(is_extreme[:, 0], best, below(row_key, (count,), front.size))
    # Cubing keeps most bounds beside the point, and the dead zone many right on it.
    shift = (2 * side - 1) ** 3
    target = values[origin] + jnp.where(abs(shift) < 0.1, 0, 0.1 * extent * shift)
    return Aims(target, slope, penalty), origin
