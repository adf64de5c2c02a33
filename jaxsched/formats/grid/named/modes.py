"""The sheet `modes`: a row for each mode of an operation, in place of its times in the table."""

from dataclasses import replace

from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed, with_operations
from jaxsched.model.errors import unknown
from jaxsched.model.parts import Mode, Operation, Parts
from jaxsched.model.values import within

_HEADINGS = ("job", "operation", "machine", "time", "setup", "power", "cost_rate")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    machines = dict.fromkeys(machine.name for machine in shop.machines)
    modes: dict[tuple[str, int], list[Mode]] = {}
    for place, cells in entries:
        with within(place):
            operation = side.operation_in(shop, cells)
            for column in ("machine", "time"):
                needed(cells, column)
            mode = Mode(**side.read(cells, _HEADINGS[2:]))
            if mode.machine not in machines:
                raise unknown("machine", mode.machine, machines)
            modes.setdefault(operation, []).append(mode)

    def with_modes(job: str, number: int, step: Operation) -> Operation:
        if not (own := modes.get((job, number))):
            return step
        in_table = {(name, time, step.setups.get(name, 0)) for name, time in step.times.items()}
        if not in_table <= {(mode.machine, mode.time, mode.setup) for mode in own}:
            side.options.note(
                f"job {job!r}, operation {number}: a time or a setup in the table is not used, "
                f"since the sheet {side.title!r} gives this operation's modes",
                kind="replaced by modes",
            )
        return replace(step, times={}, setups={}, modes=own)

    return with_operations(shop, with_modes)


def _write(shop: Parts) -> Rows:
    return [
        [job.name, number, mode.machine, mode.time, mode.setup or None, mode.power, mode.cost_rate]
        for job in shop.flexible_jobs
        for number, step in enumerate(job.operations, 1)
        for mode in step.modes
    ]


SHEET = NamedSheet("modes", _HEADINGS, _HEADINGS[:4], _read, _write)
