"""The sheets that say when machines are open: shifts, overtime, breaks and holidays."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from typing import Any

from jaxsched.formats.calendar_dates import is_date, is_whole_day, time_of_day
from jaxsched.formats.grid.sheets import folded
from jaxsched.formats.grid.side import Side, changed, needed
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.hours import joined
from jaxsched.model.numbers import Exact, Number, plain, rational
from jaxsched.model.parts import Machine, Parts, Shifts
from jaxsched.model.shifts import stretches_of
from jaxsched.model.values import within

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = timedelta(days=1)
_COLUMNS = ("machine", "from", "to", "date", "days", "period")
_MOST_REPEATS = 1000
_Stretches = list[tuple[Number, Number]]


def with_shifts(shop: Parts, side: Side) -> Parts | None:
    """A row with a date is overtime, as is every row of a sheet of that name."""
    if (entries := side.entries(["from", "to"], _COLUMNS)) is None:
        return None
    side.note_blanks(entries, "machine", "every machine")
    side.note_blanks([one for one in entries if not _is_dated(one[1])], "days", "every day")
    is_weekly = any("days" in cells for _, cells in entries)
    machines = {machine.name: machine for machine in shop.machines}
    repeats = [(place, cells) for place, cells in entries if not _is_dated(cells)]
    repeats = [one for one in repeats if side.kind == "shifts" or _is_repeated(one[1])]
    for place, cells in repeats:
        with within(place):
            period, hours = _repeated(cells, is_weekly, side)
            for name in side.machines_in(shop, cells.get("machine")):
                machines[name] = _with_hours(machines[name], period, hours)
    for place, cells in (one for one in entries if one not in repeats):
        with within(place):
            names = side.machines_in(shop, cells.get("machine"))
            if not any(machines[name].shifts for name in names):
                raise InputError(
                    "opens a machine that has no shifts, and so is always open. Give its usual "
                    "hours in a row of `shifts` without a date"
                )
            stretch = _once(cells, side)
            for machine in (machines[name] for name in names if machines[name].shifts):
                machines[machine.name] = replace(machine, overtime=[*machine.overtime, stretch])
    return replace(shop, machines=list(machines.values()))


def with_breaks(shop: Parts, side: Side) -> Parts | None:
    """A row with times of day and no date comes every day, and so shortens the shifts."""
    entries = side.entries(["from", "to"], _COLUMNS) or side.entries(["date"], _COLUMNS)
    if entries is None:
        return shop if side.entries(["from", "to"], _COLUMNS) == [] else None
    side.note_blanks(entries, "machine", "every machine")
    machines = {machine.name: machine for machine in shop.machines}
    breaks = {name: list(machine.breaks) for name, machine in machines.items()}
    for place, cells in entries:
        with within(place):
            names = side.machines_in(shop, cells.get("machine"))
            if _is_repeated(cells):
                period, hours = _repeated(cells, "days" in cells, side)
                machines |= {name: _without_hours(machines[name], period, hours) for name in names}
                continue
            stretch = _once(cells, side)
            for name in names:
                # Overtime on a holiday is meant, but not overtime during a repair.
                worked = machines[name].overtime if "holiday" in folded(side.title) else ()
                breaks[name] += _less([stretch], worked) if worked else [stretch]
    changes = {name: {"breaks": own} for name, own in breaks.items()}
    return replace(shop, machines=changed(list(machines.values()), changes, "machine"))


def _is_dated(cells: Mapping[str, str]) -> bool:
    return "date" in cells or ("period" not in cells and is_date(cells.get("from", "")))


def _is_repeated(cells: Mapping[str, str]) -> bool:
    is_daily = time_of_day(cells.get("from", "")) is not None or {"days", "period"} & cells.keys()
    return bool(is_daily) and not _is_dated(cells)


def _once(cells: Mapping[str, str], side: Side) -> tuple[Number, Number]:
    """The stretch of a row with two dates, with a date and two times of day, or with a date."""
    values = side.values
    if "date" not in cells:
        begin = values.time(needed(cells, "from"), side.units.get("from"))
        end = values.time(
            needed(cells, "to"),
            side.units.get("to"),
            ends="a row that lasts until {} leaves that day out",
        )
        if end < begin or (end == begin and values.dates and end):
            hint = "; a date alone means its 00:00, unless you pass --whole-days"
            raise InputError("must end after it begins" + hint * is_whole_day(cells["to"]))
        return begin, end
    if not is_whole_day(cells["date"]):
        raise InputError(f"expected a day such as 2027-01-04, found {cells['date']!r}", "date")
    opens, length = _times_of_day(cells) if cells.keys() & {"from", "to"} else (timedelta(), _DAY)
    return values.on_day(cells["date"], opens), values.on_day(cells["date"], opens + length)


def _times_of_day(cells: Mapping[str, str]) -> tuple[timedelta, timedelta]:
    """When a row begins, since midnight, and how long it lasts."""
    ends = needed(cells, "from"), needed(cells, "to")
    opens, closes = (time_of_day(text + ":00" * text.isdecimal()) for text in ends)
    if opens is None or closes is None:
        raise InputError("give times of day such as 06:00, or numbers and a column period")
    return opens, (closes - opens) % _DAY or _DAY


def _repeated(cells: Mapping[str, str], is_weekly: bool, side: Side) -> tuple[Number, _Stretches]:
    """The period of a row, and its stretches in it."""
    values = side.values
    if "period" in cells:
        begin, end, period = (side.duration(cells, key) for key in ("from", "to", "period"))
        return period, [(begin, end)]
    opens, length = _times_of_day(cells)
    if values.dates is None:
        raise InputError("times of day need --start and --time-unit; or give numbers and a period")
    start, repeat = values.dates.start, _DAY * (7 if is_weekly else 1)
    since = start - start.replace(hour=0, minute=0, second=0) + _DAY * start.weekday()
    days = _days(cells.get("days", "all")) if is_weekly else [0]
    begins = [(_DAY * day + opens - since) % repeat for day in days]
    stretches = [
        (values.length(at, cells["from"]), values.length(at + length, cells["to"])) for at in begins
    ]
    return values.length(repeat, "the period"), stretches


def _days(cell: str) -> list[int]:
    """The days, from Monday as 0, of a cell such as `Mon-Fri` or `Sat, Sun`."""
    if folded(cell) in ("all", "daily", "everyday"):
        return list(range(7))
    days = []
    for part in re.sub(r"\s*(-|–|\bto\b)\s*", "-", cell.lower()).replace(",", " ").split():
        names = part.split("-")
        for name in names:
            if name[:3] not in _DAYS:
                raise unknown("day", name, _DAYS)
        first, last = _DAYS.index(names[0][:3]), _DAYS.index(names[-1][:3])
        days += [(first + step) % 7 for step in range((last - first) % 7 + 1)]
    return days


def _with_hours(machine: Machine, period: Number, hours: _Stretches) -> Machine:
    if machine.shifts and machine.shifts.period != period:
        raise InputError(f"all shifts of {machine.name!r} need the same period")
    known = machine.shifts.open if machine.shifts else ()
    return replace(machine, shifts=Shifts(period, [*known, *hours]))


def _without_hours(machine: Machine, period: Number, hours: _Stretches) -> Machine:
    shifts, closed = machine.shifts or Shifts(period, [(0, period)]), Shifts(period, hours)
    common = (
        rational(shifts.period) * Fraction(rational(shifts.period), rational(period)).denominator
    )
    if common > _MOST_REPEATS * min(period, shifts.period):
        raise InputError(f"does not repeat with the shifts of {machine.name!r}")
    left = _less(_over(shifts, common), _over(closed, common))
    if not left:
        raise InputError(f"leaves {machine.name!r} never open")
    return replace(machine, shifts=Shifts(plain(common), left))


def _over(shifts: Shifts, length: Exact) -> list[tuple[Exact, Exact]]:
    """The open stretches of `shifts` from 0 up to a `length`."""
    period, stretches = rational(shifts.period), stretches_of(shifts)
    turns = range(-1, math.ceil(length / period))
    every = [(a + n * period, b + n * period) for n in turns for a, b in stretches or [(0, period)]]
    return [(max(a, 0), min(b, length)) for a, b in every if b > 0 and a < length]


def _less(stretches: Any, removed: Any) -> _Stretches:
    left = []
    for begin, end in joined(stretches):
        for closes, opens in joined(removed):
            if closes < end and begin < opens:
                left.append((begin, closes))
                begin = opens
        left.append((begin, end))
    return [(_number(begin), _number(end)) for begin, end in left if begin < end]


def _number(time: Any) -> Number:
    return plain(time) if isinstance(time, Fraction) else time
