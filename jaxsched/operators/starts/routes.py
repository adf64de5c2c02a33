"""Assignments that send each lot along its shortest routes."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Problem
from jaxsched.model.errors import InputError
from jaxsched.operators.support import IN_FLEXIBLE_SHOPS, supports


@supports(IN_FLEXIBLE_SHOPS)
def shortest_routes(problem: Problem, count: int) -> Array:
    """Assignments [count, N]: row r sends every lot along its r-th shortest route by distance.

    A lot with fewer routes repeats its shortest. Dynamic programming keeps the `count` shortest
    ways to each eligible machine of each operation, so routes are never listed. The result has no
    columns for layers.

    From section 4.2 of the `kb-nsga2` paper.

    >>> routes = operators.shortest_routes(problem, 3)
    >>> problem.evaluate(population[:3]._replace(assignment=routes))[:, 1].tolist()
    [2374.0, 3298.0, 3636.0]
    """
    tables, distance = problem.flexible, problem.coefficients.distance
    if distance is None:
        raise InputError("shortest routes need an instance with distances")
    width = tables.machine.shape[1]
    no_way = jnp.iinfo(distance.dtype).max
    at_outset = jnp.where(jnp.arange(count) == 0, 0, no_way).astype(distance.dtype)

    def extend(lengths: Array, operation: Any) -> Any:
        before, machines, options, is_first = operation
        segment = distance[before[None, :], machines[:, None]][..., None]
        longer = jnp.minimum(lengths, no_way - segment) + segment
        negated, came_by = lax.top_k(-longer.reshape(width, -1), count)
        lengths = jnp.where(is_first, at_outset, -negated)
        lengths = jnp.where(jnp.arange(width)[:, None] < options, lengths, no_way)
        negated, best = lax.top_k(-lengths.ravel(), count)
        return lengths, (came_by.ravel(), jnp.where(-negated < no_way, best, best[0]))

    def trace_back(ways: Array, operation: Any) -> tuple[Array, Array]:
        came_by, best, is_last = operation
        ways = jnp.where(is_last, best, ways)
        return came_by[ways], ways // count

    first = tables.job_predecessor < 0
    operations = jnp.roll(tables.machine, 1, axis=0), tables.machine, tables.option_count, first
    _, (came_by, best) = lax.scan(extend, jnp.tile(at_outset, (width, 1)), operations)
    return lax.scan(trace_back, best[-1], (came_by, best, jnp.roll(first, -1)), reverse=True)[1].T
