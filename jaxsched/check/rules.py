"""What an instance demands of a schedule, in whole ticks, prepared once for the checker."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from jaxsched.check.clock import Clock, Weights
from jaxsched.check.constraints import in_force
from jaxsched.model.dates import told
from jaxsched.model.errors import InputError
from jaxsched.model.hours import hours_of
from jaxsched.model.instance import FlowJob, Instance, Job, Operation
from jaxsched.model.numbers import Exact, Number, for_quantity, rational
from jaxsched.model.own_parts import MOST_DECIMALS, OwnPart
from jaxsched.model.parts import Matrix
from jaxsched.model.past import Past
from jaxsched.model.reshaping import route_of
from jaxsched.model.result import Result
from jaxsched.model.task import WAYS
from jaxsched.model.values import expect


class ScheduleError(InputError):
    """A schedule breaks a rule of its instance, or a result misstates its front."""


@dataclass(frozen=True, eq=False)
class Way:
    """The mode and the speed of a step, counted from 1, with its rates and resources then."""

    mode: int | None
    speed: int | None
    power: Exact
    cost_rate: Exact
    uses: tuple[str, ...]

    @property
    def details(self) -> dict[str, int]:
        """As a schedule's row has them."""
        return {key: getattr(self, key) for key in WAYS if getattr(self, key)}

    def __str__(self) -> str:
        return " at ".join(f"{key} {value}" for key, value in self.details.items())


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
    way: Way | None = None
    """In a shop with modes, speeds or paid resources, every step has one."""
    others: tuple["Step", ...] = ()
    """What else a row may mean that leaves its mode or its speed unsaid."""


class Rules:
    """An instance's times in ticks. A flow shop's sublots are lots with one fixed route.

    Where a part of a user's `variant` sets durations, each row lasts as long as it says.
    """

    def __init__(self, instance: Instance, variant: Sequence[OwnPart] = ()) -> None:
        self.instance = expect(instance, Instance, "instance")
        self.variant = variant
        self.takes_durations = any("duration" in part.changes for part in variant)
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
        self._for_quantity = cache(for_quantity)
        self.past = past = Past(instance)
        kinds = in_force(instance)
        times = {time for kind in kinds for time in kind.times(instance)}
        lengths = [length for kind in kinds for length in kind.lengths(instance)]
        self.clock = clock = Clock([*self._lengths(), *past.times(), *map(exact, times), *lengths])
        self.ticks = ticks = cache(lambda value: clock.ticks(exact(value)))
        self.releases = [ticks(job.release) for job in jobs]
        self.dues = [None if job.due is None else ticks(job.due) for job in jobs]
        self.hours = [hours_of(one, ticks) if one.has_calendar else None for one in machines]
        self.now = clock.ticks(past.now)
        self.frozen = {self.number(*label): task for label, task in past.frozen.items()}
        self.waiting = {self.number(*label): task for label, task in past.waiting.items()}
        self.plan_ticks = cache(lambda time: clock.ticks(past.exact(time)))
        shared = self._tick_table(instance.family_setup)
        self.family_setups = [
            shared if machine.family_setup is None else self._tick_table(machine.family_setup)
            for machine in machines
        ]
        self.has_moves = bool(instance.transport or instance.cell_transport or instance.distance)
        self.move = cache(self._move)
        self.steps: dict[tuple, Step] = {}
        has_modes = any(operation.modes for route in self.routes for operation in route)
        self._wages = {one.name: exact(one.cost_rate) for one in instance.resources}
        has_speeds = any(map(instance.speeds_of, machines))
        self.has_ways = has_modes or has_speeds or any(self._wages.values())
        self._way = cache(self._new_way)

        self.job_weights = Weights([exact(job.weight) for job in jobs])
        self.lot_weights = Weights(self.lot_sizes)
        in_all_lines = list(machines) * instance.factories
        self.powers = Weights([exact(machine.power) for machine in in_all_lines])
        self.idle_powers = Weights([exact(machine.idle_power) for machine in in_all_lines])
        self.cost_rates = Weights([exact(machine.cost_rate) for machine in in_all_lines])
        self.constraints = [kind(self) for kind in kinds]

    def number(self, name: str, batch: int, operation: int) -> int:
        job = self.job_numbers[name]
        return self.offsets[job] + (int(batch) - 1) * len(self.routes[job]) + int(operation) - 1

    def name(self, number: int) -> str:
        """An operation in words."""
        job = bisect_right(self.offsets, number) - 1
        batch, operation = divmod(number - self.offsets[job], len(self.routes[job]))
        return f"job {self.jobs[job].name!r}, batch {batch + 1}, operation {operation + 1}"

    def moment(self, ticks: int) -> str:
        """A time for a message."""
        return told(self.instance.dates, self.clock.time(ticks))

    def open_time(self, machine: int, begin: int, end: int) -> int:
        hours = self.hours[machine]
        return hours.until(end) - hours.until(begin) if hours else end - begin

    def after_work(self, machine: int, since: int, work: int) -> int:
        hours = self.hours[machine]
        return hours.after_work(since, work) if hours else since + work

    def step(self, name: str, batch: int, operation: int, machine: str, *details: Any) -> Step:
        """The step that a row names, kept in `steps` for the next schedule.

        `details` are its mode and its speed, if it gives either.
        """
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
        number = self.offsets[job] + (int(batch) - 1) * len(route) + int(operation) - 1
        fact = self.frozen.get(number)
        if machine not in (wanted.times or wanted.machines) and not fact:
            eligible = ", ".join(map(repr, wanted.machines))
            raise ScheduleError(f"the machine is not eligible; the operation runs on {eligible}")
        step = Step(
            number,
            number - 1 if operation > 1 else None,
            self.machine_numbers[machine],
            self.lot_time(wanted.times.get(machine, 0), job),
            self.ticks(wanted.setups.get(machine, 0)),
            self.jobs[job].family if wanted.family is None else wanted.family,
            job,
            not self.instance.may_pause(wanted),
        )
        if self.has_ways or details:
            first, *others = self._readings(step, wanted, *details)
            step = first._replace(others=tuple(others)) if others else first
        if fact:
            duration = self.clock.ticks(self.past.worked(fact))
            others = [one._replace(duration=duration) for one in step.others]
            step = step._replace(duration=duration, must_fit=False, others=tuple(others))
        self.steps[name, batch, operation, machine, *details] = step
        return step

    def _readings(
        self, step: Step, wanted: Operation, mode: int | None = None, speed: int | None = None
    ) -> Iterator[Step]:
        """`step` in each mode and at each speed that its row allows."""
        machine = self.instance.machines[step.machine]
        levels = self.instance.speeds_of(machine)
        modes = [n for n, one in enumerate(wanted.modes, 1) if one.machine == machine.name]
        speeds = range(1, len(levels) + 1)
        if mode is not None and mode not in modes:
            known = f"its modes on this machine are {', '.join(map(str, modes))}"
            raise ScheduleError(f"has mode {mode}, but {known if modes else 'it has no modes'}")
        if speed is not None and speed not in speeds:
            known = f"'s speeds count from 1 to {len(levels)}" if levels else " has no speeds"
            raise ScheduleError(f"has speed {speed}, but the machine{known}")
        for number in [mode] if mode or not modes else modes:
            time, setup = wanted.times.get(machine.name, 0), step.own_setup
            power, cost_rate = machine.power, machine.cost_rate
            if number:
                own = wanted.modes[number - 1]
                time, setup = own.time, self.ticks(own.setup)
                power = power if own.power is None else own.power
                cost_rate = cost_rate if own.cost_rate is None else own.cost_rate
            usual = self.lot_time(time, step.job)
            held = wanted.uses_in(number - 1 if number else None) if self._wages else ()
            for level in [speed] if speed or not speeds else speeds:
                pace = self._exact(levels[level - 1].speed if level else 1)
                factor = levels[level - 1].power if level else 1
                duration = usual * pace.denominator // pace.numerator
                way = self._way(number, level, power, factor, cost_rate, held)
                yield Step(*step[:3], duration, setup, step.family, step.job, step.must_fit, way)

    def _new_way(
        self,
        mode: int | None,
        speed: int | None,
        power: Number,
        factor: Number,
        cost_rate: Number,
        held: tuple[str, ...],
    ) -> Way:
        cost = self._exact(cost_rate) + sum(self._wages[name] for name in held)
        return Way(mode, speed, self._exact(power) * self._exact(factor), cost, held)

    def lot_time(self, time: Number, job: int) -> int:
        """A time per unit, for a lot of that job. Multiplying fractions would be far slower."""
        size = self.lot_sizes[job]
        if isinstance(time, int):
            return time * size.numerator * self.clock.scale // size.denominator
        return self.clock.ticks(self._for_quantity(time, *_quantity(self.jobs[job])))

    def in_every_lot(self, name: str, operation: int | None) -> range:
        """The numbers of a job's operation, which is by default its last."""
        job = self.job_numbers[name]
        length = len(self.routes[job])
        return range(self.offsets[job] + (operation or length) - 1, self.offsets[job + 1], length)

    def operations(self) -> Iterator[tuple[range, int, Operation]]:
        """Each operation of a route, after its numbers in every lot and its place from 1."""
        for job in self.instance.flexible_jobs:
            for place, operation in enumerate(job.operations, 1):
                yield self.in_every_lot(job.name, place), place, operation

    def transport(self, before: Step | None, step: Step) -> int:
        """The time that it takes to bring the lot from its operation `before`, if any."""
        if before:
            return self.move(before.machine, step.machine)[0]
        shop = self.instance
        station = shop.transport.get(shop.vehicles.station, {}) if shop.vehicles else {}
        return self.ticks(station.get(shop.machines[step.machine].name, 0))

    def _move(self, source: int, target: int) -> tuple[int, int]:
        """The transport time and the distance from one machine to another, both in ticks."""
        shop = self.instance
        here, there = shop.machines[source], shop.machines[target]
        time = self.ticks(shop.transport.get(here.name, {}).get(there.name, 0))
        if here.cell is not None and there.cell is not None:
            time += self.ticks(shop.cell_transport.get(here.cell, {}).get(there.cell, 0))
        return time, self.ticks(shop.distance.get(here.name, {}).get(there.name, 0))

    def _route(self, job: Job | FlowJob) -> Sequence[Operation]:
        return job.operations if isinstance(job, Job) else route_of(self.instance, job)

    def _tick_table(self, table: Matrix) -> dict[tuple[str | None, str | None], int]:
        return {(a, b): self.ticks(time) for a, row in table.items() for b, time in row.items()}

    def _lengths(self) -> Iterator[Exact]:
        """What must be a whole number of ticks, apart from the plan and the constraints' times."""
        shop = self.instance
        tables = [shop.family_setup, shop.transport, shop.cell_transport, shop.distance]
        tables += [machine.family_setup or {} for machine in shop.machines]
        values = {value for table in tables for row in table.values() for value in row.values()}
        times_by_size: dict[tuple[Number, int], set[Number]] = {}
        for job, route in zip(self.jobs, self.routes, strict=True):
            values.update((job.release, job.due or 0))
            times = times_by_size.setdefault(_quantity(job), set())
            for operation in route:
                times.update(operation.times.values(), *operation.scenario_times.values())
                values.update(operation.setups.values())
                for mode in operation.modes:
                    times.add(mode.time)
                    values.add(mode.setup)
        durations = {
            self._for_quantity(t, *size) for size, times in times_by_size.items() for t in times
        }
        yield from durations
        for speed in {one.speed for machine in shop.machines for one in shop.speeds_of(machine)}:
            yield from (Fraction(duration) / self._exact(speed) for duration in durations)
        if self.variant:
            yield Fraction(1, 10**MOST_DECIMALS)
        for machine in shop.machines:
            values.update(machine.calendar_times)
        yield from map(self._exact, values)


def rules_of(source: Instance | Result) -> Rules:
    """The rules of an instance, or of a result with its variant."""
    return Rules(source.instance, source.variant) if isinstance(source, Result) else Rules(source)


def _quantity(job: Job | FlowJob) -> tuple[Number, int]:
    return (job.quantity, job.batches) if isinstance(job, Job) else (1, 1)


def _lot_size(job: Job | FlowJob) -> Exact:
    if isinstance(job, FlowJob):
        return 1
    quantity = rational(job.quantity)
    return Fraction(quantity, job.batches) if quantity % job.batches else quantity // job.batches
