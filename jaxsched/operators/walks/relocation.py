"""Moving one operation of a `Graph` to another place, on its machine or on another.

A move is allowed when some moment parts what must precede the operation from what must follow
it, measured either by ends or by tails. That proves that no cycle arises, and the same moment
parts the old topological order into a new one, so nothing is ever sorted.
"""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import put, take
from jaxsched.device.rows import fenced, scan_entries
from jaxsched.operators.walks.graph import (
    DURATION,
    EARLIER,
    END,
    IN_LOT,
    LAG,
    LATER,
    MACHINE,
    ON_MACHINE,
    OPTION,
    OWN_SETUP,
    SETUP,
    TAIL,
    Graph,
    lags,
    setup_between,
)


class Move(NamedTuple):
    """Put `operation` on its eligible machine `option`, after `before` (N: first). int32."""

    operation: Array
    option: Array
    before: Array


class Neighbour(NamedTuple):
    """An operation, or N, with its end and tail."""

    operation: Array
    end: Array
    tail: Array

    @classmethod
    def of(cls, graph: Graph, operation: Array) -> "Neighbour":
        return cls(operation, graph.at(END, operation), graph.at(TAIL, operation))


def option_of(tables: FlexibleTables, operation: Array, option: Array) -> tuple[Array, ...]:
    """The machine, duration and own setup of one option."""
    at = operation * tables.machine.shape[1] + option
    machine, duration = take(tables.machine.ravel(), at), take(tables.duration.ravel(), at)
    own = 0 * duration if tables.own_setup is None else take(tables.own_setup.ravel(), at)
    return machine, duration, own


def cuts(graph: Graph, operation: Array, before: Neighbour, after: Neighbour) -> tuple[Array, ...]:
    """For a place between two neighbours: whether ends allow it, whether tails do, and the cuts."""
    never = jnp.iinfo(graph.nodes.dtype).max // 2
    earlier, later = (
        Neighbour.of(graph, graph.at(IN_LOT + s, operation)) for s in (EARLIER, LATER)
    )

    def or_never(neighbour: Neighbour, span: Array) -> Array:
        return jnp.where(neighbour.operation == graph.none, never, span)

    end_cut, tail_cut = jnp.maximum(before.end, earlier.end), jnp.maximum(after.tail, later.tail)
    by_ends = end_cut < jnp.minimum(or_never(after, after.end), or_never(later, later.end))
    by_tails = tail_cut < jnp.minimum(
        or_never(before, before.tail), or_never(earlier, earlier.tail)
    )
    return by_ends, by_tails, end_cut, tail_cut


def is_allowed(graph: Graph, operation: Array, before: Neighbour, after: Neighbour) -> Array:
    """Whether `operation` can stand between two neighbours on a machine."""
    by_ends, by_tails, *_ = cuts(graph, operation, before, after)
    return by_ends | by_tails


def relocate(
    tables: FlexibleTables, graph: Graph, move: Move, serial: bool
) -> tuple[Graph, Array, Array]:
    """The graph after an allowed `move`, and the places from which ends and tails are stale."""
    # With every read behind one fence, the nodes can change in place.
    changes, rest, *stale = fenced(serial, partial(_planned, tables, serial=serial), graph, move)

    def write(nodes: Array, change: tuple[Array, ...]) -> tuple[Array, None]:
        return put(nodes, change[:2], change[2]), None

    nodes, _ = scan_entries(serial, write, graph.nodes, changes)
    return Graph(nodes, *rest), stale[0], stale[1]


def _planned(tables: FlexibleTables, graph: Graph, move: Move, serial: bool) -> Any:
    """The nodes' changes as rows, operations and values; the other fields; the stale places."""
    operation, none = move.operation, graph.none
    machine, duration, own = option_of(tables, operation, move.option)
    old_machine = graph.at(MACHINE, operation)
    left, right = (graph.at(ON_MACHINE + side, operation) for side in (EARLIER, LATER))

    at = lax.iota(jnp.int32, len(graph.line))
    source = jnp.where(graph.line == operation, at, -1).max()
    slot = jnp.where(graph.line == move.before, at, -1).max()
    slot = jnp.where(move.before == none, take(graph.first, machine), slot)
    before, after = move.before, take(graph.line, slot + 1)
    target = slot + (slot < source)
    line = jnp.where((at >= source) & (at < target), jnp.roll(graph.line, -1), graph.line)
    line = jnp.where((at > target) & (at <= source), jnp.roll(graph.line, 1), line)
    line = jnp.where(at == target, operation, line)
    machines = lax.iota(jnp.int32, len(graph.first))
    first = graph.first + (machines > machine) - (machines > old_machine)
    load = graph.load + (machines[:-1] == machine) * duration
    load -= (machines[:-1] == old_machine) * graph.at(DURATION, operation)

    def changes() -> tuple[Array, ...]:
        listed = [(DURATION, operation, duration), (MACHINE, operation, machine)]
        listed += [(OPTION, operation, move.option)]
        if tables.own_setup is not None:
            listed += [(OWN_SETUP, operation, own)]
        for on, one, two, own_of_two in (
            (old_machine, left, right, graph.at(OWN_SETUP, right)),
            (machine, before, operation, own),
            (machine, operation, after, graph.at(OWN_SETUP, after)),
        ):
            listed += [(ON_MACHINE + LATER, one, two), (ON_MACHINE + EARLIER, two, one)]
            if tables.has_setups:
                setup = setup_between(tables, on, one, two, own_of_two)
                listed += [(SETUP + LATER, one, setup), (SETUP + EARLIER, two, setup)]
        if tables.transport is not None:
            for side, lag in enumerate(lags(tables, graph, operation, machine)):
                listed += [(LAG + side, operation, lag)]
                listed += [(LAG + 1 - side, graph.at(IN_LOT + side, operation), lag)]
        return tuple(jnp.array(field, graph.nodes.dtype) for field in zip(*listed, strict=True))

    by_ends, _, end_cut, tail_cut = cuts(
        graph, operation, Neighbour.of(graph, before), Neighbour.of(graph, after)
    )
    stays_ahead = jnp.where(by_ends, graph.nodes[END] <= end_cut, graph.nodes[TAIL] > tail_cut)
    order, place = _part(graph.order, stays_ahead[:-1], operation, serial)
    at = lax.iota(jnp.int32, none)
    stale_ends = jnp.minimum(place, jnp.where(order == right, at, none + 1).min())
    stale_tails = jnp.maximum(place, jnp.where(order == left, at, -1).max())

    return changes(), (order, line, first, load), stale_ends, stale_tails


def _part(order: Array, ahead: Array, operation: Array, serial: bool) -> tuple[Array, Array]:
    """`order` with those `ahead` [N] first, then `operation`, then the rest; and its place."""
    number = lax.iota(jnp.int32, len(order))
    is_ahead = (ahead & (number != operation)).astype(jnp.int32)
    place = is_ahead.sum(dtype=jnp.int32)
    if not serial:
        is_behind = 1 - is_ahead[order] - (order == operation)
        behind = place + is_behind * jnp.cumsum(is_behind, dtype=jnp.int32)
        ahead_at = jnp.cumsum(is_ahead[order], dtype=jnp.int32) - 1
        return order.at[jnp.where(is_ahead[order] == 1, ahead_at, behind)].set(order), place

    def step(state: tuple[Array, Array, Array], other: Array) -> Any:
        # The operation itself is written among the rest, and overwritten by the next of them.
        parted, front, back = state
        goes_ahead = take(is_ahead, other)
        parted = put(parted, jnp.where(goes_ahead == 1, front, back), other)
        return (parted, front + goes_ahead, back + 1 - goes_ahead - (other == operation)), None

    room = jnp.zeros(len(order) + 1, jnp.int32)
    (parted, _, _), _ = scan_entries(serial, step, (room, jnp.int32(0), place + 1), order)
    return put(parted, place, operation)[:-1], place
