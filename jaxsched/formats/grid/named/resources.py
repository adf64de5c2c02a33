"""The sheet `resources`: a row for each resource, with its capacity and its cost rate."""

from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed
from jaxsched.model.parts import Parts, Resource
from jaxsched.model.values import within

_HEADINGS = ("resource", "capacity", "cost_rate")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    resources = []
    for place, cells in entries:
        with within(place):
            name = name_in(needed(cells, "resource"))
            resources.append(Resource(name, **side.read(cells, _HEADINGS[1:])))
    return replace(shop, resources=resources)


def _write(shop: Parts) -> Rows:
    return [[one.name, one.capacity, one.cost_rate or None] for one in shop.resources]


SHEET = NamedSheet("resources", _HEADINGS, _HEADINGS[:1], _read, _write)
