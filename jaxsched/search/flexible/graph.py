"""A schedule as a disjunctive graph: each operation's neighbours, times and place in an order.

The order is topological, so one pass along it times every operation. Setups, transport and
releases are lengths on the arcs. `ready` and `set_times` are the only rules of timing.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.hours import after_setup, span
from jaxsched.search.random import below
from jaxsched.search.shop import DISTANCE, FROZEN, MEASURES, SETUP, TRANSPORT, FlexibleShop


class Graph(NamedTuple):
    """Arrays are int64 [N + 1] by operation, unless stated."""

    option: np.ndarray
    machine: np.ndarray
    duration: np.ndarray
    setup: np.ndarray
    """The setup before the operation."""
    lag: np.ndarray
    """The shop's lag, and the transport before the operation."""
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
    totals: np.ndarray
    """float64 [K], as the evaluator has them: ceilings plus the overrun, if there is any."""
    actual: np.ndarray
    """float64 [K + 1]: the totals whatever the deadlines, and then the overrun."""

    @classmethod
    def empty(cls, shop: FlexibleShop, objective_count: int) -> "Graph":
        by_operation = np.zeros((15, shop.none + 1), np.int64)
        by_machine = np.zeros((3, shop.machine_count), np.int64)
        by_gate = np.zeros((3, shop.gate_count + 1), np.int64)
        sums = map(np.zeros, (MEASURES, objective_count, objective_count + 1))
        graph = cls(*by_operation, *by_machine, *by_gate, *sums)  # type: ignore[call-arg]
        graph.option[shop.none] = shop.first_option[shop.none]
        return graph

    def genes(self, shop: FlexibleShop) -> np.ndarray:
        """The chromosome [2N] that decodes to this graph."""
        return np.append(shop.lot[self.order[:-1]], (self.option - shop.first_option)[:-1])


@inlined
def feeders(shop: FlexibleShop, gate: int) -> tuple[int, int]:
    """The first of the arcs into `gate`, and the one after the last."""
    at = shop.none + 1 + gate
    return shop.first_arc[at], shop.first_arc[at + 1]


@inlined
def readers(shop: FlexibleShop, gate: int) -> tuple[int, int]:
    """The same for the arcs out of it."""
    return feeders(shop, shop.gate_count + 1 + gate)


# A pass along the order meets all of a gate's feeders before its readers, so it looks at each once.
@loop
def _find_cause(shop: FlexibleShop, graph: Graph, gate: int) -> None:
    opens, (first, last) = 0, feeders(shop, gate)
    for arc in range(first, last):
        time = graph.end[shop.arcs[2 * arc]] + shop.arcs[2 * arc + 1]
        if time >= opens:
            opens, graph.gate_cause[gate] = time, shop.arcs[2 * arc] + 1


@loop
def _find_tail(shop: FlexibleShop, graph: Graph, gate: int) -> None:
    length, (first, last) = 0, readers(shop, gate)
    for arc in range(first, last):
        length = max(length, graph.tail[shop.arcs[2 * arc]] + shop.arcs[2 * arc + 1])
    graph.gate_tail[gate] = length + 1


@inlined
def awaited(shop: FlexibleShop, graph: Graph, operation: int) -> tuple[int, int]:
    """When the arcs into `operation` let it start, and the operation that holds it up longest."""
    time, cause = 0, shop.none
    for arc in range(shop.first_arc[operation], shop.first_arc[operation + 1]):
        gate = shop.arcs[2 * arc]
        if not graph.gate_cause[gate]:
            _find_cause(shop, graph, gate)
        other = graph.gate_cause[gate] - 1
        allowed = graph.end[other] + shop.feed_lag[other] + shop.arcs[2 * arc + 1]
        if allowed >= time:
            time, cause = allowed, other
    return time, cause


@inlined
def _arrival(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    return graph.end[shop.job_before[operation]] + graph.lag[operation]


@inlined
def ready(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    """When nothing but its machine holds the operation back."""
    time = _arrival(shop, graph, operation)
    if shop.has_waits:
        time = max(time, shop.release[graph.option[operation]], awaited(shop, graph, operation)[0])
    return time


@inlined
def set_times(shop: FlexibleShop, graph: Graph, operation: int) -> None:
    """Time `operation` as early as it can be."""
    free = graph.end[graph.before[operation]]
    free = after_setup(shop, graph.machine[operation], free, graph.setup[operation])
    start, end = span(shop, graph.option[operation], max(ready(shop, graph, operation), free))
    graph.end[operation], graph.pause[operation] = end, end - start - graph.duration[operation]
    graph.gate_cause[shop.feeds[operation]] = 0


@inlined
def start_of(graph: Graph, operation: int) -> int:
    return graph.end[operation] - graph.duration[operation] - graph.pause[operation]


@inlined
def rest(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    """The longest path from the operation's end that does not go on with its machine."""
    following = shop.job_after[operation]
    length = graph.tail[following] + graph.lag[following]
    if shop.has_waits:
        gate = shop.feeds[operation]
        if not graph.gate_tail[gate]:
            _find_tail(shop, graph, gate)
        length = max(length, graph.gate_tail[gate] - 1 + shop.feed_lag[operation])
    return length


@inlined
def setup_time(shop: FlexibleShop, machine: int, before: int, operation: int, option: int) -> int:
    """The setup of `operation`, with that `option`, right after `before`."""
    if not shop.has_setups:
        return 0
    pair = shop.family[before] * shop.family_count + shop.family[operation]
    setup = shop.family_setup[shop.setup_table[machine] + pair]
    stays = before == shop.job_before[operation] and before != shop.none
    return setup if stays and shop.waives_setups else setup + shop.own_setup[option]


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
        lag = shop.transport[pair] + shop.lag[target]
        graph.measures[TRANSPORT] += lag - graph.lag[target]
        graph.measures[DISTANCE] += travel - graph.travel[target]
        graph.lag[target], graph.travel[target] = lag, travel


@inlined
def _assign(shop: FlexibleShop, graph: Graph, operation: int, option: int) -> None:
    machine = graph.machine[operation] = shop.machine[option]
    graph.option[operation], graph.duration[operation] = option, shop.duration[option]
    graph.load[machine] += shop.duration[option]
    if shop.has_moves:
        _carry(shop, graph, shop.job_before[operation], operation)
        _carry(shop, graph, operation, shop.job_after[operation])


@inlined
def _link(shop: FlexibleShop, graph: Graph, operation: int, before: int) -> None:
    machine = graph.machine[operation]
    after = behind(shop, graph, machine, before)
    _join(shop, graph, machine, before, operation)
    _join(shop, graph, machine, operation, after)


@loop
def clear(shop: FlexibleShop, graph: Graph) -> None:
    """Leave `graph` with no operation placed."""
    for machine in range(shop.machine_count):
        graph.first[machine], graph.last[machine], graph.load[machine] = shop.none, shop.none, 0
    for operation in range(shop.none):
        graph.lag[operation] = shop.lag[operation]
        graph.setup[operation] = graph.travel[operation] = 0
    graph.measures[SETUP] = graph.measures[TRANSPORT] = graph.measures[DISTANCE] = 0.0


@loop
def add(
    shop: FlexibleShop, graph: Graph, place: int, operation: int, option: int, fills_gaps: bool
) -> None:
    """Time `operation` on its `option`, as the next in the order, at that `place`."""
    graph.order[place], graph.place[operation] = operation, place
    _assign(shop, graph, operation, option)
    last = graph.last[graph.machine[operation]]
    may_fill = fills_gaps and place >= shop.frozen_count
    _link(shop, graph, operation, _first_gap(shop, graph, operation) if may_fill else last)
    set_times(shop, graph, operation)


@loop
def decode(shop: FlexibleShop, graph: Graph, genes: np.ndarray, at: int, fills_gaps: bool) -> None:
    """Make `graph` the schedule of the chromosome that begins at `genes[at]`."""
    clear(shop, graph)
    due_next = graph.spare
    for lot in range(shop.lot_count):
        due_next[lot] = shop.first_operation[lot]
    for place in range(shop.none):
        operation = due_next[genes[at + place]]
        due_next[genes[at + place]] = shop.job_after[operation]
        graph.order[place], graph.place[operation] = operation, place
    if shop.has_waits:
        _put_off(shop, graph)
    for place in range(shop.none):
        operation = graph.order[place]
        option = shop.first_option[operation] + genes[at + shop.none + operation]
        add(shop, graph, place, operation, option, fills_gaps)


@inlined
def _put_off(shop: FlexibleShop, graph: Graph) -> None:
    """Put the frozen first in `graph.order`, and any other operation behind all it waits for."""
    turns, counts, gate_turns = graph.spare, graph.marked, graph.gate_mark
    turns[shop.none] = 0
    for index in range(shop.none):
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
    for turn in range(shop.none + 1):
        first, counts[turn] = first + counts[turn], first
    for index in range(shop.none):
        operation = shop.waiting_order[index]
        graph.order[counts[turns[operation]]] = operation
        counts[turns[operation]] += 1
    for turn in range(shop.none + 1):
        counts[turn] = 0


@inlined
def _first_gap(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    """The operation before the leftmost slot that `operation` fits in."""
    machine, option = graph.machine[operation], graph.option[operation]
    arrival, duration = ready(shop, graph, operation), graph.duration[operation]
    found = right = graph.last[machine]
    while right != shop.none and start_of(graph, right) >= arrival + duration:
        left = graph.before[right]
        setup = setup_time(shop, machine, left, operation, option)
        _, end = span(
            shop, option, max(arrival, after_setup(shop, machine, graph.end[left], setup))
        )
        setup = setup_time(shop, machine, operation, right, graph.option[right])
        if after_setup(shop, machine, end, setup) <= start_of(graph, right):
            found = left
        right = left
    return found


@loop
def encode(shop: FlexibleShop, graph: Graph, genes: np.ndarray, at: int) -> None:
    """Write the graph's chromosome from `genes[at]` on."""
    for index in range(shop.none):
        genes[at + index] = shop.lot[graph.order[index]]
        genes[at + shop.none + index] = graph.option[index] - shop.first_option[index]


@loop
def relocate(
    shop: FlexibleShop, graph: Graph, operation: int, option: int, before: int
) -> tuple[int, int]:
    """Move `operation` to `option`, right after `before`. Times are left as they were.

    Returns the first place whose end and the last whose tail may be stale. A move that would
    close a cycle, or disturb what is frozen, is not made, and returns -1 twice.
    """
    if shop.frozen_count:
        following = behind(shop, graph, shop.machine[option], before)
        if shop.planned[operation] == FROZEN or shop.planned[following] == FROZEN:
            return -1, -1
    old_option, old_before = graph.option[operation], graph.before[operation]
    _transfer(shop, graph, operation, option, before)
    place, after = graph.place[operation], graph.after[operation]
    first = last = place
    if before != shop.none and graph.place[before] > place:
        last = graph.place[before]
    elif after != shop.none and graph.place[after] < place:
        first = graph.place[after]
    if first < last and not _reorder(shop, graph, first, last):
        _transfer(shop, graph, operation, old_option, old_before)
        return -1, -1
    return first, last


@loop
def _transfer(shop: FlexibleShop, graph: Graph, operation: int, option: int, before: int) -> None:
    machine = graph.machine[operation]
    _join(shop, graph, machine, graph.before[operation], graph.after[operation])
    graph.load[machine] -= graph.duration[operation]
    _assign(shop, graph, operation, option)
    _link(shop, graph, operation, before)


@inlined
def _reorder(shop: FlexibleShop, graph: Graph, first: int, last: int) -> bool:
    """Mend the order for a new arc from the operation at `last` to the one at `first`.

    All that waits for the latter goes behind the former. False if the former is among it.
    """
    order, marked = graph.order, graph.marked
    marked[order[first]] = graph.gate_mark[shop.feeds[order[first]]] = 1
    for place in range(first + 1, last + 1):
        operation = order[place]
        marked[operation] = marked[shop.job_before[operation]] | marked[graph.before[operation]]
        if shop.has_waits:
            for arc in range(shop.first_arc[operation], shop.first_arc[operation + 1]):
                marked[operation] |= graph.gate_mark[shop.arcs[2 * arc]]
            graph.gate_mark[shop.feeds[operation]] |= marked[operation]
    for place in range(first, last + 1 if shop.has_waits else first + 1):
        graph.gate_mark[shop.feeds[order[place]]] = 0
    is_acyclic = marked[order[last]] == 0
    kept, delayed = first, 0
    for place in range(first, last + 1):
        operation = order[place]
        waits = marked[operation] if is_acyclic else 0
        marked[operation] = 0
        # Writing to both lists spares a branch that no processor could predict.
        order[kept] = graph.spare[delayed] = operation
        graph.place[operation] = kept
        kept, delayed = kept + 1 - waits, delayed + waits
    for index in range(delayed):
        operation = order[kept + index] = graph.spare[index]
        graph.place[operation] = kept + index
    return is_acyclic


@inlined
def update_ends(shop: FlexibleShop, graph: Graph, first: int) -> None:
    """Time the operations from place `first` on."""
    if shop.has_waits or shop.has_calendars:
        _update_any_ends(shop, graph, first)
        return
    # What is left of `set_times` in a plain shop. A search spends most of its time here.
    for place in range(first, shop.none):
        operation = graph.order[place]
        free = graph.end[graph.before[operation]] + graph.setup[operation]
        graph.end[operation] = (
            max(_arrival(shop, graph, operation), free) + graph.duration[operation]
        )


@loop
def _update_any_ends(shop: FlexibleShop, graph: Graph, first: int) -> None:
    for place in range(first, shop.none):
        set_times(shop, graph, graph.order[place])


@inlined
def update_tails(shop: FlexibleShop, graph: Graph, last: int) -> None:
    """Work out the tails from place `last` back."""
    for back in range(last + 1):
        operation = graph.order[last - back]
        after = graph.after[operation]
        beyond = max(rest(shop, graph, operation), graph.tail[after] + graph.setup[after])
        graph.tail[operation] = beyond + graph.duration[operation]
        if shop.has_waits:
            for arc in range(shop.first_arc[operation], shop.first_arc[operation + 1]):
                graph.gate_tail[shop.arcs[2 * arc]] = 0


@inlined
def last_to_end(shop: FlexibleShop, graph: Graph, stream: np.ndarray) -> int:
    """A random one of the operations that end last."""
    found, ties = shop.none, 0
    for machine in range(shop.machine_count):
        operation = graph.last[machine]
        if operation != shop.none and graph.end[operation] >= graph.end[found]:
            ties = ties + 1 if graph.end[operation] == graph.end[found] else 1
            if below(stream, ties) == 0:
                found = operation
    return found


@loop
def critical_path(
    shop: FlexibleShop, graph: Graph, operation: int, path: np.ndarray, stream: np.ndarray
) -> int:
    """Write a random longest path to `operation` into `path`, backwards, and give its length."""
    length = 0
    while operation != shop.none:
        path[length] = operation
        length += 1
        before = graph.before[operation]
        time, cause = _arrival(shop, graph, operation), shop.job_before[operation]
        if shop.has_waits:
            released = ready(shop, graph, operation)
            arc_time, other = awaited(shop, graph, operation)
            if released > time or (arc_time == time and other != shop.none and below(stream, 2)):
                time, cause = released, other if arc_time == released else shop.none
        lead = graph.end[before] + graph.setup[operation] - time
        if lead == 0:
            lead = below(stream, 2)
        operation = before if lead > 0 else cause
        if shop.frozen_count and shop.planned[operation] == FROZEN:
            break
    return length
