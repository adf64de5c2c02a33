"""Job orders for a flow shop, built by insertion (Nawaz, Enscore and Ham, 1983)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.decode.kernels.flow import stream
from jaxsched.operators.genes import factory_columns, inverse, positions
from jaxsched.operators.neighbourhoods.insertion import insertions
from jaxsched.operators.support import IN_FLOW_SHOPS, supports


@supports(IN_FLOW_SHOPS)
def neh(problem: Problem, order: Array | None = None) -> Population:
    """One job order for each objective.

    The jobs of `order` [J], by default those with the most work first, go one by one to the
    first place that is best for the objective among the jobs placed so far. A user's own
    objective needs a whole schedule, so for it the waiting jobs follow the placed ones. The jobs
    are then dealt to any factories in turn. Other layers have their lowest values.

    The result is [K, J]. From Nawaz, Enscore and Ham (1983), and section 3.1 of Han, Gong, Sun and
    Pan (`insga2`).

    >>> operators.neh(line, operators.longest_alone_first(line)).sequence[0].tolist()
    [3, 2, 5, 1, 0, 4]
    """
    tables, goals = problem.flow, len(problem.goals)
    jobs = tables.job_count
    if order is None:
        order = jnp.argsort(-(tables.times.sum(axis=1) * tables.sublots)[:-1], stable=True)
    built_in = np.array([isinstance(goal, str) for goal in problem.goals])[:, None, None]

    def insert(orders: Array, new: Array) -> tuple[Array, None]:
        tried, is_waiting = insertions(orders, jnp.full(goals, new)), positions(orders) > new
        values = problem.evaluate_partial(jnp.where(built_in & is_waiting, jobs, tried))
        own = jnp.where(is_waiting[:, None], jnp.inf, jnp.diagonal(values, axis1=0, axis2=2))
        return tried[jnp.arange(goals), own.argmin(axis=0)], None

    orders = jnp.tile(jnp.asarray(order, jnp.int32), (goals, 1))
    with problem.precision():
        orders, _ = lax.scan(insert, orders, jnp.arange(1, jobs, dtype=jnp.int32))
    assignment = jnp.zeros((goals, tables.assignment_length), jnp.int32)
    if columns := factory_columns(problem):
        assignment = assignment.at[:, columns].set(inverse(orders) % tables.factory_count)
    return Population(orders, assignment)


def neh_evaluations(problem: Problem) -> int:
    """The orders that `neh` compares: 2 + 3 + ... + J for each objective."""
    return len(problem.goals) * (problem.length * (problem.length + 1) // 2 - 1)


@supports(IN_FLOW_SHOPS)
def longest_alone_first(problem: Problem) -> Array:
    """The jobs [J] by falling total of their completion times on machines 2 to M, were they alone.

    This is the order in which Han, Gong, Sun and Pan (section 3.1) give the jobs to NEH.

    >>> operators.longest_alone_first(line).tolist()
    [5, 2, 1, 3, 4, 0]
    """
    tables = problem.flow

    def pass_machine(ready: tuple[Array, Array], time: Array) -> tuple[tuple[Array, Array], Array]:
        ends = stream(ready, 0, time, tables.sublots)
        return ends, ends[1]

    # The total may pass the bound that the type of ticks was chosen for.
    with jax.enable_x64(True):
        ends = lax.scan(pass_machine, (0 * tables.release,) * 2, tables.times.T)[1]
        totals = ends[1:, :-1].astype(jnp.int64).sum(axis=0)
        return jnp.argsort(-totals, stable=True).astype(jnp.int32)
