"""One sheet beside a workbook's table, and what the readers of such sheets share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import dropwhile
from typing import Any, NamedTuple

from jaxsched.formats.calendar_dates import is_whole_day, time_of_day
from jaxsched.formats.grid.advice import note_unused
from jaxsched.formats.grid.cell_values import CellValues, name_in, note_in
from jaxsched.formats.grid.records import listed
from jaxsched.formats.grid.sheets import (
    PREVIEW_ROWS,
    Row,
    Sheet,
    folded,
    uncovered,
    unguarded,
    without_unit,
)
from jaxsched.formats.grid.table_columns import IGNORE, Headings, flag_for, stem
from jaxsched.formats.grid.units import Unit, unit_in
from jaxsched.formats.options import ReadOptions
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Job, Operation, Parts
from jaxsched.model.values import shown, within

Entries = list[tuple[str, dict[str, str]]]
"""For each row, its place and its filled cells by column."""
Rows = list[list[Any]]
_ALL = ("all", "*", "all machines")


class Side:
    """A sheet beside the table of `shop`. `entries` finds its `units` and `notes`."""

    def __init__(
        self, title: str, kind: str, rows: list[Row], shop: Parts, options: ReadOptions
    ) -> None:
        self.title, self.kind, self.rows, self.options = title, kind, rows, options
        self.values = CellValues(Sheet(rows), (cell for row in rows for cell in row.cells), options)
        self.units: dict[str, Unit | None] = {}
        self.notes: dict[str, dict[str, str]] = {}
        """By a row's place, the cells of the columns that have no effect."""
        self._machines = {machine.name for machine in shop.machines} | {*options.reading.groups}
        self._operations: dict[str, list[str]] = {}

    def entries(
        self, required: Sequence[str], columns: Sequence[str], key: str | None = None
    ) -> Entries | None:
        """The rows under the first that names all `required` of the `columns`, if there is one."""
        headings = Headings(self.options.columns)
        for index, header in enumerate(self.rows[:PREVIEW_ROWS]):
            meanings = meanings_in(header, headings, columns, key)
            if set(required) <= set(meanings):
                rows = uncovered(self.rows[index:])[1:]
                found = {one: at for at, one in enumerate(meanings) if one in columns and one}
                headings.note_doubts(header, found, self.options)
                self.units = {one: unit_in(header.cells[at]) for one, at in found.items()}
                for at, meaning in enumerate(meanings):
                    if header.cells[at] and meaning not in columns:
                        self._pass_over(header.cells[at], meaning, rows, at, columns, found)
                return [
                    (f"row {row.number}", _cells(row, meanings, columns, header)) for row in rows
                ]
        return None

    def _pass_over(
        self,
        heading: str,
        meaning: str | None,
        rows: list[Row],
        at: int,
        columns: Sequence[str],
        found: Mapping[str, int],
    ) -> None:
        cells = {f"row {row.number}": row.cell(at) for row in rows if row.cell(at)}
        is_lacking = "machine" in columns and "machine" not in found and meaning != IGNORE
        if is_lacking and cells and set(cells.values()) <= self._machines:
            raise InputError(
                f"the column {shown(heading)} names machines, but its heading is unknown, so each "
                f"row would hold for all. Pass --column {flag_for(heading, 'machine')}"
            )
        if meaning != IGNORE:
            note_unused(self.title, heading, cells.values(), self.options)
        if name := Headings(self.options.columns).kept_as(heading):
            for place, cell in cells.items():
                self.notes.setdefault(place, {})[note_in(name)] = note_in(cell)

    def note_blanks(self, entries: Entries, column: str, meaning: str) -> None:
        """A blank under a filled cell stands for all, but is often meant to repeat that cell."""
        below_first = dropwhile(lambda entry: column not in entry[1], entries)
        if blank := [place for place, cells in below_first if cells and column not in cells]:
            self.options.note(
                f"sheet {self.title!r}, {', '.join(blank[:5])}: the cell for the {column} is "
                f"empty, so the row holds for {meaning}. Fill it in, or write all"
            )

    def read(self, cells: Mapping[str, str], columns: Sequence[str]) -> dict[str, Any]:
        """The values of those `columns` that a row fills."""
        found = {}
        for column in filter(cells.get, columns):
            with within(column):
                found[column] = self.values.of(column, cells[column], self.units.get(column))
        return found

    def duration(self, cells: Mapping[str, str], column: str) -> Number:
        return self.values.duration(needed(cells, column), self.units.get(column))

    def machines_in(self, shop: Parts, cell: str | None) -> list[str]:
        """One machine, a group, a list of them, or all."""
        names, groups = [machine.name for machine in shop.machines], self.options.reading.groups
        if not cell or (cell.lower() in _ALL and cell not in self._machines):
            return names
        chosen = [unguarded(cell)] if unguarded(cell) in (*names, *groups) else listed(cell)
        for name in chosen:
            if name not in names and name not in groups:
                raise unknown("machine", name, [*names, *groups])
        return list(dict.fromkeys(one for name in chosen for one in groups.get(name, [name])))

    def operation_in(
        self, shop: Parts, cells: Mapping[str, str], of_any_shop: bool = False
    ) -> tuple[str, int]:
        """The job of a row, and its operation's place from 1. It is called as in the table."""
        if shop.shop == "flow" and not of_any_shop:
            raise InputError("needs a flexible shop; pass --shop flexible")
        if not self._operations:
            for job in shop.jobs:
                length = len(job.operations if isinstance(job, Job) else job.times)
                numbers = [str(number + 1) for number in range(length)]
                self._operations[job.name] = self.options.reading.operations.get(job.name, numbers)
        name, step = name_in(needed(cells, "job")), name_in(needed(cells, "operation"))
        if name not in self._operations:
            raise unknown("job", name, self._operations)
        if step not in self._operations[name]:
            raise unknown(f"operation of job {name!r}:", step, self._operations[name])
        return name, self._operations[name].index(step) + 1


class NamedSheet(NamedTuple):
    """A sheet with a fixed title and fixed headings. `write` gives the rows under them."""

    title: str
    headings: Sequence[str]
    required: Sequence[str]
    read: Callable[[Parts, Entries, Side], Parts]
    write: Callable[[Parts], Rows]

    def added_to(self, shop: Parts, side: Side) -> Parts | None:
        """`shop` with what the sheet says, if it has the required headings."""
        entries = side.entries(self.required, self.headings)
        return (
            None if entries is None else self.read(shop, [one for one in entries if one[1]], side)
        )


def meanings_in(
    header: Row, headings: Headings, columns: Sequence[str], key: str | None
) -> list[str | None]:
    """What each heading of a row means on a sheet with those `columns`. Their own names win."""
    own = {folded(column): column for column in columns}
    usual = headings.side_meanings(header.cells, key, columns)
    return [
        meaning if headings.is_own(cell) else own.get(without_unit(cell), meaning)
        for cell, meaning in zip(header.cells, usual, strict=True)
    ]


def _cells(
    row: Row, meanings: Sequence[str | None], columns: Sequence[str], header: Row
) -> dict[str, str]:
    """A row's filled cells by column. A day and its time may stand apart."""
    cells: dict[str, str] = {}
    for meaning, cell, heading in zip(meanings, row.cells, header.cells, strict=False):
        if not meaning or meaning not in columns or not cell:
            continue
        if meaning not in cells:
            cells[meaning] = cell
        elif is_whole_day(cells[meaning]) and time_of_day(cell) is not None:
            clock = cell.removesuffix(":00") if cell.count(":") > 1 else cell
            cells[meaning] = f"{cells[meaning].removesuffix(' 00:00:00')} {clock}"
        elif meaning == "machine":  # Beside a machine, its work centre says nothing new.
            cells[meaning] = cells[meaning] if stem(heading).startswith("workcent") else cell
        elif cells[meaning] != cell:
            raise InputError(f"the column {meaning} is there twice", f"row {header.number}")
    return cells


def with_operations(shop: Parts, change: Callable[[str, int, Operation], Operation]) -> Parts:
    """`shop` with each operation as `change(job, place from 1, operation)` gives it."""
    jobs = []
    for job in shop.flexible_jobs:
        route = [change(job.name, *pair) for pair in enumerate(job.operations, 1)]
        jobs.append(replace(job, operations=route))
    return replace(shop, jobs=jobs or shop.jobs)


def needed(cells: Mapping[str, str], column: str) -> str:
    if column not in cells:
        raise InputError("is empty", column)
    return cells[column]


def changed(parts: Sequence[Any], changes: Mapping[str, Mapping[str, Any]], kind: str) -> Any:
    def change(part: Any) -> Any:
        with within(f"{kind} {part.name!r}"):
            return replace(part, **changes[part.name]) if changes.get(part.name) else part

    return list(map(change, parts))
