"""The `.fjs` format of flexible job shops, with or without a setup matrix for each machine."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from jaxsched.formats.numbered import Route, numbered_instance
from jaxsched.formats.numerals import written
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.stream.number_lines import Cursor, Line, read_body, sizes
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Operation
from jaxsched.model.limits import MAX_OPERATIONS, MAX_VALUES, check_limit
from jaxsched.model.numbers import Number
from jaxsched.model.reshaping import without_modes
from jaxsched.model.values import within

PLACEHOLDER = 1_000_000
"""What setup matrices hold for two operations that cannot follow each other on a machine."""


def read(lines: Sequence[Line], name: str, options: ReadOptions) -> Instance:
    """The instance in the header and lines of an fjs file. The header's third number is ignored."""
    job_count, machine_count = sizes(lines[0], most_words=3)

    def read_all(cursor: Cursor) -> Instance:
        routes = read_routes(cursor, job_count, machine_count)
        size = sum(map(len, routes))
        has_setups = size > 1 and cursor.remaining == machine_count * size**2
        if not has_setups:
            cursor.finish(f" (setup matrices would be {machine_count} × {size} × {size} values)")
        instance = numbered_instance(routes, machine_count, name, options.first_machine, usual=1)
        return _with_setups(instance, cursor) if has_setups else instance

    return read_body(lines, job_count, options, read_all)


def _time(cursor: Cursor) -> Number:
    return cursor.amount("a time")


def read_choices(
    cursor: Cursor, machine_count: int, read_time: Callable[[Cursor], Any] = _time
) -> list[tuple[int, Any]]:
    """One operation: a count, and so many pairs `machine time`."""
    pairs = []
    for _ in range(cursor.count("the number of eligible machines")):
        machine = cursor.whole("a machine")
        if machine > machine_count:
            raise cursor.error(f"unknown machine {machine}: the header declares {machine_count}")
        pairs.append((machine, read_time(cursor)))
    return pairs


def is_job(line: Line, width: int = 1) -> bool:
    """Whether the counts in a line add up to its length, where a time is `width` numbers."""
    at, counts = 1, line.counts
    for _ in range(counts[0]):
        if at >= len(counts) or not counts[at]:
            return False
        at += 1 + (1 + width) * counts[at]
    return at == len(counts) > 1


def read_routes(
    cursor: Cursor, job_count: int, machine_count: int, read_time: Callable[[Cursor], Any] = _time
) -> list[Route]:
    operation_count = 0

    def read_route() -> Route:
        nonlocal operation_count
        steps = cursor.count("the number of operations")
        operation_count += steps
        check_limit(operation_count, MAX_OPERATIONS, "operations", cursor.error("").place)
        return [read_choices(cursor, machine_count, read_time) for _ in range(steps)]

    return cursor.records(job_count, "job", read_route)


def _own_families(instance: Instance) -> list[Job]:
    """The jobs, with each operation in a family of its own: J2.3 is job 2's third operation."""
    return [
        replace(
            job,
            operations=[
                replace(operation, family=f"J{number}.{step}")
                for step, operation in enumerate(job.operations, 1)
            ],
        )
        for number, job in enumerate(instance.flexible_jobs, 1)
    ]


def _with_setups(instance: Instance, cursor: Cursor) -> Instance:
    jobs = _own_families(instance)
    steps = [(job.name, operation) for job in jobs for operation in job.operations]
    size = len(steps)
    rows = cursor.records(
        len(instance.machines) * size,
        "setup row",
        lambda: [cursor.amount("a setup") for _ in steps],
    )
    machines = []
    for index, machine in enumerate(instance.machines):
        with within(f"setup matrix {index + 1}"):
            table = _setup_table(machine.name, steps, rows[index * size : (index + 1) * size])
        machines.append(replace(machine, family_setup=table))
    return replace(instance, machines=machines, jobs=jobs)


def _setup_table(
    machine: str, steps: list[tuple[str, Operation]], rows: list[list[Number]]
) -> dict[str, dict[str, Number]]:
    """The entries that a schedule can meet. The others would only inflate every time bound."""
    eligible = [index for index, (_, step) in enumerate(steps) if machine in step.times]
    table: dict[str, dict[str, Number]] = {}
    for before in eligible:
        for after in eligible:
            (job, first), (next_job, second) = steps[before], steps[after]
            if job == next_job and after <= before:
                continue
            if rows[before][after] == PLACEHOLDER:
                raise InputError(
                    f"the placeholder {PLACEHOLDER} stands where {second.family} can follow "
                    f"{first.family}; give a time, or check --first-machine",
                    f"row {before + 1}, column {after + 1}",
                )
            table.setdefault(str(first.family), {})[str(second.family)] = rows[before][after]
    return table


def write(instance: Instance) -> str:
    """`instance` as fjs text, with setup matrices if its setups have the form that `read` gives."""
    number = {machine.name: index for index, machine in enumerate(instance.machines, 1)}
    routes = [
        [
            sorted((number[name], time) for name, time in without_modes(step).times.items())
            for step in job.operations
        ]
        for job in instance.flexible_jobs
    ] or [[[pair] for pair in enumerate(job.times, 1)] for job in instance.flow_jobs]
    choices = [len(pairs) for route in routes for pairs in route]
    lines = [f"{len(routes)} {len(number)} {round(sum(choices) / len(choices), 2):g}"]
    for route in routes:
        words = [str(len(route))]
        for pairs in route:
            words += [str(len(pairs)), *(f"{machine} {written(time)}" for machine, time in pairs)]
        lines.append(" ".join(words))
    return "\n".join(lines + _setup_lines(instance)) + "\n"


def _setup_lines(instance: Instance) -> list[str]:
    families = instance.families
    if (
        len(families) < 2
        or len(instance.machines) * len(families) ** 2 > MAX_VALUES
        or any(machine.family_setup is None for machine in instance.machines)
        or list(instance.jobs) != _own_families(instance)
    ):
        return []
    tables = (machine.family_setup or {} for machine in instance.machines)
    rows = (table.get(before, {}) for table in tables for before in families)
    return ["", *(" ".join(written(row.get(after, 0)) for after in families) for row in rows)]
