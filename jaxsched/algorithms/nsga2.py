"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched import pareto
from jaxsched.algorithms.base import State
from jaxsched.algorithms.generational import Generational
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.device.exchange import take_rows
from jaxsched.operators.selection import Selection
from jaxsched.operators.selection.parents import crowded_tournament
from jaxsched.pareto.archive import empty_archive


class NSGA2(Generational):
    """Elitist non-dominated sorting with crowding, for both shops.

    The state's memory is the population's rank and crowding.
    """

    name = "nsga2"

    selection: Selection = setting(crowded_tournament, "chooses parents")
    distinct_first: bool = setting(True, "repeated objective vectors survive last")

    @property
    def begins_unevaluated(self) -> bool:
        # A subclass may change how a run begins, so it must bring an `unevaluated` of its own.
        return "unevaluated" in vars(type(self)) and not self.local_search_steps

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        state = super().init(key, problem, starts)
        best = pareto.survive(state.values, len(state.values), distinct_first=self.distinct_first)
        return state._replace(
            population=take_rows(state.population, best.indices),
            values=state.values[best.indices],
            memory=(best.rank, best.crowding),
        )

    def unevaluated(self, key: Array, problem: Problem) -> State:
        """The state at generation -1, from which one `step` leads to that of `init`.

        A run that begins so compiles the evaluator and the sort only once.
        """
        size, none = self.population_size, jnp.int32(0)
        population = problem.sample(jax.random.split(key)[0], size)
        values = jnp.full((size, len(problem.objectives)), jnp.inf, problem.dtype)
        archive = empty_archive(self.archive_size, values, population)
        memory = jnp.zeros(size, jnp.int32), jnp.zeros(size, jnp.float32)
        return State(population, values, archive, none, none - 1, memory)

    def select(self, key: Array, state: State, count: int) -> Array:
        return self.selection(key, state.memory[0], state.memory[1], count)

    def survive(self, key: Array, state: State, values: Array) -> tuple[Array, Any]:
        best = pareto.survive(values, self.population_size, distinct_first=self.distinct_first)
        return best.indices, (best.rank, best.crowding, *state.memory[2:])
