"""MOEA/D (Zhang and Li, 2007), with the mating and replacement limits of Li and Zhang (2009)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched import pareto
from jaxsched.algorithms.base import Algorithm, State
from jaxsched.algorithms.searched import evaluations_a_child, local_search_setting, searched
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.device.random import below, chance
from jaxsched.operators.breeding import cross, mutate
from jaxsched.operators.crossover import Crossover
from jaxsched.operators.crossover.chromosome import standard_crossover
from jaxsched.operators.fitness import finite_max
from jaxsched.operators.genes import pick, two_places
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.chromosome import standard_mutation
from jaxsched.operators.selection.directions import neighbourhoods, reference_directions
from jaxsched.operators.selection.survivors import replace_neighbours

# With a weight of zero, a subproblem would not mind being dominated.
_LEAST_WEIGHT = 1e-4


class Subproblems(NamedTuple):
    """One for each row of the population."""

    weights: Array
    """float32 [P, K]."""
    neighbours: Array
    """int32 [P, T]."""


class MOEAD(Algorithm):
    """Decomposition into Tchebycheff subproblems that help their neighbours, for both shops.

    All subproblems breed at once. The state's memory is the `Subproblems`.
    """

    name = "moead"

    neighbours: int = setting(20, "subproblems in a neighbourhood", low=2)
    neighbour_rate: float = setting(
        0.9, "chance to mate and replace in the neighbourhood, not anywhere", low=0, high=1
    )
    replacements: int = setting(2, "most chromosomes that one child replaces", low=1)
    crossover_rate: float = setting(1.0, "chance that a pair is crossed", low=0, high=1)
    mutation_rate: float = setting(0.9, "chance that a child is mutated", low=0, high=1)
    crossover: Crossover = setting(standard_crossover, "makes two children of two parents")
    mutation: Mutation = setting(standard_mutation, "changes a child")
    local_search_steps: int = local_search_setting()

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        weights = reference_directions(self.population_size, len(problem.objectives))
        neighbours = neighbourhoods(weights, min(self.neighbours, self.population_size))
        memory = Subproblems(jnp.asarray(weights.clip(_LEAST_WEIGHT)), jnp.asarray(neighbours))
        return super().init(key, problem, starts)._replace(memory=memory)

    def step(self, key: Array, problem: Problem, state: State) -> State:
        scope_key, breed_key, replace_key = jax.random.split(key, 3)
        scope = self.scope(scope_key, state.memory.neighbours)
        children = self.offspring(breed_key, problem, state.population, scope)
        steps, weights = self.local_search_steps, state.memory.weights
        children = searched(breed_key, problem, state, children, steps, weights)
        values = problem.evaluate(children)
        state = state.record(children, values, children.size * evaluations_a_child(steps))
        return self.survive(replace_key, state, children, values, scope)

    def scope(self, key: Array, neighbours: Array) -> Array:
        """Whom each subproblem deals with, [P, T]: its `neighbours`, or T from anywhere."""
        rate_key, draw_key = jax.random.split(key)
        nearby = chance(rate_key, (len(neighbours), 1), self.neighbour_rate)
        return jnp.where(nearby, neighbours, below(draw_key, neighbours.shape, len(neighbours)))

    def offspring(
        self, key: Array, problem: Problem, population: Population, scope: Array
    ) -> Population:
        """One child for each subproblem, of two parents in its `scope` [P, T]."""
        select_key, cross_key, mutate_key = jax.random.split(key, 3)
        mates = [pick(scope, place) for place in two_places(select_key, *scope.shape)]
        parents = population.take(jnp.concatenate(mates))
        children = cross(cross_key, problem, parents, self.crossover, self.crossover_rate)
        children = children.take(slice(population.size))
        return mutate(mutate_key, problem, children, self.mutation, self.mutation_rate)

    def survive(
        self, key: Array, state: State, children: Population, values: Array, scope: Array
    ) -> State:
        """The next state, after `children` with `values` [P, K] were offered to their `scope`."""
        weights, ideal = state.memory.weights, state.archive.values.min(axis=0)
        span = finite_max(state.values, ideal) - ideal
        weights = weights / jnp.where(span > 0, span, 1)
        offers = pareto.tchebycheff(values[:, None], weights[scope], ideal)
        held = pareto.tchebycheff(state.values, weights, ideal)
        kept = replace_neighbours(key, offers, scope, held, self.replacements)
        pool, values = children.join(state.population), jnp.concatenate([values, state.values])
        return state.advance(pool.take(kept), values[kept])
