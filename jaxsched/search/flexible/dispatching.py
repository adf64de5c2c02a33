"""First schedules, by dispatching rules in the manner of Giffler and Thompson (1960).

A lot queues for the option that promises the least cost. The machine that can start
first then takes the most urgent lot that is there in time.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.flexible.decoding import add
from jaxsched.search.flexible.gates import awaited, feeders, readers
from jaxsched.search.flexible.graph import Graph, clear, setup_time
from jaxsched.search.flexible.hours import span
from jaxsched.search.shop import (
    COUNT,
    DISTANCE,
    EARLINESS,
    FLOW_TIME,
    LAST_ENDS,
    MAKESPAN,
    MAX,
    MAX_LOAD,
    MEASURES,
    NEVER,
    SETUP,
    SUM,
    TARDINESS,
    TRANSPORT,
    FlexibleShop,
    Objectives,
)

_GIVEN_UP = 2.0**40
_LOOKED_AT = 1000
"""How far down a queue a machine looks."""


class _Rule(NamedTuple):
    """At time t, an operation's priority is `urgency - max(latest - t, 0) - setup_weight * setup`.

    With a logarithm of weight over time as the urgency, this is the apparent tardiness cost of
    Vepsalainen and Morton (1987).
    """

    urgency: np.ndarray
    """float64 [N], as are the next two."""
    latest: np.ndarray
    hopeless: np.ndarray
    """The time from which the operation's job is given up, and waits for all others."""
    setup_weight: float
    patience: float
    """The ticks that a machine may wait for a more urgent lot."""
    price: np.ndarray
    """float64 by option, in ticks."""
    transport_price: float
    distance_price: float
    lot_order: np.ndarray


class _Floor(NamedTuple):
    """int64, by operation and then by machine."""

    option: np.ndarray
    arrival: np.ndarray
    next_in_queue: np.ndarray
    unmet: np.ndarray
    """How many of the operations that it waits for are not placed yet."""
    head: np.ndarray
    foot: np.ndarray
    queued: np.ndarray
    soonest: np.ndarray


def dispatch(
    shop: FlexibleShop,
    objectives: Objectives,
    weights: np.ndarray,
    noise: float,
    generator: np.random.Generator,
) -> np.ndarray:
    """The genes of a schedule made for `objectives` with `weights` [K] on their totals.

    `noise`, from 0 to 1, says how far the rule may be disturbed.
    """
    by_operation = np.zeros((4, shop.operation_count + 1), np.int64)
    by_machine = np.zeros((4, shop.machine_count), np.int64)
    floor, graph = _Floor(*by_operation, *by_machine), Graph.empty(shop)
    _dispatch(shop, _rule(shop, objectives, weights, noise, generator), floor, graph)
    return graph.genes(shop).astype(np.int32)


def _rule(
    shop: FlexibleShop,
    objectives: Objectives,
    weights: np.ndarray,
    noise: float,
    generator: np.random.Generator,
) -> _Rule:
    by_measure = weights @ objectives.by_measure.reshape(-1, MEASURES)
    times = shop.shortest.astype(float)
    typical, after = max(times.mean(), 1), shop.work_around(times)[1]
    weight, latest = shop.weight[shop.lot], np.zeros(shop.operation_count)
    shares = by_measure[[MAKESPAN, FLOW_TIME, TARDINESS, EARLINESS]] * typical + [1e-12, 0, 0, 0]
    match generator.choice(4, p=shares / shares.sum()):
        case 0:
            urgency = after - generator.uniform(-1, 2) * times
        case 1:
            urgency = -times - generator.random() * after
        case 2:
            density = (weight + 1e-6) / (times + generator.random() ** 2 * after + 1e-6)
            urgency = typical * generator.uniform(1, 6) * np.log(density)
            latest = shop.due[shop.lot] - times - generator.uniform(1, 3) * after
        case _:
            urgency = after - shop.due[shop.lot]
    hopeless = np.full(shop.operation_count, math.inf)
    of_tardiness = weights * objectives.uses(TARDINESS)
    over = objectives.over_jobs[of_tardiness.argmax()] if of_tardiness.any() else SUM
    if over == COUNT:
        hopeless = shop.due[shop.lot] - times - after
    elif over == MAX:
        # With a guess at the objective, each job has a latest completion.
        length = max(times.sum() / shop.machine_count, (times + after).max())
        guess = generator.random() * (weight * (1.2 * length - shop.due[shop.lot])).max().clip(0)
        latest_end = shop.due[shop.lot] + (guess + 1) / np.maximum(weight, 1e-6)
        urgency, latest = (
            generator.uniform(1, 2) * after - latest_end,
            np.zeros(shop.operation_count),
        )
    if shop.has_deadlines and generator.random() < 0.7:
        length = max(times.sum() / shop.machine_count, (times + after).max())
        by_deadline = after - np.minimum(shop.deadline[shop.lot], 2 * length)
        urgency = by_deadline + generator.random() ** 2 * urgency
    urgency = urgency + noise * 3 * typical * generator.standard_normal(shop.lot_count)[shop.lot]

    # What a tick of waiting costs. One operation seldom decides a maximum.
    sums = by_measure[[FLOW_TIME, LAST_ENDS]].sum() + by_measure[TARDINESS] * weight.mean()
    tick = sums + by_measure[[MAKESPAN, MAX_LOAD]].sum() / math.sqrt(shop.operation_count)
    tick = max(tick, 1e-6 * weights.min(initial=1), 1e-300)
    rates = (shop.rates.reshape(-1, len(weights)) @ weights).clip(0) / tick + generator.uniform(
        0, 6
    )
    price = rates * shop.duration * (1 + 0.3 * noise * generator.random(len(rates)))
    return _Rule(
        urgency,
        latest,
        hopeless,
        generator.uniform(1, 10) + by_measure[SETUP].clip(0) / tick,
        typical * 0.5 * noise * generator.random(),
        price,
        by_measure[TRANSPORT] / tick,
        by_measure[DISTANCE] / tick,
        np.argsort((latest - urgency)[shop.first_operation], kind="stable"),
    )


@inlined
def _move_price(shop: FlexibleShop, rule: _Rule, source: int, target: int, operation: int) -> float:
    pair = source * shop.machine_count + target
    price = rule.distance_price * shop.distance[pair] * shop.lot_size[operation]
    return price + rule.transport_price * shop.transport[pair]


@inlined
def _add_cheapest_routes(shop: FlexibleShop, rule: _Rule) -> None:
    """Add to each option's price that of the cheapest way through the rest of its lot's route."""
    for lot in range(shop.lot_count):
        following = shop.last_operation[lot]
        while shop.job_before[following] != shop.none:
            operation = shop.job_before[following]
            for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
                least, source = math.inf, shop.machine[option]
                for then in range(shop.first_option[following], shop.first_option[following + 1]):
                    way = _move_price(shop, rule, source, shop.machine[then], following)
                    least = min(least, way + rule.price[then])
                rule.price[option] += least
            following = operation


@loop
def _enqueue(shop: FlexibleShop, rule: _Rule, floor: _Floor, graph: Graph, operation: int) -> None:
    """`operation` waits for one thing less. After the last it goes to its best machine."""
    floor.unmet[operation] -= 1
    if floor.unmet[operation] or operation == shop.none:
        return
    least, previous = math.inf, shop.job_before[operation]
    time, held = graph.end[previous] + shop.lag[operation], awaited(shop, graph, operation)[0]
    if previous == shop.none:
        time = shop.job_release[shop.lot[operation]]
    for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
        machine, arrival, cost = shop.machine[option], time, rule.price[option]
        if shop.has_moves and previous != shop.none:
            source = shop.machine[floor.option[previous]]
            arrival += shop.transport[source * shop.machine_count + machine]
            cost += _move_price(shop, rule, source, machine, operation)
        before = graph.last[machine] if floor.head[machine] == shop.none else floor.foot[machine]
        cost += rule.setup_weight * setup_time(shop, machine, before, operation, option)
        arrival = span(shop, option, max(arrival, held, shop.release[option]))[0]
        free = graph.end[graph.last[machine]] + floor.queued[machine]
        cost += span(shop, option, max(arrival, free))[1]
        if cost < least or option == shop.first_option[operation]:
            least, floor.option[operation], floor.arrival[operation] = cost, option, arrival
    machine = shop.machine[floor.option[operation]]
    if floor.head[machine] == shop.none:
        floor.head[machine] = operation
    else:
        floor.next_in_queue[floor.foot[machine]] = operation
    floor.foot[machine], floor.next_in_queue[operation] = operation, shop.none
    floor.queued[machine] += shop.duration[floor.option[operation]]
    soonest = max(floor.arrival[operation], graph.end[graph.last[machine]])
    floor.soonest[machine] = min(floor.soonest[machine], soonest)


@inlined
def _take_most_urgent(
    shop: FlexibleShop, rule: _Rule, floor: _Floor, graph: Graph, machine: int
) -> int:
    """Take an operation out of the machine's queue."""
    now, best = floor.soonest[machine], -math.inf
    chosen, ahead_of_chosen = floor.head[machine], shop.none
    operation, ahead = floor.head[machine], shop.none
    for _ in range(_LOOKED_AT):
        if floor.arrival[operation] - now <= rule.patience:
            option = floor.option[operation]
            setup = setup_time(shop, machine, graph.last[machine], operation, option)
            priority = rule.urgency[operation] - max(rule.latest[operation] - now, 0.0)
            priority -= _GIVEN_UP * (now > rule.hopeless[operation])
            if priority - rule.setup_weight * setup > best:
                best = priority - rule.setup_weight * setup
                chosen, ahead_of_chosen = operation, ahead
        operation, ahead = floor.next_in_queue[operation], operation
        if operation == shop.none:
            break
    if ahead_of_chosen == shop.none:
        floor.head[machine] = floor.next_in_queue[chosen]
    else:
        floor.next_in_queue[ahead_of_chosen] = floor.next_in_queue[chosen]
    if floor.foot[machine] == chosen:
        floor.foot[machine] = ahead_of_chosen
    return chosen


@inlined
def _pass_on(shop: FlexibleShop, rule: _Rule, floor: _Floor, graph: Graph, operation: int) -> None:
    """Tell all that wait for `operation` that it is placed."""
    _enqueue(shop, rule, floor, graph, shop.job_after[operation])
    gate = shop.feeds[operation]
    graph.gate_mark[gate] += 1
    first, last = feeders(shop, gate)
    first, last = readers(shop, gate) if graph.gate_mark[gate] == last - first else (0, 0)
    for arc in range(first, last):
        _enqueue(shop, rule, floor, graph, shop.arcs[2 * arc])


@entry
def _dispatch(shop: FlexibleShop, rule: _Rule, floor: _Floor, graph: Graph) -> None:
    shop, rule, floor = unchecked(shop), unchecked(rule), unchecked(floor)
    graph = unchecked(graph)
    clear(shop, graph)
    if shop.has_moves:
        _add_cheapest_routes(shop, rule)
    for machine in range(shop.machine_count):
        floor.head[machine] = shop.none
        floor.soonest[machine] = NEVER
    for operation in range(shop.operation_count):
        floor.unmet[operation] = 1 + shop.first_arc[operation + 1] - shop.first_arc[operation]
    for place in range(shop.frozen_count):
        operation = shop.waiting_order[place]
        floor.option[operation], floor.unmet[operation] = shop.first_option[operation], -1
        add(shop, graph, place, operation, floor.option[operation], False)
    for place in range(shop.frozen_count):
        _pass_on(shop, rule, floor, graph, shop.waiting_order[place])
    for index in range(shop.lot_count):
        _enqueue(shop, rule, floor, graph, shop.first_operation[rule.lot_order[index]])
    for place in range(shop.frozen_count, shop.operation_count):
        machine, soonest = 0, NEVER
        for other in range(shop.machine_count):
            if floor.soonest[other] < soonest:
                machine, soonest = other, floor.soonest[other]
        operation = _take_most_urgent(shop, rule, floor, graph, machine)
        option = floor.option[operation]
        add(shop, graph, place, operation, option, False)
        end = graph.end[operation]
        floor.queued[machine] -= shop.duration[option]
        soonest, waiting = NEVER, floor.head[machine]
        for _ in range(_LOOKED_AT):
            if waiting == shop.none or soonest <= end:
                break
            soonest, waiting = min(soonest, floor.arrival[waiting]), floor.next_in_queue[waiting]
        floor.soonest[machine] = max(soonest, end)
        _pass_on(shop, rule, floor, graph, operation)
