"""Mutations. Each maps `(key, problem, population)` to a population with every row mutated."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below
from jaxsched.operators.genes import move, pick, positions, swap

Mutation = Callable[[Array, Problem, Population], Population]


def two_places(key: Array, count: int, length: int) -> tuple[Array, Array]:
    """`count` pairs of positions below `length`, different unless there is only one."""
    first, step = below(key, (2, count), jnp.array([[length], [max(length - 1, 1)]]))
    return first, (first + 1 + step) % length


def other_option(key: Array, option: Array, options: Array) -> Array:
    """For each `option` [...], a random other one of its `options`, if there is one."""
    moved = option + 1 + below(key, option.shape, jnp.maximum(options - 1, 1))
    return jnp.where(moved >= options, moved - options, moved)


def swap_genes(key: Array, problem: Problem, population: Population) -> Population:
    """Exchange two random genes of the sequence."""
    places = two_places(key, population.size, problem.length)
    return population._replace(sequence=swap(population.sequence, *places))


def move_gene(key: Array, problem: Problem, population: Population) -> Population:
    """Move one random gene of the sequence to another place."""
    places = two_places(key, population.size, problem.length)
    return population._replace(sequence=move(population.sequence, *places))


def reassign(key: Array, problem: Problem, population: Population) -> Population:
    """Give one random operation that has a choice of machines another one."""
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


def standard_mutation(key: Array, problem: Problem, population: Population) -> Population:
    """`move_gene` and, in a flexible shop, `reassign`."""
    order_key, machine_key = jax.random.split(key)
    population = move_gene(order_key, problem, population)
    return population if problem.shop == "flow" else reassign(machine_key, problem, population)
