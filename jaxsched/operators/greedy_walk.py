"""Iterated greedy for a flow shop (Ruiz and Stützle, 2007), as a walk of like moves.

Every move takes one job out of the order and puts it back. While destroying, it goes to the
end and waits. While rebuilding, the first waiting job goes to its best place, which from an
empty order is NEH. In the local search each job in turn goes to its best place. So a walk can
pause after any move, and walkers in different phases run the same code.
"""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode import Problem
from jaxsched.device.kernel import kernel
from jaxsched.device.native import put, take
from jaxsched.device.random import mix
from jaxsched.device.rows import fenced, in_chunks, map_rows
from jaxsched.operators.genes import positions
from jaxsched.operators.insertion import is_built_in, score_places

# Genes of all the orders that an accelerator tries in one step.
_MOST_GENES = 2**26


class OrderAim(NamedTuple):
    """What a walker minimises: Σ weights × offsets + max(steepness × offsets).

    Offsets are objective values less `reference`; all three are [K]. The second term holds
    each objective to a bound, and so reaches points that no weighted sum prefers.
    """

    weights: Array
    steepness: Array
    reference: Array

    def score(self, columns: Sequence[Array], is_whole: Any = True) -> Array:
        """The scores of values, an array for each objective. Partial orders have no bounds."""
        if len(columns) == 1:
            return jnp.where(jnp.isnan(columns[0]), jnp.inf, columns[0])
        offsets = [column - self.reference[k] for k, column in enumerate(columns)]
        excess = reduce(jnp.maximum, [self.steepness[k] * x for k, x in enumerate(offsets)])
        score = sum(self.weights[k] * x for k, x in enumerate(offsets)) + is_whole * excess
        return jnp.where(jnp.isnan(score), jnp.inf, score)


class Walker(NamedTuple):
    """One walk between two moves. A batch has one more leading axis."""

    order: Array
    """int32 [J]: the scheduled jobs, then the waiting ones."""
    placed: Array
    """int32: the number of scheduled jobs."""
    idle: Array
    """int32: local-search moves in a row without a gain; below 0, jobs still to take out."""
    cursor: Array
    """int32: the position of the job that moved last."""
    kept: Array
    """int32 [J]: the last order that was accepted."""
    values: Array
    """[K], of `kept`."""


class Task(NamedTuple):
    """A walker with what it needs for one stretch of moves."""

    walker: Walker
    aim: OrderAim
    temperature: Array
    """An order whose score is this much worse is accepted with probability 1 / e."""
    seed: Array
    """uint32."""


class Finds(NamedTuple):
    """The whole orders [slots, J] that a walker reports, and their values [slots, K]."""

    orders: Array
    values: Array


@kernel
def greedy_walk(
    problem: Problem,
    front: Array,
    tasks: Task,
    *,
    moves: int,
    removals: int,
    slots: int,
    serial: bool,
) -> tuple[Walker, Finds, Array]:
    """The walkers after `moves` moves, their finds, and the orders [W] that each has scored.

    A move's best new order is a find unless a row of `front` [A, K] is as good in every
    objective. Finds are hashed into `slots`, where the better score stays. A destruction takes
    out `removals` jobs.
    """
    jobs, columns = problem.length, list(front.T)
    serial = serial and is_built_in(problem)

    def walk(task: Task) -> tuple[Walker, Finds, Array]:
        def decide(walker: Walker, scores: Array, turn: Array) -> Any:
            noise = mix(task.seed + turn)
            walker, (order, values, score), scored = _move(
                problem, task, walker, noise, min(removals, jobs), serial
            )
            slot = _slot(values, slots)
            is_find = (score < take(scores, slot)) & _is_new(columns, values)
            # The slot after the last takes what is no find.
            return walker, jnp.where(is_find, slot, slots), order, values, score, scored

        def step(state: Any, turn: Array) -> Any:
            walker, finds, scores, count = state
            walker, slot, order, values, score, scored = fenced(
                serial, decide, walker, scores, turn
            )
            finds = Finds(
                put(finds.orders, slot * jobs, order), put(finds.values, slot * len(values), values)
            )
            return (walker, finds, put(scores, slot, score), count + scored), None

        first = task.walker
        finds = Finds(jnp.tile(first.kept, slots + 1), jnp.tile(first.values, slots + 1))
        state = first, finds, jnp.full(slots + 1, jnp.inf, front.dtype), jnp.int32(0)
        (walker, finds, _, count), _ = lax.scan(step, state, lax.iota(jnp.uint32, moves))
        return walker, jax.tree.map(lambda a: a.reshape(slots + 1, -1)[:slots], finds), count

    if serial:
        return map_rows(walk, tasks, serial)
    return in_chunks(jax.vmap(walk), tasks, max(_MOST_GENES // (jobs**2 + front.size), 1))


def _move(
    problem: Problem, task: Task, walker: Walker, noise: Array, removals: int, serial: bool
) -> tuple[Walker, tuple[Array, Array, Array], Array]:
    """The walker one move on; the order tried, its values and score; and the orders scored.

    The score is infinite if that order is partial.
    """
    order, placed, idle, cursor, kept, kept_values = walker
    jobs = len(order)
    destroys, searches = idle < 0, (idle >= 0) & (placed == jobs)
    count = jnp.where(destroys | searches, placed, placed + 1)
    drawn = lax.rem(noise >> 1, count.astype(jnp.uint32)).astype(jnp.int32)
    cursor = jnp.where(searches, lax.rem(cursor + 1, np.int32(jobs)), drawn)
    source = jnp.where(destroys | searches, cursor, placed)

    columns = fenced(serial, partial(score_places, problem, serial=serial), order, source, count)
    scores = task.aim.score(columns, count == jobs)
    place = positions(scores)
    best = _least(scores, (place < count) & ~(searches & (place == source)), noise)
    target = jnp.where(destroys, count - 1, jnp.minimum(best, count - 1))
    tried = _moved(order, source, target)
    score, before = take(scores, target), take(scores, source)
    # Equal scores move too, which carries the search across plateaus.
    stays = searches & (score > before)
    order = jnp.where(stays, order, tried)
    idle = jnp.where(destroys | (searches & (score >= before)), idle + 1, 0)

    table = jnp.stack(columns, axis=1)
    values, now = (lax.dynamic_index_in_dim(table, at, 0, False) for at in (target, source))
    chance = ((mix(noise) >> 8) + 1).astype(scores.dtype) / 2**24
    limit = task.aim.score(list(kept_values)) - task.temperature * jnp.log(chance)
    is_over = idle >= jobs
    accepts = is_over & (before <= limit)
    kept = jnp.where(accepts, order, kept)
    walker = Walker(
        jnp.where(is_over, kept, order),
        count - destroys,
        jnp.where(is_over, -removals, idle),
        cursor,
        kept,
        jnp.where(accepts, jnp.where(stays, now, values), kept_values),
    )
    return walker, (tried, values, jnp.where(count == jobs, score, jnp.inf)), count


def _least(scores: Array, allowed: Array, noise: Array) -> Array:
    """The allowed place with the least score, ties at random. Past the last if there is none."""
    scores = jnp.where(allowed, scores, jnp.inf)
    low_bits = np.uint32(2 ** len(scores).bit_length() - 1)
    place = lax.iota(jnp.uint32, len(scores))
    lots = (mix(noise + place) & ~low_bits) | place
    winner = jnp.where(allowed & (scores == scores.min()), lots, ~np.uint32(0)).min()
    return (winner & low_bits).astype(jnp.int32)


def _moved(order: Array, source: Array, target: Array) -> Array:
    at = positions(order)
    without = at - (at > target)
    return take(order, jnp.where(at == target, source, without + (without >= source)))


def _slot(values: Array, slots: int) -> Array:
    words = lax.bitcast_convert_type(values.astype(jnp.float32), jnp.uint32)
    hashed = reduce(lambda bits, word: mix(bits + word), list(words), jnp.uint32(0))
    return lax.rem(hashed, np.uint32(slots)).astype(jnp.int32)


def _is_new(front: list[Array], values: Array) -> Array:
    covers = reduce(jnp.logical_and, [column <= values[k] for k, column in enumerate(front)])
    return covers.sum(dtype=jnp.int32) == 0
