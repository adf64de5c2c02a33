"""Flexible shops with vehicles: an fjs file, and then the travel times from and to a station."""

from collections.abc import Sequence
from dataclasses import replace

from jaxsched.formats.numbered import numbered_instance
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.stream import fjs
from jaxsched.formats.stream.number_lines import Cursor, Line, read_body, sizes
from jaxsched.model.instance import Instance
from jaxsched.model.parts import Vehicles

_USUAL = Vehicles(2, "station")
"""The public files do not give the count, and all their published values are for two."""


def resembles(lines: Sequence[Line]) -> bool:
    """Whether a line for each job is followed by a square with one more row than machines."""
    jobs, machines, *_ = lines[0].counts
    routes, square = lines[1 : 1 + jobs], lines[1 + jobs :]
    return (
        machines > 1  # A single machine has setups, but hardly vehicles.
        and len(square) == machines + 1
        and all(len(line.words) == len(square) for line in square)
        and all(not line.words[at].strip("0.,") for at, line in enumerate(square))
        and 2 * sum(map(fjs.is_job, routes)) > jobs
    )


def read(lines: Sequence[Line], name: str, options: ReadOptions) -> Instance:
    """The first row and column are the station's. The header's third number is ignored."""
    job_count, machine_count = sizes(lines[0], most_words=3)
    size = machine_count + 1

    def read_all(cursor: Cursor) -> Instance:
        routes = fjs.read_routes(cursor, job_count, machine_count)
        rows = cursor.records(
            size, "travel row", lambda: [cursor.amount("a travel time") for _ in range(size)]
        )
        cursor.finish(f" (the travel times are {size} × {size} values)")
        shop = numbered_instance(routes, machine_count, name, options.first_machine, usual=1)
        places = [_USUAL.station, *(machine.name for machine in shop.machines)]
        if any(row[at] for at, row in enumerate(rows)):
            options.note("the travel times from a place to itself, on the diagonal, are not read")
        transport = {
            here: {there: time for there, time in zip(places, row, strict=True) if there != here}
            for here, row in zip(places, rows, strict=True)
        }
        return replace(shop, transport=transport, vehicles=_USUAL)

    return read_body(lines, job_count + size, options, read_all)
