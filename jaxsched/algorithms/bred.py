"""The evaluator's half of `auto`: a `memetic` search, which takes in the walkers' finds.

It uses an accelerator, sees what the walkers cannot, and holds the starts made by gradient.
`auto` needs only `blank`, `populate`, `admit` and `evolve` of it, and reads its state's archive,
evaluations and generation.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched import operators
from jaxsched.algorithms.base import State
from jaxsched.algorithms.meeting import MEETING
from jaxsched.algorithms.memetic import Memetic
from jaxsched.cores import core_count
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.device.random import folded_key
from jaxsched.device.spread import is_traced, on_one_cpu, side_by_side

_GENES_ON_CPU, _GENES_ELSEWHERE, _MOST_ROUNDS = 2**23, 2**26, 16


def blank(search: Memetic, problem: Problem) -> State:
    """A state of the fitted `search` with nothing in it."""
    shapes = populate.eval_shape(search, folded_key(0, 0), problem, 0)
    state = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
    return state._replace(archive=state.archive._replace(values=state.archive.values + np.inf))


@partial(jax.jit, static_argnames="gradient_starts")
def populate(search: Memetic, key: Array, problem: Problem, gradient_starts: int) -> State:
    """The first state. Starts for which there are too few walkers still reach its archive."""
    start_key, walk_key = jax.random.split(key)
    if not gradient_starts:
        return search.init(walk_key, problem)
    starts = operators.gradient_starts(start_key, problem, gradient_starts)
    return search.init(walk_key, problem, starts)


@jax.jit
def admit(problem: Problem, state: State, newcomers: Population) -> tuple[State, Array]:
    """The state after `newcomers` were offered to the front and the elite, and their values.

    One walker after another takes the newcomer that suits it best, if that beats its own elite.
    """
    values, aims, size = problem.evaluate(newcomers), state.memory.aims, state.population.size
    costs = aims.costs(jnp.broadcast_to(values, (size, *values.shape)))
    best = costs.argmin(axis=1)
    has_turn = (jnp.arange(size) + state.generation // MEETING) % min(size, 7) == 0
    takes = has_turn & (costs.min(axis=1) < aims.cost(state.values))
    state = state.record(newcomers, values)._replace(
        population=newcomers.take(best).where(takes, state.population),
        values=jnp.where(takes[:, None], values[best], state.values),
    )
    return state, values


def evolve(search: Memetic, key: Array, problem: Problem, state: State) -> State:
    """As many rounds, from one meeting to the next, as take about a generation of the walkers."""
    genes = MEETING * search.population_size * problem.length
    rounds = min(max((_GENES_ON_CPU if on_cpu() else _GENES_ELSEWHERE) // genes, 1), _MOST_ROUNDS)
    if is_traced(state) or not on_one_cpu():
        return _evolved(search, key, problem, state, np.int32(rounds))
    parts = search.part_count(problem, core_count())
    for _ in range(rounds):
        walk = partial(_walked, search, key, problem, state, parts=parts)
        state = _gathered(
            search, key, problem, state, side_by_side(walk, list(np.arange(parts, dtype=np.int32)))
        )
    return state


def _keys(key: Array, state: State) -> Array:
    return jax.random.split(jax.random.fold_in(key, state.generation), MEETING)


@jax.jit
def _evolved(search: Memetic, key: Array, problem: Problem, state: State, rounds: Array) -> State:
    def one_round(_: Array, state: State) -> State:
        def step(state: State, key: Array) -> tuple[State, None]:
            return search.step(key, problem, state), None

        return lax.scan(step, state, _keys(key, state))[0]

    return lax.fori_loop(jnp.int32(0), rounds, one_round, state)


@partial(jax.jit, static_argnames="parts")
def _walked(
    search: Memetic, key: Array, problem: Problem, state: State, part: Array, parts: int
) -> Any:
    return search.walked(_keys(key, state), problem, state.memory, jnp.int32(MEETING), part, parts)


@jax.jit
def _gathered(search: Memetic, key: Array, problem: Problem, state: State, parts: Any) -> State:
    return search.gathered(_keys(key, state), problem, state, jnp.int32(MEETING), parts)[0]
