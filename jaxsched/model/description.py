"""A shop's facts for people: what `jaxsched info` prints, and what a notebook shows."""

import html
import json
from collections.abc import Iterable, Sequence
from typing import Any

from jaxsched.model.features import LINES, REAL_SHOP, SCENARIOS, VARIANTS, features_of
from jaxsched.model.objectives import available_objectives, default_objectives
from jaxsched.model.parts import FlowJob, Parts
from jaxsched.model.past import Past
from jaxsched.model.scenarios import FUZZY_RULES

_DESCRIBED = REAL_SHOP - {"setups_wait", "share_setups"} | {"modes"} | VARIANTS | LINES | SCENARIOS
_MOST_ROWS = 30


def html_table(caption: str, header: Sequence[object], rows: Sequence[Iterable[object]]) -> str:
    """A table whose cells are text. A long one shows its ends."""

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in texts)}</tr>"

    half = _MOST_ROWS // 2
    shown = rows if len(rows) <= _MOST_ROWS else [*rows[:half], ["…"], *rows[-half:]]
    body = "".join(line("td", row) for row in shown)
    return f"<table><caption>{html.escape(caption)}</caption>{line('th', header)}{body}</table>"


def facts_of(instance: Parts) -> list[tuple[str, object]]:
    """What there is to say of a shop, without what it lacks."""
    is_flow = instance.shop == "flow"
    steps = [step for job in instance.flexible_jobs for step in job.operations]
    choices = [step.machines for step in steps]
    with_shifts = sum(machine.shifts is not None for machine in instance.machines)
    with_modes = sum(bool(step.modes) for step in steps)
    with_speeds = sum(bool(instance.speeds_of(machine)) for machine in instance.machines)
    has_calendars = any(machine.has_calendar for machine in instance.machines)
    unused = len(instance.machines) - len(set().union(*choices)) if choices else 0
    is_split = instance.lot_count > len(instance.jobs)
    facts: dict[str, object] = {
        "name": instance.name,
        "shop": "lot-streaming " * is_split + "flow shop" if is_flow else "flexible job shop",
        "jobs": len(instance.jobs),
        "sublots" if is_flow else "lots": is_split and instance.lot_count,
        "machines": f"{len(instance.machines)}" + (f" ({unused} unused)" if unused else ""),
        "stages": _stages(instance),
        "operations": instance.operation_count,
        "flexibility": choices
        and f"{sum(map(len, choices)) / len(choices):.2f} machines an operation",
        "modes": with_modes and f"in {with_modes} of the operations",
        "speeds": with_speeds and f"on {with_speeds} of the machines",
        "families": len(instance.families),
        "cells": len(instance.cells),
        "due dates": sum(job.due is not None for job in instance.jobs),
        "deadlines": sum(job.deadline is not None for job in instance.jobs),
        "releases": sum(part.release > 0 for part in (*instance.jobs, *steps)),
        "waits": sum(len(step.after) + bool(step.lag) for step in steps),
        "shifts": with_shifts and f"on {with_shifts} of the machines",
        "breaks": sum(len(machine.breaks) for machine in instance.machines),
        "overtime": sum(len(machine.overtime) for machine in instance.machines),
        "may pause": has_calendars and f"{sum(map(instance.may_pause, steps))} of the operations",
        **_variants(instance),
        **_uncertainty(instance),
        "also has": ", ".join(sorted(features_of(instance) - _DESCRIBED)),
        "start": instance.start,
        "time unit": instance.time_unit,
        "plan": instance.plan
        and f"{len(Past(instance).facts)} of {len(instance.plan)} have started",
        "first job": _route(instance),
        "objectives": ", ".join(default_objectives(instance)),
        "has data for": ", ".join(available_objectives(instance)),
    }
    notes = [
        (key, note if isinstance(note, str) else json.dumps(note, ensure_ascii=False))
        for key, note in instance.notes.items()
    ]
    return [(key, value) for key, value in facts.items() if value] + notes


def _variants(shop: Parts) -> dict[str, object]:
    pools = [one.name + f" × {one.capacity}" * (one.capacity > 1) for one in shop.resources]
    factories = {machine.factory for machine in shop.machines} - {None}
    fleet, tariff = shop.vehicles, shop.tariff
    return {
        "resources": ", ".join(pools[:8]) + f", ... ({len(pools)} in all)" * (len(pools) > 8),
        "vehicles": fleet and f"{fleet.count}, from {fleet.station!r}",
        "factories": len(factories) or (shop.factories > 1 and f"{shop.factories} like lines"),
        "buffers": shop.buffers != "unlimited" and shop.buffers,
        "tariff": tariff
        and f"{len(tariff.prices)} prices from {min(tariff.prices)} to {max(tariff.prices)}, "
        f"in steps of {tariff.step}",
        "waiting": shop.may_wait and "operations may be delayed on purpose",
    }


def _stages(shop: Parts) -> str | None:
    """If all jobs pass the same groups of machines in one order, how many each has."""
    routes = {tuple(frozenset(s.machines) for s in job.operations) for job in shop.flexible_jobs}
    stages = routes.pop() if len(routes) == 1 else ()
    sizes = [len(stage) for stage in stages]
    if not 1 < len(sizes) < sum(sizes) == len(frozenset().union(*stages)):
        return None
    return (
        f"{len(sizes)}, of {', '.join(map(str, sizes[:20]))}{', ...' * bool(sizes[20:])} machines"
    )


def _uncertainty(shop: Parts) -> dict[str, object]:
    rule = shop.fuzzy_maximum
    lots = sum(j.batches * bool(s.scenario_times) for j in shop.flexible_jobs for s in j.operations)
    lots += sum(job.sublots * len(job.scenario_times) for job in shop.flow_jobs)
    kind = "fuzzy times" if rule else f"times in {len(shop.scenarios)} scenarios"
    return {
        "uncertain": shop.scenarios and f"{kind}, for {lots} of the operations",
        "fuzzy maximum": rule and FUZZY_RULES[rule],
    }


def _route(instance: Parts) -> str:
    """The first job's first operations, by which to see whether a file was read right."""
    job = instance.jobs[0]
    route: list[list[tuple[str, Any]]]
    if isinstance(job, FlowJob):
        route = [[(m.name, time)] for m, time in zip(instance.machines, job.times, strict=True)]
    else:
        route = [step.timed for step in job.operations]
        for times, step in zip(
            route, job.operations if instance.fuzzy_maximum else (), strict=False
        ):
            times[:] = [(name, step.scenario_times.get(name, time)) for name, time in times]
    steps = [" or ".join(f"{time} on {m}" for m, time in times) for times in route[:20]]
    text = f"{job.name}: {', then '.join(steps)}"
    return text if len(text) <= 80 else text[:76] + " ..."
