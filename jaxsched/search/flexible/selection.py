"""Which operation annealing moves next.

It is chosen where an objective can gain: on the critical path of the last job or of a late one,
on the busiest machine, or away from its planned start.
"""

import math

import numpy as np

from jaxsched.search.compiling import inlined
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.timing import critical_path, last_to_end, start_of
from jaxsched.search.random import below, uniform
from jaxsched.search.shop import (
    FLOW_TIME,
    LAST_ENDS,
    MACHINE_CHANGES,
    MAKESPAN,
    MAX,
    MAX_LOAD,
    MEASURES,
    PLAN_CHANGE,
    SUM,
    TARDINESS,
    FlexibleShop,
    Objectives,
)

_BLIND, _BLIND_WITH_SEVERAL = 0.05, 0.3
"""The share of operations that are drawn blindly, with one objective and with several."""


@inlined
def _late_operation(shop: FlexibleShop, graph: Graph, stream: np.ndarray, if_late: bool) -> int:
    """The last operation of a random lot: of a late one, if asked and one is soon found."""
    lot = below(stream, shop.lot_count)
    for _ in range(8 if if_late else 0):
        if shop.weight[lot] and graph.end[shop.last_operation[lot]] > shop.due[lot]:
            break
        lot = below(stream, shop.lot_count)
    return shop.last_operation[lot]


@inlined
def _overrunning_operation(shop: FlexibleShop, graph: Graph, stream: np.ndarray) -> int:
    """The last operation of a lot that misses its deadline."""
    lot = below(stream, shop.lot_count)
    for _ in range(shop.lot_count):
        if graph.end[shop.last_operation[lot]] > shop.deadline[lot]:
            break
        lot = lot + 1 if lot + 1 < shop.lot_count else 0
    return shop.last_operation[lot]


@inlined
def _free_operation(shop: FlexibleShop, stream: np.ndarray) -> int:
    """A random operation, not a frozen one unless all are."""
    if not shop.frozen_count:
        return below(stream, shop.operation_count)
    return shop.waiting_order[
        shop.none - 1 - below(stream, shop.operation_count - shop.frozen_count)
    ]


@inlined
def tardiness(shop: FlexibleShop, graph: Graph, lot: int) -> int:
    return max(graph.end[shop.last_operation[lot]] - shop.due[lot], 0)


@inlined
def _deciding_operation(shop: FlexibleShop, graph: Graph, stream: np.ndarray, over: int) -> int:
    """Of a few random lots, the last operation of the latest, or for a count the least late."""
    best, most = 0, -math.inf
    for _ in range(min(shop.lot_count // 2 + 1, 64) if over == MAX else 4):
        lot = below(stream, shop.lot_count)
        late = tardiness(shop, graph, lot)
        need = (
            1.0 * shop.weight[lot] * late
            if over == MAX
            else shop.weight[lot] * min(late, 1) / (late + 1.0)
        )
        if need > most:
            best, most = lot, need
    return shop.last_operation[best]


@inlined
def _on_busiest_machine(shop: FlexibleShop, graph: Graph, stream: np.ndarray) -> int:
    busiest = machine = below(stream, shop.machine_count)
    for _ in range(shop.machine_count):
        machine = machine + 1 if machine + 1 < shop.machine_count else 0
        if graph.load[machine] > graph.load[busiest]:
            busiest = machine
    operation = below(stream, shop.operation_count)
    for _ in range(4 * shop.machine_count):
        if graph.machine[operation] == busiest:
            break
        operation = below(stream, shop.operation_count)
    return operation


@inlined
def choose_operation(
    shop: FlexibleShop, objectives: Objectives, graph: Graph, path: np.ndarray, stream: np.ndarray
) -> tuple[int, bool]:
    """An operation whose move may help a random objective, and whether it is critical.

    `path` [N] is room for a critical path.
    """
    by_measure = objectives.by_measure
    row = below(stream, objectives.count) * MEASURES
    if uniform(stream) < (_BLIND if objectives.count == 1 else _BLIND_WITH_SEVERAL):
        return _free_operation(shop, stream), False
    if graph.actual[objectives.count] and below(stream, 2):
        end = _overrunning_operation(shop, graph, stream)
    elif by_measure[row + MAKESPAN]:
        end = last_to_end(shop, graph, stream)
    elif by_measure[row + TARDINESS] and objectives.over_jobs[row // MEASURES] != SUM:
        end = _deciding_operation(shop, graph, stream, objectives.over_jobs[row // MEASURES])
    elif by_measure[row + TARDINESS] or by_measure[row + FLOW_TIME]:
        end = _late_operation(shop, graph, stream, by_measure[row + TARDINESS] > 0)
    elif by_measure[row + LAST_ENDS]:
        end = graph.last[graph.machine[below(stream, shop.operation_count)]]
    elif by_measure[row + PLAN_CHANGE]:
        for _ in range(8):
            end = _free_operation(shop, stream)
            if start_of(graph, end) != shop.planned[end] >= 0:
                break
        if start_of(graph, end) < shop.planned[end]:
            return end, False
    elif by_measure[row + MACHINE_CHANGES]:
        for _ in range(16):
            end = _free_operation(shop, stream)
            if graph.machine[end] != shop.planned_machine[end] >= 0:
                break
        return end, False
    elif by_measure[row + MAX_LOAD]:
        return _on_busiest_machine(shop, graph, stream), False
    else:
        return _free_operation(shop, stream), False
    length = critical_path(shop, graph, end, path, stream)
    for _ in range(8):
        index = below(stream, length)
        operation = path[index]
        if index + 1 < length and graph.before[operation] == path[index + 1]:
            return operation, True
        if shop.first_option[operation + 1] - shop.first_option[operation] > 1:
            break
    return operation, False
