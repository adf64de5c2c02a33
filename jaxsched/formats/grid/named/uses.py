"""The sheet `uses`: a row for each resource that an operation holds, or one of its modes."""

from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed, with_operations
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Operation, Parts
from jaxsched.model.values import count, within

_HEADINGS = ("job", "operation", "resource", "mode")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    routes = {job.name: job.operations for job in shop.flexible_jobs}
    uses: dict[tuple[str, int, int | None], list[str]] = {}
    for place, cells in entries:
        with within(place):
            name = name_in(needed(cells, "resource"))
            job, number = side.operation_in(shop, cells)
            mode = count(side.read(cells, ["mode"])["mode"], "mode") if "mode" in cells else None
            if mode and mode > (known := len(routes[job][number - 1].modes)):
                cause = f"is {mode}, but the operation has {known} on the sheet `modes`"
                raise InputError(cause, "mode")
            uses.setdefault((job, number, mode), []).append(name)

    def with_uses(job: str, number: int, step: Operation) -> Operation:
        modes = [
            replace(mode, uses=uses.get((job, number, own), ()))
            for own, mode in enumerate(step.modes, 1)
        ]
        return replace(step, uses=uses.get((job, number, None), ()), modes=modes)

    return with_operations(shop, with_uses)


def _write(shop: Parts) -> Rows:
    rows: Rows = []
    for job in shop.flexible_jobs:
        for number, step in enumerate(job.operations, 1):
            rows += [[job.name, number, name, None] for name in step.uses]
            for own, mode in enumerate(step.modes, 1):
                rows += [[job.name, number, name, own] for name in mode.uses]
    return rows


SHEET = NamedSheet("uses", _HEADINGS, _HEADINGS[:3], _read, _write)
