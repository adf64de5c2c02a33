"""All that is wrong with an edited plan, and the same plan shifted until it holds."""

import re
from itertools import pairwise

from jaxsched.check.feasibility import factory_of, prove, row_error
from jaxsched.check.reference import Decoder
from jaxsched.check.reference_lines import timed_lines
from jaxsched.check.rules import Rules, ScheduleError, Step
from jaxsched.model.dates import told
from jaxsched.model.instance import Instance
from jaxsched.model.result import Schedule, Solution, Task, as_schedule
from jaxsched.model.task import WAYS

__all__ = ["clashes", "shift_right"]

_NO_TRIPS = (
    "the shop has vehicles, but the plan has no trips. Give the columns `vehicle` and `trip "
    "start`, or let --shift-right plan them"
)


def clashes(instance: Instance, schedule: Schedule | Solution) -> tuple[str, ...]:
    """A sentence for each rule that `schedule` breaks. Its rows may come in any order.

    >>> shop = jaxsched.Instance(["saw"], [jaxsched.Job("a", [jaxsched.Operation({"saw": 3})])])
    >>> jaxsched.clashes(shop, [("a", 1, 1, "saw", 0, 2)])
    ("job 'a', operation 1, on 'saw': lasts 2, but the operation takes 3",)
    """
    rules = Rules(instance)
    rows, found = _usable(rules, as_schedule(schedule))
    faults = timing_faults(rules, tuple(rows.values()))
    if instance.vehicles and not any("vehicle" in task.details for task in rows.values()):
        faults = [_NO_TRIPS, *(fault for fault in faults if "has no trip" not in fault)]
    return (*found, *faults)


def timing_faults(rules: Rules, rows: Schedule) -> list[str]:
    """What is wrong with some operations' `rows`, which are in order of time."""
    faults: list[ScheduleError] = []
    try:
        prove(rules, rows, len(rows) == rules.count, faults)
    except ScheduleError as fault:
        faults.append(fault)
    return [_in_words(rules, rows, fault) for fault in sorted(faults, key=_row)]


def shift_right(instance: Instance, schedule: Schedule | Solution) -> Schedule:
    """`schedule`, with each row as late as the rules need it, and no earlier than it was.

    Every row keeps its machine, and its turn there unless it waits for a later one. So does a
    trip on its vehicle. A move that has no trip gets the vehicle that can leave first.

    Raises:
        ScheduleError: No delay mends it, as when a row is missing or a deadline passes.

    >>> shop = jaxsched.Instance(["saw"], [jaxsched.Job("a", [jaxsched.Operation({"saw": 3})])])
    >>> jaxsched.shift_right(shop, [("a", 1, 1, "saw", 0, 2)])[0].end
    3
    """
    rules = Rules(instance)
    rows, found = _usable(rules, as_schedule(schedule))
    if not found:
        plan = [rows[number] for number in range(rules.count)]
        steps = [_nearest_step(rules, task) for task in plan]
        starts = [max(rules.clock[task.start], rules.now) for task in plan]
        if instance.shop == "flow":
            jobs = dict.fromkeys(rules.job_numbers[task.job] for task in rows.values())
            lines = [plan[first].details.get("factory", 1) - 1 for first in rules.offsets[:-1]]
            shifted = timed_lines(rules, jobs, lines, steps, starts)
        else:
            decoder = Decoder(instance, "semi-active")
            shifted = decoder.timed(decoder.in_turn(list(rows)), steps, starts, plan=plan)
        found = timing_faults(rules, shifted)
    if found:
        raise ScheduleError(f"no shift to the right mends this: {found[0]}")
    return shifted


def overlapping_facts(rules: Rules) -> list[str]:
    """Where a job that has left the shop began while its machine was running another."""
    found, facts = [], sorted(rules.past.facts, key=lambda task: task.machine)
    for before, task in pairwise(facts):
        is_over = before.machine != task.machine or before.end <= task.start
        if not is_over and task[:3] not in rules.past.frozen:
            start, end = (rules.moment(rules.plan_ticks(t)) for t in (task.start, before.end))
            cause = f"starts at {start}, but the machine runs {_name(rules, before)} until {end}"
            found.append(f"{_name(rules, task)}, on {task.machine!r}: {cause}")
    return found


def _usable(rules: Rules, schedule: Schedule) -> tuple[dict[int, Task], list[str]]:
    """The rows by operation, earliest first; and what is wrong with the others, or missing."""
    rows, found, named = dict[int, Task](), [], set()
    for task in sorted(schedule, key=lambda task: task[4:]):
        try:
            if task[:3] in named:
                raise ScheduleError("is listed twice")
            named.add(task[:3])
            if rules.instance.shop == "flow":
                factory_of(rules, task)
            rows[_nearest_step(rules, task).number] = task
        except ScheduleError as fault:
            found.append(_in_words(rules, (task,), row_error((task,), 0, fault.cause)))
    for job, route, count in zip(rules.jobs, rules.routes, rules.lots, strict=True):
        labels = [(job.name, b + 1, k + 1) for b in range(count) for k in range(len(route))]
        missing = [Task(*label, "", 0, 0) for label in labels if label not in named]
        found += [f"{_name(rules, task)}: is missing" for task in missing]
    return rows, found


def _nearest_step(rules: Rules, task: Task) -> Step:
    """Of the modes and speeds that a row allows, the one that lasts most nearly as long."""
    step = rules.step(*task[:4], *(map(task.details.get, WAYS) if task.details else ()))
    worked = rules.open_time(step.machine, rules.clock[task.start], rules.clock[task.end])
    return (
        min(step, *step.others, key=lambda one: abs(one.duration - worked)) if step.others else step
    )


def _row(fault: ScheduleError) -> int:
    return int(str(fault.place).split()[1]) - 1


def _in_words(rules: Rules, rows: Schedule, fault: ScheduleError) -> str:
    """The numbers of sorted rows mean nothing to whoever edited the table."""
    cause = fault.cause.removesuffix("; one machine's rows must come in processing order")
    cause = re.sub(
        r"(?<=runs )row (\d+)|(?<=\()row (\d+)(?=\))",
        lambda found: _name(rules, rows[int(found[1] or found[2]) - 1]),
        cause,
    )
    task = rows[_row(fault)]
    if task.end < task.start and re.match("(has|lasts) -", cause):
        start, end = (told(rules.instance.dates, time) for time in task[4:])
        cause = f"starts at {start}, which is after its end at {end}"
    return f"{_name(rules, task)}, on {task.machine!r}: {cause}"


def _name(rules: Rules, task: Task) -> str:
    job, step = rules.job_numbers.get(task.job), str(task.operation)
    if job is not None and 0 < task.operation <= len(rules.routes[job]):
        step = rules.routes[job][task.operation - 1].name or step
    is_split = task.batch != 1 or (job is not None and rules.lots[job] > 1)
    return f"job {task.job!r}{f', batch {task.batch}' * is_split}, operation {step}"
