"""Neighbourhoods of a flexible shop's schedules, and one step of search in them.

A neighbourhood maps `(key, problem, layout, count)` to `count` neighbours of each of P
schedules, as [P * count, N] with one schedule's neighbours together. A schedule with fewer
moves repeats them, and one with none is returned as it is.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.decode.kernels.evaluate import time_operations
from jaxsched.decode.kernels.timed import Operations
from jaxsched.decode.kernels.waiting import critical_predecessors
from jaxsched.device.random import below
from jaxsched.operators.fitness import unit_range
from jaxsched.operators.genes import follow_links, inverse, move, pick, positions, spin_for_least
from jaxsched.operators.mutation.sequence import rearrange_three
from jaxsched.operators.options import (
    option_durations,
)
from jaxsched.operators.support import IN_FLEXIBLE_SHOPS, supports


class Layout(NamedTuple):
    """P timed schedules. Every array is [P, N]."""

    population: Population
    """The chromosomes, with their sequences in the order of the starts."""
    place: Array
    """Where each operation stands in that sequence."""
    timed: Operations
    """By operation, in ticks."""
    path: Array
    """The operations of a critical path from its last to its first, and then -1."""


Neighbourhood = Callable[[Array, Problem, Layout, int], Population]


@supports(IN_FLEXIBLE_SHOPS)
def lay_out(key: Array, problem: Problem, population: Population) -> Layout:
    """Time `population`, and trace a critical path back from one of the last ends.

    `population` is [P, N]. The result is what a neighbourhood reads.

    >>> path = operators.lay_out(key, problem, population).path[0]
    >>> path[path >= 0].tolist()
    [6, 5, 0]
    """
    tables = problem.flexible
    timed, _ = time_operations(tables, population, timing=problem.timing)
    number = jnp.broadcast_to(positions(timed.start), timed.start.shape)
    # An operation of no time goes before another that starts with it.
    order = lax.sort((2 * timed.start + (timed.end > timed.start), number), num_keys=1)[1]

    # Where several paths are critical, this chooses among them.
    noise = below(key, number.shape, 2**16)
    cause = critical_predecessors(tables, timed, noise & 1 == 0)
    is_last = timed.end == timed.end.max(axis=1, keepdims=True)
    last = lax.argmax(jnp.where(is_last, noise, -1), 1, jnp.int32)[:, None]
    ordered = population._replace(sequence=tables.lot[order])
    return Layout(ordered, inverse(order), timed, follow_links(cause, last))


def _among(key: Array, mask: Array, count: int) -> Array:
    """[P, count]: the places where `mask` [P, N] holds, in turn from a random one; else 0."""
    counted = jnp.cumsum(mask, axis=1, dtype=jnp.int32)
    total = counted[:, -1:].clip(1)
    turn = (below(key, total.shape, total) + lax.iota(jnp.int32, count)) % total
    return (counted[:, None] <= turn[..., None]).sum(axis=-1, dtype=jnp.int32) % mask.shape[1]


def _copies(population: Population, count: int) -> Population:
    return jax.tree.map(lambda genes: jnp.repeat(genes, count, axis=0), population)


def _leeway(problem: Problem, layout: Layout, operation: Array) -> tuple[Array, Array]:
    """The first and last place that each `operation` [P, W] can move to within its lot's order."""
    follows = problem.flexible.job_predecessor >= 0
    after = (operation + 1) % problem.length
    first = jnp.where(follows[operation], pick(layout.place, (operation - 1).clip(0)) + 1, 0)
    last = jnp.where(follows[after], pick(layout.place, after), problem.length) - 1
    # A faulty decoder may start an operation after its successor. It is the checker's to say so.
    return first, last.clip(0) if problem.flexible.own else last


def _duration(problem: Problem, layout: Layout, operation: Array, option: Array) -> Array:
    """The ticks of each `operation` [P, ...] on its `option`."""
    table = option_durations(problem, layout.population)
    if table.ndim == 2:
        return table[operation, option]
    return table[lax.broadcasted_iota(jnp.int32, option.shape, 0), operation, option]


def rearrangements(key: Array, problem: Problem, layout: Layout, count: int) -> Population:
    """The random whole neighbourhood: draws of `rearrange_three`.

    The result is [P * count, N], with the neighbours of one schedule together. From section 3.2 of
    the `hvns-nsga2` paper.

    >>> layout = operators.lay_out(key, problem, population)
    >>> operators.rearrangements(key, problem, layout, 3).size
    12
    """
    return rearrange_three(key, problem, _copies(layout.population, count))


@supports(IN_FLEXIBLE_SHOPS)
def block_swaps(key: Array, problem: Problem, layout: Layout, count: int) -> Population:
    """N5 (Nowicki and Smutnicki): swap the first two or the last two operations of a block.

    A block is a run of the critical path on one machine. The first block's first two and the
    last block's last two stay, as do two operations of one lot.

    The result is [P * count, N], with the neighbours of one schedule together. From section 3.2 of
    the `hvns-nsga2` paper.

    >>> layout = operators.lay_out(key, problem, population)
    >>> operators.block_swaps(key, problem, layout, 3).size
    12
    """
    lot, later = problem.flexible.lot, layout.path.clip(0)
    earlier = jnp.pad(layout.path[:, 1:], ((0, 0), (0, 1)), constant_values=-1)
    in_block = (earlier >= 0) & (pick(layout.timed.previous, later) == earlier)
    between = jnp.pad((earlier >= 0) & ~in_block, ((0, 0), (1, 1)))
    allowed = in_block & (between[:, :-2] | between[:, 2:]) & (lot[earlier] != lot[later])

    arc = _among(key, allowed, count)
    earlier, later = pick(earlier.clip(0), arc), pick(later, arc)
    left, right = pick(layout.place, earlier), pick(layout.place, later)
    # The two meet after the later one's lot predecessor and before the earlier one's successor.
    meeting = jnp.minimum(right - 1, _leeway(problem, layout, earlier)[1]).ravel()
    copies = _copies(layout.population, count)
    sequence = move(move(copies.sequence, left.ravel(), meeting), right.ravel(), meeting)
    return copies._replace(sequence=sequence).where(pick(allowed, arc).ravel(), copies)


@supports(IN_FLEXIBLE_SHOPS)
def idle_moves(key: Array, problem: Problem, layout: Layout, count: int) -> Population:
    """Move an operation into idle time, on its own machine or on another.

    Of four neighbours, two take a critical operation to another machine, one takes any operation
    there, and one moves a critical operation along its own. Quicker machines are likelier. The
    idle interval is the earliest that holds most of the operation between the end of its lot's
    previous operation and the start of the next.

    The result is [P * count, N], with the neighbours of one schedule together. From section 3.2 of
    the `hvns-nsga2` paper.

    >>> layout = operators.lay_out(key, problem, population)
    >>> operators.idle_moves(key, problem, layout, 3).size
    12
    """
    tables = problem.flexible
    operation_key, option_key = jax.random.split(key)
    path, on_path = layout.path.clip(0), layout.path >= 0
    has_choice = jnp.broadcast_to(tables.option_count > 1, path.shape)
    movable = on_path & pick(has_choice, path)
    draws = _among(operation_key, jnp.vstack([on_path, movable, has_choice]), count)
    same_machine, cross_machine, anywhere = jnp.split(draws, 3)
    turn = jnp.arange(count) % 4
    stays = (turn == 3) | ((turn < 2) & ~movable.any(axis=1, keepdims=True))
    operation = jnp.where(
        turn == 2, anywhere, pick(path, jnp.where(stays, same_machine, cross_machine))
    )

    current, options = pick(layout.population.assignment, operation), tables.option_count[operation]
    steps = 1 + positions(tables.machine)
    other = (current[..., None] + steps) % options[..., None]
    others = _duration(problem, layout, operation[..., None], other)
    ball = jax.random.uniform(option_key, operation.shape, jnp.float32)
    step = jnp.where(stays, 0, 1 + spin_for_least(ball, others, steps < options[..., None]))
    option = (current + step) % options

    source = pick(layout.place, operation)
    before = _idle_place(problem, layout, operation, option)
    target = jnp.clip(before - (before > source), *_leeway(problem, layout, operation))
    sequence, assignment = _copies(layout.population, count)
    moved = positions(assignment) == operation.reshape(-1, 1)
    return Population(
        move(sequence, source.ravel(), target.ravel()),
        jnp.where(moved, option.reshape(-1, 1), assignment),
    )


def _idle_place(problem: Problem, layout: Layout, operation: Array, option: Array) -> Array:
    """For `operation` [P, W] on its `option`: the place of what follows its idle interval, or N."""
    tables, timed, length = problem.flexible, layout.timed, problem.length
    follows, after = tables.job_predecessor >= 0, (operation + 1) % length
    makespan = timed.end.max(axis=1, keepdims=True)
    released = tables.release[tables.lot[operation]]
    ready = jnp.where(follows[operation], pick(timed.end, (operation - 1).clip(0)), released)
    due = jnp.where(follows[after], pick(timed.start, after), makespan)
    machine = tables.machine[operation, option]
    duration = _duration(problem, layout, operation, option)

    def held(opens: Array, closes: Array) -> Array:
        overlap = jnp.minimum(closes, due[..., None]) - jnp.maximum(opens, ready[..., None])
        return jnp.minimum(overlap, duration[..., None])

    # Arrays are [P, W, N] from here, with an idle interval before each operation.
    itself = operation[..., None]
    there = (timed.machine[:, None] == machine[..., None]) & (positions(timed.end) != itself)
    opens = jnp.where(timed.previous < 0, 0, pick(timed.end, timed.previous.clip(0)))
    room = held(opens[:, None], (timed.start - timed.setup)[:, None])
    no_room = -makespan[..., None] - 1
    room = jnp.where(there & (timed.previous[:, None] != itself), room, no_room)
    last_end = jnp.where(there, timed.end[:, None], 0).max(axis=-1, keepdims=True)
    is_last = ~(timed.previous[:, None] == itself).any(axis=-1, keepdims=True)
    is_last &= (pick(timed.machine, operation) == machine)[..., None]
    at_end = jnp.where(is_last, no_room, held(last_end, makespan[..., None]))
    most = jnp.maximum(room.max(axis=-1, keepdims=True), at_end)
    return jnp.where(there & (room == most), layout.place[:, None], length).min(axis=-1)


class Explored(NamedTuple):
    """Where P chromosomes went, and everything that was evaluated on the way."""

    population: Population
    values: Array
    """[P, K]."""
    tried: Population
    tried_values: Array
    """[P * (count + 1), K]."""


@supports(IN_FLEXIBLE_SHOPS)
def explore(
    key: Array, problem: Problem, population: Population, neighbourhood: Neighbourhood, count: int
) -> Explored:
    """Evaluate each chromosome with `count` neighbours, and move it to a non-dominated one.

    Random positive weights choose among those. On a tie the chromosome moves.

    `population` is [P, N], and `neighbourhood` is such as `block_swaps`. From section 3.2 of the
    `hvns-nsga2` paper.

    >>> seen = operators.explore(key, problem, population, operators.block_swaps, 3)
    >>> seen.values.shape, seen.tried.size
    ((4, 2), 16)
    """
    layout_key, move_key, weight_key = jax.random.split(key, 3)
    size = population.size
    neighbours = neighbourhood(move_key, problem, lay_out(layout_key, problem, population), count)

    def side_by_side(new: Array, old: Array) -> Array:
        rows = jnp.concatenate([new.reshape(size, count, -1), old[:, None]], axis=1)
        return rows.reshape(size * (count + 1), -1)

    tried = jax.tree.map(side_by_side, neighbours, population)
    values = problem.evaluate(tried)
    scaled = unit_range(values.reshape(size, count + 1, -1), axis=1)
    weights = jax.random.uniform(weight_key, (size, 1, values.shape[1]), jnp.float32, 0.01, 1)
    best = jnp.arange(size) * (count + 1) + jnp.argmin((scaled * weights).sum(axis=-1), axis=1)
    return Explored(tried.take(best), values[best], tried, values)
