"""The setting `local_search_steps`: every child takes a short walk of `memetic`."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.algorithms.base import State
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.operators.walks.aims import extent_of
from jaxsched.operators.walks.searching import NEIGHBOURS, local_search

_STREAM = 2**20
"""Folded into the key that bred the children, so that their breeding is as without a search."""


def local_search_setting() -> Any:
    return setting(0, f"steps of `local_search` for each child, of {NEIGHBOURS} evaluations", low=0)


def evaluations_a_child(steps: int) -> int:
    """A child that is searched from is evaluated before its walk too."""
    return 2 + steps * NEIGHBOURS if steps else 1


def searched(
    key: Array,
    problem: Problem,
    state: State,
    children: Population,
    steps: int,
    directions: Array | None = None,
) -> Population:
    """`children` [Q, N] after so many `steps`, along their `directions` [Q, K] or random ones."""
    if not steps:
        return children
    direction_key, walk_key = jax.random.split(jax.random.fold_in(key, _STREAM))
    if directions is None:
        shape = children.size, len(problem.goals)
        directions = jax.random.exponential(direction_key, shape, jnp.float32)
    return local_search(walk_key, problem, children, steps, directions / extent_of(state.values))[0]
