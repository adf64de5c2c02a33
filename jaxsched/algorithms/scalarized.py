"""The scalarising genetic and memetic algorithms of Deliktaş, Özcan, Üstün and Torkul.

A run minimises one scalarisation of the objectives, and a front is the union of the best
chromosomes of many runs. All R runs advance together as one population of P * R rows, in which
member m of run r is row m * R + r.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched import pareto
from jaxsched.algorithms.base import Algorithm, Budget, State
from jaxsched.algorithms.settings import Points, points_setting, setting
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.model.errors import InputError
from jaxsched.operators.breeding import cross, mutate
from jaxsched.operators.crossover import Crossover
from jaxsched.operators.crossover.chromosome import oux, pox_with_machines
from jaxsched.operators.fitness import Cost, finite_max
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.chromosome import swap_or_reassign
from jaxsched.operators.mutation.layers import with_layers
from jaxsched.operators.neighbourhoods.climbing import Climb, inverting_climb, reassigning_climb
from jaxsched.operators.selection.parents import tournament
from jaxsched.operators.selection.survivors import keep_best_half, keep_elite, replace_worst

SCALARISATIONS = ("weighted_sum", "conic", "tchebycheff")
REPLACEMENTS = ("r1", "r2")

_PAPER_RUNS = 1000
_EVALUATIONS_PER_MEMBER = 500
# The default number of runs keeps within these. The paper's largest instance just does.
_MOST_CHROMOSOMES = 150_000
_MOST_GENES = 40_000_000
# Under a time limit, the genes that are taken to be bred and evaluated in a second. A chromosome
# costs as much as some more genes. No clock is read, so the same limit gives the same runs.
_CPU_GENES_A_SECOND, _ACCELERATOR_GENES_A_SECOND, _GENES_OF_OVERHEAD = 40e6, 800e6, 30

_CROSSOVER_HELP = "pox_with_machines, oux, oox or another crossover"
_CLIMB_HELP = "reassigning_climb (HC1), inverting_climb (HC2) or another climb"
_SCALARISATION_HELP = "what a run minimises"


class Scalarisations(NamedTuple):
    """What each run minimises."""

    weights: Array
    """[R, K], each row adding up to 1."""
    position: Array
    """[R, K] in [0, 1): where the run's reference point lies in each objective's interval."""


class _Scalarized(Algorithm):
    """Algorithm 1, but for its replacement. The state's memory is the runs' `Scalarisations`."""

    shops = ("flexible",)
    timing = "semi-active"
    sized_by_budget = ("runs",)

    population_size: int | None = setting(  # type: ignore[assignment]
        None, "chromosomes in each run: half the operations", low=2
    )
    runs: int | None = setting(None, "weighted runs: 1000, or as many as the limits allow", low=1)
    scalarisation: float | str = setting("tchebycheff", _SCALARISATION_HELP, choices=SCALARISATIONS)
    weights: Points | None = points_setting("each run's weights, taken in turn; else random")
    reference_points: Points | None = points_setting(
        "each run's reference point in the objectives' units, taken in turn; else from the search"
    )
    conic_margin: float = setting(0.01, "conic: alpha is the least weight less this", low=0)
    rho: float = setting(0.01, "tchebycheff: weight of the plain sum", low=0)
    crossover_rate: float = setting(1.0, "chance that a pair is crossed", low=0, high=1)
    mutation_rate: float = setting(1.0, "chance that a child goes to mutation", low=0, high=1)
    selection: Callable[[Array, Array, int], Array] = setting(tournament, "chooses parents by cost")
    crossover: Crossover = setting(pox_with_machines, _CROSSOVER_HELP)
    mutation: Mutation = setting(swap_or_reassign, "changes a child")

    def sizes(self, problem: Problem) -> tuple[int, int]:
        """The members of a run, and the runs."""
        members = self.population_size or max(problem.length // 2, 2)
        room = min(_MOST_CHROMOSOMES, _MOST_GENES // problem.length) // members
        usual = len(self.weights) if self.weights else min(max(room, 1), _PAPER_RUNS)
        return members, self.runs or max(usual, len(self.reference_points or ()))

    @property
    def chromosome_count(self) -> int:
        return (self.population_size or 1) * (self.runs or 1)

    def for_budget(self, problem: Problem, budget: Budget) -> Self:
        """Only so many runs that each gets the paper's evaluations."""
        evaluations: float | None = budget.evaluations
        if budget.seconds and not budget.is_counted:
            pace = _CPU_GENES_A_SECOND if on_cpu() else _ACCELERATOR_GENES_A_SECOND
            evaluations = budget.seconds * pace / (problem.length + _GENES_OF_OVERHEAD)
        if evaluations is None or self.runs or self.weights:
            return self
        members, usual = self.sizes(problem)
        afforded = int(min(evaluations / (_EVALUATIONS_PER_MEMBER * members), usual))
        return self.replace(runs=max(afforded, len(self.reference_points or ()), 1))

    def fitted(self, problem: Problem) -> Self:
        (members, runs), count = self.sizes(problem), len(problem.objectives)
        for name in ("weights", "reference_points"):
            points, place = getattr(self, name), f"{self.name}, {name}"
            if points and len(points[0]) != count:
                cause = f"has {len(points[0])} numbers for the objectives"
                raise InputError(f"{cause} {', '.join(problem.objectives)}", place)
            if points and len(points) > runs:
                raise InputError(f"has {len(points)} rows, and there are {runs} runs", place)
        if any(min(row) < 0 or not any(row) for row in self.weights or ()):
            raise InputError("must be 0 or more, and not all 0", f"{self.name}, weights")
        return super().fitted(problem).replace(population_size=members, runs=runs)

    def budget(self, problem: Problem) -> Budget:
        members, runs = self.sizes(problem)
        return Budget(evaluations=_EVALUATIONS_PER_MEMBER * members * runs)

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        sample_key, start_key, weight_key = jax.random.split(key, 3)
        members, runs = self.sizes(problem)
        draws = jax.random.uniform(weight_key, (2, runs, len(problem.objectives)), jnp.float32)
        # Normalised exponentials are uniform over all weights that add up to 1.
        spacings = -jnp.log(draws[0].clip(1e-7))
        if self.weights:
            spacings = jnp.asarray(_in_turn(self.weights, runs), jnp.float32)
        scalarisations = Scalarisations(spacings / spacings.sum(axis=1, keepdims=True), draws[1])
        population = problem.sample(sample_key, members * runs)
        return self.first_state(start_key, problem, population, starts)._replace(
            memory=scalarisations
        )

    def step(self, key: Array, problem: Problem, state: State) -> State:
        cost = self.cost(state)
        population, values, children = self.evolve(key, problem, state, cost)
        best = _best_rows(cost(values), len(state.memory.weights))
        # Children that lose never reach the archive, so their faults are noted here.
        state, spent = state.noting_nan(children), children.size * self.evaluations_per_child
        return state.record(population.take(best), values[best], spent).advance(population, values)

    def cost(self, state: State) -> Cost:
        """Eqs. 12 to 14: values [Q * R, K] to each row's fitness [Q * R] in its own run."""
        weights, reference = state.memory.weights, reference_points(state)
        if self.reference_points:
            reference = jnp.asarray(_in_turn(self.reference_points, len(weights)), reference.dtype)
        alpha = (weights.min(axis=1) - self.conic_margin).clip(0)

        def fitness(values: Array) -> Array:
            by_run = values.reshape(-1, *weights.shape)
            scores = (
                pareto.weighted_sum(by_run, weights),
                pareto.conic(by_run, weights, reference, alpha),
                pareto.tchebycheff(by_run, weights, reference, self.rho),
            )
            score = lax.select_n(jnp.asarray(self.scalarisation, jnp.int32), *scores).ravel()
            return jnp.where(jnp.isnan(score), jnp.inf, score)

        return fitness

    def offspring(
        self,
        key: Array,
        problem: Problem,
        parents: Population,
        costs: Array,
        cost: Cost,
        count: int,
    ) -> tuple[Population, Array]:
        """Lines 5 to 13: `count` children in each run, and their values. `costs` is [P, R]."""
        select_key, cross_key, mutate_key, climb_key = jax.random.split(key, 4)
        runs = costs.shape[1]
        # With an even number of mates in each run, `cross` pairs rows of the same run.
        chosen = jax.vmap(
            lambda key, column: self.selection(key, column, count + count % 2), (0, 1), 1
        )(jax.random.split(select_key, runs), costs)
        mates = parents.take(_rows(chosen))
        children = cross(cross_key, problem, mates, self.crossover, self.crossover_rate)
        children = children.take(slice(count * runs))
        children = mutate(
            mutate_key, problem, children, with_layers(self.mutation), self.mutation_rate
        )
        return self.improved(climb_key, problem, children, cost)

    def improved(
        self, key: Array, problem: Problem, children: Population, cost: Cost
    ) -> tuple[Population, Array]:
        """The children as they enter replacement, and their values."""
        return children, problem.evaluate(children)

    @property
    def evaluations_per_child(self) -> int:
        return 1

    def evolve(
        self, key: Array, problem: Problem, state: State, cost: Cost
    ) -> tuple[Population, Array, Array]:
        """Every run's next population, its values, and each child's largest value [children]."""
        raise NotImplementedError


def _in_turn(points: Points, runs: int) -> np.ndarray:
    return np.array(points)[np.arange(runs) % len(points)]


def _rows(members: Array) -> Array:
    """The rows [Q * R] of `members` [Q, R], which are numbered within their runs."""
    runs = members.shape[1]
    return (members * runs + jnp.arange(runs, dtype=jnp.int32)).ravel()


def _best_rows(costs: Array, runs: int) -> Array:
    """The row [R] with the least of `costs` [P * R] in each run."""
    return _rows(lax.argmin(costs.reshape(-1, runs), 0, jnp.int32)[None])


def reference_points(state: State) -> Array:
    """Each run's reference point [R, K], from what the search has found so far.

    An objective's interval reaches from its least value up to its largest among the runs' best
    members by weighted sum.
    """
    weights, position = state.memory
    sums = pareto.weighted_sum(state.values.reshape(-1, *weights.shape), weights)
    low = state.archive.values.min(axis=0)
    high = finite_max(state.values[_best_rows(sums, len(weights))], low)
    return low + position * (high - low)


class _Transgenerational(_Scalarized):
    replacement: float | str = setting(
        "r1", "the offspring and the best parent, or the better half of all", choices=REPLACEMENTS
    )

    def evolve(
        self, key: Array, problem: Problem, state: State, cost: Cost
    ) -> tuple[Population, Array, Array]:
        shape = self.sizes(problem)
        costs = cost(state.values).reshape(shape)
        children, values = self.offspring(key, problem, state.population, costs, cost, shape[0])
        rule = jnp.asarray(self.replacement, jnp.int32)
        kept = lax.switch(rule, (keep_elite, keep_best_half), cost(values).reshape(shape), costs)
        pool, pooled = children.join(state.population), jnp.concatenate([values, state.values])
        return pool.take(_rows(kept)), pooled[_rows(kept)], values.max(axis=1)


class _SteadyState(_Scalarized):
    def evolve(
        self, key: Array, problem: Problem, state: State, cost: Cost
    ) -> tuple[Population, Array, Array]:
        members, runs = self.sizes(problem)

        def mate(now: tuple[Population, Array, Array], key: Array) -> tuple[tuple, Array]:
            costs = now[2].reshape(members, runs)
            children, values = self.offspring(key, problem, now[0], costs, cost, 2)
            new = children, values, cost(values)
            rows = _rows(replace_worst(new[2].reshape(2, runs), costs))
            now = jax.tree.map(lambda old, new: old.at[rows].set(new, mode="drop"), now, new)
            return now, values.max(axis=1)

        # A generation is as many matings as it takes to make a population's worth of children.
        keys = jax.random.split(key, -(-members // 2))
        first = state.population, state.values, cost(state.values)
        (population, values, _), children = lax.scan(mate, first, keys)
        return population, values, children.ravel()


class _Memetic(_Scalarized):
    hill_climbing: Climb = setting(reassigning_climb, _CLIMB_HELP)
    depth: int = setting(4, "steps of hill climbing for each child", low=1)

    def improved(
        self, key: Array, problem: Problem, children: Population, cost: Cost
    ) -> tuple[Population, Array]:
        return self.hill_climbing(key, problem, children, cost, self.depth)

    @property
    def evaluations_per_child(self) -> int:
        return 1 + self.depth


class TGA(_Transgenerational):
    """Transgenerational genetic algorithm: many weighted runs in one batch."""

    name = "tga"

    crossover: Crossover = setting(oux, _CROSSOVER_HELP)


class TMA(_Memetic, _Transgenerational):
    """Transgenerational memetic algorithm: many weighted runs, with hill climbing."""

    name = "tma"

    scalarisation: float | str = setting(
        "weighted_sum", _SCALARISATION_HELP, choices=SCALARISATIONS
    )


class SSGA(_SteadyState):
    """Steady-state genetic algorithm: many weighted runs in one batch."""

    name = "ssga"


class SSMA(_Memetic, _SteadyState):
    """Steady-state memetic algorithm: many weighted runs, with hill climbing."""

    name = "ssma"

    hill_climbing: Climb = setting(inverting_climb, _CLIMB_HELP)
