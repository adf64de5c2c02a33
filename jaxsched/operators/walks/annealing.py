"""Annealing for the objectives that no single path explains: every move is timed exactly.

Moves are proposed where the objectives can gain: on the critical path of the last job or of a
late one, off the busiest machine, towards a quicker machine, and next to operations that would
need less setup. Consecutive operations of a lot may move together.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Problem
from jaxsched.device.kernel import kernel
from jaxsched.device.native import take, window
from jaxsched.device.rows import map_rows, repeat_while
from jaxsched.operators.walks.graph import (
    DURATION,
    EARLIER,
    END,
    IN_LOT,
    LATER,
    MACHINE,
    ON_MACHINE,
    OPTION,
    WINDOW,
    Graph,
    critical_path,
    lot_ends,
    pick_lot,
    retime,
    setup_between,
)
from jaxsched.operators.walks.move_scores import window_start
from jaxsched.operators.walks.relocation import (
    Move,
    Neighbour,
    cuts,
    is_allowed,
    option_of,
    relocate,
)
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

_ANYWHERE = 0.3
"""The share of moves whose operation is drawn blindly."""
_REGROUPING = 0.3
"""The share of moves that go where the operation needs the least setup."""
_LONGEST_RUN = 4
"""The most operations of a lot that move together."""
_ROUTE_OBJECTIVES = {"total_transport", "travel_distance", "energy"}


def _operation(problem: Problem, graph: Graph, noise: Array, serial: bool) -> Array:
    """An operation whose move may help some objective."""
    tables, prices, ends = problem.flexible, problem.prices, lot_ends(problem.flexible, graph)
    wanted = []
    if "makespan" in problem.goals:
        wanted.append(ends == ends.max())
    if "total_tardiness" in problem.goals:
        assert prices.due is not None and prices.weight is not None
        due, weight = (take(table, tables.lot_job) for table in (prices.due, prices.weight))
        wanted.append((ends > due) & (weight > 0))
    if {"total_flow_time", "idle_time"} & set(problem.objectives):
        wanted.append(ends >= 0)
    choices = []
    if wanted:
        lots = jnp.stack(wanted).astype(jnp.int32)
        lot = pick_lot(
            window(lots.ravel(), share_of(draw(noise, 1), len(lots)) * len(ends), len(ends)),
            draw(noise, 2),
        )
        path, length = critical_path(tables, graph, lot, draw(noise, 3), serial)
        choices.append(take(path, share_of(draw(noise, 4), length)))
    if "max_workload" in problem.goals:
        machine = pick_lot(graph.load == graph.load.max(), draw(noise, 5))
        first, stop = take(graph.first, machine) + 1, take(graph.first, machine + 1)
        place = first + share_of(draw(noise, 6), jnp.maximum(stop - first, 1))
        choices.append(jnp.minimum(take(graph.line, place), graph.none - 1))
    anywhere = share_of(draw(noise, 7), graph.none)
    if not choices:
        return anywhere
    guided = take(jnp.stack(choices), share_of(draw(noise, 8), len(choices)))
    return jnp.where(fraction(draw(noise, 9)) < _ANYWHERE, anywhere, guided)


def _option(problem: Problem, graph: Graph, operation: Array, noise: Array) -> Array:
    """The operation's own machine, any other, or the quicker of two others."""
    tables = problem.flexible
    current, count = (
        graph.at(OPTION, operation).astype(jnp.int32),
        take(tables.option_count, operation),
    )
    one, two = (share_of(draw(noise, n), jnp.maximum(count - 1, 1)) for n in (10, 11))
    one, two = one + (one >= current), two + (two >= current)
    is_quicker = option_of(tables, operation, two)[1] < option_of(tables, operation, one)[1]
    kind = fraction(draw(noise, 12))
    other = jnp.where(is_quicker & (kind < 0.25), two, one)
    return jnp.where((kind < 0.5) & (count > 1), other, current)


def _propose(problem: Problem, graph: Graph, noise: Array, serial: bool) -> tuple[Move, Array]:
    """A move to an allowed place near a random moment, and whether there is one."""
    tables = problem.flexible
    operation = _operation(problem, graph, noise, serial)
    option = _option(problem, graph, operation, noise)
    machine, _, own = option_of(tables, operation, option)
    start = (graph.at(END, operation) - graph.at(DURATION, operation)).astype(jnp.float32)
    makespan = jnp.maximum(lot_ends(tables, graph).max(), 1).astype(jnp.float32)
    width = WINDOW // 2
    first, stop = window_start(graph, machine, start / makespan, width)
    near = Neighbour.of(graph, window(graph.line, first, width + 1))
    before, after = (Neighbour(*(field[s : s + width] for field in near)) for s in (0, 1))

    # Mostly a place or two away, sometimes much further.
    pitch = makespan / (stop - take(graph.first, machine)).astype(jnp.float32)
    spread = 2 * fraction(draw(noise, 13)) - 1
    moment = start + 0.7 * pitch * spread / (1.05 - abs(spread))
    moment += (machine == graph.at(MACHINE, operation)) * jnp.where(
        spread > 0, graph.at(DURATION, operation), 0
    )
    distance = abs(before.end.astype(jnp.float32) - moment) / makespan
    if tables.has_setups:
        setup = setup_between(tables, machine, before.operation, operation, own)
        distance += (fraction(draw(noise, 14)) < _REGROUPING) * (setup > 0) * 4.0
    place = lax.iota(jnp.int32, width)
    allowed = is_allowed(graph, operation, before, after) & (place < stop - first)
    allowed &= (before.operation != operation) & (after.operation != operation)
    nowhere = 2**30
    key = (jnp.minimum(distance, 30) * 2**20).astype(jnp.int32) * width + place
    key = jnp.where(allowed, key, nowhere).min()
    return Move(operation, option, take(graph.line, first + (key & (width - 1)))), key < nowhere


def _follow(problem: Problem, graph: Graph, leader: Array, side: Array) -> tuple[Move, Array]:
    """The move that puts `leader`'s neighbour in its lot beside it, and whether there is one."""
    tables = problem.flexible
    operation, options = graph.at(IN_LOT + side, leader).astype(jnp.int32), tables.machine.shape[1]
    is_there = window(tables.machine.ravel(), operation * options, options) == graph.at(
        MACHINE, leader
    )
    option = jnp.where(is_there, lax.iota(jnp.int32, options), options).min()
    beside = graph.at(ON_MACHINE + side, leader).astype(jnp.int32)
    before, after = (
        jnp.where(side == LATER, leader, beside),
        jnp.where(side == LATER, beside, leader),
    )
    # Tails are stale here, so only ends can vouch for the move.
    by_ends, *_ = cuts(graph, operation, Neighbour.of(graph, before), Neighbour.of(graph, after))
    exists = (operation != graph.none) & (operation != beside) & (option < options) & by_ends
    return Move(operation, option, before), exists


def _make(
    problem: Problem, graph: Graph, move: Move, noise: Array, serial: bool
) -> tuple[Graph, Array]:
    """The graph after `move` with its ends retimed, and the place from which tails are stale.

    Where staying on a machine saves a lot something, its next operations may come along.
    """
    tables = problem.flexible

    def make(graph: Graph, move: Move) -> tuple[Graph, Array]:
        graph, stale_ends, stale_tails = relocate(tables, graph, move, serial)
        return retime(tables, graph, EARLIER, stale_ends, serial), stale_tails

    if tables.own_setup is None and not _ROUTE_OBJECTIVES.intersection(problem.objectives):
        return make(graph, move)
    side, longest = share_of(draw(noise, 15), 2), share_of(draw(noise, 16), 2) * _LONGEST_RUN

    def extend(state: tuple[Graph, Move, Array, Array, Array]) -> Any:
        graph, move, _, made, _ = state
        graph, stale_tails = make(graph, move)
        move, exists = _follow(problem, graph, move.operation, side)
        goes_on = exists & (made + 1 < longest) & (fraction(draw(noise, 17 + made)) < 0.8)
        return graph, move, jnp.where(made > 0, graph.none - 1, stale_tails), made + 1, goes_on

    state = graph, move, jnp.int32(0), jnp.int32(0), jnp.bool_(True)
    graph, _, stale_tails, *_ = repeat_while(serial, _LONGEST_RUN, lambda s: s[4], extend, state)
    return graph, stale_tails


@kernel
def annealing_walks(
    problem: Problem, walkers: Walkers, *, legs: int, steps: int, serial: bool
) -> Walked:
    """Let each walker try `legs` times `steps` moves while it cools."""
    tables = problem.flexible

    def run(walker: Walkers) -> Walked:
        cooling = (walker.heat[1] / walker.heat[0]) ** (1 / (legs * steps))

        def attempt(position: Position, move: Move, noise: Array) -> Position:
            graph, stale_tails = _make(problem, position.graph, move, noise, serial)
            cost = walker.aim.cost(measure(problem, graph))
            tolerance = -position.memory * jnp.log(fraction(draw(noise, 0)))

            def accept() -> Any:
                return retime(tables, graph, LATER, stale_tails, serial), cost

            is_kept = cost <= position.cost + tolerance
            kept, kept_cost = lax.cond(is_kept, accept, lambda: position[:2])
            return Position(kept, kept_cost, position.moves + 1, position.memory)

        def step(position: Position, turn: Array, noise: Array) -> Position:
            move, exists = _propose(problem, position.graph, noise, serial)
            position = position._replace(memory=position.memory * cooling)
            return lax.cond(exists, attempt, lambda same, *_: same, position, move, noise)

        cost = walker.aim.cost(measure(problem, walker.graph))
        start = Position(walker.graph, cost, jnp.int32(0), walker.heat[0])
        return walk(problem, step, start, walker.seed, legs, steps)

    return map_rows(run, walkers, serial)
