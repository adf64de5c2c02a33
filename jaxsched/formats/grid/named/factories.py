"""The sheet `factories`: a row for each machine, or group of them, with its factory."""

from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, changed, needed
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts
from jaxsched.model.values import within

_HEADINGS = ("machine", "factory")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    found: dict[str, dict[str, str]] = {}
    for place, cells in entries:
        with within(place):
            own = {"factory": name_in(needed(cells, "factory"))}
            for machine in side.machines_in(shop, needed(cells, "machine")):
                if found.setdefault(machine, own) != own:
                    raise InputError(f"machine {machine!r} has another factory in an earlier row")
    return replace(shop, machines=changed(shop.machines, found, "machine"))


def _write(shop: Parts) -> Rows:
    return [[machine.name, machine.factory] for machine in shop.machines if machine.factory]


SHEET = NamedSheet("factories", _HEADINGS, _HEADINGS, _read, _write)
