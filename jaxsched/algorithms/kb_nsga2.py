"""Knowledge-based NSGA-II, from a paper on scheduling in virtual manufacturing cells."""

from typing import Self

import jax
from jax import Array

from jaxsched.algorithms.base import Budget, State
from jaxsched.algorithms.nsga2 import NSGA2
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.device.random import chance
from jaxsched.operators.breeding import mutate
from jaxsched.operators.crossover import Crossover
from jaxsched.operators.crossover.chromosome import substring_crossover
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.assignment import reassign
from jaxsched.operators.mutation.layers import with_layers
from jaxsched.operators.mutation.memory import reassign_from_memory, remember, route_memory
from jaxsched.operators.mutation.sequence import swap_with_previous


class KBNSGA2(NSGA2):
    """NSGA-II whose mutation draws on a memory of machines from short routes and good schedules.

    With `knowledge=False` it is the plain NSGA-II of the same paper. The state's memory is
    NSGA-II's, and the operational memory [N, E].
    """

    name = "kb-nsga2"
    shops = ("flexible",)
    fixed_operators = (route_memory,)

    population_size: int = setting(300, "chromosomes in a generation", low=2)
    crossover_rate: float = setting(0.7, "chance that a pair is crossed", low=0, high=1)
    mutation_rate: float = setting(0.3, "chance of a mutation in each vector", low=0, high=1)
    crossover: Crossover = setting(substring_crossover, "makes two children of two parents")
    mutation: Mutation = setting(swap_with_previous, "changes a child's sequence")
    distinct_first: bool = setting(False, "repeated objective vectors survive last")
    machine_mutation: Mutation = setting(reassign, "changes a child's machines without the memory")
    knowledge: bool = setting(True, "use the memory; off gives the paper's plain NSGA-II")
    intelligent_share: float = setting(
        0.8, "share of machine mutations that use the memory", low=0, high=1
    )
    most_routes: int | None = setting(
        None, "most routes of a job in the first memory; by default one per operation", low=1
    )

    def fitted(self, problem: Problem) -> Self:
        fitted = super().fitted(problem)
        longest = max(len(job.operations) for job in problem.instance.flexible_jobs)
        return fitted.replace(most_routes=min(self.most_routes or longest, longest))

    def budget(self, problem: Problem) -> Budget:
        return Budget(seconds=60 if len(problem.instance.jobs) < 20 else 180)

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        return self.learn(self._with_routes(problem, super().init(key, problem, starts)))

    def unevaluated(self, key: Array, problem: Problem) -> State:
        return self._with_routes(problem, super().unevaluated(key, problem))

    def _with_routes(self, problem: Problem, state: State) -> State:
        suitable = route_memory(problem, self.most_routes or problem.length)
        return state._replace(memory=(*state.memory, suitable))

    def vary(self, key: Array, problem: Problem, state: State, parents: Population) -> Population:
        breed_key, mutate_key = jax.random.split(key)
        *_, suitable = state.memory

        def change_machine(key: Array, problem: Problem, children: Population) -> Population:
            coin_key, memory_key, simple_key = jax.random.split(key, 3)
            simple = self.machine_mutation(simple_key, problem, children)
            if not self.knowledge:
                return simple
            intelligent = reassign_from_memory(memory_key, problem, children, suitable)
            coin = chance(coin_key, (children.size,), self.intelligent_share)
            return intelligent.where(coin, simple)

        children = super().vary(breed_key, problem, state, parents)
        return mutate(
            mutate_key, problem, children, with_layers(change_machine), self.mutation_rate
        )

    def learn(self, state: State) -> State:
        rank, crowding, suitable = state.memory
        suitable = remember(suitable, state.population.assignment, rank[:, None] == 0)
        return state._replace(memory=(rank, crowding, suitable))
