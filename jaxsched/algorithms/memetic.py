"""`memetic`: local searches whose neighbours are evaluated as one batch."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.algorithms.base import Algorithm, Budget, State
from jaxsched.algorithms.meeting import MEETING, first_walks, met
from jaxsched.algorithms.settings import setting
from jaxsched.cores import core_count
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.device.mesh import over_devices
from jaxsched.device.rows import take_joined
from jaxsched.operators.walks import walking
from jaxsched.operators.walks.neighbourhood import is_blind
from jaxsched.operators.walks.restarts import dispatching_starts
from jaxsched.operators.walks.searching import NEIGHBOURS
from jaxsched.operators.walks.walking import Walkers

_TEAM_WORK, _LARGEST_TEAM = 2**15, 16
"""A team's neighbours stay in a CPU's cache, and repay the fixed cost of a step."""
_WIDEST, _MOST_GENES = 2**15, 2**23
_SECONDS_A_TEAM = 30
"""A core takes a further team for each so many seconds of a time limit."""
_STEPS_A_GENE = 20
"""Under a limit on evaluations, there are to be so many generations for each gene."""


class Finds(NamedTuple):
    """Each walker's cheapest neighbour in a generation."""

    population: Population
    values: Array


class Memetic(Algorithm):
    """Tabu search and annealing in batches, with recombination and the archive between walks.

    It takes any shop, objective and variant. The state's population holds each walker's elite
    chromosome, and its memory the walks under way.

    Walkers step in teams that depend on nothing but the settings and the shop, and meet only every
    16 generations. So any number of cores or devices can share them and give the same front.
    """

    name = "memetic"
    timing = "semi-active"
    stops_at_bound = resumes_from_front = True
    sized_by_budget = ("population_size", "neighbours")

    population_size: int = setting(None, "chromosomes evaluated in a generation", low=2)
    neighbours: int = setting(None, "those of them that are one walker's", low=1)

    @property
    def open_settings(self) -> tuple[str, ...]:
        return ("population_size",) * (self.population_size is None) + ("neighbours",) * (
            self.population_size is None and self.neighbours is None
        )

    @property
    def walker_count(self) -> int:
        """Once the algorithm is fitted."""
        return self.population_size // self.neighbours

    def for_budget(self, problem: Problem, budget: Budget) -> Self:
        if self.population_size is not None:
            return self
        width = self._usual_width(problem)
        if budget.evaluations:
            deep_enough = budget.evaluations // (_STEPS_A_GENE * problem.length)
            width = min(width, _power_of_two(max(deep_enough, 2 * NEIGHBOURS)))
        elif budget.seconds and not budget.is_counted and on_cpu():
            teams = core_count() * max(budget.seconds / _SECONDS_A_TEAM, 1)
            width = min(width // 2 * _power_of_two(teams), _WIDEST)
        return self.replace(population_size=width)

    def fitted(self, problem: Problem) -> Self:
        super().fitted(problem)
        width = self.population_size or self._usual_width(problem)
        usual = _usual_neighbours(problem)
        # The most that divides the width, unless that is far fewer.
        even = [count for count in range(usual, usual // 2 - 1, -1) if width % count == 0]
        neighbours = self.neighbours or min(width, even[0] if even else usual)
        width = -(-width // neighbours) * neighbours
        return self.replace(population_size=width, neighbours=neighbours)

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=5000)

    def _usual_width(self, problem: Problem) -> int:
        """Two teams on a CPU, and on an accelerator all that it can use."""
        neighbours = self.neighbours or _usual_neighbours(problem)
        on_two_cores = 2 * neighbours * _team_size(problem, neighbours)
        wide = min(_WIDEST, _power_of_two(_MOST_GENES / _work(problem)))
        return on_two_cores if on_cpu() else max(wide, on_two_cores)

    def team_count(self, problem: Problem) -> int:
        """A power of two."""
        wanted = self.walker_count / _team_size(problem, self.neighbours)
        return math.gcd(self.walker_count, _power_of_two(wanted))

    def part_count(self, problem: Problem, cores: int) -> int:
        """How many of so many `cores` can have equal parts of the teams."""
        return min(self.team_count(problem), _power_of_two(cores))

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        rule_key, start_key, walk_key = jax.random.split(key, 3)
        first = dispatching_starts(rule_key, problem, self._sized(problem).walker_count)
        state = self.first_state(start_key, problem, first, starts)
        return state._replace(memory=first_walks(walk_key, problem, state))

    def step(self, key: Array, problem: Problem, state: State) -> State:
        sized = self._sized(problem)
        walkers, finds = sized._stepped(key, problem, state.memory, 0, 1)
        state = state.record(*finds, count=sized.population_size)
        return met(key, problem, state.advance(state.population, state.values, walkers))

    def walked(
        self, keys: Array, problem: Problem, walkers: Walkers, count: Array, part: Array, parts: int
    ) -> tuple[Walkers, Finds]:
        """One of so many `parts` of the walkers after `count` generations, with no meeting between.

        `keys` [16] are the generations', and the finds [16, ...] go by generation.
        """
        size = self.walker_count // parts
        walkers = jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, part * size, size), walkers)

        def generation(number: Array, carry: tuple[Walkers, Finds]) -> tuple[Walkers, Finds]:
            walkers, finds = self._stepped(keys[number], problem, carry[0], part, parts)
            return walkers, jax.tree.map(lambda log, a: log.at[number].set(a), carry[1], finds)

        like = Finds(walkers.best, walkers.best_values)
        log = jax.tree.map(lambda a: jnp.zeros((MEETING, *a.shape), a.dtype), like)
        return lax.fori_loop(jnp.int32(0), count, generation, (walkers, log))

    def gathered(
        self,
        keys: Array,
        problem: Problem,
        state: State,
        count: Array,
        parts: Sequence[tuple[Walkers, Finds]],
    ) -> tuple[State, Array]:
        """The state that `count` steps would give, from all `parts` that `walked` gave.

        With it comes how many of those generations had passed when the front last changed.
        """
        walkers = jax.tree.map(lambda *a: jnp.concatenate(a), *(part[0] for part in parts))
        log = jax.tree.map(lambda *a: jnp.concatenate(a, axis=1), *(part[1] for part in parts))
        # Chromosomes go by their numbers until it is known which are kept.
        held, size = state.archive.members, self.walker_count
        numbered = state.archive._replace(members=jnp.arange(held.size, dtype=jnp.int32))

        def record(number: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
            numbers: Any = held.size + number * size + jnp.arange(size, dtype=jnp.int32)
            now = carry[0].record(numbers, log.values[number], self.population_size)
            has_changed = now.archive.changes != carry[0].archive.changes
            return now, jnp.where(has_changed, number + 1, carry[1])

        first = state._replace(archive=numbered, generation=state.generation + count), jnp.int32(0)
        state, changed = lax.fori_loop(jnp.int32(0), count, record, first)
        found = jax.tree.map(lambda a: a.reshape(MEETING * size, a.shape[2]), log.population)
        members = take_joined([held, found], state.archive.members)
        state = state._replace(archive=state.archive._replace(members=members), memory=walkers)
        return met(keys[count - 1], problem, state), changed

    def _sized(self, problem: Problem) -> Self:
        is_sized = self.population_size and self.neighbours
        return (
            self
            if is_sized and not self.population_size % self.neighbours
            else self.fitted(problem)
        )

    def _stepped(
        self, key: Array, problem: Problem, walkers: Walkers, part: Any, parts: int
    ) -> tuple[Walkers, Finds]:
        """A generation of the `walkers` that are one of so many `parts`."""
        teams = self.team_count(problem) // parts
        keys = lax.dynamic_slice_in_dim(jax.random.split(key, teams * parts), part * teams, teams)

        def each_team(problem: Problem, rows: tuple[Array, Walkers]) -> tuple[Walkers, Finds]:
            def step(team: tuple[Array, Walkers]) -> tuple[Walkers, Finds]:
                moved, find, values = walking.step(team[0], problem, team[1], self.neighbours)
                return moved, Finds(find, values)

            return lax.map(step, rows) if on_cpu() else jax.vmap(step)(rows)

        by_team = jax.tree.map(lambda a: a.reshape(teams, len(a) // teams, *a.shape[1:]), walkers)
        moved = over_devices(each_team, problem, (keys, by_team))
        return jax.tree.map(lambda a: a.reshape(a.shape[0] * a.shape[1], *a.shape[2:]), moved)


def _usual_neighbours(problem: Problem) -> int:
    """Neighbours that no estimate has picked must be more."""
    return NEIGHBOURS * (1 + is_blind(problem))


def _work(problem: Problem) -> int:
    """The time of an evaluation, in operations of a flexible shop."""
    return problem.length * (-(-problem.flow.machine_count // 4) if problem.shop == "flow" else 1)


def _team_size(problem: Problem, neighbours: int) -> int:
    return min(_power_of_two(_TEAM_WORK / (neighbours * _work(problem))), _LARGEST_TEAM)


def _power_of_two(most: float) -> int:
    return 1 << (max(int(most), 1).bit_length() - 1)
