"""The frame of a genetic algorithm: select, vary, evaluate, survive."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.algorithms.base import Algorithm, State
from jaxsched.algorithms.searched import evaluations_a_child, local_search_setting, searched
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.device.exchange import take_joined, take_rows
from jaxsched.device.kernel import on_cpu
from jaxsched.device.mesh import is_dividing, on_shards, padded, whole
from jaxsched.device.spread import BULK_GENES
from jaxsched.operators.breeding import cross, mutate
from jaxsched.operators.crossover import Crossover
from jaxsched.operators.crossover.chromosome import standard_crossover
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.chromosome import standard_mutation
from jaxsched.pareto.archive import offer_parts

Offspring = tuple[Population, Array]
"""Children, and their values."""

# A chunk of offspring stays in a CPU's cache through all the steps of breeding.
_CHUNK_GENES, _SMALLEST_CHUNK = 2**15, 16


class Generational(Algorithm):
    """Makes as many children as there are parents. A subclass writes `select` and `survive`.

    A large generation is bred in chunks that depend on nothing but their number, so any
    number of cores or devices can share them and give the same children.
    """

    crossover_rate: float = setting(0.9, "chance that a pair is crossed", low=0, high=1)
    mutation_rate: float = setting(0.9, "chance that a child is mutated", low=0, high=1)
    crossover: Crossover = setting(standard_crossover, "makes two children of two parents")
    mutation: Mutation = setting(standard_mutation, "changes a child")
    local_search_steps: int = local_search_setting()

    @property
    def evaluations_a_child(self) -> int:
        return evaluations_a_child(self.local_search_steps)

    def select(self, key: Array, state: State, count: int) -> Array:
        """The rows [count] of the parents. Row p mates with row p + count // 2."""
        raise NotImplementedError

    def vary(self, key: Array, problem: Problem, state: State, parents: Population) -> Population:
        """A child for each of `parents`."""
        cross_key, mutate_key = jax.random.split(key)
        children = cross(cross_key, problem, parents, self.crossover, self.crossover_rate)
        return mutate(mutate_key, problem, children, self.mutation, self.mutation_rate)

    def survive(self, key: Array, state: State, values: Array) -> tuple[Array, Any]:
        """The rows [P] that live on, and the next memory.

        `values` [Q + P, K] are the children's and then the parents', so that on equal values the
        search drifts instead of standing.
        """
        raise NotImplementedError

    def learn(self, state: State) -> State:
        """A new generation's state, with whatever its chromosomes add to the memory."""
        return state

    def step(self, key: Array, problem: Problem, state: State) -> State:
        offspring = self.offspring(key, problem, state, 0, self.offspring_chunks(problem)[0])
        return self.survival(key, state, [offspring])

    def divides_among(self, problem: Problem, devices: int) -> bool:
        return self.population_size % devices == 0 and self.offspring_chunks(problem)[0] >= devices

    def offspring_chunks(self, problem: Problem) -> tuple[int, int]:
        """How many chunks there are, a power of two, and the children in each."""
        size, genes = self.population_size, self.population_size * problem.length
        wanted = min(genes // _CHUNK_GENES, size // _SMALLEST_CHUNK)
        if genes < 2 * BULK_GENES or wanted < 2:
            return 1, size
        count = 1 << (wanted - 1).bit_length()
        return count, 2 * -(-size // (2 * count))

    def offspring(
        self, key: Array, problem: Problem, state: State, first: Array | int, count: int
    ) -> Offspring:
        """The children of `count` chunks from the `first` on."""
        select_key, vary_key, _ = jax.random.split(key, 3)
        chunks, size = self.offspring_chunks(problem)
        mates = self.select(select_key, state, chunks * size)
        if chunks > 1:
            mates = mates.reshape(2, chunks, -1).swapaxes(0, 1).reshape(chunks, size)
        # The chromosomes of an `unevaluated` state pass through as they are.
        is_first = jnp.asarray(state.generation < 0)
        in_order = jnp.arange(mates.size, dtype=mates.dtype).clip(max=self.population_size - 1)
        mates = jnp.where(is_first, in_order.reshape(mates.shape), mates)

        def vary(key: Array, parents: Population) -> Population:
            children = self.vary(key, problem, state, parents)
            children = searched(key, problem, state, children, self.local_search_steps)
            return parents.where(is_first[None], children)

        if chunks == 1:
            children = vary(vary_key, state.population.take(mates))
            return children, problem.evaluate(children)

        plans = jax.random.split(vary_key, chunks), mates
        plans = jax.tree.map(lambda a: lax.dynamic_slice_in_dim(a, first, count), plans)
        if is_dividing():
            keys, mates = whole(padded(plans))
            parents = take_rows(state.population, mates.ravel())
            parents = jax.tree.map(lambda a: a.reshape(*mates.shape, a.shape[-1]), parents)
            children = on_shards(lambda _, plans: _by_chunk(vary, *plans), (), (keys, parents))
        else:
            children = _by_chunk(lambda key, rows: vary(key, state.population.take(rows)), *plans)
        return children, problem.evaluate(children)

    def survival(self, key: Array, state: State, bred: Sequence[Offspring]) -> State:
        """The next state. Chromosomes go by their numbers until it is known which are kept."""
        parts = [children for children, _ in bred]
        values = jnp.concatenate([values for _, values in bred])[: self.population_size]
        count = len(values) * self.evaluations_a_child
        if len(parts) == 1 and not is_dividing():
            state = state.record(parts[0].take(slice(len(values))), values, count)
        else:
            archive, evaluations = offer_parts(state.archive, values, parts), state.evaluations
            state = state._replace(archive=archive, evaluations=evaluations + count)
            state = state.noting_nan(values)
        return self.compete(jax.random.split(key, 3)[2], state, parts, values)

    def compete(
        self, key: Array, state: State, parts: Sequence[Population], values: Array
    ) -> State:
        """`state` after the first Q children in `parts`, with `values` [Q, K], have competed."""
        pool = jnp.concatenate([values, state.values])
        rows, memory = self.survive(key, state, pool)
        spare = sum(part.size for part in parts) - len(values)
        kept = take_joined([*parts, state.population], rows + spare * (rows >= len(values)))
        return self.learn(state.advance(kept, pool[rows], memory))


def _by_chunk(breed: Callable[[Array, Any], Population], keys: Array, parents: Any) -> Population:
    """The children of all chunks, end to end. A CPU breeds one chunk at a time, in its cache."""
    if on_cpu():
        children = lax.map(lambda chunk: breed(*chunk), (keys, parents))
    else:
        children = jax.vmap(breed)(keys, parents)
    return jax.tree.map(lambda a: a.reshape(a.shape[0] * a.shape[1], a.shape[2]), children)
