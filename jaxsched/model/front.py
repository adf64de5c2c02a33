"""A front from elsewhere: objective values without schedules."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsched.model.errors import InputError
from jaxsched.model.values import is_frame, items, label, shown

NOT_CHECKED = "(not checked)"
"""What follows the label of such a front in tables and figures."""


@dataclass(frozen=True, eq=False)
class Front:
    """Points from a paper or another program. They have no schedules, so nothing can check them.

    Attributes:
        values: `[points, objectives]`, or a DataFrame with a column for each objective.
        objectives: The columns' names. Without them, the columns are taken to be in the order of
            the results that the front is compared with.
        label: What tables and figures call it.
        instance: The name of the instance that it solves, if that is known.
        run: What tells it from other runs with the same label.

    >>> jaxsched.report.Front([[11, 32], [12, 30]], ["makespan", "total_workload"], "Smith")
    <Front 'Smith' (not checked): 2 points>
    """

    values: Any
    objectives: Sequence[str] = ()
    label: str = "elsewhere"
    instance: str = ""
    run: str = ""

    def __post_init__(self) -> None:
        names = items(self.objectives, "objectives")
        if not names and is_frame(self.values):
            names = tuple(name for name in self.values.columns if isinstance(name, str))
        try:
            values = np.array(self.values, dtype=np.float64)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.ndim != 2 or not values.size or not np.isfinite(values).all():
            cause = f"expected finite numbers as [points, objectives], found {shown(self.values)}"
            raise InputError(cause, "values")
        if names and len(names) != values.shape[1]:
            raise InputError(f"names {len(names)} for {values.shape[1]} columns", "objectives")
        vars(self).update(
            values=values,
            objectives=tuple(label(name, "objectives") for name in names),
            label=label(self.label, "label"),
            instance="" if self.instance == "" else label(self.instance, "instance"),
            run="" if self.run == "" else label(self.run, "run"),
        )

    def solves(self, instance: str) -> bool:
        """Whether it may be a front of the instance of that name, as far as the front tells."""
        return not self.instance or _loosely(self.instance) == _loosely(instance)

    def has(self, objectives: Sequence[str]) -> bool:
        """Whether it has values of all these objectives."""
        if not self.objectives:
            return self.values.shape[1] == len(objectives)
        return set(map(_heading, objectives)) <= set(map(_heading, self.objectives))

    def values_of(self, objectives: Sequence[str]) -> np.ndarray:
        """The values [P, K] of these objectives. Names may differ in case, spaces and units."""
        if not self.has(objectives):
            own = ", ".join(self.objectives) or f"{self.values.shape[1]} columns"
            cause = f"has {own}, but needs {', '.join(objectives)}; name its columns so"
            raise InputError(cause, self.label)
        if not self.objectives:
            return self.values
        headings = list(map(_heading, self.objectives))
        return self.values[:, [headings.index(_heading(name)) for name in objectives]]

    def __repr__(self) -> str:
        count = len(self.values)
        return f"<Front {self.label!r} {NOT_CHECKED}: {count} point{'s' * (count > 1)}>"


def _loosely(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _heading(name: str) -> str:
    return _loosely(re.sub(r" [(\[].*", "", name))
