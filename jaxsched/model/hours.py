"""When a machine is open, in ticks, for all that works outside the evaluator.

A question about a time is answered by arithmetic and bisection, however far away the time is.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import Any

from jaxsched.model.numbers import Number
from jaxsched.model.parts import Machine

Stretch = tuple[int, int]
"""From a time up to, not including, another."""

NEVER: Any = math.inf


def joined(stretches: Iterable[Stretch]) -> list[Stretch]:
    """`stretches` in order, without the empty ones, and with those that touch as one."""
    found: list[Stretch] = []
    for begin, end in sorted(stretches):
        if found and begin <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        elif begin < end:
            found.append((begin, end))
    return found


class _NoShifts:
    """The shifts of a machine that only its breaks close."""

    def until(self, time: int) -> int:
        return time

    def reaches(self, amount: int) -> int:
        return amount

    def closes(self, time: int) -> int:
        return NEVER

    def count(self, time: int) -> int:
        return 0


class _Shifts:
    """Open stretches that lie within a period, and repeat. The methods are those of `Hours`."""

    def __init__(self, period: int, stretches: list[Stretch]) -> None:
        self._period = period
        self._begins = [begin for begin, _ in stretches]
        self._ends = [end for _, end in stretches]
        self._done = list(accumulate((end - begin for begin, end in stretches), initial=0))

    def until(self, time: int) -> int:
        periods, rest = divmod(time, self._period)
        begun = bisect_right(self._begins, rest)
        amount = periods * self._done[-1] + self._done[begun]
        if begun and rest < self._ends[begun - 1]:
            amount -= self._ends[begun - 1] - rest
        return amount

    def reaches(self, amount: int) -> int:
        # The last tick of work lies in the shift that we look for.
        periods, rest = divmod(amount - 1, self._done[-1])
        shift = bisect_right(self._done, rest) - 1
        return periods * self._period + self._begins[shift] + rest - self._done[shift] + 1

    def closes(self, time: int) -> int:
        rest = time % self._period
        begun = bisect_right(self._begins, rest)
        if not begun or rest >= self._ends[begun - 1]:
            return time
        end = self._ends[begun - 1]
        if end == self._period and self._begins[0] == 0:  # it goes on in the next period
            end += self._ends[0]
        return time - rest + end

    def count(self, time: int) -> int:
        return time * len(self._begins) // self._period


class _WithOvertime:
    """Shifts, and further open stretches that come once. The methods are those of `Hours`."""

    def __init__(self, shifts: _Shifts, overtime: list[Stretch]) -> None:
        self._shifts = shifts
        self._begins = [begin for begin, _ in overtime]
        self._ends = [end for _, end in overtime]
        gained = (end - begin - shifts.until(end) + shifts.until(begin) for begin, end in overtime)
        self._gained = list(accumulate(gained, initial=0))
        self._done = [shifts.until(at) + self._gained[n] for n, at in enumerate(self._begins)]

    def until(self, time: int) -> int:
        begun = bisect_right(self._begins, time)
        if begun and time < self._ends[begun - 1]:
            return self._done[begun - 1] + time - self._begins[begun - 1]
        return self._shifts.until(time) + self._gained[begun]

    def reaches(self, amount: int) -> int:
        begun = bisect_left(self._done, amount)
        if begun:
            time = self._begins[begun - 1] + amount - self._done[begun - 1]
            if time <= self._ends[begun - 1]:
                return time
        return self._shifts.reaches(amount - self._gained[begun])

    def closes(self, time: int) -> int:
        while True:
            time = self._shifts.closes(time)
            begun = bisect_right(self._begins, time)
            if not begun or time >= self._ends[begun - 1]:
                return time
            time = self._ends[begun - 1]

    def count(self, time: int) -> int:
        return self._shifts.count(time) + len(self._begins)


class Hours:
    """The calendar of one machine."""

    def __init__(self, breaks: list[Stretch], shifts: _Shifts | _NoShifts | _WithOvertime) -> None:
        self._breaks, self._shifts = breaks, shifts
        self._begins = [begin for begin, _ in breaks]
        self._ends = [end for _, end in breaks]
        lost = (shifts.until(end) - shifts.until(begin) for begin, end in breaks)
        self._lost = list(accumulate(lost, initial=0))
        self._done = [self.until(begin) for begin in self._begins]

    def until(self, time: int) -> int:
        """For how long the machine has been open by `time`."""
        begun = bisect_right(self._begins, time)
        if begun and time < self._ends[begun - 1]:
            time = self._ends[begun - 1]
        return self._shifts.until(time) - self._lost[begun]

    def reaches(self, amount: int) -> int:
        """The first time by which the machine has been open for an `amount` above 0."""
        passed = bisect_left(self._done, amount)
        return self._shifts.reaches(amount + self._lost[passed])

    def closes(self, time: int) -> int:
        """The first time from `time` on at which the machine is closed, or `NEVER`."""
        closes, over = self._shifts.closes(time), bisect_right(self._ends, time)
        if over < len(self._begins) and self._begins[over] < closes:
            return max(self._begins[over], time)
        return closes

    def opens(self, time: int) -> int:
        """The first time from `time` on at which the machine is open."""
        return self.reaches(self.until(time) + 1) - 1

    def after_work(self, since: int, work: int) -> int:
        """The first time by which the machine has been open for `work` since a given time."""
        return self.reaches(self.until(since) + work) if work else since

    def first_start(self, since: int, unbroken: int) -> int:
        """The first open time from `since` on that is followed by so much `unbroken` open time.

        The work must fit in the longest shift, so any period without a break ends the search.
        """
        start = since
        while (closes := self.closes(start)) == start or closes < start + unbroken:
            start = self.opens(closes)
        return start

    def closed(self, begin: int, end: int) -> Iterator[Stretch]:
        """The closed stretches between two times, one by one. There may be very many."""
        while (closes := self.closes(begin)) < end:
            begin = self.opens(closes)
            yield closes, min(begin, end)

    def coarse(self, end: int, most: int) -> "Hours":
        """This calendar, or its breaks alone if it has over `most` shifts up to the time `end`."""
        return self if self._shifts.count(end) <= most else Hours(self._breaks, _NoShifts())


def hours_of(machine: Machine, ticks: Callable[[Number], int]) -> Hours:
    breaks = joined((ticks(begin), ticks(end)) for begin, end in machine.breaks)
    if machine.shifts:
        period, pieces = ticks(machine.shifts.period), []
        for begin, end in machine.shifts.open:
            pieces.append((ticks(begin), min(ticks(end), period)))
            pieces.append((0, ticks(end) - period))  # what runs past the period, if anything
        if (stretches := joined(pieces)) != [(0, period)]:
            shifts = _Shifts(period, stretches)
            overtime = joined((ticks(begin), ticks(end)) for begin, end in machine.overtime)
            return Hours(breaks, _WithOvertime(shifts, overtime) if overtime else shifts)
    return Hours(breaks, _NoShifts())
