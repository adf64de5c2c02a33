"""A schedule as a disjunctive graph: each operation's neighbours, times and place in an order.

The order is topological, so one pass along it times every operation. Setups, transport and
releases are lengths on the arcs.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.shop import (
    DISTANCE,
    FROZEN,
    LAST_FROZEN,
    LEFT_AS,
    MEASURES,
    PAST,
    SETUP,
    TRANSPORT,
    FlexibleShop,
)


class Graph(NamedTuple):
    """Arrays are int64 [N + 1] by operation, unless stated."""

    option: np.ndarray
    machine: np.ndarray
    duration: np.ndarray
    setup: np.ndarray
    """The setup before the operation."""
    transport: np.ndarray
    delay: np.ndarray
    """From the end of the lot's previous operation to its arrival; for its first, from time 0."""
    travel: np.ndarray
    """The weighted distance to the operation."""
    before: np.ndarray
    """The machine predecessor."""
    after: np.ndarray
    end: np.ndarray
    pause: np.ndarray
    """The closed time between the operation's start and its end."""
    tail: np.ndarray
    """The longest path from the operation's start to the finish."""
    order: np.ndarray
    """The operations, each after all that it waits for."""
    place: np.ndarray
    """The inverse of `order`."""
    marked: np.ndarray
    """All 0 between moves."""
    spare: np.ndarray
    first: np.ndarray
    """[M], as are the next two."""
    last: np.ndarray
    load: np.ndarray
    gate_cause: np.ndarray
    """[G + 1], as are the next two: 1 more than the operation that opens it, or 0 if not known."""
    gate_tail: np.ndarray
    """1 more than the longest path from it, or 0 if not known."""
    gate_mark: np.ndarray
    """All 0 between moves."""
    measures: np.ndarray
    """float64 [MEASURES]. Moves keep the setups, transport and distance up to date."""
    work: np.ndarray
    """int64 [K], the durations at their rates. Moves keep it up to date too."""
    totals: np.ndarray
    """float64 [K], as the evaluator has them: ceilings plus the overrun, if there is any."""
    actual: np.ndarray
    """float64 [K + 1]: the totals whatever the deadlines, and then the overrun."""

    @classmethod
    def empty(cls, shop: FlexibleShop) -> "Graph":
        by_operation = np.zeros((16, shop.operation_count + 1), np.int64)
        by_machine = np.zeros((3, shop.machine_count), np.int64)
        by_gate = np.zeros((3, shop.gate_count + 1), np.int64)
        count = shop.objective_count
        sums = np.zeros(MEASURES), np.zeros(count, np.int64), np.zeros(count), np.zeros(count + 1)
        graph = cls(*by_operation, *by_machine, *by_gate, *sums)  # type: ignore[call-arg]
        graph.option[shop.none] = shop.first_option[shop.none]
        return graph

    def genes(self, shop: FlexibleShop) -> np.ndarray:
        """The chromosome [2N] that decodes to this graph."""
        return np.append(shop.lot[self.order[:-1]], (self.option - shop.first_option)[:-1])


@inlined
def setup_time(shop: FlexibleShop, machine: int, before: int, operation: int, option: int) -> int:
    """The setup of `operation`, with that `option`, right after `before`."""
    if not shop.has_setups:
        return 0
    family = shop.family[before]
    stays = before == shop.job_before[operation] and before != shop.none
    if shop.has_setup_rules:
        if shop.planned[operation] == FROZEN:
            return shop.own_setup[option]
        if before == shop.past[PAST * machine + LAST_FROZEN]:
            family, stays = shop.past[PAST * machine + LEFT_AS], False
        elif shop.setup_group[before] == shop.setup_group[operation]:
            return 0
    pair = family * shop.family_count + shop.family[operation]
    setup = shop.family_setup[shop.setup_table[machine] + pair]
    return setup if stays and shop.waives_setups else setup + shop.own_setup[option]


@inlined
def is_other_mode(shop: FlexibleShop, option: int, other: int) -> bool:
    """Whether two options of an operation differ in their mode or speed, and in nothing else."""
    if not shop.has_modes or shop.machine[option] != shop.machine[other]:
        return False
    is_held_alike = shop.release[option] == shop.release[other]
    return is_held_alike and shop.slowness[option] != shop.slowness[other]


@inlined
def behind(shop: FlexibleShop, graph: Graph, machine: int, before: int) -> int:
    """The operation after `before` on `machine`: its first, if `before` is none."""
    return graph.first[machine] if before == shop.none else graph.after[before]


@inlined
def _join(shop: FlexibleShop, graph: Graph, machine: int, left: int, right: int) -> None:
    if left == shop.none:
        graph.first[machine] = right
    else:
        graph.after[left] = right
    if right == shop.none:
        graph.last[machine] = left
    else:
        graph.before[right] = left
        setup = setup_time(shop, machine, left, right, graph.option[right])
        graph.measures[SETUP] += setup - graph.setup[right]
        graph.setup[right] = setup


@inlined
def _carry(shop: FlexibleShop, graph: Graph, source: int, target: int) -> None:
    if source != shop.none and target != shop.none:
        pair = graph.machine[source] * shop.machine_count + graph.machine[target]
        travel = shop.distance[pair] * shop.lot_size[target]
        graph.measures[TRANSPORT] += shop.transport[pair] - graph.transport[target]
        graph.measures[DISTANCE] += travel - graph.travel[target]
        graph.transport[target], graph.travel[target] = shop.transport[pair], travel
        graph.delay[target] = shop.transport[pair] + shop.lag[target]


@inlined
def _book(shop: FlexibleShop, graph: Graph, option: int, ticks: int) -> None:
    """Add so many `ticks` of the option's work to the sums."""
    graph.load[shop.machine[option]] += ticks
    for k in range(shop.objective_count):
        graph.work[k] += shop.rates[option * shop.objective_count + k] * ticks


@inlined
def assign(shop: FlexibleShop, graph: Graph, operation: int, option: int) -> None:
    graph.machine[operation] = shop.machine[option]
    graph.option[operation], graph.duration[operation] = option, shop.duration[option]
    _book(shop, graph, option, shop.duration[option])
    if shop.has_moves:
        _carry(shop, graph, shop.job_before[operation], operation)
        _carry(shop, graph, operation, shop.job_after[operation])


@inlined
def reassign(shop: FlexibleShop, graph: Graph, operation: int, option: int) -> None:
    _book(shop, graph, graph.option[operation], -graph.duration[operation])
    assign(shop, graph, operation, option)


@inlined
def link(shop: FlexibleShop, graph: Graph, operation: int, before: int) -> None:
    machine = graph.machine[operation]
    after = behind(shop, graph, machine, before)
    _join(shop, graph, machine, before, operation)
    _join(shop, graph, machine, operation, after)


@loop
def clear(shop: FlexibleShop, graph: Graph) -> None:
    """Leave `graph` with no operation placed."""
    for machine in range(shop.machine_count):
        graph.first[machine], graph.last[machine], graph.load[machine] = shop.none, shop.none, 0
    for operation in range(shop.operation_count):
        graph.delay[operation] = shop.lag[operation]
        graph.setup[operation] = graph.transport[operation] = graph.travel[operation] = 0
    for lot in range(shop.lot_count):
        graph.delay[shop.first_operation[lot]] = shop.job_release[lot]
    for k in range(shop.objective_count):
        graph.work[k] = 0
    graph.measures[SETUP] = graph.measures[TRANSPORT] = graph.measures[DISTANCE] = 0.0


@inlined
def transfer(shop: FlexibleShop, graph: Graph, operation: int, option: int, before: int) -> None:
    """Link `operation` in right after `before`, on its `option`. The order is left as it was."""
    _join(shop, graph, graph.machine[operation], graph.before[operation], graph.after[operation])
    put_in(shop, graph, operation, option, before)


@inlined
def take_out(shop: FlexibleShop, graph: Graph, operation: int) -> None:
    """Leave `operation` without neighbours on its machine, until it is `put_in`."""
    _join(shop, graph, graph.machine[operation], graph.before[operation], graph.after[operation])
    graph.before[operation] = graph.after[operation] = shop.none


@inlined
def put_in(shop: FlexibleShop, graph: Graph, operation: int, option: int, before: int) -> None:
    """Link an `operation` that no neighbour points to right after `before`, on its `option`."""
    if option != graph.option[operation]:
        reassign(shop, graph, operation, option)
    link(shop, graph, operation, before)
