"""What operations of a timed flexible shop wait for, as local searches need to know it."""

import jax.numpy as jnp
from jax import Array

from jaxsched.decode.constraints.lags import Lags
from jaxsched.decode.kernels.assignment import tagged_operation
from jaxsched.decode.kernels.timed import Operations
from jaxsched.decode.tables import FlexibleTables


def job_predecessors(tables: FlexibleTables) -> Array:
    """int32 [N]: the operation before each in its lot, or -1."""
    return tagged_operation(tables, tables.job_predecessor.clip(0))


def arrival(tables: FlexibleTables, timed: Operations, operation: Array, machine: Array) -> Array:
    """When the lot of `operation` [P, 1] would reach each `machine` [P, W]."""
    before = job_predecessors(tables)[operation]
    ready = _of(timed.end, before)
    if tables.transport is not None:
        ready += tables.transport[_of(timed.machine, before), machine]
    if lags := tables.constraint(Lags):
        ready += lags.lag[operation]
    return jnp.where(before < 0, tables.release[tables.lot[operation]], ready)


def critical_predecessors(tables: FlexibleTables, timed: Operations, by_lot: Array) -> Array:
    """[P, N]: the operation that each had to wait for, or -1.

    Where it waited for both its machine and its lot, `by_lot` [P, N] says which counts.
    """
    before = jnp.broadcast_to(job_predecessors(tables), timed.start.shape)
    if tables.constraints:
        return _latest_predecessors(tables, timed, before, by_lot)
    on_machine = (timed.previous >= 0) & (
        _of(timed.end, timed.previous) + timed.setup == timed.start
    )
    on_lot = (before >= 0) & (_of(timed.end, before) + timed.transport == timed.start)
    cause = jnp.where(on_machine, timed.previous, -1)
    return jnp.where(on_lot & (by_lot | ~on_machine), before, cause)


def _latest_predecessors(
    tables: FlexibleTables, timed: Operations, before: Array, by_lot: Array
) -> Array:
    """With lags and closed times, an operation need not start as any other ends."""
    others = jnp.stack([timed.previous, before], axis=2)
    ends = _of(timed.end, others.reshape(len(others), -1)).reshape(others.shape)
    ends += jnp.stack([timed.setup, timed.transport], axis=2)
    # Of equal causes the first counts, and a lot's own come before those of other jobs.
    for constraint in sorted(tables.constraints, key=lambda one: one.reorders):
        if causes := constraint.causes(timed):
            others = jnp.concatenate([others, causes[0]], axis=2)
            ends = jnp.concatenate([ends, causes[1]], axis=2)
    is_favoured = (jnp.arange(others.shape[2]) > 0) == by_lot[..., None]
    latest = jnp.where(others < 0, -1, 2 * ends + is_favoured).argmax(axis=2, keepdims=True)
    return jnp.take_along_axis(others, latest, axis=2)[..., 0]


def _of(field: Array, operation: Array) -> Array:
    return jnp.take_along_axis(field, operation.clip(0), axis=1, mode="promise_in_bounds")
