"""Rescheduling: an instance together with a plan that is partly carried out."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any

from jaxsched.check.possible import check_possible, with_modes_and_speeds
from jaxsched.check.rules import rules_of
from jaxsched.check.timeline import timeline
from jaxsched.formats.calendar_dates import DateReader
from jaxsched.formats.numerals import Numerals, is_numeral
from jaxsched.formats.options import ReadingNote, ReadOptions
from jaxsched.formats.progress import ACTUAL_START, WORK, as_it_happened, on_one_grid
from jaxsched.formats.result_json import load_result
from jaxsched.formats.schedule_reader import NAME, read_schedule, renumbered
from jaxsched.model import lots
from jaxsched.model.choice import pick
from jaxsched.model.dates import SECONDS_IN, told
from jaxsched.model.errors import InputError
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number, plain
from jaxsched.model.past import Past, has_started
from jaxsched.model.result import Result, Schedule, Solution, Task, as_schedule
from jaxsched.model.task import DETAILS, TRIP, WAYS
from jaxsched.model.values import amount, as_written, expect, is_frame, within

Plan = Result | Solution | Schedule | str | os.PathLike[str]
_HAS_LEFT, _ROUNDING = "has left", 2**-47


def replan(
    instance: Instance, plan: Plan, now: Number | str | date, *, date_order: str | None = None
) -> Instance:
    """`instance` as it stands at the time `now`, when `plan` has been carried out until then.

    What has started is a fact, and keeps its machine, start and end whatever the instance says. A
    table's columns `actual start` and `actual end` win over its planned times. All else starts at
    `now` or later, and the objectives `plan_change` and `machine_changes` measure how it moves.

    Args:
        instance: The shop as it is today.
        plan: A solution, a schedule, a result (for its knee), or a file of a schedule or a result.
        now: A time or, if the instance has a `start`, a date.
        date_order: As for `load`.

    Raises:
        InputError: The facts contradict each other.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> today = jaxsched.replan(result.instance, result.front[0], now=5)
    >>> jaxsched.Problem(today).objectives[-1]
    'plan_change'
    """
    options = ReadOptions(date_order=date_order)
    today = replanned(expect(instance, Instance, "instance"), plan, now, options)
    for note in options.reading.notes:
        warnings.warn(note, ReadingNote, stacklevel=2)
    return today


def replanned(instance: Instance, plan: Any, now: Any, options: ReadOptions) -> Instance:
    """`replan`, which here leaves its notes in `options`."""
    if plan is None or now is None:
        raise InputError("rescheduling needs both a plan and the time now (--plan and --now)")
    with within("now"), as_written():
        now = plain(Past(instance).exact(amount(_time(instance, now, options))))
    try:
        return with_plan(instance, _rows(instance, plan, options), now, options)
    except InputError as error:
        if isinstance(plan, str | os.PathLike) and not str(error.place).endswith("deadline"):
            raise error.in_file(plan) from None
        raise


def edited_plan(
    instance: Instance, plan: Any, now: Any, options: ReadOptions
) -> tuple[Instance, Schedule]:
    """A plan to check, and the shop to check it by, which knows the rows that are facts.

    Without `now`, those are the rows that are marked frozen or have actual times.
    """
    rows = _rows(instance, plan, options)
    reported = [row for row in rows if row.details.get("frozen") or row.details.get("started")]
    if now is not None:
        instance = replanned(instance, plan, now, options)
        now = instance.now
    elif reported:
        latest = max(row.details.get(ACTUAL_START, row.start) for row in reported)
        marked = [row.with_details(**{**row.details, "started": row in reported}) for row in rows]
        now = max(latest, instance.now or 0)
        instance = with_plan(instance, marked, now, options)
    past = Past(instance)
    facts = {task[:3]: task for task in past.facts} if now is not None else {}
    known = set(lots.labels(instance))
    kept = [
        row
        for row in rows
        if now is None or row[:3] in known or not has_started(_marked(row, now), now)
    ]
    rows = [facts.get(row[:3], row) for row in kept]
    return instance, tuple(
        row.with_details(**{k: row.details.get(k) for k in (*DETAILS, *TRIP)}) for row in rows
    )


def with_plan(instance: Instance, rows: list[Task], now: Number, options: ReadOptions) -> Instance:
    """`instance` at the time `now`, with a plan whose `rows` have all that their source tells."""
    if instance.shop == "flow":
        # The instance refuses them, and says why.
        return replace(instance, now=now, plan=[Task(*row) for row in rows])
    if not {row.job for row in rows} & {job.name for job in instance.jobs}:
        raise InputError("has none of the instance's jobs", "plan")
    shop = replace(instance, now=None, plan=(), past_setups=False) if instance.plan else instance
    rows = [_marked(row, now) for row in rows]
    rows = as_it_happened(shop, on_one_grid(shop, rows), now)
    rows = _with_details(shop, _still_wanted(shop, on_one_grid(shop, rows), now), now)
    rows = _with_families(shop, rows, now, options)
    today = replace(shop, now=now, plan=[_stored(row, now) for row in rows])
    check_possible(today)
    return today


def _time(instance: Instance, now: Any, options: ReadOptions) -> Any:
    if isinstance(now, str) and is_numeral(now):
        return Numerals([now], None, point_is_usual=True).read(now)
    if isinstance(now, str | date):
        return DateReader([str(now)], instance.dates, options).unrounded(str(now))
    return now


def _rows(instance: Instance, plan: Any, options: ReadOptions) -> list[Task]:
    is_path = isinstance(plan, str | os.PathLike)
    if is_path and Path(plan).suffix.lower() == ".json":
        plan, is_path = load_result(plan), False
    if isinstance(plan, Result):
        return renumbered(instance, _of_result(instance, plan))
    is_records = isinstance(plan, list | tuple) and all(isinstance(row, Mapping) for row in plan)
    if is_path or is_frame(plan) or (is_records and plan):
        return list(read_schedule(instance, plan, options, may_differ=True))
    return list(as_schedule(plan))


def _of_result(instance: Instance, result: Result) -> list[Task]:
    """The knee's rows with all that the result knows of them, on the clock of `instance`."""
    rules, then = rules_of(result), result.instance
    scale, shift = Fraction(1), Fraction(0)
    if then.time_unit and instance.time_unit:
        scale = Fraction(SECONDS_IN[then.time_unit], SECONDS_IN[instance.time_unit])
    if then.dates and instance.dates:
        seconds = round((then.dates.start - instance.dates.start).total_seconds())
        shift = Fraction(seconds, SECONDS_IN[instance.dates.unit])
    rows = [(row, {"family": row.details.get("family", "")}) for row in rules.past.left_by.values()]
    for entry in timeline(rules, pick(result).schedule).entries:
        step = rules.routes[entry.job][entry.task.operation - 1]
        known = {"family": step.family or rules.jobs[entry.job].family or "", NAME: step.name}
        known |= {WORK: plain(rules.past.exact(entry.duration) * scale)}  # type: ignore[dict-item]
        rows.append((entry.task, {**entry.task.details, **known}))
    return [
        Task(*row[:4], *(plain(rules.past.exact(t) * scale + shift) for t in row[4:])).with_details(
            **known
        )
        for row, known in rows
    ]


def _marked(row: Task, now: Number) -> Task:
    """Whether a row has started is settled before its times are rounded or replaced."""
    # A spreadsheet may have rounded a start that is now.
    has_begun = has_started(row, now * (1 - _ROUNDING)) or (
        row.details.get("frozen") and row.start <= now
    )
    return row.with_details(**{**row.details, "started": bool(has_begun)})


def _still_wanted(shop: Instance, rows: list[Task], now: Number) -> list[Task]:
    """The rows of the shop's operations, and the facts that hold one of its machines."""
    jobs, known = {job.name for job in shop.jobs}, set(lots.labels(shop))
    machines, wanted = {machine.name for machine in shop.machines}, []
    for row in rows:
        if row[:3] in known:
            wanted.append(row)
        elif has_started(row, now) and row.machine in machines:
            row = row.with_details(**row.details, **{_HAS_LEFT: True})
            step = row.details.get(NAME, row.operation)
            if row.job in jobs and row.end > now:
                raise InputError(
                    f"runs on {row.machine!r} until {told(shop.dates, row.end)}, but the instance "
                    "lacks it; keep in the instance what is under way",
                    f"plan, job {row.job!r}, batch {row.batch}, operation {step}",
                )
            # A finished operation that its job no longer lists counts as a job that has left.
            wanted.append(row._replace(job=f"{row.job}:{step}") if row.job in jobs else row)
    return wanted


def _with_details(shop: Instance, rows: list[Task], now: Number) -> list[Task]:
    """`rows`, with the mode and the speed of those that have started, where a row omits them."""
    if not features_of(shop) & {"modes", "speeds"}:
        return rows
    started = sorted((row for row in rows if has_started(row, now)), key=lambda row: row[4:])
    found = with_modes_and_speeds(shop, started)
    return [row.with_details(**{**row.details, **found.get(row[:3], {})}) for row in rows]


def _with_families(
    shop: Instance, rows: list[Task], now: Number, options: ReadOptions
) -> list[Task]:
    """Where a job has left and the plan has no family for it, assume the dearest that may be."""
    past = Past(replace(shop, now=now, plan=[_stored(row, now) for row in rows]))
    unsaid = {row[:3] for row in rows if "family" not in row.details}
    steps, assumed = dict(zip(lots.labels(shop), lots.operations(shop), strict=True)), {}
    for machine in shop.machines:
        table = shop.family_setup if machine.family_setup is None else machine.family_setup
        if not table or not (gone := past.left_by.get(machine.name)) or gone[:3] not in unsaid:
            continue
        fitting = list(table)
        if planned := past.next_up.get(machine.name):
            (job, step), room = steps[planned[:3]], planned.start - gone.end
            fitting = [f for f in table if table[f].get(step.family or job.family or "", 0) <= room]
        costs = {one: sum(table[one].get(to, 0) for to in shop.families) for one in fitting}
        if any(costs.values()):
            assumed[gone[:3]] = family = max(costs, key=costs.__getitem__)
            options.note(
                f"job {gone.job!r} ran last on {machine.name!r}, and the plan does not give its "
                f"family. It is taken to be {family!r}, which needs the longest setups. A result, "
                "an exported plan or a column `family` would tell"
            )
    return [
        r.with_details(**r.details, family=assumed[r[:3]]) if r[:3] in assumed else r for r in rows
    ]


def _stored(row: Task, now: Number) -> Task:
    """`row` with only the details that an instance keeps."""
    kept = {key: row.details.get(key) for key in WAYS}
    if has_started(row, now) != (row.start < now):
        kept["started"] = has_started(row, now)
    if row.details.get(_HAS_LEFT):
        kept["family"] = row.details.get("family") or None
    return row.with_details(**kept)
