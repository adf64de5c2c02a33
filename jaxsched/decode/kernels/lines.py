"""Times a flow shop with buffers, factories, speeds or scenarios: one job after another.

Times are arrays [M, L, S], for L chromosomes and S scenarios side by side. The usual times are one
scenario.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.kernels.flow import family_setup, stream
from jaxsched.decode.kernels.fuzzy import later
from jaxsched.decode.kernels.timed import ByScenario, MachineAssignment, Operations, Timed
from jaxsched.decode.layers import FACTORY, SPEED, layer_values
from jaxsched.decode.population import Population
from jaxsched.decode.tables import FlowTables, ScenarioTables
from jaxsched.device.native import native, take
from jaxsched.device.rows import in_chunks

_CPU_LANES = 64
_FUSED_MACHINES = 32


class _Rows(NamedTuple):
    """P chromosomes. The first two are [P, J] by position, where the job J is none."""

    job: Array
    factory: Array
    speed: Array | None
    """[P, (J + 1) * M]."""


class _Lines(NamedTuple):
    free: Array
    """[F, M, L, S]."""
    last_end: Array | None
    """The same, if blocking makes it earlier."""
    last_job: Array
    """[F, L]."""


class _Steps(NamedTuple):
    """By position [P, J]. `start` and `end` [P, J, M] are those of the first scenario."""

    completion: Array
    """[P, J, S]."""
    before: Array
    start: Array | None
    end: Array | None


def time_lines(
    tables: FlowTables, rows: Population, is_partial: bool, detailed: bool, serial: bool
) -> Timed:
    """Time P chromosomes. If `is_partial`, the number J may stand for no job."""
    none, width, count = tables.job_count, tables.machine_count, rows.size
    jobs = jnp.where((rows.sequence < 0) | (rows.sequence > none), none, rows.sequence)
    genes = layer_values(tables.layers, rows.assignment.clip(0, tables.gene_counts - 1), "float32")
    speed = (
        genes[SPEED] if tables.at_speed is not None else jnp.zeros((count, none * width), "int32")
    )
    factory = genes[FACTORY] if tables.factory_count > 1 else 0 * jobs
    given = _Rows(
        jobs,
        jnp.take_along_axis(factory, jobs, axis=1, mode="clip"),
        None if tables.at_speed is None else jnp.pad(speed, ((0, 0), (0, width))),
    )
    row = jnp.arange(count, dtype=jnp.int32)[:, None]
    position = jnp.full(jobs.shape, -1, jnp.int32)
    position = position.at[row, jobs].set(lax.iota(jnp.int32, none), mode="drop")
    present = position >= 0
    valid = present.sum(axis=1) == ((rows.sequence != none).sum(axis=1) if is_partial else none)

    def timed_with(times: ScenarioTables, detailed: bool) -> tuple[ByScenario, _Steps]:
        sweep = partial(_sweep, tables, times, detailed, serial)
        lanes = max(_CPU_LANES // times.count, 1)
        last_end, steps = native(in_chunks, sweep, given, lanes) if serial else sweep(given)
        steps = jax.tree.map(lambda by_position: by_position[row, position], steps)
        visit = lax.iota(jnp.int32, none * width) * tables.speed_count + speed
        work = times.durations[visit].reshape(count, none, width, -1)
        work *= (tables.sublots[:-1] * present)[..., None, None]
        load = jnp.zeros_like(last_end).at[row, factory].add(work)
        load = work.sum(axis=1, dtype=work.dtype) if tables.factory_count == 1 else load
        completion = jnp.where(present[..., None], steps.completion, -1)
        by_machine: Any = (
            array.reshape(count, -1, times.count) for array in (last_end, load, work)
        )
        return ByScenario(completion, *by_machine, is_ranked=times.is_ranked), steps  # type: ignore[misc]

    usual = tables.times.ravel() if tables.at_speed is None else tables.at_speed
    lanes, steps = timed_with(ScenarioTables(usual[:, None], False), detailed)
    completion, last_end, load, duration = (array[..., 0] for array in lanes[:4])
    job, machine = (
        jnp.broadcast_to(number, duration.shape)
        for number in jnp.divmod(lax.iota(jnp.int32, none * width), width)
    )
    setups = _setups(tables, steps.before[..., None], lax.iota(jnp.int32, none)[:, None], 2)
    setups = (setups * present[..., None]).reshape(count, -1)
    operations = None
    if steps.start is not None and steps.end is not None:
        before = jnp.repeat(steps.before, width, axis=1)
        previous = jnp.where(before == none, -1, before * width + machine)
        spans = (times.reshape(count, -1) for times in (steps.start, steps.end))
        operations = Operations(job, machine, *spans, setups, 0 * setups, previous)  # type: ignore[call-arg]
    return Timed(
        valid=valid,
        completion=completion,
        last_end=last_end,
        load=load,
        total_setup=setups.sum(axis=1, dtype=setups.dtype),
        assigned=MachineAssignment(machine, duration, None, None, None, {}, None, speed, {}),
        operations=operations,
        scenarios=timed_with(tables.scenarios, False)[0] if tables.scenarios else None,
    )


def _setups(tables: FlowTables, before: Array, job: Array, axis: int) -> Array:
    """Between the jobs `before` and `job`, on each machine along `axis`. Arguments broadcast."""
    shape = list(before.shape)
    shape[axis] = tables.machine_count
    if tables.family is None or tables.family_setup is None:
        return jnp.zeros(shape, tables.times.dtype)
    change = take(tables.family, before) * tables.family_setup.shape[1] + take(tables.family, job)
    return family_setup(tables, change, lax.broadcasted_iota(jnp.int32, tuple(shape), axis))


def _sweep(
    tables: FlowTables, times: ScenarioTables, detailed: bool, serial: bool, rows: _Rows
) -> tuple[Array, _Steps]:
    """The machines' last ends [L, F, M, S], and the steps."""
    none, width, factories = tables.job_count, tables.machine_count, tables.factory_count
    lanes, maximum = len(rows.job), partial(later, times.is_ranked)

    def through(ready: Array, free: Array, time: Array, sublots: Any) -> tuple[Array, Array]:
        """Where no lot waits for the next machine: its first start and last end on each."""

        def pass_machine(ends: Any, own: tuple[Array, Array]) -> Any:
            ends = stream(ends, *own, sublots, maximum)
            return ends, (ends[0] - own[1], ends[1])

        unroll = 1 if serial else _FUSED_MACHINES
        return lax.scan(pass_machine, (ready, ready), (free, time), unroll=unroll)[1]

    def step(lines: _Lines, turn: tuple[Array, Array]) -> tuple[_Lines, _Steps]:
        job, factory = turn
        is_here = (lax.iota(jnp.int32, factories)[:, None] == factory) & (job < none)
        is_in_line = is_here[:, None, :, None]
        before, free = lines.last_job[0], lines.free[0]
        if factories > 1:
            before = jnp.where(is_here, lines.last_job, 0).sum(axis=0, dtype=jnp.int32)
            free = jnp.where(is_in_line, lines.free, 0).max(axis=0)
        free += _setups(tables, before[None], job, 0)[..., None]
        visit = job * width + lax.iota(jnp.int32, width)[:, None]
        if rows.speed is not None:
            first = lax.iota(jnp.int32, lanes) * rows.speed.shape[1]
            visit = visit * tables.speed_count + take(rows.speed.ravel(), first + visit)
        time = times.durations.at[visit.astype(jnp.uint32)].get(mode="promise_in_bounds")
        ready = jnp.broadcast_to(take(tables.release, job)[:, None], time.shape[1:])
        sublots = take(tables.sublots, job)[:, None]
        if tables.buffers == "no-wait":
            # It ends as soon as if it could wait, and so starts its whole length before that.
            ready = through(ready, free, time, 1)[1][-1] - time.sum(axis=0, dtype=time.dtype)
            start, end = through(ready, free, time, 1)
            end += (sublots - 1) * time.max(axis=0)
        else:
            start, end = through(ready, free, time, sublots)
        left = jnp.concatenate([start[1:], end[-1:]]) if tables.buffers == "blocking" else end
        lines = _Lines(
            jnp.where(is_in_line, left, lines.free),
            None if lines.last_end is None else jnp.where(is_in_line, end, lines.last_end),
            jnp.where(is_here, job, lines.last_job),
        )
        spans = (start[..., 0].T, end[..., 0].T) if detailed else (None, None)
        return lines, _Steps(end[-1], before, *spans)

    idle = jnp.zeros((factories, width, lanes, times.count), times.durations.dtype)
    nobody = jnp.full((factories, lanes), none, jnp.int32)
    empty = _Lines(idle, idle if tables.buffers == "blocking" else None, nobody)
    lines, steps = lax.scan(step, empty, (rows.job.T, rows.factory.T))
    last_end = lines.free if lines.last_end is None else lines.last_end
    return jnp.moveaxis(last_end, 2, 0), jax.tree.map(lambda a: a.swapaxes(0, 1), steps)
