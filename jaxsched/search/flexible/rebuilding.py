"""Rebuilding: annealing whose move takes a few whole lots out, and puts them back one by one.

Total tardiness and flow time depend most on which jobs go first. Moves of single operations change
that only by way of many bad schedules.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.flexible.decoding import encode
from jaxsched.search.flexible.graph import Graph, assign, clear, link, setup_time, take_out
from jaxsched.search.flexible.insertion import Ways, insert
from jaxsched.search.flexible.lateness import Lateness, retime, update_job_tails
from jaxsched.search.flexible.reordering import relocate
from jaxsched.search.flexible.timing import arrival
from jaxsched.search.random import below, new_stream, uniform
from jaxsched.search.shop import FLOW_TIME, SUM, TARDINESS, FlexibleShop, Objectives

FEATURES = frozenset({"lag", "modes", "speeds"})
"""The features under which its estimates hold."""
_LARGEST = 250_000
"""Operations times lots. The time of a move grows with both."""
_FEWEST_OUT, _MOST_OUT = 2, 4
_SWEEPS = 3
"""The most passes of swaps after a move."""
_LOOK = 6
"""Looking at a place takes about as long as timing so many operations."""


def suits(shop: FlexibleShop, objectives: Objectives) -> bool:
    """Whether the only objective is total tardiness or flow time, in a shop where this pays."""
    is_sum = objectives.count == 1 and objectives.over_jobs[0] == SUM and not shop.rates.any()
    if not is_sum or not (objectives.use_only(TARDINESS) or objectives.use_only(FLOW_TIME)):
        return False
    if shop.has_waits or shop.has_calendars or (shop.fills_gaps and shop.has_setups):
        return False
    # A lot that comes back to its machines delays itself, which insertion overlooks.
    if shop.operation_count > shop.lot_count * len(np.unique(shop.machine[:-1])):
        return False
    return shop.operation_count * shop.lot_count <= _LARGEST


class Rebuilding(NamedTuple):
    first_heat: float
    last_heat: float
    """Both in weighted ticks, as is `hope`."""
    hope: float
    """What swaps may gain after a move. One that is worse by more is given up early."""
    stream: np.ndarray
    lots: np.ndarray
    """All lots. Those that are out come first."""
    kept_order: np.ndarray
    kept_options: np.ndarray
    best: np.ndarray
    """int32 [2N], the genes of the best schedule met."""

    @classmethod
    def new(
        cls, shop: FlexibleShop, heat: np.ndarray, hope: float, generator: np.random.Generator
    ) -> "Rebuilding":
        order, options = np.zeros((2, shop.operation_count), np.int64)
        best = np.zeros(2 * shop.operation_count, np.int32)
        arrays = new_stream(generator), np.arange(shop.lot_count), order, options, best
        return cls(heat[0], heat[1], hope, *arrays)


@loop
def _sort_by_time(shop: FlexibleShop, graph: Graph) -> None:
    """Sort the order by the operations' middles. Insertion has most choice in that order."""
    middles = graph.spare
    for index in range(shop.operation_count):
        operation, place = graph.order[index], index
        middle = 2 * graph.end[operation] - graph.duration[operation]
        while place and middles[place - 1] > middle:
            graph.order[place], middles[place] = graph.order[place - 1], middles[place - 1]
            place -= 1
        graph.order[place], middles[place] = operation, middle
    for place in range(shop.operation_count):
        graph.place[graph.order[place]] = place


@inlined
def _swap_estimate(shop: FlexibleShop, graph: Graph, late: Lateness, left: int, right: int) -> int:
    """A lower bound on the cost after swapping two neighbours on a machine."""
    machine, before, after = graph.machine[left], graph.before[left], graph.after[right]
    free = graph.end[before] + setup_time(shop, machine, before, right, graph.option[right])
    right_end = max(free, arrival(shop, graph, right)) + graph.duration[right]
    free = right_end + setup_time(shop, machine, right, left, graph.option[left])
    left_end = max(free, arrival(shop, graph, left)) + graph.duration[left]
    free = left_end + setup_time(shop, machine, left, after, graph.option[after])
    right_end += graph.delay[shop.job_after[right]]
    left_end += graph.delay[shop.job_after[left]]
    rows, start, cost = late.rows, graph.end[left] - graph.duration[left], 0
    from_left, from_right = late.onward[left], late.onward[right]
    for job in range(late.width):
        now = rows[late.now + job]
        # A job whose longest path avoids the two cannot gain.
        least = now if rows[left * late.width + job] + start < now else 0
        by_lots = max(rows[from_left + job] + left_end, rows[from_right + job] + right_end)
        cost += late.weight[job] * max(least, by_lots, rows[after * late.width + job] + free)
    return cost


@inlined
def _swap_neighbours(
    shop: FlexibleShop, graph: Graph, late: Lateness, cost: int
) -> tuple[int, int]:
    """Make the swaps that gain, in one pass. Gives the new cost, and how many were timed."""
    update_job_tails(shop, graph, late, 0, shop.operation_count - 1)
    timed = 0
    for place in range(shop.operation_count):
        right = graph.order[place]
        left = graph.before[right]
        if left == shop.none or graph.end[left] + graph.setup[right] <= arrival(shop, graph, right):
            continue
        if _swap_estimate(shop, graph, late, left, right) >= cost:
            continue
        timed += 1
        for _ in range(2):  # A second swap takes the first back.
            first = relocate(shop, graph, left, graph.option[left], right)[0]
            if first < 0:
                break
            tried = retime(shop, graph, late, first)
            if tried <= cost:
                cost = tried
                update_job_tails(shop, graph, late, first, place)
                break
            left, right = right, left
    return cost, timed


@inlined
def _take_lots_out(shop: FlexibleShop, graph: Graph, late: Lateness, walk: Rebuilding) -> int:
    """Take random lots out, and list them with the weightiest first. Gives their number."""
    lots = walk.lots
    count = min(_FEWEST_OUT + below(walk.stream, _MOST_OUT - _FEWEST_OUT + 1), shop.lot_count)
    for index in range(count):
        drawn = index + below(walk.stream, shop.lot_count - index)
        lot, lots[drawn], at = lots[drawn], lots[index], index
        while at and late.weight[late.job[lots[at - 1]]] < late.weight[late.job[lot]]:
            lots[at], at = lots[at - 1], at - 1
        lots[at], late.is_out[lot] = lot, 1
        for operation in range(shop.first_operation[lot], shop.last_operation[lot] + 1):
            take_out(shop, graph, operation)
    return count


@inlined
def _restore(shop: FlexibleShop, graph: Graph, late: Lateness, walk: Rebuilding) -> None:
    """Go back to the kept schedule, but for its times and places."""
    clear(shop, graph)
    for place in range(shop.operation_count):
        operation = graph.order[place] = walk.kept_order[place]
        assign(shop, graph, operation, walk.kept_options[operation])
        link(shop, graph, operation, graph.last[graph.machine[operation]])
    for lot in range(shop.lot_count):
        late.is_out[lot] = 0


@entry
def rebuild(
    shop: FlexibleShop, graph: Graph, late: Lateness, ways: Ways, walk: Rebuilding, effort: int
) -> int:
    """Move on from `graph` for as long as timing `effort` operations takes. Its times end stale.

    Gives the number of schedules tried.
    """
    shop, graph, late = unchecked(shop), unchecked(graph), unchecked(late)
    ways, walk = unchecked(ways), unchecked(walk)
    count, spent, tries = shop.operation_count, 0, 0
    a_pass = count * (2 + late.width // 8)
    cooling = math.log(walk.last_heat / walk.first_heat) / effort
    cost = tried = retime(shop, graph, late, 0)
    least, is_accepted = cost + 1, True
    while True:
        if is_accepted:
            cost = tried
            for index in range(count):
                walk.kept_order[index] = graph.order[index]
                walk.kept_options[index] = graph.option[index]
            if cost < least:
                least = cost
                encode(shop, graph, walk.best, 0)
        else:
            _restore(shop, graph, late, walk)
        if spent >= effort:
            return tries
        heat = walk.first_heat * math.exp(cooling * spent)
        allowed = cost - heat * math.log(uniform(walk.stream))
        limit, is_whole = int(allowed + walk.hope), True
        for index in range(_take_lots_out(shop, graph, late, walk)):
            tried, lot = retime(shop, graph, late, 0), walk.lots[index]
            _sort_by_time(shop, graph)
            update_job_tails(shop, graph, late, 0, count - 1)
            spent += 2 * a_pass + _LOOK * insert(shop, graph, late, ways, lot, tried, limit)
            if late.is_out[lot]:
                is_whole = False
                break
        if is_whole:
            tried = retime(shop, graph, late, 0)
            _sort_by_time(shop, graph)
            for _ in range(_SWEEPS):
                before = tried
                tried, timed = _swap_neighbours(shop, graph, late, tried)
                spent, tries = spent + 2 * a_pass + timed * count, tries + timed
                if tried == before:
                    break
        tries, is_accepted = tries + 1, is_whole and tried <= allowed
