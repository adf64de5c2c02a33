"""The layouts of a table. Each turns its rows into records of job, operation, machine and time."""

from collections.abc import Sequence
from itertools import pairwise

from jaxsched.formats.grid.advice import possible_meanings, unknown_headings
from jaxsched.formats.grid.records import (
    Layout,
    are_alike,
    fill_jobs_down,
    number_rows,
    records_of,
    split_machine_lists,
)
from jaxsched.formats.grid.route_cells import routes_layout, stops, visits_layout
from jaxsched.formats.grid.row_labels import split_labels
from jaxsched.formats.grid.sheets import Row, Sheet, Start, folded
from jaxsched.formats.grid.table_columns import MAIN_COLUMNS, Headings, likely
from jaxsched.formats.grid.wide_layouts import wide_layout
from jaxsched.formats.numerals import counts_up, is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.model.errors import InputError
from jaxsched.model.values import shown

OUTSIDE = "outside"
"""The machine of work that only takes a lead time, where none is named."""


def locate_any(rows: Sequence[Row]) -> Start | None:
    """A row of three or more headings, whatever they say, over rows of as many cells."""
    skipped_data = 0
    for index, (row, below) in enumerate(pairwise(rows[:21])):
        filled = [cell for cell in row.cells if cell]
        is_caption = row.cells[0].startswith(("#", "%", "//")) or "machines" in map(folded, filled)
        is_data = is_numeral(row.cells[0]) or are_alike([row.cells[0], below.cells[0]])
        numbers = [cell for cell in filled if is_numeral(cell)]
        is_words, is_counted = not numbers, counts_up(numbers) and len(filled) - len(numbers) <= 1
        fitting = sum(len(other.cells) == len(row.cells) for other in rows[index + 1 :])
        fits = 2 * fitting > len(rows) - index - 1 and any(map(is_numeral, below.cells))
        is_wide_enough = len(filled) + (not row.cells[0]) > 2 and len(filled) + 1 >= sum(
            map(bool, below.cells)
        )
        if fits and is_wide_enough and not is_data and not is_caption and (is_words or is_counted):
            # Rows of numbers are no titles, and would be lost.
            return Start(len(filled), index) if skipped_data < 2 else None
        skipped_data += len(filled) > 2 and all(map(is_numeral, filled[1:]))
    return None


def _are_all_times(sheet: Sheet, others: dict[int, str]) -> bool:
    """Whether the columns hold numbers, and none of them could be the machines' 1, 2, 3."""
    columns = [{row.cell(at) for row in sheet.rows[1:]} for at in others]
    return not any(map(likely, others.values())) and all(
        all(map(is_numeral, cells)) and not cells <= set(map(str, range(len(cells) + 1)))
        for cells in columns
    )


def layout_of(sheet: Sheet, options: ReadOptions) -> Layout:
    """The records of a sheet whose first row is the headings."""
    header, headings = sheet.rows[0], Headings(options.columns)
    positions, others = headings.sorted_out(sheet)
    headings.note_doubts(header, positions, options)
    has_times = positions.keys() & {"time", "fixed_time"}
    for wide in () if has_times else (visits_layout, wide_layout):
        if layout := wide(sheet, positions, others, options):
            return layout
    given = {
        *positions,
        *["time"] * bool(has_times),
        *(("operation", "machine") if "route" in positions else ()),
    }
    missing = [column for column in MAIN_COLUMNS if column not in given]
    if {"start", "end"} <= set(map(folded, others.values())) and "time" in missing:
        raise InputError("is a schedule, not a shop; give it to --plan or --warm-start")
    if others:
        cause = unknown_headings(sheet, others, missing)
        may_be_machines = not any("time" in possible_meanings(one) for one in others.values())
        if {"machine", "time"} <= set(missing) and may_be_machines:
            advice = "the columns are machines, pass --format wide"
            is_wide = "job" in positions and _are_all_times(sheet, others)
            cause = f"if {advice}. If not: {cause}" if is_wide else f"{cause}. If {advice}"
        raise InputError(cause, sheet.place(header))
    records = records_of(sheet, positions, options) if missing == ["job"] else []
    if records and split_labels(records, "operation", options):
        missing = []
    for column in missing:
        if column != "operation":
            cause = f"the column {column} is missing; name it with --column HEADING={column}"
            raise InputError(cause, sheet.place(header))
    records = records or records_of(sheet, positions, options)
    for _, cells in records:
        if "time" not in cells and cells.keys() & {"fixed_time", "lead_time"}:
            cells["time"] = "0"
            if "fixed_time" not in cells:
                cells.setdefault("machine", OUTSIDE)
    if "route" in positions:
        return routes_layout(sheet, records)
    description = "a table with a row for each job, operation and machine"
    if missing:
        number_rows(records)
        description = "a table with a row for each operation, in the order of the route"
        is_by_job = all(cells["operation"] == "1" for _, cells in records)
        if is_by_job and any(stops(cells.get("machine", ""))[1:] for _, cells in records):
            heading = shown(f"{header.cell(positions['machine'])}=route")
            options.note(f"each job is one operation. For routes in cells, pass --column {heading}")
        options.note(
            "there is no column operation, so a job's rows are its operations in order. Machines "
            "to choose from need rows with the same operation, or a list in one cell"
        )
    else:
        fill_jobs_down(records, options)
    return Layout(description, split_machine_lists(sheet, records, options))
