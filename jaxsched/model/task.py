"""A row of a schedule or a plan, with the details that some shops add to it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxsched.model import values
from jaxsched.model.errors import InputError
from jaxsched.model.field_checks import made
from jaxsched.model.numbers import Number
from jaxsched.model.values import amount, count, label

WAYS = ("mode", "speed")
"""What tells the ways apart in which an operation can run on one machine."""
DETAILS = (*WAYS, "factory")
"""What a schedule's row may say besides its six values. Only a flow shop's has a `factory`."""
TRIP = ("vehicle", "trip", "trip start", "trip end")
"""What it says of the trip that brings its lot. `trip` counts the trips of that vehicle."""
MARKS = {"family": label, "started": values.flag}
"""What a plan's row may say besides: the family of a job that has left the shop, and whether the
row has started, where its start and `now` suggest otherwise."""


class Task(NamedTuple):
    """One row of a schedule. `batch` (the sublot in a flow shop) and `operation` count from 1."""

    job: str
    batch: int
    operation: int
    machine: str
    start: Number
    end: Number

    @property
    def details(self) -> Mapping[str, Any]:
        """Any `mode`, `speed`, `factory` and `vehicle`, from 1, and trip times."""
        return getattr(self, "__dict__", {})

    def with_details(self, **details: Any) -> "Task":
        """The same row with these `details`. None is no detail."""
        given = {name: value for name, value in details.items() if value is not None}
        if not given:
            return Task(*self)
        task = _DetailedTask(*self)
        vars(task).update(given)
        return task


class _DetailedTask(Task):
    def _replace(self, /, **changes: Any) -> Task:  # type: ignore[override]
        return Task(*self)._replace(**changes).with_details(**self.details)

    def _asdict(self) -> dict[str, Any]:
        return Task(*self)._asdict() | dict(self.details)

    def __repr__(self) -> str:
        details = "".join(f", {name}={value!r}" for name, value in self.details.items())
        return f"{Task(*self)!r}"[:-1] + details + ")"


def planned_task(value: Any, place: str) -> Task:
    """A plan's row, given as a `Task`, its six values or a mapping."""
    details = getattr(value, "details", {})
    if isinstance(value, Mapping):
        details = {key: value[key] for key in (*DETAILS, *MARKS) if key in value}
        value = {key: cell for key, cell in value.items() if key not in details}
    is_row = isinstance(value, tuple | list) and len(value) == len(Task._fields)
    row = Task(*value) if is_row else made(Task, len(Task._fields))(value, place)
    checks = zip((label, count, count, label, amount, amount), row, Task._fields, strict=True)
    with values.as_written():  # The last digits of a third are no noise.
        task = Task._make(check(cell, f"{place}, {key}") for check, cell, key in checks)
    marks = {key: MARKS[key](details[key], f"{place}, {key}") for key in MARKS if key in details}
    return task.with_details(**details_in(details, place), **marks)


def details_in(row: Mapping[str, Any], place: str) -> dict[str, Any]:
    """The `DETAILS` and the `TRIP` among the cells of a schedule's `row`. An empty cell is none."""
    given = [key for key in (*DETAILS, *TRIP) if key in row and not values.is_missing(row[key])]
    if "factory" in given and not _is_count(row["factory"]):
        given.remove("factory")  # A flexible shop's plan may name factories in a column of its own.
    with values.as_written():
        return {
            key: (amount if key in TRIP[2:] else count)(row[key], f"{place}, {key}")
            for key in given
        }


def _is_count(value: Any) -> bool:
    try:
        return bool(count(value))
    except InputError:
        return False
