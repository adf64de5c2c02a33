"""What tabu search and annealing share: a walk in legs that each report their best schedule."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Population, Problem
from jaxsched.decode.objectives import total
from jaxsched.device.random import mix
from jaxsched.operators.walks.aims import Aim
from jaxsched.operators.walks.graph import Graph, chromosome, summary


class Walkers(NamedTuple):
    """W walkers about to set out. Every field has a leading axis W."""

    graph: Graph
    aim: Aim
    seed: Array
    """uint32."""
    heat: Array
    """float32 [2], the temperatures at which annealing begins and ends."""
    thrift: Array
    """float32, the ticks of makespan that tabu search gives for a tick less of processing.

    It is no part of the cost: it only leads away from crowded machines.
    """


class Walked(NamedTuple):
    """Where W walkers ended [W, N], each leg's best [W, legs, N], and the moves timed [W]."""

    last: Population
    best: Population
    moves: Array


class Position(NamedTuple):
    """One walker between steps. `memory` is the search's own."""

    graph: Graph
    cost: Array
    moves: Array
    memory: Any


def measure(problem: Problem, graph: Graph) -> dict[int, Array]:
    """The built-in objectives' integer totals for `graph`, by column."""
    timed = summary(problem.flexible, graph)
    return {
        column: total(goal, problem.prices, timed)
        for column, goal in enumerate(problem.goals)
        if isinstance(goal, str)
    }


def draw(noise: Array, stream: Array | int) -> Array:
    """Another uint32 for each small `stream`, from a step's `noise`."""
    return mix(noise + jnp.asarray(stream).astype(jnp.uint32))


def fraction(bits: Array) -> Array:
    """uint32 to float32 in (0, 1)."""
    return ((bits >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-23


def share_of(bits: Array, count: Array | int) -> Array:
    """uint32 to int32 in [0, count)."""
    return (fraction(bits) * jnp.asarray(count, jnp.float32)).astype(jnp.int32).clip(max=count - 1)


def walk(
    problem: Problem,
    step: Callable[[Position, Array, Array], Position],
    start: Position,
    seed: Array,
    legs: int,
    steps: int,
) -> Walked:
    """One walker's `legs` times `steps` calls of `step(position, turn, noise)`."""
    tables = problem.flexible

    def leg(position: Position, first: Array) -> tuple[Position, Population]:
        def take_step(state: tuple[Position, Population, Array], turn: Array) -> Any:
            position, best, least = state
            noise = mix(mix((first + turn).astype(jnp.uint32)) + seed)
            position = step(position, first + turn, noise)
            best = lax.cond(
                position.cost < least, lambda: chromosome(tables, position.graph), lambda: best
            )
            return (position, best, jnp.minimum(least, position.cost)), None

        state = position, chromosome(tables, position.graph), jnp.float32(jnp.inf)
        return lax.scan(take_step, state, lax.iota(jnp.int32, steps))[0][:2]

    end, best = lax.scan(leg, start, lax.iota(jnp.int32, legs) * steps)
    return Walked(chromosome(tables, end.graph), best, end.moves)
