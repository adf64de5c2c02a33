"""Crossovers. Each maps `(key, problem, first, second)` to two children for each pair of rows.

An operator changes the part of the chromosome that its docstring names and passes on the
other, so one for the sequence can feed one for the assignment.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below, chance, mix
from jaxsched.operators.genes import inverse, pick, positions, refill, trade

Children = tuple[Population, Population]
Crossover = Callable[[Array, Problem, Population, Population], Children]


def exchange(first: Population, second: Population, holes: Array, given: Array) -> Children:
    """Fill each parent's sequence `holes` with the other's `given` genes, in their order.

    `holes` and `given` are masks [2P, N] over the first parents followed by the second; row p
    of `given` lies over the mate of row p.
    """
    own = jnp.concatenate([first.sequence, second.sequence])
    mates = jnp.concatenate([second.sequence, first.sequence])
    one, two = jnp.split(refill(own, holes, mates, given), 2)
    return first._replace(sequence=one), second._replace(sequence=two)


def pox(key: Array, problem: Problem, first: Population, second: Population) -> Children:
    """Precedence-preserving crossover of the sequence.

    Each child keeps a random set of lots where one parent has them, and takes the other lots
    in the order of the other parent.
    """
    salt = jax.random.bits(key, (first.size, 1), jnp.uint32)
    # Hashing the lot's number decides its set without a table to look it up in.
    marks = [mix(salt + p.sequence.astype(jnp.uint32)) >> 31 == 1 for p in (first, second)]
    one, two = trade((first.sequence, second.sequence), marks)
    return first._replace(sequence=one), second._replace(sequence=two)


def two_point_order(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """For flow shops: reorder the jobs between two random cuts as the other parent has them."""
    cuts = below(key, (2, first.size, 1), problem.flow.job_count + 1)

    def inside(place: Array) -> Array:
        return (place >= cuts.min(axis=0)) & (place < cuts.max(axis=0))

    holes = inside(positions(first.sequence))
    given = [
        inside(pick(inverse(own.sequence), mate.sequence))
        for own, mate in ((first, second), (second, first))
    ]
    return exchange(first, second, jnp.concatenate([holes, holes]), jnp.concatenate(given))


def exchange_machines(first: Population, second: Population, mask: Array) -> Children:
    """The parents with their assignment genes exchanged where `mask` [P, N] is true."""
    return (
        first._replace(assignment=jnp.where(mask, second.assignment, first.assignment)),
        second._replace(assignment=jnp.where(mask, first.assignment, second.assignment)),
    )


def uniform_machines(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """Exchange each gene of the assignment with probability 1/2."""
    return exchange_machines(first, second, chance(key, first.assignment.shape, 0.5))


def standard_crossover(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """`pox` and `uniform_machines`; in a flow shop, `two_point_order`."""
    if problem.shop == "flow":
        return two_point_order(key, problem, first, second)
    order_key, machine_key = jax.random.split(key)
    return uniform_machines(machine_key, problem, *pox(order_key, problem, first, second))
