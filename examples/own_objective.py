"""An objective of your own: the cost of electricity, whose price changes over time.

It pays to start late, so the shop needs `waiting`. For prices that repeat, give the shop a
`Tariff` instead, and use the built-in `energy_cost`.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp

import jaxsched


def electricity(schedule: jaxsched.Decoded, prices: jax.Array) -> jax.Array:
    """Each hour of processing costs its price. After the last hour, its price stays."""
    hours = jnp.arange(len(prices) + 1)
    paid_by = jnp.append(0, jnp.cumsum(prices))

    def until(time: jax.Array) -> jax.Array:
        return jnp.interp(time, hours, paid_by) + prices[-1] * jnp.maximum(time - hours[-1], 0)

    return jnp.sum(until(schedule.end) - until(schedule.start))


prices = jnp.array([9.0] * 6 + [2.0] * 18)
objectives = ["makespan", jaxsched.Objective("electricity", electricity, data=prices)]
shop = replace(jaxsched.load("kacem-8x8"), waiting=True)
result = jaxsched.solve(shop, "memetic", objectives=objectives, generations=3000)
print(result.objectives, result.values, sep="\n")
