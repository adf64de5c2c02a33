"""A job shop as a matrix of times and one of machines: two sheets, or two blocks of one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxsched.formats.grid.cell_values import CellValues, name_in
from jaxsched.formats.grid.labelled import labelled
from jaxsched.formats.grid.records import DASHES, listed
from jaxsched.formats.grid.sheets import Row, Sheet, Sheets, Start, folded
from jaxsched.formats.grid.units import unit_in
from jaxsched.formats.matrices import from_matrices
from jaxsched.formats.numerals import is_numeral
from jaxsched.formats.options import ReadOptions, listing
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts
from jaxsched.model.values import within

_HALVES = {
    "times": "(?!setup|transp|travel).*(time|duration|processing)",
    "machines": ".*(rout|mach|sequence|order)",
}


def halves_of(sheets: Sheets) -> dict[str, str]:
    """The titles of a matrix of times and of one of machines, if there are both in one shape."""
    titles = {half: [t for t in sheets if re.match(_HALVES[half], folded(t))] for half in _HALVES}
    for title in titles["times"]:
        times = labelled(sheets[title])
        for other in titles["machines"]:
            if other in titles["times"] or not times.rows or not labelled(sheets[other]).rows:
                continue
            visits = labelled(sheets[other], times)
            widths = [[len(row.cells) for row in matrix.rows] for matrix in (times, visits)]
            if widths[0] == widths[1] and "machine" not in map(folded, sheets[other][0].cells):
                return {"times": title, "machines": other}
    return {}


def read_halves(
    sheets: Sheets,
    titles: dict[str, str],
    name: str,
    options: ReadOptions,
    separator: str | None = None,
) -> Parts:
    """The job shop in the two `sheets` with those `titles`."""
    times = labelled(sheets[titles["times"]])
    visits = labelled(sheets[titles["machines"]], times)
    sheet, part = Sheet(times.rows, separator), "block" if separator else "sheet"
    if unit := unit_in(titles["times"]):
        options.reading.unit = unit.name
    values = CellValues(sheet, (c for row in times.rows for c in row.cells), options)
    if times.down and visits.down and times.down != visits.down:
        raise InputError(f"the {part}s {' and '.join(map(repr, titles.values()))} differ in jobs")

    def duration(cell: str) -> Any:
        return values.duration(cell, unit)

    def machines_in(cell: str) -> list[Any]:
        return [values.number(one) if is_numeral(one) else name_in(one) for one in listed(cell)]

    matrices: list[list[Any]] = []
    for title, rows, value in zip(
        titles.values(), (times.rows, visits.rows), (duration, machines_in), strict=True
    ):
        matrices.append([])
        for row in rows:
            with within(f"{part} {title!r}, {sheet.place(row)}"):
                matrices[-1].append([None if c in ("", *DASHES) else value(c) for c in row.cells])
    for row, *cells in zip(times.rows, *matrices, strict=True):
        if any(time is None and machine for time, machine in zip(*cells, strict=True)):
            place = f"{part} {titles['times']!r}, {sheet.place(row)}"
            raise InputError("an operation has a machine but no time", place)
    shop = from_matrices(*matrices, name=name, first_machine=options.first_machine)
    options.reading.layout = f"a job shop, a {part} of times and one of machines"
    names = map(name_in, times.down) if times.down else (job.name for job in shop.jobs)
    jobs: Any = [replace(job, name=one) for job, one in zip(shop.flexible_jobs, names, strict=True)]
    return Parts(shop.machines, jobs, name)


def _blocks(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows under each title, which is a row of one cell."""
    blocks: dict[str, list[Row]] = {}
    block: list[Row] = []
    for row in rows:
        first, *others = filter(None, row.cells)
        if others or is_numeral(first):
            block.append(row)
        else:
            block = blocks.setdefault(first, [])
    return {title: block for title, block in blocks.items() if block}


def locate_blocks(rows: Sequence[Row]) -> Start | None:
    """The first of the two matrices' titles. Without labels, they are a file of numbers."""
    blocks = _blocks(rows)
    titles = [t for t in blocks if any(re.match(form, folded(t)) for form in _HALVES.values())]
    # Under the wrong separator, each row of a table is one cell.
    titles = [title for title in titles if len(re.findall("[,;\t|]", title)) < 3]
    if len(titles) < 2 or not any(labelled(blocks[title]).down for title in titles):
        return None
    first = blocks[titles[0]][0]
    return Start(len(first.cells), rows.index(first) - 1)


def read_blocks(sheet: Sheet, name: str, options: ReadOptions) -> Parts:
    blocks = _blocks(sheet.rows)
    if not (titles := halves_of(blocks)):
        cause = f"expected times and machines in one shape under {listing(blocks)}"
        raise InputError(cause, sheet.place(sheet.rows[0]))
    if unread := [title for title in blocks if title not in titles.values()]:
        options.note(f"the rows under {listing(unread)} are not read")
    return read_halves(blocks, titles, name, options, sheet.separator)
