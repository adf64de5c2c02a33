"""A decoder of your own: a no-wait job shop, placed a job at a time. It takes a file's name."""

import sys

import jax
import jax.numpy as jnp

import jaxsched


class NoWait(jaxsched.Decoder):
    """Each job, in the order of their first genes, starts as early as it fits whole."""

    decimals = 0

    def prepare(self, instance: jaxsched.Instance) -> None:
        options = jaxsched.Problem(instance).options  # Every job visits every machine once.
        machine, time = (a.reshape(len(instance.jobs), -1) for a in options[1:3])
        self.offset = time.cumsum(axis=1) - time
        self.begins = jnp.take_along_axis(self.offset, machine.argsort(axis=1), axis=1)
        self.ends = jnp.take_along_axis(self.offset + time, machine.argsort(axis=1), axis=1)

    def decode(self, chromosome: jaxsched.Chromosome) -> jax.Array:
        def place(starts: jax.Array, job: jax.Array) -> tuple[jax.Array, None]:
            low = starts[:, None] + self.begins - self.ends[job]  # A start between the two clashes.
            high = starts[:, None] + self.ends - self.begins[job]

            def past_clashes(time: jax.Array) -> jax.Array:
                return jnp.where((low < time) & (time < high), high, time).max()

            start = jax.lax.while_loop(lambda time: past_clashes(time) > time, past_clashes, 0.0)
            return starts.at[job].set(start), None

        jobs = jnp.arange(len(self.offset))
        order = (chromosome.sequence == jobs[:, None]).argmax(axis=1).argsort()
        starts, _ = jax.lax.scan(place, jnp.full(len(jobs), -jnp.inf), order)
        return (starts[:, None] + self.offset).ravel()

    def check(self, instance: jaxsched.Instance, solution: jaxsched.Solution) -> None:
        ends = {(task.job, task.operation): task.end for task in solution.schedule}
        for task in solution.schedule:
            assert task.start == ends.get((task.job, task.operation - 1), task.start), task


if __name__ == "__main__":
    small = jaxsched.from_matrices([[3, 2], [2, 5], [4, 1]], [[0, 1], [1, 0], [0, 1]])
    shop = jaxsched.load(sys.argv[1]) if sys.argv[1:] else small
    print(jaxsched.check_variant(shop, NoWait()))
    print(jaxsched.solve(shop, "nsga2", objectives="makespan", variant=NoWait(), generations=100))
