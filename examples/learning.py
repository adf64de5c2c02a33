"""A layer of your own: each machine gets quicker with every operation, if its crew is trained."""

import jax
import jax.numpy as jnp

import jaxsched

training = jaxsched.Layer("training", 0.0, 1.0, per="machine")


class Learning(jaxsched.Constraint):
    """The n-th operation saves the trained share of 1 - n ** -index. The state counts them."""

    index = 0.322  # Twice as many take 80% of the time.

    def prepare(self, instance: jaxsched.Instance) -> None:
        self.saving = 1 - jnp.arange(1, instance.operation_count + 1) ** -self.index

    def first_state(self, instance: jaxsched.Instance) -> jax.Array:
        return jnp.zeros(len(instance.machines), int)

    def duration(self, done: jax.Array, step: jaxsched.Step) -> jax.Array:
        share = step.genes["training"][step.machine]
        return step.duration * (1 - share * self.saving[done[step.machine]])

    def note(self, done: jax.Array, step: jaxsched.Step, start: float, end: float) -> jax.Array:
        return done.at[step.machine].add(1)

    def check(self, instance: jaxsched.Instance, solution: jaxsched.Solution) -> None:
        routes = {job.name: job.operations for job in instance.jobs}
        for machine, share in zip(instance.machines, solution.genes["training"], strict=True):
            tasks = [task for task in solution.schedule if task.machine == machine.name]
            for n, task in enumerate(tasks, 1):
                usual = routes[task.job][task.operation - 1].times[task.machine]
                learnt = usual * (1 - share * (1 - n**-self.index))
                assert abs(task.end - task.start - learnt) < 0.006, task


def lessons(schedule: jaxsched.Decoded) -> jax.Array:
    return schedule.genes["training"].sum()


variant = [training, Learning()]

if __name__ == "__main__":
    shop, objectives = jaxsched.load("kacem-15x10"), ["makespan", lessons]
    print(jaxsched.check_variant(shop, variant, objectives))
    print(jaxsched.solve(shop, "nsga2", objectives=objectives, variant=variant, generations=200))
