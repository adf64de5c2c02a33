"""Moving an operation, while the graph's order stays topological."""

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.graph import Graph, behind, transfer
from jaxsched.search.shop import FROZEN, FlexibleShop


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
    transfer(shop, graph, operation, option, before)
    place, after = graph.place[operation], graph.after[operation]
    first = last = place
    if before != shop.none and graph.place[before] > place:
        last = graph.place[before]
    elif after != shop.none and graph.place[after] < place:
        first = graph.place[after]
    if first < last and not _reorder(shop, graph, first, last):
        transfer(shop, graph, operation, old_option, old_before)
        return -1, -1
    return first, last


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
