"""One sheet beside a workbook's table, and what the readers of such sheets share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from jaxsched.formats.grid.cell_values import CellValues, name_in
from jaxsched.formats.grid.records import listed
from jaxsched.formats.grid.sheets import PREVIEW_ROWS, Row, unguarded, without_unit
from jaxsched.formats.options import ReadOptions, listing
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.parts import Operation, Parts
from jaxsched.model.values import within

Entries = list[tuple[str, dict[str, str]]]
"""For each row, its place and its filled cells by column."""
Rows = list[list[Any]]


class Side:
    def __init__(
        self, title: str, kind: str, rows: list[Row], values: CellValues, options: ReadOptions
    ) -> None:
        self.title, self.kind, self.rows = title, kind, rows
        self.values, self.options = values, options
        self._operations: dict[str, list[str]] = {}

    def entries(
        self, required: Sequence[str], meaning: Callable[[str], str | None]
    ) -> Entries | None:
        """The rows under the first that names all `required` columns, if there is one."""
        for index, header in enumerate(self.rows[:PREVIEW_ROWS]):
            columns = list(map(meaning, header.cells))
            if set(required) <= set(columns):
                pairs = zip(header.cells, columns, strict=True)
                if skipped := [cell for cell, column in pairs if cell and not column]:
                    self.options.note(f"sheet {self.title!r}: not read: {listing(skipped)}")
                return [
                    (
                        f"row {row.number}",
                        {c: t for c, t in zip(columns, row.cells, strict=False) if c and t},
                    )
                    for row in self.rows[index + 1 :]
                ]
        return None

    def read(self, cells: Mapping[str, str], columns: Sequence[str]) -> dict[str, Any]:
        """The values of those `columns` that a row fills."""
        found = {}
        for column in filter(cells.get, columns):
            with within(column):
                found[column] = self.values.of(column, cells[column])
        return found

    def operation_in(self, shop: Parts, cells: Mapping[str, str]) -> tuple[str, int]:
        """The job of a row, and its operation's place from 1. It is called as in the table."""
        if shop.shop == "flow":
            raise InputError("needs a flexible shop; pass --shop flexible")
        if not self._operations:
            for job in shop.flexible_jobs:
                numbers = [str(number + 1) for number in range(len(job.operations))]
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
        known = {without_unit(heading): heading for heading in self.headings}
        for row in side.rows[:PREVIEW_ROWS]:
            columns = [known.get(without_unit(cell)) for cell in row.cells]
            if set(self.required) <= set(columns):
                for column in [one for one in self.headings if columns.count(one) > 1][:1]:
                    raise InputError(f"the column {column} is there twice", f"row {row.number}")
                entries = side.entries(self.required, lambda cell: known.get(without_unit(cell)))
                return self.read(shop, [entry for entry in entries or () if entry[1]], side)
        side.options.note(f"sheet {side.title!r} needs the headings {', '.join(self.required)}")
        return None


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


def machines_in(shop: Parts, cell: str | None) -> list[str]:
    """One machine, a list of them, or all."""
    names = [machine.name for machine in shop.machines]
    if cell and unguarded(cell) in names:
        return [unguarded(cell)]
    chosen = names if not cell or cell.lower() in ("all", "*") else listed(cell)
    for name in chosen:
        if name not in names:
            raise unknown("machine", name, names)
    return chosen


def changed(parts: Sequence[Any], changes: Mapping[str, Mapping[str, Any]], kind: str) -> Any:
    def change(part: Any) -> Any:
        with within(f"{kind} {part.name!r}"):
            return replace(part, **changes[part.name]) if changes.get(part.name) else part

    return list(map(change, parts))
