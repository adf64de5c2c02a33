"""SPEA2 (Zitzler, Laumanns and Thiele, 2001)."""

from typing import Any

from jax import Array

from jaxsched.algorithms.base import State
from jaxsched.algorithms.generational import Generational
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.operators.selection import Selection
from jaxsched.operators.selection.parents import crowded_tournament
from jaxsched.pareto import strength


class SPEA2(Generational):
    """Fitness by the strength of dominators and by density, with truncation, for both shops.

    The state's population is the paper's archive, and its memory their `strength.Fitness`.
    """

    name = "spea2"

    population_size: int = setting(
        100, "chromosomes in a generation", low=2, high=strength.MOST_ROWS // 2
    )
    selection: Selection = setting(crowded_tournament, "chooses parents")
    distinct_first: bool = setting(True, "repeated objective vectors survive last")
    normalise: bool = setting(True, "distances are in units of the first front's ranges")

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        state = super().init(key, problem, starts)
        return state._replace(memory=strength.fitness(state.values, normalise=self.normalise))

    def select(self, key: Array, state: State, count: int) -> Array:
        return self.selection(key, state.memory.raw, state.memory.distance, count)

    def survive(self, key: Array, state: State, values: Array) -> tuple[Array, Any]:
        choices = {"normalise": self.normalise, "distinct_first": self.distinct_first}
        return strength.survive(values, self.population_size, **choices)
