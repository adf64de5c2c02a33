"""From chromosomes on the device to schedules as plain data."""

from itertools import accumulate
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched.decode.kernels.assignment import columns_of
from jaxsched.decode.kernels.evaluate import Tables, evaluate_in_detail, time_operations
from jaxsched.decode.kernels.flow import stream
from jaxsched.decode.population import Population
from jaxsched.decode.tables import Coefficients, FlowTables
from jaxsched.device.kernel import on_cpu
from jaxsched.model import lots
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.result import Schedule, Task

_ACCELERATOR_BATCH = 256


class Times(NamedTuple):
    """What a schedule needs of `Operations`, as NumPy arrays [N] of ticks."""

    machine: np.ndarray
    start: np.ndarray
    end: np.ndarray
    previous: np.ndarray
    column: np.ndarray | None = None
    """That of each operation's option, which a shop with modes or speeds needs."""


def timed_on_host(
    tables: Tables, coefficients: Coefficients, rows: Population, timing: str
) -> tuple[list[Times], list[np.ndarray]]:
    """Each chromosome's times by the evaluator and, with a user's timing, its values [K] too."""
    genes = jax.tree.map(np.asarray, rows)
    timed: list[Times] = []
    values: list[np.ndarray] = []
    # Fronts are small and come in every size, so what counts is one short compilation.
    size = 1 if on_cpu() else _ACCELERATOR_BATCH
    for first in range(0, rows.size, size):
        batch = genes.take(np.arange(first, first + size) % rows.size)
        if getattr(tables, "own", None):
            found, operations, columns = evaluate_in_detail(
                (tables, coefficients), batch, timing=timing
            )
            values += list(np.asarray(found))
        else:
            operations, _ = time_operations(tables, batch, timing=timing)
            is_flow = isinstance(tables, FlowTables)
            columns = batch.assignment if is_flow else columns_of(tables, batch.assignment)  # type: ignore[arg-type]
        arrays = operations.machine, operations.start, operations.end, operations.previous, columns
        timed += map(Times._make, zip(*map(np.asarray, arrays), strict=True))
    return timed[: rows.size], values[: rows.size]


def to_schedules(
    instance: Instance, tables: Tables, coefficients: Coefficients, timed: list[Times]
) -> list[Schedule]:
    """Name the rows of each timed chromosome and put them in machine order."""
    unit = int(np.asarray(coefficients.ticks_per_time))
    machines = [machine.name for machine in instance.machines]

    def number(ticks: int) -> Number:
        return ticks / unit if ticks % unit else ticks // unit

    def flexible(operations: Times) -> Schedule:
        machine, start, end = (a.tolist() for a in operations[:3])
        order = _machine_order(operations)
        tasks = [
            Task(*labels[o], machines[machine[o]], number(start[o]), number(end[o])) for o in order
        ]
        if choices:
            assert operations.column is not None and not isinstance(tables, FlowTables)
            for row, o in enumerate(order):
                option, gene = divmod(int(operations.column[o]), tables.speed_count)
                tasks[row] = tasks[row].with_details(**choices[o][option].details(gene))
        return tuple(tasks)

    def flow(operations: Times) -> Schedule:
        starts, ends = (table.tolist() for table in _sublot_times(tables, operations))
        tasks = []
        for o in _machine_order(operations):
            job, stage = divmod(o, len(machines))
            for sublot, row in enumerate(range(firsts[job], firsts[job + 1]), 1):
                times = number(starts[stage][row]), number(ends[stage][row])
                tasks.append(
                    Task(instance.jobs[job].name, sublot, stage + 1, machines[stage], *times)
                )
        return tuple(tasks)

    if isinstance(tables, FlowTables):
        firsts = list(accumulate((job.sublots for job in instance.flow_jobs), initial=0))
        return [flow(operations) for operations in timed]
    labels = lots.labels(instance)
    choices = lots.choices(instance) if features_of(instance) & {"modes", "speeds"} else None
    return [flexible(operations) for operations in timed]


def _sublot_times(tables: Any, operations: Times) -> tuple[np.ndarray, np.ndarray]:
    """Starts and ends [M, all sublots]. A sublot ends when a job of so many sublots would."""
    counts = np.asarray(tables.sublots)[:-1]
    job = np.repeat(np.arange(len(counts)), counts)
    sublot = np.arange(len(job)) - (np.cumsum(counts) - counts)[job] + 1
    times, starts = (
        np.asarray(tables.times)[job].T,
        operations.start.reshape(len(counts), -1)[job].T,
    )
    ends = np.zeros((len(times) + 1, len(job)), np.int64)
    for stage, (start, time) in enumerate(zip(starts, times, strict=True)):
        ends[stage + 1] = stream((start, ends[stage]), start, time, sublot, np.maximum)[1]
    return ends[1:] - times, ends[1:]


def _machine_order(operations: Times) -> list[int]:
    """Operations machine by machine. Starts alone would not order those that take no time."""
    following = {before: o for o, before in enumerate(operations.previous.tolist())}
    firsts = np.flatnonzero(operations.previous < 0)
    order = []
    for first in firsts[np.argsort(operations.machine[firsts])].tolist():
        order.append(first)
        while order[-1] in following:
            order.append(following[order[-1]])
    return order
