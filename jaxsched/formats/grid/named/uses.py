"""The sheet `uses`: a row for each resource that an operation holds."""

from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed, with_operations
from jaxsched.model.parts import Parts
from jaxsched.model.values import within

_HEADINGS = ("job", "operation", "resource")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    uses: dict[tuple[str, int], list[str]] = {}
    for place, cells in entries:
        with within(place):
            name = name_in(needed(cells, "resource"))
            uses.setdefault(side.operation_in(shop, cells), []).append(name)
    return with_operations(shop, lambda job, n, step: replace(step, uses=uses.get((job, n), ())))


def _write(shop: Parts) -> Rows:
    return [
        [job.name, number, name]
        for job in shop.flexible_jobs
        for number, step in enumerate(job.operations, 1)
        for name in step.uses
    ]


SHEET = NamedSheet("uses", _HEADINGS, _HEADINGS, _read, _write)
