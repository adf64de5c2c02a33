"""Rows of cells out of an xlsx workbook."""

import io
import math
import warnings
import zipfile
from datetime import timedelta
from typing import Any

from jaxsched.formats.grid.sheets import NEEDS_APOSTROPHE, Row, trimmed
from jaxsched.formats.grid.xlsx import Workbook
from jaxsched.formats.numerals import StoredNumber
from jaxsched.model import limits
from jaxsched.model.errors import InputError, import_extra
from jaxsched.model.limits import check_limit

SPREADSHEET_DIGITS = 15
"""What spreadsheets keep of a number. Further digits are the noise of binary arithmetic."""
UNSAVED_FORMULA = "a formula without a saved result"


def is_workbook(data: bytes) -> bool:
    """Whether `data` is a zip archive, as every xlsx file is."""
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes) -> dict[str, list[Row]]:
    """The rows of each sheet, by the sheet's name. Formulas give their saved results."""
    import_extra("openpyxl", "xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit(unpacked, limits.MAX_FILE_BYTES, "bytes once unpacked")
        with warnings.catch_warnings(action="ignore"):
            return _sheets(Workbook(data, _text, UNSAVED_FORMULA))
    except InputError:
        raise
    except Exception as error:
        # openpyxl has no error type of its own for a damaged file.
        cause = f"not an xlsx workbook, or a damaged one ({type(error).__name__})"
        raise InputError(cause) from error


def _sheets(workbook: Workbook) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    total = 0
    for title, stored in workbook.sheets():
        rows = sheets[title] = []
        above = 0
        for number, texts in stored:
            # An empty row counts as one cell.
            total += (len(texts) or 1) + number - above - 1
            check_limit(total, limits.MAX_VALUES, "cells")
            above = number
            if any(texts):
                rows.append(Row(number, texts))
    return sheets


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
