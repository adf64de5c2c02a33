"""The neighbours that a walker evaluates: the best of many estimated moves, and random ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.decode.kernels.evaluate import time_operations
from jaxsched.model.objectives import Measure
from jaxsched.operators.genes import pick
from jaxsched.operators.mutation.layers import mutate_layers
from jaxsched.operators.walks.changes import changed, has_speeds, random_changes
from jaxsched.operators.walks.estimates import Candidates, Steering, best_changes
from jaxsched.operators.walks.insertions import best_insertions
from jaxsched.operators.walks.paths import draw_jobs, paths_to
from jaxsched.operators.walks.prices import ESTIMATED, measures_of, prices_of
from jaxsched.operators.walks.restarts import blend
from jaxsched.operators.walks.survey import Survey, has_shared_state, survey

_TRIED, _MOST_TRIES = 32, 4
"""About so many operations are tried in a step, and at most so many for one neighbour."""
_LATE_PATHS = 4
_BY_JOB = {Measure.FLOW_TIME, Measure.TARDINESS, None}


class Shares(NamedTuple):
    """How many of a walker's neighbours are of each kind, in this order."""

    on_path: int
    """An operation moves that a job's completion waits for, or a flow shop's job."""
    anywhere: int
    """Any operation takes another option."""
    busiest: int
    """One of the busiest machine's operations does."""
    random: int
    lots: int
    """A whole lot moves. A user's decoder may heed only one of a lot's genes."""
    layers: int


class Neighbours(NamedTuple):
    """B for each of P chromosomes."""

    population: Population
    """[P * B, N]."""
    operation: Array
    """[P, B], the operation that moved along a path; else -1."""
    lean: Array
    """float32 [P, B], what the steering adds to a cost. Infinity marks one that is no move."""


def shares_of(problem: Problem, count: int) -> Shares:
    """`count` neighbours, divided by what the problem's objectives and features can gain from."""
    measures, weights = measures_of(problem), np.zeros(6)
    has_own_layers = len(problem.layers) > has_speeds(problem)
    if is_blind(problem):
        weights[0] = has_insertions(problem) * (60 if measures == {Measure.MAKESPAN} else 4)
        weights[3], weights[4] = 4, 4 * (problem.shop == "flexible")
    else:
        has_choice = problem.flexible.machine.shape[1] > 1 or has_speeds(problem)
        weights[0] = 4
        weights[1] = 2 * (has_choice and (Measure.LOAD in measures or None in measures))
        weights[2] = 2 * (has_choice and Measure.MAX_LOAD in measures)
        weights[3] = 3 if measures - ESTIMATED - {None} else 1 - is_estimated(problem)
        weights[3] = 6 if has_shared_state(problem) else weights[3]
    weights[5] = 2 if has_own_layers else has_speeds(problem)
    counts = np.zeros(6, int)
    for _ in range(count):
        counts[(weights / (2 * counts + 0.5)).argmax()] += 1
    return Shares(*counts.tolist())


def is_blind(problem: Problem) -> bool:
    """Whether the order of the genes is not that of the machines' work, which estimates assume."""
    return problem.shop == "flow" or problem.timing == "own"


def is_estimated(problem: Problem) -> bool:
    """Whether the estimates know all that decides the objectives."""
    return (
        not is_blind(problem)
        and measures_of(problem) <= ESTIMATED
        and not (problem.flexible.constraints or problem.flexible.scenarios or problem.variant)
    )


def neighbours_of(
    key: Array,
    problem: Problem,
    population: Population,
    slopes: Array,
    steering: Steering,
    is_tabu: Array,
    count: int,
) -> Neighbours:
    """`slopes` [P, K] weigh the objectives, and no estimated move takes what `is_tabu` [P, N]."""
    shares, size = shares_of(problem, count), population.size
    guided_key, random_key, lot_key, layer_key = jax.random.split(key, 4)
    estimated, unguided = sum(shares[:3]), sum(shares[3:])
    changes, lean = None, jnp.zeros((size, 0), jnp.float32)
    if estimated and problem.shop == "flow":
        changes = best_insertions(guided_key, problem, population.sequence, estimated)
        lean = jnp.zeros((size, estimated), jnp.float32)
    elif estimated:
        path_key, draw_key, move_key = jax.random.split(guided_key, 3)
        draws = jax.random.uniform(draw_key, (3, size, 1), jnp.float32)
        if problem.flexible.scenarios and problem.timing == "semi-active":
            problem = _in_a_scenario(jax.random.fold_in(draw_key, 1), problem)
        timed, completion = time_operations(problem.flexible, population, timing=problem.timing)
        prices = prices_of(problem, slopes, timed, completion, population.assignment)
        view = survey(problem, population, timed, prices.limit, draws[:2])
        jobs = draw_jobs(draws[2], prices.urgency, _LATE_PATHS if has_late_jobs(problem) else 1)
        tried = _candidates(path_key, problem, view, jobs, shares)
        tried = tried._replace(is_allowed=tried.is_allowed & ~pick(is_tabu, tried.operation))
        changes, lean = best_changes(move_key, problem, view, prices, steering, tried, estimated)
        population = view.population
    if unguided:
        blind = random_changes(random_key, problem, population, unguided)
        # Those that are to have a lot moved or their layers mutated keep all else.
        moves = np.arange(unguided) < shares.random
        operation = jnp.where(moves, blind.operation, -1)
        target = jnp.where(moves, blind.target, blind.source)
        blind = blind._replace(operation=operation, target=target)
        changes = changes.join(blind) if changes else blind

    assert changes is not None
    rows = changed(problem, population, changes)
    if shares.lots:
        columns = slice(count - shares.layers - shares.lots, count - shares.layers)
        rows = _with_varied(rows, count, columns, partial(_with_moved_lot, lot_key, problem))
    if shares.layers:
        columns = slice(count - shares.layers, count)
        rows = _with_varied(rows, count, columns, partial(mutate_layers, layer_key, problem))
    operation = jnp.where(np.arange(count) < shares.on_path, changes.operation, -1)
    return Neighbours(rows, operation, jnp.pad(lean, ((0, 0), (0, unguided))))


def _in_a_scenario(key: Array, problem: Problem) -> Problem:
    """With one scenario's times, so that paths come up as often as they are critical."""
    tables, weights = problem.flexible, problem.coefficients.scenario_weights
    assert tables.scenarios and weights is not None
    drawn = jax.random.categorical(key, jnp.log(weights.astype(jnp.float32)))
    durations = tables.scenarios.durations[:, drawn].reshape(tables.operation_count, -1)
    name = "duration" if tables.duration_at_speed is None else "duration_at_speed"
    tables = replace(tables, packed=None, scenarios=None, **{name: durations})  # type: ignore[arg-type]
    return Problem.tree_unflatten(problem.tree_flatten()[1], (tables, problem.coefficients))


def has_insertions(problem: Problem) -> bool:
    is_plain = problem.shop == "flow" and problem.flow.family is None
    is_plain = is_plain and problem.flow.is_one_plain_line
    return is_plain and Measure.MAKESPAN in measures_of(problem)


def has_late_jobs(problem: Problem) -> bool:
    return bool(measures_of(problem) & _BY_JOB) or problem.coefficients.deadline is not None


def _candidates(
    key: Array, problem: Problem, view: Survey, jobs: Array, shares: Shares
) -> Candidates:
    """Operations of the paths to `jobs` [P, Q], any others, and those of the busiest machine."""
    length, (size, paths) = problem.length, jobs.shape
    tries = min(max(_TRIED // sum(shares[:3]), 1), _MOST_TRIES if paths == 1 else 2)
    on_path, anywhere, busiest = (tries * share for share in shares[:3])
    tie_key, draw_key = jax.random.split(key)
    draws = jax.random.uniform(draw_key, (size, paths + anywhere + 2), jnp.float32)
    draws = (draws * length).astype(jnp.int32).clip(max=length - 1)

    chain, lengths = paths_to(tie_key, problem, view.timed, jobs)
    # Operations that follow each other compete for different neighbours, in case the path is short.
    turn = np.arange(on_path, dtype=np.int32).reshape(tries, -1).T.ravel()
    path, rank, each = turn % paths, turn // paths, -(-on_path // paths)
    steps = lengths[:, path]
    along = (draws[:, path] + rank * steps.clip(each) // each) % steps
    operations = [pick(chain.reshape(size, -1), along + path * length), draws[:, paths:-2]]

    if busiest:
        turned = (jnp.arange(view.load.shape[1], dtype=jnp.int32) + draws[:, -2:-1]) % 7
        machine = (view.load + turned / 8).argmax(axis=1).astype(jnp.int32)[:, None]
        first, end = (pick(view.queue_bounds, machine + side) for side in (0, 1))
        along = (draws[:, -1:] + jnp.arange(busiest, dtype=jnp.int32)) % (end - first).clip(1)
        operations.append(pick(view.queue, (first + along).clip(max=length - 1)))
    is_allowed = jnp.pad(rank < steps, ((0, 0), (0, anywhere + busiest)), constant_values=True)
    operation = jnp.concatenate(operations, axis=1)
    return Candidates(operation, is_allowed, np.arange(operation.shape[1]) < on_path)


def _with_moved_lot(key: Array, problem: Problem, rows: Population) -> Population:
    none = jnp.zeros(rows.size, jnp.float32)
    return blend(key, problem, rows, rows, none, none + 1)


def _with_varied(
    rows: Population, count: int, columns: slice, vary: Callable[[Population], Population]
) -> Population:
    """`rows` [P * count, N], with some `columns` of each `count` varied."""
    size, varied = rows.size // count, columns.stop - columns.start
    by_walker = jax.tree.map(lambda genes: genes.reshape(size, count, genes.shape[1]), rows)
    some = jax.tree.map(lambda a: a[:, columns].reshape(size * varied, a.shape[2]), by_walker)

    def joined(genes: Array, new: Array) -> Array:
        whole = genes.at[:, columns].set(new.reshape(size, varied, genes.shape[2]))
        return whole.reshape(size * count, genes.shape[2])

    return jax.tree.map(joined, by_walker, vary(some))
