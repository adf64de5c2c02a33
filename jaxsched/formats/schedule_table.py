"""One schedule as tables: a row a task, a row an order, and a work list for each machine."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from jaxsched.check.rules import Rules, rules_of
from jaxsched.check.timeline import Entry, timeline
from jaxsched.formats.files import write_atomic
from jaxsched.formats.grid.sheet_writing import csv_bytes, xlsx_bytes
from jaxsched.formats.grid.sheets import folded
from jaxsched.formats.grid.workbook import SPREADSHEET_DIGITS
from jaxsched.formats.held import USES, held_text
from jaxsched.formats.schedule_reader import EXACT, EXACT_TRIP, NAME, column_of
from jaxsched.model.dates import dated
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number, plain
from jaxsched.model.result import Result, Schedule, Solution, Task, as_schedule, details_of
from jaxsched.model.task import DETAILS, TRIP
from jaxsched.model.values import file_path

Table = list[tuple[Any, ...]]
"""The headings, and then the rows."""
_Columns = dict[str, Callable[[Any], Any]]
_MARKS = {True: "yes", False: "no"}
_MOST_WORK_LISTS, _LONGEST_TITLE = 100, 31


def save_schedule(
    instance: Instance | Result, schedule: Solution | Schedule, path: str | os.PathLike[str]
) -> None:
    """Check a schedule and write it to a .csv or .xlsx file, in which no name is a formula.

    A workbook also has a sheet of the orders, a work list for each machine, and one of any
    trips. For a schedule of your own variant, give its result in place of the instance.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.save_schedule(result.instance, result.front[0], "plan.csv")
    """
    check_table_name(path)
    tables = Tables(rules_of(instance), as_schedule(schedule))
    sheets = {"schedule": tables.schedule()}
    if Path(path).suffix.lower() == ".xlsx":
        sheets["orders"] = tables.orders()
        sheets |= tables.work_lists(taken=sheets)
    write_tables(path, sheets)


def check_table_name(path: str | os.PathLike[str]) -> None:
    if Path(file_path(path)).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError("a schedule's name must end in .csv or .xlsx", file=str(path))


def write_tables(path: str | os.PathLike[str], sheets: dict[str, Table]) -> None:
    """Write a workbook, or the first table as CSV."""

    def cell(value: Any) -> Any:
        # Thirds and the like are rounded, so that they stay numbers that a sheet can add and sort.
        return float(f"{value:.{SPREADSHEET_DIGITS}g}") if isinstance(value, float) else value

    if Path(path).suffix.lower() == ".csv":
        write_atomic(path, csv_bytes(next(iter(sheets.values()))))
    else:
        rounded = {title: [list(map(cell, row)) for row in rows] for title, rows in sheets.items()}
        write_atomic(path, xlsx_bytes(rounded))


class Tables:
    """The tables of a schedule, which is checked first."""

    def __init__(self, rules: Rules, schedule: Schedule) -> None:
        self._rules, self._shop = rules, rules.instance
        self.line = timeline(rules, schedule)
        self._entries, self._dates = self.line.entries, rules.instance.dates
        self._trips = {task[:3]: task.details for task in schedule if "vehicle" in task.details}
        self._unit = f" ({self._shop.time_unit})" if self._shop.time_unit else ""

    def schedule(self, is_exact: bool = True) -> Table:
        """A row for each task. If it `is_exact`, it can be read back as the same plan."""
        rules, entries = self._rules, self._entries
        critical = {entries[row].task for row in self.line.critical_path}
        columns: _Columns = {
            **{key: _of_task(key) for key in Task._fields[:4]},
            "start": lambda entry: self._date(entry.task.start),
            "end": lambda entry: self._date(entry.task.end),
            **self._details(),
            **{key: self._of_trip(key) for key in TRIP[:2] if self._trips},
            **{key: self._of_trip(key, self._date) for key in TRIP[2:] if self._trips},
            "setup": lambda entry: entry.setup,
            "transport": lambda entry: entry.transport,
            "critical": lambda entry: _MARKS[entry.task in critical],
        }
        if self._shop.now is not None:
            columns["frozen"] = lambda entry: _MARKS[entry.is_frozen]
        if any(entry.setup for entry in entries):
            columns["setup start"] = lambda e: self._date(e.setup_start) if e.setup else None
        if any(rules.hours):
            columns["work"] = lambda entry: entry.duration
        if any(rules.family_setups):
            columns["family"] = lambda e: self._step(e).family or rules.jobs[e.job].family
        if any(step.name for route in rules.routes for step in route):
            columns[NAME] = self._operation
        columns |= self._notes(columns)
        tasks = [*(entry.task for entry in entries), *rules.past.left_by.values()]
        times = {time for task in tasks for time in task[4:]}
        times |= {trip[key] for trip in self._trips.values() for key in TRIP[2:] if key in trip}
        if is_exact and any(dated(self._dates, time) != self._date(time) for time in times):
            columns |= {heading: _of_task(key) for key, heading in EXACT.items()}
            columns |= {name: self._of_trip(key) for key, name in EXACT_TRIP.items() if self._trips}
        table = _table(columns, entries)
        # The next plan must know how a job that has left the shop left its machine.
        for task in rules.past.left_by.values():
            cells = task._asdict()
            for key, heading in EXACT.items():
                cells |= {key: self._date(cells[key]), heading: cells[key]}
            table.append(tuple(map((cells | {"frozen": "yes"}).get, columns)))
        return table

    def orders(self) -> Table:
        """A row for each job, with its end, its due date, and by how much it is late."""
        jobs, exact = self._rules.jobs, self._rules.past.exact
        starts = {e.job: e.task.start for e in sorted(self._entries, key=lambda e: -e.task.start)}
        ends = {e.job: e.task.end for e in sorted(self._entries, key=lambda e: e.task.end)}

        def lateness(job: int) -> Number | None:
            due = jobs[job].due
            return None if due is None else _short(plain(exact(ends[job]) - exact(due)))

        def is_late(job: int) -> str | None:
            due = jobs[job].due
            return None if due is None else _MARKS[ends[job] > due]

        columns: _Columns = {"job": lambda job: jobs[job].name}
        if any(getattr(job, "quantity", 1) != 1 for job in jobs):
            columns["quantity"] = lambda job: getattr(jobs[job], "quantity", 1)
        if self._shop.factories > 1:
            factories = {entry.job: entry.task.details["factory"] for entry in self._entries}
            columns["factory"] = factories.__getitem__
        times: _Columns = {
            self._timed("start"): lambda job: self._moment(starts[job]),
            self._timed("end"): lambda job: self._moment(ends[job]),
        }
        if any(job.due is not None for job in jobs):
            times[self._timed("due")] = lambda job: self._moment(jobs[job].due)
            times |= {f"lateness{self._unit}": lateness, "late": is_late}
        for key in dict.fromkeys(key for job in jobs for key in job.notes):
            columns[_apart(key, columns | times)] = _of_job(jobs, key)
        return _table(columns | times, range(len(jobs)))

    def work_lists(self, taken: Iterable[str]) -> dict[str, Table]:
        """What each machine has yet to do, by a title for its sheet that is not `taken`."""
        rules, now, entries = self._rules, self._shop.now, self._entries
        columns: _Columns = {"job": _of_task("job")}
        if max(rules.lots) > 1:
            columns["batch"] = _of_task("batch")
        columns["operation"] = self._operation
        if any(size != 1 for size in rules.lot_sizes):
            columns["quantity"] = lambda entry: _short(plain(rules.lot_sizes[entry.job]))
        if any(entry.setup for entry in entries):
            columns[self._timed("setup start")] = lambda e: self._moment(
                e.setup_start if e.setup else None
            )
        columns[self._timed("start")] = lambda entry: self._moment(entry.task.start)
        columns[self._timed("end")] = lambda entry: self._moment(entry.task.end)
        columns[f"duration{self._unit}"] = lambda entry: _short(entry.duration)
        columns |= self._details()
        if self._trips:
            columns["vehicle"] = self._of_trip("vehicle")
            columns[self._timed("delivery")] = self._of_trip("trip end", self._moment)
        if any(job.due is not None for job in rules.jobs):
            columns[self._timed("due")] = lambda entry: self._moment(rules.jobs[entry.job].due)
        if self._shop.plan:
            columns["change"] = self._change
        columns |= self._notes(columns)
        names = [machine.name for machine in self._shop.machines]
        if (count := self._shop.factories) > 1:
            names = [f"F{factory + 1}-{name}" for factory in range(count) for name in names]
        queues: list[list[Entry]] = [[] for _ in names]
        for entry in entries:
            if not entry.is_frozen or entry.task.end > (now or 0):
                queues[entry.machine].append(entry)
        sheets, titles = {}, {title.casefold() for title in (*taken, "history")}
        if self._trips:
            sheets[_free_title("trips", titles)] = self._trip_list()
        for name, queue in zip(names, queues, strict=True):
            if len(queues) <= _MOST_WORK_LISTS:
                sheets[_free_title(name, titles)] = _table(columns, queue)
        return sheets

    def _trip_list(self) -> Table:
        """The loaded legs, vehicle by vehicle."""
        assert self._shop.vehicles
        station, entries = self._shop.vehicles.station, self._entries
        columns: _Columns = {"vehicle": self._of_trip("vehicle"), "job": _of_task("job")}
        if max(self._rules.lots) > 1:
            columns["batch"] = _of_task("batch")
        columns |= {
            "operation": self._operation,
            "from": lambda e: station if e.previous is None else entries[e.previous].task.machine,
            "to": _of_task("machine"),
            self._timed("start"): self._of_trip("trip start", self._moment),
            self._timed("end"): self._of_trip("trip end", self._moment),
        }
        carried = [entry for entry in entries if entry.task[:3] in self._trips]
        order = "vehicle", "trip start", "trip"
        carried.sort(key=lambda e: [self._trips[e.task[:3]].get(key, 0) for key in order])
        return _table(columns, carried)

    def _of_trip(
        self, key: str, shown: Callable[[Any], Any] = lambda cell: cell
    ) -> Callable[[Entry], Any]:
        def column(entry: Entry) -> Any:
            cell = self._trips.get(entry.task[:3], {}).get(key)
            return None if cell is None else shown(cell)

        return column

    def _step(self, entry: Entry) -> Any:
        return self._rules.routes[entry.job][entry.task.operation - 1]

    def _operation(self, entry: Entry) -> str | int:
        name = self._step(entry).name or str(entry.task.operation)
        return int(name) if re.fullmatch(r"[1-9][0-9]{0,8}", name) else name

    def _details(self) -> _Columns:
        def column(key: str) -> Callable[[Entry], Any]:
            return lambda entry: entry.task.details.get(key)

        given = details_of([entry.task for entry in self._entries])
        columns = {key: column(key) for key in given if key in DETAILS}
        if self._shop.resources:
            columns[USES] = lambda e: held_text(self._step(e), e.task.details.get("mode"))
        return columns

    def _notes(self, others: _Columns) -> _Columns:
        """A column for each of the user's own, such as the part or the customer."""
        jobs, steps = self._rules.jobs, (step for route in self._rules.routes for step in route)

        def column(key: str) -> Callable[[Entry], Any]:
            return lambda e: _cell(self._step(e).notes.get(key, jobs[e.job].notes.get(key)))

        keys = dict.fromkeys(key for part in (*jobs, *steps) for key in part.notes)
        return {_apart(key, others): column(key) for key in keys}

    def _change(self, entry: Entry) -> str | None:
        task, past = entry.task, self._rules.past
        if entry.is_frozen:
            return "running"
        if not (planned := past.waiting.get(task[:3])):
            return "new"
        changes = [f"from {planned.machine}"] * (planned.machine != task.machine)
        # A move that the list's own times do not show is none to its reader.
        if (was := self._moment(planned.start)) != self._moment(task.start):
            way = "later" if task.start > planned.start else "earlier"
            if isinstance(was, datetime):
                was = f"{was:%a} {was.day} {was:%b %H:%M}"
            changes.append(f"{way}, was {was}")
        return "; ".join(changes) or None

    def _timed(self, heading: str) -> str:
        return heading if self._dates else heading + self._unit

    def _moment(self, time: Number | None) -> Any:
        """A time for people: a date to the minute, or a short number."""
        if time is None:
            return None
        if not isinstance(moment := self._date(time), datetime):
            return _short(time)
        return moment if self._shop.time_unit == "seconds" else moment.replace(second=0)

    def _date(self, time: Number) -> datetime | Number:
        """`time` as a date to the second, if it has one."""
        try:
            return self._dates.moment(time) if self._dates else time
        except InputError:
            return time


def _table(columns: _Columns, rows: Iterable[Any]) -> Table:
    return [tuple(columns), *(tuple([cell(row) for cell in columns.values()]) for row in rows)]


def _of_task(key: str) -> Callable[[Entry], Any]:
    return lambda entry: getattr(entry.task, key)


def _of_job(jobs: Sequence[Any], key: str) -> Callable[[int], Any]:
    return lambda job: _cell(jobs[job].notes.get(key))


def _cell(note: Any) -> Any:
    return note if note is None or isinstance(note, str | int | float) else str(note)


def _short(number: Number) -> Number:
    return round(number, 4)


def _apart(heading: str, others: Iterable[str]) -> str:
    """A heading of the user's that cannot be taken for one of ours."""
    is_ours = column_of(heading) or folded(heading) in map(folded, others)
    return f"{heading} note" if is_ours else heading


def _free_title(name: str, titles: set[str]) -> str:
    """A sheet's title for `name` that a spreadsheet allows, which is added to the `titles`."""
    plain_name = re.sub(r"[\\/?*:\[\]'\0-\x1f]", "_", name)
    title, number = plain_name[:_LONGEST_TITLE], 1
    while title.casefold() in titles:
        number += 1
        title = f"{plain_name[: _LONGEST_TITLE - 6]} ({number})"
    titles.add(title.casefold())
    return title
