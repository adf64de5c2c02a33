"""Rows of cells out of an xlsx workbook."""

import io
import math
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from datetime import timedelta
from operator import attrgetter
from typing import Any

from jaxsched.formats.grid.sheets import NEEDS_APOSTROPHE, Row, covered, trimmed
from jaxsched.formats.grid.xlsx import Extras, Workbook
from jaxsched.formats.numerals import StoredNumber
from jaxsched.formats.options import ReadOptions, listing
from jaxsched.model import limits
from jaxsched.model.errors import InputError, import_extra
from jaxsched.model.limits import check_limit

SPREADSHEET_DIGITS = 15
"""What spreadsheets keep of a number. Further digits are the noise of binary arithmetic."""
UNSAVED_FORMULA = "a formula without a saved result"


def is_workbook(data: bytes) -> bool:
    """Whether `data` is a zip archive, as every xlsx file is."""
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes, options: ReadOptions | None = None) -> dict[str, list[Row]]:
    """The rows of each sheet, by the sheet's name. Formulas give their saved results."""
    import_extra("openpyxl", "xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit(unpacked, limits.MAX_FILE_BYTES, "bytes once unpacked")
        with warnings.catch_warnings(action="ignore"):
            return _sheets(Workbook(data, _text, UNSAVED_FORMULA), options or ReadOptions())
    except InputError:
        raise
    except Exception as error:
        # openpyxl has no error type of its own for a damaged file.
        cause = f"not an xlsx workbook, or a damaged one ({type(error).__name__})"
        raise InputError(cause) from error


def _sheets(workbook: Workbook, options: ReadOptions) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    total = 0
    for title, stored, extras in workbook.sheets():
        rows = sheets[title] = []
        above = 0
        for number, texts in stored:
            # An empty row counts as one cell.
            total += (len(texts) or 1) + number - above - 1
            check_limit(total, limits.MAX_VALUES, "cells")
            above = number
            if any(texts):
                rows.append(Row(number, texts))
        _mark(title, rows, extras, options)
        total = _merge(rows, extras, total)
    return sheets


def _mark(title: str, rows: list[Row], extras: Extras, options: ReadOptions) -> None:
    """Formulas that were never calculated, and rows that the user may not know of."""
    by_number = {row.number: row for row in rows} if extras.zeros or extras.hidden else {}
    if extras.zeros and extras.has_results:
        options.note(
            f"sheet {title!r}, row {extras.zeros[0][0]}: a formula counts as 0, but may never have "
            "been calculated. Open the file in a spreadsheet program and save it"
        )
    for number, column in () if extras.has_results else extras.zeros:
        by_number[number].cells[column - 1] = UNSAVED_FORMULA
    if hidden := [number for number in extras.hidden if number in by_number]:
        options.note(
            f"sheet {title!r}: rows that are hidden or filtered out count like any other "
            f"({listing(hidden, 8)}). Delete those that should not"
        )


def _merge(rows: list[Row], extras: Extras, total: int) -> int:
    """Let the cells of merged ranges know their value. Gives the `total` of cells with them."""
    width = max((len(row.cells) for row in rows), default=0)
    for left, top, right, bottom in extras.merged:
        first = bisect_left(rows, top, key=attrgetter("number"))
        inside = rows[first : bisect_right(rows, bottom, key=attrgetter("number"))]
        if not inside or inside[0].number != top or not (value := inside[0].cell(left - 1)):
            continue
        # Text from the left edge across several columns is a title or a total.
        is_title = right > left and not any(inside[0].cells[: left - 1])
        right = left if is_title and not isinstance(value, StoredNumber) else min(right, width)
        total += len(inside) * right
        check_limit(total, limits.MAX_VALUES, "cells")
        cell = covered(value)
        for _, cells in inside:
            cells += [""] * (right - len(cells))
            cells[left - 1 : right] = [own or cell for own in cells[left - 1 : right]]
    return total


def _text(value: Any, is_quoted: bool) -> str:
    # A workbook keeps the apostrophe typed before a name as a style; separated text spells it.
    return cell_text(f"'{value}" if is_quoted and NEEDS_APOSTROPHE.match(str(value)) else value)


def cell_text(value: Any) -> str:
    """What a cell that holds `value` shows."""
    if type(value) is int:
        return StoredNumber(value)
    if isinstance(value, float) and math.isfinite(value):
        return StoredNumber(f"{value:.{SPREADSHEET_DIGITS}g}")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return trimmed(str(value))
