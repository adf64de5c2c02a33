"""Distributed flow shops: the number of factories after the header, and then the jobs."""

from collections.abc import Sequence

from jaxsched.formats.numbered import numbered_machines
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.stream import orlib
from jaxsched.formats.stream.number_lines import Line, cursor_over, sizes, times_by_job
from jaxsched.model.errors import InputError
from jaxsched.model.instance import FlowJob, Instance
from jaxsched.model.limits import MAX_OPERATIONS, check_limit
from jaxsched.model.reshaping import as_instance


def resembles(lines: Sequence[Line]) -> bool:
    """Whether a small count stands alone between the header and lines of pairs."""
    if len(lines) < 3 or len(lines[0].words) != 2 or len(lines[1].words) != 1:
        return False
    (jobs, machines), body = lines[0].counts, lines[2:]
    fitting = sum(len(line.words) == 2 * machines for line in body)
    return 0 < lines[1].counts[0] <= jobs and 2 * fitting > len(body)


def read(lines: Sequence[Line], name: str, options: ReadOptions) -> Instance:
    """The number may also end the header. A job's line has pairs `machine time`, or its times."""
    header, body = lines[0], list(lines[1:])
    jobs, machines = sizes(header, most_words=3)
    check_limit(jobs * machines, MAX_OPERATIONS, "operations", header.place)
    if header.words[2:]:
        given = Line(header.number, header.words[2:])
    elif body and len(body[0].words) == 1:
        given = body.pop(0)
    else:
        raise InputError("the number of factories must follow `jobs machines`", header.place)
    factories = cursor_over([given], options).count("the number of factories")
    lines = [Line(header.number, header.words[:2]), *body]
    if 2 * sum(len(line.words) for line in body) > 3 * jobs * machines:
        return as_instance(orlib.read(lines, name, options), "flow", factories=factories)
    rows = times_by_job(lines, jobs, machines, options)
    orders = [FlowJob(f"J{number}", row) for number, row in enumerate(rows, 1)]
    return Instance(numbered_machines(machines), orders, name, factories=factories)
