"""The layouts in which a row has several times: a column for each machine or operation."""

import re
from collections.abc import Container
from typing import NamedTuple

from jaxsched.formats.grid.advice import consequence
from jaxsched.formats.grid.cell_values import SPREADSHEET_ERROR
from jaxsched.formats.grid.records import (
    DASHES,
    TOTAL,
    Layout,
    Record,
    are_times,
    has_row_per_job,
    is_blank,
    number_rows,
    split_machine_lists,
)
from jaxsched.formats.grid.route_cells import stops
from jaxsched.formats.grid.row_labels import labelled_records
from jaxsched.formats.grid.sheets import TIME_UNIT, UNIT, Sheet, folded
from jaxsched.formats.grid.table_columns import (
    STEP,
    by_number,
    likely,
    route_field,
    series_in,
)
from jaxsched.formats.grid.turned import job_columns, jobs_across
from jaxsched.formats.grid.workbook import UNSAVED_FORMULA
from jaxsched.formats.options import ReadOptions, listing
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.values import shown, within

_PLAIN = re.compile(r"(m|mach|machine|o|op|operation|step|task|stage)?#")
_STEP_MARK = re.compile(r"(op|operation|step)?#")
_STEP_AND_MACHINE = re.compile(rf"(?P<step>{STEP.pattern})[ _:-]+(?P<machine>\w.*)", re.IGNORECASE)
_KIND_OF_MACHINE = re.compile(
    r"\b(saw|lathe|mill|drill|grind|oven|press|weld|paint|laser|cnc|bench|furnace|robot|turn|cut|"
    r"assembl|pack|polish|mixer|inspect)",
    re.IGNORECASE,
)
_SYMBOL = re.compile(
    r"_|^(?-i:[a-z]{1,2})$|\b(temp|cost|price|size|length|width|height|value)", re.IGNORECASE
)
_FIELD_WORDS = re.compile("setup|processing|duration|times?")


class _Column(NamedTuple):
    """Where a machine's times are, and its setups. A `step` tells a row's operations apart."""

    machine: str
    time: int
    setup: int | None
    step: str


def wide_layout(
    sheet: Sheet, positions: dict[str, int], others: dict[int, str], options: ReadOptions
) -> Layout | None:
    """The layout of a sheet with the known `positions` and `others`, if it is one of these."""
    if jobs := job_columns(sheet, positions, others, options):
        return jobs_across(sheet, jobs, options)
    if "machine" in positions:
        return None
    route = _route_columns(others)
    setups = {} if route or "route" in positions else _setup_columns(others)
    named = [at for at in _named_columns(sheet, positions, others) if at not in setups.values()]
    columns = sorted(at for found in route.values() for at in found)
    if not columns and options.format != "wide":
        columns = list(setups) or _numbered_columns(sheet, others, named, options)
    is_sure = bool(columns) or options.format == "wide"
    if not (columns := columns or named):
        return None
    used = [*columns, *setups.values()]
    records = labelled_records(sheet, positions, others, used, options)
    _check_units([others[at] for at in used], sheet.place(sheet.rows[0]))
    if route:
        return _routes_across(sheet, records, route, options)
    names = [UNIT.sub("", others[at]).strip() or others[at] for at in columns]
    if not is_sure:
        if not _are_machines(sheet, records, positions, columns, options):
            return None
        if _are_in_doubt(names, "operation" in positions or bool(sheet.grouped)):
            options.note(
                f"the columns {listing(names)} are taken for machines, and their numbers for "
                "times. If so, --format wide says it; if not, name them with --column"
            )
    if "route" in positions:
        return _along_routes(sheet, records, dict(zip(names, columns, strict=True)))
    if all(STEP.fullmatch(name) and not _is_stage(name) for name in names):
        options.note(f"no machines are given, so {listing(names, 3)} each have one of their own")
    found = [_Column(name, at, setups.get(at), "") for at, name in zip(columns, names, strict=True)]
    return _machines_across(records, _with_steps(found), options)


def _numbered_columns(
    sheet: Sheet, others: dict[int, str], named: list[int], options: ReadOptions
) -> list[int]:
    """The columns whose numbers show them to be the machines, if there are such."""
    steps = [at for at in others if _STEP_AND_MACHINE.fullmatch(others[at])]
    if _steps_in([others[at] for at in steps]):
        return steps
    form, columns = next(iter(series_in(others).items()), ("", []))
    # Beside M1 and M2 a name is another kind of column, but not beside Lathe 1 and Lathe 2.
    is_partial = set(named) > set(columns) and (sheet.grouped or not _PLAIN.fullmatch(form))
    cells = (row.cell(at) for row in sheet.rows[1:3] for at in named)
    if is_partial and are_times(cells, options) and not any(likely(others[at]) for at in named):
        return []
    return columns if len(columns) > 1 else []


def _named_columns(sheet: Sheet, positions: dict[str, int], others: dict[int, str]) -> list[int]:
    """The columns that would be machines, whatever their headings say."""
    first = min(others, default=0)
    is_corner = "job" not in positions and positions.get("operation", first) >= first
    corner = first if is_corner and sheet.rows[0].cells[0] else None
    found = [at for at in others if at != corner and not TOTAL.fullmatch(others[at])]
    grouped = {UNIT.sub("", others[at]).strip(): at for at in found if at in sheet.grouped}
    # `Energy M1` beside `M1` is more about that machine.
    plain = [at for name, at in grouped.items() if not _extends(name, grouped)]
    return plain or found


def _extends(name: str, names: Container[str]) -> bool:
    words = name.split(maxsplit=20)
    parts = (part for cut in range(1, len(words)) for part in (words[:cut], words[cut:]))
    return any(" ".join(part) in names for part in parts)


def _check_units(headings: list[str], place: str) -> None:
    """Other brackets, as in `M1 (saw)`, describe the machine."""
    found = ((unit, heading) for heading in reversed(headings) for unit in UNIT.findall(heading))
    units = {unit[0].lower(): heading for unit, heading in found if TIME_UNIT.fullmatch(unit)}
    if len(units) > 1:
        differing = " and ".join(map(shown, sorted(units.values(), key=headings.index)))
        raise InputError(f"{differing} differ in unit, but all times need the same one", place)


def _route_columns(headings: dict[int, str]) -> dict[str, list[int]]:
    """The columns of each operation's machine, time and perhaps setup, if a row is a route."""
    fields = {
        route_field(_STEP_MARK.sub("", form)): by_number(found, headings)
        for form, found in series_in(headings).items()
    }
    count = len(fields.get("machine", ()))
    route = {field: found for field, found in fields.items() if field and len(found) == count}
    return route if {"machine", "time"} <= route.keys() else {}


def _setup_columns(headings: dict[int, str]) -> dict[int, int]:
    """For the column of each machine, such as `M1` or `time M1`, that of its `setup M1`."""
    times: dict[str, int] = {}
    setups: dict[str, int] = {}
    for at, heading in headings.items():
        words = folded(UNIT.sub("", heading))
        (setups if "setup" in words else times)[_FIELD_WORDS.sub("", words)] = at
    pairs = {at: setups[machine] for machine, at in times.items() if machine in setups}
    return pairs if len(pairs) > 1 else {}


def _steps_in(headings: list[str]) -> list[tuple[str, str]]:
    """The step and the machine in each heading such as `Op 1 M2`, if some step has a choice."""
    matches = filter(None, map(_STEP_AND_MACHINE.fullmatch, headings))
    parts = [(found["step"], found["machine"]) for found in matches]
    return parts if len(dict(parts)) < len(parts) == len(headings) else []


def _is_stage(step: str) -> bool:
    return folded(step).startswith("stage")


def _with_steps(columns: list[_Column]) -> list[_Column]:
    """Operations share a machine of one name, whereas stages each have their own."""
    if not (parts := _steps_in([one.machine for one in columns])):
        return columns
    is_own = _is_stage(parts[0][0]) and len({machine for _, machine in parts}) < len(parts)
    return [
        one._replace(step=step, machine=one.machine if is_own else machine)
        for one, (step, machine) in zip(columns, parts, strict=True)
    ]


def _are_machines(
    sheet: Sheet,
    records: list[Record],
    positions: dict[str, int],
    columns: list[int],
    options: ReadOptions,
) -> bool:
    """Whether headings such as Saw and Mill are machines, and not columns that we do not know."""
    header = sheet.rows[0]
    corner = next(filter(None, header.cells[: columns[0]]), "")
    is_labelled = "job" in positions or not corner or "job" in likely(corner)
    if len(columns) < 2 or not (is_labelled or "operation" in positions):
        return False
    if "job" not in positions and not any(records[0].row.cells[: columns[0]]):
        return False
    cells = [row.cell(at) for row, _ in records for at in columns]
    # These are refused later, by their place.
    cells = [c for c in cells if c != UNSAVED_FORMULA and not SPREADSHEET_ERROR.fullmatch(c)]
    has_blanks = any(is_blank(cell, options) for cell in cells)
    is_flow = has_row_per_job(records)
    is_column = any({"machine", "time"} & {*likely(header.cell(at))} for at in columns)
    is_grid = has_blanks or bool(sheet.grouped) or (is_flow and "operation" not in positions)
    return are_times(cells, options) and not is_column and is_grid


def _are_in_doubt(names: list[str], has_layout: bool) -> bool:
    """Whether headings may be what is known of each job, though they stand where machines would."""
    if all(map(_KIND_OF_MACHINE.search, names)):
        return False
    return not has_layout or any(likely(n) or consequence(n) or _SYMBOL.search(n) for n in names)


def _machines_across(records: list[Record], columns: list[_Column], options: ReadOptions) -> Layout:
    """A row is an operation with its choice of machines, or else a job that visits them all."""
    has_operations = any("operation" in cells for _, cells in records)
    is_by_job = not has_operations and has_row_per_job(records)
    has_steps = is_by_job and bool(columns[0].step)
    is_full = not any(
        is_blank(row.cell(one.time), options) for row, _ in records for one in columns
    )
    is_flow = is_by_job and not has_steps and (is_full or options.shop == "flow")
    if is_by_job and not is_flow and not has_steps:
        options.note(
            "some cells have no time, so each job is one operation with a choice of machines. For "
            "a flow shop in which those cells take no time, pass --shop flow"
        )
    if not has_operations:
        number_rows(records)
    spread = []
    for row, cells in records:
        filled = [one for one in columns if not is_blank(row.cell(one.time), options)]
        times, steps = {one.time for one in filled}, {one.step for one in filled}
        for number, one in enumerate(columns, 1):
            time = row.cell(one.time) if one.time in times else "0" if is_flow else "-"
            own = {"machine": one.machine, "time": time}
            if is_flow or has_steps:
                own["operation"] = one.step or str(number)
            if one.setup is not None and not is_blank(row.cell(one.setup), options):
                own["setup"] = row.cell(one.setup)
            if one.step in steps or not steps or not has_steps:
                spread.append(Record(row, cells | own))
    rows = "job" if is_flow or has_steps else "operation"
    description = f"a table with a row for each {rows} and a column for each machine"
    description += " of each operation" * has_steps
    return Layout(description, spread, [one.machine for one in columns], is_flow)


def _along_routes(sheet: Sheet, rows: list[Record], columns: dict[str, int]) -> Layout:
    """A column `route` gives the order of each job's machines, or the machine of each operation."""
    is_by_step, records = all(map(STEP.fullmatch, columns)), []
    names = {re.sub(r"^\D+", "", name): name for name in columns} | {name: name for name in columns}
    for row, cells in rows:
        with within(f"{sheet.place(row)}, route"):
            route = stops(cells.pop("route", ""))
            timed = [name for name, at in columns.items() if row.cell(at) not in ("", "0", *DASHES)]
            for stop in () if is_by_step else route:
                if stop not in names:
                    raise unknown("machine", stop, columns)
            route = route if is_by_step else [names[stop] for stop in route]
            keys = list(columns)[: len(route)] if is_by_step else route
            if len(keys) < len(route) or set(timed) - set(keys):
                raise InputError(f"does not fit the times, which are in {listing(timed)}")
        for machine, key in zip(route, keys, strict=True):
            records.append(
                Record(row, cells | {"machine": machine, "time": row.cell(columns[key])})
            )
    number_rows(records)
    return Layout("a table with a route and a row of times for each job", records)


def _routes_across(
    sheet: Sheet, rows: list[Record], route: dict[str, list[int]], options: ReadOptions
) -> Layout:
    records = []
    for row, cells in rows:
        for columns in zip(*route.values(), strict=True):
            step = dict(zip(route, map(row.cell, columns), strict=True))
            if is_blank(step.get("setup", ""), options):
                step.pop("setup", None)
            if step["machine"] not in ("", *DASHES) or not is_blank(step["time"], options):
                records.append(Record(row, cells | step))
    description = "a table with a row for each job, and a machine and a time for each operation"
    if any("operation" in cells for _, cells in rows):
        description = "a table with a row for each operation, and a time for each of its machines"
    else:
        number_rows(records)
    return Layout(description, split_machine_lists(sheet, records, options))
