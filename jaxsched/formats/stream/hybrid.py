"""Hybrid flow shops: `jobs stages`, the machines at each stage, and each job's time at each."""

from collections.abc import Sequence

from jaxsched.formats.matrices import hybrid_flow_shop
from jaxsched.formats.numerals import counts_up
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.stream.number_lines import Line, cursor_over, sizes, times_by_job
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.limits import MAX_OPERATIONS, check_limit

_MANY_MACHINES = 10
"""More at a stage are rather the times of a job that a plain flow shop has too many."""


def resembles(lines: Sequence[Line]) -> bool:
    """Whether a line of small counts, which are no headings, stands over a line for each job."""
    if len(lines[0].words) != 2:
        return False
    (jobs, stages), body = lines[0].counts, lines[1:]
    return (
        len(body) == jobs + 1 > 1
        and all(len(line.words) == stages for line in body)
        and all(0 < count <= _MANY_MACHINES for count in body[0].counts)
        and not counts_up(body[0].words)
    )


def read(lines: Sequence[Line], name: str, options: ReadOptions) -> Instance:
    """The machines of a stage are alike. The times may also have a line for each stage."""
    header = lines[0]
    if len(header.words) != 2 or len(lines) < 2:
        cause = "expected the numbers of jobs and of stages, and then the machines at each stage"
        raise InputError(cause, header.place)
    jobs, stages = sizes(header, most_words=2)
    check_limit(jobs * stages, MAX_OPERATIONS, "operations", header.place)
    if len(lines[1].words) != stages:
        cause = f"expected the machines at each of {stages} stages, found {len(lines[1].words)}"
        raise InputError(f"{cause} numbers", lines[1].place)
    cursor = cursor_over(lines[1:2], options)
    machines = [cursor.count("the machines at a stage") for _ in range(stages)]
    return hybrid_flow_shop(times_by_job(lines[1:], jobs, stages, options), machines, name=name)
