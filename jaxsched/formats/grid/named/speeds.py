"""The sheet `speeds`: a row for each speed of a machine, or of `all` that have no others."""

from dataclasses import replace

from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, changed, needed
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts, Speed
from jaxsched.model.values import within


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    names = {machine.name for machine in shop.machines}
    has_machines = any("machine" in cells for _, cells in entries)
    speeds: dict[str | None, list[Speed]] = {}
    for place, cells in entries:
        with within(place):
            if has_machines and "machine" not in cells:
                raise InputError("is empty; name the machine, or write all", "machine")
            cell = cells.get("machine", "")
            is_for_all = cell.lower() in ("", "all", "*") and cell not in names
            if is_for_all or "power" in cells:
                needed(cells, "speed")
            levels = [Speed(**side.read(cells, ("speed", "power")))] if "speed" in cells else []
            for owner in [None] if is_for_all else side.machines_in(shop, cell):
                speeds.setdefault(owner, []).extend(levels)
    shared = speeds.pop(None, shop.speeds)
    own = {str(name): {"speeds": levels} for name, levels in speeds.items()}
    return replace(shop, speeds=shared, machines=changed(shop.machines, own, "machine"))


def _write(shop: Parts) -> Rows:
    everyone = "*" if any(machine.name == "all" for machine in shop.machines) else "all"
    rows: Rows = [[everyone, level.speed, level.power] for level in shop.speeds]
    for machine in shop.machines:
        if machine.speeds is not None:
            own: Rows = [[machine.name, level.speed, level.power] for level in machine.speeds]
            rows += own or [[machine.name, None, None]]
    return rows


SHEET = NamedSheet("speeds", ("machine", "speed", "power"), ("speed",), _read, _write)
