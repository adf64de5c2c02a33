"""One step of the scan: the constraints say when an operation may start, and a rule places it."""

from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from jaxsched.decode.constraint import Arrival, State
from jaxsched.decode.kernels.machine_rows import Row, Write
from jaxsched.decode.kernels.timed import MachineAssignment
from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import take


class Placement(NamedTuple):
    """The start, and the writes to the machine's row.

    A linked rule adds the growth of the total setup and the neighbours' tags.
    """

    start: Array
    writes: list[Write]
    added_setup: Array | None = None
    left: Array | None = None
    right: Array | None = None


class Rule(Protocol):
    """Keeps a row of W integers for each machine. All its times are the machine's own time."""

    @property
    def tables(self) -> FlexibleTables: ...

    @property
    def header_size(self) -> int:
        """The slots of a row's field 0, which every step reads."""

    @property
    def steps_in_journal(self) -> int:
        """How many operations an accelerator places between two writes."""

    def empty_rows(self, count: int) -> Array:
        """The rows [count, W] of unused machines."""

    def place(self, row: Row, new: Arrival, ready: Array, assigned: MachineAssignment) -> Placement:
        """Place `new` no sooner than `ready`, given its machine's `row`."""

    def summarise(self, rows: Array) -> tuple[Array, Array, Array]:
        """From `rows` [M, W]: last ends [M], loads [M], and whether a row overflowed."""


def place_next(
    rule: Rule,
    row: Row,
    new: Arrival,
    lot_end: Array,
    assigned: MachineAssignment,
    states: list[State],
) -> tuple[Arrival, Placement]:
    """`new` as the constraints leave it, and its place in its machine's `row`."""
    tables = rule.tables
    constraints = list(zip(tables.constraints, states, strict=True))
    time = lot_end if new.transport is None else lot_end + new.transport
    new = new._replace(time=time, genes=assigned.genes)
    for constraint, state in constraints:
        new = constraint.delivered(new, state)
    for constraint, state in constraints:
        new = new._replace(duration=constraint.duration(new, state))
    ready = new.time if new.release is None else jnp.maximum(new.time, new.release)
    for constraint, state in constraints:
        if (earliest := constraint.earliest(new, state)) is not None:
            # As a plain maximum, a CPU would branch on which is later, and often guess wrong.
            ready += jnp.maximum(earliest - ready, 0)
        if (since := constraint.setup_from(new)) is not None:
            since = machine_time(tables, new.machine, since)
            known = since if new.setup_from is None else new.setup_from
            new = new._replace(setup_from=jnp.maximum(since, known))
    ready, _ = as_happened(tables, new.operation, ready, ready)
    ready = machine_time(tables, new.machine, ready)
    placed = rule.place(row, new, ready, assigned)
    if not any(constraint.lasts_by_start for constraint in tables.constraints):
        return new, placed
    # Appended to its machine, it keeps that start whatever its duration.
    start, _ = real_span(tables, new.machine, placed.start, new.duration)
    for constraint, state in constraints:
        new = new._replace(duration=constraint.duration_from(new, start, state))
    return new, rule.place(row, new, ready, assigned)


def note_placed(tables: FlexibleTables, new: Arrival, start: Array, states: list[State]) -> Array:
    """Tell the constraints that `new` starts at a machine time, and give its real end."""
    span = real_span(tables, new.machine, start, new.duration)
    start, end = as_happened(tables, new.operation, *span)
    for constraint, state in zip(tables.constraints, states, strict=True):
        constraint.note(new, start, end, state)
    return end


def as_happened(
    tables: FlexibleTables, operation: Array, start: Array, end: Array
) -> tuple[Array, Array]:
    """A real `start` and `end`, or those of the facts if `operation` is frozen."""
    if tables.frozen is None or (past := tables.past) is None:
        return start, end
    is_frozen = take(tables.frozen, operation) > 0
    return (
        jnp.where(is_frozen, take(past.start, operation), start),
        jnp.where(is_frozen, take(past.end, operation), end),
    )


def set_up(tables: FlexibleTables, new: Arrival, ready: Array, setup: Array | int) -> Array:
    """`ready`, or later if the `setup` cannot begin as soon as the machine is free."""
    if not tables.has_setups or (tables.past is None and new.setup_from is None):
        return ready
    done = ready if new.setup_from is None else new.setup_from + setup
    if (past := tables.past) is not None:
        from_now, planned = take(past.now, new.machine) + setup, take(past.next_start, new.machine)
        # The setup of what the plan has next may have begun as planned.
        is_next = take(past.next_up, new.machine) == new.operation
        from_now = jnp.where(is_next, jnp.minimum(from_now, planned), from_now)
        done = jnp.maximum(done, jnp.maximum(from_now, take(past.busy, new.machine) + setup))
    if tables.frozen is not None:
        done = jnp.where(take(tables.frozen, new.operation), 0, done)
    return jnp.maximum(ready, done)


def deferred(tables: FlexibleTables, new: Arrival, start: Array) -> Array:
    """The first machine time from `start` on at which the constraints let `new` begin."""
    for constraint in tables.constraints:
        start = constraint.deferred(new, start)
    return start


def machine_time(tables: FlexibleTables, machine: Array, time: Array) -> Array:
    """A real `time` on the machine's own clock."""
    for constraint in tables.constraints:
        time = constraint.machine_time(machine, time)
    return time


def real_span(
    tables: FlexibleTables, machine: Array, start: Array, duration: Array
) -> tuple[Array, Array]:
    """The real start and end of work that starts at a machine time."""
    end = start + duration
    for constraint in tables.constraints:
        start, end = constraint.real_span(machine, start, end)
    return start, end
