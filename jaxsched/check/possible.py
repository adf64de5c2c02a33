"""Refusing a shop that plainly has no schedule, before any search for one."""

import re
from functools import cache

from jaxsched.check.feasibility import prove
from jaxsched.check.rules import NO_WAITS, Rules, ScheduleError, Waits
from jaxsched.model import lots
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import exact


def check_possible(instance: Instance) -> None:
    """Raise `InputError` if the plan contradicts the shop, or no job order can meet a deadline."""
    has_deadlines = any(job.deadline is not None for job in instance.jobs)
    if not instance.plan and not has_deadlines:
        return
    rules = Rules(instance)
    try:
        prove(rules, tuple(lots.started(instance)), is_whole=False)
    except ScheduleError as error:
        place = str(error.place).partition("(")[2].removesuffix(")")
        cause = re.sub(r" \(row \d+\)", "", re.sub(r"runs row \d+", "is busy", error.cause))
        raise InputError(
            f"has started, which contradicts the instance: {cause}", f"plan, {place}"
        ) from None
    ends = _earliest_ends(rules) if has_deadlines else []
    for number, (job, deadline) in enumerate(zip(rules.jobs, rules.deadlines, strict=True)):
        if deadline is not None:
            end = max(ends[slice(*rules.offsets[number : number + 2])])
            if end > deadline:
                cause = (
                    f"{job.deadline} is before its earliest possible end, {rules.clock.time(end)}"
                )
                raise InputError(cause, f"job {job.name!r}, deadline")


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

    # In the waiting order, every lot of an awaited operation has its end before it is asked for.
    @cache
    def last_end(numbers: range) -> int:
        return max(ends[number] for number in numbers)

    @cache
    def allowed(waits: Waits) -> int:
        return max((last_end(numbers) + lag for numbers, lag in waits.after), default=0)

    for number in lots.waiting_order(instance):
        waits = rules.waits.get(number, NO_WAITS)
        ready, lag = allowed(waits), waits.lag
        possible = []
        for machine, release, *_ in choices[number]:
            step = rules.step(*named[number], instance.machines[machine].name)
            before = (
                rules.releases[step.job] if step.previous is None else ends[step.previous] + lag
            )
            start, hours = max(ready, before, rules.clock.ticks(release)), rules.hours[machine]
            if hours:
                start = hours.first_start(start, step.duration * step.must_fit)
            possible.append(
                hours.after_work(start, step.duration) if hours else start + step.duration
            )
        ends[number] = min(possible)
    return ends
