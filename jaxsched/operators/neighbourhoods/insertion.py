"""The objectives of a flow-shop order with one job at each of its possible places."""

import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Problem
from jaxsched.operators.genes import move, positions
from jaxsched.operators.support import IN_FLOW_SHOPS, supports


def insertions(sequence: Array, source: Array) -> Array:
    """Orders [P, J, J]: each of `sequence` [P, J] with its job at `source` [P] at each place."""
    rows, jobs = sequence.shape
    places = jnp.tile(positions(sequence), rows)
    tried = move(jnp.repeat(sequence, jobs, axis=0), jnp.repeat(source, jobs), places)
    return tried.reshape(rows, jobs, jobs)


@supports(IN_FLOW_SHOPS)
def insertion_values(problem: Problem, sequence: Array, source: Array, count: Array) -> Array:
    """Values [P, J, K] of `sequence` [P, J] with its job at `source` [P] moved to each place.

    Only a row's first `count` [P] jobs are scheduled. `source` is one of them, and the places
    after them get infinity. A user's own objective needs a whole schedule, so with one the
    other jobs follow.

    >>> order, source, count = jnp.array([[2, 5, 0, 1, 3, 4]]), jnp.array([1]), jnp.array([2])
    >>> operators.insertion_values(line, order, source, count)[0, :3, 0].tolist()
    [360.0, 328.0, inf]
    """
    tried = insertions(jnp.asarray(sequence), jnp.asarray(source))
    is_placed = positions(sequence) < jnp.asarray(count)[:, None]
    if all(isinstance(goal, str) for goal in problem.goals):
        tried = jnp.where(is_placed[:, None], tried, problem.length)
    with problem.precision():
        return jnp.where(is_placed[..., None], problem.evaluate_partial(tried), jnp.inf)
