"""A schedule as its disjunctive graph, kept up to date while operations move.

Everything here is for one schedule, under semi-active timing. Node N stands for no operation.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode import Population
from jaxsched.decode.routes import Routes, router, setup_time
from jaxsched.decode.tables import FlexibleTables
from jaxsched.decode.timed import Timed
from jaxsched.device.kernel import kernel
from jaxsched.device.native import put, take
from jaxsched.device.random import mix
from jaxsched.device.rows import fenced, map_rows
from jaxsched.operators.genes import follow_links, operation_order

# Rows of `Graph.nodes`. The first five come in pairs: add EARLIER or LATER to pick a side.
# SPAN is the longest path from that side up to and including the operation: its end, or its tail.
SPAN, ON_MACHINE, IN_LOT, LAG, SETUP = range(0, 10, 2)
DURATION, MACHINE, OPTION, OWN_SETUP = range(10, 14)
EARLIER, LATER = 0, 1
END, TAIL = SPAN + EARLIER, SPAN + LATER

WINDOW = 32
"""Places on a machine that are looked at together."""


class Graph(NamedTuple):
    """One schedule."""

    nodes: Array
    """ticks [14, N + 1]. LAG is the transport to that side, or a lot's release."""
    order: Array
    """int32 [N], a topological order."""
    line: Array
    """int32 [N + M + 1 + WINDOW]: each machine's operations in order, parted and padded by N."""
    first: Array
    """int32 [M + 1], where the N before each machine's operations stands in `line`."""
    load: Array
    """ticks [M]."""

    @property
    def none(self) -> int:
        return self.order.shape[0]

    def at(self, row: Array | int, operation: Array) -> Array:
        """A field of one operation or, if `row` is an int, of an array of them."""
        if jnp.ndim(operation):
            return take(self.nodes[row], operation)
        return take(self.nodes, (row, operation))

    def lot_span(self, side: Array | int, operation: Array) -> Array:
        """The longest path to the operation from one side by way of its lot."""
        neighbour = self.at(IN_LOT + side, operation)
        return self.at(SPAN + side, neighbour) + self.at(LAG + side, operation)

    def machine_span(self, tables: FlexibleTables, side: Array | int, operation: Array) -> Array:
        """The longest path to the operation from one side by way of its machine."""
        span = self.at(SPAN + side, self.at(ON_MACHINE + side, operation))
        return span + self.at(SETUP + side, operation) if tables.has_setups else span


def setup_between(
    tables: FlexibleTables, machine: Array, before: Array, after: Array, own: Array
) -> Array:
    """The setup from `before` to `after`, whose own setup is `own`. Either may be no operation."""
    if not tables.has_setups:
        return jnp.zeros((), tables.duration.dtype)
    none = tables.operation_count
    tag = jnp.where(before == none, 0, take(tables.tag, before))
    setup = setup_time(tables, machine, tag, after, None if tables.own_setup is None else own)
    return jnp.where(after == none, 0, setup)


def moving(matrix: Array, graph: Graph, operation: Array, machine: Array) -> list[Array]:
    """`matrix` [M, M] for the lot's way to and from the operation, were it on `machine`."""
    ways = []
    for side in (EARLIER, LATER):
        neighbour = graph.at(IN_LOT + side, operation)
        source, target = (graph.at(MACHINE, neighbour), machine)[:: -1 if side == LATER else 1]
        way = take(matrix.ravel(), source * len(matrix) + target)
        ways.append(jnp.where(neighbour == graph.none, 0, way))
    return ways


def lags(tables: FlexibleTables, graph: Graph, operation: Array, machine: Array) -> list[Array]:
    """The operation's LAG on both sides, were it on `machine`."""
    before = graph.at(LAG + EARLIER, operation)
    if tables.transport is None:
        return [before, jnp.zeros_like(before)]
    arrival, departure = moving(tables.transport, graph, operation, machine)
    is_first = graph.at(IN_LOT + EARLIER, operation) == graph.none
    return [jnp.where(is_first, before, arrival), departure]


def _span(tables: FlexibleTables, graph: Graph, side: Array | int, operation: Array) -> Array:
    longest = jnp.maximum(
        graph.lot_span(side, operation), graph.machine_span(tables, side, operation)
    )
    return longest + graph.at(DURATION, operation)


def retime(tables: FlexibleTables, graph: Graph, side: int, stale: Array, serial: bool) -> Graph:
    """Recompute the ends, or the tails, from place `stale` of the order on, away from `side`."""

    def span(nodes: Array, operation: Array) -> Array:
        return _span(tables, graph._replace(nodes=nodes), side, operation)

    def step(turn: Array, nodes: Array) -> Array:
        operation = take(graph.order, turn if side == EARLIER else graph.none - 1 - turn)
        return put(nodes, (SPAN + side, operation), fenced(serial, span, nodes, operation))

    skipped = stale if side == EARLIER else graph.none - 1 - stale
    first = skipped.astype(jnp.int32) if serial else np.int32(0)
    return graph._replace(nodes=lax.fori_loop(first, np.int32(graph.none), step, graph.nodes))


def retime_both(
    tables: FlexibleTables, graph: Graph, stale_ends: Array, stale_tails: Array, serial: bool
) -> Graph:
    """`retime` on both sides. An accelerator takes an end and a tail in each step."""
    if serial:
        graph = retime(tables, graph, EARLIER, stale_ends, serial)
        return retime(tables, graph, LATER, stale_tails, serial)
    sides = jnp.array([EARLIER, LATER], jnp.int32)

    def step(nodes: Array, pair: Array) -> tuple[Array, None]:
        spans = jax.vmap(partial(_span, tables, graph._replace(nodes=nodes)))(sides, pair)
        return nodes.at[SPAN + sides, pair].set(spans, unique_indices=True), None

    pairs = jnp.stack([graph.order, graph.order[::-1]], axis=1)
    return graph._replace(nodes=lax.scan(step, graph.nodes, pairs)[0])


@kernel
def build(tables: FlexibleTables, population: Population, *, serial: bool) -> Graph:
    """The graphs of P chromosomes, with a leading axis P on every field."""
    none, machines = tables.operation_count, tables.machine_count
    number = lax.iota(jnp.int32, none)
    is_first = tables.waiver < 0
    is_last = jnp.roll(is_first, -1)

    def link(order: Array, assignment: Array) -> Graph:
        route = router(tables)(assignment)
        machine_of, lined = lax.sort((route.machine[order], order), num_keys=1)
        line = jnp.full(none + machines + 1 + WINDOW, none, jnp.int32)
        line = line.at[number + machine_of + 1].set(lined)
        place = jnp.zeros_like(number).at[lined].set(number + machine_of + 1)
        before, after = line[place - 1], line[place + 1]
        zero = jnp.zeros_like(route.duration)
        own = zero if route.own_setup is None else route.own_setup
        transport = zero if route.transport is None else route.transport
        setup = zero + setup_between(tables, route.machine, before, number, own)
        rows = [
            *(zero, zero, before, after),
            *(jnp.where(is_first, none, number - 1), jnp.where(is_last, none, number + 1)),
            *(jnp.where(is_first, tables.release[tables.lot], transport), jnp.roll(transport, -1)),
            *(setup, jnp.where(after == none, 0, take(setup, after))),
            *(route.duration, route.machine, assignment, own),
        ]
        nodes = jnp.pad(jnp.stack([row.astype(zero.dtype) for row in rows]), ((0, 0), (0, 1)))
        machine = lax.iota(jnp.int32, machines + 1)
        first = (route.machine < machine[:, None]).sum(axis=1, dtype=jnp.int32) + machine
        load = jnp.zeros(machines, zero.dtype).at[route.machine].add(route.duration)
        return Graph(nodes, order, line, first, load)

    def timed(graph: Graph) -> Graph:
        return retime_both(tables, graph, jnp.int32(0), jnp.int32(none - 1), serial)

    orders = operation_order(population.sequence, tables.lot_bounds)
    return map_rows(timed, jax.vmap(link)(orders, population.assignment), serial)


def chromosome(tables: FlexibleTables, graph: Graph) -> Population:
    """The one chromosome [N] whose semi-active schedule is `graph`."""
    return Population(take(tables.lot, graph.order), graph.nodes[OPTION, :-1].astype(jnp.int32))


def lot_ends(tables: FlexibleTables, graph: Graph) -> Array:
    """Each lot's completion, [lots]."""
    return graph.at(END, tables.lot_bounds[1:] - 1)


def summary(tables: FlexibleTables, graph: Graph) -> Timed:
    """What the objectives are computed from, without the leading axis."""
    nodes, completion = graph.nodes[:, :-1], lot_ends(tables, graph)
    if tables.job_lots.shape[1] > 1:
        completion = take(completion, tables.job_lots).max(axis=-1)
    transport = jnp.where(tables.waiver < 0, 0, nodes[LAG + EARLIER])
    return Timed(
        valid=jnp.bool_(True),
        completion=completion,
        last_end=graph.at(END, take(graph.line, graph.first[1:] - 1)),
        load=graph.load,
        total_setup=nodes[SETUP + EARLIER].sum(dtype=nodes.dtype),
        routes=Routes(
            nodes[MACHINE], nodes[DURATION], None, None if tables.transport is None else transport
        ),
        operations=None,
    )


def pick_lot(wanted: Array, noise: Array) -> Array:
    """A random lot among the `wanted` [lots], or among all if none is. `noise` is uint32."""
    lot = lax.iota(jnp.uint32, len(wanted))
    bits = max(len(wanted) - 1, 1).bit_length()
    key = (mix(noise + lot) >> (bits + 1) << bits) | (wanted.astype(jnp.uint32) << 31) | lot
    return (key.max() & (2**bits - 1)).astype(jnp.int32)


def critical_path(
    tables: FlexibleTables, graph: Graph, lot: Array, noise: Array, serial: bool
) -> tuple[Array, Array]:
    """A longest path to the end of `lot`, last operation first: [N], and its length."""

    def before(operation: Array) -> Array:
        by_lot = graph.lot_span(EARLIER, operation)
        by_machine = graph.machine_span(tables, EARLIER, operation)
        coin = (noise >> (operation & 31).astype(jnp.uint32)) & 1 == 1
        row = jnp.where((by_lot > by_machine) | ((by_lot == by_machine) & coin), IN_LOT, ON_MACHINE)
        return graph.at(row, operation).astype(jnp.int32)

    last = take(tables.lot_bounds, lot + 1) - 1
    if not serial:
        links = jax.vmap(before)(lax.iota(jnp.int32, graph.none))
        (path,) = follow_links(jnp.where(links == graph.none, -1, links)[None], last[None, None])
        return path, (path >= 0).sum(dtype=jnp.int32)

    def back(state: tuple[Array, Array, Array]) -> Any:
        path, length, operation = state
        return put(path, length, operation), length + 1, before(operation)

    state = jnp.zeros_like(graph.order), jnp.int32(0), last
    return lax.while_loop(lambda state: state[2] != graph.none, back, state)[:2]
