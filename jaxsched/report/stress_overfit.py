"""Whether a front looks much better on its own scenarios than on fresh ones."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxsched.model.objectives import is_over_scenarios
from jaxsched.model.result import Result, Solution
from jaxsched.report.stress_outcome import summarised

_POINTS = 5
_GROUPS = 500
"""A front that owes nothing to its scenarios beats them all about once in so many times."""
_MUCH = 0.05
_FEWEST = 100


class OverfitWarning(UserWarning):
    """A front looks much better on its own scenarios than on fresh ones."""


def judged_objectives(result: Result) -> list[str]:
    """Those that were estimated from a sample. Fuzzy numbers are none."""
    names = [name for name in result.objectives if name not in result.custom_objectives]
    return [] if result.instance.fuzzy_maximum else list(filter(is_over_scenarios, names))


def needed_scenarios(result: Result) -> int:
    """With fewer fresh ones, their own luck would decide."""
    return max(_FEWEST, 2 * len(result.instance.scenarios))


def judged_points(result: Result) -> list[Solution]:
    """A few from end to end."""
    places = np.linspace(0, len(result.front) - 1, _POINTS).round().astype(int)
    return [result.front[place] for place in sorted(set(places))]


def overfit(
    result: Result,
    fresh: Sequence[Mapping[str, np.ndarray]],
    probabilities: np.ndarray,
    is_like_own: bool,
) -> tuple[str, ...]:
    """Any warning. `fresh` has the values [S] of each judged point, by plain objective.

    The worst of 1,000 is worse than the worst of 50. So random groups of fresh scenarios are taken,
    which are as large as the front's own, and weighed alike.
    """
    weights, points = np.array(result.instance.scenarios, float), judged_points(result)
    weights, found = weights / weights.sum(), []
    generator = np.random.default_rng(0)
    groups = generator.choice(len(probabilities), (_GROUPS, len(weights)), p=probabilities)
    for name in judged_objectives(result):
        kind, _, plain = name.partition("_")
        own = np.mean([point.objectives[result.objectives.index(name)] for point in points])
        by_group = np.mean([summarised(kind, one[plain][groups], weights) for one in fresh], axis=0)
        if own < by_group.min() and own < (1 - _MUCH) * by_group.mean():
            found.append(f"{name} {own:.5g} against {by_group.mean():.5g}")
    if not found:
        return ()
    advice = "The search has fitted them too closely, so solve with more scenarios"
    if not is_like_own:
        advice = "Either they are too few, or the fresh ones are unlike them"
    over = f", as means over {len(points)} of its schedules" * (len(points) > 1)
    return (
        f"the front looks much better on its own {len(weights):,} scenarios than on as many fresh "
        f"ones: {', '.join(found)}{over}. {advice}",
    )
