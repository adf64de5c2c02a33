"""A list walker's annealing. Every move is timed in full."""

import math
from typing import NamedTuple

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.finds import Finds, admit
from jaxsched.search.flexible.decoding import put_off
from jaxsched.search.flexible.graph import Graph, reassign
from jaxsched.search.flexible.scoring import machine_changes
from jaxsched.search.flexible.timing import start_of
from jaxsched.search.listing.moves import Kept, move
from jaxsched.search.listing.rules import Rules, Trace
from jaxsched.search.listing.timing import score, time_all, write
from jaxsched.search.random import below, uniform
from jaxsched.search.scalarisation import Scalarisation, term
from jaxsched.search.shop import FlexibleShop, Objectives

_TWICE = 0.15
"""The share of steps that make a second move."""
_STAYING = 3.0


class Heat(NamedTuple):
    """Few moves change a makespan, so the cost has slopes that lead to room for them."""

    first: float
    last: float
    by_ends: float
    """The cost of the operations' mean end to the fourth power, so that late ones count most."""
    by_work: float
    """That of a tick of work."""
    by_units: float
    """That of the sum of the times at which the resources' units and the vehicles are done."""
    by_overrun: float


@loop
def _keep(shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace, kept: Kept) -> None:
    last = graph.order[0]
    for operation in range(shop.operation_count):
        kept.option[operation], kept.cause[operation] = (
            graph.option[operation],
            trace.cause[operation],
        )
        kept.start[operation], kept.end[operation] = (
            start_of(graph, operation),
            graph.end[operation],
        )
        kept.vehicle[operation], kept.target[operation] = (
            trace.vehicle[operation],
            trace.target[operation],
        )
        kept.choice[operation] = trace.choice[operation]
    ties = 0
    for machine in range(shop.machine_count):
        other = graph.last[machine]
        if other != shop.none and graph.end[other] >= graph.end[last]:
            ties = ties + 1 if graph.end[other] == graph.end[last] else 1
            last = other if below(kept.stream, ties) == 0 else last
    kept.facts[0], kept.facts[1] = last, graph.actual[shop.objective_count] > 0
    # In the order of time, a place in the list means the same on every machine. Vehicles have
    # an order of their own, which this would lose, and `SOONEST` would choose differently.
    for place in range(
        shop.frozen_count + 1, 0 if rules.vehicle_count or kept.adapts else shop.operation_count
    ):
        operation, at = graph.order[place], place
        while at > shop.frozen_count and kept.start[graph.order[at - 1]] > kept.start[operation]:
            graph.order[at], at = graph.order[at - 1], at - 1
        graph.order[at] = operation
    for place in range(shop.operation_count):
        kept.order[place], graph.place[graph.order[place]] = graph.order[place], place


@inlined
def _go_back(shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace, kept: Kept) -> None:
    for index in range(shop.operation_count):
        if graph.option[index] != kept.option[index]:
            reassign(shop, graph, index, kept.option[index])
        if graph.order[index] != kept.order[index]:
            graph.order[index], graph.place[kept.order[index]] = kept.order[index], index
    for index in range(shop.operation_count if kept.adapts else 0):
        trace.choice[index] = kept.choice[index]
    for index in range(shop.operation_count if rules.vehicle_count or rules.has_waits else 0):
        trace.vehicle[index], trace.target[index] = kept.vehicle[index], kept.target[index]


@inlined
def _cost(
    shop: FlexibleShop,
    rules: Rules,
    graph: Graph,
    trace: Trace,
    scalarisation: Scalarisation,
    heat: Heat,
) -> float:
    cost, ends, work = heat.by_overrun * graph.actual[shop.objective_count], 0.0, 0
    for k in range(shop.objective_count):
        cost += term(scalarisation, k, graph.actual[k])
    for operation in range(shop.operation_count):
        square = 1.0 * graph.end[operation] * graph.end[operation]
        ends, work = ends + square * square, work + graph.duration[operation]
    for unit in range(rules.first_unit[rules.resource_count]):
        cost += heat.by_units * trace.unit_free[unit]
    for vehicle in range(rules.vehicle_count):
        cost += heat.by_units * trace.vehicle_free[vehicle]
    return cost + heat.by_ends * ends / shop.operation_count + heat.by_work * work


@inlined
def _note(
    shop: FlexibleShop,
    rules: Rules,
    graph: Graph,
    trace: Trace,
    scalarisation: Scalarisation,
    finds: Finds,
) -> None:
    cost = 0.0
    for k in range(shop.objective_count):
        cost += term(scalarisation, k, graph.totals[k])
    row = admit(finds, graph.totals)
    if row >= 0:
        write(shop, rules, graph, trace, finds.genes, row * rules.gene_count)
    if cost < finds.least[0]:
        finds.least[0] = cost
        write(shop, rules, graph, trace, finds.genes, finds.room * rules.gene_count)


@entry
def anneal(
    shop: FlexibleShop,
    objectives: Objectives,
    rules: Rules,
    graph: Graph,
    trace: Trace,
    scalarisation: Scalarisation,
    finds: Finds,
    kept: Kept,
    heat: Heat,
    steps: int,
) -> None:
    """Try `steps` moves, noting every schedule in `finds`. `graph` ends as the walker's, timed."""
    shop, objectives, rules = unchecked(shop), unchecked(objectives), unchecked(rules)
    graph, trace, kept = unchecked(graph), unchecked(trace), unchecked(kept)
    scalarisation, finds = unchecked(scalarisation), unchecked(finds)
    warmth, cooling = heat.first, math.exp(math.log(heat.last / heat.first) / steps)
    cost, changed = math.inf, 0
    for step in range(steps + 2):
        warmth *= cooling
        is_moving = 0 < step <= steps and shop.frozen_count < shop.operation_count
        for _ in range(1 + (uniform(kept.stream) < _TWICE) if is_moving else 0):
            move(shop, objectives, rules, graph, trace, kept)
        if shop.gate_count:
            put_off(shop, graph)
            for place in range(shop.operation_count):
                graph.place[graph.order[place]] = place
        time_all(shop, rules, graph, trace, step & 1)
        score(shop, objectives, rules, graph, trace)
        _note(shop, rules, graph, trace, scalarisation, finds)
        tried = _cost(shop, rules, graph, trace, scalarisation, heat)
        changes = machine_changes(shop, graph) if shop.has_plan else 0
        fined = tried + _STAYING * warmth * (changes - changed)
        if step > steps:
            break
        if fined <= cost or fined <= cost - warmth * math.log(uniform(kept.stream)):
            cost, changed = tried, changes
            _keep(shop, rules, graph, trace, kept)
        else:
            _go_back(shop, rules, graph, trace, kept)
