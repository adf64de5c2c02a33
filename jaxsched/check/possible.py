"""Refusing a shop that plainly has no schedule, before any search for one."""

from collections.abc import Sequence
from contextlib import suppress

from jaxsched.check.clashes import overlapping_facts, timing_faults
from jaxsched.check.constraints import in_force
from jaxsched.check.feasibility import prove
from jaxsched.check.rules import Rules, ScheduleError
from jaxsched.model import lots
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import exact
from jaxsched.model.own_parts import OwnPart
from jaxsched.model.past import Label
from jaxsched.model.result import Task
from jaxsched.model.task import WAYS

_MOST_NAMED = 5


def check_possible(instance: Instance, variant: Sequence[OwnPart] = ()) -> None:
    """Raise `InputError` if facts contradict each other, or no job order can meet a deadline."""
    in_force(instance)
    has_deadlines = any(job.deadline is not None for job in instance.jobs)
    if not instance.plan and not has_deadlines:
        return
    rules = Rules(instance, variant)
    _check_facts(rules)
    if not has_deadlines or rules.takes_durations:
        return
    ends = _earliest_ends(rules)
    for number, job in enumerate(rules.jobs):
        if job.deadline is not None:
            end = max(ends[slice(*rules.offsets[number : number + 2])])
            if end > rules.ticks(job.deadline):
                deadline = rules.moment(rules.ticks(job.deadline))
                cause = f"{deadline} is before its earliest possible end, {rules.moment(end)}"
                raise InputError(cause, f"job {job.name!r}, deadline")


def with_modes_and_speeds(instance: Instance, started: list[Task]) -> dict[Label, dict[str, int]]:
    """The mode and the speed that fit the tasks that have `started`, which come earliest first."""
    rules, rows = Rules(instance), []
    for task in started:
        # The others are of jobs that have left, or ran where they should not have.
        with suppress(ScheduleError):
            rules.step(*task[:4])
            rows.append(task.with_details(**{key: task.details.get(key) for key in WAYS}))
    try:
        steps = prove(rules, tuple(rows), is_whole=False, faults=[]).steps
    except ScheduleError as error:
        place = str(error.place).partition("(")[2].removesuffix(")")
        hint = "; give its mode and its speed in the plan" * error.cause.startswith("lasts")
        raise InputError(f"has started, and {error.cause}{hint}", f"plan, {place}") from None
    return {task[:3]: step.way.details for task, step in zip(rows, steps, strict=True) if step.way}


def _check_facts(rules: Rules) -> None:
    found = timing_faults(rules, tuple(rules.past.frozen.values())) + overlapping_facts(rules)
    if found := [text for text in found if "the job's deadline" not in text]:
        more = f" There are {len(found) - _MOST_NAMED} more." * (len(found) > _MOST_NAMED)
        raise InputError(
            f"what has started contradicts itself. {'. '.join(found[:_MOST_NAMED])}.{more} Correct "
            "these rows, or say what really ran in the columns `actual start` and `actual end`",
            "plan",
        )


def _earliest_ends(rules: Rules) -> list[int]:
    """By operation, its end if no other kept a machine busy, and without setups and transport."""
    instance, ends = rules.instance, [0] * rules.count
    if instance.shop == "flow":
        levels = map(instance.speeds_of, instance.machines)
        top_speeds = [exact(max((one.speed for one in own), default=1)) for own in levels]
        for number, job in enumerate(instance.flow_jobs):
            pairs = zip(job.times, top_speeds, strict=True)
            times = [rules.clock.ticks(exact(time) / speed) for time, speed in pairs]
            through = sum(times) + (job.sublots - 1) * max(times)
            ends[rules.offsets[number]] = rules.releases[number] + through
        return ends
    named, choices = lots.labels(instance), lots.choices(instance)
    timers = [timer for one in rules.constraints if (timer := one.timer(ends))]
    # In the waiting order, every lot of an awaited operation has its end before it is asked for.
    for number in lots.waiting_order(instance):
        if fact := rules.frozen.get(number):
            ends[number] = rules.plan_ticks(fact.end)
            continue
        possible = []
        for choice, gene in ((c, g) for c in choices[number] for g in range(len(c.speeds) or 1)):
            machine, release, details = choice.machine, choice.release, choice.details(gene)
            row = *named[number], instance.machines[machine].name
            step = rules.step(*row, *map(details.get, WAYS if details else ()))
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
