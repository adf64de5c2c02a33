"""Headings that take several rows, with merged cells or units, as one row."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from jaxsched.formats.grid.sheets import (
    TIME_UNIT,
    UNIT,
    Locate,
    Row,
    Sheet,
    Start,
    padded,
    uncovered,
)
from jaxsched.formats.grid.table_columns import JOB_COLUMNS, STEP, Headings, likely, route_field
from jaxsched.formats.numerals import counts_up, is_numeral

_UNITS = re.compile(
    rf"{UNIT.pattern}|(in )?(?P<bare>({TIME_UNIT.pattern}|std|pcs|pieces|kg|kw)\.?(/\w+)?)"
    r"|units?:?|:?[-–—=]+:?",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"Unnamed: \d+(_level_\d+)?")
"""What pandas calls an empty heading."""
_MOST_TITLE_ROWS = 20
_MOST_HEADING_ROWS = 4


def with_one_heading(sheet: Sheet, headings: Headings) -> Sheet:
    """`sheet`, with its first row and those that continue the headings as one."""
    header, height, grouped = sheet.rows[0], 1, set[int]()
    for row in sheet.rows[1:_MOST_HEADING_ROWS]:
        if not (cells := _joined(header, row, headings)):
            break
        grouped.update(_groups(*_aligned(header, row)))
        header, height = Row(header.number, cells), height + 1
    rows = [Row(header.number, _numbered(header.cells, headings)), *sheet.rows[height:]]
    return Sheet(uncovered(rows), sheet.separator, grouped)


def over_heading_rows(locate: Locate, headings: Headings) -> Locate:
    """`locate`, which then finds the top row of headings that take several."""

    def locate_top(rows: Sequence[Row]) -> Start | None:
        for top in range(min(len(rows) - 1, _MOST_TITLE_ROWS)):
            if _joined(rows[top], rows[top + 1], headings):
                start = locate([*rows[:top], *with_one_heading(Sheet(rows[top:]), headings).rows])
                if start and start.row == top:
                    return start
        return locate(rows)

    return locate_top


def _aligned(*rows: Row) -> list[list[str]]:
    return [
        ["" if _UNNAMED.fullmatch(cell) else cell for cell in row.cells] for row in padded(rows)
    ]


def _joined(above: Row, below: Row, headings: Headings) -> list[str] | None:
    """One heading for each column, or None if `below` is data or needs nothing from `above`."""
    upper, lower = _aligned(above, below)
    is_title = not any(upper[1:]) or upper[0].startswith("#")
    if is_title or upper == lower:
        return None
    groups = _groups(upper, lower)
    has_units = any(len(cell) > 1 and TIME_UNIT.fullmatch(cell.strip("()[]")) for cell in lower)
    cells = []
    for at, (top, cell) in enumerate(zip(upper, lower, strict=True)):
        if at in groups:
            cells.append(cell)
        elif (heading := _continued(top, cell, headings)) is not None:
            cells.append(heading)
        elif (
            not lower[0]
            and top
            and not is_numeral(cell)
            and (has_units or (groups and headings.meaning(top)))
        ):
            # The rest of the row shows that this word is no data, so it is a unit.
            cells.append(f"{top} ({cell})")
        else:
            return None
    meanings = Counter(map(headings.meaning, lower))
    if all(meanings[column] == 1 for column in ("job", "machine", "time")):
        return None
    if any(headings.meaning(lower[at]) == "job" for at in groups):
        return None
    pairs = [(group, lower[at]) for at, group in groups.items()]
    for at, heading in zip(groups, _in_groups(pairs, headings), strict=True):
        cells[at] = heading
    if not cells[0] and any(_is_of("job", group, headings) for group in groups.values()):
        cells[0] = "machine"
    return cells


def _groups(upper: list[str], lower: list[str]) -> dict[int, str]:
    """By column, the heading that spans it and others: a merged cell, or one that is repeated."""
    owners: list[str] = []
    for top, cell in zip(upper, lower, strict=True):
        owners.append(top or (owners[-1] if owners and cell else ""))
    groups: dict[int, str] = {}
    has_side = bool(upper[0]) and not lower[0]
    for group, run in groupby(range(len(owners)), key=owners.__getitem__):
        columns = list(run)
        cells = [lower[at] for at in columns]
        numbers = [cell for cell in cells if is_numeral(cell)]
        are_codes = has_side and all(map(str.isdigit, numbers)) and len(set(cells)) == len(cells)
        is_heading = (
            all(map(route_field, cells)) if is_numeral(group) else are_codes or counts_up(numbers)
        )
        are_names = all(cells) and not all(map(_UNITS.fullmatch, cells))
        if group and are_names and is_heading and (len(set(cells)) > 1 or STEP.fullmatch(group)):
            groups |= dict.fromkeys(columns, group)
    # A stage may have one machine, but not every stage.
    return groups if len(set(groups.values())) < len(groups) else {}


def _continued(top: str, cell: str, headings: Headings) -> str | None:
    """The heading of a column with a `cell` under its `top`, unless that cell is data."""
    if cell in ("", top):
        return None if is_numeral(cell) else top
    if unit := _UNITS.fullmatch(cell):
        name = (unit[1] or unit["bare"] or "").strip(" -–—")
        return f"{top} ({name})" if top and name else top
    heading = f"{top} {cell}".strip()
    is_known = headings.meaning(heading) or (not top and likely(cell[:100]))
    return heading if is_known and cell[0].isalpha() else None


def _is_of(column: str, heading: str, headings: Headings) -> bool:
    return (headings.meaning(heading) or next(iter(likely(heading)), None)) == column


def _in_groups(pairs: list[tuple[str, str]], headings: Headings) -> list[str]:
    """For each group's heading and a cell under it, the heading that one row would have."""
    fields = {route_field(heading) for pair in pairs for heading in pair}
    counts = Counter(cell for _, cell in pairs)
    has_steps = len({group for group, _ in pairs if STEP.fullmatch(group)}) > 1

    def heading(group: str, cell: str) -> str:
        is_repeated = counts[cell] > 1
        if headings.meaning(cell) in JOB_COLUMNS and not is_repeated:
            return cell
        if {"machine", "time"} <= fields and (route_field(cell) or route_field(group)):
            field, other = (cell, group) if route_field(cell) else (group, cell)
            return _with_unit(field, other)
        if route_field(cell) and is_repeated:
            return _with_unit(group, cell) if route_field(cell) == "time" else f"{cell} {group}"
        for column, letter in (("job", "J"), ("operation", "O")):
            if is_numeral(cell) and not has_steps and _is_of(column, group, headings):
                return letter + cell
        is_qualified = is_repeated or route_field(group) == "setup" or has_steps
        if is_qualified and route_field(group) != "time":
            return _with_unit(f"{UNIT.sub('', group).strip()} {cell}", group)
        return _with_unit(cell, group)

    return [heading(*pair) for pair in pairs]


def _with_unit(heading: str, other: str) -> str:
    unit = UNIT.search(other)
    return f"{heading} {unit[0]}" if unit and not UNIT.search(heading) else heading


def _numbered(cells: list[str], headings: Headings) -> list[str]:
    """`machine, time, machine, time` is a route. pandas marks the repeats as in `time.1`."""
    plain = [re.sub(r"\.\d+$", "", cell) for cell in cells]
    fields = [
        None if headings.is_own(a) else route_field(b) for a, b in zip(cells, plain, strict=True)
    ]
    repeats = Counter(cell for cell, field in zip(plain, fields, strict=True) if field == "machine")
    if not fields.count("time") == fields.count("machine") == max(repeats.values(), default=0) > 1:
        return cells
    seen: Counter[str] = Counter()
    numbered = list(cells)
    for at, field in enumerate(fields):
        if field and fields.count(field) > 1:
            seen[field] += 1
            numbered[at] = _with_unit(f"{field} {seen[field]}", plain[at])
    return numbered
