"""The improved genetic algorithm for setups and transport (Zhang, Hu, Sun and Zhang, 2020)."""

from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.algorithms.base import Algorithm, State
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.device.random import chance
from jaxsched.model.errors import InputError
from jaxsched.operators.breeding import cross
from jaxsched.operators.crossover import Children, Crossover
from jaxsched.operators.crossover.assignment import multi_point_machines
from jaxsched.operators.crossover.sequence import complementary_pox
from jaxsched.operators.fitness import adaptive_rates, normalised_sum, rank_fitness
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.assignment import roulette_machines
from jaxsched.operators.mutation.layers import with_layers
from jaxsched.operators.neighbourhoods.permuting import permutation_search
from jaxsched.operators.neighbourhoods.repair import greedy_repair
from jaxsched.operators.selection.parents import roulette_pairs, tournament
from jaxsched.operators.starts.dispatching import (
    balance_machines,
    least_progress_first,
    most_work_first,
)


class IGA(Algorithm):
    """A genetic algorithm on the normalised sum, with two local searches and an archive."""

    name = "iga"
    shops = ("flexible",)
    fixed_operators = (most_work_first, balance_machines, greedy_repair)
    revision = 1

    most_work_share: float = setting(
        0.3, "share of the first population ordered by the work left", low=0, high=1
    )
    balanced_share: float = setting(
        0.3, "share of the first population with balanced machines", low=0, high=1
    )
    balance_greed: float = setting(
        0.8, "chance that balancing takes the least loaded machine", low=0, high=1
    )
    tournament_size: int = setting(2, "entrants in a tournament", low=1)
    pairing_size: int = setting(4, "chromosomes from which a pair is drawn", low=2)
    crossover_rate: float = setting(0.8, "chance that a pair is crossed", low=0, high=1)
    min_mutation_rate: float = setting(0.2, "chance of mutation at worst fitness", low=0, high=1)
    max_mutation_rate: float = setting(0.8, "chance of mutation from mean fitness", low=0, high=1)
    levels: int = setting(5, "fitness levels, and most genes that are permuted", low=1, high=7)
    destroyed_genes: int = setting(4, "genes that greedy repair rebuilds; 0 for none", low=0)
    sequence_crossover: Crossover = setting(complementary_pox, "crosses the sequences")
    machine_crossover: Crossover = setting(multi_point_machines, "crosses the assignments")
    machine_mutation: Mutation = setting(roulette_machines, "changes a child's assignment")

    def fitted(self, problem: Problem) -> Self:
        shares = self.most_work_share + self.balanced_share
        if isinstance(shares, float) and round(shares, 9) > 1:
            cause = f"most_work_share and balanced_share add up to {shares:g}, which is above 1"
            raise InputError(cause, self.name)
        return super().fitted(problem)

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        sample_key, work_key, balance_key, progress_key, start_key = jax.random.split(key, 5)
        drawn = problem.sample(sample_key, self.population_size)
        by_work = most_work_first(work_key, problem, drawn)
        balanced = balance_machines(balance_key, problem, drawn, self.balance_greed)
        balanced = least_progress_first(progress_key, problem, balanced)
        # The random ones come last, where a warm start replaces them.
        quantile = (jnp.arange(drawn.size) + 0.5) / drawn.size
        population = balanced.where(quantile < self.most_work_share + self.balanced_share, drawn)
        population = by_work.where(quantile < self.most_work_share, population)
        return self.first_state(start_key, problem, population, starts)

    def step(self, key: Array, problem: Problem, state: State) -> State:
        keys, size = iter(jax.random.split(key, 7)), self.population_size
        cost = normalised_sum(state.values)
        fitness = rank_fitness(cost(state.values))
        rates = adaptive_rates(fitness, self.min_mutation_rate, self.max_mutation_rate)

        pool = tournament(next(keys), -fitness, size, self.tournament_size)
        chosen = pool[roulette_pairs(next(keys), fitness[pool], size, self.pairing_size)]
        parents = state.population.take(chosen)
        children = cross(next(keys), problem, parents, self.crossover, self.crossover_rate)

        # A child mutates by the fitness of the parent whose place it takes.
        mutates = chance(next(keys), (size,), rates[chosen])
        mutants = with_layers(self.machine_mutation)(next(keys), problem, children)
        children = mutants.where(mutates, children)
        children, values, count = permutation_search(
            next(keys), problem, children, fitness[chosen], mutates, cost, self.levels
        )
        if not self.destroyed_genes:
            return state.record(children, values, count).advance(children, values)

        repaired, repaired_values, repairs = greedy_repair(
            next(keys), problem, children, values, cost, self.destroyed_genes
        )
        found = children.join(repaired), jnp.concatenate([values, repaired_values])
        return state.record(*found, count + repairs).advance(repaired, repaired_values)

    def crossover(
        self, key: Array, problem: Problem, first: Population, second: Population
    ) -> Children:
        """Cross both parts of the chromosomes."""
        order_key, machine_key = jax.random.split(key)
        children = self.sequence_crossover(order_key, problem, first, second)
        return self.machine_crossover(machine_key, problem, *children)
