"""Dispatching rules that turn random chromosomes into better first ones.

They have the signature of a mutation.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsched.decode import Population, Problem
from jaxsched.decode.kernels.assignment import chosen, columns_of
from jaxsched.device.random import chance
from jaxsched.operators.genes import inverse, operation_order, pick, positions, spin_for_least
from jaxsched.operators.options import (
    of_operations,
    option_durations,
    with_option_genes,
)
from jaxsched.operators.support import IN_FLEXIBLE_SHOPS, supports


@supports(IN_FLEXIBLE_SHOPS)
def most_work_first(key: Array, problem: Problem, population: Population) -> Population:
    """Order the sequence so that the lot with the most processing left always goes next.

    `population` and the result are [P, N]. From Zhang, Hu, Sun and Zhang (`iga`).

    >>> operators.most_work_first(key, problem, population).sequence[0].tolist()
    [0, 2, 2, 0, 1, 3, 3, 0, 1]
    """
    tables = problem.flexible
    by_column = tables.duration if tables.duration_at_speed is None else tables.duration_at_speed
    duration = chosen(by_column, columns_of(tables, population.assignment))
    done = jnp.cumsum(duration, axis=1, dtype=duration.dtype)
    left = done[:, tables.lot_bounds[tables.lot + 1] - 1] - done + duration
    return _sorted_by(-left, key, problem, population)


def least_progress_first(key: Array, problem: Problem, population: Population) -> Population:
    """Order the sequence by each operation's number in its route over the route's length.

    `population` and the result are [P, N]. From Zhang, Hu, Sun and Zhang (`iga`).

    >>> operators.least_progress_first(key, problem, population).sequence[0].tolist()
    [0, 2, 1, 3, 0, 0, 2, 1, 3]
    """
    tables = problem.flexible
    first, end = tables.lot_bounds[tables.lot], tables.lot_bounds[tables.lot + 1]
    progress = (positions(first) - first + 1).astype(jnp.float32) / (end - first)
    return _sorted_by(progress, key, problem, population)


def _sorted_by(priority: Array, key: Array, problem: Problem, population: Population) -> Population:
    """The sequence of the operations by rising `priority` [..., N], ties in random order."""
    shape = population.sequence.shape
    columns = priority, jax.random.bits(key, shape, jnp.uint32), problem.flexible.lot
    *_, sequence = lax.sort([jnp.broadcast_to(column, shape) for column in columns], num_keys=2)
    return population._replace(sequence=sequence)


@supports(IN_FLEXIBLE_SHOPS)
def balance_machines(
    key: Array, problem: Problem, population: Population, greed: ArrayLike = 0.8
) -> Population:
    """Assign the operations, in sequence order, so as to spread the load.

    A machine's least load is what it was given and what only it can do. Its greatest load is
    what it was given and all that it could still get. With probability `greed` an operation
    goes where the least load is then lowest, and on a tie the greatest load. Otherwise it goes
    by roulette on the least loads.

    `population` and the result are [P, N]. From Zhang, Hu, Sun and Zhang (`iga`).

    >>> operators.balance_machines(key, problem, population, greed=1).assignment[0].tolist()
    [0, 2, 0, 0, 1, 1, 1, 0, 1]
    """
    tables, row = problem.flexible, jnp.arange(population.size)
    real = positions(tables.machine) < tables.option_count[:, None]
    possible = jnp.where(real, option_durations(problem, population), 0)
    optional = jnp.where(tables.option_count[:, None] > 1, possible, 0)
    never = jnp.iinfo(possible.dtype).max

    def assign(loads: tuple[Array, Array], turn: tuple[Array, Array]) -> Any:
        (least, greatest), (key, operation) = loads, turn
        greed_key, wheel_key = jax.random.split(key)
        machine, eligible = tables.machine[operation], real[operation]
        added, dropped = of_operations(optional, operation), of_operations(possible, operation)
        low = jnp.where(eligible, pick(least, machine) + added, never)
        high = jnp.where(low == low.min(axis=1, keepdims=True), pick(greatest, machine), never)
        option = jnp.where(
            chance(greed_key, row.shape, greed),
            high.argmin(axis=1).astype(jnp.int32),
            spin_for_least(jax.random.uniform(wheel_key, row.shape, jnp.float32), low, eligible),
        )
        taken, at = positions(machine) == option[:, None], (row[:, None], machine)
        least = least.at[at].add(jnp.where(taken, added, 0))
        greatest = greatest.at[at].add(jnp.where(taken, 0, -dropped))
        return (least, greatest), option

    def by_machine(work: Array) -> Array:
        load = jnp.zeros((*work.shape[:-2], tables.machine_count), work.dtype)
        load = load.at[..., tables.machine].add(work)
        return jnp.broadcast_to(load, (population.size, tables.machine_count))

    order = operation_order(population.sequence, tables.lot_bounds)
    turns = jax.random.split(key, problem.length), order.T
    _, options = lax.scan(assign, (by_machine(possible - optional), by_machine(possible)), turns)
    return with_option_genes(population, pick(options.T, inverse(order)))
