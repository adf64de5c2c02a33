"""Critical-path tabu search (after Mastrolilli and Gambardella, 2000), steered by an `Aim`.

A step takes one critical path and scores, from ends and tails alone, the places for its
operations: along their blocks, and on every other eligible machine. It makes the best move
and bars the operation from its old machine for a while.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Problem
from jaxsched.device.kernel import kernel
from jaxsched.device.native import put, take
from jaxsched.device.rows import fenced, least, map_rows
from jaxsched.operators.walks.graph import (
    OPTION,
    Graph,
    critical_path,
    lot_ends,
    pick_lot,
    retime_both,
)
from jaxsched.operators.walks.move_scores import Scorer
from jaxsched.operators.walks.relocation import Move, Neighbour, relocate
from jaxsched.operators.walks.walking import (
    Position,
    Walked,
    Walkers,
    draw,
    fraction,
    measure,
    share_of,
    walk,
)

_ON_PATH = 32
"""The most operations of the path that a step looks at."""
_OFF_PATH = 3
"""Random operations that a step also looks at, for gains that cost no makespan."""
_BARRED = 1e9


def _best_move(
    scorer: Scorer, path: Array, length: Array, is_barred: Any, noise: Array
) -> tuple[Array, Move]:
    """The least estimated change in cost, and its move. Barred moves come last."""
    graph, tables, serial = scorer.graph, scorer.problem.flexible, scorer.serial
    options, sampled = tables.machine.shape[1], jnp.minimum(length, _ON_PATH)
    offset = share_of(draw(noise, -1), length)
    none = jnp.float32(jnp.inf), Move(*jnp.zeros(3, jnp.int32))

    def judged(operation: Array, option: Array, change: Array, before: Array) -> Any:
        at = operation * options + option
        chance = fraction(draw(~noise, at))
        change += scorer.tick * (chance / 2 + is_barred(at) * _BARRED * (1 + chance))
        return change, Move(operation, option, before)

    def candidate(index: Array) -> Any:
        is_critical, place = index < sampled, offset + index
        on_path = take(path, jnp.where(place < length, place, place - length))
        operation = jnp.where(is_critical, on_path, share_of(draw(noise, index), graph.none))
        current = graph.at(OPTION, operation).astype(jnp.int32)

        def along(side: Array) -> Any:
            return judged(operation, current, *scorer.along(operation, side))

        def across(other: Array) -> Any:
            option = other + (other >= current)
            change, before = scorer.across(operation, option, is_critical)
            return judged(
                operation, option, jnp.where(is_critical | (change < 0), change, jnp.inf), before
            )

        found = least(serial, 2 * is_critical, 2, along, none)
        if options == 1:
            return found
        return least(serial, take(tables.option_count, operation) - 1, options - 1, across, found)

    return least(serial, sampled + _OFF_PATH, _ON_PATH + _OFF_PATH, candidate, none)


@kernel
def tabu_walks(
    problem: Problem, walkers: Walkers, *, legs: int, steps: int, serial: bool
) -> Walked:
    """Let each walker take `legs` times `steps` steps. Makespan must be among the objectives."""
    tables = problem.flexible

    def run(walker: Walkers) -> Walked:
        def step(position: Position, turn: Array, noise: Array) -> Position:
            graph, (barred_until, totals) = position.graph, position.memory
            ends = lot_ends(tables, graph)
            lot = pick_lot(ends == ends.max(), noise)
            path, length = critical_path(tables, graph, lot, noise, serial)
            lined = Neighbour.of(graph, graph.line)
            scorer = Scorer(
                problem, graph, walker.aim, walker.thrift, totals, ends.max(), lined, serial
            )
            change, move = _best_move(
                scorer, path, length, lambda at: take(barred_until, at) > turn, noise
            )
            # Read behind the same fence as the test, the old option costs no copy of the graph.
            exists, option = fenced(
                serial, lambda g: (change < jnp.inf, g.at(OPTION, move.operation)), graph
            )
            left = move.operation * tables.machine.shape[1] + option
            tenure = 2 + length // 4 + share_of(draw(noise, -2), length)

            def moved(graph: Graph) -> Graph:
                return retime_both(tables, *relocate(tables, graph, move, serial), serial)

            graph = lax.cond(exists, moved, lambda graph: graph, graph)
            totals = measure(problem, graph)
            memory = put(barred_until, left, turn + tenure), totals
            return Position(graph, walker.aim.cost(totals), position.moves + exists, memory)

        memory = jnp.zeros(tables.machine.size, jnp.int32), measure(problem, walker.graph)
        start = Position(walker.graph, jnp.float32(0), jnp.int32(0), memory)
        return walk(problem, step, start, walker.seed, legs, steps)

    return map_rows(run, walkers, serial)
