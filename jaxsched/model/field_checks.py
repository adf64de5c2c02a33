"""Builds the checks of a part's fields from those of single values."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from jaxsched.model import values
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.values import shown, within

Check = Callable[[Any, str], Any]
"""From a value and its place to a checked copy."""


def settle(part: object, **checks: Check) -> None:
    """Replace each named field of a frozen dataclass by its checked copy."""
    for name, check in checks.items():
        object.__setattr__(part, name, check(getattr(part, name), name))


def optional(check: Check) -> Check:
    return lambda value, place: None if value is None else check(value, place)


def each(check: Check, may_be_empty: bool = False) -> Check:
    def check_all(value: Any, place: str) -> tuple[Any, ...]:
        items = values.items(value, place)
        if not items and not may_be_empty:
            raise InputError("must not be empty", place)
        return tuple(check(item, f"{place}, entry {n}") for n, item in enumerate(items, 1))

    return check_all


def instance_of(*kinds: type) -> Check:
    def check(value: Any, place: str) -> Any:
        if not isinstance(value, kinds):
            expected = " or ".join(kind.__name__ for kind in kinds)
            raise InputError(f"expected {expected}, found {shown(value)}", place)
        return value

    return check


def one_of(*choices: str) -> Check:
    def check(value: Any, place: str) -> Any:
        if values.text(value, place) not in choices:
            raise unknown("value", value, choices, place)
        return value

    return check


def made(kind: Any, required: int) -> Check:
    """A part of that `kind`, or a mapping of its fields, of which the first are `required`."""
    names = getattr(kind, "_fields", None) or [one.name for one in fields(kind)]

    def check(value: Any, place: str) -> Any:
        if not isinstance(value, Mapping):
            return instance_of(kind)(value, place)
        for key in [key for key in value if key not in names][:1]:
            raise unknown("key", key, names, place)
        for key in [key for key in names[:required] if key not in value][:1]:
            raise InputError(f"the key {key!r} is missing", place)
        with within(place):
            return kind(**value)

    return check
