"""What a heading says of the unit of its column."""

import re
from typing import NamedTuple

from jaxsched.formats.grid.sheets import UNIT
from jaxsched.model.errors import InputError
from jaxsched.model.values import shown

_NAMES = {
    "seconds": "s|secs?|sek|seconds?|sekunden",
    "minutes": "mins?|minut\\w+",
    "hours": "h|hrs?|hours?|std|stunden",
    "days": "d|days?|tage",
}
# Outside brackets, "min" may be a minimum and "d" a due date.
_PLAIN_WORDS = re.compile("secs?|seconds|mins|minutes|h|hrs?|hours|days")
_PER = re.compile(r"\s*/\s*|\s+per\s+")
_WHOLE = re.compile(r"(/|\bper )\s*(order|job)\b")


class Unit(NamedTuple):
    """A column counts `name` for so many `pieces`."""

    name: str
    pieces: int
    heading: str


def words_in(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading[:200].lower())


def unit_in(heading: str) -> Unit | None:
    """The unit of time in a heading such as `Run (min/100 pcs)` or `setup_hours`."""
    for inside in UNIT.findall(heading[:200].lower()):
        first, *per = _PER.split(inside.strip().removeprefix("in "), maxsplit=1)
        if name := _name(first.rstrip(".")):
            pieces = re.match(r"[1-9]\d{0,5}", per[0]) if per else None
            return Unit(name, int(pieces[0]) if pieces else 1, heading)
    words = list(filter(_PLAIN_WORDS.fullmatch, words_in(UNIT.sub("", heading[:200]))))
    return Unit(str(_name(words[0])), 1, heading) if words else None


def is_for_the_order(heading: str) -> bool:
    return bool(_WHOLE.search(heading.lower()))


def refuse_rate(heading: str) -> None:
    for inside in UNIT.findall(heading[:200].lower()):
        first, *per = _PER.split(inside.strip(), maxsplit=1)
        if per and _name(per[0]) and not _name(first):
            raise InputError(f"{shown(heading)} is a rate; give the time for one piece")


def _name(word: str) -> str | None:
    return next((name for name, form in _NAMES.items() if re.fullmatch(form, word)), None)
