"""One cost or fitness from several objectives, and the mutation rates that follow from it."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsched.earlier.modules import names_of

Cost = Callable[[Array], Array]
"""Objective values [..., K] to one number [...] to minimise."""


def normalised_sum(values: Array) -> Cost:
    """The sum of the objectives, each scaled so that `values` [P, K] span 0 to 1.

    An objective that is constant in `values` keeps its own unit.

    From Zhang, Hu, Sun and Zhang (`iga`).

    >>> points = jnp.array([[10.0, 4.0], [30.0, 0.0], [20.0, 4.0]])
    >>> operators.normalised_sum(points)(points).tolist()
    [1.0, 1.0, 1.5]
    """
    finite = jnp.isfinite(values)
    least = values.min(axis=0, where=finite, initial=jnp.inf)
    span = values.max(axis=0, where=finite, initial=-jnp.inf) - least
    least, span = jnp.where(span >= 0, least, 0), jnp.where(span > 0, span, 1)
    return lambda others: ((others - least) / span).sum(axis=-1)


def rank_fitness(cost: Array) -> Array:
    """float32 [P]: 1 for the least `cost` [P], and 1/R less for each of the R distinct costs.

    From Zhang, Hu, Sun and Zhang (`iga`).

    >>> operators.rank_fitness(jnp.array([5.0, 1.0, 5.0])).tolist()
    [0.5, 1.0, 0.5]
    """
    order = jnp.argsort(cost)
    rises = cost[order] > jnp.roll(cost[order], 1)
    rank = jnp.zeros(len(cost), jnp.float32).at[order].set(jnp.cumsum(rises, dtype=jnp.float32))
    return 1 - rank / (rank.max() + 1)


def adaptive_rates(fitness: Array, least: ArrayLike, most: ArrayLike) -> Array:
    """Rates [P] that rise from `least` at the worst `fitness` [P] to `most` from the mean up.

    From section 3.5 of Zhang, Hu, Sun and Zhang (`iga`).

    >>> operators.adaptive_rates(jnp.array([0.0, 1.0, 5.0]), 0.25, 0.75).tolist()
    [0.25, 0.5, 0.75]
    """
    worst, mean = fitness.min(), jnp.minimum(fitness.mean(), fitness.max())
    share = jnp.where(fitness < mean, (fitness - worst) / (mean - worst), 1)
    return jnp.asarray(least) + share * (jnp.asarray(most) - least)


def unit_range(values: Array, axis: int) -> Array:
    """`values` as float32 from 0 at their least along `axis` to 1 at their greatest."""
    above = values - values.min(axis=axis, keepdims=True)
    span = above.max(axis=axis, keepdims=True)
    return jnp.nan_to_num(above / jnp.where(span > 0, span, 1), nan=1).astype(jnp.float32)


def finite_max(values: Array, least: Array) -> Array:
    """The largest finite entry in each column of `values` [P, K], and at least `least` [K]."""
    return jnp.where(jnp.isfinite(values), values, least).max(axis=0).clip(least)


# Released programs import `roulette_pairs` from here.
__getattr__ = names_of("operators.selection.parents", "roulette_pairs")
