"""Our own instance format: JSON, version 1. Its keys are the fields of the model."""

from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from typing import Any

from jaxsched.formats.json_text import record
from jaxsched.model import limits
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Operation, Rates
from jaxsched.model.limits import check_limit
from jaxsched.model.parts import Parts
from jaxsched.model.reshaping import as_instance
from jaxsched.model.task import Task
from jaxsched.model.values import count, items, shown, within

VERSION = 1
_JOB_TYPES: dict[str, type] = {"flexible": Job, "flow": FlowJob}


def to_dict(instance: Instance) -> dict[str, Any]:
    """`instance` as JSON data, without the keys that have their default value."""
    data = {"version": VERSION, "shop": instance.shop, **_plain(instance)}
    first = ("version", "name", "shop", "objectives", "notes")
    return {key: data[key] for key in first if key in data} | data


def from_dict(data: Any) -> Instance:
    """The instance that JSON data describes."""
    return as_instance(parts_in(data))


def parts_in(data: Any) -> Parts:
    """Its parts, which may only fit together once the flags have been applied."""
    # The version comes first: a newer file's unknown keys are not its fault.
    if isinstance(data, Mapping) and count(data.get("version", VERSION), "version") > VERSION:
        cause = f"the file has version {data['version']}, newer than {VERSION}; upgrade jaxsched"
        raise InputError(cause, "version")
    with within("top level"):
        given = record(data, ("version", "shop", "machines", "jobs"), _defaults(Instance))
    del given["version"]
    shop = given.pop("shop")
    if shop not in tuple(_JOB_TYPES):
        raise unknown("shop", shop if isinstance(shop, str) else shown(shop), _JOB_TYPES, "shop")
    machines, jobs = items(given["machines"], "machines"), items(given["jobs"], "jobs")
    check_limit(len(machines), limits.MAX_MACHINES, "machines")
    check_limit(len(jobs), limits.MAX_JOBS, "jobs")
    check_limit(sum(map(_route_length, jobs)), limits.MAX_OPERATIONS, "operations")
    given["machines"] = [_machine(machine, number) for number, machine in enumerate(machines, 1)]
    given["jobs"] = [_job(job, number, shop) for number, job in enumerate(jobs, 1)]
    with within("rates"):
        given["rates"] = Rates(**record(given.get("rates", {}), (), _defaults(Rates)))
    return Parts(**given)


@cache
def _defaults(kind: type) -> dict[str, Any]:
    """Each field of a dataclass with its default, or `MISSING`."""
    return {
        field.name: field.default if field.default_factory is MISSING else field.default_factory()
        for field in fields(kind)
    }


def _route_length(job: Any) -> int:
    route = job.get("operations", job.get("times")) if isinstance(job, Mapping) else None
    return len(route) if isinstance(route, list) else 0


def _place(kind: str, data: Any, number: int) -> str:
    name = data.get("name") if isinstance(data, Mapping) else None
    return f"{kind} {shown(name) if name and isinstance(name, str) else number}"


def _machine(data: Any, number: int) -> Machine:
    with within(_place("machine", data, number)):
        if isinstance(data, str):
            return Machine(data)
        return Machine(**{"name": f"M{number}", **record(data, (), _defaults(Machine))})


def _job(data: Any, number: int, shop: str) -> Job | FlowJob:
    keys = _defaults(_JOB_TYPES[shop])
    with within(_place("job", data, number)):
        for key in data if isinstance(data, Mapping) else ():
            if key not in keys and (key in _defaults(Job) or key in _defaults(FlowJob)):
                raise InputError(f"has no meaning for a job of a {shop} shop", key)
        route = "times" if shop == "flow" else "operations"
        given = {"name": f"J{number}", **record(data, (route,), keys)}
        if shop == "flow":
            return FlowJob(**given)
        steps = enumerate(items(given["operations"], "operations"), 1)
        given["operations"] = [_operation(operation, step) for step, operation in steps]
        return Job(**given)


def _operation(data: Any, number: int) -> Operation:
    with within(f"operation {number}"):
        has_modes = isinstance(data, Mapping) and "modes" in data
        return Operation(**record(data, () if has_modes else ("times",), _defaults(Operation)))


def _plain(value: Any) -> Any:
    if isinstance(value, int | float | str):
        return value
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Task):
        return value._asdict()
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if is_dataclass(value):
        kind: type = type(value)
        pairs = ((key, getattr(value, key), usual) for key, usual in _defaults(kind).items())
        data = {key: _plain(item) for key, item, usual in pairs if item != usual}
        # A job reads best with its short facts above its long route.
        return dict(sorted(data.items(), key=lambda pair: pair[0] == "operations"))
    return value
