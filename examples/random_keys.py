"""A plain evolution strategy on real vectors, which `from_keys` turns into chromosomes."""

import jax
import jax.numpy as jnp

import jaxsched

SIZE, PARENTS, GENERATIONS = 1024, 64, 150


@jax.jit
def evolve(problem: jaxsched.Problem, key: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Each generation's best keys, and their makespan."""

    def generation(state: tuple, key: jax.Array) -> tuple[tuple, tuple]:
        mean, spread = state
        keys = mean + spread * jax.random.normal(key, (SIZE, problem.key_count))
        makespan = problem.evaluate(problem.from_keys(keys))[:, 0]
        best = jnp.argsort(makespan)[:PARENTS]
        spread = keys[best].std(axis=0)
        return (keys[best].mean(axis=0), spread), (keys[best[0]], makespan[best[0]])

    first = jnp.full(problem.key_count, 0.5), jnp.full(problem.key_count, 0.3)
    return jax.lax.scan(generation, first, jax.random.split(key, GENERATIONS))[1]


problem = jaxsched.Problem(jaxsched.load("kacem-10x10"), "makespan")
keys, makespans = evolve(problem, jax.random.key(0))
(schedule,) = problem.schedules(problem.from_keys(keys[makespans.argmin()]))
# The checker proves the schedule, and works its makespan out again.
(makespan,) = jaxsched.objective_values(problem.instance, schedule, problem.objectives)
print(f"from {makespans[0]:g} to {makespan:g}")
