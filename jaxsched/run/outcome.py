"""From an archive on the device to summaries and to a checked front."""

import math
from contextlib import suppress
from typing import Any

import jax
import numpy as np

from jaxsched.algorithms import Algorithm
from jaxsched.check.reference import Decoder
from jaxsched.decode import Population, Problem
from jaxsched.decode.own.records import limit_excesses, own_genes
from jaxsched.decode.problem import stripped, timed_schedules, widened
from jaxsched.model.errors import DeadlineError, InputError
from jaxsched.model.numbers import Number, plain, rational, simplest
from jaxsched.model.result import Schedule, Snapshot, Solution
from jaxsched.pareto import Archive
from jaxsched.run.homing import homed

_SNAPSHOT_POINTS = 40
# Searching for gaps in Python takes time that grows with the square of the operations.
_MOST_IN_PYTHON = {"gap": 1000, "semi-active": 5000}


def front_values(archive: Archive) -> np.ndarray:
    """The archive's rows in use, [size, K]."""
    values = np.asarray(archive.values)[: int(archive.size)]
    if not len(values) or not np.isfinite(values).all():
        raise InputError("the front has values that are not finite: an objective gave infinity")
    return values


def snapshot(archive: Archive, generation: int, evaluations: int, seconds: float) -> Snapshot:
    """A summary of `archive`, with each objective's best point and an even share of the rest."""
    values = front_values(archive)
    evenly = np.linspace(0, len(values) - 1, _SNAPSHOT_POINTS).round().astype(int)
    points = values[np.union1d(evenly, values.argmin(axis=0))].tolist()
    best = tuple(values.min(axis=0).tolist())
    summary = generation, evaluations, round(seconds, 3), len(values), best
    return Snapshot(*summary, tuple(map(tuple, points)))


def is_timed_in_python(problem: Problem) -> bool:
    """Whether the reference decoder times a front sooner than the evaluator's program compiles."""
    if getattr(problem.tables, "own", None):
        return False
    return problem.shop == "flow" or problem.length <= _MOST_IN_PYTHON[problem.timing]


def compile_schedules(problem: Problem) -> None:
    """Compile the program that `solutions` needs, by timing one plain chromosome."""
    sequence: Any = np.asarray(problem.unpadded.flexible.lot, np.int32)[None]
    with suppress(InputError):  # A variant's fault is for the run to explain.
        problem.schedules(widened(problem, Population(sequence)))


def solutions(
    problem: Problem, archive: Archive, by: Algorithm | None = None, homing: float = math.inf
) -> tuple[Solution, ...]:
    """The archive's points with their chromosomes, and their schedules. They were found `by` it.

    After a replan, `homing` is the seconds for returning operations to their planned machines.
    Raises `DeadlineError` if even the best misses a deadline or a limit.
    """
    values = front_values(archive)
    members = jax.tree.map(lambda genes: np.asarray(genes)[: len(values)], archive.members)
    is_late = problem.misses_deadlines(values)
    members, problem = stripped(problem, members), problem.unpadded
    if getattr(problem.tables, "own", None):
        # A user's floats may round otherwise in this program, so the values come from it too.
        schedules, found = timed_schedules(problem, members)
        rows = _best_rows(values := np.array(found))
        values, members, schedules = values[rows], members.take(rows), [schedules[r] for r in rows]
        is_late = problem.misses_deadlines(values)
    else:
        schedules = (by and by.own_schedules(problem, members)) or _decoded(problem, members)
    if is_late[0]:
        raise _missed(problem, members.take(slice(1)), schedules[0])
    front = []
    for point, schedule, sequence, assignment in zip(
        values.tolist(), schedules, *members, strict=True
    ):
        genes = tuple(sequence.tolist()), tuple(assignment.tolist()) or None
        front.append(
            Solution(tuple(map(_number, point)), schedule, *genes, own_genes(problem, assignment))
        )
    if not problem.instance.plan:
        return tuple(front)
    front = homed(problem, front, homing)
    return tuple(front[row] for row in _best_rows(np.array([one.objectives for one in front])))


def _best_rows(values: np.ndarray) -> np.ndarray:
    """The rows of `values` [P, K] that none dominates or repeats, sorted by their values."""
    order = np.lexsort(values.T[::-1])
    ordered = values[order]
    return order[[not (ordered[:n] <= row).all(axis=1).any() for n, row in enumerate(ordered)]]


def _decoded(problem: Problem, members: Population) -> list[Schedule]:
    if not is_timed_in_python(problem):
        return problem.schedules(members)
    own_layers = [part.name for part in problem.variant]
    first = min((layer.first for layer in problem.layers if layer.name in own_layers), default=None)
    decoder = Decoder(problem.instance, problem.timing)
    return list(
        map(decoder.decode, members.sequence.tolist(), members.assignment[:, :first].tolist())
    )


def _missed(problem: Problem, best: Population, schedule: Schedule) -> DeadlineError:
    """The error for a run whose `best` chromosome, with that `schedule`, is late."""
    ends = {task.job: simplest(task.end) for task in sorted(schedule, key=lambda task: task.end)}
    late = {
        job.name: ends[job.name] - rational(job.deadline)
        for job in problem.instance.jobs
        if job.deadline is not None
    }
    by_job = {name: plain(time) for name, time in late.items() if time > 0}
    return DeadlineError(by_job, schedule, limit_excesses(problem, best))


def _number(value: float) -> Number:
    return int(value) if value.is_integer() else value
