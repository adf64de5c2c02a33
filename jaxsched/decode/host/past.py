"""Builds the tables of what has happened by `now`."""

from typing import Any

import numpy as np

from jaxsched.decode.tables import PastTables
from jaxsched.model import lots
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Exact, rational
from jaxsched.model.past import Past
from jaxsched.model.task import Task


def frozen_work(instance: Instance, past: Past) -> dict[int, tuple[Exact, Exact]]:
    """By frozen operation, its duration, and as much of its setup as there was time for."""
    if not past.frozen:
        return {}
    number = {label: n for n, label in enumerate(lots.labels(instance))}
    steps, choices = lots.operations(instance), lots.choices(instance)
    machines = {machine.name: machine for machine in instance.machines}

    def family(task: Task) -> Any:
        if task[:3] not in past.frozen:
            return task.details.get("family")
        job, step = steps[number[task[:3]]]
        return step.family or job.family

    found, last = {}, dict[str, Task]()
    for task in past.facts:
        before, last[task.machine] = last.get(task.machine), task
        if task[:3] not in past.frozen:
            continue
        setup = rational(choices[number[task[:3]]][0].setup)
        room = past.open_time(task.machine, past.exact(task.start))
        if before:
            room -= past.open_time(task.machine, past.exact(before.end))
            if instance.waive_setups and before[:3] == (*task[:2], task.operation - 1):
                setup = 0
            own = machines[task.machine].family_setup
            table = instance.family_setup if own is None else own
            setup += rational(table.get(family(before), {}).get(family(task), 0))
            if instance.share_setups and before[:3:2] == task[:3:2]:
                setup = 0
        found[number[task[:3]]] = past.worked(task), max(min(setup, room), 0)
    return found


def past_tables(
    instance: Instance, past: Past, machine_count: int, unit: int, tag: np.ndarray, families: dict
) -> PastTables:
    """Arrays of Python integers. The machines after the first `machine_count` are padding."""
    number = {label: n for n, label in enumerate(lots.labels(instance))}
    start, end = np.zeros((2, len(number)), object)
    last_tags = {}
    for label, task in past.frozen.items():
        start[number[label]], end[number[label]] = (int(past.exact(t) * unit) for t in task[4:])
        last_tags[task.machine] = tag[number[label]]
    now, busy, next_up, next_start, last, left_as = np.zeros((6, len(instance.machines)), object)
    next_up -= 1
    last -= 1
    real = np.zeros((len(now), 3), object)
    for m, name in enumerate(machine.name for machine in instance.machines[:machine_count]):
        now[m] = int(past.open_time(name, past.now) * unit)
        real[m, 0] = int(past.now * unit)
        if planned := past.next_up.get(name):
            next_up[m] = number[planned[:3]]
            next_start[m] = int(past.open_time(name, past.exact(planned.start)) * unit)
            real[m, 2] = int(past.exact(planned.start) * unit)
        if departed := past.left_by.get(name):
            busy[m] = int(past.open_time(name, past.exact(departed.end)) * unit)
            real[m, 1] = int(past.exact(departed.end) * unit)
            last[m] = last_tags.get(name, 0)
            left_as[m] = families.get(departed.details.get("family"), 0)
    return PastTables(start, end, now, busy, next_up, next_start, last, left_as, real)
