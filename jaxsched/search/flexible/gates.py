"""The waits of `after`. A gate opens when all that feed it have ended, and others wait for it."""

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.shop import FlexibleShop


@inlined
def feeders(shop: FlexibleShop, gate: int) -> tuple[int, int]:
    """The first of the arcs into `gate`, and the one after the last."""
    at = shop.operation_count + 1 + gate
    return shop.first_arc[at], shop.first_arc[at + 1]


@inlined
def readers(shop: FlexibleShop, gate: int) -> tuple[int, int]:
    """The same for the arcs out of it."""
    return feeders(shop, shop.gate_count + 1 + gate)


# A pass along the order meets all of a gate's feeders before its readers, so it looks at each once.
@inlined
def _find_cause(shop: FlexibleShop, graph: Graph, gate: int) -> None:
    opens, (first, last) = 0, feeders(shop, gate)
    for arc in range(first, last):
        time = graph.end[shop.arcs[2 * arc]] + shop.arcs[2 * arc + 1]
        if time >= opens:
            opens, graph.gate_cause[gate] = time, shop.arcs[2 * arc] + 1


@loop
def find_tail(shop: FlexibleShop, graph: Graph, gate: int) -> None:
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
