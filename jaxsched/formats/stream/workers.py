"""Flexible shops with workers: each machine of an operation lists pairs `worker time`."""

from collections.abc import Sequence

from jaxsched.formats.numbered import first_machine, numbered_machines
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.stream.number_lines import Cursor, Line, cursor_over, read_body, sizes
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Mode, Operation
from jaxsched.model.limits import MAX_MACHINES, MAX_OPERATIONS, check_limit
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Resource

_Pairs = dict[tuple[int, int], Number]
"""An operation's time by machine and worker."""


def resembles(lines: Sequence[Line]) -> bool:
    """Whether the header has three counts, and most lines are as long as their counts say."""
    header, body = lines[0].counts, lines[1:]
    return len(header) == 3 and all(header) and 2 * sum(map(_is_job, body)) > len(body)


def _is_job(line: Line) -> bool:
    at, counts = 1, line.counts
    for _ in range(counts[0]):
        if at >= len(counts) or not counts[at]:
            return False
        machines, at = counts[at], at + 1
        for _ in range(machines):
            if at + 1 >= len(counts) or not counts[at + 1]:
                return False
            at += 2 + 2 * counts[at + 1]
    return at == len(counts) > 1


def read(lines: Sequence[Line], name: str, options: ReadOptions) -> Instance:
    """Each pair of a machine and a worker becomes a mode. The workers are W1, W2 and so on."""
    if len(lines[0].words) != 3:
        raise InputError("expected the header `jobs machines workers`", lines[0].place)
    job_count, machine_count = sizes(lines[0], most_words=3)
    last = Line(lines[0].number, lines[0].words[2:])
    worker_count = cursor_over([last], options).count("the number of workers")
    check_limit(worker_count, MAX_MACHINES, "workers", lines[0].place)

    def read_all(cursor: Cursor) -> list[list[_Pairs]]:
        def read_route() -> list[_Pairs]:
            steps = range(cursor.count("the number of operations"))
            return [_read_pairs(cursor, machine_count, worker_count) for _ in steps]

        routes = cursor.records(job_count, "job", read_route)
        cursor.finish()
        return routes

    routes = read_body(lines, job_count, options, read_all)
    check_limit(sum(map(len, routes)), MAX_OPERATIONS, "operations")
    first = options.first_machine
    if first is None:
        first = first_machine([list(map(list, route)) for route in routes], machine_count, usual=1)
    jobs = []
    for number, route in enumerate(routes, 1):
        operations = []
        for step, pairs in enumerate(route, 1):
            modes = []
            for (machine, worker), time in pairs.items():
                if not first <= machine < first + machine_count:
                    cause = f"unknown machine {machine}: the machines count from {first}"
                    raise InputError(cause, f"job {number}, operation {step}")
                modes.append(Mode(f"M{machine + 1 - first}", time, uses=[f"W{worker}"]))
            operations.append(Operation(modes=modes))
        jobs.append(Job(f"J{number}", operations))
    workers = [Resource(f"W{number}") for number in range(1, worker_count + 1)]
    return Instance(numbered_machines(machine_count), jobs, name, resources=workers)


def _read_pairs(cursor: Cursor, machine_count: int, worker_count: int) -> _Pairs:
    pairs: _Pairs = {}
    for _ in range(cursor.count("the number of eligible machines")):
        if (machine := cursor.whole("a machine")) > machine_count:
            raise cursor.error(f"unknown machine {machine}: the header declares {machine_count}")
        for _ in range(cursor.count("the number of workers")):
            if not 1 <= (worker := cursor.whole("a worker")) <= worker_count:
                raise cursor.error(f"unknown worker {worker}: the workers are 1 to {worker_count}")
            if (machine, worker) in pairs:
                raise cursor.error(f"worker {worker} is repeated on machine {machine}")
            pairs[machine, worker] = cursor.amount("a time")
    return pairs
