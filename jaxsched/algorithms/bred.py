"""The evaluator's half of `auto`: a population bred by NSGA-II, which takes in the walkers' finds.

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
from jaxsched.algorithms.nsga2 import NSGA2
from jaxsched.decode import Population, Problem

_GENES_IN_A_TURN = 2**19


def blank(size: int, like: State) -> State:
    """NSGA-II's state with `size` rows and nothing in them, and the empty archive of `like`."""

    def rows(array: Any, value: float) -> Any:
        return np.full((size, *array.shape[1:]), value, array.dtype)

    population = jax.tree.map(lambda genes: rows(genes, 0), like.population)
    ranks = np.zeros(size, np.int32), np.zeros(size, np.float32)
    return like._replace(population=population, values=rows(like.values, np.inf), memory=ranks)


@partial(jax.jit, static_argnames="gradient_starts")
def populate(key: Array, problem: Problem, state: State, gradient_starts: int) -> State:
    """Fill a blank state. Random rows are not evaluated: they only lend their genes."""
    sample_key, start_key = jax.random.split(key)
    state = state._replace(population=problem.sample(sample_key, state.population.size))
    if gradient_starts:
        starts = operators.gradient_starts(start_key, problem, gradient_starts)
        state = admit(problem, state, starts)[0]
    return state


@jax.jit
def admit(problem: Problem, state: State, newcomers: Population) -> tuple[State, Array]:
    """The state after `newcomers` have competed, and their values."""
    values, breeder = problem.evaluate(newcomers), NSGA2(population_size=state.population.size)
    unused: Any = None
    return breeder.compete(unused, state.record(newcomers, values), [newcomers], values), values


@jax.jit
def evolve(key: Array, problem: Problem, state: State) -> State:
    """As many generations as take about the time of one of the walkers'."""
    breeder = NSGA2(population_size=state.population.size)
    count = min(max(_GENES_IN_A_TURN // state.population.sequence.size, 2), 64)

    def generation(number: Array, state: State) -> State:
        return breeder.step(jax.random.fold_in(key, number + 2), problem, state)

    return lax.fori_loop(jnp.int32(0), jnp.int32(count), generation, state)
