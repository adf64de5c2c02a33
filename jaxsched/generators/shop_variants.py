"""Workers, vehicles, factories and prices for any shop. The numbers are made up."""

from dataclasses import replace
from math import ceil, sqrt
from typing import Any

from jaxsched.generators.drawing import Draw, notes_of, numbered
from jaxsched.model import limits, values
from jaxsched.model.additions import with_factories
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Mode, Operation
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number, exact, plain
from jaxsched.model.parts import Resource, Tariff, Vehicles
from jaxsched.model.reshaping import as_instance

_STATION = "station"
_DAY = [(1, 2)] * 6 + [(3, 5)] * 10 + [(6, 8)] * 4 + [(3, 5)] * 4
"""The range of each step's price: a night, a day, a peak and an evening."""


def add_workers(instance: Instance, *, workers: int | None = None, seed: int = 0) -> Instance:
    """A flexible shop in which every operation needs a worker, on whom its time depends.

    By default there are two workers for three machines. Each machine can be run by one to three
    of them, who take 100% to 150% of its times.

    >>> len(jaxsched.generators.add_workers(jaxsched.load("kacem-4x5")).resources)
    4
    """
    shop, draw = _flexible(instance), Draw(seed)
    count = ceil(2 * len(shop.machines) / 3) if workers is None else workers
    check_limit(values.count(count, "workers"), limits.MAX_MACHINES, "workers")
    names = numbered("W", count)
    if taken := {resource.name for resource in shop.resources} & set(names):
        raise InputError(f"the shop has a resource {min(taken)!r} already", "workers")
    skills = {}
    for machine in shop.machines:
        able = draw.sample(names, draw.between(1, min(3, count)))
        skills[machine.name] = [(name, draw.between(10, 15)) for name in able]

    def staffed(step: Operation) -> Operation:
        own = step.modes or [Mode(m, time, step.setups.get(m, 0)) for m, time in step.times.items()]
        modes = [
            replace(mode, time=_scaled(mode.time, tenths), uses=[*mode.uses, name])
            for mode in own
            for name, tenths in skills[mode.machine]
        ]
        return replace(step, times={}, setups={}, modes=modes)

    jobs = [replace(j, operations=list(map(staffed, j.operations))) for j in shop.flexible_jobs]
    staffed_shop = replace(shop, jobs=jobs, resources=[*shop.resources, *map(Resource, names)])
    return _labelled(staffed_shop, "workers", seed, workers=count)


def add_vehicles(instance: Instance, *, vehicles: int = 2, seed: int = 0) -> Instance:
    """A flexible shop whose lots are carried by `vehicles`, from a station.

    The station and the machines stand at random on a square grid, and a trip follows its lines.
    The mean trip takes about half the mean operation. These times replace the shop's `transport`.

    >>> jaxsched.generators.add_vehicles(jaxsched.load("kacem-4x5"), vehicles=3).vehicles
    Vehicles(count=3, station='station')
    """
    shop, draw = _flexible(instance), Draw(seed)
    fleet = Vehicles(values.count(vehicles, "vehicles"), _STATION)
    places = [_STATION, *(machine.name for machine in shop.machines)]
    if _STATION in places[1:]:
        raise InputError(f"a machine has the station's name, {_STATION!r}", "vehicles")
    check_limit(len(places) ** 2, limits.MAX_VALUES, "travel times")
    side = ceil(sqrt(len(places))) + 1
    points = [divmod(point, side) for point in draw.sample(range(side**2), len(places))]
    spots = dict(zip(places, points, strict=True))
    # Two random points are about two thirds of a side apart.
    work, count = _least_work(shop), shop.operation_count
    pace = 0.75 * work / count / side
    transport = {
        a: {b: ceil(pace * (abs(x - u) + abs(y - v))) for b, (u, v) in spots.items() if b != a}
        for a, (x, y) in spots.items()
    }
    carried = replace(shop, transport=transport, vehicles=fleet)
    return _labelled(carried, "vehicles", seed, vehicles=vehicles)


def add_factories(instance: Instance, *, factories: int = 2, seed: int = 0) -> Instance:
    """Copies of a flexible shop, in which each machine takes 100% to 150% of its times.

    For equal copies, give `factories` to `load`.

    >>> len(jaxsched.generators.add_factories(jaxsched.load("kacem-4x5")).machines)
    10
    """
    shop, draw = (
        with_factories(_flexible(instance), values.count(factories, "factories")),
        Draw(seed),
    )
    if shop.scenarios:
        raise InputError("the times would change, but not the scenario_times; add those last")
    tenths = {machine.name: draw.between(10, 15) for machine in shop.machines}

    def slowed(step: Operation) -> Operation:
        times = {name: _scaled(time, tenths[name]) for name, time in step.times.items()}
        modes = [replace(one, time=_scaled(one.time, tenths[one.machine])) for one in step.modes]
        return replace(step, times=times, modes=modes)

    jobs = [replace(j, operations=list(map(slowed, j.operations))) for j in shop.flexible_jobs]
    return _labelled(replace(shop, jobs=jobs), "factories", seed, factories=factories)


def add_tariff(instance: Instance, *, seed: int = 0) -> Instance:
    """A flexible shop with 24 prices, from a cheap night to a peak: makespan against energy cost.

    One round of them lasts about twice the mean machine's work. If no machine has a power, each
    gets one of 2 to 6.

    >>> len(jaxsched.generators.add_tariff(jaxsched.load("kacem-4x5")).tariff.prices)
    24
    """
    shop, draw = _flexible(instance), Draw(seed)
    machines = shop.machines
    if not any(machine.power for machine in machines):
        machines = [replace(machine, power=draw.between(2, 6)) for machine in machines]
    step = max(ceil(2 * _least_work(shop) / len(machines) / len(_DAY)), 1)
    # The shop starts at the peak, so that waiting pays.
    prices = [draw.between(*span) for span in _DAY[16:] + _DAY[:16]]
    priced = replace(
        shop, machines=machines, tariff=Tariff(prices, step), objectives=("makespan", "energy_cost")
    )
    return _labelled(priced, "tariff", seed)


def _flexible(instance: Instance) -> Instance:
    return as_instance(values.expect(instance, Instance, "instance"), "flexible")


def _least_work(shop: Instance) -> Number:
    return sum(
        min(time for _, time in step.timed) * job.quantity
        for job in shop.flexible_jobs
        for step in job.operations
    )


def _scaled(time: Number, tenths: int) -> Number:
    """A whole time stays whole, to the nearest."""
    if isinstance(time, int):
        return (time * tenths + 5) // 10
    return plain(exact(time) * tenths / 10)


def _labelled(shop: Instance, what: str, seed: int, **arguments: Any) -> Instance:
    # The old notes may hold bounds, which no longer apply: they move out of the way.
    origin = {"name": shop.name, "notes": shop.notes}
    notes = {**notes_of(f"add_{what}", seed, **arguments), "based_on": origin}
    return replace(shop, name=f"{shop.name or 'shop'}-{what}-seed{seed}", notes=notes)
