"""A flexible shop's operations as chromosomes number them: by job, then lot, then route order."""

from graphlib import CycleError, TopologicalSorter
from itertools import accumulate
from typing import NamedTuple

from jaxsched.model.errors import InputError
from jaxsched.model.numbers import Exact, rational, simplest
from jaxsched.model.parts import Job, Operation, Parts, Task
from jaxsched.model.shifts import fits, longest_stretch

Label = tuple[str, int, int]
"""A job's name, a batch and an operation, both from 1."""


class Choice(NamedTuple):
    """What a gene of the assignment stands for. `release` leaves out that of the job."""

    machine: int
    release: Exact = 0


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


def started(shop: Parts) -> list[Task]:
    """The tasks of the plan that are frozen, earliest first."""
    frozen = [task for task in shop.plan if shop.now is not None and task.start < shop.now]
    return sorted(frozen, key=lambda task: (task.start, task.end))


def choices(shop: Parts) -> list[list[Choice]]:
    """For each operation, what each value of its gene stands for.

    The first values are its eligible machines. One whose shifts are too short stands for the next
    that will do, and for a frozen operation all stand for its machine. An operation that the plan
    has yet to start has its machines a second time, held back until its planned start.
    """
    place = {machine.name: number for number, machine in enumerate(shop.machines)}
    longest = [longest_stretch(machine) for machine in shop.machines]
    has_shifts, now = any(machine.shifts for machine in shop.machines), rational(shop.now or 0)

    def unplanned(job: Job, operation: Operation) -> list[Choice]:
        names, release = sorted(operation.times, key=place.__getitem__), rational(operation.release)
        if has_shifts:
            able = [
                name for name in names if fits(shop, job, operation, name, longest[place[name]])
            ]
            names = [next((n for n in able if place[n] >= place[name]), able[0]) for name in names]
        return [Choice(place[name], max(release, now)) for name in names]

    rows: list[list[Choice]] = []
    for job in shop.flexible_jobs:
        rows += [unplanned(job, operation) for operation in job.operations] * job.batches
    planned = {task[:3]: task for task in shop.plan}
    for number, label in enumerate(labels(shop) if planned else ()):
        if task := planned.get(label):
            start, row = simplest(task.start), rows[number]
            if start < now:
                rows[number] = [Choice(place[task.machine], start)] * len(row)
            else:
                rows[number] = row + [Choice(one.machine, max(one.release, start)) for one in row]
    return rows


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
    turn = {task[:3]: place - len(named) for place, task in enumerate(started(shop))}
    return sorted(range(len(named)), key=lambda n: turn.get(named[n], depth[named[n][::2]]))
