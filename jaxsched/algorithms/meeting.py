"""What happens between the walks of `memetic`: who keeps what, and where each sets out for next.

An *intensifier* seeks the least value of the first objective. It keeps its best chromosome as its
elite, and begins each walk on the way from there to another's. An *explorer* begins at a point of
the front, and aims just beyond it. With one objective, all walkers are intensifiers.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.algorithms.base import State
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.device.random import below
from jaxsched.operators.genes import pick
from jaxsched.operators.walks.aims import TIE_BREAK, Aims, aims_beyond, extent_of
from jaxsched.operators.walks.neighbourhood import has_late_jobs, is_blind
from jaxsched.operators.walks.restarts import blend
from jaxsched.operators.walks.survey import has_shared_state
from jaxsched.operators.walks.walking import Walkers, set_out

MEETING = 16
"""Walks end, and new ones begin, only after every so many generations."""
_INTENSIFIERS = 4
"""With several objectives, one walker in so many is one."""
_LONG, _SHORT = 2.0, 0.5
"""Steps for each gene: the most of an intensifier's walk, and the fewest of any."""
_IN_FLOW_SHOPS, _WITH_SHARED_STATE = 6, 4
"""Walks are so many times as long there, since they gain by annealing."""
_GROWTH = 0.003
"""With each generation, the longest walk of an explorer grows by this share of the shortest."""
_SHARE, _EXPLORER_SHARE = 0.5, 0.2
"""The most of the way to its mate that a walker goes before it sets out."""
_SHAKEN = 1.5
"""Where single jobs count, up to so many lots move as a whole then. No single step does that."""
_EXPLORER_WORK = 3.5
"""How much more an explorer favours short processing."""
_FOR_A_RIVAL, _MOST_RIVALS = 64, 8
"""Many intensifiers can spare some variety: for each so many, a rival competes with one's elite."""


def first_walks(key: Array, problem: Problem, state: State) -> Walkers:
    """A walk from each chromosome of the first population. Explorers take weighted sums."""
    aim_key, walk_key = jax.random.split(key)
    extent, is_intensifier = extent_of(state.values), _are_intensifiers(problem, state)
    drawn = jax.random.exponential(aim_key, state.values.shape, jnp.float32)
    least_first = jnp.where(jnp.arange(len(extent)) == 0, 1, TIE_BREAK)
    aims = Aims.weighted_sums(jnp.where(is_intensifier[:, None], least_first, drawn) / extent)
    length = _steps(problem, jnp.where(is_intensifier, _LONG, _SHORT))
    return set_out(walk_key, problem, state.population, aims, length)


def met(key: Array, problem: Problem, state: State) -> State:
    """`state` after the meeting that its generation may be due for."""
    is_due = state.generation % MEETING == 0
    has_ended = is_due & (state.memory.age >= state.memory.length)

    def meet() -> tuple[Population, Array, Walkers]:
        elite, values = _elite(problem, state, has_ended)
        kept = state._replace(population=elite, values=values)
        walks = _next_walks(jax.random.fold_in(key, 0), problem, kept)
        return elite, values, _where(has_ended, walks, state.memory)

    # An accelerator would make the host wait for the condition.
    same = state.population, state.values, state.memory
    elite, values, walkers = lax.cond(has_ended.any(), meet, lambda: same) if on_cpu() else meet()
    return state._replace(population=elite, values=values, memory=walkers)


def _steps(problem: Problem, for_a_gene: Array) -> Array:
    if problem.shop == "flow":
        return for_a_gene * problem.length * _IN_FLOW_SHOPS
    return for_a_gene * problem.length * (_WITH_SHARED_STATE if has_shared_state(problem) else 1)


def _spacing(problem: Problem) -> int:
    return _INTENSIFIERS if len(problem.goals) > 1 else 1


def _are_intensifiers(problem: Problem, state: State) -> Array:
    return jnp.arange(state.population.size) % _spacing(problem) == 0


def _elite(problem: Problem, state: State, has_ended: Array) -> tuple[Population, Array]:
    """The population and its values after the walks that have ended [W] gave their best."""
    walkers = state.memory
    is_better = walkers.aims.cost(walkers.best_values) <= walkers.aims.cost(state.values)
    is_kept = has_ended & (is_better | ~_are_intensifiers(problem, state))
    return _where(is_kept, (walkers.best, walkers.best_values), (state.population, state.values))


def _parents(key: Array, problem: Problem, state: State) -> tuple[Population, Population]:
    """For each walker as an intensifier: its own elite or a better rival's, and a mate."""
    count, every = state.population.size, _spacing(problem)
    intensifiers, own = -(-count // every), jnp.arange(count, dtype=jnp.int32)[:, None]
    rivals = min(intensifiers // _FOR_A_RIVAL, _MOST_RIVALS)
    drawn = below(key, (count, 1 + rivals), intensifiers) * every
    # Every other intensifier keeps to its own.
    entrants = jnp.where(own // every % 2 == 0, own, jnp.concatenate([own, drawn[:, 1:]], axis=1))
    best = state.memory.aims.cost(state.values)[entrants].argmin(axis=1).astype(jnp.int32)
    return state.population.take(pick(entrants, best)), state.population.take(drawn[:, 0])


def _next_walks(key: Array, problem: Problem, state: State) -> Walkers:
    """The walk that each walker would begin now."""
    front, aims, count = state.archive, state.memory.aims, state.population.size
    aim_key, draw_key, parent_key, blend_key, walk_key = jax.random.split(key, 5)
    way, offset, duration, shaking = jax.random.uniform(draw_key, (4, count), jnp.float32)
    is_intensifier = _are_intensifiers(problem, state)
    first, second = _parents(parent_key, problem, state)
    share, length = _SHARE * (0.5 + 0.5 * way), _SHORT * (_LONG / _SHORT) ** duration
    if len(problem.goals) > 1:
        drawn, origin = aims_beyond(aim_key, front, count)
        # The front is sorted, so rows close to each other are often alike.
        mate = origin + ((2 * offset - 1) ** 3 * front.size).astype(jnp.int32)
        first = first.where(is_intensifier, front.members.take(origin))
        second = second.where(is_intensifier, front.members.take(mate.clip(0, front.size - 1)))
        aims = _where(is_intensifier, aims, drawn)
        share = jnp.where(is_intensifier, share, _EXPLORER_SHARE * (2 * way - 1).clip(0))
        short = _SHORT * (1 + _GROWTH * state.generation) ** duration**2
        length = jnp.where(is_intensifier, length, short)
    may_shake = (has_late_jobs(problem) or is_blind(problem)) and problem.shop == "flexible"
    children = blend(blend_key, problem, first, second, share, may_shake * _SHAKEN * shaking)
    fresh = set_out(walk_key, problem, children, aims, _steps(problem, length))
    work = fresh.steering.work * jnp.where(is_intensifier, 1, _EXPLORER_WORK)
    return fresh._replace(steering=fresh.steering._replace(work=work))


def _where(mask: Array, rows: Any, others: Any) -> Any:
    def choose(ours: Array, theirs: Array) -> Array:
        return jnp.where(mask.reshape(-1, *[1] * (ours.ndim - 1)), ours, theirs)

    return jax.tree.map(choose, rows, others)
