"""A memetic search by many walkers: what `auto` runs on a flexible shop."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.algorithms.base import Algorithm, State
from jaxsched.algorithms.episodes import Episodes, Team, come_back, first_episodes, set_out
from jaxsched.algorithms.nsga2 import NSGA2
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.device.spread import core_count, over_cores, over_devices, part_size
from jaxsched.operators.walks.aims import Aim
from jaxsched.operators.walks.annealing import annealing_walks
from jaxsched.operators.walks.graph import build
from jaxsched.operators.walks.tabu import tabu_walks
from jaxsched.operators.walks.walking import Walked, Walkers

_LEGS = 8
"""Schedules that a walker offers to the archive in a generation."""
_CPU_WORK = 8_000_000
"""Moves times operations in a generation: about 0.15 s on two cores."""
_CPU_WALKERS = (30, 64), (64, 32), (600, 16), (1500, 8), (math.inf, 4)
"""By operations: a small shop needs many aims, and a large one long walks."""
_ACCELERATOR_WALKERS, _ACCELERATOR_MOVES = 1024, 32


class _Memory(NamedTuple):
    episodes: Episodes
    ranks: Any
    """NSGA-II's memory, where a population is bred beside the walkers."""


class Memetic(Algorithm):
    """Each generation, walkers set out, search, and offer their best schedules to the archive.

    The population is those finds. Where the walkers cannot see the objectives as the problem
    does, it is instead a population of NSGA-II that takes in the finds.
    """

    name = "memetic"
    shops = ("flexible",)
    host_paced = True

    population_size: int = setting(None, "walkers", low=2)
    moves: int = setting(None, "a walker's moves in a generation", low=1)

    def fitted(self, problem: Problem) -> Self:
        walkers, moves = _ACCELERATOR_WALKERS, _ACCELERATOR_MOVES
        if on_cpu():
            usual = next(count for length, count in _CPU_WALKERS if problem.length <= length)
            walkers = max(usual, 2 * core_count())
            moves = max(_CPU_WORK // (usual * (problem.length + 60)), _LEGS)
        return self.replace(
            population_size=self.population_size or walkers, moves=self.moves or moves
        )

    def _searches(self, problem: Problem) -> list[Callable[[Problem, Walkers], Walked]]:
        # Walkers that see no objective only stir the population that is bred.
        is_blind = not any(isinstance(goal, str) for goal in problem.goals)
        steps = 1 if is_blind else -(-self.moves // _LEGS)
        # Annealing takes about half as long over a move.
        return [
            partial(_walk, search=tabu_walks, steps=steps),
            partial(_walk, search=annealing_walks, steps=2 * steps),
        ]

    def warm_up(self, problem: Problem) -> None:
        if not on_cpu():
            return
        team, columns = Team.of(problem, self.population_size), len(problem.goals)
        one: Any = jax.ShapeDtypeStruct((1, problem.length), np.int32)
        zeros = np.zeros((1, columns), np.float32)
        walker = Walkers(
            jax.eval_shape(build, problem.flexible, Population(one, one)),
            Aim(zeros.astype(problem.prices.release.dtype), zeros, zeros),  # type: ignore[arg-type]
            np.zeros(1, np.uint32),  # type: ignore[arg-type]
            np.zeros((1, 2), np.float32),  # type: ignore[arg-type]
            np.zeros(1, np.float32),  # type: ignore[arg-type]
        )
        for search, count in zip(
            self._searches(problem), (team.tabu, team.size - team.tabu), strict=True
        ):
            if count:
                rows = part_size(count, 1)
                like = jax.tree.map(lambda a: np.zeros((rows, *a.shape[1:]), a.dtype), walker)  # noqa: B023
                _walk.lower(problem, like, **search.keywords).compile()  # type: ignore[attr-defined]

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        # As many as a generation has finds, so that the evaluator and the archive compile once.
        population = _quick_starts(key, problem, self.population_size * _LEGS)
        state = self.first_state(key, problem, population, starts)
        team = Team.of(problem, self.population_size)
        episodes = first_episodes(problem, state.population, state.values, team)
        equal = np.zeros(population.size, np.int32), np.zeros(population.size, np.float32)
        return state._replace(memory=_Memory(episodes, equal if _breeds(problem) else ()))

    def step(self, key: Array, problem: Problem, state: State) -> State:
        team, (episodes, ranks) = Team.of(problem, self.population_size), state.memory
        episodes, groups = set_out(key, problem, state.archive, episodes, state.generation, team)
        searches = zip(self._searches(problem), groups, strict=True)
        at, finds, count = _gather(
            [over_cores(s, problem, w, 1) for s, w in searches if len(w.seed)]
        )
        values = problem.evaluate(finds)
        episodes = come_back(problem, episodes, at, finds, values, team)
        state = state.record(finds, values, count)
        if _breeds(problem):
            generations = max(self.moves // (2 * _LEGS), 2)
            bred = _breed(key, problem, state._replace(memory=ranks), finds, values, generations)
            return bred._replace(
                generation=state.generation + 1, memory=_Memory(episodes, bred.memory)
            )
        return state.advance(finds, values, _Memory(episodes, ranks))


def _breeds(problem: Problem) -> bool:
    """Whether an objective is a user's own, or one that filling a gap can make worse."""
    if not all(isinstance(goal, str) for goal in problem.goals):
        return True
    return problem.timing == "gap" and bool(
        {"total_earliness", "idle_time"} & {*problem.objectives}
    )


@partial(jax.jit, static_argnames="generations")
def _breed(
    key: Array, problem: Problem, state: State, finds: Population, values: Array, generations: int
) -> State:
    """NSGA-II for about as long as the walkers took, with their finds let in first."""
    breeder = NSGA2(population_size=finds.size)
    keys = jax.random.split(jax.random.fold_in(key, 1), generations)
    state = breeder.compete(key, state, [finds], values)
    return lax.scan(lambda state, key: (breeder.step(key, problem, state), None), state, keys)[0]


@partial(jax.jit, static_argnames="size")
def _quick_starts(key: Array, problem: Problem, size: int) -> Population:
    """Random orders, on machines that lean towards the quick ones."""
    order_key, machine_key = jax.random.split(jax.random.fold_in(key, 1))
    tables = problem.flexible
    noise = jax.random.uniform(machine_key, (size, *tables.duration.shape), jnp.float32, 1, 2)
    is_real = jnp.arange(tables.duration.shape[1]) < tables.option_count[:, None]
    times = jnp.where(is_real, (tables.duration + 1).astype(jnp.float32) * noise, jnp.inf)
    return problem.sample(order_key, size)._replace(assignment=lax.argmin(times, 2, jnp.int32))


@partial(jax.jit, static_argnames=("search", "steps"))
def _walk(problem: Problem, walkers: Walkers, search: Any, steps: int) -> Walked:
    return over_devices(partial(search, legs=_LEGS, steps=steps), problem, walkers)


@jax.jit
def _gather(groups: list[Walked]) -> tuple[Population, Population, Array]:
    """Where the walkers are, their finds [W * legs, N], and the evaluations behind these."""
    last, best, moves = jax.tree.map(lambda *parts: jnp.concatenate(parts), *groups)
    finds = jax.tree.map(lambda genes: genes.reshape(-1, genes.shape[-1]), best)
    return last, finds, moves.sum(dtype=jnp.int32) + finds.size
