"""One schedule as a table, a row a task: CSV or xlsx."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxsched.check.rules import rules_of
from jaxsched.check.timeline import timeline
from jaxsched.formats.files import write_atomic
from jaxsched.formats.grid.sheet_writing import csv_bytes, xlsx_bytes
from jaxsched.formats.grid.workbook import SPREADSHEET_DIGITS
from jaxsched.model.dates import dated
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.result import Result, Schedule, Solution, Task, as_schedule, details_of
from jaxsched.model.values import file_path

_MARKS = {True: "yes", False: "no"}


def save_schedule(
    instance: Instance | Result, schedule: Solution | Schedule, path: str | os.PathLike[str]
) -> None:
    """Check a schedule and write it to a .csv or .xlsx file, in which no name is a formula.

    For a schedule of your own variant, give its result in place of the instance.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.save_schedule(result.instance, result.front[0], "plan.csv")
    """
    write = {".csv": csv_bytes, ".xlsx": _xlsx}.get(Path(file_path(path)).suffix.lower())
    if write is None:
        raise InputError("a schedule's name must end in .csv or .xlsx", file=str(path))
    write_atomic(path, write(schedule_table(instance, schedule)))


def schedule_table(
    source: Instance | Result, schedule: Solution | Schedule
) -> list[tuple[Any, ...]]:
    """The headings, and a row for each task. Its setup and transport come before the task."""
    rules = rules_of(source)
    line, dates = timeline(rules, as_schedule(schedule)), rules.instance.dates
    details, critical = details_of([entry.task for entry in line.entries]), set(line.critical_path)
    rows: list[tuple[Any, ...]]
    rows = [(*Task._fields, *details, "setup", "transport", "critical", "frozen")]
    for number, entry in enumerate(line.entries):
        task, marks = entry.task, (_MARKS[number in critical], _MARKS[entry.is_frozen])
        times = (dated(dates, task.start), dated(dates, task.end)) if dates else task[4:]
        chosen = map(task.details.get, details)
        rows.append((*task[:4], *times, *chosen, entry.setup, entry.transport, *marks))
    return rows if rules.instance.now is not None else [row[:-1] for row in rows]


def _xlsx(rows: Sequence[Sequence[Any]]) -> bytes:
    """Thirds and the like are rounded, so that they stay numbers that a sheet can add and sort."""

    def cell(value: Any) -> Any:
        return float(f"{value:.{SPREADSHEET_DIGITS}g}") if isinstance(value, float) else value

    return xlsx_bytes({"schedule": [list(map(cell, row)) for row in rows]})
