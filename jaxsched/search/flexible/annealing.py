"""Simulated annealing: the general tier, which times every move exactly.

So it serves any objective and any rule of timing.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, unchecked
from jaxsched.search.finds import Finds
from jaxsched.search.flexible.decoding import decode, encode
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.moves import UNDO_SIZE, move, take_back
from jaxsched.search.flexible.scoring import machine_changes, measure, note
from jaxsched.search.flexible.selection import tardiness
from jaxsched.search.flexible.timing import update_ends
from jaxsched.search.random import new_stream, uniform
from jaxsched.search.scalarisation import Scalarisation, term
from jaxsched.search.shop import (
    CONSTANT,
    COUNT,
    DISTANCE,
    FLOW_TIME,
    MAKESPAN,
    MAX,
    MAX_LOAD,
    MEASURES,
    SETUP,
    TARDINESS,
    TRANSPORT,
    FlexibleShop,
    Objectives,
)

_REGULAR = MAKESPAN, FLOW_TIME, TARDINESS, CONSTANT, MAX_LOAD, SETUP, TRANSPORT, DISTANCE
"""Without setups, filling a gap makes none of these worse."""
_NEARLY = 3
"""In typical operation times: a job that is late by so much counts as half on time."""
_FINE_RISE = 1.001
"""A tick past a deadline costs more with each step that misses one, and less with each other."""
_STAYING = 3.0
"""What leaving a planned machine costs, in units of the heat. For nothing, walkers would drift."""
_PULL = 1.0
"""With calendars the makespan moves in leaps, and between them the lots' mean end shows the way."""


class Annealing(NamedTuple):
    first_heat: float
    last_heat: float
    times_gaps: bool
    """Whether each move is timed with gaps filled, because that may make an objective worse."""
    nearly: float
    """The ticks by which a job is late if it is only just late."""
    pull: float
    """What the lots' mean end weighs beside the makespan."""
    overrun_cost: float
    """Of a tick past a deadline, at first. A walk may cross schedules that miss some."""
    stream: np.ndarray
    path: np.ndarray
    kept_ends: np.ndarray
    kept_pauses: np.ndarray
    undo: np.ndarray
    genes: np.ndarray

    @classmethod
    def new(
        cls,
        shop: FlexibleShop,
        objectives: Objectives,
        heat: tuple[float, float],
        generator: np.random.Generator,
        overrun_cost: float = 0.0,
    ) -> "Annealing":
        may_lose = shop.has_setups or not objectives.use_only(*_REGULAR)
        path, ends, pauses = np.zeros((3, shop.operation_count), np.int64)
        undo = np.zeros(UNDO_SIZE, np.int64)
        genes = np.zeros(2 * shop.operation_count, np.int32)
        times_gaps = shop.fills_gaps and may_lose
        nearly = _NEARLY * max(float(shop.shortest.mean()), 1.0)
        pull = _PULL if shop.has_calendars and generator.random() < 0.5 else 0.0
        arrays = new_stream(generator), path, ends, pauses, undo, genes
        return cls(*heat, times_gaps, nearly, pull, overrun_cost, *arrays)


@inlined
def _smoothing(
    shop: FlexibleShop, objectives: Objectives, graph: Graph, annealing: Annealing, k: int
) -> float:
    """What to add to a largest value or a count of late jobs, so that it has a slope.

    Most moves change neither. So the largest becomes a norm of all, and a job that is only just
    late counts for less.
    """
    over, total = objectives.over_jobs[k], 0.0
    if annealing.pull and objectives.by_measure[k * MEASURES + MAKESPAN]:
        for lot in range(shop.lot_count):
            total += graph.end[shop.last_operation[lot]]
        return annealing.pull * total / shop.lot_count
    if (over != MAX and over != COUNT) or not objectives.by_measure[k * MEASURES + TARDINESS]:
        return 0.0
    for lot in range(shop.lot_count):
        late = tardiness(shop, graph, lot)
        if over == MAX:
            total += (shop.weight[lot] * late / (graph.actual[k] + 1.0)) ** 8
        elif late and shop.closes_job[lot]:
            total -= 0.9 * shop.weight[lot] * annealing.nearly / (late + annealing.nearly)
    return graph.actual[k] * (math.sqrt(math.sqrt(math.sqrt(total))) - 1) if over == MAX else total


@inlined
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@entry
def anneal(
    shop: FlexibleShop,
    objectives: Objectives,
    graph: Graph,
    scalarisation: Scalarisation,
    finds: Finds,
    annealing: Annealing,
    filled: Graph,
    steps: int,
) -> None:
    """Try `steps` moves from the timed `graph`, noting every schedule in `finds`.

    `filled` is room for the schedule with its gaps filled.
    """
    shop, objectives, graph = unchecked(shop), unchecked(objectives), unchecked(graph)
    scalarisation, finds = unchecked(scalarisation), unchecked(finds)
    annealing, filled = unchecked(annealing), unchecked(filled)
    timed, undo = filled if annealing.times_gaps else graph, annealing.undo
    heat, cost, changed = annealing.first_heat, math.inf, 0
    least_fine = annealing.overrun_cost / 10
    cooling = math.exp(math.log(annealing.last_heat / heat) / steps)
    made, stale, fine, overrun = 0, shop.operation_count, annealing.overrun_cost, 0.0
    pause_count = shop.operation_count if shop.has_calendars else 0
    for step in range(steps + 1):
        heat *= cooling
        fine = min(fine * _FINE_RISE, 1e9) if overrun else max(fine / _FINE_RISE, least_fine)
        if step:
            made, stale = move(shop, objectives, graph, annealing.path, undo, annealing.stream)
            if not made:
                continue
        update_ends(shop, graph, stale)
        if annealing.times_gaps:
            encode(shop, graph, annealing.genes, 0)
            decode(shop, filled, annealing.genes, 0, True)
        measure(shop, objectives, timed)
        tried = note(shop, graph, timed.totals, scalarisation, finds)
        if timed.actual[objectives.count]:
            tried = 0.0
            for k in range(objectives.count):
                tried += term(scalarisation, k, timed.actual[k])
        for k in range(objectives.count):
            tried += scalarisation.slope[k] * _smoothing(shop, objectives, timed, annealing, k)
        fined = tried + fine * (timed.actual[objectives.count] - overrun)
        changes = machine_changes(shop, graph) if shop.has_plan else 0
        fined += _STAYING * heat * (changes - changed)
        if fined <= cost or fined <= cost - heat * math.log(uniform(annealing.stream)):
            cost, overrun, changed = tried, timed.actual[objectives.count], changes
            _copy(graph.end, annealing.kept_ends, shop.operation_count)
            _copy(graph.pause, annealing.kept_pauses, pause_count)
        else:
            take_back(shop, graph, undo, made)
            _copy(annealing.kept_ends, graph.end, shop.operation_count)
            _copy(annealing.kept_pauses, graph.pause, pause_count)
            for gate in range(shop.gate_count):
                graph.gate_cause[gate] = 0
