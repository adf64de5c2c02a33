"""A schedule with what its rows leave unsaid: setups, transport, pauses and the critical path."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from jaxsched.check.constraint import Booking
from jaxsched.check.feasibility import Proof, prove
from jaxsched.check.rules import Rules
from jaxsched.model.hours import Hours
from jaxsched.model.numbers import Number
from jaxsched.model.result import Schedule, Task
from jaxsched.model.task import TRIP

_MOST_SHIFTS = 5_000
"""A machine with more shifts than this in a schedule has only its breaks listed as closed."""


class Entry(NamedTuple):
    """A task, its setup, and the transport that follows row `previous` of the same lot."""

    task: Task
    job: int
    machine: int
    """Counted through all of a flow shop's factories."""
    setup: Number
    transport: Number
    previous: int | None
    setup_start: Number
    """When the setup begins, if it ends as late as it can."""
    pauses: tuple[tuple[Number, Number], ...]
    is_frozen: bool
    speed: Number | None
    """The speed itself, of which the task has the number."""
    duration: Number
    setup_pauses: tuple[tuple[Number, Number], ...]


class Timeline(NamedTuple):
    """An entry a row of the schedule, and the rows of one critical path, earliest first."""

    entries: list[Entry]
    critical_path: list[int]
    bookings: Sequence[Booking] = ()
    """What the rows take up of resources and vehicles."""


def timeline(rules: Rules, schedule: Schedule) -> Timeline:
    """Describe `schedule`, or raise `ScheduleError` if it is not feasible."""
    shop, proof = rules.instance, prove(rules, schedule)
    time, entries, free = cache(rules.clock.time), [], [0] * len(proof.loads)
    calendars = _listed_hours(rules, max(proof.last_ends))

    def closed(machine: int, begin: int, end: int) -> tuple[tuple[Number, Number], ...]:
        listed = calendars[machine]
        return tuple((time(a), time(b)) for a, b in listed.closed(begin, end)) if listed else ()

    for row, (task, step) in enumerate(zip(schedule, proof.steps, strict=True)):
        start, end, setup = proof.starts[row], proof.ends[row], proof.setups[row]
        setup_start, since = start - setup, free[proof.queues[row]]
        if setup and (hours := rules.hours[step.machine]):
            done = max(hours.until(start) - setup, hours.until(since))
            setup_start = hours.reaches(done + 1) - 1
        pauses = closed(step.machine, start, end) if end - start != step.duration else ()
        setup_pauses = (
            closed(step.machine, setup_start, start) if start - setup_start > setup else ()
        )
        previous = None if step.previous is None else proof.rows[step.previous]
        waits = time(setup), time(proof.transports[row]), previous, time(setup_start)
        is_frozen, free[proof.queues[row]] = step.number in rules.frozen, end
        details: dict[str, Any] = step.way.details if step.way else {}
        if shop.factories > 1:
            details["factory"] = task.details["factory"]
        if row in proof.deliveries:
            details |= {key: task.details.get(key) for key in TRIP}
        task = Task(*task).with_details(**details) if details else Task(*task)
        speed = None
        if step.way and step.way.speed:
            speed = shop.speeds_of(shop.machines[step.machine])[step.way.speed - 1].speed
        rest: Any = pauses, is_frozen, speed, time(step.duration), setup_pauses
        entries.append(Entry(task, step.job, proof.queues[row], *waits, *rest))
    bookings = [one for rule in rules.constraints for one in rule.bookings(schedule, proof)]
    return Timeline(entries, _critical_path(rules, proof, entries), bookings)


def closed_times(rules: Rules, until: Number) -> list[list[tuple[Number, Number]]]:
    """For each machine, the stretches up to a time in which it is closed."""
    end, time = int(Fraction(until) * rules.clock.scale), rules.clock.time
    closed = [hours.closed(0, end) if hours else () for hours in _listed_hours(rules, end)]
    return [[(time(closes), time(opens)) for closes, opens in one] for one in closed]


def _listed_hours(rules: Rules, end: int) -> list[Hours | None]:
    return [hours.coarse(end, _MOST_SHIFTS) if hours else None for hours in rules.hours]


def _critical_path(rules: Rules, proof: Proof, entries: list[Entry]) -> list[int]:
    """Walk back from the last task, always to the predecessor that held it up longest."""
    last_on: dict[int, int] = {}
    neighbours = []
    for row, entry in enumerate(entries):
        neighbours.append(last_on.get(entry.machine))
        last_on[entry.machine] = row

    path: dict[int, None] = {}
    of_rules = [found for one in rules.constraints if (found := one.causes(proof))]
    current: int | None = max(reversed(range(len(entries))), key=proof.ends.__getitem__)
    while current is not None and current not in path:  # tasks of zero time can form a ring
        path[current] = None
        entry, neighbour = entries[current], neighbours[current]
        free = 0 if neighbour is None else proof.ends[neighbour]
        free += proof.setups[current]
        # Of equal times, a row counts before a date, and then the first in this list.
        causes = [cause for of_rule in of_rules if (cause := of_rule(current))]
        if entry.previous is not None:
            causes.append((proof.ends[entry.previous] + proof.transports[current], entry.previous))
            causes.sort(key=lambda cause: cause[1] != entry.previous)
        causes.append((free, neighbour))
        causes.append((max(rules.releases[entry.job], rules.now), None))
        _, before = max(causes, key=lambda cause: (cause[0], cause[1] is not None))
        current = None if entry.is_frozen else before
    return list(reversed(path))
