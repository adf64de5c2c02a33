"""Schedules and fronts as plain frozen data."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxsched.model.description import html_table
from jaxsched.model.errors import InputError, import_extra
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number, denoised
from jaxsched.model.own_parts import OwnPart
from jaxsched.model.task import DETAILS, TRIP, details_in
from jaxsched.model.task import Task as Task
from jaxsched.model.values import is_frame, items, shown

if TYPE_CHECKING:
    import numpy as np


Schedule = tuple[Task, ...]
"""All tasks of an instance. One machine's tasks come in processing order."""
Learned = Mapping[str, Any]
"""What an algorithm records of its own state, by name: numbers, and arrays as nested tuples."""


@dataclass(frozen=True)
class Solution:
    """A point of a front, its schedule and, when known, the chromosome that decodes to it."""

    objectives: tuple[Number, ...]
    schedule: Schedule
    sequence: tuple[int, ...] | None = None
    assignment: tuple[int, ...] | None = None
    genes: Mapping[str, tuple[Number, ...]] = field(default_factory=dict, hash=False)
    """By name, the values of each layer of a user's variant."""

    @property
    def trips(self) -> list[dict[str, Any]]:
        """The loaded leg to each operation that has one, vehicle by vehicle."""
        carried = [task for task in self.schedule if "vehicle" in task.details]
        carried.sort(key=lambda task: [task.details.get(key, 0) for key in TRIP])
        keys = ("job", "batch", "operation", "vehicle", "start", "end")
        legs = [(*t[:3], *map(t.details.get, (TRIP[0], *TRIP[2:]))) for t in carried]
        return [dict(zip(keys, leg, strict=True)) for leg in legs]

    def records(self) -> list[dict[str, Any]]:
        """The schedule as a dictionary a task, ready for `pandas.DataFrame`."""
        return [task._asdict() for task in self.schedule]

    def to_frame(self) -> Any:
        """The schedule as a pandas DataFrame, which can be given wherever a schedule can."""
        return import_extra("pandas", "pandas").DataFrame(self.records())

    def __repr__(self) -> str:
        return f"<Solution {tuple(map(denoised, self.objectives))}, {len(self.schedule)} tasks>"

    def _repr_html_(self) -> str:
        details = details_of(self.schedule)
        rows = [(*task, *(task.details.get(key, "") for key in details)) for task in self.schedule]
        return html_table(repr(self)[1:-1], (*Task._fields, *details), rows)


def details_of(schedule: Sequence[Task]) -> list[str]:
    """Those of the `DETAILS` and the `TRIP` that any row has."""
    return [key for key in (*DETAILS, *TRIP) if any(key in task.details for task in schedule)]


def as_schedule(given: Any) -> Schedule:
    """A solution's schedule, or rows that a user made as tasks, tuples, dictionaries or a frame."""
    if isinstance(given, Result):
        raise InputError("is a whole result; give one solution, as result.front[0]", "schedule")
    if is_frame(given):
        given = _frame_tasks(given)
    rows = given.schedule if isinstance(given, Solution) else items(given, "schedule")
    return tuple(_task(row, number) for number, row in enumerate(rows, 1))


def _frame_tasks(frame: Any) -> list[dict[str, Any]]:
    """A frame's rows may come in any order, and pandas reads a name such as "7" as a number."""
    if missing := [key for key in Task._fields if key != "batch" and key not in frame.columns]:
        raise InputError(f"the column {missing[0]} is missing", "schedule")
    rows = frame.sort_values(["start", "end"], kind="stable").to_dict("records")
    return [
        {"batch": 1, **row, "job": str(row["job"]), "machine": str(row["machine"])} for row in rows
    ]


def _task(row: Any, number: int) -> Task:
    with suppress(TypeError, KeyError):
        task = Task(*([row[key] for key in Task._fields] if isinstance(row, Mapping) else row))
        if all(map(isinstance, task, (str, Real, Real, str, Real | Decimal, Real | Decimal))):
            details = row if isinstance(row, Mapping) else getattr(row, "details", None)
            if not details:
                return task
            return task.with_details(**details_in(details, f"schedule, row {number}"))
    cause = f"expected {', '.join(Task._fields)} as two names and four numbers, found {shown(row)}"
    raise InputError(cause, f"schedule, row {number}")


class Snapshot(NamedTuple):
    """A summary of the best front at one moment of a run.

    `best` is each objective's least value. `points` is the front's objective vectors, thinned
    to a few dozen, so that convergence can be measured against any reference later.
    """

    generation: int
    evaluations: int
    seconds: float
    front_size: int
    best: tuple[float, ...]
    points: tuple[tuple[float, ...], ...] = ()

    @property
    def learned(self) -> Learned:
        """What `Algorithm.learned_values` gave then. The tuple stays six values without it."""
        return getattr(self, "_learned", {})

    def with_learned(self, learned: Learned) -> "Snapshot":
        """The same moment with these `learned` values."""
        if not learned:
            return Snapshot(*self)
        moment = _LearnedSnapshot(*self)
        vars(moment)["_learned"] = learned
        return moment


class _LearnedSnapshot(Snapshot):
    def _replace(self, /, **changes: Any) -> Snapshot:  # type: ignore[override]
        return Snapshot(*self)._replace(**changes).with_learned(self.learned)

    def __repr__(self) -> str:
        return f"{Snapshot(*self)!r}"[:-1] + f", learned={self.learned!r})"


@dataclass(frozen=True)
class Result:
    """What a run found. `front` is sorted by objectives, with no dominated or repeated point."""

    instance: Instance
    algorithm: str
    seed: int
    evaluations: int
    objectives: tuple[str, ...]
    front: tuple[Solution, ...]
    timing: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    generations: int = 0
    seconds: float = 0.0
    stopped_by: str = ""
    device: str = ""
    history: tuple[Snapshot, ...] = ()
    custom_objectives: tuple[str, ...] = ()
    """The objectives that were a user's functions, which no checker can recompute."""
    lower_bounds: Mapping[str, Number] = field(default_factory=dict)
    """By objective, a value that no schedule gets below: for makespan and the workloads."""
    warnings: tuple[str, ...] = ()
    """Why the front may be poor, such as a limit that left no time to search."""
    variant: tuple[OwnPart, ...] = ()
    """The parts of the user's variant that the run had, if any."""
    learned: Learned = field(default_factory=dict)
    """What `Algorithm.learned_values` gave at the end. For `rules`, each rule's objectives."""

    @property
    def values(self) -> "np.ndarray":
        """The front as floats, `[points, objectives]`."""
        import numpy as np  # `import jaxsched` stays quick without it.

        rows = [solution.objectives for solution in self.front]
        return np.array(rows, dtype=np.float64).reshape(len(rows), len(self.objectives))

    def records(self) -> list[dict[str, Number]]:
        """The front as a dictionary a point, ready for `pandas.DataFrame`."""
        return [dict(zip(self.objectives, point.objectives, strict=True)) for point in self.front]

    def to_frame(self) -> Any:
        """The front as a pandas DataFrame: a column an objective, and `front[i]` in row i."""
        frame = import_extra("pandas", "pandas").DataFrame(self.records(), columns=self.objectives)
        return frame.rename_axis("solution")

    def subset(self, frame: Any) -> "Result":
        """This result with only the points that are left in a `frame` from `to_frame`.

        >>> result = jaxsched.solve("iga-3x4", generations=5)
        >>> len(result.subset(result.to_frame().query("total_transport == 0")).front)
        1
        """
        if not is_frame(frame) or not set(self.objectives) <= set(frame.columns):
            cause = f"expected a DataFrame with the columns {', '.join(self.objectives)}"
            raise InputError(cause, "frame")
        values, kept = self.values, set()
        for label, row in zip(
            frame.index, frame[list(self.objectives)].to_numpy(float), strict=True
        ):
            # Text files keep 15 digits.
            is_equal = (abs(values - row) <= 1e-14 * abs(row)).all(axis=1)
            if not is_equal.any():
                raise InputError("is no point of this front", f"frame, row {label}")
            kept.add(int(is_equal.argmax()))
        return replace(self, front=tuple(self.front[number] for number in sorted(kept)))

    def _repr_html_(self) -> str:
        rows = [(n, *map(denoised, point.objectives)) for n, point in enumerate(self.front)]
        return html_table(repr(self)[1:-1], ("solution", *self.objectives), rows)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a result file, which `load_result` reads back.

        If that fails, the file is kept elsewhere, and the `OSError` says where.
        """
        # The formats lie above the model, so they are loaded only here.
        import_module("jaxsched.formats.result_json").save_result(self, path)

    def __repr__(self) -> str:
        columns = zip(*(solution.objectives for solution in self.front), strict=False)
        spans = [
            f"{name} {' to '.join(_brief(end) for end in sorted({min(values), max(values)}))}"
            for name, values in zip(self.objectives, columns, strict=False)
        ]
        size = f"{len(self.front)} solution{'' if len(self.front) == 1 else 's'}"
        parts = [size, *spans, f"{self.evaluations:,} evaluations"]
        return f"<Result of {self.algorithm} on {self.instance.name!r}: {', '.join(parts)}>"


def _brief(value: Number) -> str:
    return str(round(value, 4))
