"""Crossovers and a mutation under which an operation keeps its machine wherever it goes."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below, mix
from jaxsched.operators.crossover import Children, exchange
from jaxsched.operators.genes import inverse, operation_order, pick, positions
from jaxsched.operators.mutation import other_option, two_places

# Fewer than 1 chromosome in 5,000 draws more swaps.
_MOST_SWAPS = 4

LotSets = Callable[[Array], Array]
"""Lot numbers [2P, N] to whether each is in its row's set."""


def _inherit(
    first: Population, second: Population, holes: Array, given: Array, kept: Array
) -> Children:
    """`exchange`, with the mate's machine for each operation that is not `kept` [2P, N]."""
    one, two = exchange(first, second, holes, given)
    kept_one, kept_two = jnp.split(kept, 2)
    return (
        one._replace(assignment=jnp.where(kept_one, first.assignment, second.assignment)),
        two._replace(assignment=jnp.where(kept_two, second.assignment, first.assignment)),
    )


def _keep_lots(problem: Problem, first: Population, second: Population, sets: LotSets) -> Children:
    own, mates = first.join(second).sequence, second.join(first).sequence
    return _inherit(first, second, ~sets(own), ~sets(mates), sets(problem.flexible.lot))


def _draw(salt: Array, lots: Array) -> Array:
    """A random uint32 for each lot that is the same wherever the lot stands."""
    return mix(salt + lots.astype(jnp.uint32))


def pox_with_machines(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """Precedence-preserving crossover of both parts.

    Each child keeps its own set of lots, of uniformly random size, with one parent's places and
    machines. The other lots come in the other parent's order, with that parent's machines.
    """
    salt, share = jax.random.bits(key, (2, 2 * first.size, 1), jnp.uint32)
    return _keep_lots(problem, first, second, lambda lots: _draw(salt, lots) < share)


def oux(key: Array, problem: Problem, first: Population, second: Population) -> Children:
    """Order-based uniform crossover: `pox_with_machines` with the lots split by fair coins.

    The first child keeps one part from the first parent, the second the rest from the second.
    """
    salt = jnp.tile(jax.random.bits(key, (first.size, 1), jnp.uint32), (2, 1))
    side = jnp.repeat(jnp.arange(2, dtype=jnp.uint32), first.size)[:, None]
    return _keep_lots(problem, first, second, lambda lots: _draw(salt, lots) >> 31 == side)


def oox(key: Array, problem: Problem, first: Population, second: Population) -> Children:
    """Order-based one-point crossover of both parts.

    Each child is one parent up to a random cut. The operations after it come in the other
    parent's order, with that parent's machines.
    """
    cut = jnp.tile(1 + below(key, (first.size, 1), max(problem.length - 1, 1)), (2, 1))
    order = operation_order(first.join(second).sequence, problem.flexible.lot_bounds)
    kept = inverse(order) < cut
    given = ~pick(kept, jnp.roll(order, first.size, axis=0))
    return _inherit(first, second, positions(order) >= cut, given, kept)


def swap_or_reassign(key: Array, problem: Problem, population: Population) -> Population:
    """Each of the N genes, with probability 1/N, tosses a coin.

    Heads exchange two random genes of the sequence; tails give the gene's operation another
    machine. So some chromosomes stay as they are, and some change more than once.
    """
    gene_key, option_key, place_key = jax.random.split(key, 3)
    sequence, assignment = population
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
    return Population(pick(sequence, source), jnp.where(toss == 0, others, assignment))
