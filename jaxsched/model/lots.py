"""A flexible shop's operations as chromosomes number them: by job, then lot, then route order."""

from graphlib import CycleError, TopologicalSorter
from itertools import accumulate
from typing import Any, NamedTuple

from jaxsched.model import sites
from jaxsched.model.errors import InputError
from jaxsched.model.numbers import Exact, Number, exact, for_quantity, rational
from jaxsched.model.parts import Job, Operation, Parts, Speed
from jaxsched.model.past import Label, Past
from jaxsched.model.shifts import longest_stretch
from jaxsched.model.task import Task


class Choice(NamedTuple):
    """What a gene of the assignment stands for. `release` leaves out that of the job."""

    machine: int
    release: Exact = 0
    time: Number = 0
    """Of one unit, at a speed of 1."""
    setup: Number = 0
    mode: int | None = None
    """A place in the operation's `modes`, if it has some."""
    speeds: tuple[int, ...] = ()
    """By the value of the speed gene, a place in the machine's speeds, if it has some."""

    def speed(self, gene: int) -> int | None:
        """A value beyond this machine's speeds stands for its last."""
        return self.speeds[min(gene, len(self.speeds) - 1)] if self.speeds else None

    def details(self, gene: int) -> dict[str, int]:
        """What a schedule's row says of this choice with that speed gene."""
        places = {"mode": self.mode, "speed": self.speed(gene)}
        return {name: place + 1 for name, place in places.items() if place is not None}


class Wait(NamedTuple):
    """One entry of `after`: an operation in every lot of its job, and the lag after the last."""

    awaited: range
    lag: Exact


def labels(shop: Parts) -> list[Label]:
    return [
        (job.name, batch + 1, step + 1)
        for job in shop.flexible_jobs
        for batch in range(job.batches)
        for step in range(len(job.operations))
    ]


def operations(shop: Parts) -> list[tuple[Job, Operation]]:
    jobs = shop.flexible_jobs
    return [(job, step) for job in jobs for _ in range(job.batches) for step in job.operations]


def choices(shop: Parts) -> list[list[Choice]]:
    """For each operation, what each value of its gene stands for.

    The first values are its modes, or its eligible machines. One for which the shifts are too
    short, or whose factory cannot finish the job, stands for the next that will do, and for a
    frozen operation all stand for what it started with. An operation that the plan has yet to
    start has its choices a second time, held back until its planned start.
    """
    place = {machine.name: number for number, machine in enumerate(shop.machines)}
    longest = [longest_stretch(machine) for machine in shop.machines]
    speeds = [tuple(range(len(shop.speeds_of(machine)))) for machine in shop.machines]
    has_shifts, past = any(machine.shifts for machine in shop.machines), Past(shop)
    free = dict.fromkeys(place, past.now)
    free |= {name: max(past.now, past.exact(task.end)) for name, task in past.left_by.items()}

    def listed(operation: Operation) -> list[Choice]:
        release = rational(operation.release)
        ways: list[tuple[str, Number, Number, int | None]]
        ways = [(mode.machine, mode.time, mode.setup, n) for n, mode in enumerate(operation.modes)]
        for name in sorted(operation.times, key=place.__getitem__):
            ways.append((name, operation.times[name], operation.setups.get(name, 0), None))
        return [
            Choice(place[name], max(release, free[name]), time, setup, mode, speeds[place[name]])
            for name, time, setup, mode in ways
        ]

    def within_shifts(job: Job, choice: Choice) -> Choice | None:
        levels = [
            speed if duration(shop, job, choice, speed) <= longest[choice.machine] else -1
            for speed in choice.speeds or [None]
        ]
        if set(levels) == {-1}:
            return None
        return choice._replace(speeds=tuple(_stand_ins(levels, -1))) if choice.speeds else choice

    def within(possible: set[int], row: list[Choice]) -> list[Choice]:
        kept = [one if factory[one.machine] in possible else None for one in row]
        return _stand_ins(kept, None) if any(kept) else row  # With none, it has started.

    rows: list[list[Choice]] = []
    factory = sites.numbers(shop)
    for job in shop.flexible_jobs:
        route = []
        for operation in job.operations:
            route.append(listed(operation))
            if has_shifts and not shop.may_pause(operation):
                route[-1] = _stand_ins([within_shifts(job, one) for one in route[-1]], None)
        if any(factory):
            eligible = [{one.machine for one in row} for row in route]
            possible = sites.possible(shop, job, eligible, past)
            route = [within(possible, row) for row in route]
        rows += route * job.batches
    steps = operations(shop) if shop.plan else []
    for number, label in enumerate(labels(shop) if shop.plan else ()):
        row = rows[number]
        if task := past.frozen.get(label):
            unlisted = Choice(place[task.machine], speeds=speeds[place[task.machine]])
            frozen = _started_with(listed(steps[number][1]), unlisted, task)
            rows[number] = [frozen._replace(release=past.exact(task.start))] * len(row)
        elif task := past.waiting.get(label):
            start = past.exact(task.start)
            rows[number] = row + [one._replace(release=max(one.release, start)) for one in row]
    return rows


def duration(shop: Parts, job: Job, choice: Choice, speed: int | None) -> Exact:
    """How long one of the job's lots takes. `speed` is a place in the machine's speeds."""
    time = for_quantity(choice.time, job.quantity, job.batches)
    if speed is not None:
        time = time / exact(shop.speeds_of(shop.machines[choice.machine])[speed].speed)
    return time


def rate(shop: Parts, operation: Operation, choice: Choice, speed: int | None, name: str) -> Exact:
    """The "power" or "cost_rate" at which `operation` runs."""
    machine = shop.machines[choice.machine]
    own = None if choice.mode is None else getattr(operation.modes[choice.mode], name)
    value = rational(getattr(machine, name) if own is None else own)
    if name == "power" and speed is not None:
        value *= rational(shop.speeds_of(machine)[speed].power)
    if name == "cost_rate" and shop.resources:
        held = operation.uses_in(choice.mode)
        value += sum(rational(one.cost_rate) for one in shop.resources if one.name in held)
    return value


def travel_times(shop: Parts) -> list[list[Exact]]:
    """Between all places of a shop with vehicles: the station, and then the machines."""
    assert shop.vehicles
    places = [(shop.vehicles.station, None), *((one.name, one.cell) for one in shop.machines)]
    return [
        [
            rational(shop.transport.get(here, {}).get(there, 0))
            + rational(shop.cell_transport.get(cell or "", {}).get(other or "", 0))
            for there, other in places
        ]
        for here, cell in places
    ]


def vehicle_count(shop: Parts) -> int:
    """The vehicles that can be of use."""
    return min(shop.vehicles.count, shop.operation_count) if shop.vehicles else 0


def vehicle_genes(shop: Parts) -> int:
    """The values of a gene: 0 for whichever vehicle can leave first, and then each by number."""
    return count + 1 if (count := vehicle_count(shop)) > 1 else 1


def flow_speeds(shop: Parts) -> list[list[Speed]]:
    """Each machine's speeds, filled up with its last to the number of any other's."""
    speeds = [list(shop.speeds_of(machine)) or [Speed(1)] for machine in shop.machines]
    return [own + own[-1:] * (max(map(len, speeds)) - len(own)) for own in speeds]


def flow_genes(shop: Parts) -> dict[str, list[int]]:
    """By layer of a flow shop's assignment, how many values each gene has.

    Speeds go by job and machine, and factories by job.
    """
    speeds, layers = [len(shop.speeds_of(machine)) for machine in shop.machines], {}
    if any(speeds):
        layers["speed"] = [max(count, 1) for count in speeds] * len(shop.jobs)
    if shop.factories > 1:
        layers["factory"] = [shop.factories] * len(shop.jobs)
    return layers


def _stand_ins(values: list[Any], unfit: Any) -> list[Any]:
    """`values`, each `unfit` one replaced by the next that is not, or else by the first."""
    following = next(value for value in values if value != unfit)
    replaced = []
    for value in reversed(values):
        following = following if value == unfit else value
        replaced.append(following)
    return replaced[::-1]


def _started_with(row: list[Choice], unlisted: Choice, task: Task) -> Choice:
    """A task may have run on a machine that its operation does not list."""
    mode, speed = task.details.get("mode"), task.details.get("speed", 1)
    there = [one for one in row if one.machine == unlisted.machine]
    matching = [one for one in there if mode is None or one.mode == mode - 1]
    choice = matching[0] if matching else unlisted
    speeds = (speed - 1,) if speed - 1 in choice.speeds else choice.speeds[:1]
    return choice._replace(speeds=speeds)


def waits(shop: Parts) -> dict[range, list[Wait]]:
    """What `after` adds to the routes, by the operations that wait: one in every lot of a job."""
    jobs = shop.flexible_jobs
    firsts = list(accumulate((job.batches * len(job.operations) for job in jobs), initial=0))
    place = {job.name: number for number, job in enumerate(jobs)}

    def numbers(job: int, step: int | None) -> range:
        length = len(jobs[job].operations)
        return range(firsts[job] + (step or length) - 1, firsts[job + 1], length)

    found: dict[range, list[Wait]] = {}
    for number, job in enumerate(jobs):
        for step, operation in enumerate(job.operations, 1):
            for wait in operation.after:
                own = found.setdefault(numbers(number, step), [])
                own.append(Wait(numbers(place[wait.job], wait.operation), rational(wait.lag)))
    return found


def depths(shop: Parts) -> dict[tuple[str, int], int]:
    """By job and operation, the longest chain that it waits for. A cycle raises `InputError`."""
    lengths = {job.name: len(job.operations) for job in shop.flexible_jobs}
    awaited = {
        (job.name, step): [(job.name, step - 1)] * (step > 1)
        + [(wait.job, wait.operation or lengths[wait.job]) for wait in operation.after]
        for job in shop.flexible_jobs
        for step, operation in enumerate(job.operations, 1)
    }
    found: dict[tuple[str, int], int] = {}
    try:
        for node in TopologicalSorter(awaited).static_order():
            found[node] = max((found[before] + 1 for before in awaited[node]), default=0)
    except CycleError as error:
        names = [f"job {job!r}, operation {step}" for job, step in reversed(error.args[1])]
        chain = ", which waits for ".join(names[1:12]) + ", and so on" * (len(names) > 12)
        raise InputError(f"a cycle: {names[0]} waits for {chain}", "after") from None
    return found


def waiting_order(shop: Parts) -> list[int]:
    """All operations, each after those that it waits for: the frozen ones, then by `depths`."""
    depth, named = depths(shop), labels(shop)
    turn = {label: place - len(named) for place, label in enumerate(Past(shop).frozen)}
    return sorted(range(len(named)), key=lambda n: turn.get(named[n], depth[named[n][::2]]))
