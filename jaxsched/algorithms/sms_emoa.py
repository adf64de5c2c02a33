"""SMS-EMOA (Beume, Naujoks and Emmerich, 2007), with a whole generation of children at a time."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxsched import pareto
from jaxsched.algorithms.base import State
from jaxsched.algorithms.generational import Generational
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.operators.selection import Selection
from jaxsched.operators.selection.parents import crowded_tournament
from jaxsched.pareto import contribution


class SMSEMOA(Generational):
    """Non-dominated sorting in which the least contributors of hypervolume go, for both shops.

    The state's memory is the population's rank.
    """

    name = "sms-emoa"

    selection: Selection = setting(crowded_tournament, "chooses parents, by their rank alone")
    distinct_first: bool = setting(True, "repeated objective vectors survive last")
    reference_offset: float = setting(
        10.0, "the reference point beyond a front's worst values, in its ranges", low=0.001
    )

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        state = super().init(key, problem, starts)
        return state._replace(memory=pareto.rank(state.values))

    def select(self, key: Array, state: State, count: int) -> Array:
        return self.selection(key, state.memory, jnp.zeros(len(state.memory), jnp.float32), count)

    def survive(self, key: Array, state: State, values: Array) -> tuple[Array, Any]:
        return contribution.survive(
            values, self.population_size, self.reference_offset, distinct_first=self.distinct_first
        )
