"""`solve`: one run, from a problem to a checked result."""

import os
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from jaxsched.algorithms import Algorithm, Budget, create
from jaxsched.decode import Problem
from jaxsched.decode.own.parts import Variant
from jaxsched.decode.problem import Objectives, problem_for, require_pytree
from jaxsched.device.mesh import sharing_rows
from jaxsched.formats import load
from jaxsched.formats.plans import Plan, replan
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.result import Result, Snapshot
from jaxsched.model.values import expect, shown
from jaxsched.run.advice import ShortRunWarning
from jaxsched.run.checkpoints import Checkpoint
from jaxsched.run.deadline import Afterwards
from jaxsched.run.devices import Devices, devices_for
from jaxsched.run.display import describe, status_line
from jaxsched.run.engine import Engine
from jaxsched.run.finishing import checked_result
from jaxsched.run.loop import run_to_the_end
from jaxsched.run.memory import device_bytes
from jaxsched.run.progress import Progress
from jaxsched.run.request import Request
from jaxsched.run.starts import Start, starting_population
from jaxsched.run.stopping import deferred_interrupt


def solve(
    problem: Problem | Instance | str | os.PathLike[str],
    algorithm: str | Algorithm | type[Algorithm] = "auto",
    *,
    objectives: Objectives | None = None,
    timing: str | None = None,
    variant: Variant = None,
    generations: int | None = None,
    evaluations: int | None = None,
    time_limit: float | None = None,
    stagnation: int | None = None,
    seed: int = 0,
    warm_start: Start | Sequence[Start] | None = None,
    plan: Plan | None = None,
    now: float | str | date | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    devices: Devices = None,
    progress: bool = False,
    callback: Callable[[Snapshot], bool | None] | None = None,
    **settings: Any,
) -> Result:
    """Search for the Pareto front of `problem`, and return it with every schedule checked.

    The run ends at the first limit reached; with none given, the algorithm's own apply. Ctrl-C
    ends it too, with the best front so far. So does SIGTERM, which ends the process five seconds
    later. `auto` also stops when it has proved a single objective optimal, unless `generations` or
    `evaluations` is given. A run that had no time to search says so in a `ShortRunWarning`.

    The same seed, settings and number of generations give the same front with the same software
    on the same kind of device, however often the run is resumed. `auto` sizes its settings to the
    machine, so give those of `result.settings` to repeat its run elsewhere.

    Args:
        problem: A `Problem`, an instance, or a path or name to load.
        algorithm: A name, a class or an object. "pymoo:NSGA2" and the like are pymoo's.
        objectives: As for `Problem`. By default the problem's, or else the instance's.
        timing: "gap" or "semi-active". By default the problem's, or else the algorithm's.
        variant: Layers, constraints, limits or a decoder of your own. By default the problem's.
        generations: Stop after so many.
        evaluations: Stop after the generation that reaches so many.
        time_limit: Wall time in seconds, compilation included.
        stagnation: Stop after so many generations in a row that add nothing to the front.
        seed: From 0 to 2**32 - 1.
        warm_start: Results, schedules, chromosomes or files to begin from. They may lack jobs of
            the instance, or have others.
        plan: To reschedule: the schedule that was followed until `now`. See `replan`.
        now: The time from which the plan may change.
        checkpoint: A file that keeps the run. If it exists the run resumes, and the limits count
            from the first start.
        devices: A count, "all" or JAX devices, which share the work on the population. By
            default all local ones do if it is large.
        progress: Whether to show progress on standard error.
        callback: Sees a summary several times a second, and ends the run by returning true.
        **settings: The algorithm's, such as `population_size`.

    Raises:
        DeadlineError: No schedule was found that meets every deadline and limit.

    >>> jaxsched.solve("kacem-4x5", objectives="makespan", generations=3).values.tolist()
    [[11.0]]
    """
    started = time.perf_counter()
    method = create(algorithm, **settings)
    if objectives is not None and "objectives" in method.settings:
        method, objectives = method.replace(objectives=objectives), None
    if variant is not None and "variant" in method.settings:
        method, variant = method.replace(variant=variant), None
    limits = Budget(generations, evaluations, time_limit, stagnation)
    problem = _problem(problem, objectives, timing, variant, method, plan, now)
    request = Request.checked(method, problem, seed, limits)
    request = with_starts(request, warm_start)
    if callback is not None and not callable(callback):
        raise InputError(f"expected a function, found {shown(callback)}", "callback")
    result = carry_out(request, started, checkpoint, devices, progress, callback)
    for warning in result.warnings:
        warnings.warn(warning, ShortRunWarning, stacklevel=2)
    return result


def carry_out(
    request: Request,
    started: float,
    checkpoint: str | os.PathLike[str] | None,
    devices: Devices,
    progress: bool,
    callback: Callable[[Snapshot], bool | None] | None = None,
    afterwards: Afterwards | None = None,
) -> Result:
    """The run itself. Its seconds count from when `time.perf_counter` gave `started`."""
    kept = None if checkpoint is None else Checkpoint(checkpoint, request)
    request, resumed_at = (kept.request, kept.seconds) if kept else (request, 0.0)
    started += build_seconds(request) - resumed_at

    def clock() -> float:
        return time.perf_counter() - started

    def watch(running: Progress) -> bool:
        latest = running.history[-1]
        if kept:
            kept.save(running)
        show(describe(latest, request.problem), latest.seconds)
        return bool(callback and callback(latest))

    def saving() -> float:
        return kept.saving_seconds if kept else 0.0

    placed = sharing_rows(devices_for(request, devices))
    with deferred_interrupt() as interrupted, request.problem.precision(), placed:
        with status_line("starting", progress) as show:
            engine = Engine([request], device_bytes())
            resumed = kept.resume(engine) if kept else None
            ends = run_to_the_end(engine, clock, interrupted, watch, resumed, afterwards, saving)
            if not (ended := dict(ends).get(0)):
                raise SystemExit(interrupted.exit_status)
        if kept:
            kept.save(ended, last=True)
        engine.await_schedules()
        return checked_result(ended, engine.algorithm, clock)


def with_starts(request: Request, warm_start: Start | Sequence[Start] | None) -> Request:
    """`request` with a user's warm start ahead of the starts that it has."""
    if warm_start is None:
        return request
    if not request.algorithm.takes_starts:
        raise InputError(f"{request.algorithm.name} cannot begin from one", "warm start")
    starts: Any = warm_start if request.starts is None else [warm_start, request.starts]
    return replace(request, starts=starting_population(request.problem, starts))


def _problem(
    given: Any,
    objectives: Any,
    timing: str | None,
    variant: Variant,
    method: Algorithm,
    plan: Any,
    now: Any,
) -> Problem:
    usual, is_replanned = method.timing, plan is not None or now is not None
    if isinstance(given, Problem):
        require_pytree(given)
        if objectives is None and timing is None and variant is None and not is_replanned:
            return given
        objectives = given.goals if objectives is None else objectives
        if variant is None:
            variant, timing = given.variant, timing or given.timing
        usual, given = given.timing, given.instance
    instance = expect(
        load(given) if isinstance(given, str | os.PathLike) else given, Instance, "problem"
    )
    instance = replan(instance, plan, now) if is_replanned else instance
    return problem_for(usual, instance, objectives, timing, variant)


def build_seconds(request: Request) -> float:
    """Build what `request` needs once for an installation, and give the time that took."""
    return request.algorithm.build_once(request.problem)
