"""From what a plan's rows report to when each really started and ends."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from jaxsched.model import lots
from jaxsched.model.dates import told
from jaxsched.model.errors import InputError
from jaxsched.model.hours import hours_of
from jaxsched.model.instance import Instance, Machine
from jaxsched.model.numbers import Exact, Number, for_quantity, plain, rational
from jaxsched.model.past import Past, has_started
from jaxsched.model.task import Task

ACTUAL_START, ACTUAL_END = ACTUALS = "actual start", "actual end"
WORK, IS_OPEN = "work", "is open"
"""Further details of a row: its work as planned, and that it has a blank for its actual end."""
_FINEST = 10**6


def on_one_grid(shop: Instance, rows: list[Task]) -> list[Task]:
    """`rows` without the noise of rounding, and with no time before 0.

    A plan that was made for other lot sizes may lie on so fine a grid that no sum is exact. Its
    times then move by less than a millionth.
    """
    past = Past(shop)
    times = {t for row in rows for t in (*row[4:], *map(row.details.get, ACTUALS)) if t is not None}
    exact = {time: past.exact(max(time, 0)) for time in times}
    finest = math.lcm(*(time.denominator for time in exact.values()))
    if finest > _FINEST and math.lcm(finest, past.grid) > max(past.grid * 3600, _FINEST**1.5):
        grid = past.grid
        while grid < _FINEST:
            grid *= 10
        exact = {given: Fraction(round(time * grid), grid) for given, time in exact.items()}
    snapped = {given: plain(time) for given, time in exact.items()}
    return [
        Task(*row[:4], snapped[row.start], snapped[row.end]).with_details(
            **{key: snapped[one] if key in ACTUALS else one for key, one in row.details.items()}
        )
        for row in rows
    ]


def as_it_happened(shop: Instance, rows: list[Task], now: Number) -> list[Task]:
    """`rows`, with the times of those that have started as the actual ones and the breaks say."""
    floor = _Floor(shop, now)
    started = [n for n, row in enumerate(rows) if has_started(row, now)]
    started.sort(key=lambda n: _sure_moment(rows[n]))
    rows, ends = list(rows), dict[Any, Number]()
    for n in started:
        rows[n] = row = floor.begun(rows[n], max(ends.get(key, 0) for key in _held(rows[n])))
        ends |= dict.fromkeys(_held(row), row.end)
    starts: dict[Any, Number] = {}
    for n in reversed(started):
        following = min(starts.get(key, math.inf) for key in _held(rows[n]))
        rows[n] = row = floor.ended(rows[n], following)
        starts |= dict.fromkeys(_held(row), row.start)
    return rows


def _sure_moment(row: Task) -> tuple[Number, Number]:
    """A time at which the row had its machine, by which the facts are ordered."""
    if ACTUAL_START not in row.details and ACTUAL_END in row.details:
        return row.details[ACTUAL_END], -1
    start = row.details.get(ACTUAL_START, row.start)
    return start, row.details.get(ACTUAL_END, start + row.end - row.start)


def _held(row: Task) -> tuple[Any, Any]:
    return row.machine, row[:2]


class _Floor:
    """The shop's calendars and durations, in exact times."""

    def __init__(self, shop: Instance, now: Number) -> None:
        self._shop, self._now, self._past = shop, now, Past(shop)
        self._machines = {machine.name: machine for machine in shop.machines}
        self._steps = dict(zip(lots.labels(shop), lots.operations(shop), strict=True))

    def begun(self, row: Task, free: Number) -> Task:
        """`row` with its actual times. Its machine and its lot were `free` from a given time."""
        start, end = map(row.details.get, ACTUALS)
        if row.machine not in self._machines:
            return row
        if end is None and start not in (None, row.start):
            machine, work = self._machines[row.machine], self._past.worked(row) + self._lost(row)
            return row._replace(
                start=start, end=_after_work(machine, self._past.exact(start), work)
            )
        if end is None:
            return row
        if start is None:
            start = row.start if row.start < end else plain(self._earlier(row, end))
            start = min(max(start, free), end, self._now)
        return row._replace(start=start, end=end)

    def ended(self, row: Task, following: Number) -> Task:
        """`row` with its likely end. The `following` fact starts at a given time."""
        if ACTUAL_END in row.details or row.machine not in self._machines:
            return row
        if lost := self._lost(row):
            end = _after_work(self._machines[row.machine], self._past.exact(row.end), lost)
            may_pause = row[:3] not in self._steps or self._shop.may_pause(self._steps[row[:3]][1])
            if not may_pause and row.end > self._now:
                raise self._interrupted(row)
            if may_pause and self._now < end <= following:
                row = row._replace(end=end)
        if row.details.get(IS_OPEN) and following == math.inf:
            return row._replace(end=max(row.end, self._now))
        # Beside actual times, a planned end is only an estimate.
        is_estimate = IS_OPEN in row.details and row.start <= following < row.end
        return row._replace(end=following) if is_estimate else row

    def _earlier(self, row: Task, end: Number) -> Exact:
        exact = self._past.exact
        return exact(end) - exact(row.end) + exact(row.start)

    def _lost(self, row: Task) -> Exact:
        """The work that breaks have taken from the row since it was planned."""
        machine, (start, end) = self._machines[row.machine], map(self._past.exact, row[4:])
        inside = [ends for ends in machine.breaks if ends[0] < row.end and row.start < ends[1]]
        if not inside:
            return 0
        usual: Any = hours_of(replace(machine, breaks=()), rational)  # type: ignore[arg-type]
        losses = [
            usual.until(min(rational(b), end)) - usual.until(max(rational(a), start))
            for a, b in inside
        ]
        worked = self._past.worked(row)
        most = usual.until(end) - usual.until(start) - worked
        missing = min(self._planned_work(row, worked + most) - worked, most)
        # Less than any break takes is an end that someone has brought forward.
        return missing if missing >= min(filter(None, losses), default=math.inf) else 0

    def _planned_work(self, row: Task, longest: Exact) -> Exact:
        if WORK in row.details:
            return self._past.exact(row.details[WORK])
        if row[:3] not in self._steps:
            return 0
        (job, step), machine = self._steps[row[:3]], self._machines[row.machine]
        times = [time for name, time in step.timed if name == row.machine]
        speeds = [rational(level.speed) for level in self._shop.speeds_of(machine)] or [1]
        ways = [
            Fraction(for_quantity(t, job.quantity, job.batches), v) for t in times for v in speeds
        ]
        if (worked := self._past.worked(row)) in ways:
            return worked
        return min(ways, key=lambda way: abs(way - longest), default=longest)

    def _interrupted(self, row: Task) -> InputError:
        start, end = (told(self._shop.dates, time) for time in row[4:])
        return InputError(
            f"runs on {row.machine!r} from {start} to {end} and may not pause, but a break now "
            "falls within it. Make it resumable, give its actual end, let the break begin at its "
            "end, or take its row out of the plan to have it done again",
            f"plan, job {row.job!r}, batch {row.batch}, operation {row.operation}",
        )


def _after_work(machine: Machine, since: Exact, work: Exact) -> Number:
    times = since, work, *map(rational, machine.calendar_times)
    unit = math.lcm(*(time.denominator for time in times))
    hours = hours_of(machine, lambda time: int(rational(time) * unit))
    return plain(Fraction(hours.after_work(int(since * unit), int(work * unit)), unit))
