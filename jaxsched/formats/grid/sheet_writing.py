"""Rows to CSV or xlsx bytes, with exact numbers and with no text that would run as a formula."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from jaxsched.formats.grid.sheets import NEEDS_APOSTROPHE
from jaxsched.formats.grid.workbook import SPREADSHEET_DIGITS
from jaxsched.formats.numerals import written
from jaxsched.model.dates import written_date
from jaxsched.model.errors import InputError, import_extra

_SHEET_ROWS, _WIDEST = 2**20, 90
_NOT_IN_XML = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]")


def csv_bytes(rows: Sequence[Sequence[Any]]) -> bytes:
    """UTF-8, with the byte-order mark that spreadsheets need if any text is not ASCII."""

    def cell(value: Any) -> Any:
        if type(value) is int:
            return value
        if isinstance(value, str) and NEEDS_APOSTROPHE.match(value):
            return f"'{value}"
        if isinstance(value, datetime):
            return written_date(value)
        return written(float(value)) if isinstance(value, float) else value

    text = io.StringIO()
    csv.writer(text).writerows(map(cell, row) for row in rows)
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def xlsx_bytes(sheets: Mapping[str, Sequence[Sequence[Any]]]) -> bytes:
    """A workbook of `sheets` by their titles. The first row of each is its headings."""
    openpyxl = import_extra("openpyxl", "xlsx")
    if (longest := max(map(len, sheets.values()))) > _SHEET_ROWS:
        raise InputError(f"a sheet holds {_SHEET_ROWS:,} rows, not {longest:,}; write a CSV file")
    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        _fill(openpyxl, book.create_sheet(title), rows)
    book.save(data)
    return data.getvalue()


def _fill(openpyxl: Any, sheet: Any, rows: Sequence[Sequence[Any]]) -> None:
    letter = openpyxl.utils.get_column_letter
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{letter(len(rows[0]))}{len(rows)}"
    for number, column in enumerate(zip(*rows, strict=True), 1):
        longest = max(len(str(value)) for value in column)
        sheet.column_dimensions[letter(number)].width = min(_WIDEST, 4 + longest)

    def cell(value: Any) -> Any:
        if isinstance(value, float) and float(f"{value:.{SPREADSHEET_DIGITS}g}") != value:
            return written(float(value))
        if not isinstance(value, str):
            return value
        text = _NOT_IN_XML.sub("\ufffd", value)
        if not NEEDS_APOSTROPHE.match(value):
            return text
        # The type keeps it text in the file, and the prefix keeps it text when edited.
        guarded = openpyxl.cell.WriteOnlyCell(sheet, text)
        guarded.data_type, guarded.quotePrefix = "s", True
        return guarded

    for row in rows:
        sheet.append([cell(value) for value in row])
