"""Which of PyJobShop's resources are our machines, which our resources, and in which factories."""

from collections.abc import Iterable
from typing import Any

from jaxsched.model.errors import InputError
from jaxsched.model.parts import Resource


class Roles:
    """The first `Machine` of a mode does the work. Whatever else it holds is a resource."""

    def __init__(self, data: Any, names: list[str]) -> None:
        is_machine = [type(one).__name__ == "Machine" for one in data.resources]
        self.machine_of: list[int] = []
        self.held_by: list[list[int]] = []
        demands: dict[int, set[int]] = {n: set() for n, one in enumerate(is_machine) if not one}
        for number, mode in enumerate(data.modes):
            pairs = list(zip(mode.resources, mode.demands, strict=True))
            machines = [one for one in mode.resources if is_machine[one]]
            if not machines:
                raise _lacks("modes without a machine", f"mode {number}")
            if any(demand for one, demand in pairs if is_machine[one]):
                raise _lacks("demands on a machine", f"mode {number}")
            held = dict.fromkeys(machines[1:], 1) | {one: n for one, n in pairs if n}
            if machines[1:] and not mode.duration:
                raise _lacks("modes that hold several machines for no time", f"mode {number}")
            for one, demand in held.items():
                demands.setdefault(one, set()).add(demand)
            self.machine_of.append(machines[0])
            self.held_by.append(list(held))
        self.machines = [number for number in range(len(names)) if number not in demands]
        for one in sorted(demands.keys() & set(self.machine_of))[:1]:
            raise _lacks("machine that is first in one mode and not in another", f"resource {one}")
        self.resources = [_resource(data, one, names[one], demands[one]) for one in sorted(demands)]


def _resource(data: Any, number: int, name: str, demands: set[int]) -> Resource:
    own, place = data.resources[number], f"resource {number}"
    if own.breaks:
        raise _lacks("breaks but on the first machine of a mode", place)
    if any(one.machine == number and one.duration for one in data.constraints.setup_times):
        raise _lacks("setup times but on the first machine of a mode", place)
    if len(demands) > 1:
        raise _lacks("demands of different sizes on one resource", place)
    if not (units := getattr(own, "capacity", 1) // max(demands, default=1)):
        raise _lacks("resources whose capacity meets no demand", place)
    return Resource(name, units)


def factories_of(data: Any, roles: Roles, chains: list[list[int]]) -> dict[int, str]:
    """By machine, its factory, if the mode dependencies say just that a route stays in one."""
    if not (rules := data.constraints.mode_dependencies):
        return {}
    machine, task = roles.machine_of, [mode.task for mode in data.modes]
    site = _groups(
        roles.machines, ((machine[r.mode1], machine[m]) for r in rules for m in r.modes2)
    )
    modes: list[list[int]] = [[] for _ in data.tasks]
    for number, own in enumerate(task):
        modes[own].append(number)
    route = {one: number for number, chain in enumerate(chains) for one in chain}
    cause = "mode_dependencies but those that keep each job's tasks in one factory"
    bound: dict[tuple[int, int], set[int]] = {}
    for number, rule in enumerate(rules):
        first, second = task[rule.mode1], task[rule.modes2[0]]
        there = {m for m in modes[second] if site[machine[m]] == site[machine[rule.mode1]]}
        if route[first] != route[second] or set(rule.modes2) != there:
            raise _lacks(cause, f"mode_dependencies {number}")
        bound.setdefault((first, second), set()).add(rule.mode1)
    # Two tasks share a factory for certain only if every mode of the first is bound.
    tied = _groups(route, (pair for pair, own in bound.items() if own == set(modes[pair[0]])))
    for chain in chains:
        is_free = len({site[machine[m]] for one in chain for m in modes[one]}) > 1
        if is_free and len({tied[one] for one in chain}) > 1:
            raise _lacks(cause, f"task {chain[0]}")
    numbers = {one: number for number, one in enumerate(dict.fromkeys(site.values()), 1)}
    return {one: f"F{numbers[site[one]]}" for one in roles.machines}


def _groups(members: Iterable[int], links: Iterable[tuple[int, int]]) -> dict[int, int]:
    """By member, one that stands for all to which it is linked."""
    parent = {one: one for one in members}

    def root(one: int) -> int:
        while parent[one] != one:
            parent[one] = parent[parent[one]]
            one = parent[one]
        return one

    for first, second in links:
        parent[root(second)] = root(first)
    return {one: root(one) for one in parent}


def _lacks(what: str, place: str) -> InputError:
    return InputError(f"jaxsched has no {what}", place)
