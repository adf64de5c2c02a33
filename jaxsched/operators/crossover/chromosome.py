"""Crossovers of both parts of a chromosome."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below, chance, mix
from jaxsched.operators.crossover import Children
from jaxsched.operators.crossover.assignment import uniform_machines
from jaxsched.operators.crossover.exchange import exchange
from jaxsched.operators.crossover.sequence import (
    complementary_pox,
    pox,
    substring_order,
    two_point_order,
    uniform_sequence,
)
from jaxsched.operators.genes import inverse, operation_order, pick, positions

LotSets = Callable[[Array], Array]
"""Lot numbers [2P, N] to whether each is in its row's set."""


def standard_crossover(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """`pox` and `uniform_machines`; in a flow shop, `two_point_order` in place of `pox`.

    `first` and `second` are [P, N], and so are both children. It is the default of the three
    baselines.

    >>> one, two = operators.standard_crossover(key, problem, population, mates)
    >>> (one.sequence != population.sequence).sum(axis=1).tolist()  # genes that are new in each row
    [0, 0, 0, 5]
    """
    if problem.shop == "flow" and not problem.layers:
        return two_point_order(key, problem, first, second)
    of_orders = two_point_order if problem.shop == "flow" else pox
    order_key, machine_key = jax.random.split(key)
    return uniform_machines(machine_key, problem, *of_orders(order_key, problem, first, second))


def substring_crossover(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """`substring_order` and `uniform_machines`.

    `first` and `second` are [P, N], and so are both children. From section 3.3 of the `kb-nsga2`
    paper.

    >>> one, two = operators.substring_crossover(key, problem, population, mates)
    >>> (one.sequence != population.sequence).sum(axis=1).tolist()  # genes that are new in each row
    [5, 0, 0, 4]
    """
    order_key, machine_key = jax.random.split(key)
    children = substring_order(order_key, problem, first, second)
    return uniform_machines(machine_key, problem, *children)


def pox_or_uniform_crossover(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """`complementary_pox` or `uniform_sequence` at even odds, and then `uniform_machines`.

    `first` and `second` are [P, N], and so are both children. From Algorithm 1 of the `hvns-nsga2`
    paper.

    >>> one, two = operators.pox_or_uniform_crossover(key, problem, population, mates)
    >>> (one.sequence != population.sequence).sum(axis=1).tolist()  # genes that are new in each row
    [3, 2, 2, 2]
    """
    coin_key, pox_key, uniform_key, machine_key = jax.random.split(key, 4)
    heads = chance(coin_key, (first.size,), 0.5)
    by_lot = complementary_pox(pox_key, problem, first, second)
    by_place = uniform_sequence(uniform_key, problem, first, second)
    one, two = (a.where(heads, b) for a, b in zip(by_lot, by_place, strict=True))
    return uniform_machines(machine_key, problem, one, two)


def pox_with_machines(
    key: Array, problem: Problem, first: Population, second: Population
) -> Children:
    """Precedence-preserving crossover of both parts.

    Each child keeps its own set of lots, of uniformly random size, with one parent's places and
    machines. The other lots come in the other parent's order, with that parent's machines.

    `first` and `second` are [P, N], and so are both children. From Figure 6 of Deliktaş, Özcan,
    Üstün and Torkul (`tma`).

    >>> one, two = operators.pox_with_machines(key, problem, population, mates)
    >>> (one.sequence != population.sequence).sum(axis=1).tolist()  # genes that are new in each row
    [0, 0, 0, 4]
    """
    salt, share = jax.random.bits(key, (2, 2 * first.size, 1), jnp.uint32)
    return _keep_lots(problem, first, second, lambda lots: _draw(salt, lots) < share)


def oux(key: Array, problem: Problem, first: Population, second: Population) -> Children:
    """Order-based uniform crossover: `pox_with_machines` with the lots split by fair coins.

    The first child keeps one part from the first parent, the second the rest from the second.

    `first` and `second` are [P, N], and so are both children. From Figure 7 of Deliktaş, Özcan,
    Üstün and Torkul (`tma`).

    >>> one, two = operators.oux(key, problem, population, mates)
    >>> (one.sequence != population.sequence).sum(axis=1).tolist()  # genes that are new in each row
    [0, 0, 0, 4]
    """
    salt = jnp.tile(jax.random.bits(key, (first.size, 1), jnp.uint32), (2, 1))
    side = jnp.repeat(jnp.arange(2, dtype=jnp.uint32), first.size)[:, None]
    return _keep_lots(problem, first, second, lambda lots: _draw(salt, lots) >> 31 == side)


def oox(key: Array, problem: Problem, first: Population, second: Population) -> Children:
    """Order-based one-point crossover of both parts.

    Each child is one parent up to a random cut. The operations after it come in the other
    parent's order, with that parent's machines.

    `first` and `second` are [P, N], and so are both children. From Figure 8 of Deliktaş, Özcan,
    Üstün and Torkul (`tma`).

    >>> one, two = operators.oox(key, problem, population, mates)
    >>> (one.sequence != population.sequence).sum(axis=1).tolist()  # genes that are new in each row
    [0, 2, 7, 3]
    """
    cut = jnp.tile(1 + below(key, (first.size, 1), max(problem.length - 1, 1)), (2, 1))
    order = operation_order(first.join(second).sequence, problem.flexible.lot_bounds)
    kept = inverse(order) < cut
    given = ~pick(kept, jnp.roll(order, first.size, axis=0))
    return _inherit(problem, first, second, positions(order) >= cut, given, kept)


def _inherit(
    problem: Problem, first: Population, second: Population, holes: Array, given: Array, kept: Array
) -> Children:
    """`exchange`, with the mate's machine for each operation that is not `kept` [2P, N].

    A layer's genes are spread evenly over the operations, and go with them. So a speed stays with
    its machine.
    """
    if problem.layers:
        sizes = [problem.length, *(layer.size for layer in problem.layers)]
        owners = np.concatenate([np.arange(size) * problem.length // size for size in sizes])
        kept = kept[..., owners]
    one, two = exchange(first, second, holes, given)
    kept_one, kept_two = jnp.split(kept, 2)
    return (
        one._replace(assignment=jnp.where(kept_one, first.assignment, second.assignment)),
        two._replace(assignment=jnp.where(kept_two, second.assignment, first.assignment)),
    )


def _keep_lots(problem: Problem, first: Population, second: Population, sets: LotSets) -> Children:
    own, mates = first.join(second).sequence, second.join(first).sequence
    return _inherit(problem, first, second, ~sets(own), ~sets(mates), sets(problem.flexible.lot))


def _draw(salt: Array, lots: Array) -> Array:
    """A random uint32 for each lot that is the same wherever the lot stands."""
    return mix(salt + lots.astype(jnp.uint32))
