"""Choosing parents."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsched.decode import Population
from jaxsched.device.native import take
from jaxsched.device.random import below
from jaxsched.operators.fitness import unit_range


def crowded_tournament(key: Array, rank: Array, crowding: Array, count: int) -> Array:
    """`count` winners of random pairs: the lower `rank` [P], then the larger `crowding` [P].

    From Deb, Pratap, Agarwal and Meyarivan (2002).

    >>> operators.crowded_tournament(key, jnp.array([1, 0]), jnp.zeros(2), 8).tolist()
    [1, 1, 0, 1, 1, 1, 0, 1]
    """
    pairs = below(key, (2, count), len(rank))
    ranks, room = (take(jnp.asarray(merit), pairs) for merit in (rank, crowding))
    less_crowded = (ranks[0] == ranks[1]) & (room[0] >= room[1])
    return jnp.where((ranks[0] < ranks[1]) | less_crowded, pairs[0], pairs[1])


def tournament(key: Array, cost: Array, count: int, size: int = 2) -> Array:
    """`count` winners, each the least `cost` [P] among `size` drawn with replacement.

    >>> operators.tournament(key, jnp.array([5.0, 1.0, 3.0]), 8, size=3).tolist()
    [2, 1, 2, 1, 1, 1, 1, 1]
    """
    entrants = below(key, (count, size), len(cost))
    return entrants[jnp.arange(count), jnp.argmin(cost[entrants], axis=1)]


def roulette_pairs(key: Array, fitness: Array, count: int, size: int) -> Array:
    """Indices [count] of parents, laid out for `cross`.

    Each pair comes from a random group of `size`, at least 2: two of its members are drawn with
    chances in proportion to their positive `fitness` [P].

    From the artificial pairing of Zhang, Hu, Sun and Zhang (`iga`).

    >>> operators.roulette_pairs(key, jnp.array([1.0, 3.0, 9.0]), 6, size=3).tolist()
    [2, 1, 2, 2, 1, 1]
    """
    group_key, wheel_key = jax.random.split(key)
    groups = below(group_key, (max(count // 2, 1), size), len(fitness))
    # The two largest of these are two spins of the wheel without replacement.
    spins = jnp.log(fitness[groups]) + jax.random.gumbel(wheel_key, groups.shape, jnp.float32)
    pairs = jnp.take_along_axis(groups, lax.top_k(spins, 2)[1], axis=1)
    return jnp.resize(pairs.T, (count,))


def sharing(hamming: Array, euclidean: Array, radii: tuple[ArrayLike, ArrayLike]) -> Array:
    """How alike two chromosomes are: 1 at no distance, 0 once both distances reach their radii."""
    apart = [
        jnp.where(distance < radius, distance / radius, distance > 0)
        for distance, radius in zip((hamming, euclidean), radii, strict=True)
    ]
    return 1 - apart[0] * apart[1]


def niche_tournament(
    key: Array,
    population: Population,
    values: Array,
    rank: Array,
    count: int,
    size: int = 10,
    radii: tuple[ArrayLike, ArrayLike] = (0.1, 0.1),
) -> Array:
    """`count` winners of tournaments of `size`, given `values` [P, K] and `rank` [P].

    The entrants of the best rank go to a roulette wheel, each weighing 1 over the sum of its
    `sharing` with all of them. `radii` bound the share of genes that differ, and the distance
    between values as a share of the diagonal of the population's range.

    From section 3.3.2 of the `hvns-nsga2` paper.

    >>> operators.niche_tournament(key, population, values, pareto.rank(values), 6).tolist()
    [0, 0, 0, 0, 0, 0]
    """
    entry_key, wheel_key = jax.random.split(key)
    entrants = below(entry_key, (count, size), population.size)
    finalist = rank[entrants] == rank[entrants].min(axis=1, keepdims=True)
    genes = jnp.concatenate(population, axis=1)[entrants]
    points = unit_range(values, axis=0)[entrants]

    def likeness(seat: Array) -> Array:
        hamming = (genes != genes[:, seat, None]).mean(axis=-1, dtype=jnp.float32)
        euclidean = jnp.sqrt(jnp.square(points - points[:, seat, None]).mean(axis=-1))
        return (sharing(hamming, euclidean, radii) * finalist).sum(axis=1)

    niche = lax.map(likeness, jnp.arange(size)).T
    wheel = jnp.cumsum(jnp.where(finalist, 1 / niche, 0), axis=1)
    ball = jax.random.uniform(wheel_key, (count, 1), jnp.float32) * wheel[:, -1:]
    return entrants[jnp.arange(count), jnp.argmax(finalist & (wheel >= ball), axis=1)]
