"""Crossovers of the assignment. The sequence passes through."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below, chance
from jaxsched.operators.crossover import Children
from jaxsched.operators.crossover.exchange import exchange_machines
from jaxsched.operators.genes import pick


def uniform_machines(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """Exchange each gene of the assignment with probability 1/2.

    `first` and `second` are [P, N], and so are both children. From Figure 6 of the `kb-nsga2`
    paper, and MPX in the `hvns-nsga2` paper.

    >>> one, two = operators.uniform_machines(key, problem, population, mates)
    >>> (one.assignment != population.assignment).sum(axis=1).tolist()  # new genes by row
    [1, 2, 1, 3]
    """
    return exchange_machines(first, second, chance(key, first.assignment.shape, 0.5))


def multi_point_machines(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """Exchange the assignment at r random places, where r is uniform from 1 to N.

    `first` and `second` are [P, N], and so are both children. From Zhang, Hu, Sun and Zhang
    (`iga`).

    >>> one, two = operators.multi_point_machines(key, problem, population, mates)
    >>> (one.assignment != population.assignment).sum(axis=1).tolist()  # new genes by row
    [2, 0, 4, 4]
    """
    noise = jax.random.bits(key, first.assignment.shape, jnp.uint32)
    # Held against one of their own number, between 1 and N of the draws are no larger.
    bar = pick(noise, below(jax.random.fold_in(key, 1), (first.size,), noise.shape[1]))
    return exchange_machines(first, second, noise <= bar[:, None])
