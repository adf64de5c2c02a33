"""A memory of the machines that suit each operation, and the mutation that draws on it.

The memory is bool [N, E]: operation by option, as in the problem's tables.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below
from jaxsched.operators.genes import pick, positions
from jaxsched.operators.mutation.assignment import reassign
from jaxsched.operators.starts.routes import shortest_routes
from jaxsched.operators.support import IN_FLEXIBLE_SHOPS, supports


@supports(IN_FLEXIBLE_SHOPS)
def route_memory(problem: Problem, most_routes: int) -> Array:
    """A memory of each lot's k shortest routes: k is its operations, up to `most_routes`.

    Without distances nothing is known beforehand, and the memory is empty.

    The result is bool [N, E]. From section 4.2 of the `kb-nsga2` paper.

    >>> operators.route_memory(problem, most_routes=1).sum(axis=1).tolist()
    [1, 1, 1, 1, 1, 1, 1, 1, 1]
    """
    tables = problem.flexible
    empty = jnp.zeros(tables.machine.shape, bool)
    if problem.coefficients.distance is None:
        return empty
    wanted = jnp.arange(most_routes)[:, None] < jnp.diff(tables.lot_bounds)[tables.lot]
    return remember(empty, shortest_routes(problem, most_routes), wanted)


def remember(memory: Array, assignment: Array, good: Array) -> Array:
    """`memory` with the genes of `assignment` [P, N] that are `good` [P, N] or [P, 1] added.

    `memory` and the result are bool [N, E]. From section 4.3 of the `kb-nsga2` paper.

    >>> empty, good = jnp.zeros((2, 3), bool), jnp.array([[True], [False]])
    >>> operators.remember(empty, jnp.array([[0, 2], [1, 1]]), good).tolist()
    [[True, False, False], [False, False, True]]
    """
    genes = jnp.where(good, assignment[:, : len(memory)], -1)
    return memory | lax.map(lambda option: (genes == option).any(axis=0), positions(memory)).T


def reassign_from_memory(
    key: Array, problem: Problem, population: Population, memory: Array
) -> Population:
    """Like `reassign`, but to another machine in `memory` if the operation has one there.

    `population` and the result are [P, N]. `memory` is bool [N, E]. From the intelligent mutation
    of the `kb-nsga2` paper.

    >>> memory = operators.route_memory(problem, most_routes=3)
    >>> mutants = operators.reassign_from_memory(key, problem, population, memory)
    >>> (mutants.assignment != population.assignment).sum(axis=1).tolist()
    [1, 1, 1, 1]
    """
    blind_key, option_key = jax.random.split(key)
    blind = reassign(blind_key, problem, population)
    changed = blind.assignment != population.assignment
    operation = jnp.argmax(changed, axis=1).astype(jnp.int32)
    current = pick(population.assignment, operation)
    others = memory[operation] & (positions(memory) != current[:, None])
    counted = jnp.cumsum(others, axis=1, dtype=jnp.int32)
    draw = below(option_key, (population.size, 1), counted[:, -1:])
    option = (counted <= draw).sum(axis=1, dtype=jnp.int32, keepdims=True)
    known = changed & (counted[:, -1:] > 0)
    return blind._replace(assignment=jnp.where(known, option, blind.assignment))
