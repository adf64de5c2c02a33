"""What has happened by `now`: the plan's rows that have started, and those that have not."""

import math
from collections.abc import Iterator
from functools import cached_property

from jaxsched.model.dates import SECONDS_IN
from jaxsched.model.hours import Hours, hours_of
from jaxsched.model.numbers import Exact, Number, for_quantity, on_grid, rational, simplest
from jaxsched.model.parts import Parts
from jaxsched.model.task import Task

Label = tuple[str, int, int]
"""A job's name, a batch and an operation, both from 1."""
_TYPED_DECIMALS, _TYPED_DIGITS = 6, 10


class Past:
    """A shop's plan, sorted out. A *fact* is a row that has started, and no rule applies to it.

    A fact is *frozen* if the shop has its job, and else *departed*.
    """

    def __init__(self, shop: Parts) -> None:
        self._shop = shop
        self._hours: dict[str, Hours] = {}
        self.now = self.exact(shop.now or 0)
        jobs = {job.name for job in shop.jobs} if shop.plan else ()
        rows = sorted(shop.plan, key=lambda task: (task.start, task.end, task.job not in jobs))
        self.facts = [task for task in rows if has_started(task, shop.now or 0)]
        self.departed = [task for task in self.facts if task.job not in jobs]
        self.frozen: dict[Label, Task] = {t[:3]: t for t in self.facts if t.job in jobs}
        self.waiting: dict[Label, Task] = {
            task[:3]: task for task in rows if not has_started(task, shop.now or 0)
        }

    @cached_property
    def left_by(self) -> dict[str, Task]:
        """By machine, its last fact, if that is a departed one."""
        last = {task.machine: task for task in self.facts}
        return {name: task for name, task in last.items() if task[:3] not in self.frozen}

    @cached_property
    def next_up(self) -> dict[str, Task]:
        """By machine, the row that the plan has next."""
        return {task.machine: task for task in reversed(self.waiting.values())}

    def times(self) -> Iterator[Exact]:
        """All that must be whole numbers of ticks."""
        yield self.now
        yield from (self.exact(task.start) for task in self._shop.plan)
        yield from (self.exact(task.end) for task in self.facts)

    def open_time(self, machine: str, time: Exact) -> Exact:
        """For how long `machine` has been open by `time`."""
        if not self._hours:
            self._hours = {one.name: hours_of(one, rational) for one in self._shop.machines}  # type: ignore[arg-type]
        return self._hours[machine].until(time)  # type: ignore[arg-type]

    def worked(self, task: Task) -> Exact:
        """The open time that a row spans. For a fact, that is its duration."""
        start, end = (self.open_time(task.machine, self.exact(time)) for time in task[4:])
        return end - start

    def exact(self, time: Number) -> Exact:
        """The fraction that a plan's `time` stands for. A float alone does not reveal it."""
        if isinstance(time, int):
            return time
        if round(time, _TYPED_DECIMALS) == time == float(f"{time:.{_TYPED_DIGITS}g}"):
            return rational(time)
        finer = math.lcm(self.grid, SECONDS_IN.get(self._shop.time_unit or "", 1))
        for grid in (self.grid, finer, *(finer * 10**n for n in range(1, _TYPED_DECIMALS + 1))):
            if (near := on_grid(time, grid)) is not None:
                return near
        return simplest(time)

    @cached_property
    def grid(self) -> int:
        """The parts of a unit of time on which the shop's own schedules lie."""
        shop, times, durations = self._shop, set[Number](), set[Exact]()
        tables = [shop.family_setup, shop.transport, shop.cell_transport]
        for machine in shop.machines:
            tables.append(machine.family_setup or {})
            times.update(machine.calendar_times)
        times.update(time for table in tables for row in table.values() for time in row.values())
        for job in shop.flexible_jobs:
            for step in job.operations:
                times.update([job.release, step.release, step.lag], step.setups.values())
                times.update([mode.setup for mode in step.modes], [one.lag for one in step.after])
                durations.update(for_quantity(t, job.quantity, job.batches) for _, t in step.timed)
        speeds = {one.speed for machine in shop.machines for one in shop.speeds_of(machine)}
        grid = math.lcm(*(duration.denominator for duration in durations))
        grid *= math.lcm(*(rational(speed).numerator for speed in speeds))
        return math.lcm(grid, *(rational(time).denominator for time in times))


def has_started(task: Task, now: Number) -> bool:
    return bool(task.details.get("started", task.start < now))
