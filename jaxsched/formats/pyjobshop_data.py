"""An instance from PyJobShop's `ProblemData`. PyJobShop itself is not imported."""

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, fields, replace
from itertools import pairwise
from typing import Any

from jaxsched.formats.precedence import chains_of, with_waits
from jaxsched.formats.pyjobshop_resources import Roles, factories_of
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Machine, Mode, Operation
from jaxsched.model.reshaping import as_instance, common_route
from jaxsched.model.values import shown

_NEVER = 2**42
"""PyJobShop's value for a limit that is not set."""
_OBJECTIVES = {
    "weight_makespan": "makespan",
    "weight_tardy_jobs": "tardy_jobs",
    "weight_total_flow_time": "total_flow_time",
    "weight_total_tardiness": "total_tardiness",
    "weight_max_tardiness": "max_tardiness",
    "weight_total_setup_time": "total_setup",
}
_CONSTRAINTS = {
    "end_before_start": "task1 task2 delay",
    "end_at_start": "task1 task2 delay",
    "setup_times": "machine task1 task2 duration",
    "same_sequence": "machine1 machine2 tasks1 tasks2",
    "mode_dependencies": "mode1 modes2",
}
_READ = {
    "data": "jobs resources tasks modes constraints objective",
    "job": "weight release_date deadline due_date tasks name",
    "resource": "breaks name capacity",
    "task": "job earliest_start latest_end allow_idle allow_breaks name",
    "mode": "task resources duration demands name",
    "objective": " ".join(_OBJECTIVES),
    "constraints": " ".join(_CONSTRAINTS),
    **_CONSTRAINTS,
}
"""By part, the fields that we look at. Any other must have its default, or it is refused."""
_IN_WORDS = {
    "no_idle": "machines that may not idle (no_idle)",
    "optional": "optional tasks",
    "weight_total_earliness": "waiting on purpose, by which PyJobShop avoids earliness "
    "(weight_total_earliness); without that weight, total_earliness can still be an objective",
}


def from_pyjobshop(data: Any) -> Instance:
    """The instance of a PyJobShop `ProblemData` or `Model`, from version 0.0.9 on.

    Machines, breaks, modes, releases, due dates, deadlines, `end_before_start` with delays and
    setup times carry over, and `same_sequence` on all machines gives a flow shop. Each term of
    the objective becomes an objective of its own. A job whose tasks branch becomes several jobs.
    Renewables, and the machines of a mode after its first, become resources. Mode dependencies
    that keep each job among one set of machines become factories. A flow shop with `end_at_start`
    along its routes is no-wait, or blocking if its tasks have `allow_idle`.

    Raises:
        InputError: It names the field that is set, and that jaxsched lacks or does not know.

    >>> jaxsched.from_pyjobshop(model.data())  # doctest: +SKIP
    """
    data = data.data() if callable(getattr(data, "data", None)) else data
    keys = ["__dataclass_fields__", *_READ["data"].split()]
    if not all(hasattr(data, key) for key in keys):
        cause = f"expected PyJobShop's ProblemData, from version 0.0.9 on, found {shown(data)}"
        raise InputError(cause, "data")
    for place, feature in _lacking(data):
        raise InputError(f"jaxsched has no {feature}", place)
    names = _names(data.resources, "M")
    roles = Roles(data, names)
    arcs = [(one.task1, one.task2, one.delay) for one in data.constraints.end_before_start]
    arcs += [(one.task1, one.task2, one.delay) for one in data.constraints.end_at_start]
    owner = {task: number for number, job in enumerate(data.jobs) for task in job.tasks}
    inner = [arc for arc in arcs if owner.get(arc[0]) == owner.get(arc[1])]
    chains = chains_of(range(len(data.tasks)), inner)
    chains.sort(key=lambda chain: owner.get(chain[0], len(data.jobs)))
    buffers = _buffers(data, chains)
    jobs = _jobs(
        data, chains, owner, {before for before, _, _ in inner}, _modes(data, roles, names)
    )
    weights = {name: getattr(data.objective, key) for key, name in _OBJECTIVES.items()}
    weights = {name: weight for name, weight in weights.items() if weight}
    is_plain = len(jobs) == len(data.jobs) and all(job.weight == 1 for job in data.jobs)
    if "total_flow_time" in weights and not is_plain:
        cause = "jaxsched has no total_flow_time with weights, branching jobs or tasks of no job"
        raise InputError(cause, "objective")
    notes = {"objective_weights": weights} if sum(weights.values()) > 1 else {}
    machines = _machines(data, roles, names, factories_of(data, roles, chains))
    shop = Instance(
        machines, jobs, objectives=list(weights), notes=notes, resources=roles.resources
    )
    shop = with_waits(shop, chains, arcs)
    if not data.constraints.same_sequence and buffers == "unlimited":
        return shop
    return replace(_as_flow_shop(shop, data, chains), buffers=buffers)


def _parts(data: Any) -> Iterator[tuple[str, str, Any]]:
    """Every record of the model, with its kind and its place."""
    yield "data", "data", data
    lists = {"resource": data.resources, "job": data.jobs, "task": data.tasks, "mode": data.modes}
    lists |= {kind: getattr(data.constraints, kind) for kind in _CONSTRAINTS}
    for kind, parts in lists.items():
        for number, part in enumerate(parts):
            yield kind, f"{kind} {number}", part
    yield "constraints", "constraints", data.constraints
    yield "objective", "objective", data.objective


def _set_beyond(part: Any, known: list[str]) -> Iterator[str]:
    """The fields of `part`, but the `known` ones, that do not have their defaults."""
    for one in fields(part):
        if one.name not in known and not one.name.startswith("_"):
            default = one.default if one.default_factory is MISSING else one.default_factory()
            if getattr(part, one.name) != default:
                yield one.name


def _lacking(data: Any) -> Iterator[tuple[str, str]]:
    """Each place that uses what we lack, and what that is."""
    for number, resource in enumerate(data.resources):
        if (kind := type(resource).__name__) not in ("Machine", "Renewable"):
            yield f"resource {number}", f"{kind.lower()} resources, only machines and renewables"
    for kind, place, part in _parts(data):
        for name in _set_beyond(part, _READ[kind].split()):
            yield place, _IN_WORDS.get(name, name + " constraints" * (kind == "constraints"))
    for number, one in enumerate(data.constraints.end_before_start):
        if one.delay < 0:
            yield f"end_before_start {number}", "negative delays"
    for number, one in enumerate(data.constraints.setup_times):
        if one.duration and data.resources[one.machine].breaks:
            yield f"setup_times {number}", "setups that go on during a break"


def _buffers(data: Any, chains: list[list[int]]) -> str:
    """What `end_at_start` and `allow_idle` say, if they say the same of every step of a route."""
    tight = {(one.task1, one.task2, one.delay) for one in data.constraints.end_at_start}
    idle = {number for number, task in enumerate(data.tasks) if task.allow_idle}
    if not tight:
        if idle:
            cause = "jaxsched has no blocking (allow_idle) but with end_at_start in a flow shop"
            raise InputError(cause, f"task {min(idle)}")
        return "unlimited"
    if tight != {(*pair, 0) for chain in chains for pair in pairwise(chain)}:
        cause = "jaxsched has no end_at_start but between all steps of all routes, without delay"
        raise InputError(cause, "constraints")
    # It makes no difference whether a job may stay on its last machine.
    followed = {before for before, _, _ in tight}
    if idle & followed and followed - idle:
        cause = "jaxsched has no allow_idle on only some of a flow shop's tasks"
        raise InputError(cause, f"task {min(followed - idle)}")
    return "blocking" if idle & followed else "no-wait"


def _machines(
    data: Any, roles: Roles, names: list[str], factories: dict[int, str]
) -> list[Machine]:
    """Each task is a family. A setup of a task that the machine cannot do is never needed."""
    able = {(one, mode.task) for one, mode in zip(roles.machine_of, data.modes, strict=True)}
    setups: list[dict[str, dict[str, int]]] = [{} for _ in names]
    for one in data.constraints.setup_times:
        if (one.machine, one.task1) in able and (one.machine, one.task2) in able:
            setups[one.machine].setdefault(f"T{one.task1}", {})[f"T{one.task2}"] = one.duration
    return [
        Machine(
            names[n],
            family_setup=setups[n] or None,
            breaks=data.resources[n].breaks,
            factory=factories.get(n),
        )
        for n in roles.machines
    ]


def _modes(data: Any, roles: Roles, names: list[str]) -> list[list[Mode]]:
    """By task."""
    modes: list[list[Mode]] = [[] for _ in data.tasks]
    for mode, machine, held in zip(data.modes, roles.machine_of, roles.held_by, strict=True):
        modes[mode.task].append(Mode(names[machine], mode.duration, uses=[names[n] for n in held]))
    return modes


def _ways(modes: list[Mode]) -> dict[str, Any]:
    """The fields of an operation with these `modes`: plain times, wherever those can say it."""
    times = {mode.machine: mode.time for mode in modes}
    if len(times) < len(modes) or len({tuple(mode.uses) for mode in modes}) > 1:
        return {"modes": modes}
    return {"times": times, "uses": modes[0].uses if modes else ()}


def _names(parts: Sequence[Any], letter: str) -> list[str]:
    names = [part.name for part in parts]
    is_named = all(map(str.strip, names)) and len(set(names)) == len(names)
    return names if is_named else [f"{letter}{number + 1}" for number in range(len(names))]


def _jobs(
    data: Any,
    chains: list[list[int]],
    owner: dict[int, int],
    awaited: set[int],
    modes: list[list[Mode]],
) -> list[Job]:
    names, jobs = _names(data.jobs, "J"), []
    for chain in chains:
        tasks, last = [data.tasks[number] for number in chain], chain[-1]
        for number in chain[:-1]:
            if data.tasks[number].latest_end < _NEVER:
                cause = "jaxsched has no latest_end but for a route's last task"
                raise InputError(cause, f"task {number}")
        route = [
            Operation(
                **_ways(modes[number]),
                family=f"T{number}" if data.constraints.setup_times else None,
                release=max(task.earliest_start, 0),
                resumable=task.allow_breaks or None,
            )
            for number, task in zip(chain, tasks, strict=True)
        ]
        job, deadline = Job(f"task {chain[0]}", route), tasks[-1].latest_end
        if last in owner:
            whole, name = data.jobs[owner[last]], names[owner[last]]
            ends = [task for task in whole.tasks if task not in awaited]
            if len(ends) > 1 and whole.due_date is not None:
                raise InputError("jaxsched has no due date for several last tasks", f"job {name!r}")
            due, name = (whole.due_date, name) if ends == [last] else (None, f"{name}.{chain[0]}")
            job = Job(name, route, due=due, release=whole.release_date, weight=whole.weight)
            deadline = min(deadline, whole.deadline)
        jobs.append(replace(job, deadline=deadline) if deadline < _NEVER else job)
    return jobs


def _as_flow_shop(shop: Instance, data: Any, chains: list[list[int]]) -> Instance:
    rule = "end_at_start" if data.constraints.end_at_start else "same_sequence"
    if shop.resources or data.constraints.mode_dependencies:
        cause = f"jaxsched has no {rule} together with resources or mode_dependencies"
        raise InputError(cause, "constraints")
    tied = [{number} for number in range(len(shop.machines))]
    for one in data.constraints.same_sequence:
        group = tied[one.machine1] | tied[one.machine2]
        tied = [group if number in group else own for number, own in enumerate(tied)]
    # Without buffers, only a task that takes no time could let a job overtake.
    is_forced = rule == "end_at_start" and all(mode.duration for mode in data.modes)
    if not common_route(shop) or not (is_forced or len(tied[0]) == len(tied)):
        cause = f"jaxsched has no {rule} but on all machines of a flow shop with one job order"
        raise InputError(cause, "constraints")
    _check_pairings(data, chains)
    if not data.constraints.setup_times:
        return as_instance(shop, "flow")
    # A flow shop has families by job, not by operation.
    of_task = {step.family: job.name for job in shop.flexible_jobs for step in job.operations}
    machines = [
        replace(
            machine,
            family_setup={
                of_task[before]: {of_task[after]: time for after, time in row.items()}
                for before, row in (machine.family_setup or {}).items()
            },
        )
        for machine in shop.machines
    ]
    jobs = [
        replace(job, family=job.name, operations=[replace(s, family=None) for s in job.operations])
        for job in shop.flexible_jobs
    ]
    return as_instance(replace(shop, machines=machines, jobs=jobs), "flow")


def _check_pairings(data: Any, chains: list[list[int]]) -> None:
    """A flow shop keeps one order of jobs, so `same_sequence` must pair each job's own tasks."""
    route_of = {task: number for number, chain in enumerate(chains) for task in chain}
    tasks_on: list[list[int]] = [[] for _ in data.resources]
    for mode in data.modes:
        tasks_on[mode.resources[0]].append(mode.task)
    for number, one in enumerate(data.constraints.same_sequence):
        # Without lists, PyJobShop pairs the two machines' tasks by their numbers.
        firsts = sorted(tasks_on[one.machine1]) if one.tasks1 is None else one.tasks1
        seconds = sorted(tasks_on[one.machine2]) if one.tasks2 is None else one.tasks2
        for first, second in zip(firsts, seconds, strict=True):
            if route_of[first] != route_of[second]:
                cause = "jaxsched has no same_sequence that pairs tasks of different jobs"
                raise InputError(f"{cause}, as {first} and {second}", f"same_sequence {number}")
