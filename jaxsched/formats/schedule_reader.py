"""Reads a schedule from a table: ours, edited or not, or a planner's own."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from jaxsched.formats.calendar_dates import DateReader, is_date
from jaxsched.formats.grid.frames import frame_rows
from jaxsched.formats.grid.sheets import (
    NEEDS_APOSTROPHE,
    PREVIEW_ROWS,
    Row,
    Sheet,
    Start,
    folded,
    text_sheet,
    trimmed,
)
from jaxsched.formats.grid.workbook import is_workbook, read_workbook
from jaxsched.formats.numerals import is_numeral
from jaxsched.formats.options import ReadOptions, choose_sheet
from jaxsched.formats.text import code_page_error, decode
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance
from jaxsched.model.parts import DETAILS, Parts
from jaxsched.model.result import Schedule, Task
from jaxsched.model.values import count, expect, file_path, is_frame

_REQUIRED = ("job", "operation", "machine", "start", "end")
_NO_HEADINGS = f"found no row with the headings {', '.join(_REQUIRED)}"


def load_schedule(
    instance: Instance,
    path: str | os.PathLike[str] | Any,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    date_order: str | None = None,
) -> Schedule:
    """Read a schedule of `instance` from CSV, xlsx or a DataFrame. `check_schedule` proves it.

    The columns are job, operation, machine, start, end and, where they apply, batch, mode and
    speed; others are passed over. Rows may come in any order. Times may be dates if the instance
    has a `start`. The keywords are those of `load`.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.save_schedule(result.instance, result.front[0], "plan.csv")
    >>> len(jaxsched.load_schedule(result.instance, "plan.csv"))
    7
    """
    chosen = None if sheet is None else str(sheet)
    options = ReadOptions(encoding=encoding, decimal=decimal, sheet=chosen, date_order=date_order)
    return read_schedule(expect(instance, Instance, "instance"), path, options, may_differ=False)


def read_schedule(
    instance: Instance, path: str | os.PathLike[str], options: ReadOptions, may_differ: bool
) -> Schedule:
    """`load_schedule`. If the shop `may_differ` from the schedule's, unknown names are kept."""
    if is_frame(path):
        if not locate_schedule((rows := frame_rows(path))[:1]):
            raise InputError(_NO_HEADINGS)
        tasks = tasks_in(instance, Sheet(rows), options, may_differ)
    else:
        path = file_path(path)
        try:
            sheet = _sheet(Path(path).read_bytes(), options)
            tasks = tasks_in(instance, sheet, options, may_differ)
        except InputError as error:
            raise error.in_file(path) from None
    place = {machine.name: number for number, machine in enumerate(instance.machines)}
    return tuple(
        sorted(tasks, key=lambda task: (place.get(task.machine, -1), task.start, task.end))
    )


def locate_schedule(rows: Sequence[Row]) -> Start | None:
    for number, row in enumerate(rows):
        if set(_REQUIRED) <= {folded(cell) for cell in row.cells}:
            return Start(len(row.cells), number)
    return None


def _sheet(data: bytes, options: ReadOptions) -> Sheet:
    if is_workbook(data):
        found = {
            title: Sheet(rows[start.row :])
            for title, rows in read_workbook(data).items()
            if (start := locate_schedule(rows[:PREVIEW_ROWS]))
        }
        sheet = choose_sheet(found, options) if found else None
    else:
        text = decode(data, options.encoding)
        if error := code_page_error(text):
            raise error
        sheet = text_sheet(text, locate_schedule)
    if sheet is None:
        raise InputError(_NO_HEADINGS)
    return sheet


def tasks_in(instance: Parts, sheet: Sheet, options: ReadOptions, may_differ: bool) -> list[Task]:
    """The tasks of a sheet whose first row is the headings."""
    header, *rows = sheet.rows
    headings = [folded(cell) for cell in header.cells]
    # A planner's own column "mode" may mean anything in a shop that has none.
    features = features_of(instance)
    details = [key for key in DETAILS if f"{key}s" in features]
    for key in (*Task._fields, *details):
        if headings.count(key) > 1:
            raise InputError(f"the column {key} is there twice", sheet.place(header))
    columns = {key: headings.index(key) for key in (*Task._fields, *details) if key in headings}
    times = [row.cell(columns[key]) for row in rows for key in ("start", "end")]
    numerals = sheet.numerals(times, options)
    # A schedule's times need not be short decimals.
    dates = DateReader(times, instance.dates, replace(options, round_to=20))
    known = {
        "job": _spellings([job.name for job in instance.jobs]),
        "machine": _spellings([machine.name for machine in instance.machines]),
    }

    # Most cells repeat another. The type tells a `StoredNumber` from the same text.
    @lru_cache(maxsize=None, typed=True)
    def value(key: str, cell: str) -> Any:
        if key in known:
            if cell not in known[key] and not (may_differ and cell):
                raise unknown(key, cell, dict.fromkeys(known[key].values()))
            return known[key].get(cell, cell)
        if key in details and not cell:
            return None
        if key not in ("start", "end"):
            return count(numerals.read(cell))
        return dates.read(cell) if is_date(cell) and not is_numeral(cell) else numerals.read(cell)

    tasks = []
    for row in rows:
        fields: dict = {"batch": 1}
        for key, column in columns.items():
            try:
                fields[key] = value(key, row.cell(column))
            except InputError as error:
                place = ", ".join(filter(None, (sheet.place(row), key, error.place)))
                raise InputError(error.cause, place) from None
        given = {key: fields.pop(key, None) for key in details}
        tasks.append(Task(**fields).with_details(**given))
    return tasks


def _spellings(names: list[str]) -> dict[str, str]:
    """Each name by the ways a cell can show it: trimmed, as it is, or guarded as we write it."""
    guarded = {trimmed(f"'{name}"): name for name in names if NEEDS_APOSTROPHE.match(name)}
    return {trimmed(name): name for name in names} | {name: name for name in names} | guarded
