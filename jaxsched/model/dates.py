"""A shop's times as dates. Time 0 is its `start`, and all days have 24 hours."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from jaxsched.model.errors import InputError, unknown
from jaxsched.model.numbers import Number, plain
from jaxsched.model.values import shown

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_SPELLINGS = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "hr": "hours"}
_SPELLINGS |= {"d": "days"} | {unit[:-1]: unit for unit in SECONDS_IN}


def unit_name(value: Any, place: str) -> str:
    """One of `SECONDS_IN`, from any usual spelling."""
    word = str(value).strip().lower()
    if (unit := _SPELLINGS.get(word) or _SPELLINGS.get(word.removesuffix("s"))) is None:
        raise unknown("time unit", value, SECONDS_IN, place)
    return unit


def iso_text(value: Any, place: str) -> str:
    """A date, with or without a time of day, as "2027-01-04 06:00"."""
    moment = None
    with suppress(ValueError):
        if isinstance(value, date) or (isinstance(value, str) and re.match(r"\d{4}-", value)):
            moment = datetime.fromisoformat(str(value).strip())
    if moment is None or moment.tzinfo:
        cause = f'expected a local date and time such as "2027-01-04 06:00", found {shown(value)}'
        raise InputError(cause, place)
    return written_date(moment)


def written_date(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


class Dates(NamedTuple):
    """Between a shop's times and dates."""

    start: datetime
    unit: str

    def moment(self, time: Number) -> datetime:
        """The date of `time`, to the second."""
        try:
            return self.start + timedelta(seconds=round(time * SECONDS_IN[self.unit]))
        except OverflowError:
            raise InputError(f"{time} {self.unit} after the start is no date") from None

    def time(self, moment: datetime) -> Number:
        """The time of `moment`, which is below 0 before the start."""
        seconds = round((moment - self.start).total_seconds())
        return plain(Fraction(seconds, SECONDS_IN[self.unit]))

    def text(self, time: Number) -> str:
        return written_date(self.moment(time))


def told(dates: Dates | None, time: Number) -> str:
    """A moment for a message: its date if there are `dates`, and else its number."""
    with suppress(InputError):
        if dates:
            return dates.text(time)
    return str(time)


def dated(dates: Dates | None, time: Any) -> Any:
    """`time` as a date, if there are `dates` and one stands for it exactly."""
    with suppress(InputError):
        if dates and time is not None and dates.time(moment := dates.moment(time)) == time:
            return moment
    return time
