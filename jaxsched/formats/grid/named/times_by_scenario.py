"""The sheet `scenario times`: a row for each time that is not the usual one in a scenario.

The modules are read in the order of their names, and this one needs `scenarios`.
"""

from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed
from jaxsched.formats.grid.uncertain_times import Visit, Visits, uncertain_visits
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.limits import MAX_LOOKUP_ENTRIES, check_limit
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Parts
from jaxsched.model.values import within

_HEADINGS = ("job", "operation", "machine", "scenario", "time")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    if not entries:
        return shop
    if any(uncertain_visits(shop)):
        raise InputError("there are fuzzy times too; give one or the other")
    visits, listed = Visits(shop, side), side.options.reading.scenarios
    names, given = dict.fromkeys(listed), dict[Visit, dict[str, Number]]()
    for place, cells in entries:
        with within(place):
            scenario = name_in(needed(cells, "scenario"))
            if listed and scenario not in names:
                raise unknown("scenario", scenario, listed)
            names[scenario] = None
            needed(cells, "time")
            time = side.read(cells, ["time"])["time"]
            for visit in visits.in_row(cells):
                if given.setdefault(visit, {}).setdefault(scenario, time) != time:
                    raise InputError(f"an earlier row gives another time on {visit[2]!r}")
    check_limit(len(given) * len(names), MAX_LOOKUP_ENTRIES, "times × scenarios")
    times = {}
    for visit, own in given.items():
        times[visit] = [own.get(name, visits.usual_time(visit)) for name in names]
    shop = visits.with_times(times, len(names))
    if listed:
        return shop
    side.options.note(
        f"the {len(names)} scenarios of the sheet {side.title!r} count as equally likely. A sheet "
        "`scenarios` can give their probabilities, and add one with the usual times"
    )
    return replace(shop, scenarios=[1 / len(names)] * len(names))


def _write(shop: Parts) -> Rows:
    return [
        [*visit, scenario, time]
        for visit, times in (() if shop.fuzzy_maximum else uncertain_visits(shop))
        for scenario, time in enumerate(times, 1)
    ]


SHEET = NamedSheet("scenario times", _HEADINGS, ("job", "scenario", "time"), _read, _write)
