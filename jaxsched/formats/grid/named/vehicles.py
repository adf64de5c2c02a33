"""The sheet `vehicles`: one row, with their count and their station."""

from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts, Vehicles
from jaxsched.model.values import within

_HEADINGS = ("count", "station")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    for place, cells in entries:
        with within(place):
            if shop.vehicles:
                raise InputError("all vehicles are alike and have one station, so give one row")
            needed(cells, "count")
            station = name_in(needed(cells, "station"))
            shop = replace(shop, vehicles=Vehicles(side.read(cells, ["count"])["count"], station))
    return shop


def _write(shop: Parts) -> Rows:
    return [[shop.vehicles.count, shop.vehicles.station]] if shop.vehicles else []


SHEET = NamedSheet("vehicles", _HEADINGS, _HEADINGS, _read, _write)
