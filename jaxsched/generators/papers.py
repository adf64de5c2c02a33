"""Instances drawn from the distributions that the papers describe."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations, permutations

from jaxsched.generators.drawing import (
    Draw,
    Span,
    check_size,
    machine_names,
    notes_of,
    numbered,
    span_of,
)
from jaxsched.model import limits, values
from jaxsched.model.errors import InputError
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Operation, Rates
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number, exact, plain


def virtual_cells(
    jobs: int, machines: int, *, machine_types: int | None = None, seed: int = 0
) -> Instance:
    """Machines of a few types spread over a floor: makespan against travel distance.

    A job visits from two to all of the types (four by default), on any machine of the type. Times
    per unit are 2 to 10, quantities 5 to 40, and distances, equal both ways, 10 to 80.

    From section 5.1 of the `kb-nsga2` paper.

    >>> jaxsched.generators.virtual_cells(10, 12, seed=1).objectives
    ('makespan', 'travel_distance')
    """
    draw, names = Draw(seed), machine_names(machines)
    machine_types = min(4, machines) if machine_types is None else machine_types
    groups = draw.groups(names, machine_types, "machine_types")
    check_size(jobs, len(groups), jobs * machines + machines**2)
    orders = []
    for name in numbered("J", jobs):
        visited = draw.sample(groups, draw.between(min(2, len(groups)), len(groups)))
        route = [Operation(dict.fromkeys(group, draw.between(2, 10))) for group in visited]
        orders.append(Job(name, route, quantity=draw.between(5, 40)))
    distance: dict[str, dict[str, int]] = {name: {} for name in names}
    for here, there in combinations(names, 2):
        distance[here][there] = distance[there][here] = draw.between(10, 80)
    return Instance(
        [Machine(name) for name in names],
        orders,
        f"virtual-{jobs}x{machines}-seed{seed}",
        ("makespan", "travel_distance") if len(groups) > 1 else ("makespan",),
        distance=distance,
        notes=notes_of("virtual_cells", seed, machine_types=machine_types),
    )


def lot_streaming(jobs: int, machines: int, *, seed: int = 0) -> Instance:
    """A lot-streaming flow shop with four objectives.

    Jobs have 1 to 6 sublots, times of 1 to 31, and due dates of 15 × jobs plus 0 to 15 × machines.

    From section 5.1 of Han, Gong, Sun and Pan (`insga2`).

    >>> jaxsched.generators.lot_streaming(30, 10, seed=1).name
    'lots-30x10-seed1'
    """
    draw, names = Draw(seed), machine_names(machines)
    check_size(jobs, machines, jobs * machines)
    orders = [
        FlowJob(
            name,
            [draw.between(1, 31) for _ in names],
            sublots=draw.between(1, 6),
            due=15 * jobs + draw.between(0, 15 * machines),
        )
        for name in numbered("J", jobs)
    ]
    return Instance(
        [Machine(name) for name in names],
        orders,
        f"lots-{jobs}x{machines}-seed{seed}",
        ("makespan", "idle_time", "total_flow_time", "total_earliness"),
        notes=notes_of("lot_streaming", seed),
    )


def cell_shop(
    jobs: int,
    machines: int,
    *,
    cells: int = 2,
    families: int | None = None,
    operations: Span = (2, 5),
    batches: int = 1,
    seed: int = 0,
) -> Instance:
    """Part families in manufacturing cells: makespan against tardiness, with energy and cost data.

    Machines are of types, two types to three machines, and an operation runs on any machine of one
    type. Four operations in five use a type found in the family's home cell. Times are 1 to 10,
    family setups and moves between cells 1 to 8, and due dates 1 to 110.

    >>> jaxsched.generators.cell_shop(10, 9, cells=3).cells
    ('C1', 'C2', 'C3')
    """
    draw, names = Draw(seed), machine_names(machines)
    length = span_of(operations, "operations")
    floor = draw.groups(names, cells, "cells")
    check_size(jobs, length[1] * values.count(batches, "batches"), cells**2)
    families = min(cells, jobs) if families is None else families
    members = draw.groups(numbered("J", jobs), families, "families")
    check_limit(families**2, limits.MAX_VALUES, "pairs of families")
    kinds = draw.groups(draw.sample(names, machines), (2 * machines + 2) // 3, "machines")
    local = [[kind for kind in kinds if not home.isdisjoint(kind)] for home in map(set, floor)]
    orders = []
    for number, group in enumerate(members):
        for name in group:
            route = []
            for _ in range(draw.between(*length)):
                choices = local[number % cells] if draw.between(1, 5) < 5 else kinds
                kind = choices[draw.between(0, len(choices) - 1)]
                route.append(Operation(dict.fromkeys(kind, draw.between(1, 10))))
            due = draw.between(1, 110)
            orders.append(Job(name, route, f"F{number + 1}", due, batches=batches))
    cell_names = numbered("C", cells)
    return Instance(
        [
            Machine(name, cell, power=3, cost_rate=3)
            for cell, group in zip(cell_names, floor, strict=True)
            for name in group
        ],
        orders,
        f"cell-{jobs}x{machines}-seed{seed}",
        ("makespan", "total_tardiness"),
        family_setup=draw.table(numbered("F", families), 1, 8),
        cell_transport=draw.table(cell_names, 1, 8),
        rates=Rates(transport_power=6, setup_cost=4, handling_cost=5),
        notes=notes_of(
            "cell_shop", seed, cells=cells, families=families, operations=length, batches=batches
        ),
    )


def flexible_shop(
    jobs: int,
    machines: int,
    *,
    operations: Span = (5, 10),
    eligible: Span | None = None,
    times: Span = (1, 20),
    seed: int = 0,
) -> Instance:
    """A plain flexible job shop. An operation has 1 to 3 `eligible` machines by default.

    >>> jaxsched.generators.flexible_shop(10, 6, operations=5).operation_count
    50
    """
    draw, names = Draw(seed), machine_names(machines)
    length, time = span_of(operations, "operations"), span_of(times, "times", least=0)
    width = span_of((1, min(3, machines)) if eligible is None else eligible, "eligible")
    if width[1] > machines:
        raise InputError(f"{width[1]} is more than the {machines} machines", "eligible")
    check_size(jobs, length[1], jobs * length[1] * width[1])

    def operation() -> Operation:
        chosen = sorted(draw.sample(range(machines), draw.between(*width)))
        return Operation({names[number]: draw.between(*time) for number in chosen})

    return Instance(
        [Machine(name) for name in names],
        [
            Job(name, [operation() for _ in range(draw.between(*length))])
            for name in numbered("J", jobs)
        ],
        f"flexible-{jobs}x{machines}-seed{seed}",
        notes=notes_of("flexible_shop", seed, operations=length, eligible=width, times=time),
    )


def add_setups_and_transport(
    instance: Instance, *, transport: Span | None = None, seed: int = 0
) -> Instance:
    """A flexible shop with own setups and transport drawn to match its processing times.

    A setup lies between one step and the operation's time on that machine, and a move between one
    step and the mean processing time, unless `transport` gives its range. A step is 1, or the last
    decimal place that the times use. Setups and transport that the instance has are kept.

    >>> shop = jaxsched.load("kacem-4x5")
    >>> jaxsched.generators.add_setups_and_transport(shop, transport=(1, 5)).objectives
    ('makespan', 'total_setup', 'total_transport')
    """
    if values.expect(instance, Instance, "instance").shop == "flow":
        raise InputError("a flow shop has no setups or transport")
    draw, names = Draw(seed), [machine.name for machine in instance.machines]
    check_limit(len(names) ** 2, limits.MAX_VALUES, "pairs of machines")
    routes = [job.operations for job in instance.flexible_jobs]
    times = [exact(time) for route in routes for stop in route for _, time in stop.timed]
    step = Fraction(1)
    while any(time % step for time in times):
        step /= 10

    def up_to(time: Fraction) -> Number:
        steps = round(time / step)
        return plain(draw.between(min(1, steps), steps) * step)

    def with_setups(stop: Operation) -> Operation:
        if stop.modes:
            modes = [replace(m, setup=m.setup or up_to(exact(m.time))) for m in stop.modes]
            return replace(stop, modes=modes)
        drawn = {name: up_to(exact(stop.times[name])) for name in sorted(stop.times)}
        return replace(stop, setups={name: stop.setups.get(name, drawn[name]) for name in drawn})

    jobs = [
        replace(job, operations=[with_setups(stop) for stop in job.operations])
        for job in instance.flexible_jobs
    ]
    span = None if transport is None else span_of(transport, "transport", least=0)
    mean = sum(times, Fraction(0)) / len(times)
    moves: dict[str, dict[str, Number]] = {name: {} for name in names}
    for here, there in permutations(names, 2):
        moves[here][there] = draw.between(*span) if span else up_to(mean)
    # The old notes may hold bounds, which no longer apply: they move out of the way.
    origin = {"name": instance.name, "notes": instance.notes}
    return replace(
        instance,
        jobs=jobs,
        name=f"{instance.name or 'shop'}-setups-seed{seed}",
        objectives=("makespan", "total_setup", "total_transport")[: 2 + (len(names) > 1)],
        transport={
            here: {**row, **instance.transport.get(here, {})} for here, row in moves.items()
        },
        notes={**notes_of("add_setups_and_transport", seed, transport=span), "based_on": origin},
    )
