"""Flow shops and hybrid flow shops with uniform times, as Taillard drew his."""

from collections.abc import Sequence
from dataclasses import replace

from jaxsched.generators.drawing import (
    Draw,
    Span,
    check_size,
    machine_names,
    notes_of,
    numbered,
    span_of,
    speed_levels,
)
from jaxsched.model import limits, values
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Operation
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number


def flow_shop(
    jobs: int,
    machines: int,
    *,
    buffers: str = "unlimited",
    factories: int = 1,
    speeds: Sequence[Number] = (),
    times: Span = (1, 99),
    seed: int = 0,
) -> Instance:
    """A flow shop of one sublot a job: makespan against flow time, or with `speeds`, energy.

    Power grows with the square of the speed. At speed 1, a machine's is 2 to 6, and it idles at 1.
    One seed gives the same times under any buffers, factories and speeds.

    >>> jaxsched.generators.flow_shop(20, 5, buffers="no-wait", speeds=[1, 1.5]).objectives
    ('makespan', 'energy')
    """
    draw, names, time = Draw(seed), machine_names(machines), span_of(times, "times", least=0)
    check_size(jobs, machines, jobs * machines)
    orders = [FlowJob(name, [draw.between(*time) for _ in names]) for name in numbered("J", jobs)]
    levels, line = speed_levels(speeds), [Machine(name) for name in names]
    if levels:
        line = [replace(machine, power=draw.between(2, 6), idle_power=1) for machine in line]
    return Instance(
        line,
        orders,
        f"flow-{jobs}x{machines}-seed{seed}",
        ("makespan", "energy" if levels else "total_flow_time"),
        speeds=levels,
        buffers=buffers,
        factories=factories,
        notes=notes_of("flow_shop", seed, times=time),
    )


def hybrid_flow_shop(
    jobs: int,
    stages: int,
    *,
    machines: Span = (2, 4),
    times: Span = (1, 99),
    unrelated: bool = False,
    seed: int = 0,
) -> Instance:
    """A line of stages with so many `machines` each: makespan against flow time.

    A job takes one time on all machines of a stage, or its own on each if they are `unrelated`.

    >>> len(jaxsched.generators.hybrid_flow_shop(20, 5, machines=3).machines)
    15
    """
    draw, unrelated = Draw(seed), values.flag(unrelated, "unrelated")
    width, time = span_of(machines, "machines"), span_of(times, "times", least=0)
    check_limit(values.count(stages, "stages") * width[1], limits.MAX_MACHINES, "machines")
    check_size(jobs, stages, values.count(jobs, "jobs") * stages * width[1])
    counts = [draw.between(*width) for _ in range(stages)]
    names = numbered("M", sum(counts))
    rest = iter(names)
    groups = [[next(rest) for _ in range(count)] for count in counts]

    def operation(group: list[str]) -> Operation:
        if unrelated:
            return Operation({name: draw.between(*time) for name in group})
        return Operation(dict.fromkeys(group, draw.between(*time)))

    return Instance(
        [Machine(name) for name in names],
        [Job(name, list(map(operation, groups))) for name in numbered("J", jobs)],
        f"hybrid-{jobs}x{stages}-seed{seed}",
        ("makespan", "total_flow_time"),
        notes=notes_of("hybrid_flow_shop", seed, machines=width, times=time, unrelated=unrelated),
    )
