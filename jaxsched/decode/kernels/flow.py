"""Times lot-streaming flow-shop sequences.

With equal sublots only a job's first and last sublot matter. The scan moves along the
anti-diagonals of the (position, machine) grid, so all machines advance in one wide step.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.kernels.timed import Operations, Timed
from jaxsched.decode.tables import FlowTables
from jaxsched.device.kernel import kernel
from jaxsched.device.native import native, take
from jaxsched.device.rows import in_chunks

_CPU_BLOCK = 32
_FUSED_STEPS = 4  # On an accelerator. More would save few launches, and compile for longer.


def stream(
    ready: Sequence[Any], free: Any, time: Any, sublots: Any, maximum: Any = jnp.maximum
) -> Any:
    """When a job's first and last sublot leave a machine that is `free` from a given time.

    `ready` is when those two sublots left the machine before. Arguments broadcast.
    """
    first = maximum(ready[0], free) + time
    return first, maximum(first + (sublots - 1) * time, ready[1] + time)


def _family_changes(tables: FlowTables, sequence: Array) -> Array:
    """For `sequence` [L, J]: each place's entry in a flat setup table, from the last job before."""
    assert tables.family is not None and tables.family_setup is not None
    family, place = take(tables.family, sequence), lax.iota(jnp.int32, sequence.shape[1])
    latest = lax.cummax(jnp.where(sequence < tables.job_count, place + 1, 0), axis=1)
    padded = jnp.pad(family, ((0, 0), (1, 0)))
    before = jnp.take_along_axis(padded, jnp.pad(latest[:, :-1], ((0, 0), (1, 0))), axis=1)
    return before * tables.family_setup.shape[1] + family


def family_setup(tables: FlowTables, change: Array, machine: Array) -> Array:
    """The setup on `machine` for a `change`, which is a place in one flat table of families."""
    assert tables.family_setup is not None and tables.setup_table is not None
    first = take(tables.setup_table, machine) * tables.family_setup[0].size
    return take(tables.family_setup.ravel(), first + change)


def _sweep(
    tables: FlowTables, sequence: Array, changes: Array | None, detailed: bool, serial: bool
) -> Any:
    """For `sequence` [L, J]: last ends [L, M], completions by position [L, J], and the steps."""
    machines, none = tables.machine_count, tables.job_count
    column = lax.broadcasted_iota(jnp.int32, (machines, len(sequence)), 0)
    # Row `machines - 1 + p` is position p, with room for the diagonal on both sides.
    padded = jnp.pad(sequence.T, ((machines - 1, machines - 1), (0, 0)), constant_values=none)
    jobs, sublots = padded[::-1], take(tables.sublots, padded[::-1])
    if changes is not None:
        changes = jnp.pad(changes.T, ((machines - 1, machines - 1), (0, 0)))[::-1]

    def step(state: tuple[Array, Array], top: Array) -> Any:
        job, count = (lax.dynamic_slice_in_dim(a, top, machines) for a in (jobs, sublots))
        release = take(tables.release, job[:1])
        ready = tuple(jnp.concatenate([release, ends[:-1]]) for ends in state)
        time = take(tables.times.ravel(), job * machines + column)
        free = state[1]
        if changes is not None:
            free += family_setup(tables, lax.dynamic_slice_in_dim(changes, top, machines), column)
        first, last = stream(ready, free, time, count)
        return (first, last), (last[-1], (first - time, last) if detailed else None)

    idle = jnp.zeros(column.shape, tables.times.dtype)
    unroll = 1 if serial else _FUSED_STEPS
    tops = jnp.arange(none + machines - 1, dtype=jnp.uint32)[::-1]
    (_, last_end), (completion, steps) = lax.scan(step, (idle, idle), tops, unroll=unroll)
    return last_end.T, completion[machines - 1 :].T, jax.tree.map(lambda a: a.T, steps)


@kernel
def ends_by_place(tables: FlowTables, sequence: Array, *, serial: bool) -> Array:
    """[P, M, J]: when the job at each place of `sequence` [P, J] would end, without setups."""
    machines, jobs = tables.machine_count, tables.job_count

    def sweep(rows: Array) -> Array:
        return _sweep(tables, rows, None, True, serial)[2][1]

    by_diagonal = (native(sweep, sequence) if serial else sweep(sequence)).reshape(
        len(sequence), -1
    )
    # In rows that are one longer, each machine's ends move one further to the left.
    return jnp.pad(by_diagonal, ((0, 0), (0, machines))).reshape(-1, machines, jobs + machines)[
        ..., :jobs
    ]


def time_flow(
    tables: FlowTables, sequence: Array, partial: bool, detailed: bool, serial: bool
) -> Timed:
    """Time `sequence` [P, J]. If `partial`, the number J may stand for no job."""
    count, none = len(sequence), tables.job_count
    jobs = jnp.where((sequence < 0) | (sequence > none), none, sequence)
    if tables.unpadded is not None:
        # At the end, jobs that take no time change no setup.
        places = jnp.argsort(jobs >= tables.unpadded[0], axis=1, stable=True)
        jobs = jnp.take_along_axis(jobs, places, axis=1)

    def sweep(rows: tuple[Array, Array | None]) -> Any:
        return _sweep(tables, *rows, detailed, serial)

    given = jobs, None if tables.family is None else _family_changes(tables, jobs)
    last_end, by_position, steps = (
        native(lambda rows: in_chunks(sweep, rows, _CPU_BLOCK), given) if serial else sweep(given)
    )
    row = jnp.arange(count)[:, None]
    completion = jnp.full(jobs.shape, -1, by_position.dtype)
    completion = completion.at[row, jobs].set(by_position, mode="drop")
    present, work = completion >= 0, (tables.times * tables.sublots[:, None])[:-1]
    if partial:
        valid = present.sum(axis=1) == (sequence != none).sum(axis=1)
        load = jnp.where(present[:, :, None], work, 0).sum(axis=1, dtype=work.dtype)
    else:
        valid = present.all(axis=1)
        load = jnp.broadcast_to(work.sum(axis=0, dtype=work.dtype), last_end.shape)
    setups = jnp.zeros((*jobs.shape, tables.machine_count), work.dtype)
    total_setup = jnp.zeros(count, work.dtype)
    if given[1] is not None:
        setups = family_setup(
            tables, given[1][..., None], lax.iota(jnp.int32, tables.machine_count)
        )
        total_setup = setups.sum((1, 2), work.dtype)
    if tables.unpadded is not None:
        completion = jnp.where(jnp.arange(none) < tables.unpadded[0], completion, 0)
        last_end = jnp.where(jnp.arange(tables.machine_count) < tables.unpadded[1], last_end, 0)
    operations = _operations(jobs, setups, *steps) if detailed else None
    return Timed(valid, completion, last_end, load, total_setup, None, operations)


def _operations(sequence: Array, setups: Array, starts: Array, ends: Array) -> Operations:
    """Operations by job and machine, from `starts` and `ends` [P, M, diagonals].

    `setups` [P, J, M] go by position.
    """
    count, machines, _ = starts.shape
    job, machine = jnp.divmod(jnp.arange(sequence.shape[1] * machines, dtype=jnp.int32), machines)
    position = jnp.argsort(sequence, axis=1)[:, job]
    row = jnp.arange(count)[:, None]
    start, end = (times[row, machine, position + machine] for times in (starts, ends))
    previous = jnp.where(position > 0, sequence[row, position - 1] * machines + machine, -1)
    setup = setups[row, position, machine]
    job, machine = (jnp.broadcast_to(index, start.shape) for index in (job, machine))
    nothing = jnp.zeros_like(start)
    return Operations(job, machine, start, end, setup, nothing, previous.astype(jnp.int32))
