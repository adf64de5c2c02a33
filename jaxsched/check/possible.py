"""Refusing a shop that plainly has no schedule, before any search for one."""

import re
from collections.abc import Sequence

from jaxsched.check.constraints import in_force
from jaxsched.check.feasibility import Proof, prove
from jaxsched.check.rules import Rules, ScheduleError
from jaxsched.model import lots
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import exact
from jaxsched.model.own_parts import OwnPart
from jaxsched.model.parts import DETAILS
from jaxsched.model.result import Task


def check_possible(instance: Instance, variant: Sequence[OwnPart] = ()) -> None:
    """Raise `InputError` if the plan contradicts the shop, or no job order can meet a deadline."""
    in_force(instance)
    has_deadlines = any(job.deadline is not None for job in instance.jobs)
    if not instance.plan and not has_deadlines:
        return
    rules = Rules(instance, variant)
    _prove_started(rules, lots.started(instance))
    if not has_deadlines or rules.takes_durations:
        return
    ends = _earliest_ends(rules)
    for number, job in enumerate(rules.jobs):
        if job.deadline is not None:
            end = max(ends[slice(*rules.offsets[number : number + 2])])
            if end > rules.ticks(job.deadline):
                cause = (
                    f"{job.deadline} is before its earliest possible end, {rules.clock.time(end)}"
                )
                raise InputError(cause, f"job {job.name!r}, deadline")


def with_modes_and_speeds(instance: Instance, started: list[Task]) -> list[Task]:
    """The tasks that have `started`, earliest first, each with the mode and speed that it fits."""
    rules = Rules(instance)
    if not rules.has_ways:
        return started
    pairs = zip(started, _prove_started(rules, started).steps, strict=True)
    return [task.with_details(**step.way.details) if step.way else task for task, step in pairs]


def _prove_started(rules: Rules, started: list[Task]) -> Proof:
    try:
        return prove(rules, tuple(started), is_whole=False)
    except ScheduleError as error:
        place = str(error.place).partition("(")[2].removesuffix(")")
        cause = re.sub(r" \(row \d+\)", "", re.sub(r"runs row \d+", "is busy", error.cause))
        link = "and" if cause.startswith("fits both") else "which contradicts the instance:"
        raise InputError(f"has started, {link} {cause}", f"plan, {place}") from None


def _earliest_ends(rules: Rules) -> list[int]:
    """By operation, its end if no other kept a machine busy, and without setups and transport."""
    instance, ends = rules.instance, [0] * rules.count
    if instance.shop == "flow":
        for number, job in enumerate(instance.flow_jobs):
            times = [rules.clock.ticks(exact(time)) for time in job.times]
            through = sum(times) + (job.sublots - 1) * max(times)
            ends[rules.offsets[number]] = rules.releases[number] + through
        return ends
    named, choices = lots.labels(instance), lots.choices(instance)
    timers = [timer for one in rules.constraints if (timer := one.timer(ends))]
    # In the waiting order, every lot of an awaited operation has its end before it is asked for.
    for number in lots.waiting_order(instance):
        possible = []
        for choice, gene in ((c, g) for c in choices[number] for g in range(len(c.speeds) or 1)):
            machine, release, details = choice.machine, choice.release, choice.details(gene)
            row = *named[number], instance.machines[machine].name
            step = rules.step(*row, *map(details.get, DETAILS if details else ()))
            arrival = rules.releases[step.job] if step.previous is None else ends[step.previous]
            allowed = [timer.earliest(step, arrival) for timer in timers]
            start, hours = max(arrival, rules.clock.ticks(release), *allowed), rules.hours[machine]
            if hours:
                start = hours.first_start(start, step.duration * step.must_fit)
            possible.append(
                hours.after_work(start, step.duration) if hours else start + step.duration
            )
        ends[number] = min(possible)
    return ends
