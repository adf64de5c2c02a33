"""Dates and times of day as people type them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from jaxsched.formats.options import ReadOptions
from jaxsched.model.dates import Dates
from jaxsched.model.errors import InputError
from jaxsched.model.numbers import Number, exact
from jaxsched.model.values import shown, within

_CLOCK = (
    r"(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?)?\s*(?P<half>[ap]m)?"
)
_DAYS = (
    r"(?P<year>\d{4})(?P<mark>[-/.]?)(?P<month>\d\d|(?<=\D)\d)(?P=mark)(?P<day>\d\d|(?<=\D)\d)",
    r"(?P<day>\d{1,2})\.\s?(?P<month>\d{1,2})\.\s?(?P<year>\d{4})",
    r"(?P<one>\d{1,2})[-/](?P<two>\d{1,2})[-/](?P<year>\d{4}|\d\d)",
    r"(?P<day>\d{1,2})[-. ]+(?P<name>[a-z]{3,9})[-., ]+(?P<year>\d{4})",
    r"(?P<name>[a-z]{3,9})[. ]+(?P<day>\d{1,2}),? (?P<year>\d{4})",
)
_PATTERNS = [re.compile(rf"{day}(?:[t, ]+{_CLOCK})?", re.ASCII) for day in _DAYS]
_ZONED = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.]+ ?(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)", re.IGNORECASE)
_SHORT_NUMBER = re.compile(r"\d{1,7}(\.\d+)?")
_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTHS = {name: str(number) for number, name in enumerate(_MONTH_NAMES.split(), 1)}


def _parts(word: str) -> dict[str, str] | None:
    if _SHORT_NUMBER.fullmatch(word):  # most words, and never a date
        return None
    found = (pattern.fullmatch(word[:60].lower()) for pattern in _PATTERNS)
    return next((match.groupdict() for match in found if match), None)


def is_date(word: str) -> bool:
    """Whether `word` has the form of a date. 20270115 has, and so is both a date and a number."""
    parts = _parts(word)
    if parts and word.isdigit():
        return 1990 <= int(parts["year"]) < 2100 and bool(_readings(parts))
    return parts is not None or bool(_ZONED.fullmatch(word))


def is_whole_day(word: str) -> bool:
    """Whether `word` is a date without a time of day. A workbook gives those 00:00:00."""
    parts = _parts(word.removesuffix(" 00:00:00")) if is_date(word) else None
    return parts is not None and parts["hour"] is None


def time_of_day(word: str) -> timedelta | None:
    """The time since midnight that a word such as 14:30 or 6 pm stands for, if any."""
    found = re.fullmatch(_CLOCK, word.lower(), re.ASCII)
    return _since_midnight(found.groupdict()) if found and not word.isdigit() else None


def _since_midnight(parts: dict[str, str]) -> timedelta | None:
    hour, minute, second = (float(parts[key] or 0) for key in ("hour", "minute", "second"))
    if hour > (12 if parts["half"] else 24) or max(minute, second) >= 60:
        return None
    hour = hour % 12 + 12 * (parts["half"] == "pm") if parts["half"] else hour
    return timedelta(hours=hour, minutes=minute, seconds=round(second))


def _readings(parts: dict[str, str]) -> dict[str, datetime]:
    """The date under each order of day and month that it fits."""
    if "name" in parts:
        parts = parts | {"month": _MONTHS.get(parts["name"][:3], "0")}
    orders = {"dmy": ("one", "two"), "mdy": ("two", "one")}
    readings, clock = {}, _since_midnight(parts)
    year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
    for order, keys in orders.items() if clock is not None else ():
        day, month = (int(parts[key]) for key in (keys if "one" in parts else ("day", "month")))
        with suppress(ValueError, OverflowError):
            readings[order] = datetime(year, month, day) + (clock or timedelta())
    return readings


class DateReader:
    """Reads the dates of one file as times.

    03/04/2027 is read the way that the file's other `words` show, as 25/04/2027 would. If none
    does, `--date-order` must say.
    """

    def __init__(self, words: Iterable[str], dates: Dates | None, options: ReadOptions) -> None:
        self._dates, self._options = dates, options
        readings = (_readings(parts) for word in set(words) if (parts := _parts(word)))
        shown_orders = {next(iter(one)) for one in readings if len(one) == 1}
        self.order = options.date_order or (shown_orders.pop() if len(shown_orders) == 1 else None)

    def moment(self, word: str) -> datetime:
        parts = _parts(word)
        if not parts and _ZONED.fullmatch(word):
            cause = f"{shown(word)} has a time zone, and a shop's dates have none"
            raise InputError(f"{cause}; write it in the shop's local time")
        if not (readings := _readings(parts) if parts else {}):
            raise InputError(f"expected a date such as 2027-01-04 06:00, found {shown(word)}")
        if self.order and self.order not in readings:
            raise InputError(f"{shown(word)} does not fit the order given with --date-order")
        if not self.order and len(set(readings.values())) > 1:
            both = " or ".join(f"{day.day} {day:%B}" for day in readings.values())
            raise InputError(f"{word} may mean {both}; say which with --date-order dmy or mdy")
        return readings[self.order or next(iter(readings))]

    def read(self, word: str) -> Number:
        """The time that `word` stands for, which is below 0 before the start."""
        return self.rounded(self.unrounded(word), word)

    def unrounded(self, word: str) -> Number:
        """The same for a plan, whose times need not be short decimals."""
        moment = self.moment(word)
        if self._dates is None:
            raise InputError(
                f"{shown(word)} is a date, so say when time 0 is and what the durations count, as "
                f'in --start "{moment:%Y-%m-%d} 06:00" --time-unit hours'
            )
        return self._dates.time(moment)

    def rounded(self, time: Number, word: str) -> Number:
        """`time` as a short decimal. One that is none, such as 20 minutes in hours, needs leave."""
        if self._options.round_to is not None:
            return round(time, self._options.round_to)
        if 10**6 % exact(time).denominator:
            raise InputError(
                f"{word} is at {time:.5f}..., which has no exact decimal; give the durations in a "
                "smaller --time-unit, or pass --round-to 2"
            )
        return time


def given_dates(options: ReadOptions) -> Dates | None:
    """The start and the unit that the user gave."""
    if options.start is None:
        return None
    if options.unit is None:
        raise InputError("needs --time-unit too: seconds, minutes, hours or days", "--start")
    with within("--start"):
        return Dates(DateReader((), None, options).moment(str(options.start)), options.unit)
