"""P schedules of a flexible shop, laid out so that a move's effect can be looked up."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.decode.constraints.arcs import Arcs
from jaxsched.decode.constraints.calendars import Calendars
from jaxsched.decode.constraints.lags import Lags
from jaxsched.decode.kernels.timed import Operations
from jaxsched.device.kernel import on_cpu
from jaxsched.operators.genes import inverse, operation_order, pick, positions
from jaxsched.operators.walks.ordering import by_rising, count_below, stable_order

_ROUNDS = 8
"""How many operations ahead slack is looked for. Each costs a GPU a launch."""


class Survey(NamedTuple):
    """Times are float32 ticks. Arrays are [P, N] by operation, unless stated."""

    population: Population
    """The same schedules, with their sequences in the order of time."""
    timed: Operations
    duration: Array
    latest: Array
    """A later start that delays no job beyond its limit."""
    ready: Array
    """When its lot has arrived."""
    due: Array
    """The latest end that its lot allows."""
    following: Array
    """The next operation on its machine, or -1."""
    place: Array
    """Where it stands in the sequence."""
    queue: Array
    """[P, N]: the operations by machine, and on each in their order. An index is a *slot*."""
    queue_keys: Array
    """[P, N] by slot, and so rising: machine * N + place."""
    queue_bounds: Array
    """[P, M + 1]: each machine's first slot."""
    load: Array
    """[P, M]."""


def has_shared_state(problem: Problem) -> bool:
    """Whether a rule of a flexible shop may serve operations of different machines in turn."""
    return not all(isinstance(one, Arcs | Calendars | Lags) for one in problem.flexible.constraints)


def survey(
    problem: Problem, population: Population, timed: Operations, limit: Array, draws: Array
) -> Survey:
    """`limit` [P, J] is each job's latest end, and `draws` [2, P, 1] are uniform.

    A gene can only move between those of its lot. So every survey orders the sequence by another
    time within each operation's run and slack, which puts other places within reach.
    """
    tables, length = problem.flexible, problem.length
    start, end, setup, transport = (
        ticks.astype(jnp.float32)
        for ticks in (timed.start, timed.end, timed.setup, timed.transport)
    )
    duration, is_first = end - start, tables.job_predecessor < 0
    is_last, row = jnp.roll(is_first, -1), lax.broadcasted_iota(jnp.int32, start.shape, 0)
    following = jnp.full(start.shape, -1, jnp.int32)
    following = following.at[row, jnp.where(timed.previous < 0, length, timed.previous)].set(
        positions(start), mode="drop"
    )
    limit = limit[:, tables.lot_job[tables.lot]]

    def due(latest: Array) -> Array:
        return jnp.where(is_last, limit, jnp.roll(latest - transport, -1, axis=1))

    def shift_right(_: Array, latest: Array) -> Array:
        free_until = jnp.where(following < 0, jnp.inf, pick(latest - setup, following.clip(0)))
        return jnp.minimum(due(latest), free_until) - duration

    latest = lax.fori_loop(0, _ROUNDS, shift_right, start, unroll=not on_cpu())
    # The slack knows of no constraint, so with one an order by it may be that of another schedule.
    slack = 0 if tables.constraints else latest - start
    run = 0 if has_shared_state(problem) else duration
    order = operation_order(population.sequence, tables.lot_bounds)
    order = pick(order, by_rising(pick(start + draws[0] * run + draws[1] * slack, order)))

    machine = pick(timed.machine, order)
    places = stable_order(machine, bins=tables.machine_count)
    keys = pick(machine, places) * length + places
    machines = lax.broadcasted_iota(jnp.int32, (len(start), tables.machine_count + 1), 1)
    load = jnp.zeros_like(machines[:, 1:], timed.end.dtype)
    released = tables.release[tables.lot].astype(jnp.float32)
    return Survey(
        population=population._replace(sequence=tables.lot[order]),
        timed=timed,
        duration=duration,
        latest=latest,
        ready=jnp.where(is_first, released, jnp.roll(end, 1, axis=1) + transport),
        due=due(latest),
        following=following,
        place=inverse(order),
        queue=pick(order, places),
        queue_keys=keys,
        queue_bounds=count_below(keys, machines * length),
        load=load.at[row, timed.machine].add(timed.end - timed.start).astype(jnp.float32),
    )
