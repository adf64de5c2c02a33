"""A flexible shop's routes in ticks, timed as if no lot ever waited for another on a machine.

Every machine runs at its top speed. Lots that are alike are timed once.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial

from jaxsched.model import lots
from jaxsched.model.hours import NEVER, Hours, hours_of
from jaxsched.model.instance import Instance, Job, Operation
from jaxsched.model.numbers import Number, for_quantity, rational
from jaxsched.model.past import Past
from jaxsched.model.shifts import longest_stretch

ByMachine = dict[int, int]
_MOST_MOVES = 1_000_000
"""With more pairs of machines along the routes, each move counts as its machine's shortest."""


@dataclass(eq=False, slots=True)
class Step:
    """An operation of `count` lots of a job. One that has started has a single machine."""

    key: tuple[str, int]
    """The job's name and the operation's number in it."""
    count: int
    previous: "Step | None"
    durations: ByMachine
    setups: ByMachine
    family: str | None
    release: int
    lag: int
    after: list[tuple[tuple[str, int], int]]
    must_fit: bool
    has_started: bool
    starts: ByMachine = field(default_factory=dict)
    ends: ByMachine = field(default_factory=dict)
    tails: ByMachine = field(default_factory=dict)
    """The least time from the operation's end to that of the schedule."""


class Routes:
    """`steps` are in route order, lot by lot. A unit of the instance's time has `unit` ticks."""

    def __init__(self, instance: Instance, unit: int) -> None:
        self.instance, self._unit = instance, unit
        self.ticks = cache(lambda time: int(rational(time) * unit))
        self.duration = cache(partial(_duration, unit))
        self.top_speeds = [
            max((level.speed for level in instance.speeds_of(machine)), default=1)
            for machine in instance.machines
        ]
        self.hours: list[Hours | None] = [
            hours_of(machine, self.ticks) if machine.has_calendar else None
            for machine in instance.machines
        ]
        self._numbers = {machine.name: m for m, machine in enumerate(instance.machines)}
        self._longest = [longest_stretch(machine) * unit for machine in instance.machines]
        self._shortest_shift = min(self._longest)
        self._lengths = {job.name: len(job.operations) for job in instance.flexible_jobs}
        self._past = Past(instance)
        self.free = [0] * len(instance.machines)
        """By machine, the end of the work that has started."""
        self.steps: list[Step] = []
        begun = defaultdict(set)
        for name, batch, _ in self._past.frozen:
            begun[name].add(batch)
        for job in instance.flexible_jobs:
            for batch in sorted(begun[job.name]):
                self._add_route(job, 1, batch)
            if waiting := job.batches - len(begun[job.name]):
                self._add_route(job, waiting, None)

    def least_setup(self, step: Step, machine: int) -> int:
        """The step's own setup, or 0 if the lot may already be on the machine."""
        may_stay = step.previous is not None and machine in step.previous.durations
        return 0 if may_stay and self.instance.waive_setups else step.setups.get(machine, 0)

    def least_cost(self, prices: Sequence[int]) -> int:
        """The least price of the work and own setups to come, at `prices` [M] for a tick."""
        total, costs = 0, ByMachine()
        for step in self.steps:
            # `costs` has, by machine, what it costs over the cheapest way to have the lot there.
            may_stay = step.previous is not None and self.instance.waive_setups
            staying, costs = costs if may_stay else {}, {}
            for machine, duration in step.durations.items():
                coming = prices[machine] * step.setups.get(machine, 0)
                cost = prices[machine] * duration + min(coming, staying.get(machine, coming))
                costs[machine] = 0 if step.has_started else cost
            least = min(costs.values())
            total += step.count * least
            costs = {machine: cost - least for machine, cost in costs.items()}
        return total

    def time(self) -> None:
        """Fill in each step's earliest starts and ends, and its least tails."""
        order = self.steps
        if any(step.after for step in order):
            depths = lots.depths(self.instance)
            order = sorted(order, key=lambda step: depths[step.key])
        pairs = sum(len(s.durations) * len(s.previous.durations) for s in order if s.previous)
        onward = _transport(self.instance, self.ticks)
        back = onward and [list(column) for column in zip(*onward, strict=True)]
        self._time_forwards(order, _Moves(back, by_pair=pairs <= _MOST_MOVES))
        self._time_backwards(order, _Moves(onward, by_pair=pairs <= _MOST_MOVES))

    def _add_route(self, job: Job, count: int, batch: int | None) -> None:
        ticks, previous = self.ticks, None
        release = max(ticks(job.release), int(self._past.now * self._unit))
        for number, operation in enumerate(job.operations, 1):
            task = self._past.frozen.get((job.name, batch, number))  # type: ignore[arg-type]
            durations, setups = self._least_times(job, operation)
            step = Step(
                key=(job.name, number),
                count=count,
                previous=previous,
                durations=durations,
                setups=setups,
                family=job.family if operation.family is None else operation.family,
                release=max(release, ticks(operation.release)),
                lag=ticks(operation.lag),
                after=[
                    ((wait.job, wait.operation or self._lengths[wait.job]), ticks(wait.lag))
                    for wait in operation.after
                ],
                must_fit=not self.instance.may_pause(operation),
                has_started=task is not None,
            )
            if task is not None:
                machine = self._numbers[task.machine]
                start, end = (int(self._past.exact(time) * self._unit) for time in task[4:])
                step.durations = {machine: int(self._past.worked(task) * self._unit)}
                step.starts, step.ends = {machine: start}, {machine: end}
                self.free[machine] = max(self.free[machine], end)
            elif step.must_fit and self._shortest_shift < math.inf:
                longest = self._longest
                step.durations = {m: t for m, t in step.durations.items() if t <= longest[m]}
            self.steps.append(step)
            previous = step

    def _least_times(self, job: Job, operation: Operation) -> tuple[ByMachine, ByMachine]:
        """A lot's durations and own setups. Of several modes on a machine, the least of each."""
        times, setups = dict(operation.times), dict(operation.setups)
        for mode in operation.modes:
            times[mode.machine] = min(mode.time, times.get(mode.machine, mode.time))
            setups[mode.machine] = min(mode.setup, setups.get(mode.machine, mode.setup))
        if self.instance.share_setups and job.batches > 1:
            setups = {}
        durations = {}
        for name, time in times.items():
            machine = self._numbers[name]
            speed = self.top_speeds[machine]
            durations[machine] = self.duration(time, speed, job.quantity, job.batches)
        return durations, {self._numbers[name]: self.ticks(time) for name, time in setups.items()}

    def _after_work(self, machine: int, since: int, work: int) -> int:
        hours = self.hours[machine]
        return hours.after_work(since, work) if hours else since + work

    def _stay(self, step: Step, machine: int, moves: "_Moves") -> int:
        """The least wait before `step` for a lot whose previous operation was on `machine` too."""
        wait = step.lag + moves.within(machine)
        if self.instance.waive_setups or step.previous is None:
            return wait
        # Two operations of no time may be in either order on the machine, if they start together.
        may_swap = not (wait or step.durations[machine] or step.previous.durations[machine])
        return 0 if may_swap else max(wait, step.setups.get(machine, 0))

    def _time_forwards(self, order: list[Step], moves: "_Moves") -> None:
        done: dict[tuple[str, int], int] = {}
        set_up = cache(lambda machine, setup: self._after_work(machine, self.free[machine], setup))
        for step in order:
            ready = step.release
            for key, lag in step.after:
                ready = max(ready, done[key] + lag)
            ends = step.previous.ends if step.previous else {}
            arrivals = moves.least(ends, step.durations) if ends else {}
            for machine, duration in () if step.has_started else step.durations.items():
                start = set_up(machine, step.setups.get(machine, 0))
                if ends:
                    start = max(start, arrivals[machine] + step.lag)
                if machine in ends:
                    staying = ends[machine] + self._stay(step, machine, moves)
                    start = min(start, max(staying, self.free[machine]))
                start = max(start, ready)
                if hours := self.hours[machine]:
                    start = hours.first_start(start, duration * step.must_fit)
                step.starts[machine] = start
                step.ends[machine] = (
                    hours.after_work(start, duration) if hours else start + duration
                )
            done[step.key] = max(done.get(step.key, 0), min(step.ends.values()))

    def _time_backwards(self, order: list[Step], moves: "_Moves") -> None:
        awaited_for: dict[tuple[str, int], int] = {}
        for step in reversed(order):
            if (least := awaited_for.get(step.key, 0)) or not step.tails:
                step.tails = {m: max(step.tails.get(m, 0), least) for m in step.durations}
            rests = {
                machine: time + step.tails[machine] for machine, time in step.durations.items()
            }
            for key, lag in step.after:
                awaited_for[key] = max(awaited_for.get(key, 0), lag + min(rests.values()))
            if step.previous is not None:
                onward = moves.least(rests, step.previous.durations)
                for machine, tail in onward.items():
                    tail += step.lag
                    if machine in rests:
                        tail = min(tail, self._stay(step, machine, moves) + rests[machine])
                    step.previous.tails[machine] = tail


class _Moves:
    """Transport in ticks, seen from one end: `table[m][k]` is the move between m and k."""

    def __init__(self, table: list[list[int]] | None, by_pair: bool) -> None:
        self._table, self._by_pair = table, by_pair
        self._shortest = [
            min(row[:m] + row[m + 1 :], default=0) for m, row in enumerate(table or ())
        ]

    def within(self, machine: int) -> int:
        return self._table[machine][machine] if self._table else 0

    def least(self, times: ByMachine, machines: Iterable[int]) -> ByMachine:
        """For each of `machines`, no more than any other's entry in `times` plus the move."""
        if self._table and self._by_pair:
            found = {}
            for machine in machines:
                row, least = self._table[machine], NEVER
                for other, time in times.items():
                    if time + row[other] < least and other != machine:
                        least = time + row[other]
                found[machine] = least
            return found
        soonest, second, *_ = [*sorted(times.values()), NEVER]
        found = {m: second if times.get(m) == soonest else soonest for m in machines}
        return {m: time + self._shortest[m] for m, time in found.items()} if self._table else found


def _duration(unit: int, time: Number, speed: Number, quantity: Number, batches: int) -> int:
    return for_quantity(time, quantity, batches) * unit // rational(speed)


def _transport(shop: Instance, ticks: Callable[[Number], int]) -> list[list[int]] | None:
    """The ticks from each machine to each, [M][M], if the shop has any."""
    if not shop.transport and not shop.cell_transport:
        return None
    table = []
    for here in shop.machines:
        row = shop.transport.get(here.name, {})
        cells = shop.cell_transport.get(here.cell or "", {})
        table.append(
            [
                ticks(row.get(to.name, 0)) + ticks(cells.get(to.cell or "", 0))
                for to in shop.machines
            ]
        )
    return table
