"""Mutations of both parts of a chromosome."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below
from jaxsched.operators.genes import other_option, pick, positions, two_places
from jaxsched.operators.mutation.assignment import fastest_machines, reassign
from jaxsched.operators.mutation.layers import with_layers
from jaxsched.operators.mutation.sequence import move_gene, rearrange_three
from jaxsched.operators.options import (
    option_genes,
    with_option_genes,
)
from jaxsched.operators.support import IN_FLEXIBLE_SHOPS, supports

# Fewer than 1 chromosome in 5,000 draws more swaps.
_MOST_SWAPS = 4


def standard_mutation(key: Array, problem: Problem, population: Population) -> Population:
    """`move_gene`, in a flexible shop `reassign`, and in half of the rows `mutate_layers`.

    `population` and the result are [P, N]. It is the default of the three baselines.

    >>> mutants = operators.standard_mutation(key, problem, population)
    >>> (mutants.assignment != population.assignment).sum(axis=1).tolist()
    [1, 1, 1, 1]
    """
    return with_layers(_move_and_reassign)(key, problem, population)


def _move_and_reassign(key: Array, problem: Problem, population: Population) -> Population:
    order_key, machine_key = jax.random.split(key)
    population = move_gene(order_key, problem, population)
    return population if problem.shop == "flow" else reassign(machine_key, problem, population)


@supports(IN_FLEXIBLE_SHOPS)
def rearrange_on_fastest(key: Array, problem: Problem, population: Population) -> Population:
    """`rearrange_three` and `fastest_machines`.

    `population` and the result are [P, N]. From Algorithm 2 of the `hvns-nsga2` paper.

    >>> mutants = operators.rearrange_on_fastest(key, problem, population)
    >>> (mutants.sequence != population.sequence).sum(axis=1).tolist()
    [2, 0, 2, 0]
    """
    order_key, machine_key = jax.random.split(key)
    return fastest_machines(machine_key, problem, rearrange_three(order_key, problem, population))


def swap_or_reassign(key: Array, problem: Problem, population: Population) -> Population:
    """Each of the N genes, with probability 1/N, tosses a coin.

    Heads exchange two random genes of the sequence; tails give the gene's operation another
    machine. So some chromosomes stay as they are, and some change more than once.

    `population` and the result are [P, N]. From Deliktaş, Özcan, Üstün and Torkul (`tma`).

    >>> mutants = operators.swap_or_reassign(key, problem, population)
    >>> (mutants.assignment != population.assignment).sum(axis=1).tolist()
    [0, 1, 1, 0]
    """
    gene_key, option_key, place_key = jax.random.split(key, 3)
    sequence, assignment = population.sequence, option_genes(problem, population)
    toss = below(gene_key, assignment.shape, 2 * problem.length)
    others = other_option(option_key, assignment, problem.flexible.option_count)
    swaps = (toss == 1).sum(axis=1, dtype=jnp.int32, keepdims=True)
    places = two_places(place_key, _MOST_SWAPS * population.size, problem.length)
    here, there = (place.reshape(_MOST_SWAPS, -1, 1) for place in places)
    # Swapping places instead of genes leaves one pass over the sequence.
    source = positions(sequence)
    for turn in range(_MOST_SWAPS):
        a, b = here[turn], jnp.where(turn < swaps, there[turn], here[turn])
        source = jnp.where(source == a, b, jnp.where(source == b, a, source))
    swapped = population._replace(sequence=pick(sequence, source))
    return with_option_genes(swapped, jnp.where(toss == 0, others, assignment))
