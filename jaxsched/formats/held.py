"""The column `uses` of a schedule: the resources that a row holds, which may tell its mode."""

import re

from jaxsched.model.errors import InputError
from jaxsched.model.parts import Operation, Parts
from jaxsched.model.task import Task

USES = "uses"


def held_text(step: Operation, mode: int | None) -> str | None:
    """`mode` counts from 1."""
    return "; ".join(step.uses_in(mode - 1 if mode else None)) or None


def with_modes_told(shop: Parts, tasks: list[Task]) -> list[Task]:
    """`tasks` without their cells `uses`, and with the mode wherever only that cell gives it."""
    routes = {job.name: job.operations for job in shop.flexible_jobs}
    found = []
    for task in tasks:
        details, route = dict(task.details), routes.get(task.job, ())
        if (cell := details.pop(USES, None)) and task.operation <= len(route):
            details["mode"] = _mode(route[task.operation - 1], task, cell)
        found.append(task.with_details(**details))
    return found


def _mode(step: Operation, task: Task, cell: str) -> int | None:
    given = task.details.get("mode")
    own = {n: mode for n, mode in enumerate(step.modes, 1) if mode.machine == task.machine}
    if not any(mode.uses for mode in own.values()):
        return given
    fitting = [n for n in own if _names(held_text(step, n) or "") == _names(cell)]
    place = f"job {task.job!r}, operation {task.operation}, {USES}"
    if not fitting:
        raise InputError(f"no mode on {task.machine!r} holds {cell!r}", place)
    if given and given not in fitting:
        cause = f"{cell!r} is mode {fitting[0]}, but the row has mode {given}; clear one of the two"
        raise InputError(cause, place)
    return given or (fitting[0] if len(fitting) == 1 else None)


def _names(text: str) -> set[str]:
    return {name.strip(" '") for name in re.split("[;,]", text)}
