"""Timing a flow shop with any of its variants, for any objective.

A row of genes is the job order, then any speeds by job and machine, then any factories by job.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, loop, unchecked
from jaxsched.search.flow.timing import setup_time, stream
from jaxsched.search.shop import (
    CONSTANT,
    LAST_ENDS,
    MAKESPAN,
    MAX_LOAD,
    MEASURES,
    NO_JOBS,
    SETUP,
    FlowShop,
    Lines,
    Objectives,
)
from jaxsched.search.totals import job_rule, of_measures, with_job


class Sheet(NamedTuple):
    """Room for timing one row."""

    free: np.ndarray
    """int64 [F * M], as are the next three."""
    last_end: np.ndarray
    load: np.ndarray
    setups: np.ndarray
    family: np.ndarray
    """int64 [F], that of each line's last job."""
    time: np.ndarray
    """int64 [M], of the job at hand."""
    measures: np.ndarray
    totals: np.ndarray
    """float64 [K]."""

    @classmethod
    def empty(cls, shop: FlowShop, lines: Lines, objective_count: int) -> "Sheet":
        sizes = *[lines.factory_count * shop.machine_count] * 4, lines.factory_count
        whole = [np.zeros(size, np.int64) for size in (*sizes, shop.machine_count)]
        return cls(*whole, np.zeros(MEASURES), np.zeros(objective_count))  # type: ignore[call-arg]


@loop
def _append(shop: FlowShop, lines: Lines, sheet: Sheet, job: int, factory: int) -> int:
    """Put `job`, whose times are in the sheet, at the end of a line. Gives its completion."""
    width, sublots = shop.machine_count, shop.sublots[job]
    row, first, behind = factory * width, shop.release[job], 0
    for machine in range(width if shop.has_setups else 0):
        setup = setup_time(shop, machine, sheet.family[factory], job)
        sheet.free[row + machine] += setup
        sheet.setups[row + machine] += setup
    sheet.family[factory] = shop.family[job]
    if lines.is_no_wait:
        lead = longest = 0
        for machine in range(width):
            first = max(first, sheet.free[row + machine] - lead)
            lead, longest = lead + sheet.time[machine], max(longest, sheet.time[machine])
        behind = (sublots - 1) * longest
    last = first + behind
    for machine in range(width):
        time = sheet.time[machine]
        first, last = stream(first, last, sheet.free[row + machine], time, (sublots - 1) * time)
        sheet.free[row + machine] = sheet.last_end[row + machine] = last
        sheet.load[row + machine] += sublots * time
        if lines.is_blocking and machine:
            sheet.free[row + machine - 1] = first - time
    return last


@loop
def measure(
    shop: FlowShop, lines: Lines, objectives: Objectives, sheet: Sheet, genes: np.ndarray, at: int
) -> None:
    """Write the totals of the row that begins `at` an index of `genes` to `sheet.totals`."""
    jobs, width, count = shop.job_count, shop.machine_count, objectives.count
    totals, measures = sheet.totals, sheet.measures
    for queue in range(lines.factory_count * width):
        sheet.free[queue] = sheet.last_end[queue] = sheet.load[queue] = sheet.setups[queue] = 0
    for factory in range(lines.factory_count):
        sheet.family[factory] = 0
    for k in range(count):
        totals[k] = 0.0
    makespan = overrun = 0
    for place in range(jobs):
        job = genes[at + place]
        for machine in range(width):
            visit = job * width + machine
            speed = genes[at + jobs + visit] if lines.has_speeds else 0
            sheet.time[machine] = lines.duration[visit * lines.speed_count + speed]
        factory = genes[at + lines.first_factory + job] if lines.factory_count > 1 else 0
        end = _append(shop, lines, sheet, job, factory)
        makespan, overrun = max(makespan, end), overrun + max(end - shop.deadline[job], 0)
        for k in range(count):
            if objectives.over_jobs[k] != NO_JOBS:
                rule, flow_time = job_rule(objectives, k, shop.weight[job]), end - shop.release[job]
                totals[k] = with_job(totals[k], rule, 1.0 * flow_time, 1.0 * (end - shop.due[job]))
    last_ends = setups = busiest = 0
    for queue in range(lines.factory_count * width):
        last_ends, setups = last_ends + sheet.last_end[queue], setups + sheet.setups[queue]
        busiest = max(busiest, sheet.load[queue])
    measures[MAKESPAN], measures[LAST_ENDS], measures[SETUP] = makespan, last_ends, setups
    measures[MAX_LOAD], measures[CONSTANT] = busiest, 1.0
    for k in range(count):
        total, first = totals[k] + of_measures(objectives, k, measures), k * jobs * width
        for visit in range(jobs * width if lines.weighs_speeds[k] else 0):
            total += lines.work[(first + visit) * lines.speed_count + genes[at + jobs + visit]]
        for queue in range(lines.factory_count * width if objectives.charges_idle else 0):
            idle = sheet.last_end[queue] - sheet.load[queue] - sheet.setups[queue]
            total += objectives.by_idle[k * width + queue % width] * idle
        totals[k] = objectives.ceilings[k] + overrun if overrun else total


@entry
def evaluate(
    shop: FlowShop,
    lines: Lines,
    objectives: Objectives,
    sheet: Sheet,
    genes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Write the `totals` [P * K] of the rows of `genes`."""
    shop, lines, objectives = unchecked(shop), unchecked(lines), unchecked(objectives)
    sheet = unchecked(sheet)
    for row in range(len(genes) // lines.gene_count):
        measure(shop, lines, objectives, sheet, genes, row * lines.gene_count)
        for k in range(objectives.count):
            totals[row * objectives.count + k] = sheet.totals[k]
