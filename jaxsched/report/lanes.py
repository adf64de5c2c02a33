"""The lanes of a Gantt chart by machine, the same in figures and on the page."""

from collections import defaultdict
from typing import NamedTuple

from jaxsched.check.timeline import Timeline
from jaxsched.model.instance import Instance

_MOST_IDLE = 30
"""Beyond this many units of a pool, only those that work get a lane."""


class Lanes(NamedTuple):
    """From the top: the machines by factory, the units of each resource, and the vehicles."""

    names: list[str]
    headings: list[int]  # the lanes that only name a factory
    dividers: list[int]  # the lanes with a line above them
    of_machines: list[int]
    of_bookings: list[int]


def lanes_of(shop: Instance, line: Timeline) -> Lanes:
    names, headings = list[str](), []
    of_machines = [0] * len(shop.machines)
    for factory in dict.fromkeys(machine.factory for machine in shop.machines):
        if factory is not None:
            headings.append(len(names))
            names.append(factory)
        for number, machine in enumerate(shop.machines):
            if machine.factory == factory:
                of_machines[number] = len(names)
                names.append(machine.name)

    # A resource may itself be called "vehicle", so a pool is known by its kind too.
    pools = {("resource", one.name): one.capacity for one in shop.resources}
    if shop.vehicles:
        pools["vehicle", "vehicle"] = shop.vehicles.count
    keys = [("vehicle" if one.route else "resource", one.pool) for one in line.bookings]
    working = defaultdict(set)
    for key, booking in zip(keys, line.bookings, strict=True):
        working[key].add(booking.unit)
    of_units, first_of_kind = {}, dict[str, int]()
    for (kind, name), count in pools.items():
        first_of_kind.setdefault(kind, len(names))
        for unit in sorted({*range(1, min(count, _MOST_IDLE) + 1), *working[kind, name]}):
            of_units[kind, name, unit] = len(names)
            names.append(f"{name} {unit}" if count > 1 else name)
    of_bookings = [of_units[(*key, one.unit)] for key, one in zip(keys, line.bookings, strict=True)]
    dividers = [*headings[1:], *first_of_kind.values()]
    return Lanes(names, headings, dividers, of_machines, of_bookings)
