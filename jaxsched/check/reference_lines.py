"""The reference decoder's timing of a flow shop: one sublot after another, machine by machine."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import accumulate

from jaxsched.check.rules import Rules, Step
from jaxsched.model.result import Schedule, Task


def timed_lines(
    rules: Rules,
    order: Iterable[int],
    factories: Sequence[int],
    steps: Sequence[Step],
    earliest: Sequence[int],
) -> Schedule:
    """The schedule of the jobs in `order`, factory by factory and machine by machine.

    `factories` is by job, from 0. `steps` and their `earliest` starts are by operation.
    """
    shop, time = rules.instance, cache(rules.clock.time)
    width = len(shop.machines)
    queues: list[list[Task]] = [[] for _ in range(shop.factories * width)]
    free = [[0] * width for _ in range(shop.factories)]
    families: list[str | None] = [None] * shop.factories
    for job in order:
        factory, name, family = factories[job], rules.jobs[job].name, rules.jobs[job].family
        line = free[factory]
        for machine, setups in enumerate(rules.family_setups):
            line[machine] += setups.get((families[factory], family), 0)
        families[factory] = family
        for sublot, first in enumerate(range(rules.offsets[job], rules.offsets[job + 1], width), 1):
            route = steps[first : first + width]
            allowed = list(map(max, line, earliest[first : first + width]))
            end = rules.releases[job]
            if shop.buffers == "no-wait":
                leads = accumulate((step.duration for step in route), initial=0)
                end = max(end, *(at - lead for at, lead in zip(allowed, leads, strict=False)))
            for machine, step in enumerate(route):
                start = max(end, allowed[machine])
                end = line[machine] = start + step.duration
                if shop.buffers == "blocking" and machine:
                    line[machine - 1] = start
                label = name, sublot, machine + 1, shop.machines[machine].name
                task = Task(*label, time(start), time(end))
                details = step.way.details if step.way else {}
                if shop.factories > 1:
                    details["factory"] = factory + 1
                queues[factory * width + machine].append(
                    task.with_details(**details) if details else task
                )
    return tuple(task for queue in queues for task in queue)
