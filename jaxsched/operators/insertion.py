"""The objectives of a flow-shop order with one job at each of its possible places."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.decode.evaluate import evaluate
from jaxsched.decode.flow import stream
from jaxsched.decode.objectives import divide, total
from jaxsched.decode.tables import FlowTables
from jaxsched.decode.timed import Timed
from jaxsched.device.kernel import kernel
from jaxsched.device.native import repeat, take
from jaxsched.device.rows import map_rows
from jaxsched.operators.genes import move, positions

# The CPU only uses vector instructions for loops of this many places, or a multiple.
_LANES = 32
_SUMS_OVER_JOBS = "total_flow_time", "total_tardiness", "total_earliness"


def _is_built_in(problem: Problem) -> bool:
    """Whether no objective is a user's function, which could not run in a native loop."""
    return all(isinstance(goal, str) for goal in problem.goals)


def _place_count(problem: Problem) -> int:
    """The places that `_score_places` scores: one for each job, and padding."""
    return -(-problem.length // _LANES) * _LANES


@kernel
def insertion_values(
    problem: Problem, sequence: Array, source: Array, count: Array, *, serial: bool
) -> Array:
    """Values [P, J, K] of `sequence` [P, J] with its job at `source` [P] moved to each place.

    Only a row's first `count` [P] jobs are scheduled. `source` is one of them, and the places
    after them get infinity. A user's own objective needs a whole schedule, so with one the
    other jobs follow.
    """

    def score(row: Any) -> Array:
        return jnp.stack(_score_places(problem, *row, serial=serial), 1)[: problem.length]

    values = map_rows(score, (sequence, source, count), serial and _is_built_in(problem))
    return jnp.where((positions(sequence) < count[:, None])[..., None], values, jnp.inf)


def _score_places(
    problem: Problem, order: Array, source: Array, count: Array, *, serial: bool
) -> list[Array]:
    """`insertion_values` of one `order` [J] inside a kernel: [place_count] for each objective.

    The values of places from `count` on mean nothing.
    """
    tables, place = problem.flow, lax.iota(jnp.int32, _place_count(problem))
    job = take(order, source)
    others = jnp.where(place < count - 1, _at(order, place + (place >= source)), tables.job_count)
    if problem.goals == ("makespan",):
        totals = [_makespans(tables, others, job, serial)]
    elif serial and _is_built_in(problem):
        totals = _totals(problem, others, job)
    else:
        return _evaluated(problem, order, source, count)
    return [divide(whole, problem.prices.units[k]) for k, whole in enumerate(totals)]


def _at(table: Array, index: Array) -> Array:
    return take(table, jnp.minimum(index, len(table) - 1))


def _evaluated(problem: Problem, order: Array, source: Array, count: Array) -> list[Array]:
    """Each order in full, through the evaluator."""
    jobs, place = problem.length, positions(order)
    tried = move(jnp.tile(order, (jobs, 1)), jnp.full_like(place, source), place)
    if partial := _is_built_in(problem):
        tried = jnp.where(place < count, tried, jobs)
    shop = problem.tables, problem.prices
    rows = Population(tried, tried[:, :0])
    values = evaluate(shop, rows, objectives=problem.goals, timing=problem.timing, partial=partial)
    return list(jnp.pad(values.T, ((0, 0), (0, _place_count(problem) - jobs))))


def _pass_through(
    tables: FlowTables, of_job: Callable[..., Array], release: Array, free: Array, route: Array
) -> Array:
    """When a job leaves each machine of `route` [M], given when they are `free` [M, ...].

    `of_job(table, width, column)` reads the job's entry of a flat table with `width` columns.
    """
    sublots, times = of_job(tables.sublots), tables.times.ravel()

    def visit(step: Array, state: Any) -> Any:
        (ready, free), step = state, step.astype(jnp.uint32)
        time = of_job(times, len(route), take(route, step))
        ends = stream(ready, lax.dynamic_index_in_dim(free, step, 0, False), time, sublots)
        return ends, lax.dynamic_update_index_in_dim(free, ends[1], step, 0)

    start = jnp.broadcast_to(release, free.shape[1:])
    return repeat(len(route), visit, ((start, start), free))[1]


def _reader(job: Array) -> Callable[..., Array]:
    return lambda table, width=1, column=0: take(table, job * width + column)


def _last_ends(tables: FlowTables, jobs: Array, release: Array, route: Array, serial: bool) -> Any:
    """When each of `jobs` [n], with its `release` [n], leaves each machine of `route`: [n, M]."""

    def next_job(free: Array, job: Any) -> Any:
        ends = _pass_through(tables, _reader(job[0]), job[1], free, route)
        return ends, ends

    def next_machine(ready: Any, machine: Array) -> Any:
        # A job ends at the latest of: an earlier job's end if it never waited, plus the work since.
        time, sublots = tables.times[jobs, machine], tables.sublots[jobs]
        work = jnp.cumsum(time * sublots, dtype=time.dtype)
        last = work + lax.cummax(stream(ready, ready[0], time, sublots)[1] - work)
        ends = stream(ready, jnp.pad(last[:-1], (1, 0)), time, sublots)
        return ends, last

    if serial:
        return lax.scan(next_job, jnp.zeros(len(route), release.dtype), (jobs, release))[1]
    return lax.scan(next_machine, (release, release), route)[1].T


def _makespans(tables: FlowTables, others: Array, job: Array, serial: bool) -> Array:
    """Taillard's heads and tails (1990): all places for the price of three schedules.

    A shop with sublots is its own mirror image, so tails are the heads of the reversed order on
    the reversed route. A longest path either crosses `job` or starts at a later job's release.
    """
    route, jobs = lax.iota(jnp.int32, tables.machine_count), tables.job_count
    # With no job in front, row p of the heads is what comes before place p.
    before = jnp.concatenate([jnp.full(1, jobs, jnp.int32), others[: jobs - 1]])
    after = others[:jobs][::-1]
    heads = _last_ends(tables, before, take(tables.release, before), route, serial)
    tails = _last_ends(tables, after, jnp.zeros_like(heads[:, 0]), route[::-1], serial)
    released = take(tables.release, after) + tails[:, -1]
    if serial:
        released = lax.scan(lambda a, b: (jnp.maximum(a, b),) * 2, released[0], released)[1]
    else:
        released = lax.cummax(released)
    padding = (0, 0), (0, len(others) - jobs)
    heads, tails = jnp.pad(heads.T, padding), jnp.pad(tails[::-1, ::-1].T, padding)
    ends = _pass_through(tables, _reader(job), take(tables.release, job), heads, route)
    return jnp.maximum((ends + tails).max(axis=0), jnp.pad(released[::-1], padding[1]))


def _totals(problem: Problem, others: Array, job: Array) -> list[Array]:
    """All orders side by side. At any position they hold one of three jobs, so none is gathered."""
    tables, prices, place = problem.flow, problem.prices, positions(others)
    route = lax.iota(jnp.int32, tables.machine_count)
    summed = [str(goal) for goal in problem.goals if goal in _SUMS_OVER_JOBS]
    nothing = jnp.zeros(len(place), prices.release.dtype)

    def timed(free: Array, completion: Array, load: Array) -> Timed:
        loads = jnp.broadcast_to(load, free.T.shape)
        return Timed(place >= 0, completion[:, None], free.T, loads, nothing, None, None)

    def next_position(state: Any, at: Array) -> Any:
        free, load, sums = state
        usual, pushed = take(others, at), take(others, jnp.maximum(at - 1, 0))

        def choose(read: Callable[[Array], Array]) -> Array:
            unusual = jnp.where(place == at, read(job), read(pushed))
            return jnp.where(place > at, read(usual), unusual)

        def of_job(*entry: Any) -> Array:
            return choose(lambda one: _reader(one)(*entry))

        def column(table: Array | None) -> Array | None:
            return None if table is None else choose(lambda one: _at(table, one))[:, None]

        free = _pass_through(tables, of_job, of_job(tables.release), free, route)
        completion = jnp.where(choose(lambda one: one) < tables.job_count, free[-1], -1)
        own: Any = {name: column(getattr(prices, name)) for name in ("release", "due", "weight")}
        step = dataclasses.replace(prices, **own), timed(free, completion, load)
        sums = {name: sums[name] + total(name, *step) for name in summed}
        return (free, load + work(usual), sums), None

    def work(one: Array) -> Array:
        return lax.dynamic_index_in_dim(tables.times, one, 0, False) * take(tables.sublots, one)

    idle = jnp.zeros((len(route), len(place)), tables.times.dtype)
    start = idle, work(job), dict.fromkeys(summed, nothing)
    (free, load, sums), _ = lax.scan(next_position, start, place[: tables.job_count])
    whole = timed(free, free[-1], load)
    return [sums[g] if g in sums else total(g, prices, whole) for g in problem.objectives]
