"""The improved NSGA-II for lot-streaming flow shops (Han, Gong, Sun and Pan)."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import pareto
from jaxsched.algorithms.base import Algorithm, Budget, State
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.device.random import chance
from jaxsched.operators.crossover.order_model import Sampling, order_diversity, sample_orders
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.layers import with_layers
from jaxsched.operators.mutation.sequence import insert_or_swap
from jaxsched.operators.selection import Selection
from jaxsched.operators.selection.parents import crowded_tournament
from jaxsched.operators.starts.insertion import longest_alone_first, neh, neh_evaluations


class Memory(NamedTuple):
    """The population's rank [P] and crowding [P], and the generations since it was drawn."""

    rank: Array
    crowding: Array
    age: Array


class INSGA2(Algorithm):
    """NEH seeds, offspring from a model of the best job orders, and restarts."""

    name = "insga2"
    shops = ("flow",)
    revision = 1

    population_size: int = setting(20, "chromosomes in a generation", low=2)
    archive_size: int = setting(100, "most points in the returned front", low=1)
    neh_seeds: bool = setting(True, "begin with one NEH order for each objective")
    crossover_rate: float = setting(
        0.6, "chance that a child is sampled from the model, not mutated", low=0, high=1
    )
    diversity_threshold: float = setting(0.2, "restart below this diversity", low=0, high=1)
    restart_after: int = setting(100, "least generations between restarts", low=1, high=2**30)
    restart_share: float = setting(
        0.4, "share of a restarted population that comes from the archive", low=0, high=1
    )
    selection: Selection = setting(crowded_tournament, "fills up the model's candidates")
    sampling: Sampling = setting(sample_orders, "makes children from the candidates")
    mutation: Mutation = setting(insert_or_swap, "makes a child from one parent")

    @property
    def fixed_operators(self) -> tuple[Any, ...]:  # type: ignore[override]
        return (neh, longest_alone_first) if self.neh_seeds else ()

    def budget(self, problem: Problem) -> Budget:
        # The paper's jobs × machines milliseconds grow as an evaluation's cost does.
        return Budget(generations=1000)

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        if self.neh_seeds:
            seeds = neh(problem, longest_alone_first(problem))
            starts = seeds if starts is None else starts.join(seeds)
        state = super().init(key, problem, starts)
        rank = pareto.rank(state.values)
        return state._replace(
            evaluations=state.evaluations + self.neh_seeds * neh_evaluations(problem),
            memory=Memory(rank, pareto.crowding(state.values, rank), jnp.int32(0)),
        )

    def step(self, key: Array, problem: Problem, state: State) -> State:
        # A restart takes the place of a generation, so that both share one evaluation.
        restart = self.has_collapsed(state)
        offspring = lax.cond(restart, self.restarted, self.offspring, key, problem, state)
        values = problem.evaluate(offspring)
        pool = offspring.join(state.population)
        pool_values = jnp.concatenate([values, jnp.where(restart, jnp.inf, state.values)])
        best = pareto.survive(pool_values, self.population_size)
        memory = Memory(best.rank, best.crowding, jnp.where(restart, 0, state.memory.age + 1))
        state = state.record(offspring, values)
        return state.advance(pool.take(best.indices), pool_values[best.indices], memory)

    def offspring(self, key: Array, problem: Problem, state: State) -> Population:
        """For each parent, a sample from the model or a mutant."""
        select_key, sample_key, mutate_key, rate_key = jax.random.split(key, 4)
        parents, (rank, crowding, _) = state.population, state.memory
        winners = parents.take(self.selection(select_key, rank, crowding, parents.size))
        sampled = self.sampling(sample_key, problem, parents.where(rank == 0, winners), parents)
        mutants = with_layers(self.mutation)(mutate_key, problem, parents)
        return sampled.where(chance(rate_key, rank.shape, self.crossover_rate), mutants)

    def has_collapsed(self, state: State) -> Array:
        """Whether the population is old enough, and alike enough, to be restarted."""
        alike = order_diversity(state.population.sequence) < self.diversity_threshold
        return alike & (state.memory.age >= self.restart_after)

    def restarted(self, key: Array, problem: Problem, state: State) -> Population:
        """Random members of the archive, each at most once, and then random orders."""
        archive_key, sample_key = jax.random.split(key)
        archive, row = state.archive, jnp.arange(self.population_size)
        noise = jax.random.uniform(archive_key, archive.valid.shape, jnp.float32)
        shuffled = jnp.argsort(jnp.where(archive.valid, noise, 2))
        kept = (row + 0.5 < self.restart_share * len(row)) & (row < archive.size)
        members = archive.members.take(shuffled[row % len(shuffled)])
        return members.where(kept, problem.sample(sample_key, len(row)))
