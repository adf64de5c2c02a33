"""The sheet `scenarios`: a row for each scenario, with its probability."""

from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed
from jaxsched.model.errors import InputError
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Parts
from jaxsched.model.values import as_written, positive, within

_HEADINGS = ("scenario", "probability")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    probabilities: dict[str, Number] = {}
    for place, cells in entries:
        with within(place), as_written():
            if (name := name_in(needed(cells, "scenario"))) in probabilities:
                raise InputError(f"{name!r} is repeated from an earlier row")
            needed(cells, "probability")
            given = side.read(cells, ["probability"])["probability"]
            probabilities[name] = positive(given, "probability")
    side.options.reading.scenarios = list(probabilities)
    return replace(shop, scenarios=list(probabilities.values()) or shop.scenarios)


def _write(shop: Parts) -> Rows:
    return [[number, probability] for number, probability in enumerate(shop.scenarios, 1)]


SHEET = NamedSheet("scenarios", _HEADINGS, _HEADINGS, _read, _write)
