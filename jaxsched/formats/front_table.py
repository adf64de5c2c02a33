"""Fronts from elsewhere, read from a table with a row for each point."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from jaxsched.formats.grid.sheets import Row, Sheet, Start, folded, padded, text_sheet
from jaxsched.formats.grid.workbook import is_workbook, read_workbook
from jaxsched.formats.numerals import is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.text import code_page_error, decode
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.front import Front
from jaxsched.model.values import file_path, within

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".md", ".xlsx")
_KEYS = {
    **dict.fromkeys(("instance", "problem"), "instance"),
    **dict.fromkeys(("label", "algorithm", "method", "source"), "label"),
    **dict.fromkeys(("run", "seed"), "run"),
}
# A paper's empty cell, or the rule under a Markdown table's headings.
_BLANK = re.compile(r"[-–—:]*")


def load_fronts(
    path: str | os.PathLike[str],
    *,
    objectives: Sequence[str] = (),
    label: str | None = None,
    instance: str | None = None,
    decimal: str | None = None,
) -> list[Front]:
    """The fronts in a CSV file, a workbook's first sheet, or a table pasted as text.

    A row is a point, under headings that name the objectives. The columns `instance`, `algorithm`
    and `run` tell fronts apart, and an empty cell there repeats the one above. Without headings,
    an empty line begins another run.

    `objectives` names the columns of numbers in place of their headings. `label` and `instance`
    choose rows by such a column, or stand in for one that is missing.

    >>> _ = open("paper.csv", "w").write("makespan,total_workload\\n11,32\\n12,30\\n")
    >>> jaxsched.report.load_fronts("paper.csv")
    [<Front 'paper' (not checked): 2 points>]
    """
    file = Path(file_path(path))
    try:
        sheet = _sheet(file)
        headings, points = _points(sheet, ReadOptions(decimal=decimal))
        fronts = []
        for (name, title, run), values in points.items():
            names = title or label or file.stem, name or instance or "", run
            fronts.append(Front(values, objectives or headings, *names))
        if label is not None:
            known = dict.fromkeys(front.label for front in fronts)
            if not (fronts := [front for front in fronts if front.label == label]):
                raise unknown("label", label, known)
        if instance is not None:
            known = dict.fromkeys(front.instance for front in fronts)
            if not (fronts := [front for front in fronts if front.solves(instance)]):
                raise InputError(f"has no front of {instance!r}, only of {', '.join(known)}")
        return fronts
    except InputError as error:
        raise error.in_file(file) from None


def _sheet(file: Path) -> Sheet:
    try:
        data = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if is_workbook(data):
        sheet: Sheet | None = Sheet(next(iter(read_workbook(data).values()), []))
    else:
        text = decode(data)
        if undecoded := code_page_error(text):
            raise InputError("is not UTF-8; save it so", undecoded.place)
        sheet = text_sheet(re.sub(r"(?m)^#.*", "", text), _locate)
    if not sheet or not sheet.rows:
        raise InputError("holds no table of numbers")
    return sheet


def _locate(rows: Sequence[Row]) -> Start | None:
    """The best separator gives the most numbers, and leaves no other in a cell."""
    cells = [cell for row in rows for cell in row.cells]
    numbers, unsplit = sum(map(is_numeral, cells)), sum(";" in cell for cell in cells)
    return Start(numbers - unsplit, 0) if numbers else None


def _points(
    sheet: Sheet, options: ReadOptions
) -> tuple[list[str], dict[tuple[str, ...], list[list[float]]]]:
    """The objectives' headings, and the points by instance, label and run."""
    rows = padded(sheet.rows)
    headings = [] if any(map(is_numeral, rows[0].cells)) else rows.pop(0).cells
    keys: dict[str, int] = {}
    for column, heading in enumerate(headings):
        if folded(heading) in _KEYS:
            keys.setdefault(_KEYS[folded(heading)], column)
    columns = [
        column
        for column, cells in enumerate(zip(*(row.cells for row in rows), strict=True))
        if any(map(is_numeral, cells)) and not (headings and folded(headings[column]) in _KEYS)
    ]
    if not columns:
        raise InputError("has no column of objective values")
    # Text under another heading may tell fronts apart, which must not be merged in silence.
    for column, cells in enumerate(zip(*(row.cells for row in rows), strict=True)):
        heading = headings[column] if headings else ""
        is_known = column in columns or folded(heading) in (*_KEYS, "note", "notes")
        if not is_known and not all(map(_BLANK.fullmatch, cells)):
            cause = "holds text; head it instance, algorithm, run or notes"
            raise InputError(cause, f"column {heading or column + 1}")
    numerals = sheet.numerals((row.cells[c] for row in rows for c in columns), options)
    points: dict[tuple[str, ...], list[list[float]]] = {}
    current = {"instance": "", "label": "", "run": ""}
    has_runs = not headings and rows[-1].number - rows[0].number >= len(rows)
    for place, row in enumerate(rows):
        for key, column in keys.items():
            if not _BLANK.fullmatch(row.cells[column]):
                current[key] = row.cells[column]
        if has_runs and (not place or row.number > rows[place - 1].number + 1):
            current["run"] = str(len(points) + 1)
        words = [row.cells[column] for column in columns]
        if not all(map(_BLANK.fullmatch, words)):
            with within(sheet.place(row)):
                point = [numerals.read(word, float) for word in words]
            points.setdefault(tuple(current.values()), []).append(point)
    return [headings[c] or f"column {c + 1}" for c in columns] if headings else [], points
