"""The random moves of annealing, and taking them back.

An operation goes a few places along its machine, towards a quicker machine, or next to operations
that need less setup. Others may move with it. Or it stays, and changes its mode or speed.
"""

import numpy as np

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.graph import Graph, behind, is_other_mode, setup_time
from jaxsched.search.flexible.reordering import relocate
from jaxsched.search.flexible.selection import choose_operation
from jaxsched.search.flexible.timing import ready
from jaxsched.search.random import below, uniform
from jaxsched.search.shop import FlexibleShop, Objectives

_REGROUPING = 0.3
"""The share of moves that go where the operation needs the least setup."""
_PUSHING = 0.6
"""The share of moves along a machine that push the rest of the lot the same way."""
_FURTHER = 0.45
"""The chance, again and again, that a move goes further."""
_HOLDING = 0.25
"""The share of a planned operation's moves that hold it until its planned start, or let it go."""
_IN_PLACE = 0.4
"""With modes or speeds, the share of moves that change only those."""
_LONGEST_CHAIN = 32
"""The most operations that move together."""
UNDO_SIZE = 3 * _LONGEST_CHAIN


@inlined
def _option_like(shop: FlexibleShop, operation: int, like: int, slowness: int) -> int:
    """Of the options that differ from `like` only in mode or speed, the nearest to `slowness`."""
    found = like
    for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
        is_nearer = abs(shop.slowness[option] - slowness) < abs(shop.slowness[found] - slowness)
        if is_nearer and is_other_mode(shop, option, like):
            found = option
    return found


@inlined
def _choose_option(shop: FlexibleShop, graph: Graph, operation: int, stream: np.ndarray) -> int:
    """The operation's own option, any other, or the quicker of two others."""
    current, first = graph.option[operation], shop.first_option[operation]
    others, kind = shop.first_option[operation + 1] - first - 1, below(stream, 4)
    if shop.planned[operation] >= 0:
        # The second half of its options are those of the first, held back.
        half = (others + 1) // 2
        is_held = current >= first + half
        if uniform(stream) < _HOLDING:
            return current - half if is_held else current + half
        first, others = first + half * is_held, half - 1
    if others == 0 or kind >= 2:
        return current
    one, two = first + below(stream, others), first + below(stream, others)
    one, two = one + (one >= current), two + (two >= current)
    if shop.has_modes and below(stream, 4):
        one = _option_like(shop, operation, one, shop.slowness[current])
        two = _option_like(shop, operation, two, shop.slowness[current])
    return two if kind and shop.duration[two] < shop.duration[one] else one


@inlined
def _last_before(
    shop: FlexibleShop, graph: Graph, machine: int, moment: int, operation: int
) -> int:
    """The last operation on `machine`, other than `operation`, that is half done by `moment`."""
    before = graph.last[machine]
    while before != shop.none and (
        before == operation or graph.end[before] - graph.duration[before] // 2 > moment
    ):
        before = graph.before[before]
    return before


@inlined
def _choose_place(
    shop: FlexibleShop,
    graph: Graph,
    operation: int,
    option: int,
    is_later: bool,
    stream: np.ndarray,
) -> int:
    """A predecessor for `operation`: mostly a place or two from now, sometimes much further."""
    machine, places = shop.machine[option], 0
    if option == graph.option[operation]:
        before, places = operation if is_later else graph.before[operation], 1
    else:
        moment = graph.end[operation] - graph.duration[operation]
        moment = ready(shop, graph, operation) if below(stream, 2) else moment
        before = _last_before(shop, graph, machine, moment, operation)
    while uniform(stream) < _FURTHER:
        places += 1 + places // 2
    regroups = shop.has_setups and uniform(stream) < _REGROUPING
    for count in range(places + 8 * regroups):
        if count >= places and not setup_time(shop, machine, before, operation, option):
            break
        beyond = behind(shop, graph, machine, before) if is_later else before
        if beyond == shop.none or beyond == shop.job_after[operation]:
            break
        if beyond == shop.job_before[operation] and not is_later:
            break
        before = beyond if is_later else graph.before[before]
    return before


@inlined
def _option_on(shop: FlexibleShop, graph: Graph, operation: int, machine: int) -> int:
    """The option that puts `operation` on `machine` at about its present speed, or -1."""
    if operation != shop.none:
        for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
            if shop.machine[option] == machine:
                slowness = shop.slowness[graph.option[operation]]
                return _option_like(shop, operation, option, slowness) if shop.has_modes else option
    return -1


@inlined
def _remember(graph: Graph, undo: np.ndarray, made: int, operation: int) -> None:
    """Note where `operation` is, to undo the move after so many."""
    undo[3 * made], undo[3 * made + 1] = operation, graph.option[operation]
    undo[3 * made + 2] = graph.before[operation]


@loop
def _change_modes(
    shop: FlexibleShop, graph: Graph, operation: int, undo: np.ndarray, stream: np.ndarray
) -> tuple[int, int]:
    """Make `operation` quicker or slower where it is. A neighbour may go the other way."""
    step, made, stale = 2 * below(stream, 2) - 1, 0, shop.operation_count
    while uniform(stream) < _FURTHER / 2:
        step += 1 if step > 0 else -1
    for _ in range(1 + below(stream, 2)):
        current = graph.option[operation]
        option = _option_like(shop, operation, current, shop.slowness[current] + step)
        if option == current:
            break
        _remember(graph, undo, made, operation)
        first = relocate(shop, graph, operation, option, graph.before[operation])[0]
        if first < 0:
            break
        stale, made, step = min(stale, first), made + 1, -step
        neighbours = graph.before, graph.after, shop.job_before, shop.job_after
        operation = neighbours[below(stream, 4)][operation]
        if operation == shop.none:
            break
    return made, stale


@inlined
def move(
    shop: FlexibleShop,
    objectives: Objectives,
    graph: Graph,
    path: np.ndarray,
    undo: np.ndarray,
    stream: np.ndarray,
) -> tuple[int, int]:
    """Make a random chain of moves. Gives their number, and the first place with a stale end.

    After the first move, the lot's next operations may follow it to its machine or give way in
    time as it did, or a neighbour may take the place that it left. `undo` [UNDO_SIZE] gets each
    move's operation, old option and old predecessor; `path` [N] is room for a critical path.
    """
    operation, is_critical = choose_operation(shop, objectives, graph, path, stream)
    if shop.has_modes and uniform(stream) < _IN_PLACE:
        return _change_modes(shop, graph, operation, undo, stream)
    option, is_later = _choose_option(shop, graph, operation, stream), below(stream, 2) == 1
    stays = option == graph.option[operation]
    if is_critical and stays and is_later:
        operation = graph.before[operation]
        option = graph.option[operation]
    before = _choose_place(shop, graph, operation, option, is_later, stream)
    if before == operation or (stays and before == graph.before[operation]):
        return 0, 0
    kind, stale, made, shift = uniform(stream), shop.operation_count, 0, 0
    pushes = stays and kind < _PUSHING
    follows = (shop.has_moves or shop.has_setups) and kind > 0.6
    exchanges = not stays and kind < 0.25
    while True:
        old_machine, old_before = graph.machine[operation], graph.before[operation]
        if option != graph.option[operation] or before != old_before:
            _remember(graph, undo, made, operation)
            first = relocate(shop, graph, operation, option, before)[0]
            if first < 0:
                break
            stale, made = min(stale, first), made + 1
        leader, machine = operation, graph.machine[operation]
        operation = shop.job_after[leader] if is_later else shop.job_before[leader]
        if pushes and operation != shop.none:
            # `shift` is about where the leader now ends, or starts if it moved earlier.
            if is_later:
                shift = max(graph.end[before], shift) + graph.duration[leader]
                moment = shift
                if moment <= graph.end[operation] - graph.duration[operation]:
                    break
            else:
                after = graph.after[leader]
                begin = graph.end[after] - graph.duration[after]
                shift = begin if made == 1 and not shift else min(begin, shift)
                if shift >= graph.end[operation] or after == shop.none:
                    break
                moment = shift = shift - graph.duration[operation]
            option = graph.option[operation]
            before = _last_before(shop, graph, graph.machine[operation], moment, operation)
        elif follows and below(stream, 5):
            option = _option_on(shop, graph, operation, machine)
            before = leader if is_later else graph.before[leader]
        elif exchanges and made == 1:
            operation = graph.after[leader] if is_later else graph.before[leader]
            option, before = _option_on(shop, graph, operation, old_machine), old_before
        else:
            break
        if option < 0 or before == operation or made == _LONGEST_CHAIN:
            break
    return made, stale


@inlined
def take_back(shop: FlexibleShop, graph: Graph, undo: np.ndarray, made: int) -> None:
    """Undo a chain of so many moves. The ends stay stale."""
    for back in range(made):
        at = 3 * (made - 1 - back)
        relocate(shop, graph, undo[at], undo[at + 1], undo[at + 2])
