"""Makes a shop of a table's records, whichever layout they came from."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from jaxsched.formats.grid.cell_values import CellValues
from jaxsched.formats.grid.heading_rows import with_one_heading
from jaxsched.formats.grid.records import DASHES, Record
from jaxsched.formats.grid.sheets import Sheet
from jaxsched.formats.grid.table_columns import (
    FIELDS,
    JOB_COLUMNS,
    MACHINE_COLUMNS,
    MAIN_COLUMNS,
    OPERATION_COLUMNS,
    TEXT_COLUMNS,
    Headings,
)
from jaxsched.formats.grid.table_layouts import layout_of
from jaxsched.formats.numbered import natural
from jaxsched.formats.options import ReadOptions
from jaxsched.model import limits
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import After, FlowJob, Job, Machine, Operation
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Parts
from jaxsched.model.values import shown, within

_STEP_NUMBER = re.compile(r"(.*?)(?<![0-9])([0-9]{1,15})(?:[.,]0)?", re.DOTALL)
_WAIT = re.compile(r"(?P<job>.*?)(?::(?P<step>[^:+]+))?(?:\+(?P<lag>[^+]+))?", re.DOTALL)
_OF_THE_JOB = tuple(column for column in JOB_COLUMNS if column != "release")


@dataclass
class _Step:
    times: dict[str, Number] = field(default_factory=dict)
    setups: dict[str, Number] = field(default_factory=dict)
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
    sheet = with_one_heading(sheet, Headings(options.columns))
    layout = layout_of(sheet, options)
    options.reading.layout, options.reading.is_table = layout.description, True
    _tell_repeated_steps_apart(layout.records)
    words = (t for _, cells in layout.records for c, t in cells.items() if c not in TEXT_COLUMNS)
    values = CellValues(sheet, words, options)
    routes, machines = _gathered(sheet, layout.records, values)
    _check_case("job", list(routes))
    _check_case("machine", list(machines))
    for job, route in routes.items():
        with within(f"job {job!r}"):
            _settle(route)
        options.reading.operations[job] = list(route.steps)
    has_sublots = any("sublots" in route.fields for route in routes.values())
    if options.shop != "flexible" and (layout.is_flow or has_sublots):
        order = [next(iter(step.times)) for step in next(iter(routes.values())).steps.values()]
        jobs: Any = [_flow_job(job, route, order) for job, route in routes.items()]
    else:
        order = list(machines) if layout.machines else sorted(machines, key=natural)
        jobs = [_job(job, routes, values) for job in routes]
        _note_waived_setups(jobs, options)
    return Parts([Machine(machine, **machines[machine]) for machine in order], jobs, name)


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
    sheet: Sheet, records: list[Record], values: CellValues
) -> tuple[dict[str, _Route], dict[str, dict[str, Any]]]:
    routes: dict[str, _Route] = {}
    machines: dict[str, dict[str, Any]] = {}
    operation_count = 0
    for place, cells in _typed(sheet, records, values):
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
            _merge(step.fields, cells, (*OPERATION_COLUMNS, "release"), "operation")
            _merge(route.fields, cells, _OF_THE_JOB, "job")
            _merge(machines.setdefault(machine, {}), cells, MACHINE_COLUMNS, "machine")
    return routes, machines


def _typed(
    sheet: Sheet, records: list[Record], values: CellValues
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each record's place and its values. A dash for a time is None: not eligible."""
    for row, texts in records:
        place, cells = sheet.place(row), {}
        for column in dict.fromkeys([*texts, *MAIN_COLUMNS]):
            try:
                if not (text := texts.get(column)):
                    raise InputError(
                        "is empty, but every row needs it (unmerge and fill such cells)"
                    )
                cells[column] = (
                    None if column == "time" and text in DASHES else values.of(column, text)
                )
            except InputError as error:
                raise InputError(error.cause, f"{place}, {column}") from None
        yield place, cells


def _merge(
    known: dict[str, Any], cells: dict[str, Any], columns: tuple[str, ...], owner: str
) -> None:
    """A job's or a machine's value may stand in any of its rows, but they must agree."""
    for column in columns:
        if column in cells and known.setdefault(column, cells[column]) != cells[column]:
            hint = " (for a family per operation, use operation_family)" * (column == "family")
            cause = f"{shown(cells[column])} here, but {shown(known[column])} in an earlier row"
            raise InputError(f"{cause} of this {owner}{hint}", column)


def _check_case(kind: str, names: list[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        loose = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        if seen.setdefault(loose, name) != name:
            cause = f"{seen[loose]!r} and {name!r} differ only in letter case or spacing"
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


def _in_order(route: _Route) -> list[str]:
    """Operations go by their numbers (10, 20 or O1, O2), and by their rows if they have names."""
    parts = {key: found for key in route.steps if (found := _STEP_NUMBER.fullmatch(key))}
    if len(parts) == len(route.steps) and len({found[1] for found in parts.values()}) == 1:
        keys = {int(found[2]): key for key, found in parts.items()}
        if len(keys) == len(parts):
            return [keys[number] for number in sorted(keys)]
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
        for key, step in routes[name].steps.items():
            given = _in_model(step.fields)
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
        if foreign := sorted(given & {"quantity", "batches", "setup", *OPERATION_COLUMNS}):
            raise InputError(f"{reason}, where {foreign[0]} has no meaning{hint}")
        times = [time for step in steps for time in step.times.values()]
        return FlowJob(name, times, **_in_model(route.fields))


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
