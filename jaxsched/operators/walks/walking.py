"""A step of tabu search or annealing for each of P walkers, with all neighbours in one batch."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxsched.decode import Population, Problem
from jaxsched.operators.genes import positions
from jaxsched.operators.walks.aims import Aims
from jaxsched.operators.walks.estimates import Steering
from jaxsched.operators.walks.neighbourhood import (
    has_insertions,
    is_blind,
    is_estimated,
    neighbours_of,
)

_TENURE, _TENURE_SPREAD = 2.0, 6.0
_WORK, _PATH, _NOISE = 0.7, 1.0, 1.0
"""The most of each kind of steering. Every walk draws its own."""
_HEAT, _HEAT_SPREAD, _COOLING = 0.03, 1.0, 0.3
"""An annealing walk's first heat as a share of a typical rise in cost, the range of its logarithm
either way, and its last heat as a share of the first."""
_FOR_LARGE_MOVES, _IN_FLOW_SHOPS = 5.0, 2.0
"""How much hotter a walk is that moves jobs to their best places or whole lots; and any other."""
_ANNEALING = 0.5
"""The share of walks that anneal where the estimates miss something."""


class Walkers(NamedTuple):
    """P walks. Arrays are [P] unless stated."""

    current: Population
    values: Array
    """[P, K]; infinite until the first step."""
    best: Population
    best_values: Array
    aims: Aims
    steering: Steering
    heat: Array
    """float32. With 0, a walker is in tabu search."""
    rise: Array
    """float32, the typical rise in cost from a chromosome to its worse neighbours."""
    tabu_until: Array
    """int32 [P, N] by operation, an age."""
    age: Array
    length: Array
    """int32, the steps taken and those planned."""


def set_out(
    key: Array, problem: Problem, starts: Population, aims: Aims, length: ArrayLike
) -> Walkers:
    """Walkers at `starts` [P, N], which need not have been evaluated, for `length` [P] steps."""
    size = starts.size
    work, path, noise, warmth, mode = jax.random.uniform(key, (5, size), jnp.float32)
    anneals = 1 if is_blind(problem) else 0 if is_estimated(problem) else _ANNEALING
    usual = _HEAT
    if is_blind(problem):
        moves_much = has_insertions(problem) or problem.shop == "flexible"
        usual *= _FOR_LARGE_MOVES if moves_much else _IN_FLOW_SHOPS
    heat = jnp.where(mode < anneals, usual * jnp.exp(_HEAT_SPREAD * (2 * warmth - 1)), 0)
    unknown = jnp.full((size, len(problem.goals)), jnp.inf, problem.dtype)
    return Walkers(
        current=starts,
        values=unknown,
        best=starts,
        best_values=unknown,
        aims=aims,
        steering=Steering(_WORK * work, _PATH * path, _NOISE * noise**4),
        heat=heat,
        rise=0 * heat,
        tabu_until=jnp.zeros_like(starts.sequence),
        age=jnp.zeros(size, jnp.int32),
        length=jnp.broadcast_to(length, size).astype(jnp.int32),
    )


def step(
    key: Array, problem: Problem, walkers: Walkers, count: int
) -> tuple[Walkers, Population, Array]:
    """Evaluate `count` neighbours of each walker, and move it to the best that it may take.

    Tabu search always takes a move along a path, and then leaves that operation alone for a while.
    Any other move must gain, or with annealing lose little. Each walker's cheapest neighbour
    [P, N] and its values [P, K] come with the walkers.
    """
    move_key, draw_key = jax.random.split(key)
    size, aims, age = walkers.current.size, walkers.aims, walkers.age
    slopes, is_tabu = aims.slopes_at(walkers.values), walkers.tabu_until > age[:, None]
    found = neighbours_of(
        move_key, problem, walkers.current, slopes, walkers.steering, is_tabu, count
    )
    values = problem.evaluate(found.population).reshape(size, count, -1)
    costs, now, row = aims.costs(values), aims.cost(walkers.values), jnp.arange(size)

    draws = jax.random.uniform(draw_key, (size, count + 1), jnp.float32)
    is_known, anneals = now < jnp.inf, walkers.heat > 0
    rises = (costs - jnp.where(is_known, now, costs.min(axis=1))[:, None]).astype(jnp.float32)
    heat = walkers.heat * walkers.rise * _COOLING ** (age / walkers.length).clip(max=1)
    change = rises + found.lean + heat[:, None] * jnp.log(draws[:, 1:].clip(1e-9))
    # Neighbours that change nothing are many, and would crowd out those that annealing accepts.
    change = jnp.where((rises == 0) & anneals[:, None], 1e-3 * change, change)
    is_forced = (found.operation >= 0) & ~anneals[:, None] | ~is_known[:, None]
    change = jnp.where(is_forced | (change < 0), change, jnp.inf)
    taken, moves = change.argmin(axis=1), change.min(axis=1) < jnp.inf

    is_moved = (
        positions(is_tabu) == jnp.where(moves & ~anneals, found.operation[row, taken], -1)[:, None]
    )
    tenure = (_TENURE + _TENURE_SPREAD * draws[:, 0]).astype(jnp.int32)
    # An invalid chromosome must reach the archive, where it is noticed.
    cheapest = jnp.where(jnp.isnan(values).any(axis=2), -jnp.inf, costs).argmin(axis=1)
    find, find_values = found.population.take(row * count + cheapest), values[row, cheapest]
    is_best = costs[row, cheapest] <= aims.cost(walkers.best_values)
    walkers = walkers._replace(
        current=found.population.take(row * count + taken).where(moves, walkers.current),
        values=jnp.where(moves[:, None], values[row, taken], walkers.values),
        best=find.where(is_best, walkers.best),
        best_values=jnp.where(is_best[:, None], find_values, walkers.best_values),
        rise=walkers.rise if is_estimated(problem) else _typical_rise(walkers.rise, rises),
        tabu_until=jnp.where(is_moved, (age + 1 + tenure)[:, None], walkers.tabu_until),
        age=age + 1,
    )
    return walkers, find, find_values


def _typical_rise(typical: Array, rises: Array) -> Array:
    """`typical` [P], moved towards the median of the positive `rises` [P, B].

    A mean would follow the few neighbours that miss a deadline.
    """
    is_rise = (rises > 0) & (rises < jnp.inf)
    votes = jnp.where(is_rise, jnp.sign(rises - typical[:, None]), 0).mean(axis=1)
    least = jnp.where(is_rise, rises, jnp.inf).min(axis=1)
    return jnp.where(
        typical > 0, typical * jnp.exp(0.2 * votes), jnp.where(least < jnp.inf, least, 0)
    )
