"""The cells of an xlsx file, in one pass over each sheet.

openpyxl reads the parts of the workbook, its strings, styles and dates. Its own walk over a sheet
shows either a formula or its result, and takes several times as long.
"""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from jaxsched.model.errors import import_extra

_NAMESPACE = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_ROW, _VALUE, _FORMULA = _NAMESPACE + "row", _NAMESPACE + "v", _NAMESPACE + "f"
_INLINE, _RUN, _TEXT = _NAMESPACE + "is", _NAMESPACE + "r", _NAMESPACE + "t"
_MERGED = _NAMESPACE + "mergeCell"
_STYLES = "xl/styles.xml"

Show = Callable[[Any, bool], str]
"""The text for a cell's value, given whether an apostrophe was typed before it."""


@dataclass
class Extras:
    """What else a sheet holds. It is complete once the rows have been read."""

    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """First column, first row, last column and last row, all from 1."""
    hidden: list[int] = field(default_factory=list)
    zeros: list[tuple[int, int]] = field(default_factory=list)
    """Row and column of the formulas with a result of 0, in a file that awaits calculation."""
    has_results: bool = False
    """Whether some formula has another result."""


class Workbook:
    """An open file. A formula without a saved result has the text `unsaved`."""

    def __init__(self, data: bytes, show: Show, unsaved: str) -> None:
        self._openpyxl = openpyxl = import_extra("openpyxl", "xlsx")
        self._file = file = openpyxl.reader.excel.ExcelReader(io.BytesIO(data), read_only=True)
        file.read_manifest()
        file.read_strings()
        file.read_workbook()
        self._styles = openpyxl.styles.stylesheet.Stylesheet()
        if _STYLES in file.valid_files:
            tree = openpyxl.xml.functions.fromstring(file.archive.read(_STYLES))
            self._styles = self._styles.from_tree(tree)
        self._show, self._unsaved = show, unsaved
        # Libraries that store 0 for every formula ask for this. openpyxl's own default hides it.
        book = openpyxl.xml.functions.fromstring(file.archive.read(file.parser.workbook_part_name))
        calculations = book.iter(_NAMESPACE + "calcPr")
        self._is_stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in calculations)
        self._text = cache(self._stored_text)

    def sheets(self) -> Iterator[tuple[str, Iterator[tuple[int, list[str]]], Extras]]:
        """Each worksheet's title, its stored rows with their numbers, and its extras."""
        for sheet, link in self._file.parser.find_sheets():
            if link.target in self._file.valid_files and "chartsheet" not in link.Type:
                extras = Extras()
                yield sheet.name, self._rows(link.target, extras), extras

    def _rows(self, part: str, extras: Extras) -> Iterator[tuple[int, list[str]]]:
        number = last = 0
        with self._file.archive.open(part) as source:
            for _, element in self._openpyxl.xml.functions.iterparse(source):
                if element.tag == _ROW:
                    number = int(float(element.get("r", number + 1)))
                    if number > last:
                        yield number, self._cells(element, number, extras)
                        last = number
                    if element.get("hidden") in ("1", "true"):
                        extras.hidden.append(number)
                    element.clear()
                elif element.tag == _MERGED:
                    extras.merged.append(self._openpyxl.utils.range_boundaries(element.get("ref")))

    def _cells(self, row: Any, number: int, extras: Extras) -> list[str]:
        texts: list[str] = []
        column, column_of = 0, self._openpyxl.utils.column_index_from_string
        for cell in row:
            name = cell.get("r")
            column = column_of(name.rstrip("0123456789")) if name else column + 1
            kind = cell.get("t", "n")
            stored = _inline_text(cell) if kind == "inlineStr" else cell.findtext(_VALUE)
            if stored:
                text = self._text(kind, cell.get("s"), stored)
                if self._is_stale and len(cell) > 1 and cell.find(_FORMULA) is not None:
                    extras.zeros += [(number, column)] * (stored == "0")
                    extras.has_results |= stored != "0"
            else:
                text = self._unsaved if kind == "n" and cell.find(_FORMULA) is not None else ""
            if column == len(texts) + 1:
                texts.append(text)
            else:
                texts += [""] * (column - len(texts))
                texts[column - 1] = text
        return texts

    def _stored_text(self, kind: str, style_number: str | None, stored: str) -> str:
        style, styles = int(style_number or 0), self._styles.cell_styles
        is_quoted = style < len(styles) and bool(styles[style].quotePrefix)
        return self._show(self._value(kind, style, stored), is_quoted)

    def _value(self, kind: str, style: int, stored: str) -> Any:
        dates = self._openpyxl.utils.datetime
        if kind == "s":
            return self._file.shared_strings[int(stored)]
        if kind == "b":
            return bool(int(stored))
        if kind == "d":
            return dates.from_ISO8601(stored)
        if kind != "n":
            return stored
        number = float(stored) if any(mark in stored for mark in ".eE") else int(stored)
        if style not in self._styles.date_formats:
            return number
        try:
            is_span = style in self._styles.timedelta_formats
            return dates.from_excel(number, self._file.wb.epoch, timedelta=is_span)
        except (OverflowError, ValueError):
            return "#VALUE!"


def _inline_text(cell: Any) -> str:
    """A text that is stored in its cell, whole or as runs in different fonts."""
    holder = cell.find(_INLINE)
    if holder is None:
        return ""
    text: str = holder.findtext(_TEXT, "")
    for run in holder.findall(_RUN):
        text += run.findtext(_TEXT, "")
    return text
