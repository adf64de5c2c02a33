"""What a walker would pay for a change to its schedule, as far as the objectives tell.

These prices only choose which neighbours are worth evaluating. They decide no value.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Problem
from jaxsched.decode.decoded import in_units
from jaxsched.decode.kernels.timed import Operations
from jaxsched.decode.layers import layer_values
from jaxsched.model.objectives import DEFINITIONS, Measure

ESTIMATED = frozenset(
    {Measure.MAKESPAN, Measure.FLOW_TIME, Measure.TARDINESS, Measure.LOAD, Measure.MAX_LOAD}
)
"""The measures that have prices. Moves for any other are found by trial."""


class Prices(NamedTuple):
    """float32 costs of one tick, for P schedules."""

    urgency: Array
    """[P, J], of a job's completion."""
    delay: Array
    """[P, 1], of a delay to a job that has no time to spare."""
    limit: Array
    """[P, J], not a price: the tick up to which a job could be later at no cost."""
    load: list[tuple[Array, Array | None]]
    """For each objective that counts processing: [P, 1], and its rates [M] or [N, C] if any."""
    max_load: Array | None
    """[P, 1], if an objective counts it."""
    setup: Array
    """[P, 1]."""


def measures_of(problem: Problem) -> set[Measure | None]:
    """What the objectives add up. None stands for a user's own."""
    found: set[Measure | None] = set()
    for goal in problem.goals:
        found |= set(DEFINITIONS[goal].terms) if isinstance(goal, str) else {None}
    return found


def prices_of(
    problem: Problem, slopes: Array, timed: Operations, completion: Array, assignment: Array
) -> Prices:
    """For P schedules in ticks, if a unit of each objective costs `slopes` [P, K]."""
    shop, ends = problem.coefficients, completion.astype(jnp.float32)
    makespan, zero = ends.max(axis=1, keepdims=True), jnp.zeros((len(ends), 1), jnp.float32)
    is_last = ends == makespan
    urgency, delay, max_load, setup, load, limits = 0 * ends, zero, zero, zero, [], []

    for k, goal in enumerate(problem.goals):
        if not isinstance(goal, str):
            by_job = slopes[:, k, None] * _own_urgency(problem, k, timed, completion, assignment)
            urgency, delay = urgency + by_job, delay + _mean_of_positive(by_job)
            due = jnp.minimum(_real(shop.jobs.due * shop.ticks_per_time), makespan)
            limits.append(jnp.where(by_job > 0, ends, due))
            continue
        price, rates = slopes[:, k, None] / _real(shop.units[k]), shop.rates[k]
        definition = DEFINITIONS[goal]
        price *= _real(shop.scenario_weights).sum() if definition.is_weighed else 1
        for measure in definition.terms:
            if measure is Measure.LOAD:
                load.append((price, _real(rates[measure]) if rates else None))
            elif measure is Measure.MAX_LOAD:
                max_load += price
            elif measure is Measure.SETUP:
                setup += price * (_real(rates[measure]) if rates else 1)
            elif measure in (Measure.MAKESPAN, Measure.LAST_ENDS):
                urgency += price * is_last / is_last.sum(axis=1, keepdims=True, dtype=jnp.float32)
                delay += price
                limits.append(makespan)
            elif measure is Measure.FLOW_TIME:
                urgency, delay = urgency + price, delay + price
                limits.append(ends)
            elif measure is Measure.TARDINESS:
                due, weight = _real(shop.due), _real(shop.weight)
                step = _real(timed.end - timed.start).mean(axis=1, keepdims=True).clip(1)
                urgency += price * _lateness_price(definition.over_jobs, ends - due, weight, step)
                price /= step if definition.over_jobs == "count" else 1
                delay += price * _mean_of_positive(weight[None])
                limits.append(jnp.where(weight > 0, due, jnp.inf))

    if shop.deadline is not None:
        # Until the deadlines are met, nothing else counts.
        is_over = ends > _real(shop.deadline)
        misses = is_over.any(axis=1, keepdims=True)
        price = slopes.sum(axis=1, keepdims=True) / _real(shop.ticks_per_time)
        urgency, delay = jnp.where(misses, price * is_over, urgency), delay + misses * price
        limits.append(_real(shop.deadline))
    limit = jnp.broadcast_to(2 * makespan if limits else makespan, ends.shape)
    for other in limits:
        limit = jnp.minimum(limit, other)
    # If no job has a price, a short schedule is the best guess, and any job may be the one.
    is_unknown = urgency.max(axis=1, keepdims=True) == 0
    urgency = jnp.where(is_unknown, is_last + 1 / ends.shape[1], urgency)
    busiest = max_load if Measure.MAX_LOAD in measures_of(problem) else None
    return Prices(urgency, delay, jnp.maximum(limit, ends), load, busiest, setup)


def _real(array: Any) -> Array:
    return jnp.asarray(array).astype(jnp.float32)


def _mean_of_positive(prices: Array) -> Array:
    count = (prices > 0).sum(axis=1, keepdims=True, dtype=jnp.float32)
    return prices.sum(axis=1, keepdims=True) / count.clip(1)


def _lateness_price(over_jobs: str, late: Array, weight: Array, step: Array) -> Array:
    """[P, J] for jobs that are `late` [P, J] by so many ticks, if an operation takes a `step`."""
    price = jnp.where(late > 0, weight, 0)
    if over_jobs == "count":
        return price / (step + late.clip(0))
    if over_jobs == "max":
        return jnp.where(price * late == (price * late).max(axis=1, keepdims=True), price, 0)
    return price


def _own_urgency(
    problem: Problem, index: int, timed: Operations, completion: Array, assignment: Array
) -> Array:
    """[P, J]: the derivative of a user's objective by a delay to all of a job, where positive."""
    shop, tables = problem.coefficients, problem.flexible
    function: Any = shop.own[index]
    genes = layer_values(tables.layers, assignment, shop.units.dtype)
    job = tables.lot_job[tables.lot]

    def delayed(shift: Array, one: Any) -> Array:
        moved = {"start": one.start + shift[job], "end": one.end + shift[job]}
        found = function(one._replace(completion=one.completion + shift, **moved))
        return jax.tree.leaves(found)[0].astype(shift.dtype)

    schedules = in_units(shop, timed, completion, genes)
    try:
        slope = jax.vmap(jax.grad(delayed))(jnp.zeros_like(schedules.completion), schedules)
    except (ValueError, TypeError, NotImplementedError):  # A loop or a callback has no derivative.
        return jnp.zeros(completion.shape, jnp.float32)
    return _real(jnp.where((slope > 0) & (slope < jnp.inf), slope / shop.ticks_per_time, 0))
