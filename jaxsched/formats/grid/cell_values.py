"""A table's cells as values: names, numbers, dates and flags, by the column that they stand in."""

import re
from collections.abc import Iterable
from datetime import timedelta
from fractions import Fraction
from functools import lru_cache
from typing import Any

from jaxsched.formats.calendar_dates import DateReader, given_dates, is_date, is_whole_day
from jaxsched.formats.grid.sheets import Sheet, unguarded
from jaxsched.formats.grid.table_columns import DATE_COLUMNS, DURATION_COLUMNS, TEXT_COLUMNS
from jaxsched.formats.grid.units import Unit
from jaxsched.formats.grid.workbook import UNSAVED_FORMULA
from jaxsched.formats.numerals import StoredNumber, is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.model.dates import SECONDS_IN, written_date
from jaxsched.model.errors import InputError
from jaxsched.model.numbers import Number, plain, rational
from jaxsched.model.values import label, shown, signed

SPREADSHEET_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL)!|NAME\?)")
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_SINCE_1970 = re.compile(r"1[5-9]\d{8}(\d{3}){0,3}|2[01]\d{8}(\d{3}){0,3}")
_DAY_COUNT = re.compile(r"4[4-9]\d{3}([.,]\d+)?")
_LONGEST_NOTE = 500
_FLAGS = dict.fromkeys(["yes", "y", "true", "1", "x"], True)
_FLAGS |= dict.fromkeys(["no", "n", "false", "0"], False)


def name_in(text: str) -> str:
    _refuse_formula(text)
    if SPREADSHEET_ERROR.fullmatch(text):
        raise InputError(f"expected a name, found {shown(text)}")
    return label(unguarded(text))


def note_in(text: str) -> str:
    """Text that is only shown, and so need not be readable."""
    return unguarded(text).encode(errors="replace").decode().replace("\0", "")[:_LONGEST_NOTE]


def flag_in(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise InputError(f"expected yes or no, found {shown(text)}")
    return _FLAGS[text.lower()]


def _refuse_formula(text: str) -> None:
    if text == UNSAVED_FORMULA:
        cause = f"is {text}: it was never calculated"
        raise InputError(f"{cause}. Open the file in a spreadsheet program and save it")


class CellValues:
    """Reads one sheet. Its other `words` show the decimal mark and the order of day and month."""

    def __init__(self, sheet: Sheet, words: Iterable[str], options: ReadOptions) -> None:
        marked = {word for word in words if not word.isdigit() and type(word) is not StoredNumber}
        self._options, self._numerals = options, sheet.numerals(marked, options)
        self.dates = given_dates(options)
        self._date_reader = DateReader(marked, self.dates, options)
        self._has_times_of_day = any(is_date(word) and not is_whole_day(word) for word in marked)
        # Most cells repeat another. The type tells a `StoredNumber` from the same text.
        self.of = lru_cache(maxsize=None, typed=True)(self._of)

    def _of(self, column: str, text: str, unit: Unit | None = None) -> Any:
        if column in TEXT_COLUMNS:
            return name_in(text)
        if column in DURATION_COLUMNS:
            return self.duration(text, unit)
        if column in ("due", "hard_deadline"):
            return self.time(
                text,
                unit,
                may_be_past=True,
                ends="an order that is due on {} is late if it ends on that day",
            )
        if column in DATE_COLUMNS:
            return self.time(text, unit)
        return flag_in(text) if column == "resumable" else self.number(text)

    def number(self, text: str) -> Number:
        _refuse_formula(text)
        return self._numerals.read(text)

    def duration(self, text: str, unit: Unit | None = None) -> Number:
        """A number in its column's `unit`, or hours and minutes such as 1:30."""
        if ":" not in text or not (clock := _CLOCK.fullmatch(text)):
            return self._converted(self.number(text), unit, text)
        hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        if unit and unit.name in ("minutes", "seconds") and self._options.time_unit is None:
            cause = f"{text} under {shown(unit.heading)} would be read as hours and minutes"
            raise InputError(f"{cause}. Write a plain number, or confirm with --time-unit")
        return self.length(timedelta(hours=hours, minutes=minutes, seconds=seconds), text)

    def length(self, span: timedelta, text: str) -> Number:
        """The `span` that `text` stands for, in the shop's unit."""
        if self._options.unit is None:
            raise InputError(f"{shown(text)} needs a unit to count in, as with --time-unit minutes")
        seconds = Fraction(round(span.total_seconds()), SECONDS_IN[self._options.unit])
        return self._date_reader.rounded(plain(seconds), text)

    def on_day(self, text: str, since_midnight: timedelta) -> Number:
        """A moment of the day that `text` names, or time 0 if that is later."""
        moment = self._date_reader.moment(text) + since_midnight
        return max(self._date_reader.read(written_date(moment)), 0)

    def time(
        self, text: str, unit: Unit | None = None, may_be_past: bool = False, ends: str = ""
    ) -> Number:
        """A number or a date. A date before the start is time 0 unless it `may_be_past`.

        Where a date without a time of day may mean the end of that day, `ends` says what follows
        if it does not.
        """
        if is_date(text) and (self.dates or not is_numeral(text)):
            time = self._date_reader.read(text)
            if ends and is_whole_day(text) and self._includes_day(text, ends):
                time = plain(rational(time) + rational(self.length(timedelta(days=1), text)))
            return time if may_be_past else max(time, 0)
        _refuse_formula(text)
        self._note_dates_as_numbers(text)
        time = self._numerals.read(text, signed) if may_be_past else self.number(text)
        return self._converted(time, unit, text)

    def _includes_day(self, text: str, ended: str) -> bool:
        is_midnight = self._has_times_of_day and text.endswith("00:00:00")
        if self._options.whole_days is None and not is_midnight:
            self._options.note(
                f"a date alone means its 00:00, so {ended.format(text.removesuffix(' 00:00:00'))}. "
                "To include the day, pass --whole-days; if not, --no-whole-days",
                kind=ended,
            )
        return bool(self._options.whole_days)

    def _converted(self, value: Number, unit: Unit | None, text: str) -> Number:
        options = self._options
        if unit is None:
            return value
        if options.unit is None:
            options.reading.unit = unit.name
            options.note(
                f"the table's times name no unit, so they are taken to count {unit.name}, as "
                f"{shown(unit.heading)} does. Say what they count with --time-unit"
            )
        factor = Fraction(SECONDS_IN[unit.name], SECONDS_IN[str(options.unit)])
        if factor == unit.pieces:
            return value
        options.reading.keeps_unit = True
        converted = plain(rational(value) * factor / unit.pieces)
        return self._date_reader.rounded(converted, f"{text} {unit.name}, in {options.unit},")

    def _note_dates_as_numbers(self, text: str) -> None:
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
        if _SINCE_1970.fullmatch(text):
            self._options.note(
                f"{text} is taken as a time after the start, but it looks like a date counted from "
                "1970. Write dates as text, as pandas does with date_format='iso'",
                kind="since 1970",
            )
