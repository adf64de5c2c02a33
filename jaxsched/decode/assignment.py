"""What an assignment alone decides: each operation's machine, duration, setup and transport."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.tables import FlexibleTables
from jaxsched.decode.timed import MachineAssignment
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


def assigner(tables: FlexibleTables) -> Callable[[Array], MachineAssignment]:
    """The function from `assignment` [..., N] to what it decides. Make it outside any loop."""
    entries = {one.name: one.by_option for one in tables.constraints}
    by_option = tables.machine, tables.duration, tables.own_setup, tables.own_release, entries
    choosers = jax.tree.map(_chooser, (*by_option, tables.packed))

    def assigned(assignment: Array) -> MachineAssignment:
        machine, duration, own_setup, *rest = jax.tree.map(lambda of: of(assignment), choosers)
        transport = None
        if tables.transport is not None:
            transport = jnp.where(tables.job_predecessor < 0, 0, between(tables.transport, machine))
        return MachineAssignment(machine, duration, own_setup, transport, *rest)

    return assigned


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


def setup_time(
    tables: FlexibleTables, machine: Array, before: Array, operation: Array, own: Array | None
) -> Array:
    """The whole setup of `operation`, whose own setup is `own`, after the tag `before`."""
    setup = family_change(tables, machine, before, take(tables.tag, operation))
    if own is None:
        return setup
    if not tables.waives_setups:
        return setup + own
    return setup + jnp.where(before == take(tables.job_predecessor, operation), 0, own)


def earliest_start(arrival: Array, free: Array, setup: Array | int) -> Array:
    """The one rule of timing: the lot has arrived, and the machine is `free` and set up."""
    return jnp.maximum(arrival, free + setup)
