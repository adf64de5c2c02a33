"""Whether results that are compared had the same budget."""

from collections.abc import Mapping
from typing import NamedTuple

# A run ends with a whole generation, so equal limits give only nearly equal counts.
_NEARLY_EQUAL = 1.1
TIME_LIMIT = "time limit"
# A result file's ending is free text, and so is an algorithm's own.
_STOPS = ("limit", "generation", "evaluation", "time", "stagnation", "interrupt", "callback")


class UnequalBudgetWarning(UserWarning):
    """The configurations of a sweep had different budgets, so its tables compare those too."""


class Spent(NamedTuple):
    """What a run had, or the mean of several."""

    evaluations: float
    seconds: float | None
    """The time limit, if that ended it; the time that it took, if it ended of itself."""
    is_stopped: bool = True
    """If not, it ended of itself, and a larger budget would have given it nothing."""


def is_stopped(ending: str) -> bool:
    """Whether a run was stopped, and did not end of itself as at a proof of optimality."""
    return not ending or any(word in ending for word in _STOPS)


def stopped(spent: Mapping[str, Spent]) -> dict[str, Spent]:
    return {label: one for label, one in spent.items() if one.is_stopped}


def is_equal_time(spent: Mapping[str, Spent]) -> bool:
    least = min((one.seconds or 0 for one in stopped(spent).values()), default=0)
    return least > 0 and all((one.seconds or 0) <= _NEARLY_EQUAL * least for one in spent.values())


def imbalance(spent: Mapping[str, Spent]) -> tuple[float, str] | None:
    """The ratio of the most evaluations to the fewest, and who had them; None if that is fair.

    What ended of itself may have had too much, but never too little.
    """
    if not stopped(spent) or is_equal_time(spent):
        return None
    poorest = min(stopped(spent), key=lambda label: spent[label].evaluations)
    richest = max(spent, key=lambda label: spent[label].evaluations)
    least, most = spent[poorest].evaluations, spent[richest].evaluations
    if most <= _NEARLY_EQUAL * least:
        return None
    ratio = most / max(least, 1)
    text = f"{richest} had {most:,.0f} evaluations a run, {ratio:.1f} times the {least:,.0f}"
    return ratio, f"{text} of {poorest}"
