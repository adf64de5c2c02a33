"""A list walker's moves: another place in the order, option, vehicle, factory or wait."""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.graph import Graph, reassign
from jaxsched.search.flexible.hours import open_time
from jaxsched.search.listing.rules import AS_GIVEN, SOONEST, Rules, Trace
from jaxsched.search.listing.timing import priced_until
from jaxsched.search.random import below, uniform
from jaxsched.search.shop import FLOW_TIME, MAKESPAN, MEASURES, TARDINESS, FlexibleShop, Objectives

_BLIND = 0.15
"""The share of operations that are not drawn from a critical path."""
_OF_WAITS, _OF_FACTORIES, _OF_VEHICLES, _OF_OPTIONS = 0.6, 0.08, 0.15, 0.45
"""The chance of each kind of move, where the shop has it and the kinds before it were not drawn."""
_EXCHANGING = 0.3
_MOST_OPTIONS_TRIED = 24


class Kept(NamedTuple):
    """The walker's present schedule, to which a move that is refused goes back. By operation."""

    order: np.ndarray
    option: np.ndarray
    vehicle: np.ndarray
    target: np.ndarray
    choice: np.ndarray
    start: np.ndarray
    end: np.ndarray
    cause: np.ndarray
    facts: np.ndarray
    """[2]: an operation that ends last, and whether a deadline is missed."""
    crowding: np.ndarray
    """Room for a number for each machine and resource."""
    stream: np.ndarray
    adapts: bool
    """Whether operations may have the choice `SOONEST`."""


@inlined
def _any(shop: FlexibleShop, kept: Kept) -> int:
    return kept.order[
        shop.frozen_count + below(kept.stream, shop.operation_count - shop.frozen_count)
    ]


@inlined
def _chosen(shop: FlexibleShop, objectives: Objectives, graph: Graph, kept: Kept) -> int:
    """An operation whose move may help a random objective."""
    row, operation = below(kept.stream, objectives.count) * MEASURES, kept.facts[0]
    by_job = (
        kept.facts[1]
        or objectives.by_measure[row + TARDINESS]
        or objectives.by_measure[row + FLOW_TIME]
    )
    if uniform(kept.stream) < _BLIND or not (by_job or objectives.by_measure[row + MAKESPAN]):
        return _any(shop, kept)
    for _ in range(8 if by_job else 0):
        lot = below(kept.stream, shop.lot_count)
        operation = shop.last_operation[lot]
        if kept.end[operation] > (shop.deadline[lot] if kept.facts[1] else shop.due[lot]):
            break
    length, other = 0, operation
    while other != shop.none:
        length, other = length + 1, kept.cause[other]
    for _ in range(below(kept.stream, length)):
        operation = kept.cause[operation]
    return operation if graph.place[operation] >= shop.frozen_count else _any(shop, kept)


@loop
def _shift(shop: FlexibleShop, graph: Graph, operation: int, place: int) -> None:
    """Move `operation` to a `place`. Those of its lot that it would pass go along."""
    place = min(max(place, shop.frozen_count), shop.operation_count - 1)
    source, lot, held = graph.place[operation], shop.lot[operation], 0
    step, at = 1 if place > source else -1, source
    for passed in range(source, place + step, step):
        other = graph.order[passed]
        if shop.lot[other] == lot:
            graph.spare[held], held = other, held + 1
        else:
            graph.order[at], graph.place[other], at = other, at, at + step
    for index in range(held):
        graph.order[at], graph.place[graph.spare[index]], at = graph.spare[index], at, at + step


@inlined
def _reorder(shop: FlexibleShop, graph: Graph, kept: Kept, operation: int) -> None:
    """Change places with what held it up, or else go any way."""
    cause = kept.cause[operation]
    for _ in range(3):
        if cause != shop.none and shop.lot[cause] == shop.lot[operation]:
            operation, cause = cause, kept.cause[cause]
    if graph.place[operation] < shop.frozen_count:
        return
    if (
        cause != shop.none
        and graph.place[cause] >= shop.frozen_count
        and uniform(kept.stream) < 0.7
    ):
        if below(kept.stream, 2):
            _shift(shop, graph, operation, graph.place[cause])
        else:
            _shift(shop, graph, cause, graph.place[operation])
    else:
        reach = 1 + int(
            uniform(kept.stream) ** 2 * min(shop.operation_count, 6 * shop.machine_count)
        )
        _shift(
            shop, graph, operation, graph.place[operation] + reach * (2 * below(kept.stream, 2) - 1)
        )


@inlined
def _within_factory(rules: Rules, graph: Graph, operation: int, option: int) -> int:
    if not rules.factory_count:
        return option
    return rules.counterpart[option * rules.factory_count + rules.factory[graph.option[operation]]]


@loop
def _note_crowding(
    shop: FlexibleShop, rules: Rules, graph: Graph, kept: Kept, operation: int
) -> None:
    """For how much of the operation's time each machine and resource has other work."""
    for index in range(shop.machine_count + rules.resource_count):
        kept.crowding[index] = 0
    start, end = kept.start[operation], kept.end[operation]
    for other in range(shop.operation_count):
        overlap = min(end, kept.end[other]) - max(start, kept.start[other])
        if overlap > 0 and other != operation:
            option = graph.option[other]
            kept.crowding[shop.machine[option]] += overlap
            for use in range(rules.first_use[option], rules.first_use[option + 1]):
                kept.crowding[shop.machine_count + rules.uses[use]] += overlap


@loop
def _good_option(
    shop: FlexibleShop, rules: Rules, graph: Graph, kept: Kept, operation: int, machine: int
) -> int:
    """Of a few other options, the quickest and least crowded: on a `machine`, unless it is -1."""
    first, found, least = shop.first_option[operation], graph.option[operation], math.inf
    count = shop.first_option[operation + 1] - first
    if machine >= 0:
        while count and shop.machine[first] != machine:
            first, count = first + 1, count - 1
        while count and shop.machine[first + count - 1] != machine:
            count -= 1
    tries = 1 + below(kept.stream, min(count, _MOST_OPTIONS_TRIED)) if count else 0
    if rules.resource_count and tries > 2:
        _note_crowding(shop, rules, graph, kept, operation)
    for _ in range(tries):
        option = _within_factory(rules, graph, operation, first + below(kept.stream, count))
        cost = 1.0 * shop.duration[option]
        if rules.resource_count and tries > 2:
            cost += 0.5 * kept.crowding[shop.machine[option]]
            for use in range(rules.first_use[option], rules.first_use[option + 1]):
                units = rules.first_unit[rules.uses[use] + 1] - rules.first_unit[rules.uses[use]]
                cost += 0.5 * kept.crowding[shop.machine_count + rules.uses[use]] / units
        if cost < least and option != graph.option[operation]:
            found, least = option, cost
    return found


@inlined
def _change_option(
    shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace, kept: Kept, operation: int
) -> None:
    left = graph.machine[operation]
    stays = rules.resource_count and below(kept.stream, 3) == 0
    reassign(
        shop,
        graph,
        operation,
        _good_option(shop, rules, graph, kept, operation, left if stays else -1),
    )
    is_free = kept.adapts and below(kept.stream, 2 if stays else 8)
    trace.choice[operation] = SOONEST if is_free else AS_GIVEN
    machine, place, kind = graph.machine[operation], graph.place[operation], uniform(kept.stream)
    if kind < _EXCHANGING and machine != left:
        step = 2 * below(kept.stream, 2) - 1
        place += step
        while shop.frozen_count <= place < shop.operation_count:
            other, place = graph.order[place], place + step
            if graph.machine[other] == machine and below(kept.stream, 4):
                reassign(shop, graph, other, _good_option(shop, rules, graph, kept, other, left))
                trace.choice[other] = SOONEST if kept.adapts else AS_GIVEN
                break
    elif kind > 0.65:
        previous, following = shop.job_before[operation], shop.job_after[operation]
        low = 0 if previous == shop.none else graph.place[previous] + 1
        high = shop.operation_count if following == shop.none else graph.place[following]
        _shift(shop, graph, operation, low + below(kept.stream, high - low))


@loop
def _send(shop: FlexibleShop, rules: Rules, graph: Graph, leader: int, factory: int) -> None:
    """Move a whole job to a `factory`, if its first operation can be done there."""
    if (
        rules.factory[rules.counterpart[graph.option[leader] * rules.factory_count + factory]]
        == factory
    ):
        operation = leader
        while rules.leader[operation] == leader:
            reassign(
                shop,
                graph,
                operation,
                rules.counterpart[graph.option[operation] * rules.factory_count + factory],
            )
            operation += 1


@inlined
def _change_factory(
    shop: FlexibleShop, rules: Rules, graph: Graph, kept: Kept, operation: int
) -> None:
    here, other = rules.factory[graph.option[operation]], _any(shop, kept)
    there = rules.factory[graph.option[other]]
    if there != here and below(kept.stream, 3):
        _send(shop, rules, graph, rules.leader[other], here)
    elif there == here:
        there = below(kept.stream, rules.factory_count)
    _send(shop, rules, graph, rules.leader[operation], there)


@inlined
def _aim(
    shop: FlexibleShop, graph: Graph, trace: Trace, kept: Kept, operation: int, start: int
) -> None:
    """Have `operation` wait for a `start`, at the place in the order that suits it."""
    place = shop.frozen_count
    while place < shop.operation_count and kept.start[kept.order[place]] < start:
        place += 1
    trace.target[operation] = max(start, 0)
    _shift(shop, graph, operation, place - (place > graph.place[operation]))


@inlined
def _price(shop: FlexibleShop, rules: Rules, option: int, start: int) -> float:
    machine, power = shop.machine[option], 0.0
    for k in range(shop.objective_count):
        power += rules.power[option * shop.objective_count + k]
    since = open_time(shop, machine, max(start, 0))
    return power * (
        priced_until(rules, machine, since + shop.duration[option])
        - priced_until(rules, machine, since)
    )


@loop
def _change_wait(
    shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace, kept: Kept, operation: int
) -> None:
    kind, other, lot = uniform(kept.stream), _any(shop, kept), shop.lot[operation]
    start, length = kept.start[operation], kept.end[operation] - kept.start[operation]
    if kind < 0.1:
        trace.target[operation] = 0
    elif kind < 0.35:
        reach = (
            max(2 * length, rules.price_grain)
            if below(kept.stream, 4)
            else rules.most_wait * rules.wait_grain
        )
        step = int((reach / rules.wait_grain + 1) ** uniform(kept.stream)) * rules.wait_grain
        step *= 2 * below(kept.stream, 2) - 1
        trace.target[operation] = max(start + step, 0)
        # Those that follow on its machine or in its lot may go along.
        for place in range(graph.place[operation] + 1, shop.operation_count if kind < 0.2 else 0):
            other = graph.order[place]
            if graph.machine[other] == graph.machine[operation] or shop.lot[other] == lot:
                trace.target[other] = max(kept.start[other] + step, 0)
                if below(kept.stream, 4) == 0:
                    break
    elif (
        kind < 0.45
        and shop.weight[lot]
        and graph.place[shop.last_operation[lot]] >= shop.frozen_count
    ):
        last = shop.last_operation[lot]
        _aim(shop, graph, trace, kept, last, shop.due[lot] - graph.duration[last])
    elif kind < 0.65:
        machine = graph.machine[operation]
        if machine != graph.machine[other]:
            reassign(
                shop,
                graph,
                operation,
                _good_option(shop, rules, graph, kept, operation, graph.machine[other]),
            )
            reassign(shop, graph, other, _good_option(shop, rules, graph, kept, other, machine))
        place = graph.place[operation]
        trace.target[operation], trace.target[other] = kept.start[other], start
        _shift(shop, graph, operation, graph.place[other])
        _shift(shop, graph, other, place)
    else:
        first, least, option = shop.first_option[operation], math.inf, graph.option[operation]
        reach = kept.end[kept.facts[0]] + (
            rules.most_wait * rules.wait_grain if below(kept.stream, 8) == 0 else 0
        )
        for _ in range(1 + below(kept.stream, 8) * rules.has_prices):
            tried = _within_factory(
                rules,
                graph,
                operation,
                first + below(kept.stream, shop.first_option[operation + 1] - first),
            )
            edge = int(uniform(kept.stream) * (reach / rules.price_grain + 1)) * rules.price_grain
            time = edge - shop.duration[tried] * below(kept.stream, 2)
            cost = _price(shop, rules, tried, time) if rules.has_prices else 0.0
            if cost < least:
                least, option, start = cost, tried, time
        reassign(shop, graph, operation, option)
        _aim(shop, graph, trace, kept, operation, start)


@loop
def move(
    shop: FlexibleShop, objectives: Objectives, rules: Rules, graph: Graph, trace: Trace, kept: Kept
) -> None:
    operation, stream = _chosen(shop, objectives, graph, kept), kept.stream
    has_options = shop.first_option[operation + 1] - shop.first_option[operation] > max(
        rules.factory_count, 1
    )
    if rules.has_waits and uniform(stream) < _OF_WAITS:
        _change_wait(shop, rules, graph, trace, kept, operation)
    elif rules.factory_count and uniform(stream) < _OF_FACTORIES:
        _change_factory(shop, rules, graph, kept, operation)
    elif rules.vehicle_genes > 1 and uniform(stream) < _OF_VEHICLES:
        trace.vehicle[operation] = (
            0 if trace.vehicle[operation] else 1 + below(stream, rules.vehicle_count)
        )
    elif (has_options or (rules.factory_count and below(stream, 8) == 0)) and uniform(
        stream
    ) < _OF_OPTIONS:
        _change_option(shop, rules, graph, trace, kept, operation)
    else:
        _reorder(shop, graph, kept, operation)
