"""The checks that need a whole instance: sizes, repeated names and references between parts."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import astuple

from jaxsched.model import limits
from jaxsched.model.dates import told
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.features import LINES, SCENARIOS, features_of
from jaxsched.model.limits import check_limit
from jaxsched.model.lots import depths, labels, operations
from jaxsched.model.numbers import exact, for_quantity
from jaxsched.model.objectives import check_objective_names
from jaxsched.model.parts import Matrix, Operation, Parts
from jaxsched.model.past import has_started
from jaxsched.model.scenarios import validate_scenarios
from jaxsched.model.shifts import longest_stretch
from jaxsched.model.task import Task

_OF_A_FLOW_SHOP = LINES | SCENARIOS | {"deadline"}
_NEED_ROUTES = (
    "need a flexible shop; with --shop flexible, a flow shop's jobs may overtake one another"
)


def validate(instance: Parts) -> None:
    """Raise `InputError` unless the parts of `instance`, each valid alone, fit together."""
    check_limit(len(instance.machines), limits.MAX_MACHINES, "machines")
    check_limit(len(instance.jobs), limits.MAX_JOBS, "jobs")
    _check_distinct((machine.name for machine in instance.machines), "machines")
    _check_distinct((job.name for job in instance.jobs), "jobs")
    if instance.shop == "flow":
        _validate_flow(instance)
    else:
        _validate_flexible(instance)
    _validate_setups(instance)
    validate_scenarios(instance)
    if instance.start is not None and instance.time_unit is None:
        raise InputError("is needed with a start: seconds, minutes, hours or days", "time_unit")
    check_objective_names(instance, instance.objectives)


def _check_distinct(names: Iterable[str], place: str) -> None:
    seen: dict[str, int] = {}
    for number, name in enumerate(names, 1):
        if seen.setdefault(name, number) != number:
            raise InputError(
                f"the name {name!r} is repeated (entries {seen[name]}, {number})", place
            )


def _validate_flow(instance: Parts) -> None:
    width = len(instance.machines)
    check_limit(len(instance.jobs) * width, limits.MAX_OPERATIONS, "operations")
    check_limit(instance.operation_count, limits.MAX_SUBLOT_OPERATIONS, "operations of sublots")
    for job in instance.flow_jobs:
        if len(job.times) != width:
            raise InputError(f"{len(job.times)} times for {width} machines", f"job {job.name!r}")
        if job.sublots > 1 and instance.buffers == "blocking":
            cause = "blocking does not support sublots; make each sublot a job"
            raise InputError(cause, f"job {job.name!r}, sublots")
    check_limit(instance.factories * width, limits.MAX_MACHINES, "machines in all factories")
    speeds = max(len(instance.speeds_of(machine)) for machine in instance.machines)
    check_limit(len(instance.jobs) * width * speeds, limits.MAX_LOOKUP_ENTRIES, "times × speeds")
    cause = "has no meaning in a flow shop"
    for key in ("transport", "cell_transport", "distance"):
        if getattr(instance, key):
            raise InputError(cause, key)
    if any(astuple(instance.rates)):
        raise InputError(cause, "rates")
    for machine in instance.machines:
        for key in ("cell", "cost_rate"):
            if getattr(machine, key):
                raise InputError(cause, f"machine {machine.name!r}, {key}")
        if machine.has_calendar:
            raise InputError(f"breaks and shifts {_NEED_ROUTES}", f"machine {machine.name!r}")
    if instance.plan or instance.now is not None:
        raise InputError(f"plans {_NEED_ROUTES}", "plan")
    for feature in sorted(features_of(instance) - _OF_A_FLOW_SHOP)[:1]:
        raise InputError(f"shops with {feature} {_NEED_ROUTES}", feature)


def _validate_flexible(instance: Parts) -> None:
    check_limit(instance.operation_count, limits.MAX_OPERATIONS, "operations over all batches")
    if instance.buffers != "unlimited":
        raise InputError(f"{instance.buffers} needs a flow shop, with --shop flow", "buffers")
    if instance.factories > 1:
        cause = "is a flow shop's number of lines; give a flexible shop's machines a `factory`"
        raise InputError(f"{cause}, or copy it with --factories", "factories")
    machines = dict.fromkeys(machine.name for machine in instance.machines)
    for job in instance.flexible_jobs:
        for number, operation in enumerate(job.operations, 1):
            _check_machines(operation.machines, machines, f"job {job.name!r}, operation {number}")
    steps = [step for job in instance.flexible_jobs for step in job.operations]
    speeds = max(len(instance.speeds_of(machine)) for machine in instance.machines)
    if speeds or any(step.modes for step in steps):
        ways = max(len(step.times or step.modes) for step in steps) * max(speeds, 1)
        what = "operations × modes × speeds"
        check_limit(instance.operation_count * ways, limits.MAX_LOOKUP_ENTRIES, what)
    station = [instance.vehicles.station] if instance.vehicles else []
    _check_machines(_names_in(instance.transport), [*machines, *station], "transport")
    _check_machines(_names_in(instance.distance), machines, "distance")
    _check_spelling("cell", instance.cell_transport, instance.cells, "cell_transport")
    _validate_waits(instance)
    _validate_shifts(instance)
    _validate_plan(instance)


def _validate_waits(instance: Parts) -> None:
    jobs, has_waits = {job.name: job for job in instance.flexible_jobs}, False
    for job in jobs.values():
        for number, operation in enumerate(job.operations, 1):
            for wait in operation.after:
                place = f"job {job.name!r}, operation {number}, after"
                if wait.job not in jobs:
                    raise unknown("job", wait.job, jobs, place)
                if (wait.operation or 1) > (length := len(jobs[wait.job].operations)):
                    cause = f"job {wait.job!r} has operations 1 to {length}, not {wait.operation}"
                    raise InputError(cause, place)
                has_waits = True
    if has_waits:
        depths(instance)


def _validate_shifts(instance: Parts) -> None:
    """Work that may not pause must fit in a shift, in one of its modes and at some speed."""
    if not any(machine.shifts for machine in instance.machines):
        return
    longest, fastest = {}, {}
    for machine in instance.machines:
        longest[machine.name] = longest_stretch(machine)
        speeds = [level.speed for level in instance.speeds_of(machine)]
        fastest[machine.name] = exact(max(speeds, default=1))
    for job in instance.flexible_jobs:
        for number, step in enumerate(job.operations, 1):
            if instance.may_pause(step):
                continue
            durations = [
                (for_quantity(time, job.quantity, job.batches) / fastest[name], name)
                for name, time in step.timed
            ]
            if all(duration > longest[name] for duration, name in durations):
                duration, name = min(durations, key=lambda pair: pair[0])
                raise InputError(
                    f"is longer than any open stretch: it takes {float(duration):.12g} on "
                    f"{name!r}, which stays open for {float(longest[name]):.12g}. Make it "
                    "resumable, or split the job into more batches",
                    f"job {job.name!r}, operation {number}",
                )


def _validate_plan(instance: Parts) -> None:
    if instance.plan and instance.now is None:
        raise InputError("is needed with a plan", "now")
    if not instance.plan:
        return
    known, seen = dict(zip(labels(instance), operations(instance), strict=True)), set()
    machines = {machine.name: machine for machine in instance.machines}
    jobs, now = {job.name for job in instance.jobs}, instance.now or 0
    for task in instance.plan:
        place = f"plan, job {task.job!r}, batch {task.batch}, operation {task.operation}"
        is_fact = has_started(task, now)
        if task[:3] in seen:
            raise InputError("is listed twice", place)
        if task[:3] not in known and (task.job in jobs or not is_fact):
            raise InputError("is not in the instance", place)
        if is_fact and task.machine not in machines:
            cause = f"has started on machine {task.machine!r}, which the instance lacks"
            raise InputError(cause, place)
        if is_fact and task.start > min(task.end, now):
            cause = "after it ends" if task.start > task.end else "which is after now"
            raise InputError(f"has started at {told(instance.dates, task.start)}, {cause}", place)
        if is_fact and task[:3] in known:
            speeds = len(instance.speeds_of(machines[task.machine]))
            _check_started(task, known[task[:3]][1], speeds, place)
        seen.add(task[:3])


def _check_started(task: Task, operation: Operation, speeds: int, place: str) -> None:
    """What has started keeps its mode and its speed, so it must say which they are."""
    modes = sum(mode.machine == task.machine for mode in operation.modes)
    for name, count in (("mode", modes), ("speed", speeds)):
        if count > 1 and name not in task.details:
            cause = f"has started, so it needs its `{name}`; `replan` works it out from the times"
            raise InputError(cause, place)


def _validate_setups(instance: Parts) -> None:
    families = instance.families
    _check_spelling("family", instance.family_setup, families, "family_setup")
    tables = 1 if instance.family_setup else 0
    for machine in instance.machines:
        if machine.family_setup:
            place = f"machine {machine.name!r}, family_setup"
            _check_spelling("family", machine.family_setup, families, place)
            tables = len(instance.machines)
    check_limit(tables * len(families) ** 2, limits.MAX_SETUP_ENTRIES, "pairs of families")


def _names_in(table: Matrix) -> Collection[str]:
    return dict.fromkeys(name for source, row in table.items() for name in (source, *row))


def _check_machines(names: Iterable[str], machines: Collection[str], place: str) -> None:
    for name in names:
        if name not in machines:
            raise unknown("machine", name, machines, place)


def _check_spelling(kind: str, table: Matrix, used: Sequence[str], place: str) -> None:
    """A table may cover more than this shop uses, but "f1" beside "F1" would silently mean 0."""
    exact = set(used)
    loose = {name.strip().casefold(): name for name in used}
    for name in _names_in(table):
        meant = loose.get(name.strip().casefold())
        if meant and name not in exact:
            raise InputError(f"unknown {kind} {name!r}; did you mean {meant!r}?", place)
