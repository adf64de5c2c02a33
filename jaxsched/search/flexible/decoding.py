"""Between a chromosome and its graph."""

import numpy as np

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.graph import Graph, assign, clear, link, setup_time
from jaxsched.search.flexible.hours import after_setup, span
from jaxsched.search.flexible.timing import ready, set_times, set_up, start_of
from jaxsched.search.shop import FROZEN, FlexibleShop


@loop
def add(
    shop: FlexibleShop, graph: Graph, place: int, operation: int, option: int, fills_gaps: bool
) -> None:
    """Time `operation` on its `option`, as the next in the order, at that `place`."""
    graph.order[place], graph.place[operation] = operation, place
    assign(shop, graph, operation, option)
    last = graph.last[graph.machine[operation]]
    may_fill = fills_gaps and place >= shop.frozen_count
    link(shop, graph, operation, _first_gap(shop, graph, operation) if may_fill else last)
    set_times(shop, graph, operation)


@loop
def decode(shop: FlexibleShop, graph: Graph, genes: np.ndarray, at: int, fills_gaps: bool) -> None:
    """Make `graph` the schedule of the chromosome that begins at `genes[at]`."""
    clear(shop, graph)
    order_of(shop, graph, genes, at)
    for place in range(shop.operation_count):
        operation = graph.order[place]
        option = shop.first_option[operation] + genes[at + shop.operation_count + operation]
        add(shop, graph, place, operation, option, fills_gaps)


@inlined
def order_of(shop: FlexibleShop, graph: Graph, genes: np.ndarray, at: int) -> None:
    """Make `graph.order` the order in which that chromosome is placed."""
    due_next = graph.spare
    for lot in range(shop.lot_count):
        due_next[lot] = shop.first_operation[lot]
    for place in range(shop.operation_count):
        operation = due_next[genes[at + place]]
        due_next[genes[at + place]] = shop.job_after[operation]
        graph.order[place], graph.place[operation] = operation, place
    if shop.has_waits:
        put_off(shop, graph)


@inlined
def put_off(shop: FlexibleShop, graph: Graph) -> None:
    """Put the frozen first in `graph.order`, and any other operation behind all it waits for."""
    turns, counts, gate_turns = graph.spare, graph.marked, graph.gate_mark
    turns[shop.none] = 0
    for index in range(shop.operation_count):
        operation, turn = shop.waiting_order[index], 0
        if index >= shop.frozen_count:
            turn = max(graph.place[operation] + 1, turns[shop.job_before[operation]])
            for arc in range(shop.first_arc[operation], shop.first_arc[operation + 1]):
                turn = max(turn, gate_turns[shop.arcs[2 * arc]])
        turns[operation], gate = turn, shop.feeds[operation]
        gate_turns[gate] = max(gate_turns[gate], turn)
        counts[turn] += 1
    for gate in range(shop.gate_count + 1):
        gate_turns[gate] = 0
    first = 0
    for turn in range(shop.operation_count + 1):
        first, counts[turn] = first + counts[turn], first
    for index in range(shop.operation_count):
        operation = shop.waiting_order[index]
        graph.order[counts[turns[operation]]] = operation
        counts[turns[operation]] += 1
    for turn in range(shop.operation_count + 1):
        counts[turn] = 0


@inlined
def _first_gap(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    """The operation before the leftmost slot that `operation` fits in."""
    machine, option = graph.machine[operation], graph.option[operation]
    arrival, duration = ready(shop, graph, operation), graph.duration[operation]
    found = right = graph.last[machine]
    while right != shop.none and start_of(graph, right) >= arrival + duration:
        if shop.planned[right] == FROZEN:
            break
        left = graph.before[right]
        setup = setup_time(shop, machine, left, operation, option)
        free = set_up(shop, graph, operation, graph.end[left], setup)
        _, end = span(shop, option, max(arrival, free))
        setup = setup_time(shop, machine, operation, right, graph.option[right])
        if after_setup(shop, machine, end, setup) <= start_of(graph, right):
            found = left
        right = left
    return found


@loop
def encode(shop: FlexibleShop, graph: Graph, genes: np.ndarray, at: int) -> None:
    """Write the graph's chromosome from `genes[at]` on."""
    for index in range(shop.operation_count):
        genes[at + index] = shop.lot[graph.order[index]]
        genes[at + shop.operation_count + index] = graph.option[index] - shop.first_option[index]
