"""The genes that choose options, apart from the layers that follow them in an assignment."""

import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.operators.genes import positions


def option_genes(problem: Problem, population: Population) -> Array:
    """[P, N]: the assignment of a flexible shop without its layers."""
    return population.assignment[:, : problem.length]


def with_option_genes(population: Population, genes: Array) -> Population:
    """`population` with other `option_genes` [P, N], and its layers as they are."""
    layers = population.assignment[:, genes.shape[1] :]
    return population._replace(assignment=jnp.hstack([genes, layers]) if layers.size else genes)


def option_durations(problem: Problem, population: Population) -> Array:
    """The ticks of every option: [N, E], or [P, N, E] at each operation's speed if it has one.

    What a user's variant makes of them is known only to the evaluator.
    """
    tables, count = problem.flexible, problem.length
    if tables.duration_at_speed is None:
        return tables.duration
    by_speed = tables.duration_at_speed.reshape(count, -1, tables.speed_count)
    return by_speed[positions(tables.lot), :, population.assignment[:, count : 2 * count]]


def of_operations(table: Array, operation: Array) -> Array:
    """[P, ..., E]: the rows for `operation` [P, ...] of a `table` [N, E] or [P, N, E]."""
    if table.ndim == 2:
        return table[operation]
    row = jnp.arange(len(table)).reshape(-1, *[1] * (operation.ndim - 1))
    return table[row, operation]
