"""Makes a shop of a table's records, whichever layout they came from."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import groupby
from typing import Any

from jaxsched.formats.grid.cell_values import CellValues, note_in
from jaxsched.formats.grid.heading_rows import with_one_heading
from jaxsched.formats.grid.records import DASHES, Record
from jaxsched.formats.grid.sheets import UNIT, Row, Sheet, look_alikes
from jaxsched.formats.grid.table_columns import (
    DATE_COLUMNS,
    DURATION_COLUMNS,
    FIELDS,
    IGNORE,
    JOB_COLUMNS,
    MACHINE_COLUMNS,
    MAIN_COLUMNS,
    OPERATION_COLUMNS,
    TEXT_COLUMNS,
    Headings,
    flag_for,
    is_of_a_job,
    stem,
)
from jaxsched.formats.grid.table_layouts import OUTSIDE, layout_of
from jaxsched.formats.grid.units import Unit, unit_in
from jaxsched.formats.numbered import natural
from jaxsched.formats.options import ReadOptions
from jaxsched.model import limits
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import After, FlowJob, Job, Machine, Operation
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number, exact, plain
from jaxsched.model.parts import Parts
from jaxsched.model.values import shown, within

_STEP_NUMBER = re.compile(r"(.*?)(?<![0-9])([0-9]{1,15})(?:[.,]0)?", re.DOTALL)
_WAIT = re.compile(r"(?P<job>.*?)(?::(?P<step>[^:+]+))?(?:\+(?P<lag>[^+]+))?", re.DOTALL)
_DECIMAL_STEP = re.compile(r"[0-9]{1,15}([.,][0-9]{1,9})?")
_PER_PIECE = re.compile(r"/|\bper\b|each|piece|unit", re.IGNORECASE)
_OF_THE_STEP = (*OPERATION_COLUMNS, "release", "lead_time", "operation_name")
_OF_THE_JOB = tuple(column for column in JOB_COLUMNS if column != "release")


@dataclass
class _Step:
    times: dict[str, Number] = field(default_factory=dict)
    setups: dict[str, Number] = field(default_factory=dict)
    fixed_times: dict[str, Number] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    fields: dict[str, Any] = field(default_factory=dict)


@dataclass
class _Route:
    steps: dict[str, _Step] = field(default_factory=dict)
    fields: dict[str, Any] = field(default_factory=dict)
    latest: str = ""
    returns: bool = False
    """Whether some operation's rows were interrupted by another operation's."""


def read(sheet: Sheet, name: str, options: ReadOptions) -> Parts:
    """The shop in a sheet that begins with its headings. `sublots` makes it a flow shop."""
    headings = Headings(options.columns)
    sheet = with_one_heading(sheet, headings)
    layout = layout_of(sheet, options)
    options.reading.layout, options.reading.is_table = layout.description, True
    _tell_repeated_steps_apart(layout.records)
    words = (t for _, cells in layout.records for c, t in cells.items() if c not in TEXT_COLUMNS)
    units = _units(sheet.rows[0], headings)
    if unit := units.get("time") or units.get("fixed_time"):
        options.reading.unit = unit.name
    values = CellValues(sheet, words, options)
    rows = _typed(sheet, _by_machine(layout.records, options), values, units, bool(layout.machines))
    routes, machines = _gathered(rows, _kept(sheet.rows[0], headings))
    check_case("job", list(routes))
    check_case("machine", list(machines))
    _note_whole_times(sheet.rows[0], headings, routes, options)
    outside: set[str] = set()
    for job, route in routes.items():
        with within(f"job {job!r}"):
            _settle(route)
        outside |= _with_lead_times(route)
        options.reading.operations[job] = list(route.steps)
        steps = enumerate(route.steps.values())
        options.reading.fixed_times[job] = {
            n: one.fixed_times for n, one in steps if one.fixed_times
        }
    used = (
        {name for route in routes.values() for step in route.steps.values() for name in step.times}
        if outside
        else ()
    )
    for machine in outside:
        machines[machine] = machines.get(machine, {}) | {"family_setup": {}}
        if machine not in used:
            del machines[machine]
    has_sublots = any("sublots" in route.fields for route in routes.values())
    if options.shop != "flexible" and (layout.is_flow or has_sublots):
        order = [next(iter(step.times)) for step in next(iter(routes.values())).steps.values()]
        jobs: Any = [_flow_job(job, route, order) for job, route in routes.items()]
    else:
        order = list(machines) if layout.machines else sorted(machines, key=natural)
        jobs = [_job(job, routes, values) for job in routes]
        _note_waived_setups(jobs, options)
    return Parts([Machine(machine, **machines[machine]) for machine in order], jobs, name)


def _units(header: Row, headings: Headings) -> dict[str, Unit | None]:
    """The unit of each column of times. Columns for machines have one for all."""
    pairs = list(zip(header.cells, headings.meanings(header.cells), strict=True))
    timed = (*DURATION_COLUMNS, *DATE_COLUMNS)
    units = {meaning: unit_in(heading) for heading, meaning in pairs if meaning in timed}
    others = [
        unit_in(heading) for heading, meaning in pairs if not meaning and UNIT.search(heading)
    ]
    if "time" not in units and others and all(others):
        units = {"time": others[0], "setup": others[0]} | units
    return units


def _kept(header: Row, headings: Headings) -> dict[str, int]:
    """The positions of the columns that only work lists show."""
    pairs = enumerate(zip(header.cells, headings.meanings(header.cells), strict=True))
    named = (
        (headings.kept_as(heading), at) for at, (heading, meaning) in pairs if meaning == IGNORE
    )
    return {name: at for name, at in named if name}


def _by_machine(records: list[Record], options: ReadOptions) -> list[Record]:
    """A record for each machine of a group. A row of a machine's own wins over its group's."""
    if not (groups := options.reading.groups):
        return records
    keys = [
        (cells.get("job"), cells.get("operation"), cells.get("machine")) for _, cells in records
    ]
    own, spread = {key for key in keys if key[2] not in groups}, []
    for (row, cells), key in zip(records, keys, strict=True):
        members = [name for name in groups.get(key[2] or "", ()) if (*key[:2], name) not in own]
        spread += [Record(row, cells | {"machine": name}) for name in members]
        spread += [Record(row, cells)] * (key in own)
    return spread


def _tell_repeated_steps_apart(records: list[Record]) -> None:
    """A named step that comes back on the same machine, after another step, is a new operation."""
    by_job: dict[Any, list[dict[str, str]]] = {}
    for _, cells in records:
        by_job.setdefault(cells.get("job"), []).append(cells)
    for rows in by_job.values():
        steps = [cells.get("operation", "") for cells in rows]
        if not all(steps) or any(map(_STEP_NUMBER.fullmatch, steps)):
            continue
        runs = [list(run) for _, run in groupby(rows, key=lambda cells: cells["operation"])]
        visits = [
            pair for run in runs for pair in {(c["operation"], c.get("machine")) for c in run}
        ]
        for number, run in enumerate(runs if len(set(visits)) < len(visits) else (), 1):
            for cells in run:
                cells["operation"] = str(number)


def _gathered(
    rows: Iterator[tuple[str, Row, dict[str, Any]]], kept: Mapping[str, int]
) -> tuple[dict[str, _Route], dict[str, dict[str, Any]]]:
    routes: dict[str, _Route] = {}
    machines: dict[str, dict[str, Any]] = {}
    operation_count = 0
    for place, row, cells in rows:
        with within(place):
            machine, route = cells["machine"], routes.setdefault(cells["job"], _Route())
            key = cells["operation"]
            route.returns |= key in route.steps and key != route.latest
            operation_count += key not in route.steps
            check_limit(operation_count, limits.MAX_OPERATIONS, "operations")
            check_limit(len(routes), limits.MAX_JOBS, "jobs")
            check_limit(len(machines), limits.MAX_MACHINES, "machines")
            route.latest, step = key, route.steps.setdefault(key, _Step())
            if machine in step.times:
                raise InputError("this job, operation and machine are repeated from an earlier row")
            if cells["time"] is not None:
                step.times[machine] = cells["time"]
                step.setups |= {machine: cells["setup"]} if "setup" in cells else {}
                if cells.get("fixed_time"):
                    step.fixed_times[machine] = cells["fixed_time"]
            for heading, at in kept.items():
                if row.cell(at):
                    step.notes.setdefault(note_in(heading), note_in(row.cell(at)))
            _merge(step.fields, cells, _OF_THE_STEP, "operation")
            _merge(route.fields, cells, _OF_THE_JOB, "job")
            _merge(machines.setdefault(machine, {}), cells, MACHINE_COLUMNS, "machine")
    return routes, machines


def _typed(
    sheet: Sheet,
    records: list[Record],
    values: CellValues,
    units: Mapping[str, Unit | None],
    is_wide: bool,
) -> Iterator[tuple[str, Row, dict[str, Any]]]:
    """Each record's place, its row and its values. A dash for a time is None: not eligible."""
    for row, texts in records:
        place, cells = sheet.place(row), {}
        for column in dict.fromkeys([*texts, *MAIN_COLUMNS]):
            try:
                if not (text := texts.get(column)):
                    raise InputError("is empty, but every row needs it")
                cells[column] = (
                    None
                    if column == "time" and text in DASHES
                    else values.of(column, text, units.get(column))
                )
            except InputError as error:
                heading = texts["machine"] if is_wide and column == "time" else column
                raise InputError(error.cause, f"{place}, {heading}") from None
        yield place, row, cells


def _merge(
    known: dict[str, Any], cells: dict[str, Any], columns: tuple[str, ...], owner: str
) -> None:
    """A job's or a machine's value may stand in any of its rows, but they must agree."""
    for column in columns:
        if column in cells and known.setdefault(column, cells[column]) != cells[column]:
            hint = " (for a family per operation, use operation_family)" * (column == "family")
            cause = f"{shown(cells[column])} here, but {shown(known[column])} in an earlier row"
            raise InputError(f"{cause} of this {owner}{hint}", column)


def check_case(kind: str, names: list[str]) -> None:
    if pair := look_alikes(names):
        cause = f"{pair[0]!r} and {pair[1]!r} differ only in letter case or spacing"
        raise InputError(f"{cause}; spell them alike, or rename one", kind)


def _settle(route: _Route) -> None:
    """Put the steps in order. A release is the job's, or each operation's own if they differ."""
    route.steps = {key: route.steps[key] for key in _in_order(route)}
    releases = [step.fields.pop("release", None) for step in route.steps.values()]
    given = [release for release in releases if release is not None]
    if len(set(given)) == 1 or releases[0] is not None:
        route.fields["release"] = given[0]
    for (key, step), release in zip(route.steps.items(), releases, strict=True):
        if release is not None and release > route.fields.get("release", 0):
            step.fields.setdefault("operation_release", release)
        if not step.times:
            raise InputError("no machine has a time", f"operation {shown(key)}")


def _with_lead_times(route: _Route) -> set[str]:
    """Make each lead time the next operation's lag. Gives the machines that stand for outside work.

    A row that takes no other time is dropped, unless the route begins or ends with it.
    """
    steps, lead, outside = dict[str, _Step](), exact(0), set[str]()
    for number, (key, step) in enumerate(route.steps.items(), 1):
        own, is_last = exact(step.fields.pop("lead_time", 0)), number == len(route.steps)
        is_outside = own and not any(
            [*step.times.values(), *step.setups.values(), *step.fixed_times]
        )
        if is_outside:
            outside.update(step.times)
            if steps:
                lead, own = lead + own + exact(step.fields.pop("lag", 0)), exact(0)
                if not is_last and not step.fields.keys() & {"after", "operation_release"}:
                    continue
        if lead:
            step.fields["lag"] = plain(lead + exact(step.fields.get("lag", 0)))
        steps[key], lead = step, own
    if lead:
        steps["done"] = _Step({OUTSIDE: 0}, fields={"lag": plain(lead)})
        outside.add(OUTSIDE)
    route.steps = steps
    return outside


def _common_notes(route: _Route) -> dict[str, str]:
    """Take from its steps the notes that are the job's, which one row or all may have."""
    steps = list(route.steps.values())
    common = {
        key: text
        for key, text in steps[0].notes.items()
        if all(step.notes.get(key) == text for step in steps)
        or (is_of_a_job(key) and all(step.notes.get(key, text) == text for step in steps))
    }
    for step in steps:
        step.notes = {key: text for key, text in step.notes.items() if key not in common}
    return common


def _in_order(route: _Route) -> list[str]:
    """Operations go by their numbers (10, 20 or O1, O2), and by their rows if they have names."""
    parts = {key: found for key in route.steps if (found := _STEP_NUMBER.fullmatch(key))}
    if len(parts) == len(route.steps) and len({found[1] for found in parts.values()}) == 1:
        keys = {int(found[2]): key for key, found in parts.items()}
        if len(keys) == len(parts):
            return [keys[number] for number in sorted(keys)]
    elif all(map(_DECIMAL_STEP.fullmatch, route.steps)):
        numbers = {Decimal(key.replace(",", ".")): key for key in route.steps}
        if len(numbers) == len(route.steps):
            return [numbers[number] for number in sorted(numbers)]
    elif not route.returns and not _mixed(list(route.steps), [m[1] for m in parts.values()]):
        return list(route.steps)
    raise InputError(
        f"the order of the operations {shown(list(route.steps))} is unclear; number them 1, 2, 3"
    )


def _mixed(keys: list[str], prefixes: list[str]) -> bool:
    """Whether names stand beside bare numbers, or two names differ only in letter case."""
    return "" in prefixes or len({key.casefold() for key in keys}) < len(keys)


def _in_model(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {FIELDS.get(column, column): value for column, value in fields.items()}


def _job(name: str, routes: Mapping[str, _Route], values: CellValues) -> Job:
    with within(f"job {name!r}"):
        operations, facts = [], _in_model(routes[name].fields)
        facts["notes"], keys = _common_notes(routes[name]), list(routes[name].steps)
        are_places = keys == [str(place + 1) for place in range(len(keys))]
        for key, step in routes[name].steps.items():
            given: dict[str, Any] = _in_model(step.fields) | {"notes": step.notes}
            given["name"] = given.pop("operation_name", None if are_places else key)
            if "after" in given:
                with within(f"operation {shown(key)}, after"):
                    given["after"] = _waits(given["after"], routes, values)
            operations.append(Operation(step.times, step.setups, **given))
        if "sublots" in facts:
            facts["quantity"] = facts["batches"] = facts.pop("sublots")
        return Job(name, operations, **facts)


def _waits(cell: str, routes: Mapping[str, _Route], values: CellValues) -> list[After]:
    """A cell such as `frame; axle:10+2`: jobs, each perhaps with an operation and a lag."""
    if (cell := cell.strip()) in routes:
        return [After(cell)]
    wait = _WAIT.fullmatch(cell[: 2 * limits.MAX_NAME_LENGTH])
    job = wait["job"].strip() if wait else cell
    for mark in ";" + "," * (job not in routes):
        if mark in cell:
            parts = filter(str.strip, cell.split(mark))
            return [one for part in parts for one in _waits(part, routes, values)]
    if not wait or job not in routes:
        raise unknown("job", job, routes)
    steps, step = list(routes[job].steps), (wait["step"] or "").strip()
    if step and step not in steps:
        raise unknown(f"operation of job {job!r}:", step, steps)
    lag = values.duration(wait["lag"].strip()) if wait["lag"] else 0
    return [After(job, steps.index(step) + 1 if step else None, lag)]


def _flow_job(name: str, route: _Route, order: list[str]) -> FlowJob:
    cause = "the column sublots" if "sublots" in route.fields else "the table's layout"
    reason, hint = f"{cause} makes this a flow shop", "; or pass --shop flexible"
    with within(f"job {name!r}"):
        steps = route.steps.values()
        if [list(step.times) for step in steps] != [[machine] for machine in order]:
            raise InputError(f"{reason}, where each job visits all machines in one order{hint}")
        given = {*route.fields, *(key for step in steps for key in step.fields)}
        given.update("setup" for step in steps if step.setups)
        given.update("fixed_time" for step in steps if step.fixed_times)
        if foreign := sorted(
            given & {"quantity", "batches", "setup", "fixed_time", *OPERATION_COLUMNS}
        ):
            raise InputError(f"{reason}, where {foreign[0]} has no meaning{hint}")
        times = [time for step in steps for time in step.times.values()]
        return FlowJob(name, times, notes=_common_notes(route), **_in_model(route.fields))


def _note_whole_times(
    header: Row, headings: Headings, routes: Mapping[str, _Route], options: ReadOptions
) -> None:
    """A `time` beside a quantity is for one piece, but a `duration` is often for all."""
    pairs = zip(header.cells, headings.meanings(header.cells), strict=True)
    heading = next((one for one, meaning in pairs if meaning == "time"), "")
    is_in_doubt = stem(heading).startswith("duration") and not _PER_PIECE.search(heading)
    quantities = [route.fields.get("quantity", 1) for route in routes.values()]
    if is_in_doubt and not headings.is_own(heading) and max(quantities) > 1:
        options.note(
            f"{shown(heading)} is the time for one piece, and is multiplied by the quantity, by up "
            f"to {max(quantities)}. If it is for the whole order, pass --column "
            f"{flag_for(heading, 'fixed_time')}; if not, --column {flag_for(heading, 'time')}"
        )


def _note_waived_setups(jobs: list[Job], options: ReadOptions) -> None:
    for job in jobs if options.charge_setups is None else ():
        for before, step in zip(job.operations, job.operations[1:], strict=False):
            is_bound_to_stay = len(step.times) == 1 and step.times.keys() == before.times.keys()
            if is_bound_to_stay and any(step.setups.values()):
                options.note(
                    f"job {job.name!r} stays on {next(iter(step.times))!r}, so its next setup "
                    "is waived unless other work comes between. To charge it, pass --charge-setups"
                )
                return
