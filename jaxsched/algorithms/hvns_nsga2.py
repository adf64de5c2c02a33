"""NSGA-II with hybrid variable neighbourhood search, from a paper on cell scheduling."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import pareto
from jaxsched.algorithms.base import Algorithm, Budget, State
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.operators.breeding import cross, mutate
from jaxsched.operators.crossover import Crossover
from jaxsched.operators.crossover.chromosome import pox_or_uniform_crossover
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.chromosome import rearrange_on_fastest
from jaxsched.operators.mutation.layers import with_layers
from jaxsched.operators.neighbourhoods.moves import (
    Layout,
    Neighbourhood,
    block_swaps,
    explore,
    idle_moves,
    rearrangements,
)
from jaxsched.operators.selection import NicheSelection
from jaxsched.operators.selection.parents import niche_tournament
from jaxsched.operators.selection.survivors import repeated_chromosomes

_SELECTION, _CROSSOVER, _MUTATION = range(3)
_RANDOM, _BLOCKS, _IDLE = range(3)
# The first and last neighbourhood that is searched after each of the three.
_SEARCHED = ((_BLOCKS, _BLOCKS), (_BLOCKS, _IDLE), (_RANDOM, _IDLE))


class HVNSNSGA2(Algorithm):
    """NSGA-II with niche selection, and neighbourhood search on parents, children and mutants.

    The archive is the paper's elite store. The state's memory is the population's rank.
    """

    name = "hvns-nsga2"
    shops = ("flexible",)
    fixed_operators = (explore,)
    timing = "semi-active"
    revision = 1

    population_size: int = setting(200, "chromosomes in a generation", low=2)
    archive_size: int = setting(200, "room in the elite store, which is the returned front", low=1)
    selection_percent: int = setting(60, "parents, in percent of the population", low=1, high=100)
    tournament_size: int = setting(10, "entrants in a tournament", low=1)
    hamming_radius: float = setting(0.1, "niche radius, as a share of the genes", low=0, high=1)
    euclidean_radius: float = setting(0.1, "niche radius among objective values", low=0, high=1)
    crossover_rate: float = setting(0.8, "chance that a pair is crossed", low=0, high=1)
    mutation_rate: float = setting(0.1, "chance that a parent is mutated", low=0, high=1)
    neighbours: int = setting(10, "neighbours tried in a step of local search", low=1)
    depth: int = setting(2, "steps in each neighbourhood", low=1)
    selection: NicheSelection = setting(niche_tournament, "chooses parents")
    crossover: Crossover = setting(pox_or_uniform_crossover, "makes two children of two parents")
    mutation: Mutation = setting(rearrange_on_fastest, "changes a parent")
    random_neighbourhood: Neighbourhood = setting(rearrangements, "searched first after mutation")
    block_neighbourhood: Neighbourhood = setting(block_swaps, "searched after every operator")
    idle_neighbourhood: Neighbourhood = setting(idle_moves, "searched last, for offspring")

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=40)

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        state = super().init(key, problem, starts)
        return state._replace(memory=pareto.rank(state.values))

    def step(self, key: Array, problem: Problem, state: State) -> State:
        select_key, stage_key = jax.random.split(key)
        count = max(self.population_size * self.selection_percent // 100, 2)
        niches = self.tournament_size, (self.hamming_radius, self.euclidean_radius)
        chosen = self.selection(
            select_key, state.population, state.values, state.memory, count, *niches
        )

        # The stages share one loop body, so that the search is compiled once.
        def stage(
            carry: tuple[State, Population], turn: tuple[Array, Array]
        ) -> tuple[tuple[State, Population], tuple[Population, Array]]:
            (state, parents), (number, key) = carry, turn
            breed_key, search_key = jax.random.split(key)
            operators = (
                lambda: parents,
                lambda: cross(breed_key, problem, parents, self.crossover, self.crossover_rate),
                lambda: mutate(breed_key, problem, parents, self.mutation, self.mutation_rate),
            )
            first, last = jnp.array(_SEARCHED, jnp.int32)[number]
            bred = lax.switch(number, operators)
            state, found, values = self._search(search_key, problem, state, bred, first, last)
            parents = found.where(jnp.full(count, number == _SELECTION), parents)
            # Algorithms 1 and 2 end by keeping half a population.
            kept = _best(found, values, min(self.population_size // 2, count)).indices
            return (state, parents), (found.take(kept), values[kept])

        stages = jnp.array([_SELECTION, _CROSSOVER, _MUTATION]), jax.random.split(stage_key, 3)
        (state, _), found = lax.scan(stage, (state, state.population.take(chosen)), stages)
        return self._survive(state, *jax.tree.map(jnp.concatenate, found))

    def _search(
        self,
        key: Array,
        problem: Problem,
        state: State,
        population: Population,
        first: Array,
        last: Array,
    ) -> tuple[State, Population, Array]:
        """Take `population` through the neighbourhoods numbered `first` to `last`."""
        kinds = self.random_neighbourhood, self.block_neighbourhood, self.idle_neighbourhood

        def visit(
            turn: Array, carry: tuple[State, Population, Array]
        ) -> tuple[State, Population, Array]:
            def neighbourhood(key: Array, problem: Problem, layout: Layout, n: int) -> Population:
                branches = [partial(kind, key, problem, layout, n) for kind in kinds]
                return lax.switch(turn // self.depth, branches)

            state, population, _ = carry
            turn_key = jax.random.fold_in(key, turn)
            seen = explore(
                turn_key, problem, population, with_layers(neighbourhood), self.neighbours
            )
            return state.record(seen.tried, seen.tried_values), seen.population, seen.values

        unknown = jnp.zeros((population.size, state.values.shape[1]), state.values.dtype)
        turns = first * self.depth, (last + 1) * self.depth
        with jax.named_scope("neighbourhoods"):
            return lax.fori_loop(*turns, visit, (state, population, unknown))

    def _survive(self, state: State, offspring: Population, values: Array) -> State:
        """The best of the offspring, the parents and the elite."""
        store = state.archive
        elite = jnp.where(store.valid, jnp.arange(self.archive_size), 0)
        pool = offspring.join(state.population, store.members.take(elite))
        values = jnp.concatenate([values, state.values, store.values[elite]])
        best = _best(pool, values, self.population_size)
        return state.advance(pool.take(best.indices), values[best.indices], best.rank)


def _best(pool: Population, values: Array, count: int) -> pareto.Survivors:
    """By rank and crowding, with repeated chromosomes last."""
    return pareto.survive(jnp.where(repeated_chromosomes(pool)[:, None], jnp.inf, values), count)
