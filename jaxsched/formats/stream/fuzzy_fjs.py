"""Flexible shops with fuzzy times: an fjs file with three numbers in place of each time."""

from collections.abc import Sequence
from typing import Any

from jaxsched.formats.fuzzy import CORNERS, NEEDS_OPERATIONS, Triangle, fuzzy_instance, triangle
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.stream import fjs
from jaxsched.formats.stream.number_lines import Cursor, Line, read_body, sizes
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance


def resembles(lines: Sequence[Line]) -> bool:
    """Whether most of the first lines are as long as their counts say."""
    body = lines[1:10]
    return len(lines[0].words) <= 3 and 2 * sum(fjs.is_job(one, 3) for one in body) > len(body)


def read(lines: Sequence[Line], name: str, options: ReadOptions) -> Instance:
    """The header's third number is ignored."""
    if len(lines[0].words) > 3:
        raise InputError(f"there is no header `jobs machines`; {NEEDS_OPERATIONS}", lines[0].place)
    job_count, machine_count = sizes(lines[0], most_words=3)

    def read_all(cursor: Cursor) -> list[Any]:
        routes = fjs.read_routes(cursor, job_count, machine_count, _triangle)
        cursor.finish()
        return routes

    routes = read_body(lines, job_count, options, read_all)
    return fuzzy_instance(routes, machine_count, name, options.first_machine, options)


def _triangle(cursor: Cursor) -> Triangle:
    times = [cursor.amount(f"the {corner} time") for corner in CORNERS]
    try:
        return triangle(times)
    except InputError as error:
        raise cursor.error(error.cause) from None
