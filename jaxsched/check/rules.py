"""What an instance demands of a schedule, in whole ticks, prepared once for the checker."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from jaxsched.check.clock import Clock, Weights
from jaxsched.check.hours import hours_of
from jaxsched.model.errors import InputError
from jaxsched.model.instance import FlowJob, Instance, Job, Operation
from jaxsched.model.numbers import Exact, Number, rational, simplest
from jaxsched.model.parts import Matrix
from jaxsched.model.values import expect


class ScheduleError(InputError):
    """A schedule breaks a rule of its instance, or a result misstates its front."""


class Step(NamedTuple):
    """An operation of a lot on one machine. `number` counts operations by lot, then route."""

    number: int
    previous: int | None
    """The number of the lot's previous operation."""
    machine: int
    duration: int
    own_setup: int
    family: str | None
    job: int
    must_fit: bool
    """Whether it may not pause."""


@dataclass(frozen=True, eq=False)
class Waits:
    """What holds an operation back, besides its job's release and its lot's transport.

    All lots of a job share one object, so what follows from `after` is worked out once for all.
    """

    release: int = 0
    lag: int = 0
    after: tuple[tuple[range, int], ...] = ()
    """Other operations, each as its numbers in every lot of its job, and with a lag."""


NO_WAITS = Waits()


class Rules:
    """An instance's times in ticks. A flow shop's sublots are lots with one fixed route."""

    def __init__(self, instance: Instance) -> None:
        self.instance = expect(instance, Instance, "instance")
        machines = instance.machines
        jobs: Sequence[Job | FlowJob] = instance.jobs
        self.jobs = jobs
        self.machine_numbers = {machine.name: i for i, machine in enumerate(machines)}
        self.job_numbers = {job.name: i for i, job in enumerate(jobs)}
        self.routes = [self._route(job) for job in jobs]
        self.lots = [job.batches if isinstance(job, Job) else job.sublots for job in jobs]
        self.lot_sizes = [_lot_size(job) for job in jobs]
        sizes = (lots * len(route) for lots, route in zip(self.lots, self.routes, strict=True))
        self.offsets = list(accumulate(sizes, initial=0))
        self.count = self.offsets[-1]

        self._exact = exact = cache(rational)
        self.clock = clock = Clock(self._lengths())
        self._ticks = ticks = cache(lambda value: clock.ticks(exact(value)))
        self.releases = [ticks(job.release) for job in jobs]
        self.dues = [None if job.due is None else ticks(job.due) for job in jobs]
        self.deadlines = [None if job.deadline is None else ticks(job.deadline) for job in jobs]
        self.hours = [hours_of(one, ticks) if one.has_calendar else None for one in machines]
        self.waits = dict(self._waits())
        self.now = ticks(instance.now or 0)
        self.planned = {
            self.number(*task[:3]): clock.ticks(simplest(task.start)) for task in instance.plan
        }
        self.frozen = {
            self.number(*task[:3]): task
            for task in instance.plan
            if task.start < (instance.now or 0)
        }
        shared = self._tick_table(instance.family_setup)
        self.family_setups = [
            shared if machine.family_setup is None else self._tick_table(machine.family_setup)
            for machine in machines
        ]
        self.has_moves = bool(instance.transport or instance.cell_transport or instance.distance)
        self.move = cache(self._move)
        self.steps: dict[tuple, Step] = {}

        self.job_weights = Weights([exact(job.weight) for job in jobs])
        self.lot_weights = Weights(self.lot_sizes)
        self.powers = Weights([exact(machine.power) for machine in machines])
        self.idle_powers = Weights([exact(machine.idle_power) for machine in machines])
        self.cost_rates = Weights([exact(machine.cost_rate) for machine in machines])

    def number(self, name: str, batch: int, operation: int) -> int:
        job = self.job_numbers[name]
        return self.offsets[job] + (int(batch) - 1) * len(self.routes[job]) + int(operation) - 1

    def name(self, number: int) -> str:
        """An operation in words."""
        job = bisect_right(self.offsets, number) - 1
        batch, operation = divmod(number - self.offsets[job], len(self.routes[job]))
        return f"job {self.jobs[job].name!r}, batch {batch + 1}, operation {operation + 1}"

    def step(self, name: str, batch: int, operation: int, machine: str) -> Step:
        """The step that a row names, kept in `steps` for the next schedule."""
        job = self.job_numbers.get(name)
        if job is None:
            raise ScheduleError("the instance has no such job")
        route = self.routes[job]
        if batch not in range(1, self.lots[job] + 1):
            raise ScheduleError(f"the job's batches count from 1 to {self.lots[job]}")
        if operation not in range(1, len(route) + 1):
            raise ScheduleError(f"the job's operations count from 1 to {len(route)}")
        if machine not in self.machine_numbers:
            raise ScheduleError("the instance has no such machine")
        wanted = route[int(operation) - 1]
        if machine not in wanted.times:
            eligible = ", ".join(map(repr, wanted.times))
            raise ScheduleError(f"the machine is not eligible; the operation runs on {eligible}")
        number = self.offsets[job] + (int(batch) - 1) * len(route) + int(operation) - 1
        step = self.steps[name, batch, operation, machine] = Step(
            number,
            number - 1 if operation > 1 else None,
            self.machine_numbers[machine],
            self._duration(wanted.times[machine], self.lot_sizes[job]),
            self._ticks(wanted.setups.get(machine, 0)),
            self.jobs[job].family if wanted.family is None else wanted.family,
            job,
            not self.instance.may_pause(wanted),
        )
        return step

    def _duration(self, time: Number, size: Exact) -> int:
        """A time per unit, for a lot of that size. Multiplying fractions would be far slower."""
        if size == 1:
            return self._ticks(time)
        each = self._exact(time)
        top, bottom = each.numerator * size.numerator, each.denominator * size.denominator
        return top * self.clock.scale // bottom

    def _in_every_lot(self, name: str, operation: int | None) -> range:
        """The numbers of a job's operation, which is by default its last."""
        job = self.job_numbers[name]
        length = len(self.routes[job])
        return range(self.offsets[job] + (operation or length) - 1, self.offsets[job + 1], length)

    def _waits(self) -> Iterator[tuple[int, Waits]]:
        ticks = self._ticks
        for job in self.instance.flexible_jobs:
            for step, one in enumerate(job.operations, 1):
                if one.release or one.lag or one.after:
                    after = tuple(
                        (self._in_every_lot(wait.job, wait.operation), ticks(wait.lag))
                        for wait in one.after
                    )
                    waits = Waits(ticks(one.release), ticks(one.lag) if step > 1 else 0, after)
                    yield from ((number, waits) for number in self._in_every_lot(job.name, step))

    def _move(self, source: int, target: int) -> tuple[int, int]:
        """The transport time and the distance from one machine to another, both in ticks."""
        shop = self.instance
        here, there = shop.machines[source], shop.machines[target]
        time = self._ticks(shop.transport.get(here.name, {}).get(there.name, 0))
        if here.cell is not None and there.cell is not None:
            time += self._ticks(shop.cell_transport.get(here.cell, {}).get(there.cell, 0))
        return time, self._ticks(shop.distance.get(here.name, {}).get(there.name, 0))

    def _route(self, job: Job | FlowJob) -> Sequence[Operation]:
        if isinstance(job, Job):
            return job.operations
        stages = zip(self.instance.machines, job.times, strict=True)
        return [Operation({machine.name: time}) for machine, time in stages]

    def _tick_table(self, table: Matrix) -> dict[tuple[str | None, str | None], int]:
        return {(a, b): self._ticks(time) for a, row in table.items() for b, time in row.items()}

    def _lengths(self) -> Iterator[Exact]:
        """Every value that must be a whole number of ticks."""
        shop = self.instance
        tables = [shop.family_setup, shop.transport, shop.cell_transport, shop.distance]
        tables += [machine.family_setup or {} for machine in shop.machines]
        values = {value for table in tables for row in table.values() for value in row.values()}
        times_by_size: dict[Exact, set[Number]] = {}
        for job, route, size in zip(self.jobs, self.routes, self.lot_sizes, strict=True):
            values.update((job.release, job.due or 0, job.deadline or 0))
            times = times_by_size.setdefault(size, set())
            for operation in route:
                times.update(operation.times.values())
                values.update(operation.setups.values())
                if operation.release or operation.lag or operation.after:
                    values.update((operation.release, operation.lag))
                    values.update(wait.lag for wait in operation.after)
        for size, times in times_by_size.items():
            yield from (self._exact(time) * size for time in times)
        for machine in shop.machines:
            values.update(time for ends in machine.breaks for time in ends)
            if shifts := machine.shifts:
                values.update([shifts.period], *shifts.open)
        yield from map(self._exact, {*values, shop.now or 0})
        yield from (simplest(task.start) for task in shop.plan)


def _lot_size(job: Job | FlowJob) -> Exact:
    if isinstance(job, FlowJob):
        return 1
    quantity = rational(job.quantity)
    return Fraction(quantity, job.batches) if quantity % job.batches else quantity // job.batches
