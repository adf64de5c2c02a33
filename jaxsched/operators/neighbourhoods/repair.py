"""Destroying a run of genes, and repairing it with six dispatching rules."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.decode.kernels.assignment import earliest_start, setup_time
from jaxsched.decode.kernels.evaluate import time_operations
from jaxsched.decode.kernels.waiting import arrival
from jaxsched.device.random import below
from jaxsched.device.rows import in_chunks
from jaxsched.operators.fitness import Cost
from jaxsched.operators.genes import operation_order, pick, positions, swap
from jaxsched.operators.neighbourhoods.permuting import rows_at_once
from jaxsched.operators.options import (
    of_operations,
    option_durations,
)
from jaxsched.operators.support import IN_FLEXIBLE_SHOPS, supports

RULES = 6


@supports(IN_FLEXIBLE_SHOPS)
def dispatch_options(problem: Problem, population: Population, place: Array) -> tuple[Array, Array]:
    """The operation [P] at `place` [P] of the sequence, and the option [P, 6] that each rule picks.

    The rules see the schedule of the genes before `place`, with the operation appended to each
    eligible machine. They take the least processing time, start, end, machine workload, idle
    time of the machine before it, and wait of the lot at the machine. Ties go to the earliest end.

    From Zhang, Hu, Sun and Zhang (`iga`).

    >>> operators.dispatch_options(problem, population, jnp.full(4, 5))[1].shape
    (4, 6)
    """
    tables = problem.flexible
    timed, _ = time_operations(tables, population, timing=problem.timing)
    order = operation_order(population.sequence, tables.lot_bounds)
    operation = pick(order, place)
    machine = tables.machine[operation]
    duration = of_operations(option_durations(problem, population), operation)

    used = jnp.where(positions(order) < place[:, None], pick(timed.machine, order), -1)
    on_machine = used[:, None] == machine[:, :, None]
    begins, ends = pick(timed.start, order)[:, None], pick(timed.end, order)[:, None]
    free = jnp.where(on_machine, ends, 0).max(axis=2)
    load = jnp.where(on_machine, ends - begins, 0).sum(axis=2, dtype=ends.dtype)
    is_last = on_machine & (ends == free[:, :, None])
    last = jnp.where(is_last, tables.tag[order][:, None], 0).max(axis=2)
    own = None if tables.own_setup is None else tables.own_setup[operation]
    setup = setup_time(tables, machine, last, operation[:, None], own)
    ready = arrival(tables, timed, operation[:, None], machine)
    start = earliest_start(ready, free, setup)
    end = start + duration
    scores = jnp.stack([duration, start, end, load, start - free - setup, start - ready], axis=1)
    tied = scores == scores.min(axis=2, keepdims=True)
    # Padding repeats the last option, so the first of equals is always a real one.
    option = jnp.where(tied, end[:, None], jnp.iinfo(end.dtype).max).argmin(axis=2)
    return operation, option.astype(jnp.int32)


@supports(IN_FLEXIBLE_SHOPS)
def greedy_repair(
    key: Array, problem: Problem, population: Population, values: Array, cost: Cost, genes: int = 4
) -> tuple[Population, Array, Array]:
    """The repaired chromosomes, their values [P, K], and the number of evaluations.

    A random run of `genes` in the sequence is destroyed, with its operations' machines. The
    genes come back one by one in random order, each on the machine of the rule of
    `dispatch_options` that gives the least `cost`. The best chromosome met on the way is
    returned, or the given one, with its `values`, if that is better.

    From Zhang, Hu, Sun and Zhang (`iga`).

    >>> _, found, count = operators.greedy_repair(key, problem, population, values, cost)
    >>> bool((cost(found) <= cost(values)).all()), int(count)
    (True, 96)
    """
    genes = min(genes, problem.length)

    def restore(state: Any, turn: tuple[Array, Array]) -> Any:
        (work, best, best_values), (place, source) = state, turn
        work = work._replace(sequence=swap(work.sequence, place, source))
        operation, options = dispatch_options(problem, work, place)
        changed = (positions(work.assignment) == operation[:, None])[:, None]
        assignments = jnp.where(changed, options[:, :, None], work.assignment[:, None])
        sequences = jnp.broadcast_to(work.sequence[:, None], (*options.shape, problem.length))
        tried = problem.evaluate(Population(sequences, assignments))
        winner = jnp.arange(work.size), cost(tried).argmin(axis=1)
        work, found = work._replace(assignment=assignments[winner]), tried[winner]
        better = cost(found) <= cost(best_values)
        return (work, work.where(better, best), jnp.where(better[:, None], found, best_values)), ()

    def repair(rows: Any) -> Any:
        population, values, places, sources = rows
        return lax.scan(restore, (population, population, values), (places.T, sources.T))[0][1:]

    run_key, order_key = jax.random.split(key)
    turn = jnp.arange(genes, dtype=jnp.int32)
    places = below(run_key, (population.size, 1), problem.length - genes + 1) + turn
    sources = places + below(order_key, places.shape, genes - turn)
    width = max(RULES, problem.flexible.machine.shape[1]) * problem.length
    rows = population, values, places, sources
    population, values = in_chunks(repair, rows, rows_at_once(width))
    return population, values, jnp.int32(RULES * genes * population.size)
