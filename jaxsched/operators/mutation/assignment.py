"""Mutations of the assignment. The sequence and any layers pass through."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below, chance
from jaxsched.operators.genes import other_option, pick, positions, spin_for_least
from jaxsched.operators.options import (
    option_durations,
    option_genes,
    with_option_genes,
)
from jaxsched.operators.support import IN_FLEXIBLE_SHOPS, supports


def reassign(key: Array, problem: Problem, population: Population) -> Population:
    """Give one random operation that has a choice of machines another one.

    `population` and the result are [P, N]. From the simple mutation of the `kb-nsga2` paper.

    >>> mutants = operators.reassign(key, problem, population)
    >>> (mutants.assignment != population.assignment).sum(axis=1).tolist()
    [1, 1, 1, 1]
    """
    options = problem.flexible.option_count
    operation_key, option_key = jax.random.split(key)
    with_choice = jnp.argsort(options < 2, stable=True).astype(jnp.int32)
    draw = below(operation_key, (population.size,), jnp.maximum((options > 1).sum(), 1))
    operation = with_choice[draw]
    option = other_option(option_key, pick(population.assignment, operation), options[operation])
    changed = positions(population.assignment) == operation[:, None]
    return population._replace(
        assignment=jnp.where(changed, option[:, None], population.assignment)
    )


@supports(IN_FLEXIBLE_SHOPS)
def roulette_machines(
    key: Array, problem: Problem, population: Population, genes: ArrayLike = 2
) -> Population:
    """Redraw each machine with chance `genes` / N, the quicker machines being likelier.

    `population` and the result are [P, N]. From Zhang, Hu, Sun and Zhang (`iga`).

    >>> mutants = operators.roulette_machines(key, problem, population)
    >>> (mutants.assignment != population.assignment).sum(axis=1).tolist()
    [0, 1, 1, 1]
    """
    tables, current = problem.flexible, option_genes(problem, population)
    place_key, wheel_key = jax.random.split(key)
    eligible = positions(tables.duration) < tables.option_count[:, None]
    ball = jax.random.uniform(wheel_key, current.shape, jnp.float32)
    drawn = spin_for_least(ball, option_durations(problem, population), eligible)
    changed = chance(place_key, current.shape, jnp.asarray(genes) / problem.length)
    return with_option_genes(population, jnp.where(changed, drawn, current))


@supports(IN_FLEXIBLE_SHOPS)
def fastest_machines(key: Array, problem: Problem, population: Population) -> Population:
    """Put every operation on the machine where it takes least time; ties are drawn at random.

    `population` and the result are [P, N]. From Algorithm 2 of the `hvns-nsga2` paper.

    >>> genes = operators.fastest_machines(key, problem, population).assignment[0]
    >>> durations = problem.options.duration
    >>> bool((durations[jnp.arange(len(genes)), genes] == durations.min(axis=1)).all())
    True
    """
    durations = option_durations(problem, population)
    fastest = durations == durations.min(axis=-1, keepdims=True)
    fastest &= positions(fastest) < problem.flexible.option_count[:, None]
    options = jnp.argsort(~fastest, axis=-1, stable=True).astype(jnp.int32)
    draw = below(key, population.sequence.shape, fastest.sum(axis=-1))
    if options.ndim == 2:
        return with_option_genes(population, pick(options, draw.T).T)
    return with_option_genes(population, jnp.take_along_axis(options, draw[..., None], 2)[..., 0])
