"""A neighbour as a few numbers, and the chromosomes that they stand for."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.device.rows import apart
from jaxsched.operators.genes import factory_columns, operation_order, pick, positions

_SWAPS = 0.3
"""The share of random changes that exchange two genes."""


class Changes(NamedTuple):
    """B changes to each of P chromosomes, as arrays [P, B]."""

    source: Array
    target: Array
    """The sequence's gene at `source` is taken out, and put back here."""
    swaps: Array
    """Whether it changes places with the gene at `target` instead."""
    operation: Array
    """The operation that gets the `option` and, if there are speeds, the `speed`; or -1."""
    option: Array
    speed: Array

    def join(self, other: "Changes") -> "Changes":
        return jax.tree.map(lambda *both: jnp.concatenate(both, axis=1), self, other)


def changed(problem: Problem, population: Population, changes: Changes) -> Population:
    """[P * B, N], with the neighbours of one chromosome together."""
    sequence, assignment = population
    genes = pick(sequence, changes.source), pick(sequence, changes.target)
    rolled = jnp.roll(sequence, -1, axis=1), jnp.roll(sequence, 1, axis=1)
    changes, genes, rolled = apart((changes, genes, rolled))
    source, target, swaps, operation, option, speed = (field[..., None] for field in changes)
    at, column = positions(sequence), positions(assignment)

    moved = jnp.where((at >= source) & (at < target), rolled[0][:, None], sequence[:, None])
    moved = jnp.where((at > target) & (at <= source), rolled[1][:, None], moved)
    moved = jnp.where(swaps, jnp.where(at == source, genes[1][..., None], sequence[:, None]), moved)
    moved = jnp.where(at == target, genes[0][..., None], moved)
    assigned = jnp.where(column == operation, option, assignment[:, None])
    if has_speeds(problem):
        assigned = jnp.where(
            (operation >= 0) & (column == problem.length + operation), speed, assigned
        )
    if columns := factory_columns(problem):
        # A job joins the factory of the one whose place it takes.
        here, there = (pick(assignment, columns.start + job)[..., None] for job in genes)
        mover, other = (columns.start + job[..., None] for job in genes)
        assigned = jnp.where(swaps & (column == other), here, assigned)
        assigned = jnp.where(column == mover, there, assigned)
    rows = changes.source.size
    return Population(moved.reshape(rows, len(at)), assigned.reshape(rows, len(column)))


def has_speeds(problem: Problem) -> bool:
    return problem.shop == "flexible" and problem.flexible.duration_at_speed is not None


def random_changes(key: Array, problem: Problem, population: Population, count: int) -> Changes:
    """Changes that know nothing of the schedule: a gene moves, and may take another option.

    Every order of magnitude of its distance is as likely. In a flow shop, far ones are more so.
    """
    length, shape = problem.length, (population.size, count)
    start, reach, side, kind, choice = jax.random.uniform(key, (5, *shape), jnp.float32)
    source = (start * length).astype(jnp.int32).clip(max=length - 1)
    distance = (float(length) ** (reach**0.5 if problem.shop == "flow" else reach)).astype(
        jnp.int32
    )
    step = jnp.where(side < 0.5, -distance, distance)
    target = jnp.where(
        (source + step < 0) | (source + step >= length), source - step, source + step
    )
    target, none = target.clip(0, length - 1), jnp.full(shape, -1, jnp.int32)
    if problem.shop == "flow":
        return Changes(source, target, kind < _SWAPS, none, none, none)

    tables = problem.flexible
    operation = pick(operation_order(population.sequence, tables.lot_bounds), source)
    options = tables.option_count[operation]
    other = 1 + (choice * (options - 1)).astype(jnp.int32)
    option = (pick(population.assignment, operation) + other) % options
    speed = pick(population.assignment, length + operation) if has_speeds(problem) else none
    reassigns = (kind > 0.5) & (options > 1)
    target = jnp.where(reassigns & (kind > 0.75), source, target)
    swaps = kind < _SWAPS / 2
    return Changes(source, target, swaps, jnp.where(reassigns, operation, -1), option, speed)
