"""The cells of an xlsx file, in one pass over each sheet.

openpyxl reads the parts of the workbook, its strings, styles and dates. Its own walk over a sheet
shows either a formula or its result, and takes several times as long.
"""

import io
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from jaxsched.model.errors import import_extra

_NAMESPACE = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_ROW, _VALUE, _FORMULA = _NAMESPACE + "row", _NAMESPACE + "v", _NAMESPACE + "f"
_INLINE, _RUN, _TEXT = _NAMESPACE + "is", _NAMESPACE + "r", _NAMESPACE + "t"
_STYLES = "xl/styles.xml"

Show = Callable[[Any, bool], str]
"""The text for a cell's value, given whether an apostrophe was typed before it."""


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
        self._text = cache(self._stored_text)

    def sheets(self) -> Iterator[tuple[str, Iterator[tuple[int, list[str]]]]]:
        """Each worksheet's title, and its stored rows with their numbers."""
        for sheet, link in self._file.parser.find_sheets():
            if link.target in self._file.valid_files and "chartsheet" not in link.Type:
                yield sheet.name, self._rows(link.target)

    def _rows(self, part: str) -> Iterator[tuple[int, list[str]]]:
        number = last = 0
        with self._file.archive.open(part) as source:
            for _, element in self._openpyxl.xml.functions.iterparse(source):
                if element.tag == _ROW:
                    number = int(float(element.get("r", number + 1)))
                    if number > last:
                        yield number, self._cells(element)
                        last = number
                    element.clear()

    def _cells(self, row: Any) -> list[str]:
        texts: list[str] = []
        column, column_of = 0, self._openpyxl.utils.column_index_from_string
        for cell in row:
            name = cell.get("r")
            column = column_of(name.rstrip("0123456789")) if name else column + 1
            kind = cell.get("t", "n")
            stored = _inline_text(cell) if kind == "inlineStr" else cell.findtext(_VALUE)
            if stored:
                text = self._text(kind, cell.get("s"), stored)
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
