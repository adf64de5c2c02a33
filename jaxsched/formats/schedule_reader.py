"""Reads a schedule from a table: ours, edited or not, or a planner's own."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any

from jaxsched.formats.calendar_dates import DateReader, is_date
from jaxsched.formats.grid.cell_values import flag_in, name_in
from jaxsched.formats.grid.frames import frame_rows, record_rows
from jaxsched.formats.grid.sheets import (
    NEEDS_APOSTROPHE,
    PREVIEW_ROWS,
    Row,
    Sheet,
    Start,
    folded,
    text_sheet,
    trimmed,
    uncovered,
)
from jaxsched.formats.grid.workbook import is_workbook, read_workbook
from jaxsched.formats.held import USES, with_modes_told
from jaxsched.formats.numerals import is_numeral
from jaxsched.formats.options import ReadOptions, choose_sheet
from jaxsched.formats.progress import ACTUAL_END, ACTUALS, IS_OPEN, WORK
from jaxsched.formats.text import code_page_error, decode
from jaxsched.model.dates import Dates
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Parts
from jaxsched.model.past import Past
from jaxsched.model.result import Schedule, Task
from jaxsched.model.task import DETAILS, TRIP, WAYS
from jaxsched.model.values import as_written, count, expect, file_path, is_frame

NAME = "operation name"
EXACT = {"start": "exact start", "end": "exact end"}
"""The columns that have the times as numbers, where dates to the second would round them."""
EXACT_TRIP = {key: f"exact {key}" for key in TRIP[2:]}
_ALL_EXACT = EXACT | EXACT_TRIP
_OF_A_PLAN = {
    **{heading: folded(heading) for heading in EXACT.values()},
    NAME: "operationname",
    "actual start": "actual(start|begin)(time|date)?|startactual|started(at|on)?",
    "actual end": "actual(end|finish)(time|date)?|(end|finish)actual|(finished|ended)(at|on)",
    "family": "family",
    WORK: "work",
    "frozen": "frozen",
    "started": "hasstarted",
}
"""The further columns that a plan may have, with their headings."""
_OF_PROGRESS = re.compile("actual|status|done|finish|complet|progress|remain")
_TIMES = ("start", "end", *ACTUALS, *EXACT_TRIP, *_ALL_EXACT.values())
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

    The columns are job, operation, machine, start, end and, where they apply, batch, mode,
    speed, factory, uses, vehicle and trip start; others are passed over. Rows may come in any
    order. Times may be dates if the instance has a `start`. The keywords are those of `load`.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.save_schedule(result.instance, result.front[0], "plan.csv")
    >>> len(jaxsched.load_schedule(result.instance, "plan.csv"))
    7
    """
    chosen = None if sheet is None else str(sheet)
    options = ReadOptions(encoding=encoding, decimal=decimal, sheet=chosen, date_order=date_order)
    return read_schedule(expect(instance, Instance, "instance"), path, options, may_differ=False)


def read_schedule(
    instance: Instance, path: Any, options: ReadOptions, may_differ: bool
) -> Schedule:
    """`load_schedule`. If the shop `may_differ` from the schedule's, unknown names are kept."""
    is_records = isinstance(path, list | tuple) and all(isinstance(row, Mapping) for row in path)
    if is_frame(path) or is_records:
        rows = frame_rows(path) if is_frame(path) else record_rows(list(path))
        if not locate_schedule(rows[:1]):
            raise InputError(_NO_HEADINGS)
        tasks = tasks_in(instance, Sheet(rows), options, may_differ)
    else:
        path = file_path(path)
        try:
            sheet = _sheet(Path(path).read_bytes(), options)
            tasks = tasks_in(instance, sheet, options, may_differ)
        except InputError as error:
            raise error.in_file(path) from None
    if not may_differ:
        departed = {task[:3] for task in Past(instance).departed}
        tasks = [
            task.with_details(**{key: task.details.get(key) for key in (*DETAILS, *TRIP)})
            for task in tasks
            if task[:3] not in departed
        ]
    place = {machine.name: number for number, machine in enumerate(instance.machines)}

    def turn(task: Task) -> tuple[Number, ...]:
        return task.details.get("factory", 1), place.get(task.machine, -1), task.start, task.end

    return tuple(sorted(tasks, key=turn))


def locate_schedule(rows: Sequence[Row]) -> Start | None:
    for number, row in enumerate(rows):
        if set(_REQUIRED) <= {folded(cell) for cell in row.cells}:
            return Start(len(row.cells), number)
    return None


def _sheet(data: bytes, options: ReadOptions) -> Sheet:
    if is_workbook(data):
        found = {
            title: Sheet(rows[start.row :])
            for title, rows in read_workbook(data, options).items()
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


def column_of(heading: str) -> str | None:
    """Which column of a schedule or a plan a heading names."""
    if (word := folded(heading)) in (*Task._fields, *WAYS):
        return word
    return next((key for key, form in _OF_A_PLAN.items() if re.fullmatch(form, word)), None)


def tasks_in(instance: Parts, sheet: Sheet, options: ReadOptions, may_differ: bool) -> list[Task]:
    """The tasks of a sheet whose first row is the headings. A plan's have its further columns."""
    header, *rows = uncovered(sheet.rows)
    columns = _columns(instance, sheet, options, may_differ)
    times = [row.cell(columns[key]) for row in rows for key in _TIMES if key in columns]
    numerals, dates = sheet.numerals(times, options), DateReader(times, instance.dates, options)
    jobs = [job.name for job in instance.jobs] + [task.job for task in instance.plan]
    known = {"job": _spellings(jobs), "machine": _spellings([m.name for m in instance.machines])}

    is_ours = not {"critical", "hasstarted"}.isdisjoint(map(folded, header.cells))

    def time_in(cell: str) -> Any:
        with as_written():
            return numerals.read(cell)

    # Most cells repeat another. The type tells a `StoredNumber` from the same text.
    @lru_cache(maxsize=None, typed=True)
    def value(key: str, cell: str) -> Any:
        if not cell and key in Task._fields:
            advice = ". A rough time will do for `jaxsched check --shift-right`" * (key in _TIMES)
            raise InputError(f"is empty{advice}")
        if may_differ and key == "machine" and cell not in known[key]:
            alike = [name for name in known[key] if name.casefold() == cell.casefold()]
            cell = alike[0] if len(alike) == 1 else cell
        if key in known:
            if cell not in known[key] and not may_differ:
                raise unknown(key, cell, dict.fromkeys(known[key].values()))
            return known[key].get(cell) or name_in(cell)
        if key == "family":
            return cell and name_in(cell)
        if not cell:
            return None
        if key == USES:
            return cell
        if key in _TIMES and is_date(cell) and not is_numeral(cell):
            return dates.unrounded(cell)
        if key in (NAME, "operation"):
            return name_in(cell)
        if key in ("frozen", "started"):
            return flag_in(cell)
        if key == WORK:  # A planner's own column of that name may hold anything.
            return time_in(cell) if is_ours else None
        return time_in(cell) if key in _TIMES else count(numerals.read(cell))

    records: list[dict] = [{"batch": 1} for _ in rows]
    for row, fields in zip(rows, records, strict=True):
        for key, column in columns.items():
            try:
                fields[key] = value(key, row.cell(column))
            except InputError as error:
                place = ", ".join(filter(None, (sheet.place(row), key, error.place)))
                raise InputError(error.cause, place) from None
    if instance.dates and not columns.keys().isdisjoint(EXACT.values()):
        _restore_exact_times(records, instance.dates)
    tasks = []
    for fields in records:
        fields |= dict.fromkeys(_ALL_EXACT.values())
        if columns.keys() & ACTUALS:
            fields["started"] = any(fields.get(key) is not None for key in ACTUALS)
            fields[IS_OPEN] = fields["started"] and ACTUAL_END in columns
        task = Task._make(fields.pop(key) for key in Task._fields)
        tasks.append(task.with_details(**fields))
    tasks = renumbered(instance, tasks)
    return with_modes_told(instance, tasks) if USES in columns else tasks


def _restore_exact_times(records: list[dict], dates: Dates) -> None:
    """Give back its part of a second to each date that is as we wrote it, or a copy of one."""
    written: dict[Number, Number] = {}
    copies: dict[Number, Number] = {}
    for time in {fields.get(key) for fields in records for key in _ALL_EXACT.values()}:
        with suppress(InputError):
            if time is not None:
                written[time] = dates.time(moment := dates.moment(time))
                if moment.second:  # A full minute is more likely typed than copied.
                    copies[written[time]] = time
    for fields in records:
        for key in (*_ALL_EXACT, *ACTUALS):
            if (shown := fields.get(key)) is not None:
                own: Any = fields.get(_ALL_EXACT[key.removeprefix("actual ")])
                fields[key] = own if written.get(own) == shown else copies.get(shown, shown)


def _columns(instance: Parts, sheet: Sheet, options: ReadOptions, is_plan: bool) -> dict[str, int]:
    # A planner's own column "mode" may mean anything in a shop that has none.
    features, header = features_of(instance), sheet.rows[0]
    wanted = [*Task._fields, *(key for key in WAYS if f"{key}s" in features), NAME]
    wanted += EXACT.values()
    own = [USES] * ("uses" in features) + ["factory"] * ("factories" in features)
    own += [*TRIP, *EXACT_TRIP.values()] * ("vehicles" in features)
    wanted += own
    of_variants = {folded(key): key for key in own}
    columns: dict[str, int] = {}
    for at, heading in enumerate(header.cells):
        key = column_of(heading) or of_variants.get(folded(heading))
        is_read = key in wanted or (is_plan and key in _OF_A_PLAN)
        if key and is_read and columns.setdefault(key, at) != at:
            raise InputError(f"the column {key} is there twice", sheet.place(header))
        if is_plan and not key and _OF_PROGRESS.search(folded(heading)):
            options.note(
                f"the plan's column {heading!r} does not change what counts as started. For that, "
                "give times under `actual start` and `actual end`"
            )
    return columns


def renumbered(instance: Parts, tasks: list[Task]) -> list[Task]:
    """`tasks`, whose operations may go by the shop's own names for them, by their places from 1.

    One that its job does not list gets a place beyond the route.
    """
    routes = {job.name: job.operations for job in instance.flexible_jobs}
    cells: dict[str, set[str]] = {}
    for task in tasks:
        cells.setdefault(task.job, set()).add(str(task.operation))
    places: dict[str, dict[str, int]] = {}
    for job, route in routes.items():
        if job in cells and any(step.name for step in route):
            places[job] = {step.name or str(n): n for n, step in enumerate(route, 1)}
    found = []
    for task in tasks:
        cell, own = str(task.operation), places.get(task.job, {})
        name = task.details.get(NAME)
        if own and name is None:
            by_place = cells[task.job] == set(map(str, range(1, len(own) + 1)))
            name = None if by_place or cells[task.job].isdisjoint(own) else cell
        if own and name is not None:
            place = own.setdefault(name, len(own) + 1)
        elif is_numeral(cell):
            place = count(Decimal(cell.replace(",", ".")), f"job {task.job!r}, operation")
        elif task.job in routes or instance.shop == "flow":
            raise InputError(f"expected a number, found {cell!r}", f"job {task.job!r}, operation")
        else:
            place = sorted(cells[task.job]).index(cell) + 1
        found.append(task._replace(operation=place).with_details(**{**task.details, NAME: name}))
    return found


def _spellings(names: list[str]) -> dict[str, str]:
    """Each name by the ways a cell can show it: trimmed, as it is, or guarded as we write it."""
    guarded = {trimmed(f"'{name}"): name for name in names if NEEDS_APOSTROPHE.match(name)}
    return {trimmed(name): name for name in names} | {name: name for name in names} | guarded
