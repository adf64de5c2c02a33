"""The flags that apply to any format, and notes on what a shop's numbers probably mean."""

from collections import Counter
from dataclasses import replace
from typing import Any

from jaxsched.check.constraints import in_force
from jaxsched.formats.calendar_dates import given_dates
from jaxsched.formats.grid.sheets import look_alikes
from jaxsched.formats.options import ReadOptions
from jaxsched.model.additions import with_factories, with_operators, with_vehicle_count
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job
from jaxsched.model.numbers import Number, exact, plain
from jaxsched.model.parts import Parts
from jaxsched.model.reshaping import as_instance, common_route
from jaxsched.model.values import within

_LEAST_PLACEHOLDER, _PLACEHOLDER_RATIO = 99, 5
_ADDITIONS = {
    "operators": with_operators,
    "vehicles": with_vehicle_count,
    "factories": with_factories,
}
"""In this order, so that each factory has its own operators."""
_BOUNDS = ("best_known_", "lower_bound_", "bounds_source")


def settled(shop: Parts, options: ReadOptions) -> Instance:
    """The instance of a file's parts, as the flags want it."""
    if options.not_eligible is not None and shop.shop == "flexible":
        jobs = [_without(job, options.not_eligible) for job in shop.flexible_jobs]
        shop = replace(shop, jobs=jobs)
    changes: dict[str, Any] = {}
    if options.time_unit or (options.reading.keeps_unit and not shop.time_unit):
        changes["time_unit"] = options.unit
    if dates := given_dates(replace(options, time_unit=options.time_unit or shop.time_unit)):
        changes |= {"start": dates.start, "time_unit": dates.unit}
    for rule in ("setups_wait", "share_setups"):
        if getattr(options, rule) is not None:
            changes[rule] = getattr(options, rule)
    if options.charge_setups:
        changes["waive_setups"] = False
    for rule in ("buffers", "fuzzy_maximum"):
        if getattr(options, rule) not in (None, getattr(shop, rule)):
            changes |= {rule: getattr(options, rule), "notes": _without_bounds(shop)}
    instance = _with_additions(_reshaped(shop, options, changes), options)
    in_force(instance)  # A rule refuses what cannot work while the file can still be named.
    return instance if options.round_to is None else instance.rounded(options.round_to)


def _reshaped(shop: Parts, options: ReadOptions, changes: dict[str, Any]) -> Instance:
    """A lack of buffers makes a flow shop, unless the file or a flag says which kind it is."""
    is_table = options.reading.is_table
    buffers = options.buffers or (shop.buffers if is_table else "unlimited")
    if buffers != "unlimited" and not options.shop and shop.shop != "flow":
        with within(f"{buffers} needs a flow shop"):
            return as_instance(shop, "flow", **changes)
    kind = options.shop or (shop.shop if is_table else None)
    if kind == "flexible" and options.factories and shop.factories > 1:
        changes = changes | {"factories": 1}  # The flag's number takes the place of the file's.
    return as_instance(shop, kind, **changes)


def _with_additions(given: Instance, options: ReadOptions) -> Instance:
    shop = given
    for keyword, add in _ADDITIONS.items():
        if count := getattr(options, keyword):
            with within(f"--{keyword}"):
                shop = add(shop, count)
    if shop is given or shop == given:
        return given
    if shop.vehicles and len(shop.machines) > len(given.machines):
        options.note("the factories share the vehicles, which pass the station between them")
    return replace(shop, notes=_without_bounds(shop))


def _without_bounds(shop: Parts) -> dict[str, Any]:
    """The notes of a shop that has changed: what was known of its optimum holds no longer."""
    return {key: note for key, note in shop.notes.items() if not key.startswith(_BOUNDS)}


def with_fixed_times(shop: Parts, options: ReadOptions) -> Parts:
    """`shop` with each time for a whole order spread over its pieces."""
    if not any(options.reading.fixed_times.values()):
        return shop
    jobs = []
    for job in shop.flexible_jobs:
        route = list(job.operations)
        for place, fixed in options.reading.fixed_times.get(job.name, {}).items():
            step = route[place]
            shares = {name: exact(fixed.get(name, 0)) / exact(job.quantity) for name in step.times}
            times = {name: plain(exact(time) + shares[name]) for name, time in step.times.items()}
            by_scenario = {
                name: [plain(exact(time) + shares[name]) for time in row]
                for name, row in step.scenario_times.items()
            }
            route[place] = replace(step, times=times, scenario_times=by_scenario)
        jobs.append(replace(job, operations=route))
    return replace(shop, jobs=jobs)


def _without(job: Job, placeholder: Number) -> Job:
    operations = []
    for number, step in enumerate(job.operations, 1):
        times = {name: time for name, time in step.times.items() if time != placeholder}
        modes = [mode for mode in step.modes if mode.time != placeholder]
        if not times and not modes:
            cause = f"no machine is left with --not-eligible {placeholder}"
            raise InputError(cause, f"job {job.name!r}, operation {number}")
        setups = {name: time for name, time in step.setups.items() if name in times}
        by_scenario = {
            name: row
            for name, row in step.scenario_times.items()
            if step.times.get(name) != placeholder
        }
        operations.append(
            replace(step, times=times, setups=setups, modes=modes, scenario_times=by_scenario)
        )
    return replace(job, operations=operations)


def note_placeholders(shop: Parts, options: ReadOptions) -> None:
    """Many files fill a machine that is not eligible with 0, or with a large round number."""
    choices = [step.times.values() for job in shop.flexible_jobs for step in job.operations]
    mixed = [times for times in choices if len(times) > 1 and min(times) < max(times)]
    if options.not_eligible is not None or not mixed:
        return
    counts = Counter(time for times in choices for time in times)
    largest, second = sorted(counts)[:-3:-1]
    is_round = not str(largest).strip("9") or str(largest).rstrip("0") == "1"
    is_far = largest >= max(_LEAST_PLACEHOLDER, _PLACEHOLDER_RATIO * second)
    for suspect in [0] + [largest] * (is_round and is_far):
        if any(suspect in times for times in mixed):
            options.note(
                f"a time of {suspect} is taken as it stands. If it means that the machine cannot "
                f"do the operation, pass --not-eligible {suspect}"
            )


def note_spellings(shop: Parts, options: ReadOptions) -> None:
    """Names from several sheets that are probably meant to be one."""
    kinds = {
        "families": (shop.families, "a setup of one does not apply to the other"),
        "cells": (shop.cells, "transport to one does not apply to the other"),
        "machines": (
            [machine.name for machine in shop.machines],
            "each has its own work and hours",
        ),
    }
    for kind, (names, effect) in kinds.items():
        if pair := look_alikes(names):
            options.note(
                f"the {kind} {pair[0]!r} and {pair[1]!r} differ only in letter case or spacing. "
                f"They count as two, so {effect}. Spell them alike, or rename one"
            )


def note_equal_routes(shop: Parts, options: ReadOptions) -> None:
    could_flow = not options.shop and not shop.resources and not shop.vehicles
    if could_flow and len(shop.jobs) > 1 and len(common_route(shop) or ()) > 1:
        options.note(
            "all routes are equal. This is read as a job shop, where jobs may overtake one another "
            "and so beat a flow shop's optimum. For one job order on all machines, pass --shop flow"
        )
