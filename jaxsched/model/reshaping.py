"""A flow shop as a flexible shop, and a flexible shop of equal routes as a flow shop."""

from dataclasses import fields, replace
from typing import Any

from jaxsched.model.errors import InputError
from jaxsched.model.instance import FlowJob, Instance, Job, Mode, Operation
from jaxsched.model.numbers import for_quantity, plain
from jaxsched.model.parts import Parts
from jaxsched.model.scenarios import times_on, validate_scenarios

_OF_ANY_JOB = ("family", "due", "release", "weight", "deadline", "notes")


def as_instance(shop: Parts, kind: str | None = None, **changes: Any) -> Instance:
    """The instance of these parts with some `changes`, as a "flexible" or "flow" shop if asked."""
    if kind == "flow" != shop.shop:
        changes = _flow_parts(shop) | changes
    elif kind == "flexible" != shop.shop:
        validate_scenarios(shop)
        changes = {"jobs": [_routed(shop, job) for job in shop.flow_jobs]} | changes
    if isinstance(shop, Instance) and not changes:
        return shop
    return Instance(**{one.name: getattr(shop, one.name) for one in fields(Parts)} | changes)


def common_route(shop: Parts) -> list[str] | None:
    """The machines in order, if each job of a flexible shop visits all, once, in that order."""
    routes = ([tuple(step.times) for step in job.operations] for job in shop.flexible_jobs)
    first = next(routes, [])
    names = [name for choices in first for name in choices]
    is_whole = len(first) == len(names) == len(set(names)) == len(shop.machines)
    return names if is_whole and all(route == first for route in routes) else None


def without_modes(step: Operation) -> Operation:
    """`step` with the time and the setup of each machine's first mode, if it has modes."""
    firsts: dict[str, Mode] = {}
    for mode in step.modes:
        firsts.setdefault(mode.machine, mode)
    times = {name: mode.time for name, mode in firsts.items()}
    setups = {name: mode.setup for name, mode in firsts.items() if mode.setup}
    return replace(step, times=times, setups=setups, modes=()) if firsts else step


def route_of(shop: Parts, job: FlowJob) -> list[Operation]:
    """A flow job's operations."""
    names = [machine.name for machine in shop.machines]
    uncertain = [{name: times} for name, times in zip(names, job.scenario_times, strict=False)]
    stages = zip(names, job.times, uncertain or [{}] * len(names), strict=True)
    return [Operation({name: time}, scenario_times=times) for name, time, times in stages]


def _routed(shop: Parts, job: FlowJob) -> Job:
    if len(job.times) != len(shop.machines):
        cause = f"{len(job.times)} times for {len(shop.machines)} machines"
        raise InputError(cause, f"job {job.name!r}")
    return Job(
        job.name, route_of(shop, job), quantity=job.sublots, batches=job.sublots, **_facts(job)
    )


def _flow_parts(shop: Parts) -> dict[str, Any]:
    if any(step.modes for job in shop.flexible_jobs for step in job.operations):
        raise InputError("a flow shop has no modes; read this as a flexible shop", "modes")
    if not (route := common_route(shop)):
        raise InputError("in a flow shop, each job visits all machines once, in the same order")
    machines, jobs = {machine.name: machine for machine in shop.machines}, []
    for job in shop.flexible_jobs:
        for step in job.operations:
            if step != (bare := Operation(step.times, scenario_times=step.scenario_times)):
                names = (one.name for one in fields(step))
                key = next(name for name in names if getattr(step, name) != getattr(bare, name))
                cause = f"an operation's {key} has no meaning in a flow shop"
                raise InputError(cause, f"job {job.name!r}")
        each = [time for step in job.operations for time in step.times.values()]
        times = [plain(for_quantity(time, job.quantity, job.batches)) for time in each]
        by_scenario = []
        if any(step.scenario_times for step in job.operations):
            for step, name, time in zip(job.operations, route, each, strict=True):
                row = times_on(step, name, time, len(shop.scenarios))
                by_scenario.append([plain(for_quantity(t, job.quantity, job.batches)) for t in row])
        jobs.append(
            FlowJob(job.name, times, job.batches, **_facts(job), scenario_times=by_scenario)
        )
    return {"machines": [machines[name] for name in route], "jobs": jobs}


def _facts(job: Job | FlowJob) -> dict[str, Any]:
    return {key: getattr(job, key) for key in _OF_ANY_JOB}
