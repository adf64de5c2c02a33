"""The sheet `fuzzy times`: a row for each time that has a least and a most."""

from dataclasses import replace

from jaxsched.formats.fuzzy import CORNERS, Triangle, chosen_maximum, triangle
from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side
from jaxsched.formats.grid.uncertain_times import Visit, Visits, uncertain_visits
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts
from jaxsched.model.scenarios import FUZZY
from jaxsched.model.values import within

_HEADINGS = ("job", "operation", "machine", *CORNERS)


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    visits, times = Visits(shop, side), dict[Visit, Triangle]()
    for place, cells in entries:
        with within(place):
            least, most = side.duration(cells, "least"), side.duration(cells, "most")
            for visit in visits.in_row(cells):
                likeliest = visits.usual_time(visit)
                if "likeliest" in cells:
                    likeliest = side.duration(cells, "likeliest")
                own = triangle([least, likeliest, most])
                if times.setdefault(visit, own) != own:
                    raise InputError(f"an earlier row gives another time on {visit[2]!r}")
    if not times:
        return shop
    maximum = shop.fuzzy_maximum or chosen_maximum(side.options)
    return replace(visits.with_times(times, len(FUZZY)), scenarios=FUZZY, fuzzy_maximum=maximum)


def _write(shop: Parts) -> Rows:
    return [[*visit, *times] for visit, times in uncertain_visits(shop) if shop.fuzzy_maximum]


SHEET = NamedSheet("fuzzy times", _HEADINGS, ("job", "least", "most"), _read, _write)
