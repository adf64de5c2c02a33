"""A tail for each job (Mati, Dauzère-Pérès and Lahlou, 2011): how late a delay makes every job.

A *row* has a number for each job, and is named by where it begins in `Lateness.rows`.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import inlined, loop
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.timing import update_plain_ends
from jaxsched.search.shop import NEVER, TARDINESS, FlexibleShop, Objectives

_LANES = 8
"""Rows are padded to a multiple of this, for vector instructions."""


class Lateness(NamedTuple):
    """Arrays are int64. Flow time is the tardiness of jobs that are due at their releases."""

    width: int
    now: int
    """The row of the jobs' present tardiness. The caller's spare rows follow it."""
    rows: np.ndarray
    """First, by operation, how late each job is at least if the operation starts at time 0."""
    onward: np.ndarray
    """[N], the row of the lot's next operation, or of its job's end."""
    weight: np.ndarray
    """[width], by job."""
    due: np.ndarray
    """By lot, as are the next two."""
    job: np.ndarray
    is_out: np.ndarray
    """Whether the lot is on no machine, and does not count."""

    @classmethod
    def new(cls, shop: FlexibleShop, objectives: Objectives, spare_rows: int) -> "Lateness":
        job = np.cumsum(shop.closes_job) - shop.closes_job
        width = math.ceil(shop.closes_job.sum() / _LANES) * _LANES
        has_dues = objectives.uses(TARDINESS).any()
        due = shop.due if has_dues else shop.job_release
        weight = np.zeros(width, np.int64)
        weight[job] = shop.weight if has_dues else 1
        job_end, now = shop.none + 1 + job, shop.none + 1 + width
        rows = np.full((now + 1 + spare_rows, width), -NEVER)
        rows[job_end, job] = -due
        onward = shop.job_after[:-1].copy()
        onward[shop.last_operation] = job_end
        arrays = rows.ravel(), onward * width, weight, due.copy(), job, np.zeros_like(job)
        return cls(width, now * width, *arrays)


@inlined
def set_row(late: Lateness, row: int, one: int, shift: int, other: int, other_shift: int) -> None:
    """Make `row` the greater of two shifted rows."""
    rows = late.rows
    for job in range(late.width):
        rows[row + job] = max(rows[one + job] + shift, rows[other + job] + other_shift)


@inlined
def cost_with(late: Lateness, row: int, other: int, shift: int) -> int:
    """The weighted sum of a `row` of tardiness, where no job is less late than `other` shifted."""
    cost = 0
    for job in range(late.width):
        cost += late.weight[job] * max(late.rows[row + job], late.rows[other + job] + shift)
    return cost


@loop
def update_job_tails(
    shop: FlexibleShop, graph: Graph, late: Lateness, first: int, last: int
) -> None:
    """Work out the rows of the operations from place `last` back to place `first`."""
    for back in range(last - first + 1):
        operation = graph.order[last - back]
        after, duration = graph.after[operation], graph.duration[operation]
        by_lot = duration + graph.delay[shop.job_after[operation]]
        by_machine = duration + graph.setup[after]
        row = operation * late.width
        set_row(late, row, late.onward[operation], by_lot, after * late.width, by_machine)


@loop
def retime(shop: FlexibleShop, graph: Graph, late: Lateness, first: int) -> int:
    """Time the operations from place `first` on, and the jobs. Gives their weighted tardiness."""
    update_plain_ends(shop, graph, first)
    cost = tardiness = 0
    for lot in range(shop.lot_count):
        if not late.is_out[lot]:
            tardiness = max(tardiness, graph.end[shop.last_operation[lot]] - late.due[lot])
        if shop.closes_job[lot]:
            late.rows[late.now + late.job[lot]] = tardiness
            cost, tardiness = cost + late.weight[late.job[lot]] * tardiness, 0
    return cost
