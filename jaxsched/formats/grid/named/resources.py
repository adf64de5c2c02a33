"""The sheet `resources`: a row for each resource, with its capacity."""

from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed
from jaxsched.model.parts import Parts, Resource
from jaxsched.model.values import within


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    resources = []
    for place, cells in entries:
        with within(place):
            name = name_in(needed(cells, "resource"))
            resources.append(Resource(name, **side.read(cells, ["capacity"])))
    return replace(shop, resources=resources)


def _write(shop: Parts) -> Rows:
    return [[resource.name, resource.capacity] for resource in shop.resources]


SHEET = NamedSheet("resources", ("resource", "capacity"), ("resource",), _read, _write)
