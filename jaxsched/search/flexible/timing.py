"""A graph's ends, tails and critical paths.

`ready` and `set_times` are the rules of timing. `update_ends` has two quicker loops for shops that
need only some of them, so a new rule must also send its shops to `set_times` there.
"""

import numpy as np

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.gates import awaited, find_tail
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.hours import after_setup, span
from jaxsched.search.random import below
from jaxsched.search.shop import BUSY, FROZEN, NEXT_START, NEXT_UP, NOW, PAST, FlexibleShop


@inlined
def arrival(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    """When the operation's lot is there."""
    return graph.end[shop.job_before[operation]] + graph.delay[operation]


@inlined
def ready(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    """When nothing but its machine holds the operation back."""
    time = arrival(shop, graph, operation)
    if shop.has_waits:
        time = max(time, shop.release[graph.option[operation]], awaited(shop, graph, operation)[0])
    return time


@inlined
def set_up(shop: FlexibleShop, graph: Graph, operation: int, free: int, setup: int) -> int:
    """When the machine, which is `free` from a given time, has been set up for `operation`."""
    machine = graph.machine[operation]
    if shop.has_setup_rules and setup:
        return _set_up_by_rules(shop, graph, operation, free, setup)
    return after_setup(shop, machine, free, setup)


@loop
def _set_up_by_rules(
    shop: FlexibleShop, graph: Graph, operation: int, free: int, setup: int
) -> int:
    machine = graph.machine[operation]
    at = PAST * machine
    free = max(free, shop.past[at + BUSY], arrival(shop, graph, operation) * shop.setups_wait)
    done = after_setup(shop, machine, free, setup)
    if free >= shop.past[at + NOW]:
        return done
    from_now = after_setup(shop, machine, shop.past[at + NOW], setup)
    if shop.past[at + NEXT_UP] == operation:
        from_now = min(from_now, shop.past[at + NEXT_START])
    return max(done, from_now)


@inlined
def set_times(shop: FlexibleShop, graph: Graph, operation: int) -> None:
    """Time `operation` as early as it can be."""
    option = graph.option[operation]
    if shop.frozen_count and shop.planned[operation] == FROZEN:
        start, end = shop.release[option], shop.frozen_end[operation]
    else:
        free = graph.end[graph.before[operation]]
        free = set_up(shop, graph, operation, free, graph.setup[operation])
        start, end = span(shop, option, max(ready(shop, graph, operation), free))
    _keep_times(shop, graph, operation, start, end)


@inlined
def _keep_times(shop: FlexibleShop, graph: Graph, operation: int, start: int, end: int) -> None:
    graph.end[operation], graph.pause[operation] = end, end - start - graph.duration[operation]
    graph.gate_cause[shop.feeds[operation]] = 0


@inlined
def start_of(graph: Graph, operation: int) -> int:
    return graph.end[operation] - graph.duration[operation] - graph.pause[operation]


@inlined
def _along_lot(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    following = shop.job_after[operation]
    return graph.tail[following] + graph.delay[following]


@inlined
def rest(shop: FlexibleShop, graph: Graph, operation: int) -> int:
    """The longest path from the operation's end that does not go on with its machine."""
    length = _along_lot(shop, graph, operation)
    if shop.has_waits:
        gate = shop.feeds[operation]
        if not graph.gate_tail[gate]:
            find_tail(shop, graph, gate)
        length = max(length, graph.gate_tail[gate] - 1 + shop.feed_lag[operation])
    return length


@inlined
def update_ends(shop: FlexibleShop, graph: Graph, first: int) -> None:
    """Time the operations from place `first` on."""
    if shop.has_setup_rules or shop.frozen_count:
        _update_any_ends(shop, graph, first)
    elif shop.has_waits or shop.has_calendars:
        _update_ends_without_rules(shop, graph, first)
    else:
        update_plain_ends(shop, graph, first)


@inlined
def update_plain_ends(shop: FlexibleShop, graph: Graph, first: int) -> None:
    """The same without waits and calendars. A search spends most of its time here."""
    for place in range(first, shop.operation_count):
        operation = graph.order[place]
        free = graph.end[graph.before[operation]] + graph.setup[operation]
        graph.end[operation] = (
            max(arrival(shop, graph, operation), free) + graph.duration[operation]
        )


@loop
def _update_ends_without_rules(shop: FlexibleShop, graph: Graph, first: int) -> None:
    """`set_times` without a past or setup rules, whose code slows the loop even if unused."""
    for place in range(first, shop.operation_count):
        operation, time = graph.order[place], 0
        if shop.first_arc[operation] < shop.first_arc[operation + 1]:
            time = awaited(shop, graph, operation)[0]
        option, free = graph.option[operation], graph.end[graph.before[operation]]
        if shop.has_setups:
            free = after_setup(shop, graph.machine[operation], free, graph.setup[operation])
        time = max(time, shop.release[option], arrival(shop, graph, operation), free)
        start, end = span(shop, option, time)
        _keep_times(shop, graph, operation, start, end)


@loop
def _update_any_ends(shop: FlexibleShop, graph: Graph, first: int) -> None:
    for place in range(first, shop.operation_count):
        set_times(shop, graph, graph.order[place])


@inlined
def update_tails(shop: FlexibleShop, graph: Graph, last: int) -> None:
    """Work out the tails from place `last` back."""
    if shop.has_waits:
        _update_any_tails(shop, graph, last)
        return
    for back in range(last + 1):
        operation = graph.order[last - back]
        _set_tail(graph, operation, _along_lot(shop, graph, operation))


@loop
def _update_any_tails(shop: FlexibleShop, graph: Graph, last: int) -> None:
    for back in range(last + 1):
        operation = graph.order[last - back]
        _set_tail(graph, operation, rest(shop, graph, operation))
        for arc in range(shop.first_arc[operation], shop.first_arc[operation + 1]):
            graph.gate_tail[shop.arcs[2 * arc]] = 0


@inlined
def _set_tail(graph: Graph, operation: int, off_machine: int) -> None:
    after = graph.after[operation]
    beyond = max(off_machine, graph.tail[after] + graph.setup[after])
    graph.tail[operation] = beyond + graph.duration[operation]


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
        time, cause = arrival(shop, graph, operation), shop.job_before[operation]
        if shop.has_waits:
            released = ready(shop, graph, operation)
            arc_time, other = awaited(shop, graph, operation)
            if released > time or (arc_time == time and other != shop.none and below(stream, 2)):
                time, cause = released, other if arc_time == released else shop.none
        lead = graph.end[before] + graph.setup[operation] * (not shop.setups_wait) - time
        if lead == 0:
            lead = below(stream, 2)
        operation = before if lead > 0 else cause
        if shop.frozen_count and shop.planned[operation] == FROZEN:
            break
    return length
