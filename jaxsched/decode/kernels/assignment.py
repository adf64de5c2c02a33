"""What an assignment alone decides: each operation's machine, duration, setup and transport."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.kernels.timed import MachineAssignment
from jaxsched.decode.layers import layer_values
from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import take

# Up to here, selecting among whole columns is quicker than looking each entry up.
_FEW_OPTIONS = 8


def _chooser(table: Array) -> Callable[[Array], Array]:
    operations, options = table.shape
    if options > _FEW_OPTIONS:
        flat = table.ravel()
        return lambda assignment: take(flat, lax.iota(jnp.int32, operations) * options + assignment)
    columns = table.T

    def choose(assignment: Array) -> Array:
        picked = jnp.broadcast_to(columns[0], assignment.shape)
        for option in range(1, options):
            picked = jnp.where(assignment == option, columns[option], picked)
        return picked

    return choose


def chosen(table: Array, assignment: Array) -> Array:
    """The entries of an option table [N, E] that `assignment` [..., N] picks."""
    return _chooser(table)(assignment)


def between(matrix: Array, machine: Array) -> Array:
    """`matrix` [M, M] from the machine of the operation before to each `machine` [..., N]."""
    return take(matrix.ravel(), jnp.roll(machine, 1, axis=-1) * len(matrix) + machine)


def options_of(tables: FlexibleTables, assignment: Any) -> Any:
    """[..., N]: the columns of a table [N, E] that `assignment` [..., W] picks."""
    options = assignment[..., : tables.operation_count]
    for constraint in tables.constraints:
        options = constraint.options(options)
    return options


def columns_of(tables: FlexibleTables, assignment: Any) -> Any:
    """[..., N]: the columns of a table [N, C] that `assignment` [..., W] picks."""
    count, options = tables.operation_count, options_of(tables, assignment)
    if tables.duration_at_speed is None:
        return options
    return options * tables.speed_count + assignment[..., count : 2 * count]


def assigner(tables: FlexibleTables) -> Callable[[Array], MachineAssignment]:
    """The function from `assignment` [..., W] to what it decides. Make it outside any loop."""
    at_speed = tables.duration_at_speed
    reads_genes = tables.own or any(one.layer for one in tables.constraints)
    by_option = jax.tree.map(_chooser, (tables.machine, tables.own_setup, tables.own_release))
    entries = {one.name: one.by_option for one in tables.constraints}
    durations = tables.duration if at_speed is None else at_speed
    by_column = jax.tree.map(_chooser, (durations, entries, tables.packed))

    def assigned(assignment: Array) -> MachineAssignment:
        option, column = options_of(tables, assignment), columns_of(tables, assignment)
        machine, own_setup, release = jax.tree.map(lambda of: of(option), by_option)
        duration, entries, packed = jax.tree.map(lambda of: of(column), by_column)
        transport = None
        if tables.transport is not None:
            first = 0 if tables.from_station is None else take(tables.from_station, machine)
            transport = jnp.where(
                tables.job_predecessor < 0, first, between(tables.transport, machine)
            )
        genes = layer_values(tables.layers, assignment, tables.real) if reads_genes else {}
        decided = machine, duration, own_setup, transport, release, entries, packed
        return MachineAssignment(*decided, column, genes)

    return assigned


def completions(tables: FlexibleTables, lot_ends: Array) -> Array:
    """[P, J] from `lot_ends` [P, lots]: a job completes with its last lot."""
    if tables.job_count == tables.lot_count:
        return lot_ends
    if tables.job_lots is not None:
        return lot_ends[:, tables.job_lots].max(axis=-1)
    by_job = jnp.zeros((len(lot_ends), tables.job_count), lot_ends.dtype)
    return by_job.at[:, tables.lot_job].max(lot_ends)


def tagged_operation(tables: FlexibleTables, tag: Array) -> Array:
    """The operation in a tag; -1 for none."""
    return ((tag >> tables.family_bits) - 1).astype(jnp.int32)


def family_change(tables: FlexibleTables, machine: Array, before: Array, after: Array) -> Array:
    """The family setup on `machine` between two tagged operations. Arguments broadcast."""
    if tables.family_setup is None or tables.setup_table is None:
        return jnp.zeros((), tables.duration.dtype)
    count, families, _ = tables.family_setup.shape
    mask = (1 << tables.family_bits) - 1
    index = (before & mask) * families + (after & mask)
    if count > 1:
        index += take(tables.setup_table, machine) * families**2
    return take(tables.family_setup.ravel(), index)


def as_left(tables: FlexibleTables, machine: Array, before: Array) -> Array:
    """The tag `before`, or the family of a job that has left the shop and came after it."""
    if (past := tables.past) is None or not tables.has_setups:
        return before
    return jnp.where(before == take(past.last, machine), take(past.left_as, machine), before)


def setup_time(
    tables: FlexibleTables, machine: Array, before: Array, operation: Array, own: Array | None
) -> Array:
    """The whole setup of `operation`, whose own setup is `own`, after the tag `before`."""
    before = as_left(tables, machine, before)
    setup = family_change(tables, machine, before, take(tables.tag, operation))
    if own is not None and tables.waives_setups:
        setup += jnp.where(before == take(tables.job_predecessor, operation), 0, own)
    elif own is not None:
        setup += own
    for constraint in tables.constraints:
        is_waived = constraint.waives_setup(tagged_operation(tables, before), operation)
        setup = setup if is_waived is None else jnp.where(is_waived, 0, setup)
    if tables.frozen is not None and tables.has_setups:
        setup = jnp.where(take(tables.frozen, operation), 0 if own is None else own, setup)
    return setup


def earliest_start(arrival: Array, free: Array, setup: Array | int) -> Array:
    """The one rule of timing: the lot has arrived, and the machine is `free` and set up."""
    return jnp.maximum(arrival, free + setup)
