"""Rows of cells, and how to get them out of separated text."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from jaxsched.formats.numerals import Numerals, is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.model.errors import InputError
from jaxsched.model.limits import MAX_VALUES, check_limit

PREVIEW_ROWS = 200
"""How far down a heading is looked for."""
NEEDS_APOSTROPHE = re.compile(r"'*\s*[=+\-@#]")
"""Names that a spreadsheet would run as a formula, or that we would take for a comment."""
UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
TIME_UNIT = re.compile(r"s|secs?|seconds?|mins?|minut\w+|h|hrs?|hours?|d|days?", re.IGNORECASE)
_SEPARATORS = ",;\t| "
_PREVIEW_WIDTH = 2000


class Row(NamedTuple):
    """The trimmed cells of a row that has any, and its number in the file."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Covered(str):
    """An empty cell that a merged one covers. Among headings, being empty is what tells."""

    value: str


def covered(value: str) -> Covered:
    cell = Covered()
    cell.value = value
    return cell


def uncovered(rows: Sequence[Row]) -> list[Row]:
    """`rows`, of which the first is the headings, with merged values in all their cells."""
    header = rows[0]

    def filled(row: Row) -> Row:
        if Covered not in map(type, row.cells):
            return row
        pairs = enumerate(row.cells)
        return Row(
            row.number, [getattr(c, "value", c) if header.cell(at) else c for at, c in pairs]
        )

    return [header, *map(filled, rows[1:])]


class Start(NamedTuple):
    """Which row a format's data begins with, and how well that row fits the format."""

    score: int
    row: int


Locate = Callable[[Sequence[Row]], Start | None]
Sheets = Mapping[str, list[Row]]
"""Rows by their sheet's title."""


@dataclass(frozen=True)
class Sheet:
    """Rows from a format's first on. `separator` is None for a workbook's sheet."""

    rows: Sequence[Row]
    separator: str | None = None
    grouped: Collection[int] = ()
    """The columns that stood under one heading, such as `Processing time`."""

    def place(self, row: Row) -> str:
        return f"{'line' if self.separator else 'row'} {row.number}"

    @property
    def is_under_prose(self) -> bool:
        """Whether the first row is a sentence rather than headings."""
        width, *others = (len(row.cells) for row in self.rows[:PREVIEW_ROWS])
        return self.separator == " " and 2 * others.count(width) < len(others)

    @property
    def is_over_sizes(self) -> bool:
        """Whether a row such as `jobs machines` follows, to which the first may be a caption."""
        for row, below in pairwise([*filter(None, row.cells)] for row in self.rows[1:5]):
            if all(map(is_numeral, row)):
                return len(row) in (2, 3) and len(below) > len(row)
        return False

    def numerals(self, words: Iterable[str], options: ReadOptions) -> Numerals:
        # Spreadsheets that group thousands with points never separate cells with these.
        return Numerals(words, options.decimal, point_is_usual=self.separator in (",", " "))


def padded(rows: Sequence[Row]) -> list[Row]:
    """`rows`, all as long as the longest."""
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in rows]


def without_unit(heading: str) -> str:
    """The `folded` start of a heading, without what stands in brackets."""
    return folded(UNIT.sub("", heading[:200]))


def shape(heading: str) -> str:
    """What `M1` and `M 12 (min)` have in common: "m#"."""
    return re.sub(r"\d+", "#", without_unit(heading))


def unguarded(cell: str) -> str:
    """A name without the apostrophe that keeps it from being a formula."""
    return cell[1:] if cell[:1] == "'" and NEEDS_APOSTROPHE.match(cell) else cell


def folded(heading: str) -> str:
    """A heading without its letter case, spaces and punctuation."""
    return re.sub(r"[^\w\ud800-\udfff]|_", "", unicodedata.normalize("NFKC", heading).casefold())


def look_alikes(names: Iterable[str]) -> tuple[str, str] | None:
    """Two names that differ only in letter case or spacing, if there are such."""
    seen: dict[str, str] = {}
    for name in names:
        loose = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        if seen.setdefault(loose, name) != name:
            return seen[loose], name
    return None


def trimmed(cell: str) -> str:
    """A cell without the blanks around it, visible or not, and with accents in one spelling."""
    cell = cell.strip()
    return (
        cell if cell.isascii() else unicodedata.normalize("NFC", cell.strip("\u200b\ufeff").strip())
    )


def text_sheet(text: str, locate: Locate) -> Sheet | None:
    """The rows of `text` under the separator that fits `locate` best, or None if none does."""
    lines = text.split("\n")
    filled = list(islice((index for index, line in enumerate(lines) if line.strip()), PREVIEW_ROWS))
    found = []
    for separator in _SEPARATORS:
        # Each line is split on its own, so that a stray quote in a title cannot hide the heading.
        preview = [Row(index + 1, _first_record(lines, index, separator)) for index in filled]
        preview = [row for row in preview if any(row.cells)]
        if start := locate(preview):
            # Spaces also split `Job, Machine sequence`, but leave the commas on its words.
            number, cells = preview[start.row]
            is_clean = separator != " " or all(cell == cell.strip(",;|") for cell in cells)
            found.append(((is_clean, start.score), separator, number))
    if not found:
        return None
    _, separator, first_line = max(found, key=lambda entry: entry[0])
    return Sheet(_rows("\n".join(lines[first_line - 1 :]), separator, first_line), separator)


def _first_record(lines: list[str], index: int, separator: str) -> list[str]:
    following = (line[:_PREVIEW_WIDTH] + "\n" for line in lines[index : index + 20])
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True)
    return [trimmed(cell) for cell in next(reader)[:100]]


def _rows(text: str, separator: str, first_line: int) -> list[Row]:
    check_limit(text.count(separator), MAX_VALUES, "cells")
    if separator != " ":
        text = re.sub(rf'" +(?=[{separator}]|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows, number = [], first_line
    try:
        for record in reader:
            if any(cells := [trimmed(cell) for cell in record]):
                rows.append(Row(number, cells))
            number = first_line + reader.line_num
    except csv.Error as error:
        cause = f"a quoted cell is not closed properly, or is too long ({error})"
        raise InputError(cause, f"line {number}") from None
    widths = {len(row.cells) for row in rows[:-1]}
    if len(widths) == 1 and len(rows[-1].cells) < min(widths) and not text.endswith("\n"):
        cause = "the file ends early: its last line is unfinished and shorter than the others"
        raise InputError(cause, f"line {rows[-1].number}")
    return rows
