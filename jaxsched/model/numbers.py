"""Numbers as users wrote them: 0.1 is one tenth, not the nearest binary fraction."""

import math
import struct
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

Number = int | float
Exact = int | Fraction

_TINIEST_NOISE, _NEAR_ZERO, _LARGEST_NOISY = 1e-30, 1e-12, 1e12
_SHORT_GRID = 10**6
_ALL_DIGITS = Context(prec=100)


def exact(value: Number) -> Fraction:
    """The decimal that `value` prints as."""
    return Fraction(value) if isinstance(value, int) else Fraction(repr(float(value)))


def rational(value: Number) -> Exact:
    """`value` exactly. Whole numbers stay ints, which are far quicker than fractions."""
    return value if isinstance(value, int) else exact(value)


def simplest(time: Number) -> Exact:
    """The fraction that a schedule's time stands for: a third is stored as the nearest float."""
    if isinstance(time, int):
        return time
    near = exact(time).limit_denominator(10**6)
    return near if abs(near - exact(time)) * 2**47 <= abs(near) else exact(time)


def on_grid(time: Number, grid: int) -> Exact | None:
    """The multiple of 1 / `grid` that `time` is, up to the 15 digits that a spreadsheet keeps."""
    near = Fraction(round(exact(time) * grid), grid)
    return near if abs(near - exact(time)) * 2**47 <= abs(near) else None


def for_quantity(time: Number, quantity: Number, batches: int) -> Exact:
    """The duration of a lot. A `time` for a piece such as 240 / 7 gives 240 for 7 pieces."""
    if isinstance(time, int) and quantity == batches:
        return time
    whole = exact(time) * rational(quantity)
    if quantity != 1 and whole.denominator > _SHORT_GRID:
        whole = Fraction(on_grid(float(whole), _SHORT_GRID) or whole)
    return whole / batches


def plain(value: Exact) -> Number:
    """An int when `value` is whole, else the nearest float."""
    return value.numerator if value.denominator == 1 else float(value)


def denoised(value: Any) -> Any:
    """A float for printing, without the digits that its type never held. Other values stay.

    A user's objective in float32 gives 55.166667938232 for 55⅙, which is shown as 55.16667.
    """
    # A short binary fraction, such as a time in eighths, is exact.
    if not isinstance(value, float) or not math.isfinite(value) or value % (1 / 64) == 0:
        return value
    is_narrow = struct.unpack("f", struct.pack("f", value))[0] == value
    return float(f"{value:.{7 if is_narrow else 15}g}")


def without_noise(value: Any) -> Decimal | None:
    """The short decimal that a float or a `Decimal` stands for, if it is only noise away.

    Arithmetic leaves noise in the last digits: 3 * 1.1 is 3.3000000000000003.
    """
    number, written = float(value), Decimal(str(value))
    if not _TINIEST_NOISE < abs(number) < _LARGEST_NOISY:
        return None
    _, digits, exponent = written.normalize(_ALL_DIGITS).as_tuple()
    is_narrow = getattr(value, "itemsize", 8) <= 4
    is_long = len(digits) > 6 if is_narrow else len(digits) > 15 or int(exponent) < -11
    # Digits that no float prints as were meant, and so is a binary fraction.
    is_float = is_narrow or written == Decimal(f"{number:.{len(digits)}g}")
    if not is_long or not is_float or written == Decimal(number):
        return None
    if abs(number) < _NEAR_ZERO and len(digits) > 14:
        return Decimal(0)
    # A float32 is noisy in its seventh digit, and stays so when it is widened.
    is_narrow = is_narrow or struct.unpack("f", struct.pack("f", number))[0] == number
    for length in range(1, 7 if is_narrow else 14):
        short = f"{number:.{length}g}"
        allowed = min(2e-7 if is_narrow else 1e-12, 10.0 ** -(length + 2 - is_narrow))
        if abs(float(short) - number) <= allowed * abs(number):
            return Decimal(short)
    return None
