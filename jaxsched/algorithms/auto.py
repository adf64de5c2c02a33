"""`auto`, the default solver."""

from typing import Self

from jax import Array

from jaxsched.algorithms.base import Algorithm, Budget, State
from jaxsched.algorithms.iterated_greedy import IteratedGreedy
from jaxsched.algorithms.memetic import Memetic
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem

_GRADIENT_STARTS = 64
_BY_ASSIGNMENT = {"total_workload", "max_workload", "total_transport", "energy", "cost"}


def _gains_by_gradient(problem: Problem) -> bool:
    """Whether a large shop trades off objectives that a wide choice of machines decides."""
    if problem.shop == "flow" or len(problem.goals) < 2 or problem.length < 100:
        return False
    has_wide_choice = problem.flexible.machine.shape[1] > 5
    names = set(problem.objectives)
    return "travel_distance" in names or (has_wide_choice and bool(_BY_ASSIGNMENT & names))


class Auto(Algorithm):
    """Tabu search and annealing on a flexible shop, iterated greedy on a flow shop.

    Many walkers, each with its own aim, feed one archive. Settings left at None are sized to
    the instance and the device by `fitted`.
    """

    name = "auto"
    # Every schedule that the walkers can reach has a chromosome under this timing.
    timing = "semi-active"
    host_paced = True

    population_size: int = setting(None, "walkers", low=2)
    moves: int = setting(None, "a walker's moves in a generation", low=1)
    gradient_starts: int = setting(None, "first chromosomes made by gradient descent", low=0)

    def _engine(self, problem: Problem) -> IteratedGreedy | Memetic:
        """The fitted algorithm for this kind of shop."""
        kind = IteratedGreedy if problem.shop == "flow" else Memetic
        settings = self.settings
        if self.gradient_starts is None:
            settings["gradient_starts"] = _GRADIENT_STARTS if _gains_by_gradient(problem) else 0
        engine = kind(**settings)
        return engine if self.population_size and self.moves else engine.fitted(problem)

    def fitted(self, problem: Problem) -> Self:
        super().fitted(problem)
        engine = self._engine(problem)
        return self.replace(**{name: getattr(engine, name) for name in self.settings})

    def budget(self, problem: Problem) -> Budget:
        return Budget(seconds=55, stagnation=min(max(problem.length, 30), 150))

    def warm_up(self, problem: Problem) -> None:
        self._engine(problem).warm_up(problem)

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        return self._engine(problem).init(key, problem, starts)

    def step(self, key: Array, problem: Problem, state: State) -> State:
        return self._engine(problem).step(key, problem, state)
