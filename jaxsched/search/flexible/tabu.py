"""Tabu search on a critical path, for makespan and for what the assignment alone decides.

This is the fast tier: it estimates moves from ends and tails, and times only the one it makes.
Within a block the moves are N7's (Zhang, Li, Guan and Rao, 2007), estimated after Balas and
Vazacopoulos (1998). Across machines they are those of Mastrolilli and Gambardella (2000).
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.finds import Finds
from jaxsched.search.flexible.graph import Graph, behind, is_other_mode, setup_time
from jaxsched.search.flexible.reordering import relocate
from jaxsched.search.flexible.scoring import measure, note
from jaxsched.search.flexible.timing import (
    critical_path,
    last_to_end,
    ready,
    rest,
    update_ends,
    update_tails,
)
from jaxsched.search.random import below, new_stream, uniform
from jaxsched.search.scalarisation import Scalarisation, term
from jaxsched.search.shop import (
    CONSTANT,
    DISTANCE,
    FROZEN,
    MAKESPAN,
    MAX_LOAD,
    MEASURES,
    TRANSPORT,
    FlexibleShop,
    Objectives,
)

_DEPTH = 24
"""The most operations that a move along a machine passes."""
_OFF_PATH, _OFF_PATH_WITH_MODES = 3, 16
"""Random operations that a step also looks at, for gains that cost no makespan."""
_ARC_TENURE = 5
"""An operation may not get back past another for this many steps, or up to twice as many."""
_MACHINE_TENURE = 0.5
"""The same for going back to a machine or changing mode again, as a share of the path's length."""
_ARC_SLOTS = 2**13
_BARRED = 2**58
"""Added to the estimate of a tabu move, so that it is made only if there is no other."""
_OPERATION, _OPTION, _BEFORE, _PASSED = range(4)

FEATURES = frozenset({"after", "lag", "plan", "now", "modes", "speeds", "share_setups"})
"""The features under which its estimates hold."""
ESTIMATED = MAKESPAN, MAX_LOAD, TRANSPORT, DISTANCE, CONSTANT
"""The measures whose change it estimates, besides the work."""


class Tabu(NamedTuple):
    lead: int
    """The makespan's place among the objectives."""
    stream: np.ndarray
    surcharge: np.ndarray
    """float64 by option, in ticks: steers the search to machines where time is cheap."""
    arc_barred: np.ndarray
    """The step until which one operation may not get ahead of another, by a hash of the two."""
    option_barred: np.ndarray
    """By option, the step until which it may not be chosen."""
    path: np.ndarray
    cursor: np.ndarray
    """[M], where the last search for a place on each machine began."""
    move: np.ndarray
    """The best move so far: its operation, option, new predecessor, and how many it passes."""

    @classmethod
    def new(
        cls,
        shop: FlexibleShop,
        objectives: Objectives,
        surcharge: np.ndarray,
        generator: np.random.Generator,
    ) -> "Tabu":
        lead = int(objectives.uses(MAKESPAN).argmax())
        sizes = _ARC_SLOTS, len(shop.machine), shop.operation_count, shop.machine_count, 4
        arrays = (np.zeros(size, np.int64) for size in sizes)
        return cls(lead, new_stream(generator), surcharge, *arrays)


@inlined
def _slot(earlier: int, later: int) -> int:
    return ((earlier * 2654435761 + later * 2246822519) >> 12) & (_ARC_SLOTS - 1)


@inlined
def _same_machine_moves(
    shop: FlexibleShop,
    graph: Graph,
    tabu: Tabu,
    operation: int,
    is_later: bool,
    fewest: int,
    most: int,
    step: int,
    record: int,
    best: int,
) -> int:
    """Try `operation` from `fewest` to `most` places later or earlier. Gives the least estimate.

    Estimates are lengths times 16 plus a random tie-break. A length below `record` is never
    tabu. Moving earlier mirrors moving later, with tails for ends.
    """
    ahead, back = (graph.after, graph.before) if is_later else (graph.before, graph.after)
    near, far = (graph.end, graph.tail) if is_later else (graph.tail, graph.end)
    follower = shop.job_after[operation] if is_later else shop.job_before[operation]
    own_in, own_out = ready(shop, graph, operation), rest(shop, graph, operation)
    if not is_later:
        own_in, own_out = own_out, own_in
    machine, previous, passed = graph.machine[operation], back[operation], ahead[operation]
    span, longest, is_barred = near[previous], 0, False
    for count in range(1, most + 1):
        feeder = shop.job_before[passed] if is_later else shop.job_after[passed]
        if follower != shop.none:
            may_wait = near[follower] <= near[feeder] - graph.duration[feeder]
            may_wait &= far[follower] - graph.duration[follower] >= far[feeder]
            if follower == passed or follower == feeder or (may_wait and feeder != shop.none):  # noqa: SIM109
                break
        lot_in, lot_out = ready(shop, graph, passed), rest(shop, graph, passed)
        if not is_later:
            lot_in, lot_out = lot_out, lot_in
        if shop.has_waits and lot_in >= near[operation] and own_out >= far[passed]:
            break  # An arc may lead from the one to the other.
        span += _setup(shop, graph, machine, previous, passed, is_later)
        span = max(span, lot_in) + graph.duration[passed]
        longest = max(longest, span + lot_out)
        if longest * 16 > best:
            break
        slot = _slot(passed, operation) if is_later else _slot(operation, passed)
        is_barred |= tabu.arc_barred[slot] > step
        beyond = ahead[passed]
        if count >= fewest:
            head = max(own_in, span + _setup(shop, graph, machine, passed, operation, is_later))
            tail = far[beyond] + _setup(shop, graph, machine, operation, beyond, is_later)
            length = max(longest, head + graph.duration[operation] + max(own_out, tail))
            estimate = length * 16 + below(tabu.stream, 16)
            if is_barred and length >= record:
                estimate = _BARRED + below(tabu.stream, 2**20)
            if estimate < best:
                best, move = estimate, tabu.move
                move[_OPERATION], move[_OPTION] = operation, graph.option[operation]
                move[_BEFORE] = passed if is_later else beyond
                move[_PASSED] = count if is_later else -count
        previous, passed = passed, beyond
    return best


@inlined
def _setup(
    shop: FlexibleShop, graph: Graph, machine: int, near: int, far: int, is_later: bool
) -> int:
    left, right = (near, far) if is_later else (far, near)
    return setup_time(shop, machine, left, right, graph.option[right])


@loop
def _best_in_blocks(
    shop: FlexibleShop, graph: Graph, tabu: Tabu, length: int, step: int, record: int
) -> int:
    """The least estimate of a move within a block of the path, in the form described above."""
    best, path, last = 2 * _BARRED, tabu.path, 0
    while last < length:
        first = last
        while first + 1 < length and graph.before[path[first]] == path[first + 1]:
            first += 1
        # The path is stored backwards. Without setups, only a new end can shorten a block.
        for index in range(last, first + 1):
            room = index - last
            fewest = 1 if index == first or shop.has_setups else room
            most = min(room, _DEPTH)
            if 0 < fewest <= most:
                best = _same_machine_moves(
                    shop, graph, tabu, path[index], True, fewest, most, step, record, best
                )
            room = first - index
            fewest = 1 if index == last or shop.has_setups else room
            # A swap with the predecessor is that one's move to later.
            fewest, most = max(fewest, 2), min(room, _DEPTH)
            if fewest <= most:
                best = _same_machine_moves(
                    shop, graph, tabu, path[index], False, fewest, most, step, record, best
                )
        last = first + 1
    return best


@inlined
def _path_through(
    shop: FlexibleShop,
    graph: Graph,
    operation: int,
    option: int,
    left: int,
    right: int,
    head: int,
    tail: int,
) -> int:
    """The longest path through `operation` between `left` and `right`, less its own duration."""
    machine = shop.machine[option]
    begin = graph.end[left] + setup_time(shop, machine, left, operation, option)
    beyond = graph.tail[right] + setup_time(shop, machine, operation, right, graph.option[right])
    return max(head, begin) + max(tail, beyond)


@inlined
def _best_place(
    shop: FlexibleShop, graph: Graph, tabu: Tabu, operation: int, option: int, head: int, tail: int
) -> tuple[int, int]:
    """The least `_path_through` `operation` on another machine, and its predecessor there.

    `head` and `tail` are the paths that its lot brings to it and takes on from it.
    """
    machine = shop.machine[option]
    left = tabu.cursor[machine]
    while graph.end[left] > head:
        left = graph.before[left]
    right = behind(shop, graph, machine, left)
    while right != shop.none and (graph.end[right] <= head or shop.planned[right] == FROZEN):
        left, right = right, graph.after[right]
    tabu.cursor[machine] = left
    least, found = _BARRED, left
    for _ in range(_DEPTH):
        length = _path_through(shop, graph, operation, option, left, right, head, tail)
        if length < least:
            least, found = length, left
        if graph.tail[right] <= tail or graph.end[right] + tail >= least:
            break
        left, right = right, graph.after[right]
    return least, found


@inlined
def _moved(
    shop: FlexibleShop, graph: Graph, table: np.ndarray, operation: int, machine: int
) -> tuple[int, int]:
    """The entries of `table` [M * M] on the way to `operation` on `machine`, and on from it."""
    source, target = shop.job_before[operation], shop.job_after[operation]
    count = shop.machine_count
    arrival = 0 if source == shop.none else table[graph.machine[source] * count + machine]
    return arrival, 0 if target == shop.none else table[machine * count + graph.machine[target]]


@inlined
def _assignment_change(
    shop: FlexibleShop,
    objectives: Objectives,
    graph: Graph,
    scalarisation: Scalarisation,
    operation: int,
    option: int,
    transport: int,
) -> float:
    """What `option` does to the cost apart from the makespan, given the change in `transport`."""
    old, new = graph.machine[operation], shop.machine[option]
    freed, taken = graph.duration[operation], shop.duration[option]
    distance, change = 0, 0.0
    if shop.has_moves:
        following = shop.job_after[operation]
        arrival, departure = _moved(shop, graph, shop.distance, operation, new)
        distance = arrival * shop.lot_size[operation] + departure * shop.lot_size[following]
        distance -= graph.travel[operation] + graph.travel[following]
    for k in range(objectives.count):
        row = k * MEASURES
        if objectives.by_measure[row + MAX_LOAD]:
            # A sum of overloads, unlike their maximum, rewards relieving one of two machines.
            busiest = graph.measures[MAX_LOAD] - freed
            change += scalarisation.slope[k] * _overload(graph, old, freed, new, taken, busiest)
            overload = _overload(graph, old, freed, new, taken, scalarisation.target[k])
            change += scalarisation.penalty[k] * overload
        elif not objectives.by_measure[row + MAKESPAN]:
            more = 1.0 * shop.rates[option * objectives.count + k] * taken
            more -= shop.rates[graph.option[operation] * objectives.count + k] * freed
            more += objectives.by_measure[row + TRANSPORT] * transport
            more += objectives.by_measure[row + DISTANCE] * distance
            now = graph.totals[k]
            change += term(scalarisation, k, now + more) - term(scalarisation, k, now)
    return change


@inlined
def _overload(graph: Graph, old: int, freed: int, new: int, taken: int, limit: float) -> float:
    """The change in the two machines' loads above `limit`."""
    source, target = graph.load[old] - limit, graph.load[new] - limit - freed * (new == old)
    return min(max(target + taken, 0.0), 1.0 * taken) - min(max(source, 0.0), 1.0 * freed)


@loop
def _best_other_option(
    shop: FlexibleShop,
    objectives: Objectives,
    graph: Graph,
    scalarisation: Scalarisation,
    tabu: Tabu,
    length: int,
    step: int,
    record: float,
    best: float,
) -> float:
    """The least change in cost of a move to another machine, mode or speed, if it is below `best`.

    A change below `record` is never tabu.
    """
    makespan, tick = int(graph.measures[MAKESPAN]), scalarisation.slope[tabu.lead]
    now = term(scalarisation, tabu.lead, 1.0 * makespan)
    for machine in range(shop.machine_count):
        tabu.cursor[machine] = graph.last[machine]
    for index in range(length + (_OFF_PATH_WITH_MODES if shop.has_modes else _OFF_PATH)):
        is_critical = index < length
        operation = tabu.path[index] if is_critical else below(tabu.stream, shop.operation_count)
        if shop.first_option[operation + 1] == shop.first_option[operation] + 1:
            continue
        current, following = graph.option[operation], shop.job_after[operation]
        own_head, own_tail = ready(shop, graph, operation), rest(shop, graph, operation)
        # The path that closes up behind the operation remains.
        floor = graph.end[graph.before[operation]] + graph.tail[graph.after[operation]]
        floor, best_here = (floor, best) if is_critical else (makespan, min(best, 0.0))
        for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
            stays = shop.machine[option] == graph.machine[operation]
            if stays and not is_other_mode(shop, option, current):
                continue
            head, tail, transport = own_head, own_tail, 0
            if shop.has_moves:
                there, on = _moved(shop, graph, shop.transport, operation, shop.machine[option])
                there, on = there - graph.transport[operation], on - graph.transport[following]
                head, tail, transport = head + there, tail + on, there + on
            change = -now
            if objectives.count > 1:
                change += _assignment_change(
                    shop, objectives, graph, scalarisation, operation, option, transport
                )
            steer = tick * (tabu.surcharge[option] - tabu.surcharge[current])
            duration = shop.duration[option]
            shortest = max(floor, head + duration + tail)
            at_best = change + term(scalarisation, tabu.lead, 1.0 * shortest)
            is_barred = tabu.option_barred[option] > step
            if at_best + steer >= best_here or (is_barred and at_best >= record):
                continue
            if stays:
                before, after = graph.before[operation], graph.after[operation]
                through = _path_through(shop, graph, operation, option, before, after, head, tail)
            else:
                through, before = _best_place(shop, graph, tabu, operation, option, head, tail)
            change += term(scalarisation, tabu.lead, 1.0 * max(floor, through + duration))
            if is_barred and change >= record:
                continue
            change += steer + tick * uniform(tabu.stream)
            # A change of mode alone leads to no new order, so it is made only for a gain.
            if change < best_here and (change < 0 or not stays):
                best, best_here, move = change, change, tabu.move
                move[_OPERATION], move[_OPTION], move[_BEFORE] = operation, option, before
                move[_PASSED] = 0
    return best


@inlined
def _bar_return(shop: FlexibleShop, graph: Graph, tabu: Tabu, length: int, step: int) -> None:
    """Make it tabu to undo the chosen move."""
    operation, passed = tabu.move[_OPERATION], tabu.move[_PASSED]
    if passed == 0:
        tenure = 2 + int(_MACHINE_TENURE * length * (0.5 + uniform(tabu.stream)))
        left = graph.option[operation]
        for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
            if option == left or is_other_mode(shop, option, left):
                tabu.option_barred[option] = step + tenure
    until, other = step + _ARC_TENURE + below(tabu.stream, _ARC_TENURE + 1), operation
    for _ in range(abs(passed)):
        other = graph.after[other] if passed > 0 else graph.before[other]
        tabu.arc_barred[_slot(operation, other) if passed > 0 else _slot(other, operation)] = until


@entry
def tabu_search(
    shop: FlexibleShop,
    objectives: Objectives,
    graph: Graph,
    scalarisation: Scalarisation,
    finds: Finds,
    tabu: Tabu,
    steps: int,
) -> None:
    """Take `steps` steps from the timed `graph`, noting every schedule in `finds`."""
    shop, objectives, graph = unchecked(shop), unchecked(objectives), unchecked(graph)
    scalarisation, finds, tabu = unchecked(scalarisation), unchecked(finds), unchecked(tabu)
    has_choice, move = shop.first_option[shop.none] > shop.operation_count, tabu.move
    record, first, last = _BARRED, shop.operation_count, shop.operation_count - 1
    for step in range(steps + 1):
        if first >= 0:
            update_ends(shop, graph, first)
            update_tails(shop, graph, last)
        measure(shop, objectives, graph)
        cost = note(shop, graph, graph.totals, scalarisation, finds)
        if step == steps:
            break
        makespan = graph.measures[MAKESPAN]
        record = min(record, int(makespan))
        end = last_to_end(shop, graph, tabu.stream)
        length = critical_path(shop, graph, end, tabu.path, tabu.stream)
        move[_OPERATION], change, first = shop.none, math.inf, -1
        estimate = _best_in_blocks(shop, graph, tabu, length, step, record)
        if estimate < _BARRED:
            change = term(scalarisation, tabu.lead, estimate / 16)
            change -= term(scalarisation, tabu.lead, makespan)
        if has_choice:
            gain = finds.least[0] - cost
            _best_other_option(
                shop, objectives, graph, scalarisation, tabu, length, step, gain, change
            )
        if move[_OPERATION] != shop.none:
            _bar_return(shop, graph, tabu, length, step)
            first, last = relocate(shop, graph, move[_OPERATION], move[_OPTION], move[_BEFORE])
            if first < 0:
                tabu.option_barred[move[_OPTION]] = step + length
