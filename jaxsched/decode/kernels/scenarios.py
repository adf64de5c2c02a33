"""Times flexible-shop chromosomes in every scenario.

All scenarios share a chromosome's order, machines and setups. So those are worked out once, and a
step of the scan moves whole rows [S] of a table that has the last end of each lot and each machine.
"""

from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.constraints.arcs import Arcs
from jaxsched.decode.constraints.lags import Lags
from jaxsched.decode.kernels.fuzzy import later, latest
from jaxsched.decode.kernels.placing import placing_order
from jaxsched.decode.kernels.timed import ByScenario, Timed
from jaxsched.decode.population import Population
from jaxsched.decode.tables import FlexibleTables, ScenarioTables
from jaxsched.device.native import native, repeat, take, window
from jaxsched.device.rows import map_rows

_BLOCK = 12
"""So many operations an accelerator places between two writes."""


class _Steps(NamedTuple):
    """Arrays [N] in the order of placing. An operation starts a lag after each slot it reads."""

    reads: list[tuple[Array, Array | None]]
    """Its lot's slot, its machine's, and any gates, each with its lag."""
    feeds: tuple[Array, Array | None] | None
    """The gate that opens no sooner than a lag after it."""
    release: Array | None
    column: Array
    """Its row of the durations."""


def in_scenarios(
    tables: FlexibleTables, rows: Population, timed: Timed, timing: str, serial: bool
) -> Timed:
    """`timed` with its scenarios. With setups or gap timing, it must have its operations.

    Otherwise nothing here reads the usual times, and unless an objective does they are not timed.
    """
    times, assigned, valid = tables.scenarios, timed.assigned, timed.valid
    assert times and assigned
    if timing == "gap":
        assert timed.operations
        order = jnp.argsort(timed.operations.start, axis=1).astype(jnp.int32)
    else:

        def ordered(sequence: Array) -> tuple[Array, Array]:
            order, is_valid = placing_order(tables, sequence, None, serial)
            return order.operation, is_valid

        order, valid = map_rows(ordered, rows.sequence, serial)
        valid &= ((rows.assignment >= 0) & (rows.assignment < tables.gene_counts)).all(axis=1)

    lots, machines, arcs = tables.lot_count, tables.machine_count, tables.constraint(Arcs)
    empty = jnp.pad(tables.release, (0, machines + (arcs.slot_count if arcs else 0)))
    empty = jnp.broadcast_to(empty[:, None], (len(empty), times.count))
    width = len(times.durations) // tables.operation_count
    column = lax.iota(jnp.int32, tables.operation_count) * width + assigned.column.clip(
        0, width - 1
    )
    place = _in_turn if serial else _in_blocks
    ends = map_rows(partial(place, times, empty), _steps(tables, timed, column, order), serial)

    duration, row = times.durations[column], jnp.arange(rows.size)[:, None]
    last_end = ends[:, lots : lots + machines]
    load = jnp.zeros_like(last_end).at[row, assigned.machine].add(duration)
    by_job = _completions(tables, ends[:, :lots], times.is_ranked)
    lanes = ByScenario(by_job, last_end, load, duration, times.is_ranked)
    return timed._replace(valid=valid, scenarios=lanes)


def _completions(tables: FlexibleTables, lot_ends: Array, is_ranked: bool) -> Array:
    """[P, J, S] from `lot_ends` [P, lots, S]."""
    if tables.job_count == tables.lot_count:
        return lot_ends
    if tables.job_lots is not None:
        return latest(is_ranked, lot_ends[:, tables.job_lots])

    def of_job(job: Array) -> Array:
        return latest(is_ranked, lot_ends * (tables.lot_job == job)[:, None])

    return lax.map(of_job, lax.iota(jnp.int32, tables.job_count)).swapaxes(0, 1)


def _steps(tables: FlexibleTables, timed: Timed, column: Array, order: Array) -> _Steps:
    """Arrays [P, N]."""
    assigned, lags, arcs = timed.assigned, tables.constraint(Lags), tables.constraint(Arcs)
    assert assigned
    delay = assigned.transport
    if lags:
        delay = lags.lag if delay is None else delay + lags.lag
    setup = timed.operations.setup if timed.operations and tables.has_setups else None
    reads: list[Any] = [(tables.lot, delay), (tables.lot_count + assigned.machine, setup)]
    feeds = None
    if arcs:
        first = tables.lot_count + tables.machine_count
        gates, gate_lags = (a.reshape(len(arcs.feeds), -1).T for a in (arcs.reads, arcs.read_lag))
        reads += [(first + gate, lag) for gate, lag in zip(gates, gate_lags, strict=True)]
        feeds = first + arcs.feeds + (arcs.feeds == arcs.gate_count), arcs.feed_lag

    def in_order(by_operation: Array) -> Array:
        if by_operation.ndim == 1:
            return take(by_operation, order)
        return jnp.take_along_axis(by_operation, order, axis=1, mode="clip")

    return jax.tree.map(in_order, _Steps(reads, feeds, assigned.release, column))


def _placed(is_ranked: bool, step: _Steps, duration: Array, seen: list[Array]) -> list[Array]:
    """The rows [S] for the slots of `_written`, given those `seen` in the slots of `_read`."""
    maximum, pairs = partial(later, is_ranked), zip(seen, step.reads, strict=False)
    allowed = [row if lag is None else row + lag for row, (_, lag) in pairs]
    if step.release is not None:
        allowed.append(step.release)
    end = reduce(maximum, allowed) + duration
    if step.feeds is None:
        return [end, end]
    return [end, end, maximum(seen[-1], end if step.feeds[1] is None else end + step.feeds[1])]


def _read(step: _Steps) -> list[Array]:
    return [slot for slot, _ in step.reads] + ([step.feeds[0]] if step.feeds else [])


def _written(step: _Steps) -> list[Array]:
    return [slot for slot, _ in step.reads[:2]] + ([step.feeds[0]] if step.feeds else [])


def _in_turn(times: ScenarioTables, table: Array, steps: _Steps) -> Array:
    """The CPU's form: the `table` [slots, S] after one chromosome's `steps`."""

    def placed(table: Array, step: _Steps) -> list[Array]:
        seen = [window(table, (slot, 0), times.count) for slot in _read(step)]
        duration = window(times.durations, (step.column, 0), times.count)
        return _placed(times.is_ranked, step, duration, seen)[1:]

    def turn(place: Array, table: Array) -> Array:
        step = jax.tree.map(lambda by_place: take(by_place, place), steps)
        rows = native(placed, table, step)
        for slot, row in zip(_written(step), [rows[0], *rows], strict=True):
            table = lax.dynamic_update_slice_in_dim(table, row[None], slot.astype(jnp.uint32), 0)
        return table

    return repeat(len(steps.column), turn, table)


def _in_blocks(times: ScenarioTables, table: Array, steps: _Steps) -> Array:
    """The accelerator's form. A block reads the table once, and looks up its own writes."""
    count = len(steps.column)

    def in_blocks(array: Array, filling: int = 0) -> Array:
        padded = jnp.pad(array, (0, -count % _BLOCK), constant_values=filling)
        return padded.reshape(-1, _BLOCK)

    # A write beyond the table is dropped: one of the padding, or one that a later one replaces.
    targets = jnp.stack([in_blocks(slot, len(table)) for slot in _written(steps)], axis=2)
    targets = targets.reshape(len(targets), -1)
    is_replaced = jnp.triu(targets[:, :, None] == targets[:, None, :], 1).any(axis=2)

    def place_block(table: Array, given: tuple[_Steps, Array]) -> tuple[Array, None]:
        block, kept = given
        stored = table.at[jnp.stack(_read(block))].get(mode="clip")
        durations = times.durations.at[block.column].get(mode="clip")
        writes: list[tuple[int, Array, Array]] = []
        for turn in range(_BLOCK):
            step, seen = jax.tree.map(lambda a, turn=turn: a[turn], block), list(stored[:, turn])
            for read, slot in enumerate(_read(step)):
                # Lots, machines and gates have slots of their own.
                for kind, written, row in writes:
                    if kind == min(read, 2):
                        seen[read] = jnp.where(written == slot, row, seen[read])
            rows = _placed(times.is_ranked, step, durations[turn], seen)
            writes += zip(range(3), _written(step), rows, strict=False)
        return table.at[kept].set(jnp.stack([row for *_, row in writes]), mode="drop"), None

    blocks = jax.tree.map(in_blocks, steps), jnp.where(is_replaced, len(table), targets)
    return lax.scan(place_block, table, blocks)[0]
