"""A constraint of your own: a machine's tool wears as it cuts, and a change takes time."""

import jax
import jax.numpy as jnp

import jaxsched

State = tuple[jax.Array, jax.Array]


class ToolWear(jaxsched.Constraint):
    """No tool cuts for longer than its `life`. The state is each machine's wear and last end."""

    life, change, decimals = 20, 3, 0

    def first_state(self, instance: jaxsched.Instance) -> State:
        return jnp.zeros(len(instance.machines)), jnp.zeros(len(instance.machines))

    def earliest(self, state: State, step: jaxsched.Step) -> jax.Array:
        wear, last_end = (table[step.machine] for table in state)
        return jnp.where(wear + step.duration > self.life, last_end + self.change, 0)

    def note(self, state: State, step: jaxsched.Step, start: float, end: float) -> State:
        wear, last_end = (table[step.machine] for table in state)
        is_changed = start - last_end >= self.change  # Any pause that is long enough is used.
        wear = jnp.where(is_changed, 0, wear) + step.duration
        return state[0].at[step.machine].set(wear), state[1].at[step.machine].set(end)

    def check(self, instance: jaxsched.Instance, solution: jaxsched.Solution) -> None:
        wear, last_end = {}, {}
        for task in solution.schedule:
            is_changed = task.start - last_end.get(task.machine, 0) >= self.change
            before = 0 if is_changed else wear.get(task.machine, 0)
            wear[task.machine], last_end[task.machine] = before + task.end - task.start, task.end
            assert wear[task.machine] <= self.life, f"the tool is worn out in {task}"


if __name__ == "__main__":
    shop = jaxsched.generators.flexible_shop(10, 5, operations=4, times=(1, 15))
    print(jaxsched.check_variant(shop, ToolWear()))
    for life in (15, 60):
        wear = ToolWear(life=life)
        result = jaxsched.solve(shop, "nsga2", objectives="makespan", variant=wear, generations=100)
        print(f"with a life of {life}, the makespan is {result.values[0, 0]:g}")
