"""Putting a whole lot into a schedule, where it and the jobs that it delays are least late.

A beam search goes along the lot's route. A *way* places the route so far, and has a row of the
tardiness that this causes. That is an estimate: it overlooks that an operation may delay those
that the lot's later operations wait for.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.graph import Graph, behind, put_in, setup_time
from jaxsched.search.flexible.lateness import Lateness, cost_with, set_row
from jaxsched.search.shop import NEVER, FlexibleShop

BEAM = 6


class Ways(NamedTuple):
    """int64 [BEAM] for the start of the route, and as many for each of its operations."""

    end: np.ndarray
    cost: np.ndarray
    """The weighted tardiness without the lot's own."""
    bound: np.ndarray
    """The same with it, if the rest of the route never waits. `NEVER` if there is no such way."""
    parent: np.ndarray
    option: np.ndarray
    before: np.ndarray
    place: np.ndarray
    """The last place in the order of any of the way's machine predecessors."""
    push: np.ndarray
    """When the operation's machine successor can start."""
    rest: np.ndarray
    """[N], the least work that the lot has after each operation."""

    @classmethod
    def new(cls, shop: FlexibleShop) -> "Ways":
        longest = (shop.last_operation - shop.first_operation).max() + 1
        through = np.cumsum(shop.shortest)
        rest = through[shop.last_operation[shop.lot]] - through
        return cls(*np.zeros((8, BEAM * (longest + 1)), np.int64), rest)  # type: ignore[call-arg]


@inlined
def _row(late: Lateness, way: int) -> int:
    return late.now + way * late.width


@inlined
def _make_room(ways: Ways, first: int, end: int, cost: int, bound: int) -> int:
    """Where a new way goes in the beam from `first` on, or -1. Those that it beats are dropped."""
    worst = first
    for way in range(first, first + BEAM):
        if ways.end[way] <= end and ways.cost[way] <= cost:
            return -1
        if end <= ways.end[way] and cost <= ways.cost[way]:
            ways.end[way] = ways.cost[way] = ways.bound[way] = NEVER
        if ways.bound[way] > ways.bound[worst]:
            worst = way
    return worst if bound < ways.bound[worst] else -1


@loop
def _extend(
    shop: FlexibleShop,
    graph: Graph,
    late: Lateness,
    ways: Ways,
    operation: int,
    first: int,
    limit: int,
) -> int:
    """Fill the beam from `first` on with places for `operation`. Gives how many it looked at."""
    lot, previous = shop.lot[operation], shop.job_before[operation]
    job, cheapest, looks = late.job[lot], NEVER, 0
    weight, due = late.weight[job], late.due[lot] - ways.rest[operation]
    for way in range(first, first + BEAM):
        ways.end[way] = ways.cost[way] = ways.bound[way] = NEVER
        cheapest = min(cheapest, ways.cost[way - BEAM])
    harmless_end, soonest = NEVER, NEVER  # The earliest end that costs no more than `cheapest`.
    for parent in range(first - BEAM, first):
        soonest = min(soonest, ways.end[parent])
    latest_end = due + late.rows[late.now + job] + (limit - cheapest) // max(weight, 1)
    for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
        machine, duration = shop.machine[option], shop.duration[option]
        before, after = shop.none, graph.first[machine]
        while after != shop.none and graph.end[after] <= soonest:
            before, after = after, graph.after[after]
        while graph.end[before] + duration < harmless_end:
            if weight and graph.end[before] + duration > latest_end:
                break
            free = graph.end[before] + setup_time(shop, machine, before, operation, option)
            setup = setup_time(shop, machine, operation, after, graph.option[after])
            cheapest_waiting = NEVER
            for parent in range(first - BEAM, first):
                arrival = ways.end[parent]
                if ways.cost[parent] >= cheapest_waiting:
                    continue
                # Going ahead of what an earlier operation waits for could close a cycle.
                if after != shop.none and (
                    arrival >= graph.end[after] or graph.place[after] <= ways.place[parent]
                ):
                    continue
                start = free
                if previous != shop.none:
                    source = shop.machine[ways.option[parent]]
                    if source == machine and ways.before[parent] == before:
                        start = arrival + setup_time(shop, machine, previous, operation, option)
                    if shop.has_moves:
                        arrival += shop.transport[source * shop.machine_count + machine]
                    arrival += shop.lag[operation]
                if arrival <= free and start == free:
                    cheapest_waiting = ways.cost[parent]
                end, row = max(start, arrival) + duration, _row(late, parent)
                cost = cost_with(late, row, after * late.width, end + setup)
                bound = cost + weight * max(end - due - late.rows[row + job], 0)
                looks += 1
                if cost == cheapest:
                    harmless_end = min(harmless_end, end)
                way = _make_room(ways, first, end, cost, bound) if bound <= limit else -1
                if way >= 0:
                    ways.end[way], ways.cost[way], ways.bound[way] = end, cost, bound
                    ways.parent[way], ways.option[way], ways.before[way] = parent, option, before
                    ways.place[way], ways.push[way] = ways.place[parent], end + setup
                    if before != shop.none:
                        ways.place[way] = max(ways.place[parent], graph.place[before])
            if after == shop.none:
                break
            before, after = after, graph.after[after]
    return looks


@inlined
def _follow(shop: FlexibleShop, graph: Graph, ways: Ways, lot: int, way: int) -> None:
    """Put the lot's operations on the machines and into the order, as `way` says."""
    operation, filled = shop.last_operation[lot], shop.operation_count
    # The order is written from its end. Place -1 is before all.
    for back in range(shop.operation_count + 1):
        place = shop.operation_count - 1 - back
        while operation != shop.none and ways.place[way] == place:
            put_in(shop, graph, operation, ways.option[way], ways.before[way])
            filled -= 1
            graph.spare[filled] = operation
            operation, way = shop.job_before[operation], ways.parent[way]
        if place >= 0 and shop.lot[graph.order[place]] != lot:
            filled -= 1
            graph.spare[filled] = graph.order[place]
    for place in range(shop.operation_count):
        graph.order[place] = graph.spare[place]


@inlined
def insert(
    shop: FlexibleShop, graph: Graph, late: Lateness, ways: Ways, lot: int, cost: int, limit: int
) -> int:
    """Put in a `lot` that is out, unless that takes the schedule's `cost` above `limit`.

    Needs the ends, places and job tails, and leaves them stale. Gives the places looked at.
    """
    for way in range(BEAM):
        ways.end[way] = ways.cost[way] = NEVER
    ways.end[0], ways.cost[0], ways.place[0] = shop.job_release[lot], cost, -1
    operation, first, best, looks = shop.first_operation[lot], 0, 0, 0
    while operation != shop.none:
        best = first = first + BEAM
        looks += _extend(shop, graph, late, ways, operation, first, limit)
        for way in range(first, first + BEAM):
            if ways.bound[way] < NEVER:
                after = behind(shop, graph, shop.machine[ways.option[way]], ways.before[way])
                parent = _row(late, ways.parent[way])
                set_row(late, _row(late, way), parent, 0, after * late.width, ways.push[way])
            if ways.bound[way] < ways.bound[best]:
                best = way
        if ways.bound[best] == NEVER:
            return looks
        operation = shop.job_after[operation]
    _follow(shop, graph, ways, lot, best)
    late.is_out[lot] = 0
    return looks
