"""Checks that turn what a user gave into plain frozen values.

Each takes the value and its place, and returns a copy or raises `InputError`.
"""

import math
import numbers
import os
import re
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn, TypeVar

from jaxsched.model.errors import InputError
from jaxsched.model.limits import MAX_DEPTH, MAX_NAME_LENGTH, MAX_NUMBER
from jaxsched.model.numbers import Number, exact, without_noise

T = TypeVar("T")

_SHORT_DECIMAL = re.compile(r"\d{1,7}\.\d{1,8}")
"""Too few digits to be noise, or to be lost in a float."""


class FrozenDict(dict[str, T]):
    """A dict that cannot change. Unlike a mapping proxy it can be hashed and pickled."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("an instance cannot change; make a new one with dataclasses.replace")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[str, T]]]:
        return FrozenDict, (dict(self),)


class within:
    """Put `place` in front of the place of any `InputError` raised inside.

    Readers enter it for every row, and a generator would take several times as long.
    """

    def __init__(self, place: str) -> None:
        self._place = place

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, InputError):
            inner = ", ".join(filter(None, (self._place, error.place)))
            raise InputError(error.cause, inner, error.file) from None


_as_written = ContextVar("numbers as written", default=False)


@contextmanager
def as_written() -> Iterator[None]:
    """Within this block `amount` keeps every digit, noise or not."""
    token = _as_written.set(True)
    try:
        yield
    finally:
        _as_written.reset(token)


_SHORT = reprlib.Repr()
_SHORT.maxlevel, _SHORT.maxstring = 2, 80


def shown(value: object) -> str:
    """`value` for a message: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 1000:
        return "a number of hundreds of digits"
    return f"{value!s:.40}" if isinstance(value, Decimal) else _SHORT.repr(value)


_HINTS = {
    ("Instance", "str"): "; read it with jaxsched.load",
    ("Instance", "DataFrame"): "; read it with jaxsched.load",
    ("Instance", "ProblemData"): "; convert it with jaxsched.from_pyjobshop",
    ("Instance", "Result"): "; give its .instance",
    ("Instance", "Problem"): "; give its .instance",
    ("Result", "str"): "; read it with jaxsched.load_result",
    ("Result", "Instance"): "; jaxsched.solve makes one",
    ("Result", "Problem"): "; jaxsched.solve makes one",
    ("Result", "Sweep"): "; its .results() gives them",
    ("Solution", "int"): "; take one from result.front",
}


def expect(value: Any, kind: type[T], place: str) -> T:
    """`value`, which must be of `kind`. A common mix-up is told how to mend it."""
    if isinstance(value, kind):
        return value
    found = type(value).__name__
    hint = _HINTS.get((kind.__name__, "str" if isinstance(value, os.PathLike) else found), "")
    article = "an" if kind.__name__[0] in "AEIOU" else "a"
    raise InputError(f"expected {article} {kind.__name__}, got {found}{hint}", place)


def is_frame(value: Any) -> bool:
    """Whether `value` is a pandas DataFrame. pandas is not imported for the answer."""
    return hasattr(value, "itertuples") and hasattr(value, "columns")


def is_missing(value: Any) -> bool:
    """Whether a single value is None, NaN, masked, or pandas' NA or NaT."""
    is_marker = type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")
    return value is None or is_marker or (isinstance(value, numbers.Real) and value != value)


def file_path(value: Any, place: str = "path") -> str:
    """A file's name as text."""
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or "\0" in name:
        raise InputError(f"expected a file's name, found {shown(value)}", place)
    return name


def amount(value: Any, place: str | None = None) -> Number:
    """A finite number, zero or more, that an int or a float holds exactly. Noise is dropped."""
    if type(value) is int and 0 <= value <= MAX_NUMBER:
        return value
    if type(value) in (float, Decimal) and _SHORT_DECIMAL.fullmatch(str(value)):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"expected a number, found {shown(value)}", place)
    if value.is_nan() if isinstance(value, Decimal) else value != value:
        raise InputError("expected a number, found NaN", place)
    given: Any = value
    if not isinstance(value, numbers.Rational):
        short = None if _as_written.get() else without_noise(value)
        # Through its text, so that a float32 0.1 stays one tenth.
        given = Decimal(str(value)) if short is None else short
    if given < 0:
        raise InputError(f"must not be negative, found {shown(value)}", place)
    if given > MAX_NUMBER:
        raise InputError(f"{shown(value)} is above the limit of {MAX_NUMBER:,}", place)
    if given == int(given):
        return int(given)
    nearest = float(given)
    if (exact(nearest) if isinstance(given, Fraction) else Decimal(repr(nearest))) != given:
        raise InputError(f"{shown(value)} cannot be held exactly; round it to 15 digits", place)
    return nearest


def signed(value: Any, place: str | None = None) -> Number:
    """An amount, or the negative of one."""
    is_number = isinstance(value, numbers.Real | Decimal)
    if is_number and not (isinstance(value, Decimal) and value.is_nan()) and value < 0:
        return -amount(-value, place)
    return amount(value, place)


def flag(value: Any, place: str | None = None) -> bool:
    """True or false."""
    if not isinstance(value, bool) and getattr(getattr(value, "dtype", None), "kind", "") != "b":
        raise InputError(f"expected true or false, found {shown(value)}", place)
    return bool(value)


def positive(value: Any, place: str | None = None) -> Number:
    """An amount above zero."""
    number = amount(value, place)
    if number == 0:
        raise InputError("must be more than 0", place)
    return number


def whole(value: Any, place: str | None = None) -> int:
    """A whole number, zero or more."""
    number = amount(value, place)
    if not isinstance(number, int):
        raise InputError(f"expected a whole number, found {number}", place)
    return number


def count(value: Any, place: str | None = None) -> int:
    """A whole number above zero."""
    if type(value) is int and 0 < value <= MAX_NUMBER:
        return value
    return whole(positive(value, place), place)


def text(value: Any, place: str | None = None) -> str:
    """Any text that can be written to a file."""
    if not isinstance(value, str):
        raise InputError(f"expected text, found {shown(value)}", place)
    try:
        return value.encode().decode()
    except UnicodeEncodeError as error:
        raise InputError(f"{value[error.start]!r} is not a character", place) from None


def label(value: Any, place: str | None = None) -> str:
    """A name: text that is not blank. A whole number stands for its digits."""
    if type(value) is str and value.isascii():
        name = value
    elif isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(whole(value, place))
    else:
        name = text(value, place)
    if not name.strip():
        raise InputError("a name must not be empty", place)
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"a name is longer than the limit of {MAX_NAME_LENGTH:,}", place)
    return name


def items(value: Any, place: str | None = None) -> tuple[Any, ...]:
    """The items of a list or of anything else that has an order."""
    if type(value) in (list, tuple):
        return tuple(value)
    ordered = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)
    if not ordered or getattr(value, "ndim", 1) == 0:
        raise InputError(f"expected a list, found {shown(value)}", place)
    return tuple(value)


def by_name(value: Any, place: str, check: Callable[[Any, str], T]) -> FrozenDict[T]:
    """A mapping from names to values that pass `check`."""
    if not isinstance(value, dict | Mapping):  # `dict` answers much sooner
        raise InputError(f"expected {{name: value}}, found {shown(value)}", place)
    checked = {label(key, place): check(item, f"{place}[{key!r}]") for key, item in value.items()}
    if len(checked) < len(value):
        raise InputError("a name is given twice, as text and as a number", place)
    return FrozenDict(checked)


def amounts(value: Any, place: str) -> FrozenDict[Number]:
    """`{name: amount}`."""
    return by_name(value, place, amount)


def matrix(value: Any, place: str) -> FrozenDict[FrozenDict[Number]]:
    """`{from: {to: amount}}`."""
    return by_name(value, place, amounts)


def metadata(value: Any, place: str, depth: int = 1) -> Any:
    """Anything that JSON can hold."""
    if depth > MAX_DEPTH:
        raise InputError(f"nested deeper than the limit of {MAX_DEPTH}", place)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return text(value, place)
    if isinstance(value, Mapping):
        return FrozenDict(
            {text(key, place): metadata(item, place, depth + 1) for key, item in value.items()}
        )
    if isinstance(value, list | tuple):
        return tuple(metadata(item, place, depth + 1) for item in value)
    if isinstance(value, int) and value.bit_length() < 1000:
        return int(value)
    if isinstance(value, float | Decimal) and math.isfinite(value):
        return float(value)
    raise InputError(f"{shown(value)} cannot be stored as JSON", place)


def byte_count(value: Any, place: str) -> int:
    """A size such as "4GB" or "500 MiB". The units are powers of 1024."""
    match = re.fullmatch(r"(\d+\.?\d*) *([kmgt])i?b?", str(value).strip().lower())
    if not match or not float(match[1]):
        raise InputError(f'expected a size such as "4GB" or "500MB", found {value!r}', place)
    return int(float(match[1]) * 1024 ** ("kmgt".index(match[2]) + 1))
