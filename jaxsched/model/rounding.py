"""An instance's decimals: finding the longest, and rounding them all."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, is_dataclass, replace
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, TypeVar

from jaxsched.model.errors import InputError
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Parts
from jaxsched.model.values import whole, within

P = TypeVar("P", bound=Parts)

NOT_TIMES = ("weight", "power", "idle_power", "cost_rate", "rates", "distance")
_USUAL_DECIMALS = 4
_AS_GIVEN = ("notes", "plan", "now", "scenarios")


def rounded(shop: P, decimals: int) -> P:
    """`shop` with every number rounded to `decimals` places, halves upwards."""
    step = Decimal(1).scaleb(-min(whole(decimals, "decimals"), 12))
    return _mapped(shop, lambda number, _: Decimal(repr(number)).quantize(step, ROUND_HALF_UP))


def too_many_decimals(shop: Parts, skipped: Collection[str] = ()) -> InputError | None:
    """The error that names the number with the most decimals, if any has unusually many."""
    found: list[tuple[int, Number, str]] = []

    def note(number: float, place: str) -> float:
        found.append((-int(Decimal(repr(number)).as_tuple().exponent), number, place))
        return number

    _mapped(shop, note, skipped)
    decimals, number, place = max(found, key=lambda entry: entry[0], default=(0, 0, ""))
    if decimals <= _USUAL_DECIMALS:
        return None
    cause = (
        f"{number!r} has {decimals} decimals, too many for exact sums; round the instance, as "
        "with instance.rounded(2) or --round-to 2"
    )
    return InputError(cause, place)


def _mapped(
    value: Any, change: Callable[[float, str], Any], skipped: Collection[str] = (), place: str = ""
) -> Any:
    """`value` with `change(number, place)` for each float outside the `skipped` fields."""

    def inner(part: Any, name: str) -> Any:
        return _mapped(part, change, skipped, name)

    if isinstance(value, float):
        return change(value, place)
    if isinstance(value, Mapping):
        return {key: inner(item, f"{place}[{key!r}]") for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(inner(item, _entry(place, item, n)) for n, item in enumerate(value, 1))
    if not is_dataclass(value):
        return value
    names = [field.name for field in fields(value) if field.name not in (*_AS_GIVEN, *skipped)]
    parts = {name: inner(getattr(value, name), f"{place}, {name}".lstrip(", ")) for name in names}
    if all(part == getattr(value, name) for name, part in parts.items()):
        return value
    with within(place):
        return replace(value, **parts)  # type: ignore[type-var]


def _entry(place: str, item: Any, number: int) -> str:
    if not is_dataclass(item):
        return f"{place}, entry {number}"
    return f"{place.removesuffix('s')} {getattr(item, 'name', None) or number!r}"
