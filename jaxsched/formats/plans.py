"""Rescheduling: an instance together with a plan that is partly carried out."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from jaxsched.check.possible import check_possible, with_modes_and_speeds
from jaxsched.formats.calendar_dates import DateReader
from jaxsched.formats.numerals import Numerals, is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.result_json import load_result
from jaxsched.formats.schedule_reader import read_schedule
from jaxsched.model import lots
from jaxsched.model.choice import pick
from jaxsched.model.errors import InputError
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.result import Result, Schedule, Solution, Task, as_schedule
from jaxsched.model.values import amount, expect, is_frame, within

Plan = Result | Solution | Schedule | str | os.PathLike[str]


def replan(
    instance: Instance, plan: Plan, now: Number | str | date, *, date_order: str | None = None
) -> Instance:
    """`instance` as it stands at the time `now`, when `plan` has been followed until then.

    The plan's operations that start before `now` keep their machine, start and end. All others
    start at `now` or later, and the objective `plan_change` sums how far they move. The instance
    may have gained or lost jobs, breaks and due dates since the plan was made.

    Args:
        instance: The shop as it is today.
        plan: A solution, a schedule, a result (for its knee), or a file of a schedule or a result.
        now: A time or, if the instance has a `start`, a date.
        date_order: As for `load`.

    Raises:
        InputError: The instance contradicts what has already started.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> today = jaxsched.replan(result.instance, result.front[0], now=5)
    >>> jaxsched.Problem(today).objectives[-1]
    'plan_change'
    """
    expect(instance, Instance, "instance")
    if plan is None or now is None:
        raise InputError("rescheduling needs both a plan and the time now (--plan and --now)")
    with within("now"):
        now = amount(_time(instance, now, ReadOptions(round_to=4, date_order=date_order)))
    try:
        tasks = _tasks(instance, plan, ReadOptions(date_order=date_order))
        wanted = _with_details(instance, _still_wanted(instance, tasks, now), now)
        today = replace(instance, now=now, plan=wanted)
        check_possible(today)
    except InputError as error:
        if isinstance(plan, str | os.PathLike) and not str(error.place).endswith("deadline"):
            raise error.in_file(plan) from None
        raise
    return today


def _time(instance: Instance, now: Any, options: ReadOptions) -> Any:
    if isinstance(now, str) and is_numeral(now):
        return Numerals([now], None, point_is_usual=True).read(now)
    if isinstance(now, str | date):
        return DateReader([str(now)], instance.dates, options).read(str(now))
    return now


def _tasks(instance: Instance, plan: Any, options: ReadOptions) -> Schedule:
    if isinstance(plan, str | os.PathLike) or is_frame(plan):
        if is_frame(plan) or Path(plan).suffix.lower() != ".json":
            return read_schedule(instance, plan, options, may_differ=True)
        plan = load_result(plan)
    if not isinstance(plan, Result):
        return as_schedule(plan)
    if plan.instance.dates and instance.dates and plan.instance.dates != instance.dates:
        cause = (
            f"counts {plan.instance.time_unit} from {plan.instance.start}; the instance must too"
        )
        raise InputError(cause, "plan")
    return pick(plan).schedule


def _with_details(instance: Instance, tasks: list[Task], now: Number) -> list[Task]:
    """`tasks`, with the mode and the speed of those that have started, where a row omits them."""
    if not features_of(instance) & {"modes", "speeds"}:
        return tasks
    started = sorted((task for task in tasks if task.start < now), key=lambda task: task[4:])
    found = with_modes_and_speeds(replace(instance, plan=(), now=None), started)
    detailed = {task[:3]: task for task in found}
    return [detailed[task[:3]] if task.start < now else task for task in tasks]


def _still_wanted(instance: Instance, tasks: Schedule, now: Number) -> list[Task]:
    """The tasks of the instance's operations. Others may be done or cancelled, but not running."""
    names, known = {job.name for job in instance.jobs}, set(lots.labels(instance))
    if instance.shop == "flow":
        return list(tasks)  # The instance refuses them, and says why.
    if not any(task.job in names for task in tasks):
        raise InputError("has none of the instance's jobs", "plan")
    for task in tasks:
        if task[:3] not in known and task.start < now and (task.end > now or task.job in names):
            place = f"plan, job {task.job!r}, batch {task.batch}, operation {task.operation}"
            cause = f"started on {task.machine!r} at {task.start} and ends at {task.end}, but the "
            raise InputError(
                cause + "instance lacks it; keep in the instance what has started", place
            )
    return [task for task in tasks if task[:3] in known]
