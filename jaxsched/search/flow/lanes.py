"""Timing many job orders side by side, for any objective: the flow shop's general tier.

A *lane* is one partial order. The innermost loops run over lanes, so they become vector
instructions. Times are float64, which is exact for every sum that a `Problem` allows.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, loop, unchecked, vectorised
from jaxsched.search.shop import (
    CONSTANT,
    EARLINESS,
    FLOW_TIME,
    LAST_ENDS,
    MAKESPAN,
    MEASURES,
    TARDINESS,
    FlowShop,
    Objectives,
)


class Lanes(NamedTuple):
    width: int
    free: np.ndarray
    """[M * width], when each machine has done all so far."""
    first: np.ndarray
    """[width], as are the next four: when the latest job's first sublot left the latest machine."""
    last: np.ndarray
    flow_time: np.ndarray
    tardiness: np.ndarray
    earliness: np.ndarray
    totals: np.ndarray
    """[K]."""

    @classmethod
    def empty(cls, shop: FlowShop, objective_count: int, width: int) -> "Lanes":
        free = np.zeros(shop.machine_count * width)
        return cls(width, free, *np.zeros((5, width)), np.zeros(objective_count))  # type: ignore[call-arg]


@loop
def clear(shop: FlowShop, lanes: Lanes) -> None:
    """Empty lane 0."""
    for machine in range(shop.machine_count):
        lanes.free[machine * lanes.width] = 0.0
    lanes.flow_time[0] = lanes.tardiness[0] = lanes.earliness[0] = 0.0


@loop
def branch(shop: FlowShop, lanes: Lanes, lane: int) -> None:
    """Make `lane` a copy of the one before it."""
    for machine in range(shop.machine_count):
        lanes.free[machine * lanes.width + lane] = lanes.free[machine * lanes.width + lane - 1]
    for sums in (lanes.flow_time, lanes.tardiness, lanes.earliness):
        sums[lane] = sums[lane - 1]


@vectorised
def append(shop: FlowShop, lanes: Lanes, job: int, begin: int, stop: int) -> None:
    """Put `job` at the end of the lanes from `begin` up to `stop`.

    With equal sublots, only a job's first and last matter.
    """
    release, due, weight = 1.0 * shop.release[job], 1.0 * shop.due[job], 1.0 * shop.weight[job]
    for lane in range(begin, stop):
        lanes.first[lane] = lanes.last[lane] = release
    for machine in range(shop.machine_count):
        time, row = 1.0 * shop.times[job * shop.machine_count + machine], machine * lanes.width
        others = (shop.sublots[job] - 1) * time
        for lane in range(begin, stop):
            first = lanes.first[lane] = max(lanes.first[lane], lanes.free[row + lane]) + time
            lanes.free[row + lane] = lanes.last[lane] = max(first + others, lanes.last[lane] + time)
    for lane in range(begin, stop):
        lanes.flow_time[lane] += lanes.last[lane] - release
        lanes.tardiness[lane] += weight * max(lanes.last[lane] - due, 0.0)
        lanes.earliness[lane] += weight * max(due - lanes.last[lane], 0.0)


@loop
def measure(shop: FlowShop, objectives: Objectives, lanes: Lanes, lane: int) -> None:
    """Write the lane's totals to `lanes.totals`. Loads are the same in every order."""
    last_ends = 0.0
    for machine in range(shop.machine_count):
        last_ends += lanes.free[machine * lanes.width + lane]
    for k in range(objectives.count):
        weights, row = objectives.by_measure, k * MEASURES
        total = weights[row + CONSTANT] + weights[row + LAST_ENDS] * last_ends
        total += weights[row + MAKESPAN] * lanes.last[lane]
        total += weights[row + FLOW_TIME] * lanes.flow_time[lane]
        total += weights[row + TARDINESS] * lanes.tardiness[lane]
        lanes.totals[k] = total + weights[row + EARLINESS] * lanes.earliness[lane]


@entry
def evaluate(
    shop: FlowShop, objectives: Objectives, lanes: Lanes, orders: np.ndarray, totals: np.ndarray
) -> None:
    """Write the `totals` [P * K] of `orders` [P * J]."""
    shop, objectives, lanes = unchecked(shop), unchecked(objectives), unchecked(lanes)
    for row in range(len(orders) // shop.job_count):
        clear(shop, lanes)
        for place in range(shop.job_count):
            append(shop, lanes, np.int64(orders[row * shop.job_count + place]), 0, 1)  # type: ignore[arg-type]
        measure(shop, objectives, lanes, 0)
        for k in range(objectives.count):
            totals[row * objectives.count + k] = lanes.totals[k]
