"""Every indicator by name, as `compare` and a sweep measure it against a joint front."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxsched.pareto import indicators


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What the fronts of one instance are measured against."""

    reference: np.ndarray
    """The joint front, [points, objectives]."""
    ideal: Any
    nadir: Any
    bounds: tuple[Any, Any] | None = None
    """The ideal and the nadir that the instance's notes state."""
    reference_point: float = 1.1

    def scaled(self, front: np.ndarray) -> np.ndarray:
        return indicators.normalise(front, self.ideal, self.nadir)

    @cached_property
    def scaled_reference(self) -> np.ndarray:
        return self.scaled(self.reference)

    def gives(self, name: str) -> bool:
        return name != "benchmark_hypervolume" or self.bounds is not None

    def score(self, name: str, front: np.ndarray) -> float:
        """The indicator of that name, of `front` [P, K]."""
        indicator = INDICATORS[name]
        if indicator.is_scaled:
            return indicator.of(self.scaled(front), self.scaled_reference, self)
        return indicator.of(front, self.reference, self)


class Indicator(NamedTuple):
    symbol: str
    title: str
    of: Callable[[np.ndarray, np.ndarray, Yardstick], float]
    """Takes a front, the joint front and the yardstick."""
    is_scaled: bool = False
    """Whether both fronts are first scaled from the ideal at 0 to the nadir at 1."""
    is_higher_better: bool = False
    has_units: bool = False
    """Whether its values grow with the instance, so that no mean over instances is fair."""


def _against_joint(function: Callable[..., float]) -> Callable[..., float]:
    return lambda front, joint, _: function(front, joint)


def _alone(function: Callable[..., float]) -> Callable[..., float]:
    return lambda front, *_: function(front)


def _hypervolume(front: np.ndarray, _: np.ndarray, yardstick: Yardstick) -> float:
    return indicators.hypervolume(front, yardstick.reference_point)


def _benchmark_hypervolume(front: np.ndarray, _: np.ndarray, yardstick: Yardstick) -> float:
    assert yardstick.bounds
    return indicators.normalised_hypervolume(front, *yardstick.bounds, 1)


INDICATORS = {
    "points": Indicator(
        "points",
        "Points on the front (more is better)",
        _alone(indicators.front_size),
        is_higher_better=True,
        has_units=True,
    ),
    "hypervolume": Indicator(
        "hypervolume",
        "Hypervolume (higher is better)",
        _hypervolume,
        is_scaled=True,
        is_higher_better=True,
    ),
    "benchmark_hypervolume": Indicator(
        "benchmark hypervolume",
        "Hypervolume within the instance's own bounds (higher is better)",
        _benchmark_hypervolume,
        is_higher_better=True,
    ),
    "n": Indicator(
        "N",
        "N, the number of points on the joint front (higher is better)",
        _against_joint(indicators.nondominated_count),
        is_higher_better=True,
        has_units=True,
    ),
    "r": Indicator(
        "R",
        "R, the share of points on the joint front (higher is better)",
        _against_joint(indicators.nondominated_ratio),
        is_higher_better=True,
    ),
    "d": Indicator(
        "D",
        "D, the distance from the joint front (lower is better)",
        _against_joint(indicators.reference_distance),
    ),
    "igd_plus": Indicator(
        "IGD+", "IGD+ (lower is better)", _against_joint(indicators.igd_plus), is_scaled=True
    ),
    "spacing": Indicator(
        "spacing", "Spacing (lower is more even)", _alone(indicators.spacing), has_units=True
    ),
    "sample_spacing": Indicator(
        "SC",
        "SC, Schott's spacing (lower is more even)",
        _alone(indicators.sample_spacing),
        has_units=True,
    ),
    "mid": Indicator(
        "MID",
        "MID, the mean distance from the origin (lower is better)",
        _alone(indicators.mean_ideal_distance),
        has_units=True,
    ),
    "spread": Indicator(
        "maximum spread",
        "Maximum spread (higher is better)",
        _alone(indicators.maximum_spread),
        is_higher_better=True,
        has_units=True,
    ),
    "gd": Indicator(
        "GD",
        "GD, the generational distance (lower is better)",
        _against_joint(indicators.gd),
        is_scaled=True,
    ),
    "igd": Indicator(
        "IGD",
        "IGD, the inverted generational distance (lower is better)",
        _against_joint(indicators.igd),
        is_scaled=True,
    ),
    "epsilon": Indicator(
        "epsilon",
        "Additive epsilon (lower is better)",
        _against_joint(indicators.epsilon),
        is_scaled=True,
    ),
    "delta": Indicator(
        "spread Δ",
        "Generalised spread Δ (lower is better)",
        _against_joint(indicators.generalised_spread),
        is_scaled=True,
    ),
}
