"""The chains of operations that decide when jobs complete."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.decode.kernels.evaluate import time_operations
from jaxsched.decode.kernels.timed import Operations
from jaxsched.decode.kernels.waiting import critical_predecessors
from jaxsched.decode.ticks import divide
from jaxsched.device.kernel import kernel
from jaxsched.device.native import put, take
from jaxsched.device.random import chance
from jaxsched.device.rows import map_rows
from jaxsched.operators.genes import pick


@kernel
def chains(link: Array, first: Array, *, serial: bool) -> tuple[Array, Array]:
    """Each of `first` [P, Q], its `link` [P, N], that one's link and so on, until a link of -1.

    It gives the chains [P, Q, N], filled up with -1, and their lengths [P, Q].
    """
    length = link.shape[1]
    if not serial:
        # The stride doubles, so this takes log N rounds.
        chain, stride = first[..., None], link
        while chain.shape[2] < length:
            chain = jnp.concatenate([chain, _followed(stride, chain)], axis=2)
            stride = _followed(stride, stride)
        return chain[..., :length], (chain[..., :length] >= 0).sum(axis=2, dtype=jnp.int32)

    def of_row(row: tuple[Array, Array]) -> Any:
        def follow(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            chain, count, at = state
            return put(chain, count, at), count + 1, take(row[0], at)

        def one(at: Array) -> Any:
            state = jnp.full(length, -1, jnp.int32), jnp.int32(0), at
            return lax.while_loop(lambda s: (s[2] >= 0) & (s[1] < length), follow, state)[:2]

        return lax.map(one, row[1])

    return map_rows(of_row, (link, first), serial)


def _followed(link: Array, at: Array) -> Array:
    return jnp.where(at < 0, -1, pick(link, at.clip(0)))


def draw_jobs(ball: Array, weights: Array, count: int) -> Array:
    """[P, count] jobs by their `weights` [P, J], at even steps from a roulette `ball` [P, 1]."""
    # In whole numbers, since a GPU may add floats in any order.
    shares = weights * (2**30 // weights.shape[1] / weights.max(axis=1, keepdims=True))
    wheel = jnp.cumsum(jnp.nan_to_num(shares).astype(jnp.int32), axis=1, dtype=jnp.int32)
    stops = (ball + jnp.arange(count, dtype=jnp.float32)) / count * wheel[:, -1:]
    stops = jnp.minimum(stops.astype(jnp.int32), wheel[:, -1:] - 1)
    return (wheel[:, None, :-1] <= stops[..., None]).sum(axis=2, dtype=jnp.int32)


def paths_to(key: Array, problem: Problem, timed: Operations, jobs: Array) -> tuple[Array, Array]:
    """`chains` back from the completion of each of `jobs` [P, Q]. `key` chooses among ties."""
    tables = problem.flexible
    last = tables.lot_bounds[1:] - 1
    if tables.lot_count == tables.job_count:
        first = last[jobs]
    else:
        ends = jnp.where(tables.lot_job == jobs[..., None], timed.end[:, None, last], -1)
        first = last[ends.argmax(axis=2)]
    by_lot = chance(key, timed.start.shape, 0.5)
    return chains(critical_predecessors(tables, timed, by_lot), first)


def critical_paths(key: Array, problem: Problem, population: Population) -> Array:
    """For each chromosome of a flexible shop, a chain of operations that decides its makespan.

    `population` is [P, N]. A row of the result [P, N] runs from the last operation back to the
    first, and is filled up with -1. Of several such chains, `key` chooses one.

    >>> path = operators.critical_paths(key, problem, population)[0]
    >>> path[path >= 0].tolist()
    [6, 5, 0]
    """
    with problem.precision():
        timed, completion = time_operations(problem.flexible, population, timing=problem.timing)
        is_last = completion == completion.max(axis=1, keepdims=True)
        return _drawn_paths(key, problem, timed, is_last.astype(jnp.float32), 1)[:, 0]


def late_paths(key: Array, problem: Problem, population: Population, count: int = 1) -> Array:
    """As `critical_paths`, but back from `count` jobs that end after their due dates.

    `population` is [P, N], and the result [P, count, N]. Jobs are drawn by their weights, and may
    repeat. A chromosome without a late job has only -1.

    >>> cells = jaxsched.Problem(jaxsched.load("cell-4x6"))
    >>> operators.late_paths(key, cells, cells.sample(key, 4), 2).shape
    (4, 2, 13)
    """
    with problem.precision():
        shop = problem.coefficients
        timed, completion = time_operations(problem.flexible, population, timing=problem.timing)
        is_late = divide(completion, shop.ticks_per_time) > shop.jobs.due
        weights = jnp.where(is_late, shop.jobs.weight, 0).astype(jnp.float32)
        paths = _drawn_paths(key, problem, timed, weights, count)
        return jnp.where(weights.any(axis=1)[:, None, None], paths, -1)


def _drawn_paths(
    key: Array, problem: Problem, timed: Operations, weights: Array, count: int
) -> Array:
    ball_key, tie_key = jax.random.split(key)
    jobs = draw_jobs(jax.random.uniform(ball_key, (len(weights), 1), jnp.float32), weights, count)
    return paths_to(tie_key, problem, timed, jobs)[0]
