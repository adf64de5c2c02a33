"""What a walker minimises: one number, its *cost*, made of all objectives."""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import inlined

_EXTREME = 0.1
"""The share of scalarisations that seek one objective's least value."""
_BOUNDED = 0.75
"""The share of the others that bound objectives instead of weighing them."""
_FREED = 0.25
"""The share of those bounds that are dropped: some points lie far from all others."""
_TIE_BREAK = 0.01


class Scalarisation(NamedTuple):
    """The cost `sum(slope * excess + penalty * max(excess, 0))`, where excess = total - target.

    Without penalties this is a weighted sum. With them it is a soft bound on some objectives,
    which reaches the points that no weighted sum does. All three are float64 [K].
    """

    target: np.ndarray
    slope: np.ndarray
    penalty: np.ndarray

    def costs(self, totals: np.ndarray) -> np.ndarray:
        """The costs [P] of `totals` [P, K]."""
        excess = totals - self.target
        return (self.slope * excess + self.penalty * np.maximum(excess, 0)).sum(axis=1)


@inlined
def term(scalarisation: Scalarisation, objective: int, total: float) -> float:
    """One objective's part of the cost."""
    excess = total - scalarisation.target[objective]
    cost = scalarisation.slope[objective] * excess
    return cost + scalarisation.penalty[objective] * excess if excess > 0 else cost


def least_of(objective: int, steps: np.ndarray) -> Scalarisation:
    """One objective first, and the others to break ties. `steps` [K] are their typical changes."""
    slope = _TIE_BREAK / (steps * steps[objective].clip(min=10))
    slope[objective] = 1 / steps[objective]
    return Scalarisation(np.zeros(len(steps)), slope, np.zeros(len(steps)))


def draw(
    generator: np.random.Generator, front: np.ndarray, steps: np.ndarray
) -> tuple[Scalarisation, int]:
    """A random way to better `front` [P, K], and the row to set out from.

    It takes a random point further in one objective, under a weighted sum or with bounds on the
    others near that point.
    """
    count = len(steps)
    extent = np.maximum(np.ptp(front, axis=0), steps)
    weights = np.exp(generator.uniform(-1.5, 1.5, count)) / extent
    is_lead = np.arange(count) == generator.integers(count)
    origin, penalty = int(generator.integers(len(front))), np.zeros(count)
    if generator.random() < _EXTREME:
        slope = np.where(is_lead, 1 / extent, _TIE_BREAK * weights)
        origin = int((front * slope).sum(axis=1).argmin())
    elif generator.random() < _BOUNDED:
        is_free = generator.random(count) < _FREED * (count > 2)
        slope = weights * np.where(is_lead, 1, np.where(is_free, _TIE_BREAK, 0.15))
        penalty = np.where(is_lead | is_free, 0, 2.5 * weights)
    else:
        slope = weights
    # Cubing keeps most bounds at the point or just beside it.
    shift = np.round(generator.uniform(-1, 1, count) ** 3 * np.maximum(0.1 * extent, 2))
    return Scalarisation(front[origin] + shift, slope, penalty), origin
