"""Warm starts: earlier results, schedules and chromosomes as a first population."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from jaxsched.decode import Population, Problem, chromosomes
from jaxsched.decode.problem import widened
from jaxsched.formats import load_result
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.schedule_reader import read_schedule
from jaxsched.model.errors import InputError
from jaxsched.model.result import Result, Schedule, Solution, Task
from jaxsched.model.values import is_frame
from jaxsched.run.checkpoint_file import is_checkpoint, read_checkpoint

Start = Result | Solution | Schedule | Population | str | os.PathLike[str]


def starting_population(problem: Problem, start: Start | Sequence[Start]) -> Population:
    """The chromosomes of a result, a schedule, a file of one, a checkpoint, or a list."""
    if isinstance(start, Population):
        rows, _ = chromosomes.as_rows(problem.tables, start)
        chromosomes.check(problem.tables, rows)
        return rows
    if isinstance(start, str | os.PathLike):
        try:
            if is_checkpoint(start):
                return starting_population(problem, read_checkpoint(start).front)
            if Path(start).suffix.lower() == ".json":
                return starting_population(problem, load_result(start))
            return _from_table(problem, start)
        except InputError as error:
            raise error.in_file(start) from None
    if is_frame(start):
        return _from_table(problem, start)
    if isinstance(start, Result | Solution):
        return _from_solutions(problem, start.front if isinstance(start, Result) else [start])
    if not isinstance(start, Sequence) or not start:
        raise InputError("expected a result, a schedule, a population or a file", "warm start")
    if all(isinstance(row, Task) for row in start):
        return problem.encode([tuple(start)])  # type: ignore[arg-type]
    first, *others = (starting_population(problem, part) for part in start)  # type: ignore[arg-type]
    return first.join(*others)


def _from_solutions(problem: Problem, front: Sequence[Solution]) -> Population:
    """A schedule does not tell the genes of a user's variant, so its own are kept if they fit."""
    names = {part.name for part in problem.variant if part.kind == "layer"}
    if problem.variant and all(one.sequence and set(one.genes) == names for one in front):
        genes: Any = [one.sequence for one in front], [one.assignment or () for one in front]
        with suppress(InputError):
            return widened(problem, starting_population(problem.unpadded, Population(*genes)))
    return problem.encode([solution.schedule for solution in front])


def _from_table(problem: Problem, table: Any) -> Population:
    return problem.encode([read_schedule(problem.instance, table, ReadOptions(), may_differ=True)])
