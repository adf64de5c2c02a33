"""`after`: an operation waits for an operation of every lot of another job.

An arc for each pair of lots would be quadratic. So the awaited lots *feed* one *gate*, which opens
when the last of them has ended, and the waiting lots read that gate. G counts the gates, and gate
G is none.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode.constraint import Arrival, Constraint, Draft, State, static
from jaxsched.decode.kernels.timed import Operations
from jaxsched.device.native import put, repeat, take, window
from jaxsched.device.rows import fenced
from jaxsched.model import lots
from jaxsched.model.instance import Instance
from jaxsched.model.limits import MAX_LOOKUP_ENTRIES, check_limit
from jaxsched.model.numbers import Exact

# Every step reads as many gates as any operation does. So one that waits for more jobs than this
# has them feed one gate, where nothing else waits for them.
_MOST_READ = 8


class Joins(NamedTuple):
    """The Q places where turns meet, each after its sources: operations that wait, and large gates.

    Operation N and join Q are none.
    """

    operations: Array
    """int32 [Q, any], whose turns each join waits for."""
    joins: Array
    """int32 [Q, any], the same for earlier joins."""
    last: Array
    """int32 [N + 1], the lot's last join up to each operation."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Arcs(Constraint):
    feeds: Array
    """int32 [N], the gate."""
    feed_lag: Array | None
    """ticks [N], until the gate may open after the operation. None if each has one feeder."""
    reads: Array
    """int32 [N * R], gates."""
    read_lag: Array
    """ticks [N * R]."""
    joins: Joins
    gate_count: int = static()

    fields = frozenset({"after"})
    reorders = True

    @classmethod
    def times(cls, instance: Instance) -> Iterable[Exact]:
        return (wait.lag for waits in lots.waits(instance).values() for wait in waits)

    @classmethod
    def horizon(cls, draft: Draft) -> int:
        total: Exact = 0
        for waiting, waits in lots.waits(draft.instance).items():
            total += len(waiting) * max(wait.lag for wait in waits)
        return int(total * draft.unit)

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        room, count = draft.room, len(draft.follows)
        feeders, read = _gates(lots.waits(draft.instance))
        gate_count = room.at_least("gates", len(feeders))
        width = room.at_least("gates read", max(map(len, read.values()), default=1))
        check_limit(count * width, MAX_LOOKUP_ENTRIES, "operations × the most that one waits for")

        feeds, feed_lag = np.full(count, gate_count, np.int32), np.zeros(count, ticks)
        for gate, waits in enumerate(feeders):
            for awaited, lag in waits:
                feeds[awaited], feed_lag[awaited] = gate, int(lag * draft.unit)
        reads = np.full((count, width), gate_count, np.int32)
        read_lag = np.zeros((count, width), ticks)
        for waiting, gates in read.items():
            reads[waiting, : len(gates)] = [gate for gate, _ in gates]
            read_lag[waiting, : len(gates)] = [int(lag * draft.unit) for _, lag in gates]
        has_several = np.count_nonzero(feeds < gate_count) > len(feeders) or feed_lag.any()
        tables: Any = feeds, feed_lag if room.has("shared gates", has_several) else None
        tables += reads.ravel(), read_lag.ravel(), _joins(draft, feeders, read)
        return cls(*tables, gate_count=gate_count)  # type: ignore[misc]

    @property
    def slot_count(self) -> int:
        # Gate G stays 0, so an operation that feeds none writes past it.
        return self.gate_count + 2

    def earliest(self, new: Arrival, state: State) -> Array:
        width = len(self.reads) // len(self.feeds)
        gates = window(self.reads, new.operation * width, width)
        return (state.at(gates) + window(self.read_lag, new.operation * width, width)).max()

    def note(self, new: Arrival, start: Array, end: Array, state: State) -> None:
        gate = take(self.feeds, new.operation)
        gate += gate == self.gate_count
        if self.feed_lag is not None:
            end = jnp.maximum(state.at(gate), end + take(self.feed_lag, new.operation))
        state.write(gate, end)

    def put_off(self, turn: Array, serial: bool) -> Array:
        def latest(join: Array, held: Array) -> Array:
            operations, joins = (
                lax.dynamic_index_in_dim(a, join, 0, False) for a in self.joins[:2]
            )
            return jnp.maximum(take(turn, operations), take(held, joins)).max()

        def hold(join: Array, held: Array) -> Array:
            return put(held, join, fenced(serial, latest, join, held))

        count = len(self.joins.joins)
        held = repeat(count, hold, jnp.zeros(count + 1, jnp.int32))
        return jnp.maximum(turn, take(held, self.joins.last))

    def causes(self, timed: Operations) -> tuple[Array, Array]:
        (rows, count), gates = timed.end.shape, self.reads.reshape(len(self.feeds), -1)
        number, none = jnp.arange(count, dtype=jnp.int32), self.gate_count
        if self.feed_lag is None:
            feeder = jnp.zeros(none + 1, jnp.int32).at[self.feeds].set(number)
            opens, feeder = timed.end[:, feeder], jnp.broadcast_to(feeder, (rows, none + 1))
        else:
            fed = timed.end + self.feed_lag
            opens = jnp.zeros((rows, none + 1), fed.dtype).at[:, self.feeds].max(fed)
            last = jnp.where(fed == opens[:, self.feeds], number, count)
            feeder = jnp.full((rows, none + 1), count, jnp.int32).at[:, self.feeds].min(last)
        allowed = opens[:, gates] + self.read_lag.reshape(gates.shape)
        return jnp.where(gates < none, feeder[:, gates], -1), allowed


_Read = dict[range, list[tuple[int, Exact]]]


def _gates(waits: dict[range, list[lots.Wait]]) -> tuple[list[list[lots.Wait]], _Read]:
    """What feeds each gate, and by waiting operations the gates that they read, with lags."""
    waiter_count = Counter(wait.awaited for own in waits.values() for wait in own)
    feeders: list[list[lots.Wait]] = []
    gate_of: dict[range, int] = {}
    read: _Read = {}
    for waiting, own in waits.items():
        read[waiting], gathered = [], []
        for wait in own:
            if len(own) > _MOST_READ and waiter_count[wait.awaited] == 1:
                gathered.append(wait)
                continue
            if wait.awaited not in gate_of:
                gate_of[wait.awaited] = len(feeders)
                feeders.append([lots.Wait(wait.awaited, 0)])
            read[waiting].append((gate_of[wait.awaited], wait.lag))
        if gathered:
            read[waiting].append((len(feeders), 0))
            feeders.append(gathered)
    return feeders, read


def _joins(draft: Draft, feeders: list[list[lots.Wait]], read: _Read) -> Joins:
    count, room = len(draft.follows), draft.room
    fed_by = [[operation for wait in waits for operation in wait.awaited] for waits in feeders]
    gates_of = {operation: gates for waiting, gates in read.items() for operation in waiting}
    width = 1 + max(map(len, read.values()), default=1)
    width = max(width, min(max(map(len, fed_by), default=0), _MOST_READ))
    width = room.at_least("sources of a join", width)

    rows: list[list[tuple[int, int]]] = []  # A source is an operation and a join, or -1.
    last = [-1] * (count + 1)
    source_of_gate: dict[int, tuple[int, int]] = {}

    def gate_source(gate: int) -> tuple[int, int]:
        if gate not in source_of_gate:
            sources = [(operation, last[operation]) for operation in fed_by[gate]]
            while len(sources) > 1:
                rows.append(sources[-width:])
                sources[-width:] = [(count, len(rows) - 1)]
            source_of_gate[gate] = sources[0]
        return source_of_gate[gate]

    for operation in lots.waiting_order(draft.instance):
        before = operation - 1 if draft.follows[operation] else count
        last[operation] = last[before]
        if operation in gates_of:
            sources = [gate_source(gate) for gate, _ in gates_of[operation]]
            rows.append([*sources, (before, last[before])])
            last[operation] = len(rows) - 1

    none = room.at_least("joins", max(len(rows), 1))
    table = np.tile(np.array([count, none], np.int32), (none, width, 1))
    for join, sources in enumerate(rows):
        table[join, : len(sources)] = sources
    tables: Any = table[..., 0].copy(), table[..., 1] % (none + 1), np.int32(last) % (none + 1)  # type: ignore[arg-type]
    return Joins(*tables)


CONSTRAINT = Arcs
