"""From a run that has ended to its result."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from jaxsched.algorithms import Algorithm
from jaxsched.check.checker import check_result
from jaxsched.decode import Objective
from jaxsched.decode.bounds import lower_bounds
from jaxsched.decode.own.records import own_parts
from jaxsched.model.result import Result
from jaxsched.run.advice import warnings_on
from jaxsched.run.devices import device_name
from jaxsched.run.homing import homing_seconds
from jaxsched.run.outcome import solutions
from jaxsched.run.progress import Progress


def checked_result(
    ended: Progress, algorithm: Algorithm, clock: Callable[[], float], is_rehearsal: bool = False
) -> Result:
    """The result of a run that has ended, proved by the plain-Python checker.

    `algorithm` is the request's, as it was run.
    """
    problem = ended.request.problem
    homing = 0.0 if is_rehearsal else homing_seconds(problem, ended.request.budget.seconds)
    result = Result(
        instance=problem.instance,
        algorithm=algorithm.name,
        seed=ended.request.seed,
        evaluations=ended.evaluations,
        objectives=problem.objectives,
        front=solutions(problem, ended.run.state.archive, algorithm, homing),
        timing=problem.timing if problem.shop == "flexible" else None,
        settings=algorithm.settings,
        generations=ended.generation,
        stopped_by=ended.stopped_by,
        device=algorithm.device_use(device_name(), ended.generation),
        history=tuple(s for s in ended.history if not problem.misses_deadlines(np.array(s.best))),
        custom_objectives=tuple(g.name for g in problem.goals if isinstance(g, Objective)),
        lower_bounds=lower_bounds(problem.unpadded),
        variant=own_parts(problem),
        warnings=warnings_on(ended, algorithm),
        learned=ended.history[-1].learned,
    )
    check_result(result, problem.variant)
    return replace(result, seconds=round(clock(), 3))
