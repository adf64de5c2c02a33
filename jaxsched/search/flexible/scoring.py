"""A timed graph's objectives and cost, and noting it among a walker's finds."""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.finds import Finds, admit
from jaxsched.search.flexible.decoding import decode, encode
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.hours import open_time
from jaxsched.search.flexible.timing import start_of
from jaxsched.search.scalarisation import Scalarisation, term
from jaxsched.search.shop import (
    CONSTANT,
    LAST_ENDS,
    MACHINE_CHANGES,
    MAKESPAN,
    MAX_LOAD,
    MEASURES,
    NO_JOBS,
    PLAN_CHANGE,
    FlexibleShop,
    Objectives,
)
from jaxsched.search.totals import job_rule, of_measures, with_job


class _Rows(NamedTuple):
    genes: np.ndarray


@loop
def measure(shop: FlexibleShop, objectives: Objectives, graph: Graph) -> None:
    """Bring `graph.measures` and `graph.totals` up to date with its ends."""
    makespan = last_ends = max_load = 0
    for machine in range(shop.machine_count):
        end = graph.end[graph.last[machine]]
        makespan, last_ends = max(makespan, end), last_ends + open_time(shop, machine, end)
        max_load = max(max_load, graph.load[machine])
    measures = graph.measures
    measures[MAKESPAN], measures[LAST_ENDS], measures[MAX_LOAD] = makespan, last_ends, max_load
    measures[CONSTANT] = 1.0
    for k in range(objectives.count):
        total, completion = 0.0, 0
        for lot in range(shop.lot_count if objectives.over_jobs[k] != NO_JOBS else 0):
            completion = max(completion, graph.end[shop.last_operation[lot]])
            if shop.closes_job[lot]:
                flow_time = 1.0 * (completion - shop.job_release[lot])
                rule = job_rule(objectives, k, shop.weight[lot])
                total = with_job(total, rule, flow_time, 1.0 * (completion - shop.due[lot]))
                completion = 0
        total += of_measures(objectives, k, measures) + graph.work[k]
        if objectives.charges_idle or objectives.by_measure[k * MEASURES + PLAN_CHANGE]:
            total += _by_operation(shop, objectives, graph, k)
        if objectives.by_measure[k * MEASURES + MACHINE_CHANGES]:
            total += machine_changes(shop, graph)
        graph.totals[k] = graph.actual[k] = total
    if shop.has_deadlines:
        overrun = completion = 0
        for lot in range(shop.lot_count):
            completion = max(completion, graph.end[shop.last_operation[lot]])
            if shop.closes_job[lot]:
                overrun, completion = overrun + max(completion - shop.deadline[lot], 0), 0
        graph.actual[objectives.count] = overrun
        for k in range(objectives.count if overrun else 0):
            graph.totals[k] = objectives.ceilings[k] + overrun


@loop
def _by_operation(shop: FlexibleShop, objectives: Objectives, graph: Graph, k: int) -> float:
    """What idling and changing the plan add to objective `k`."""
    total, rates = 0.0, k * shop.machine_count
    for machine in range(shop.machine_count):
        idle = open_time(shop, machine, graph.end[graph.last[machine]]) - graph.load[machine]
        total += objectives.by_idle[rates + machine] * idle
    change = 0
    for operation in range(shop.operation_count):
        total -= objectives.by_idle[rates + graph.machine[operation]] * graph.setup[operation]
        if shop.planned[operation] >= 0:
            change += abs(start_of(graph, operation) - shop.planned[operation])
    return total + objectives.by_measure[k * MEASURES + PLAN_CHANGE] * change


@loop
def machine_changes(shop: FlexibleShop, graph: Graph) -> int:
    count = 0
    for operation in range(shop.operation_count):
        count += graph.machine[operation] != shop.planned_machine[operation] >= 0
    return count


@inlined
def note(
    shop: FlexibleShop, graph: Graph, totals: np.ndarray, scalarisation: Scalarisation, finds: Finds
) -> float:
    """The cost of `totals` [K]. The graph joins `finds` if it is new to the front or the best."""
    cost = 0.0
    for k in range(finds.objective_count):
        cost += term(scalarisation, k, totals[k])
    row = admit(finds, totals)
    if row >= 0:
        encode(shop, graph, finds.genes, row * 2 * shop.operation_count)
    if cost < finds.least[0]:
        finds.least[0] = cost
        encode(shop, graph, finds.genes, finds.room * 2 * shop.operation_count)
    return cost


@entry
def evaluate(
    shop: FlexibleShop,
    objectives: Objectives,
    graph: Graph,
    genes: np.ndarray,
    totals: np.ndarray,
    fills_gaps: bool,
) -> None:
    """Write the `totals` [P * K] of `genes` [P * 2N]. `graph` is left as the last one's."""
    bare_shop, bare_graph, rows = unchecked(shop), unchecked(graph), unchecked(_Rows(genes))
    for row in range(len(genes) // (2 * shop.operation_count)):
        decode(bare_shop, bare_graph, rows.genes, row * 2 * shop.operation_count, fills_gaps)
        measure(bare_shop, unchecked(objectives), bare_graph)
        for k in range(objectives.count):
            totals[row * objectives.count + k] = graph.totals[k]
