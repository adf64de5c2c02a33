"""The sheets beside a workbook's table: setups, transport, calendars, settings and a plan."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from jaxsched.formats.grid import shift_sheet
from jaxsched.formats.grid.cell_values import CellValues, name_in
from jaxsched.formats.grid.labelled import labelled
from jaxsched.formats.grid.named import named_sheets
from jaxsched.formats.grid.records import DASHES
from jaxsched.formats.grid.sheets import PREVIEW_ROWS, Row, Sheet, folded, unguarded
from jaxsched.formats.grid.side import Side, changed, machines_in, needed
from jaxsched.formats.grid.table_columns import (
    FIELDS,
    JOB_COLUMNS,
    MACHINE_COLUMNS,
    Headings,
    stem,
)
from jaxsched.formats.json_text import parse_json
from jaxsched.formats.options import ReadOptions, listing
from jaxsched.formats.schedule_reader import locate_schedule, tasks_in
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts
from jaxsched.model.values import within

RATES = ("transport_power", "setup_cost", "handling_cost")
SETTINGS = ("name", "objectives", "start", "time_unit", "now", "resumable", "waive_setups", "notes")
_TITLES = {
    "settings": "settings?$",
    "jobs": "(jobs?|orders?|duedates?)$",
    "machines": "(machines?|resources?)$",
    "family_setup": ".*(setup|changeover)",
    "cell_transport": "celltransport",
    "transport": "transport|travel(time)?s?$",
    "distance": "(travel)?distance",
    "breaks": "(breaks?|maintenance|downtimes?|holidays?)$",
    "shifts": "(shifts?|calendars?)$",
    "plan": "plan$",
}
"""The kinds of sheet, in the order in which they are read."""
_WORDS = {
    "machine": "machines?|resource",
    "from": "from.*|start|begin|before|previous|open",
    "to": "to|to(job|family|machine|cell|date|time)|end|until|finish|after|next|close",
    "value": "value|time|duration|distance|(setup|changeover|transport|travel)(time)?",
    "days": "days?|weekdays?",
    "period": "period",
}


def kind_of(title: str) -> str | None:
    """What a sheet of that name would hold."""
    for kind in named_sheets():
        if folded(title) == folded(kind):
            return kind
    return next((kind for kind, words in _TITLES.items() if re.match(words, folded(title))), None)


def settings_in(sheets: Mapping[str, list[Row]]) -> dict[str, str]:
    """The texts of the settings that we know, by name."""
    known = {folded(key): key for key in (*SETTINGS, *RATES)}
    rows = [row for title in sheets if kind_of(title) == "settings" for row in sheets[title]]
    pairs = [[cell for cell in row.cells if cell] for row in rows]
    return {known[folded(one[0])]: one[1] for one in pairs if one[1:] and folded(one[0]) in known}


def with_sheets(shop: Parts, sheets: Mapping[str, list[Row]], options: ReadOptions) -> Parts:
    """`shop` with what the other sheets add. Those that are not understood are named in a note."""
    read: list[str] = []
    readers = _READERS | {kind: sheet.added_to for kind, sheet in named_sheets().items()}
    # A plan's columns depend on what the named sheets give the shop.
    kinds = sorted([*_TITLES, *named_sheets()], key=lambda kind: kind == "plan")
    for kind, title in [(k, title) for k in kinds for title in sheets if kind_of(title) == k]:
        rows = sheets[title]
        words = (cell for row in rows for cell in row.cells)
        with within(f"sheet {title!r}"):
            side = Side(title, kind, rows, CellValues(Sheet(rows), words, options), options)
            if rows and (added := readers.get(kind, _with_matrix)(shop, side)):
                shop, read = added, [*read, title]
    if read:
        options.reading.layout += f", with the sheets {listing(read)}"
    if unread := [title for title, rows in sheets.items() if rows and title not in read]:
        options.note(
            f"these sheets are not read: {listing(unread)}. The manual lists the names and columns "
            "of those that would be"
        )
    return shop


def _meaning(heading: str) -> str | None:
    words = stem(heading)
    return next((column for column in _WORDS if re.fullmatch(_WORDS[column], words)), None)


def _with_settings(shop: Parts, side: Side) -> Parts | None:
    values, given = side.values, settings_in({side.title: side.rows})
    readers: dict[str, Callable[[str], Any]] = {
        "objectives": lambda text: [word.strip() for word in text.split(",")],
        "start": lambda _: values.dates and values.dates.start,
        "time_unit": lambda _: side.options.time_unit,
        "now": values.time,
        "notes": parse_json,
        "name": unguarded,
        **dict.fromkeys(("resumable", "waive_setups"), values.flag),
    }
    fields = {}
    for key, text in given.items():
        with within(key):
            fields[key] = readers.get(key, values.number)(text)
    known = ("setting", "key", *map(folded, (*SETTINGS, *RATES)))
    keys = [next(filter(None, row.cells)) for row in side.rows]
    if given and (skipped := [key for key in keys if folded(key) not in known]):
        side.options.note(f"sheet {side.title!r}: not read: {listing(skipped)}")
    rates = replace(shop.rates, **{key: fields.pop(key) for key in RATES if key in fields})
    return replace(shop, rates=rates, **fields) if given else None


def _details(side: Side, key: str, columns: Sequence[str]) -> dict[str, dict[str, Any]] | None:
    """By job or machine, the fields that its row gives."""
    headings = Headings(side.options.columns)
    meanings = {
        cell: meaning
        for row in side.rows[:PREVIEW_ROWS]
        for cell, usual in zip(row.cells, headings.meanings(row.cells), strict=True)
        if (meaning := key if folded(cell) == "name" else usual) in (key, *columns)
    }
    if (entries := side.entries([key], meanings.get)) is None:
        return None
    for row in side.rows[:PREVIEW_ROWS]:
        found = {meanings[cell]: at for at, cell in enumerate(row.cells) if cell in meanings}
        headings.note_doubts(row, found, side.options)
    details: dict[str, dict[str, Any]] = {}
    for place, cells in entries:
        with within(place):
            name = name_in(needed(cells, key))
            if name in details:
                raise InputError(f"{name!r} is repeated from an earlier row")
            details[name] = {}
        for column in cells.keys() - {key}:
            with within(f"{place}, {column}"):
                details[name][FIELDS.get(column, column)] = side.values.of(column, cells[column])
    return details


def _with_jobs(shop: Parts, side: Side) -> Parts | None:
    foreign = ("quantity", "batches") if shop.shop == "flow" else ("sublots",)
    details = _details(side, "job", [column for column in JOB_COLUMNS if column not in foreign])
    if details is None:
        return None
    if extra := details.keys() - {job.name for job in shop.jobs}:
        side.options.note(f"sheet {side.title!r}: {listing(sorted(extra))} have no operations")
    return replace(shop, jobs=changed(shop.jobs, details, "job"))


def _with_machines(shop: Parts, side: Side) -> Parts | None:
    if (details := _details(side, "machine", MACHINE_COLUMNS)) is None:
        return None
    machines: dict[str, Any] = {machine.name: machine for machine in shop.machines}
    if details.keys() - machines and (lacking := sorted(machines.keys() - details)):
        side.options.note(f"sheet {side.title!r} has no row for {listing(lacking)}")
    if shop.shop != "flow":
        shop = replace(
            shop, machines=[machines.get(name, name) for name in {**details, **machines}]
        )
    return replace(shop, machines=changed(shop.machines, details, "machine"))


def _pairs(side: Side) -> Iterator[tuple[str, dict[str, str]]]:
    """The entries of a matrix, which may stand as one or as rows of from, to and a value."""
    if (entries := side.entries(["from", "to", "value"], _meaning)) is not None:
        yield from entries
        return
    across, down, rows = labelled(side.rows)
    for source, row in zip(down if set(across) & set(down) else (), rows, strict=False):
        for target, cell in zip(across, row.cells, strict=True):
            if cell not in ("", *DASHES):
                yield f"row {row.number}", {"from": source, "to": target, "value": cell}


def _with_matrix(shop: Parts, side: Side) -> Parts | None:
    names = [machine.name for machine in shop.machines]
    is_setups, tables = side.kind == "family_setup", dict[str | None, dict[str, Any]]()
    titled = next(
        (name for name in names if re.search(rf"\b{re.escape(name)}\b", side.title)), None
    )
    for place, cells in _pairs(side):
        with within(place):
            cell = cells.get("machine", titled) if is_setups else None
            for machine in machines_in(shop, cell) if cell else [None]:
                table = tables.setdefault(machine, {})
                if cells.keys() - {"machine"}:
                    source, target = (name_in(needed(cells, end)) for end in ("from", "to"))
                    value = side.values.duration(needed(cells, "value"))
                    table.setdefault(source, {})[target] = value
    if not tables:
        return None
    keys = {k for table in tables.values() for source, row in table.items() for k in (source, *row)}
    if is_setups and not shop.families and keys & {job.name for job in shop.jobs}:
        own = {job.name: {"family": job.name} for job in shop.jobs}
        shop = replace(shop, jobs=changed(shop.jobs, own, "job"))
    if is_setups and keys and not keys & set(shop.families):
        side.options.note(
            f"sheet {side.title!r} names no family of these jobs, so no setup applies"
        )
    is_by_cell = side.kind == "transport" and keys & set(shop.cells) and not keys & set(names)
    shared: Any = (
        {"cell_transport" if is_by_cell else side.kind: tables.pop(None)} if None in tables else {}
    )
    changes = {str(name): {"family_setup": table} for name, table in tables.items()}
    return replace(shop, machines=changed(shop.machines, changes, "machine"), **shared)


def _with_breaks(shop: Parts, side: Side) -> Parts | None:
    if (entries := side.entries(["from", "to"], _meaning)) is None:
        return None
    changes = {machine.name: {"breaks": list(machine.breaks)} for machine in shop.machines}
    for place, cells in entries:
        with within(place):
            begin, end = (side.values.time(needed(cells, key)) for key in ("from", "to"))
            if end < begin or (end == begin and side.values.dates and end):
                raise InputError("must end after it begins; a date alone means its 00:00")
            for name in machines_in(shop, cells.get("machine")):
                changes[name]["breaks"].append((begin, end))
    return replace(shop, machines=changed(shop.machines, changes, "machine"))


def _with_shifts(shop: Parts, side: Side) -> Parts | None:
    if (entries := side.entries(["from", "to"], _meaning)) is None:
        return None
    is_weekly = any("days" in cells for _, cells in entries)
    changes: dict[str, Any] = {}
    for place, cells in entries:
        with within(place):
            ends = needed(cells, "from"), needed(cells, "to")
            period, hours = shift_sheet.shifts_of(ends, cells, is_weekly, side.values)
            for name in machines_in(shop, cells.get("machine")):
                shifts = changes.setdefault(name, {"shifts": {"period": period, "open": []}})
                if shifts["shifts"]["period"] != period:
                    raise InputError(f"all shifts of {name!r} need the same period")
                shifts["shifts"]["open"] += hours
    return replace(shop, machines=changed(shop.machines, changes, "machine"))


def _with_plan(shop: Parts, side: Side) -> Parts | None:
    start = locate_schedule(side.rows[:PREVIEW_ROWS])
    if shop.now is None or not start:
        return None
    return replace(shop, plan=tasks_in(shop, Sheet(side.rows[start.row :]), side.options, True))


_READERS: dict[str, Callable[[Parts, Side], Parts | None]] = {
    "settings": _with_settings,
    "jobs": _with_jobs,
    "machines": _with_machines,
    "breaks": _with_breaks,
    "shifts": _with_shifts,
    "plan": _with_plan,
}
