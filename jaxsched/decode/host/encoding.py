"""From schedules to chromosomes. Only their choices and the order of their starts are read."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from jaxsched.decode.population import Population
from jaxsched.model import lots
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job
from jaxsched.model.numbers import Number
from jaxsched.model.past import Past
from jaxsched.model.result import Schedule, Task, as_schedule

_Genes = tuple[list[int], list[int]]
_ROUNDING = 2**-47


def to_population(instance: Instance, plans: Sequence[Schedule]) -> Population:
    """Chromosomes for `plans`, which may lack jobs or have others."""
    if not plans:
        raise InputError("there is no schedule to encode")
    names, rows = {job.name for job in instance.jobs}, []
    for plan in map(as_schedule, plans):
        tasks = sorted((task for task in plan if task.job in names), key=lambda t: (t.start, t.end))
        if not tasks:
            other = f": it has no job {plan[0].job!r}" if plan else ""
            raise InputError(f"has none of the instance's jobs{other}", "schedule")
        if instance.shop == "flow":
            rows.append(_flow_genes(instance, tasks))
        else:
            _check_whole_jobs(instance, tasks)
            rows.append(_flexible_genes(instance, tasks, may_hold=True, are_new_first=False))
    return _population(rows)


def plan_starts(instance: Instance) -> Population:
    """The instance's plan, held back or as early as can be, with new work first or last."""
    past, both = Past(instance), (True, False)
    tasks = [*past.frozen.values(), *past.waiting.values()]
    return _population([_flexible_genes(instance, tasks, a, b) for a in both for b in both])


def _population(rows: list[_Genes]) -> Population:
    return Population(*(np.array(genes, np.int32) for genes in zip(*rows, strict=True)))  # type: ignore[arg-type]


def _flow_genes(instance: Instance, tasks: list[Task]) -> _Genes:
    starts: dict[str, list[tuple[int, Number]]] = {}
    for task in tasks:
        if task.batch == 1:
            starts.setdefault(task.job, []).append((task.operation, task.start))
    number = {job.name: index for index, job in enumerate(instance.flow_jobs)}
    names = sorted(starts, key=lambda name: sorted(starts[name]))
    layers = {name: [0] * len(counts) for name, counts in lots.flow_genes(instance).items()}
    for task in tasks if layers else ():
        job, stage = number[task.job], min(task.operation, len(instance.machines)) - 1
        if "factory" in layers:
            layers["factory"][job] = (task.details.get("factory", 1) - 1) % instance.factories
        if speeds := instance.speeds_of(instance.machines[stage]):
            time = instance.flow_jobs[job].times[stage]
            misfits = [
                (task.details.get("speed") != n, abs(task.end - task.start - time / level.speed))
                for n, level in enumerate(speeds, 1)
            ]
            layers["speed"][job * len(instance.machines) + stage] = misfits.index(min(misfits))
    order = [number[name] for name in dict.fromkeys([*names, *number])]
    return order, [gene for layer in layers.values() for gene in layer]


def _check_whole_jobs(instance: Instance, tasks: list[Task]) -> None:
    def place(job: str, batch: int, operation: int) -> str:
        return f"schedule, job {job!r}, batch {batch}, operation {operation}"

    named, frozen = {task.job for task in tasks}, Past(instance).frozen
    waiting = dict(zip(lots.labels(instance), lots.operations(instance), strict=True))
    for task in tasks:
        if task[:3] not in waiting:
            raise InputError("is not in the instance, or is listed twice", place(*task[:3]))
        if task.machine not in waiting.pop(task[:3])[1].machines and task[:3] not in frozen:
            raise InputError(f"machine {task.machine!r} is not eligible", place(*task[:3]))
    for label in [label for label in waiting if label[0] in named][:1]:
        raise InputError("is missing", place(*label))


def _flexible_genes(
    instance: Instance, tasks: list[Task], may_hold: bool, are_new_first: bool
) -> _Genes:
    """An operation without a task, or whose machine no longer suits it, takes its quickest."""
    names, jobs = [machine.name for machine in instance.machines], instance.flexible_jobs
    first_lots = accumulate((job.batches for job in jobs), initial=0)
    first_lot = dict(zip((job.name for job in jobs), first_lots, strict=False))
    given = {task[:3]: (place, task) for place, task in enumerate(tasks)}
    genes, assignment, speeds, turn = [], [], [], 0.0
    for (job, batch, step), (part, _), choices in zip(
        lots.labels(instance), lots.operations(instance), lots.choices(instance), strict=True
    ):
        new = (turn if step > 1 else -1.0) if are_new_first else math.inf
        turn, task = given.get((job, batch, step), (new, None))
        latest = task.start if task and may_hold else -1
        ranks = []
        for option, choice in enumerate(choices):
            is_held = float(choice.release) <= latest + abs(latest) * _ROUNDING
            held = -choice.release if is_held else choice.release
            for speed in range(len(choice.speeds) or 1):
                misfit: tuple[float, ...] = (math.inf,)
                if task and names[choice.machine] == task.machine:
                    misfit = _misfit(instance, part, choice, speed, task)
                ranks.append((misfit, choice.time, held, option, speed))
        *_, option, speed = min(ranks)
        assignment.append(option)
        speeds.append(speed)
        genes.append((turn, first_lot[job] + batch - 1))
    if any(map(instance.speeds_of, instance.machines)):
        assignment += speeds
    return [lot for _, lot in sorted(genes, key=lambda gene: gene[0])], assignment


def _misfit(
    instance: Instance, job: Job, choice: lots.Choice, gene: int, task: Task
) -> tuple[float, ...]:
    """How far a mode and a speed are from what `task` says, and then from how long it lasts."""
    if not (details := choice.details(gene)):
        return ()
    duration = float(lots.duration(instance, job, choice, choice.speed(gene)))
    return len(task.details.items() - details.items()), abs(task.end - task.start - duration)
