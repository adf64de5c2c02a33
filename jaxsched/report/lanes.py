"""The lanes of a Gantt chart and what lies between its bars, the same in figures and the page."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from jaxsched.check.timeline import Timeline
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number

_MOST_IDLE = 30
"""Beyond this many units of a pool, only those that work get a lane."""


class Lanes(NamedTuple):
    """From the top: the machines by factory, the units of each resource, and the vehicles."""

    names: list[str]
    headings: list[int]  # the lanes that only name a factory
    dividers: list[int]  # the lanes with a line above them
    of_machines: list[int]  # through all of a flow shop's factories
    of_bookings: list[int]


def lanes_of(shop: Instance, line: Timeline) -> Lanes:
    names, headings = list[str](), []
    sites = [machine.factory for machine in shop.machines]
    if shop.factories > 1:
        sites = [f"factory {n + 1}" for n in range(shop.factories) for _ in shop.machines]
    of_machines, machines = [0] * len(sites), list(shop.machines) * shop.factories
    for factory in dict.fromkeys(sites):
        if factory is not None:
            headings.append(len(names))
            names.append(factory)
        for number, site in enumerate(sites):
            if site == factory:
                of_machines[number] = len(names)
                names.append(machines[number].name)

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


def blocked_times(shop: Instance, line: Timeline) -> list[tuple[int, Number, Number]]:
    """(row, from, to) wherever a finished job holds the row's machine until it can move on."""
    found = []
    for entry in line.entries if shop.buffers == "blocking" else ():
        if entry.previous is None:
            continue
        if (end := line.entries[entry.previous].task.end) < entry.task.start:
            found.append((entry.previous, end, entry.task.start))
    return found


def critical_links(shop: Instance, line: Timeline) -> list[tuple[int, Number, int, Number]]:
    """(row, time, row, time) for each step of the critical path.

    Without buffers it also runs up the line, where a start frees a machine or ends a task.
    """
    links = []
    for before, after in pairwise(line.critical_path):
        cause, held = line.entries[before], line.entries[after]
        times = cause.task.end, held.task.start
        if shop.buffers != "unlimited" and cause.machine > held.machine:
            times = cause.task.start, held.task.end if shop.buffers == "no-wait" else times[1]
        links.append((before, times[0], after, times[1]))
    return links
