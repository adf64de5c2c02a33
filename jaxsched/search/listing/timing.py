"""Times the operations in the order of `graph.order`, as the evaluator does, and scores them."""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.flexible.decoding import add, encode, order_of
from jaxsched.search.flexible.gates import awaited
from jaxsched.search.flexible.graph import Graph, assign, clear, reassign, setup_time
from jaxsched.search.flexible.hours import after_setup, open_time, span
from jaxsched.search.flexible.scoring import measure
from jaxsched.search.flexible.timing import arrival, ready, set_up, start_of
from jaxsched.search.listing.rules import AS_GIVEN, SOONEST, UNDECIDED, Rules, Trace
from jaxsched.search.shop import FROZEN, MEASURES, NEVER, SETUP, TRANSPORT, FlexibleShop, Objectives


class _Rows(NamedTuple):
    genes: np.ndarray


@inlined
def _fetch(shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace, operation: int) -> int:
    """Bring the operation's lot, which sets its `delay`. Gives the operation that held it up."""
    previous, target, places = (
        shop.job_before[operation],
        graph.machine[operation] + 1,
        shop.machine_count + 1,
    )
    source, time = graph.machine[previous] + 1, graph.end[previous]
    if previous == shop.none:
        source, time = 0, shop.job_release[shop.lot[operation]]
        trace.legs[1] += rules.travel[target]
    loaded = rules.travel[source * places + target]
    graph.delay[operation] = time + loaded + shop.lag[operation] - graph.end[previous]
    if source == target:
        return previous
    gene, chosen, leaves, least = trace.vehicle[operation], 0, NEVER, NEVER
    for vehicle in range(max(gene - 1, 0), gene if gene else rules.vehicle_count):
        empty = rules.travel[trace.vehicle_place[vehicle] * places + source]
        offer = max(trace.vehicle_free[vehicle] + empty, time)
        if offer < leaves or (offer == leaves and empty < least):
            chosen, leaves, least = vehicle, offer, empty
    cause = trace.vehicle_load[chosen] if leaves > time else previous
    trace.vehicle_free[chosen], trace.vehicle_place[chosen] = leaves + loaded, target
    trace.vehicle_load[chosen] = operation
    trace.legs[0] += least
    graph.delay[operation] += leaves - time
    return cause


@inlined
def _soonest_unit(rules: Rules, trace: Trace, resource: int) -> int:
    found = rules.first_unit[resource]
    for unit in range(found + 1, rules.first_unit[resource + 1]):
        found = unit if trace.unit_free[unit] < trace.unit_free[found] else found
    return found


@inlined
def _soonest_option(shop: FlexibleShop, rules: Rules, trace: Trace, given: int, time: int) -> int:
    """Of the options like the `given` one, that which ends first if it may start at a `time`."""
    option, found, least = rules.quickest[given], given, NEVER
    while option >= 0 and time + shop.duration[option] <= least:
        start = time
        for use in range(rules.first_use[option], rules.first_use[option + 1]):
            start = max(start, trace.unit_free[_soonest_unit(rules, trace, rules.uses[use])])
        end = start + shop.duration[option]
        if end < least or (end == least and option == given):
            found, least = option, end
        option = rules.slower[option]
    return found


@inlined
def _hold(rules: Rules, trace: Trace, resource: int, operation: int, start: int, end: int) -> None:
    """Take the unit that came free last."""
    found, latest = rules.first_unit[resource], -1
    for unit in range(found, rules.first_unit[resource + 1]):
        free = trace.unit_free[unit] if trace.unit_free[unit] <= start else -1
        found, latest = unit if free > latest else found, max(free, latest)
    trace.unit_free[found], trace.unit_holder[found] = end, operation


@inlined
def _waited(
    shop: FlexibleShop, rules: Rules, trace: Trace, operation: int, machine: int, time: int
) -> int:
    if trace.target[operation] > time:
        ticks = open_time(shop, machine, trace.target[operation]) - open_time(shop, machine, time)
        steps = ticks if rules.wait_grain == 1 else ticks // rules.wait_grain
        trace.wait[operation] = min(steps, rules.most_wait)
    elif trace.target[operation] >= 0:
        trace.wait[operation] = 0
    return after_setup(shop, machine, time, trace.wait[operation] * rules.wait_grain)


@loop
def time_all(shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace, tie: int) -> None:
    """With a `tie` of 1, a machine or a resource counts as the cause where the lot is as late."""
    for machine in range(shop.machine_count):
        graph.last[machine] = shop.none
    for unit in range(rules.first_unit[rules.resource_count]):
        trace.unit_free[unit], trace.unit_holder[unit] = 0, shop.none
    for vehicle in range(rules.vehicle_count):
        trace.vehicle_free[vehicle] = trace.vehicle_place[vehicle] = 0
        trace.vehicle_load[vehicle] = shop.none
    trace.legs[0] = trace.legs[1] = setups = 0
    for place in range(shop.operation_count):
        operation = graph.order[place]
        option, machine = graph.option[operation], graph.machine[operation]
        before, cause = graph.last[machine], shop.job_before[operation]
        graph.last[machine] = operation
        if rules.vehicle_count:
            cause = _fetch(shop, rules, graph, trace, operation)
        time = ready(shop, graph, operation)
        if shop.has_waits and time > arrival(shop, graph, operation):
            allowed, other = awaited(shop, graph, operation)
            cause = other if allowed == time else shop.none
        free = graph.end[before]
        if shop.has_setups:
            graph.setup[operation] = setup = setup_time(shop, machine, before, operation, option)
            free, setups = set_up(shop, graph, operation, free, setup), setups + setup
        cause, time = before if free + tie > time else cause, max(time, free)
        if trace.choice[operation] != AS_GIVEN:
            soonest = _soonest_option(shop, rules, trace, option, time)
            if trace.choice[operation] == UNDECIDED:
                trace.choice[operation] = SOONEST if soonest == option else AS_GIVEN
            elif soonest != option:
                option = soonest
                reassign(shop, graph, operation, option)
        for use in range(rules.first_use[option], rules.first_use[option + 1]):
            unit = _soonest_unit(rules, trace, rules.uses[use])
            free = trace.unit_free[unit]
            cause, time = trace.unit_holder[unit] if free > time else cause, max(time, free)
        if shop.frozen_count and shop.planned[operation] == FROZEN:
            start, end, cause = shop.release[option], shop.frozen_end[operation], shop.none
        else:
            if rules.has_waits:
                time = _waited(shop, rules, trace, operation, machine, time)
                cause = shop.none if trace.wait[operation] else cause
            start, end = span(shop, option, time)
        graph.end[operation], trace.cause[operation] = end, cause
        if shop.has_waits or shop.has_calendars:
            graph.pause[operation] = end - start - graph.duration[operation]
            graph.gate_cause[shop.feeds[operation]] = 0
        for use in range(rules.first_use[option], rules.first_use[option + 1]):
            _hold(rules, trace, rules.uses[use], operation, start, end)
    graph.measures[SETUP] = setups


@inlined
def priced_until(rules: Rules, machine: int, time: int) -> int:
    """The sum of the prices of a machine's first ticks of open `time`."""
    at, spent = 4 * machine, 0
    since, period = rules.calendar[at + 1], rules.calendar[at + 2]
    if time >= since + period:
        periods = (time - since) // period
        time, spent = time - periods * period, periods * rules.calendar[at + 3]
    if rules.price_grain == 1:
        return spent + rules.spent[rules.calendar[at] + time]
    grains = time // rules.price_grain
    at = rules.calendar[at] + grains
    return spent + rules.spent[at] + rules.price[at] * (time - grains * rules.price_grain)


@loop
def _add_prices(shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace) -> None:
    count, machines = shop.objective_count, shop.machine_count
    for k in range(count):
        total = 0.0
        if not rules.is_priced[k]:
            continue
        for operation in range(shop.operation_count):
            machine = graph.machine[operation]
            start = open_time(shop, machine, start_of(graph, operation))
            at_end = priced_until(rules, machine, start + graph.duration[operation])
            total += rules.power[graph.option[operation] * count + k] * (
                at_end - priced_until(rules, machine, start)
            )
            if rules.charges_idle:
                busy = at_end - priced_until(rules, machine, start - graph.setup[operation])
                total -= rules.idle_power[k * machines + machine] * busy
        for machine in range(machines if rules.charges_idle else 0):
            last = open_time(shop, machine, graph.end[graph.last[machine]])
            total += rules.idle_power[k * machines + machine] * priced_until(rules, machine, last)
        trace.extra[k] += total


@loop
def score(
    shop: FlexibleShop, objectives: Objectives, rules: Rules, graph: Graph, trace: Trace
) -> None:
    """Bring `graph.totals` and `graph.actual` up to date with its times."""
    measure(shop, objectives, graph)
    for k in range(objectives.count):
        trace.extra[k] = rules.by_empty_travel[k] * trace.legs[0]
        trace.extra[k] += objectives.by_measure[k * MEASURES + TRANSPORT] * trace.legs[1]
    if rules.has_prices:
        _add_prices(shop, rules, graph, trace)
    for k in range(objectives.count):
        graph.actual[k] += trace.extra[k]
        graph.totals[k] += 0.0 if graph.actual[objectives.count] else trace.extra[k]


@loop
def write(
    shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace, genes: np.ndarray, at: int
) -> None:
    """Write the chromosome from `genes[at]` on."""
    encode(shop, graph, genes, at)
    for operation in range(shop.operation_count):
        if rules.vehicle_count:
            genes[at + 2 * shop.operation_count + operation] = trace.vehicle[operation]
        if rules.has_waits:
            genes[at + rules.gene_count - shop.operation_count + operation] = trace.wait[operation]


@inlined
def _read(
    shop: FlexibleShop, rules: Rules, graph: Graph, trace: Trace, genes: np.ndarray, at: int
) -> None:
    count = shop.operation_count
    clear(shop, graph)
    order_of(shop, graph, genes, at)
    for place in range(count):
        graph.place[graph.order[place]] = place
    for operation in range(count):
        option = shop.first_option[operation] + genes[at + count + operation]
        if rules.factory_count:
            leader = rules.leader[operation]
            factory = rules.factory[shop.first_option[leader] + genes[at + count + leader]]
            option = rules.counterpart[option * rules.factory_count + factory]
        assign(shop, graph, operation, option)
        trace.vehicle[operation] = genes[at + 2 * count + operation] if rules.vehicle_count else 0
        trace.wait[operation] = (
            genes[at + rules.gene_count - count + operation] if rules.has_waits else 0
        )


@loop
def _fill_gaps(shop: FlexibleShop, graph: Graph) -> None:
    """Gap timing, which only a shop without resources, vehicles and waiting can have."""
    clear(shop, graph)
    for place in range(shop.operation_count):
        operation = graph.order[place]
        add(shop, graph, place, operation, graph.option[operation], True)


@entry
def evaluate(
    shop: FlexibleShop,
    objectives: Objectives,
    rules: Rules,
    graph: Graph,
    trace: Trace,
    genes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Write the `totals` [P * K] of `genes` [P * G], and the waits that `trace.target` gives.

    `graph` and `trace` are left as the last one's.
    """
    bare_shop, bare_rules, bare_graph = unchecked(shop), unchecked(rules), unchecked(graph)
    bare_trace, rows = unchecked(trace), unchecked(_Rows(genes))
    for row in range(len(genes) // rules.gene_count):
        _read(bare_shop, bare_rules, bare_graph, bare_trace, rows.genes, row * rules.gene_count)
        if shop.fills_gaps:
            _fill_gaps(bare_shop, bare_graph)
        else:
            time_all(bare_shop, bare_rules, bare_graph, bare_trace, 1)
        score(bare_shop, unchecked(objectives), bare_rules, bare_graph, bare_trace)
        write(bare_shop, bare_rules, bare_graph, bare_trace, rows.genes, row * rules.gene_count)
        for k in range(objectives.count):
            totals[row * objectives.count + k] = graph.totals[k]
