"""The sheets beside a workbook's table: setups, transport, calendars, settings and a plan."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from jaxsched.formats.grid.advice import consequence
from jaxsched.formats.grid.calendar_sheets import with_breaks, with_shifts
from jaxsched.formats.grid.cell_values import flag_in, name_in
from jaxsched.formats.grid.labelled import labelled
from jaxsched.formats.grid.named import named_sheets
from jaxsched.formats.grid.records import DASHES, TOTAL
from jaxsched.formats.grid.sheets import (
    PREVIEW_ROWS,
    Row,
    Sheet,
    Sheets,
    folded,
    look_alikes,
    uncovered,
    unguarded,
    without_unit,
)
from jaxsched.formats.grid.side import Side, changed, meanings_in, needed
from jaxsched.formats.grid.table_columns import FIELDS, JOB_COLUMNS, MACHINE_COLUMNS, Headings
from jaxsched.formats.grid.units import unit_in
from jaxsched.formats.json_text import parse_json
from jaxsched.formats.options import ReadOptions, listing
from jaxsched.formats.schedule_reader import locate_schedule, tasks_in
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts
from jaxsched.model.values import within

RATES = ("transport_power", "setup_cost", "handling_cost")
RULES = ("resumable", "waive_setups", "setups_wait", "share_setups", "past_setups")
_FLAGS = (*RULES, "waiting", "whole_days")
SETTINGS = (
    *("name", "objectives", "start", "time_unit", "now", *_FLAGS),
    *("buffers", "factories", "fuzzy_maximum", "notes"),
)


class _Kind(NamedTuple):
    titles: str
    needs: str
    without: str
    """What follows if such a sheet cannot be read."""


_MATRIX = "the headings from, to and time, or a matrix with the same names along both sides"
_KINDS = {
    "settings": _Kind("settings?$", "a name and a value in each row", "no setting applies"),
    "jobs": _Kind(
        "(jobs?|(open|work|production)?orders?|duedates?)$",
        "a column job or order",
        "the jobs get no due dates or quantities from it",
    ),
    "machines": _Kind(
        "(machines?|resources?|workcent(er|re)s)$",
        "a column machine",
        "the machines get nothing from it",
    ),
    "family_setup": _Kind(".*(setup|changeover)", _MATRIX, "its setups take no time"),
    "cell_transport": _Kind("celltransport", _MATRIX, "its transport takes no time"),
    "transport": _Kind("transport|travel(time)?s?$", _MATRIX, "its transport takes no time"),
    "distance": _Kind("(travel)?distance", _MATRIX, "its distances are 0"),
    "shifts": _Kind(
        "(shifts?|(shift)?calendars?|shiftplan|(working|opening)hours)$",
        "the headings from and to",
        "the machines are open at all hours",
    ),
    "overtime": _Kind("overtime$", "the headings date, from and to", "its hours stay closed"),
    "breaks": _Kind(
        "(breaks?|maintenance|downtimes?|breakdowns?|shutdowns?|(public|bank)?holidays?)$",
        "the headings from and to, or date",
        "no machine closes for it",
    ),
    "plan": _Kind(
        "plan$",
        "job, operation, machine, start and end, and the setting now",
        "nothing counts as started",
    ),
}
"""The kinds of sheet, in the order in which they are read."""
_PROSE = re.compile("(help|readme|notes?|info|instructions?|about|cover|legend)$")


def kind_of(title: str) -> str | None:
    """What a sheet of that name would hold."""
    for kind in named_sheets():
        if folded(title) == folded(kind):
            return kind
    words = without_unit(title)
    return next((kind for kind, one in _KINDS.items() if re.match(one.titles, words)), None)


def settings_in(sheets: Mapping[str, list[Row]]) -> dict[str, str]:
    """The texts of the settings that we know, by name."""
    known = {folded(key): key for key in (*SETTINGS, *RATES)}
    rows = [row for title in sheets if kind_of(title) == "settings" for row in sheets[title]]
    pairs = [[cell for cell in row.cells if cell] for row in rows]
    return {known[folded(one[0])]: one[1] for one in pairs if one[1:] and folded(one[0]) in known}


def groups_in(sheets: Sheets, options: ReadOptions) -> dict[str, list[str]]:
    """By name, the machines of each group that a sheet of machines gives."""
    groups: dict[str, list[str]] = {}
    headings, columns = Headings(options.columns), ("machine", "group")
    for rows in (rows for title, rows in sheets.items() if kind_of(title) == "machines"):
        for index, header in enumerate(rows[:PREVIEW_ROWS]):
            if {*columns} <= {*(meanings := meanings_in(header, headings, columns, "machine"))}:
                for row in uncovered(rows[index:])[1:]:
                    machine, cell = (unguarded(row.cell(meanings.index(one))) for one in columns)
                    for group in re.split(r"\s*[,;]\s*", cell) if machine and cell else ():
                        groups.setdefault(group, []).append(machine)
                break
    return groups


def with_sheets(shop: Parts, sheets: Mapping[str, list[Row]], options: ReadOptions) -> Parts:
    """`shop` with what the other sheets add. Those that are not understood are named in a note."""
    read: list[str] = []
    readers = _READERS | {kind: sheet.added_to for kind, sheet in named_sheets().items()}
    # A plan's columns depend on what the named sheets give the shop.
    kinds = sorted([*_KINDS, *named_sheets()], key=lambda kind: kind == "plan")
    for kind, title in [(k, title) for k in kinds for title in sheets if kind_of(title) == k]:
        rows = sheets[title]
        with within(f"sheet {title!r}"):
            side = Side(title, kind, rows, shop, options)
            if rows and (added := readers.get(kind, _with_matrix)(shop, side)):
                shop, read = added, [*read, title]
    if read:
        options.reading.layout += f", with the sheets {listing(read)}"
    for title in (title for title, rows in sheets.items() if rows and title not in read):
        if not _PROSE.match(folded(title)):
            options.note(_unread(title))
    return shop


def _unread(title: str) -> str:
    kind = kind_of(title)
    if kind in named_sheets():
        needs = ", ".join(named_sheets()[kind].required)
        return f"sheet {title!r} has no effect on the schedule. It needs the headings {needs}"
    if kind:
        _, needs, without = _KINDS[kind]
        return f"sheet {title!r} is not read, so {without}. It needs {needs}"
    advice = consequence(title) or (
        "If it should have, give it the name and the headings of a sheet in the manual, such as "
        "orders, machines, shifts, breaks or setups"
    )
    return f"sheet {title!r} has no effect on the schedule. {advice}"


def _with_settings(shop: Parts, side: Side) -> Parts | None:
    values, given = side.values, settings_in({side.title: side.rows})
    readers: dict[str, Callable[[str], Any]] = {
        "objectives": lambda text: [word.strip() for word in text.split(",")],
        "start": lambda _: values.dates and values.dates.start,
        "time_unit": lambda _: side.options.unit,
        "now": values.time,
        "notes": parse_json,
        "name": unguarded,
        "buffers": lambda text: re.sub(r"[\s_]+", "-", text.lower()),
        "fuzzy_maximum": str.lower,
        **dict.fromkeys(_FLAGS, flag_in),
    }
    fields = {}
    for key, text in given.items():
        with within(key):
            fields[key] = readers.get(key, values.number)(text)
    known = ("setting", "key", *map(folded, (*SETTINGS, *RATES)))
    keys = [next(filter(None, row.cells)) for row in side.rows]
    if given and (skipped := [key for key in keys if folded(key) not in known]):
        side.options.note(
            f"sheet {side.title!r}: {listing(skipped)} has no effect. The settings are "
            f"{', '.join((*SETTINGS, *RATES))}"
        )
    fields.pop("whole_days", None)  # It has been applied in reading.
    rates = replace(shop.rates, **{key: fields.pop(key) for key in RATES if key in fields})
    return replace(shop, rates=rates, **fields) if given else None


def _details(side: Side, key: str, columns: Sequence[str]) -> dict[str, dict[str, Any]] | None:
    """By job or machine, the fields that its row gives."""
    if (entries := side.entries([key], [key, *columns], key)) is None:
        return None
    details: dict[str, dict[str, Any]] = {}
    for place, cells in entries:
        labels = [cells.get(key, ""), *side.notes.get(place, {}).values()]
        if key == "job" and not labels[0] and any(TOTAL.fullmatch(one) for one in labels[1:]):
            continue
        with within(place):
            name = name_in(needed(cells, key))
            if name in details:
                raise InputError(f"{name!r} is repeated from an earlier row")
            found = side.read(cells, [column for column in columns if column != "group"])
        details[name] = {FIELDS.get(column, column): value for column, value in found.items()}
        if key == "job" and place in side.notes:
            details[name]["notes"] = side.notes[place]
    return details


def _with_jobs(shop: Parts, side: Side) -> Parts | None:
    foreign = ("quantity", "batches") if shop.shop == "flow" else ("sublots",)
    details = _details(side, "job", [column for column in JOB_COLUMNS if column not in foreign])
    if details is None:
        return None
    names = [job.name for job in shop.jobs]
    if extra := sorted(name for name in details.keys() - names if not TOTAL.fullmatch(name)):
        pair = look_alikes([*names, *extra])
        hint = f". {pair[1]!r} is not {pair[0]!r}, whose row is then missing" if pair else ""
        side.options.note(
            f"sheet {side.title!r}: {listing(extra)} have no operations, and are not planned{hint}"
        )
    for job in (job for job in shop.jobs if "notes" in details.get(job.name, {})):
        own = details[job.name]["notes"]
        details[job.name]["notes"] = own | {k: v for k, v in job.notes.items() if k not in own}
    return replace(shop, jobs=changed(shop.jobs, details, "job"))


def _with_machines(shop: Parts, side: Side) -> Parts | None:
    if (details := _details(side, "machine", (*MACHINE_COLUMNS, "group"))) is None:
        return None
    machines: dict[str, Any] = {machine.name: machine for machine in shop.machines}
    # Outside work has a table of setups of its own by now, and needs no row.
    lacking = [
        name for name, m in machines.items() if name not in details and m.family_setup is None
    ]
    if lacking and (details.keys() - machines or side.options.reading.groups):
        side.options.note(
            f"sheet {side.title!r} has no machine or group {listing(sorted(lacking))}. Each is "
            "planned as one more machine"
        )
    if shop.shop != "flow":
        shop = replace(
            shop, machines=[machines.get(name, name) for name in {**details, **machines}]
        )
    return replace(shop, machines=changed(shop.machines, details, "machine"))


def _pairs(side: Side) -> Iterator[tuple[str, dict[str, str]]]:
    """The entries of a matrix, which may stand as one or as rows of from, to and a value."""
    columns = ["from", "to", "value", *["machine"] * (side.kind == "family_setup")]
    if (entries := side.entries(columns[:3], columns)) is not None:
        side.note_blanks(entries, "machine", "every machine without rows of its own")
        side.units["value"] = side.units["value"] or unit_in(side.title)
        yield from entries
        return
    across, down, rows = labelled(side.rows)
    above = [row for row in side.rows if rows and row.number < rows[0].number]
    titles = [next(filter(None, row.cells)) for row in above]
    units = map(unit_in, [*(title for title in titles if title not in across), side.title])
    side.units["value"] = next(filter(None, units), None)
    for source, row in zip(down if set(across) & set(down) else (), rows, strict=False):
        for target, cell in zip(across, row.cells, strict=True):
            if cell not in ("", *DASHES):
                yield f"row {row.number}", {"from": source, "to": target, "value": cell}


def _with_matrix(shop: Parts, side: Side) -> Parts | None:
    names = [machine.name for machine in shop.machines]
    is_setups, tables = side.kind == "family_setup", dict[str | None, dict[str, Any]]()
    titled = next(
        (
            name
            for name in (*names, *side.options.reading.groups)
            if re.search(rf"\b{re.escape(name)}\b", side.title)
        ),
        None,
    )
    for place, cells in _pairs(side):
        with within(place):
            cell = cells.get("machine", titled) if is_setups else None
            is_shared = not cell or (cell.lower() == "all" and cell not in names)
            for machine in [None] if is_shared else side.machines_in(shop, cell):
                table = tables.setdefault(machine, {})
                if cells.keys() - {"machine"}:
                    source, target = (name_in(needed(cells, end)) for end in ("from", "to"))
                    unit = None if side.kind == "distance" else side.units["value"]
                    value = side.values.duration(needed(cells, "value"), unit)
                    table.setdefault(source, {})[target] = value
    if not tables:
        return None
    keys = {k for table in tables.values() for source, row in table.items() for k in (source, *row)}
    if is_setups and keys:
        shop = shop if shop.families else _with_families(shop, keys)
        _note_families(shop, keys, side)
    is_by_cell = side.kind == "transport" and keys & set(shop.cells) and not keys & set(names)
    shared: Any = (
        {"cell_transport" if is_by_cell else side.kind: tables.pop(None)} if None in tables else {}
    )
    changes = {str(name): {"family_setup": table} for name, table in tables.items()}
    return replace(shop, machines=changed(shop.machines, changes, "machine"), **shared)


def _with_families(shop: Parts, names: set[str]) -> Parts:
    """Without families, setups go by the jobs' names, or by a column such as the material."""
    own = {job.name: job.name for job in shop.jobs}
    if not names & own.keys():
        keys = dict.fromkeys(key for job in shop.jobs for key in job.notes)
        columns = [{j.name: j.notes[key] for j in shop.jobs if key in j.notes} for key in keys]
        own = max(columns, key=lambda column: len(names & {*column.values()}), default={})
    families = {job: {"family": one} for job, one in own.items()} if names & {*own.values()} else {}
    return replace(shop, jobs=changed(shop.jobs, families, "job"))


def _note_families(shop: Parts, names: set[str], side: Side) -> None:
    lacking = [family for family in shop.families if family not in names]
    if len(lacking) == len(shop.families):
        side.options.note(
            f"sheet {side.title!r} names no family of these jobs, so no setup applies"
        )
    elif lacking and (unused := sorted(names - {*shop.families})):
        side.options.note(
            f"sheet {side.title!r} has {listing(unused, 5)}, which no job is, but not "
            f"{listing(lacking, 5)}. So those have no setup. Is one misspelt?"
        )


def _with_plan(shop: Parts, side: Side) -> Parts | None:
    start = locate_schedule(side.rows[:PREVIEW_ROWS])
    if shop.now is None or not start:
        return None
    side.options.reading.plan = tasks_in(shop, Sheet(side.rows[start.row :]), side.options, True)
    return shop


_READERS: dict[str, Callable[[Parts, Side], Parts | None]] = {
    "settings": _with_settings,
    "jobs": _with_jobs,
    "machines": _with_machines,
    "shifts": with_shifts,
    "overtime": with_shifts,
    "breaks": with_breaks,
    "plan": _with_plan,
}
