"""What the paper proposes: a variant, an objective and an algorithm. `spec.toml` names them."""

import jax
import jax.numpy as jnp

import jaxsched
from jaxsched import operators, pareto
from jaxsched.algorithms import Algorithm, State, setting

# Each machine is set to a pace. A quicker one takes less time, and wears its tools more.
pace = jaxsched.Layer(
    "pace",
    1.0,
    2.0,
    per="machine",
    duration=lambda chromosome: chromosome.duration / chromosome.genes["pace"][chromosome.machine],
)


def wear(schedule: jaxsched.Decoded) -> jax.Array:
    return jnp.sum((schedule.end - schedule.start) * schedule.genes["pace"][schedule.machine] ** 2)


MOVES = operators.move_gene, operators.reassign, operators.fastest_machines, operators.mutate_layers


class Bandit(Algorithm):
    """NSGA-II that prefers the mutations whose children have lately survived."""

    name = "bandit"

    learning_rate: float = setting(0.2, "the weight of the last generation", low=0, high=1)
    exploration: float = setting(0.05, "added to each reward", low=0.001)
    crossover_rate: float = setting(0.9, "the chance that a child has two parents", low=0, high=1)

    def init(
        self, key: jax.Array, problem: jaxsched.Problem, starts: jaxsched.Population | None = None
    ) -> State:
        return super().init(key, problem, starts)._replace(memory=jnp.full(len(MOVES), 0.5))

    def step(self, key: jax.Array, problem: jaxsched.Problem, state: State) -> State:
        mate_key, cross_key, rate_key, choice_key, move_key = jax.random.split(key, 5)
        parents, size, rewards = state.population, self.population_size, state.memory
        mates = parents.take(jax.random.permutation(mate_key, size))
        crossed, _ = operators.standard_crossover(cross_key, problem, parents, mates)
        children = crossed.where(
            jax.random.bernoulli(rate_key, self.crossover_rate, (size,)), parents
        )
        chosen = jax.random.categorical(
            choice_key, jnp.log(rewards + self.exploration), shape=(size,)
        )
        for number, move in enumerate(MOVES):
            children = move(move_key, problem, children).where(chosen == number, children)
        values = problem.evaluate(children)

        everyone, all_values = parents.join(children), jnp.concatenate([state.values, values])
        kept = pareto.survive(all_values, size, distinct_first=True).indices
        survived = jnp.zeros(2 * size).at[kept].set(1)[size:]
        used = jax.nn.one_hot(chosen, len(MOVES))
        surprise = (survived @ used - rewards * used.sum(axis=0)) / used.sum(axis=0).clip(min=1)
        rewards += self.learning_rate * surprise
        return state.record(children, values).advance(
            everyone.take(kept), all_values[kept], rewards
        )

    def learned_values(self, state: State) -> dict[str, jax.Array]:
        return {move.__name__: reward for move, reward in zip(MOVES, state.memory, strict=True)}
