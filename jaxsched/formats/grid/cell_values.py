"""A table's cells as values: names, numbers, dates and flags, by the column that they stand in."""

import re
from collections.abc import Iterable
from datetime import timedelta
from fractions import Fraction
from functools import lru_cache
from typing import Any

from jaxsched.formats.calendar_dates import DateReader, given_dates, is_date
from jaxsched.formats.grid.sheets import Sheet, unguarded
from jaxsched.formats.grid.table_columns import DATE_COLUMNS, DURATION_COLUMNS, TEXT_COLUMNS
from jaxsched.formats.grid.workbook import UNSAVED_FORMULA
from jaxsched.formats.numerals import StoredNumber, is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.model.dates import SECONDS_IN
from jaxsched.model.errors import InputError
from jaxsched.model.numbers import Number, plain
from jaxsched.model.values import label, shown, signed

_SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL)!|NAME\?)")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_DAY_COUNT = re.compile(r"4[4-9]\d{3}([.,]\d+)?")
_FLAGS = dict.fromkeys(["yes", "y", "true", "1", "x"], True)
_FLAGS |= dict.fromkeys(["no", "n", "false", "0"], False)


def name_in(text: str) -> str:
    if text == UNSAVED_FORMULA or _SPREADSHEET_ERROR.fullmatch(text):
        raise InputError(f"expected a name, found {shown(text)}")
    return label(unguarded(text))


class CellValues:
    """Reads one sheet. Its other `words` show the decimal mark and the order of day and month."""

    def __init__(self, sheet: Sheet, words: Iterable[str], options: ReadOptions) -> None:
        marked = {word for word in words if not word.isdigit() and type(word) is not StoredNumber}
        self._options, self._numerals = options, sheet.numerals(marked, options)
        self.dates = given_dates(options)
        self._date_reader = DateReader(marked, self.dates, options)
        # Most cells repeat another. The type tells a `StoredNumber` from the same text.
        self.of = lru_cache(maxsize=None, typed=True)(self._of)

    def _of(self, column: str, text: str) -> Any:
        if column in TEXT_COLUMNS:
            return name_in(text)
        if column in DURATION_COLUMNS:
            return self.duration(text)
        if column in DATE_COLUMNS:
            return self.time(text, may_be_past=column in ("due", "hard_deadline"))
        return self.flag(text) if column == "resumable" else self.number(text)

    def number(self, text: str) -> Number:
        return self._numerals.read(text)

    def flag(self, text: str) -> bool:
        if text.lower() not in _FLAGS:
            raise InputError(f"expected yes or no, found {shown(text)}")
        return _FLAGS[text.lower()]

    def duration(self, text: str) -> Number:
        """A number, or hours and minutes such as 1:30."""
        if ":" not in text or not (clock := _CLOCK.fullmatch(text)):
            return self.number(text)
        hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return self.length(timedelta(hours=hours, minutes=minutes, seconds=seconds), text)

    def length(self, span: timedelta, text: str) -> Number:
        """The `span` that `text` stands for, in the shop's unit."""
        if self._options.time_unit is None:
            raise InputError(f"{shown(text)} needs a unit to count in, as with --time-unit minutes")
        seconds = Fraction(round(span.total_seconds()), SECONDS_IN[self._options.time_unit])
        return self._date_reader.rounded(plain(seconds), text)

    def time(self, text: str, may_be_past: bool = False) -> Number:
        """A number or a date. A date before the start is time 0 unless it `may_be_past`."""
        if is_date(text) and (self.dates or not is_numeral(text)):
            time = self._date_reader.read(text)
            return time if may_be_past else max(time, 0)
        if len(text) == 8 and is_date(text):
            self._options.note(
                f"{text} is taken as a number, but it looks like a date (YYYYMMDD). For dates, say "
                f'when time 0 is and what the durations count, as in --start "{text[:4]}-'
                f'{text[4:6]}-01 06:00" --time-unit hours',
                kind="compact date",
            )
        if self.dates and _DAY_COUNT.fullmatch(text):
            self._options.note(
                f"{text} is taken as {self.dates.unit} after the start. If it is a spreadsheet's "
                "day count, format its column as dates",
                kind="day count",
            )
        return self._numerals.read(text, signed) if may_be_past else self.number(text)
