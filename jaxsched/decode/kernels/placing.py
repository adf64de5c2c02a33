"""The scan over a sequence that both timings share: a rule says where each operation goes."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.constraint import Arrival, State
from jaxsched.decode.kernels.machine_rows import Journal, JournalRow, StoredRow
from jaxsched.decode.kernels.order import count_off, in_turn
from jaxsched.decode.kernels.step import Placement, Rule, note_placed, place_next
from jaxsched.decode.kernels.timed import MachineAssignment
from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import native, put, take
from jaxsched.device.rows import any_entry, fenced, scan_entries


class Steps(NamedTuple):
    """Arrays [N] in sequence order: what was placed, when, and between which tags."""

    operation: Array
    start: Array
    left: Array
    right: Array
    duration: Array | None
    """If a constraint changes it."""


class Genes(NamedTuple):
    """A chromosome, or P of them, with the durations [N] that a user's layers gave it."""

    sequence: Array
    assignment: Array
    duration: Array | None


class Placed(NamedTuple):
    """What is left when every operation of a chromosome is placed."""

    valid: Array
    lot_ends: Array
    last_end: Array
    load: Array
    total_setup: Array
    overflow: Array
    steps: Steps | None
    slots: list[Array]
    """Those of each constraint."""


class _Order(NamedTuple):
    """Arrays [N] in the order of placing: the operations, and their lots or packed options."""

    operation: Array
    lot: Any
    packed: Array | None


class _Shop(NamedTuple):
    ends: Array
    """Each lot's last end so far, in real time, and then the constraints' slots."""
    rows: Array
    total_setup: Array
    memories: list[Any]


class _Changes(NamedTuple):
    """What placing one operation does to a `_Shop`. Without constraints, `end` is left to add."""

    placed: Placement
    end: Array | None
    duration: Array | None
    slots: list[tuple[Array, Array]]
    memories: list[Any]


def place_all(
    rule: Rule,
    assign: Callable[[Array], MachineAssignment],
    chromosomes: Sequence[Genes],
    record: bool,
    serial: bool,
) -> list[Placed]:
    """Place a few chromosomes [N] in step, so that a CPU works on one while another waits.

    `record` keeps every step, and needs a linked rule.
    """
    tables = rule.tables
    assignments = [assign(genes.assignment) for genes in chromosomes]
    for lane, (_, _, duration) in enumerate(chromosomes):
        if duration is not None:
            is_final = not any(one.changes_durations for one in tables.constraints)
            shortest = duration.min() if is_final else None
            assignments[lane] = assignments[lane]._replace(duration=duration, shortest=shortest)
    orders = [
        placing_order(tables, sequence, assigned.packed if serial else None, serial)
        for (sequence, *_), assigned in zip(chromosomes, assignments, strict=True)
    ]
    if serial:
        ends = _place_in_turn(rule, record, [order for order, _ in orders], assignments)
    else:
        lanes = zip(orders, assignments, strict=True)
        ends = [_place_by_journal(rule, record, order, assigned) for (order, _), assigned in lanes]

    def finish(lane: int) -> Placed:
        options = chromosomes[lane].assignment.astype(jnp.uint32)
        is_wild = any_entry(options >= tables.gene_counts.astype(jnp.uint32), serial)
        (lot_ends, rows, total_setup, memories), steps = ends[lane]
        last_end, load, overflow = rule.summarise(rows[: tables.machine_count])
        slots = [lot_ends[first:last] for first, last in pairwise(_first_slots(tables))]
        lot_ends = lot_ends[: tables.lot_count]
        valid = orders[lane][1] & ~is_wild
        for constraint, memory in zip(tables.constraints, memories, strict=True):
            valid &= constraint.is_sound(memory)
        return Placed(valid, lot_ends, last_end, load, total_setup, overflow, steps, slots)

    return [finish(lane) for lane in range(len(chromosomes))]


def placing_order(
    tables: FlexibleTables, sequence: Array, packed: Array | None, serial: bool
) -> tuple[_Order, Array]:
    """The order in which `sequence` [N] is placed, and whether it is valid."""
    operation, words, is_valid = count_off(sequence, tables.lot_bounds, serial, packed)
    if tables.waiting_order is not None:
        operation = in_turn(tables, operation, serial)
        # Behind a barrier, the words are chosen once and not again at each lookup.
        packed = packed if packed is None else native(lax.optimization_barrier, packed)
        sequence, words = jax.tree.map(lambda table: take(table, operation), (tables.lot, packed))
    return _Order(operation, sequence if packed is None else None, words), is_valid


def _empty(rule: Rule) -> _Shop:
    tables = rule.tables
    ends = jnp.pad(tables.release, (0, _first_slots(tables)[-1] - tables.lot_count))
    memories = [constraint.first_memory for constraint in tables.constraints]
    rows, nothing = rule.empty_rows(tables.machine_count), jnp.zeros((), tables.duration.dtype)
    return _Shop(ends, rows, nothing, memories)


def _first_slots(tables: FlexibleTables) -> list[int]:
    """Where each constraint's slots begin in `_Shop.ends`, and then where they all end."""
    counts = (constraint.slot_count for constraint in tables.constraints)
    return list(accumulate(counts, initial=tables.lot_count))


def _arrival(tables: FlexibleTables, assigned: MachineAssignment, order: _Order) -> Arrival:
    operation, lot, word = order
    machine, duration = assigned.machine, assigned.duration
    others = assigned.own_setup, assigned.transport, assigned.release, assigned.entries
    looked_up = jax.tree.map(lambda field: take(field, operation), others)
    if word is None:
        return Arrival(
            operation, lot, take(machine, operation), take(duration, operation), *looked_up
        )
    lot, machine, ticks = tables.packing.unpacked(word)
    return Arrival(operation, lot, machine, ticks.astype(duration.dtype), *looked_up)


def _changed_duration(tables: FlexibleTables, new: Arrival) -> Array | None:
    return new.duration if any(one.changes_durations for one in tables.constraints) else None


def _step(record: bool, new: Arrival, placed: Placement, duration: Array | None) -> Any:
    links: Any = placed.left, placed.right, duration
    return Steps(new.operation, placed.start, *links) if record else None


def _place_in_turn(
    rule: Rule, record: bool, orders: list[_Order], assignments: list[MachineAssignment]
) -> list[tuple[_Shop, Steps | None]]:
    """The CPU's form, which looks each operation up when it comes."""
    tables, empty, firsts = rule.tables, _empty(rule), _first_slots(rule.tables)[:-1]
    changes_durations = any(one.changes_durations for one in tables.constraints)
    if tables.packed is not None:
        # With a place for every number that its bits can hold, an index needs no clamp.
        lots, machines = (2**bits for bits in tables.packing)
        ends = jnp.pad(empty.ends, (0, max(lots - len(empty.ends), 0)))
        empty = empty._replace(ends=ends, rows=rule.empty_rows(machines))

    def states_in(shop: _Shop) -> list[State]:
        def slots(first: int, places: Array) -> Array:
            return take(shop.ends, first + places)

        return [State(partial(slots, f), m) for f, m in zip(firsts, shop.memories, strict=True)]

    def place(shop: _Shop, order: _Order, assigned: MachineAssignment) -> tuple[Arrival, Placement]:
        new = _arrival(tables, assigned, order)
        row, lot_end = StoredRow(shop.rows, new.machine), take(shop.ends, new.lot)
        new, placed = place_next(rule, row, new, lot_end, assigned, states_in(shop))
        return new._replace(genes=None), placed._replace(
            writes=[one.joined() for one in placed.writes]
        )

    def read(shop: _Shop, order: _Order, assigned: MachineAssignment) -> _Changes:
        # Without a fence, XLA works a new duration out for each use, and copies a memory for it.
        new, placed = fenced(changes_durations, place, shop, order, assigned)
        new, states = new._replace(genes=assigned.genes), states_in(shop)
        end = note_placed(tables, new, placed.start, states) if states else None
        written = []
        for first, state in zip(firsts, states, strict=True):
            written += [(first + slot, value) for slot, value in state.writes]
        memories = [state.memory for state in states]
        return _Changes(placed, end, _changed_duration(tables, new), written, memories)

    def write(shop: _Shop, new: Arrival, changes: _Changes) -> _Shop:
        placed, end, _, written, memories = changes
        rows, added = shop.rows, 0 if placed.added_setup is None else placed.added_setup
        for _, place, values in placed.writes:
            rows = put(rows, (new.machine, place), values)  # type: ignore[arg-type]
        ends = put(shop.ends, new.lot, placed.start + new.duration if end is None else end)
        for place, value in written:
            ends = put(ends, jnp.ravel(place)[0], value)
        return _Shop(ends, rows, shop.total_setup + added, memories)

    def step(shops: list[_Shop], turns: list[_Order]) -> Any:
        news = list(map(partial(_arrival, tables), assignments, turns))
        changes = native(lambda *lanes: list(map(read, *lanes)), shops, turns, assignments)
        steps = [
            _step(record, new, one.placed, one.duration)
            for new, one in zip(news, changes, strict=True)
        ]
        return list(map(write, shops, news, changes)), steps

    shops, steps = scan_entries(True, step, [empty] * len(orders), orders)
    return list(zip(shops, steps, strict=True))


def _place_by_journal(
    rule: Rule, record: bool, order: _Order, assigned: MachineAssignment
) -> tuple[_Shop, Steps | None]:
    """The accelerator's form. The machines' rows and the lots' ends share one table."""
    tables, empty, count = rule.tables, _empty(rule), len(order.operation)
    block = 1 if any(one.is_heavy for one in tables.constraints) else rule.steps_in_journal
    first_lot, width = empty.rows.size, empty.rows.shape[1]
    first_slots = [first_lot + first for first in _first_slots(tables)[:-1]]

    def place_block(carry: tuple[Array, Array, list[Any]], genes: Any) -> Any:
        journal, (_, total_setup, memories), steps = Journal(carry[0]), carry, []
        first_of_rows, arrivals, are_real = genes
        lots = first_lot + arrivals.lot
        ahead = jnp.stack([lots, *(first_of_rows + slot for slot in range(rule.header_size))])
        stored = take(journal.table, ahead.clip(0, len(journal.table) - 1))

        def slots(first: int, places: Array) -> Array:
            places = first + places
            return journal.seen(("slots", first), places, take(journal.table, places))

        for turn in range(block):
            new, is_real = jax.tree.map(itemgetter(turn), (arrivals, are_real))
            row, lot = JournalRow(journal, first_of_rows[turn], stored[1:, turn]), lots[turn]
            pairs = zip(first_slots, memories, strict=True)
            states = [State(partial(slots, first), memory) for first, memory in pairs]
            lot_end = journal.seen("lot", lot, stored[0, turn])
            new, placed = place_next(rule, row, new, lot_end, assigned, states)
            row.note(placed.writes, is_real)
            journal.note("lot", lot, note_placed(tables, new, placed.start, states), is_real)
            for first, state in zip(first_slots, states, strict=True):
                for slot, value in state.writes:
                    journal.note(("slots", first), first + slot, value, is_real)
            memories = [state.memory for state in states]
            if placed.added_setup is not None:
                total_setup += placed.added_setup * (1 if is_real is None else is_real)
            steps.append(_step(record, new, placed, _changed_duration(tables, new)))
        # As one array, the steps are stored in one launch.
        stacked = jnp.array([jax.tree.leaves(one) for one in steps]) if record else None
        return (journal.stored(), total_setup, memories), stacked

    arrivals = _arrival(tables, assigned, order)
    genes = arrivals.machine * width, arrivals, jnp.ones(count, bool) if count % block else None
    blocks = jax.tree.map(lambda a: jnp.pad(a, (0, -count % block)).reshape(-1, block), genes)
    start = jnp.concatenate([empty.rows.ravel(), empty.ends]), empty.total_setup, empty.memories
    (table, total_setup, memories), steps = lax.scan(place_block, start, blocks)
    shop = _Shop(table[first_lot:], table[:first_lot].reshape(-1, width), total_setup, memories)
    if not record:
        return shop, None
    _, start, left, right, *duration = steps.reshape(-1, steps.shape[2])[:count].T
    links = (link.astype(tables.tag.dtype) for link in (left, right))
    return shop, Steps(order.operation, start, *links, *duration or [None])
