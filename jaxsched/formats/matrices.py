"""Instances from matrices: NumPy arrays, DataFrames or nested lists."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, cast

from jaxsched.formats.numbered import machine_span, natural, numbered_instance, numbered_machines
from jaxsched.model.errors import InputError
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Operation
from jaxsched.model.limits import MAX_MACHINES, MAX_OPERATIONS, MAX_VALUES, check_limit
from jaxsched.model.parts import Parts
from jaxsched.model.values import amount, count, is_frame, is_missing, items, label, whole, within


def from_matrices(
    times: Any,
    machines: Any = None,
    *,
    due: Any = None,
    release: Any = None,
    weight: Any = None,
    deadline: Any = None,
    transport: Any = None,
    name: str = "",
    first_machine: int | None = None,
) -> Instance:
    """An instance of J jobs, with up to O operations each, on M machines.

    | `times` | `machines` | Gives |
    | --- | --- | --- |
    | `[J, O]` | `[J, O]` | A job shop. A cell of `machines` is a number, a name or a list of them |
    | `[J, O, M]` | | A flexible shop |
    | `[J, M]` | | A flow shop |

    A missing value (None, NaN, infinity or masked) means none: no such operation, a machine that
    is not eligible, no due date. In a flow shop it is a time of 0. A DataFrame's labels name the
    jobs, and a flow shop's machines.

    Args:
        times: Processing times.
        machines: Where each operation runs.
        due: `[J]`, as are `release`, `weight` and `deadline`.
        release: When each job arrives.
        weight: What a job's tardiness and earliness weigh.
        deadline: Hard limits on completion.
        transport: `[M, M]`, from the row's machine to the column's.
        name: The instance's name.
        first_machine: Whether `machines` counts from 0 or 1. By default from 1, unless 0 is used.

    >>> jaxsched.from_matrices([[7, 12], [9, None]], [[1, 0], [0, None]], due=[20, None])
    Instance('', shop='flexible', jobs=2, machines=2, operations=3)
    """
    rows = _rows(times, "times")
    check_limit(sum(map(len, rows)), MAX_OPERATIONS, "operations")
    moves = None if transport is None else _rows(transport, "transport")
    if machines is not None:
        shop = _job_shop(rows, _rows(machines, "machines"), first_machine, len(moves or ()))
    elif any(_is_list(cell) for row in rows for cell in row):
        shop = _flexible_shop(rows)
    else:
        shop = _flow_shop(rows, _labels(times, "columns"))
    jobs = _jobs(shop, times, due=due, release=release, weight=weight, deadline=deadline)
    table = {} if moves is None else _transport(shop, moves, transport)
    return replace(shop, jobs=jobs, name=name, transport=table)


def hybrid_flow_shop(
    times: Any,
    machines: Any,
    *,
    due: Any = None,
    release: Any = None,
    weight: Any = None,
    deadline: Any = None,
    name: str = "",
) -> Instance:
    """J jobs that pass S stages in order, on one machine of each. It is a flexible shop.

    Args:
        times: `[J, S]`. A time holds on all machines of its stage, or is a list with one for each.
            A missing value is a stage that the job skips, or a machine that is not eligible.
        machines: `[S]`, how many each stage has, or a list of their names. One number holds for
            all stages. Machines without names are M1, M2 and so on, through all stages.
        due: `[J]`, as are `release`, `weight` and `deadline`. See `from_matrices`.
        release: When each job arrives.
        weight: What a job's tardiness and earliness weigh.
        deadline: Hard limits on completion.
        name: The instance's name.

    >>> shop = jaxsched.hybrid_flow_shop([[4, 2], [[3, 5], None]], machines=[2, 1])
    >>> [operation.times for operation in shop.jobs[1].operations]
    [{'M1': 3, 'M2': 5}]
    """
    rows = _rows(times, "times")
    check_limit(sum(map(len, rows)), MAX_OPERATIONS, "operations")
    stages = _stages(machines if _is_list(machines) else [machines] * len(rows[0]))
    names = [machine for stage in stages for machine in stage]
    check_limit(len(rows) * len(names), MAX_VALUES, "times")
    routed = []
    for number, row in enumerate(rows, 1):
        with within(f"job {number}"):
            if len(row) != len(stages):
                raise InputError(f"{len(row)} times for {len(stages)} stages")
            choices = [_at_stage(row[at], stage, at + 1) for at, stage in enumerate(stages)]
            if not any(choices):
                raise InputError("a job needs a time at one stage at least")
            routed.append(Job(f"J{number}", [Operation(one) for one in choices if one]))
    shop = Parts([Machine(machine) for machine in names], routed)
    jobs = _jobs(shop, times, due=due, release=release, weight=weight, deadline=deadline)
    return Instance(shop.machines, jobs, name)


def _stages(machines: Any) -> list[list[str]]:
    """The names of each stage's machines."""
    stages, total = [], 0
    for number, given in enumerate(items(machines, "machines"), 1):
        place = f"machines, stage {number}"
        names = [label(one, place) for one in given] if _is_list(given) else None
        size = count(given if names is None else len(names), place)
        check_limit(total + size, MAX_MACHINES, "machines")
        stages.append(names or [f"M{total + own + 1}" for own in range(size)])
        total += size
    return stages


def _at_stage(cell: Any, machines: list[str], number: int) -> dict[str, Any]:
    place = f"stage {number}"
    times = list(cell) if _is_list(cell) else [cell] * len(machines)
    # An array is as wide as its widest stage, and filled up with missing values.
    if len(times) < len(machines) or not all(map(_is_none, times[len(machines) :])):
        raise InputError(f"{len(times)} times for {len(machines)} machines", place)
    pairs = zip(machines, times, strict=False)
    return {machine: amount(time, place) for machine, time in pairs if not _is_none(time)}


def _jobs(shop: Parts, times: Any, **facts: Any) -> Any:
    """The jobs with their `facts`, and with the names that the rows of `times` may have."""
    names = _labels(times, "index")
    vectors = {key: _vector(facts[key], key, names, len(shop.jobs)) for key in facts}
    jobs: Any = []
    for number, job in enumerate(cast(Any, shop.jobs)):
        given = {key: row[number] for key, row in vectors.items() if not _is_none(row[number])}
        with within(f"job {number + 1}"):
            jobs.append(replace(job, name=names[number] if names else job.name, **given))
    return jobs


def _is_list(value: Any) -> bool:
    has_items = isinstance(value, Iterable) and not isinstance(value, str)
    return has_items and getattr(value, "ndim", 1) > 0


def _is_none(value: Any) -> bool:
    return not _is_list(value) and bool(is_missing(value) or value == math.inf)


def _rows(matrix: Any, place: str) -> list[tuple[Any, ...]]:
    if is_frame(matrix):
        return list(matrix.itertuples(index=False, name=None))
    # NumPy hands out single numbers far sooner than JAX does.
    is_on_device = hasattr(matrix, "addressable_shards")
    rows = items(matrix.__array__() if is_on_device else matrix, place)
    if not rows:
        raise InputError("must not be empty", place)
    return [items(row, f"{place}, row {number}") for number, row in enumerate(rows, 1)]


def _labels(given: Any, axis: str) -> list[str]:
    """The labels of a DataFrame or a Series, unless they only count from 0."""
    labels = list(getattr(given, axis, ())) if hasattr(given, "iloc") else []
    return [] if labels == list(range(len(labels))) else [label(one, axis) for one in labels]


def _vector(given: Any, place: str, names: list[str], jobs: int) -> Sequence[Any]:
    if given is None:
        return [None] * jobs
    values, labels = items(given, place), _labels(given, "index")
    if names and labels and set(labels) <= set(names):
        return list(map(dict(zip(labels, values, strict=True)).get, names))
    if len(values) != jobs:
        raise InputError(f"has {len(values)} values for {jobs} jobs", place)
    return values


def _job_shop(times: list[Any], machines: list[Any], first: int | None, least: int) -> Instance:
    if list(map(len, times)) != list(map(len, machines)):
        raise InputError("must have the shape of the times, row by row", "machines")
    routes: list[list[Any]] = []
    for job, rows in enumerate(zip(times, machines, strict=True), 1):
        routes.append([])
        for step, (time, machine) in enumerate(zip(*rows, strict=True), 1):
            with within(f"job {job}, operation {step}"):
                routes[-1] += [] if _is_none(time) else [_pairs(time, machine)]
    used = {machine for route in routes for pairs in route for machine, _ in pairs}
    if not any(isinstance(machine, str) for machine in used):
        span, first = machine_span(routes, first)
        return numbered_instance(routes, max(span, least), "", first, usual=0)
    jobs = [
        Job(f"J{number}", [Operation(dict(pairs)) for pairs in route])
        for number, route in enumerate(routes, 1)
    ]
    return Instance([Machine(name) for name in sorted(map(str, used), key=natural)], jobs)


def _pairs(time: Any, machine: Any) -> list[tuple[Any, Any]]:
    machines = list(machine) if _is_list(machine) else [machine]
    times = list(time) if _is_list(time) else [time] * len(machines)
    if len(times) != len(machines) or any(map(_is_none, machines)):
        raise InputError("each time needs a machine")
    keys = [one if isinstance(one, str) else whole(one, "machine") for one in machines]
    return [(key, amount(one, "time")) for key, one in zip(keys, times, strict=True)]


def _flexible_shop(rows: list[Any]) -> Instance:
    routes, widths = [], set()
    for job, row in enumerate(rows, 1):
        route = []
        for step, cell in enumerate(row, 1):
            place = f"job {job}, operation {step}"
            times = items(cell, place)
            widths.add(len(times))
            route.append([(m, amount(t, place)) for m, t in enumerate(times) if not _is_none(t)])
        routes.append([pairs for pairs in route if pairs])
    if len(widths) > 1:
        raise InputError("every operation needs a value for each machine", "times")
    return numbered_instance(routes, widths.pop(), "", first=0, usual=0)


def _flow_shop(rows: list[Any], names: list[str]) -> Instance:
    jobs = []
    for number, row in enumerate(rows, 1):
        with within(f"job {number}"):
            jobs.append(FlowJob(f"J{number}", [0 if _is_none(time) else time for time in row]))
    return Instance([Machine(name) for name in names] or numbered_machines(len(rows[0])), jobs)


def _transport(shop: Instance, rows: list[Any], given: Any) -> dict[str, dict[str, Any]]:
    names = [machine.name for machine in shop.machines]
    sources, targets = (_labels(given, axis) or names for axis in ("index", "columns"))
    if [len(row) for row in rows] != [len(targets)] * len(sources):
        raise InputError(f"must be {len(names)} × {len(names)}, by machine", "transport")
    return {
        source: {b: time for b, time in zip(targets, row, strict=True) if not _is_none(time)}
        for source, row in zip(sources, rows, strict=True)
    }
