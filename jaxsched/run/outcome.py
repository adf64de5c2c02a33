"""From an archive on the device to summaries and to a checked front."""

import jax
import numpy as np

from jaxsched.algorithms import Algorithm
from jaxsched.check.reference import Decoder
from jaxsched.decode import Population, Problem
from jaxsched.model.errors import DeadlineError, InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number, plain, rational, simplest
from jaxsched.model.result import Schedule, Snapshot, Solution
from jaxsched.pareto import Archive

_SNAPSHOT_POINTS = 40
# Searching for gaps in Python takes time that grows with the square of the operations.
_MOST_IN_PYTHON = 1000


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
    return problem.shop == "flow" or problem.timing != "gap" or problem.length <= _MOST_IN_PYTHON


def compile_schedules(problem: Problem) -> None:
    """Compile the program that `solutions` needs, by timing one plain chromosome."""
    sequence = np.asarray(problem.flexible.lot, np.int32)[None]
    problem.schedules(Population(sequence, np.zeros_like(sequence)))  # type: ignore[arg-type]


def solutions(
    problem: Problem, archive: Archive, by: Algorithm | None = None, by_walkers: bool = False
) -> tuple[Solution, ...]:
    """The archive's points with their chromosomes, and their schedules. They were found `by` it.

    Raises `DeadlineError` if even the best misses a deadline.
    """
    values = front_values(archive).tolist()
    members = jax.tree.map(lambda genes: np.asarray(genes)[: len(values)], archive.members)
    schedules = (by and by.own_schedules(problem, members)) or _decoded(problem, members)
    if problem.misses_deadlines(np.array(values[0])):
        raise _missed_deadlines(problem.instance, schedules[0])
    rows = zip(values, schedules, *(genes.tolist() for genes in members), strict=True)
    return tuple(
        Solution(tuple(map(_number, point)), schedule, tuple(sequence), tuple(assignment) or None)
        for point, schedule, sequence, assignment in rows
    )


def _decoded(problem: Problem, members: Population) -> list[Schedule]:
    if not is_timed_in_python(problem):
        return problem.schedules(members)
    decoder = Decoder(problem.instance, problem.timing)
    return list(map(decoder.decode, *(genes.tolist() for genes in members)))


def _missed_deadlines(instance: Instance, schedule: Schedule) -> DeadlineError:
    """The error for a run whose best `schedule` is late."""
    ends = {task.job: simplest(task.end) for task in sorted(schedule, key=lambda task: task.end)}
    late = {
        job.name: ends[job.name] - rational(job.deadline)
        for job in instance.jobs
        if job.deadline is not None
    }
    return DeadlineError({name: plain(time) for name, time in late.items() if time > 0}, schedule)


def _number(value: float) -> Number:
    return int(value) if value.is_integer() else value
