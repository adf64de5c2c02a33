"""The walkers' neighbours and their search, as operators for any algorithm."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.model.errors import InputError
from jaxsched.operators.walks import walking
from jaxsched.operators.walks.aims import Aims, extent_of
from jaxsched.operators.walks.neighbourhood import neighbours_of

NEIGHBOURS = 8


def neighbours(
    key: Array, problem: Problem, population: Population, count: int, weights: Any = None
) -> Population:
    """`count` promising neighbours of each chromosome, as `memetic` would evaluate them.

    `population` is [P, N], and the result [P * count, N], with the neighbours of one chromosome
    together. `weights` [K] or [P, K] are what a unit of each objective costs; by default 1.

    >>> found = operators.neighbours(key, problem, population, 8)
    >>> least = problem.evaluate(found)[:, 0].reshape(4, 8).min(axis=1)
    >>> bool((least < values[:, 0]).all())
    True
    """
    walk_key, move_key = jax.random.split(key)
    with problem.precision():
        aims = _aims(problem, population, 1 if weights is None else weights, count)
        walkers = walking.set_out(walk_key, problem, _whole(population), aims, 1)
        slopes, is_tabu = aims.slopes_at(walkers.values), walkers.tabu_until > 0
        given = walkers.current, slopes, walkers.steering, is_tabu
        return neighbours_of(move_key, problem, *given, count).population


def local_search(
    key: Array,
    problem: Problem,
    population: Population,
    steps: int,
    weights: Any = None,
    count: int = NEIGHBOURS,
) -> tuple[Population, Array]:
    """The best chromosome that a walk of `memetic` meets from each start, and its values [P, K].

    `population` is [P, N]. A walk minimises the sum of the values times `weights` [K] or [P, K]. By
    default each draws its own, on the scale of the population's values. It takes `steps` steps of
    `count` neighbours, so this makes P * (1 + steps * count) evaluations.

    >>> _, found = operators.local_search(key, problem, population, 20, weights=[1, 0])
    >>> bool((found[:, 0] < values[:, 0]).all())
    True
    """
    weight_key, walk_key, step_key = jax.random.split(key, 3)
    with problem.precision():
        values = problem.evaluate(population)
        if weights is None:
            drawn = jax.random.exponential(weight_key, values.shape, jnp.float32)
            weights = drawn / extent_of(values)
        aims = _aims(problem, population, weights, count)
        walkers = walking.set_out(walk_key, problem, _whole(population), aims, steps)

        def step(number: Array, walkers: walking.Walkers) -> walking.Walkers:
            return walking.step(jax.random.fold_in(step_key, number), problem, walkers, count)[0]

        walkers = lax.fori_loop(0, steps, step, walkers._replace(values=values, best_values=values))
        return walkers.best, walkers.best_values


def _aims(problem: Problem, population: Population, weights: Any, count: int) -> Aims:
    shape = population.size, len(problem.goals)
    weights = jnp.asarray(weights, problem.dtype)
    if count < 1:
        raise InputError(f"must be at least 1, not {count}", "count")
    if weights.shape not in ((), shape[1:], shape):
        cause = f"expected shape {list(shape[1:])} or {list(shape)}, got {list(weights.shape)}"
        raise InputError(cause, "weights")
    return Aims.weighted_sums(jnp.broadcast_to(weights, shape))


def _whole(population: Population) -> Population:
    """With an assignment of no columns where a flow shop's has none."""
    sequence, assignment = population
    genes = sequence, sequence[:, :0] if assignment is None else assignment
    return Population(*(jnp.asarray(part, jnp.int32) for part in genes))
