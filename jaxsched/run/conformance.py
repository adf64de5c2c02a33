"""`check_variant`: the test that a user runs on a variant of their own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxsched.check.checker import check_result, unproved
from jaxsched.check.rules import ScheduleError
from jaxsched.decode import Limit, Population, Problem
from jaxsched.decode.own.parts import Variant
from jaxsched.decode.own.records import own_genes, own_parts
from jaxsched.decode.own.variant import parts_of
from jaxsched.decode.problem import Objectives, timed_schedules
from jaxsched.device.kernel import accelerator_forms, on_cpu
from jaxsched.model import lots
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.result import Result, Solution
from jaxsched.run.stopping import whole_number

Twin = Callable[[Instance, Solution], Any]


def check_variant(
    instance: Instance,
    variant: Variant,
    objectives: Objectives | None = None,
    *,
    timing: str | None = None,
    twin: Twin | None = None,
    size: int = 16,
    seed: int = 0,
) -> str:
    """Try a variant on `size` random chromosomes, and raise an `InputError` at the first fault.

    Its functions must have the right shapes. Its values must be the same under `jit`, under `vmap`
    and in the forms for a CPU and for a GPU. Every schedule must pass the checker and the parts'
    own checks. Random schedules may miss deadlines and limits, so those are not held against them.

    Args:
        instance: As for `Problem`, as are the next three.
        variant: Its parts.
        objectives: By default, the instance's.
        timing: By default, the one that the parts support.
        twin: The variant's timing in plain Python. `twin(instance, solution)` reads the solution's
            `sequence`, `assignment` and `genes`, and returns each operation's start.
        size: The chromosomes to try.
        seed: What draws them.

    Returns:
        In words, what held and what was not proved.

    >>> rest = jaxsched.Constraint(name="rest", earliest=lambda _, step: step.arrival + 1)
    >>> print(jaxsched.check_variant(jaxsched.load("kacem-4x5"), rest).splitlines()[-1])
    The rule of the constraint 'rest' is not proved: it has no check.
    """
    size = whole_number(size, "size", 2)
    whole = Problem(instance, objectives, timing, variant)
    population = jax.device_get(whole.sample(jax.random.key(seed), size))
    values = _alike_in_every_form(whole, population)

    jobs: Any = [replace(job, deadline=None) for job in instance.jobs]
    free = replace(instance, jobs=jobs)
    parts = [part for part in parts_of(variant) if not isinstance(part, Limit)]
    problem = whole
    if whole.coefficients.ceilings is not None:
        problem = Problem(free, whole.goals, whole.timing, parts)
        values = np.asarray(problem.evaluate(population))
    schedules, detailed = timed_schedules(problem, population)
    _require_alike(values, detailed or values, problem, "when every operation's times are kept")
    own = tuple(
        name for name, goal in zip(problem.objectives, problem.goals, strict=True) if goal != name
    )
    result = Result(
        free,
        "",
        seed,
        size,
        problem.objectives,
        (),
        custom_objectives=own,
        variant=own_parts(problem),
    )
    for row, (schedule, sequence, assignment) in enumerate(
        zip(schedules, *population, strict=True)
    ):
        genes = tuple(sequence.tolist()), tuple(assignment.tolist())
        solution = Solution(
            tuple(values[row].tolist()), schedule, *genes, own_genes(problem, assignment)
        )
        with _naming(row):
            check_result(replace(result, front=(solution,)), parts)
            if twin:
                _compare_starts(problem, solution, twin(instance, replace(solution, schedule=())))
    proofs = (
        "the checker and the variant's own checks"
        if any(part.check for part in parts)
        else "the checker"
    )
    lines = [
        f"{size} random chromosomes have the same values under jit, under vmap and in both forms.",
        f"Their schedules pass {proofs}{', and start as those of the twin' * bool(twin)}.",
    ]
    return "\n".join([*lines, *unproved(result, parts)])


def _alike_in_every_form(problem: Problem, population: Population) -> np.ndarray:
    values = np.asarray(problem.evaluate(population))
    half = population.size // 2
    halves = jax.tree.map(
        lambda genes: genes[: 2 * half].reshape(2, half, genes.shape[1]), population
    )
    with problem.precision():
        compiled = jax.jit(Problem.evaluate)(problem, population)
        _require_alike(values, compiled, problem, "under jit")
        mapped = jax.vmap(problem.evaluate)(halves).reshape(2 * half, -1)
        _require_alike(values[: 2 * half], mapped, problem, "under vmap")
    with accelerator_forms():
        _require_alike(values, problem.evaluate(population), problem, "in the form for a GPU")
    if not on_cpu():
        with jax.default_device("cpu"):
            twin = Problem(problem.instance, problem.goals, problem.timing, problem.variant)
            _require_alike(values, twin.evaluate(population), problem, "on the CPU")
    return values


def _require_alike(values: np.ndarray, others: Any, problem: Problem, how: str) -> None:
    others = np.asarray(others)
    # Sums of a user's floats may be taken in another order.
    is_alike = np.isclose(values, others, rtol=16 * float(np.finfo(values.dtype).eps), atol=0)
    for row, column in np.argwhere(~is_alike)[:1]:
        raise InputError(
            f"{problem.objectives[column]} is {values[row, column]:.12g}, but "
            f"{others[row, column]:.12g} {how}. Look for an index out of range, or for a time that "
            "lies halfway between two of its `decimals`",
            f"variant, chromosome {row}",
        )


@contextmanager
def _naming(row: int) -> Iterator[None]:
    try:
        yield
    except ScheduleError as error:
        place = (error.place or "").replace("solution 1", "").lstrip(", ")
        raise ScheduleError(
            error.cause, f"variant, chromosome {row}" + f", {place}" * bool(place)
        ) from None


def _compare_starts(problem: Problem, solution: Solution, theirs: Any) -> None:
    if problem.shop == "flow":
        raise InputError("needs a flexible shop, whose timing a variant can change", "twin")
    labels, starts = (
        lots.labels(problem.instance),
        {task[:3]: task.start for task in solution.schedule},
    )
    if np.shape(theirs) != (len(labels),):
        cause = f"must return a start for each of the {len(labels)} operations, in their order"
        raise InputError(f"{cause}, and returns shape {np.shape(theirs)}", "twin")
    half_tick = 0.5 / float(problem.on_host()[1].ticks_per_time)
    for (job, batch, step), start in sorted(
        zip(labels, theirs, strict=True), key=lambda pair: pair[1]
    ):
        if not abs(starts[job, batch, step] - start) < half_tick:
            cause = f"starts at {starts[job, batch, step]}, and in the twin at {start:.12g}"
            raise ScheduleError(cause, f"job {job!r}, batch {batch}, operation {step}")
