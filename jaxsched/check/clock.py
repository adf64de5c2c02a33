"""Whole-number time for the checker.

A schedule stores 10/3 as the nearest float. The clock takes such a value back to the point of the
instance's grid that it stands for, so that all later arithmetic is exact. A time that is not within
float rounding of the grid is kept as written, and its schedule is then judged up to that rounding.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from numbers import Integral

from jaxsched.model.numbers import Exact, Number, exact

ROUNDING_BITS = 47
"""Floats that agree in this many leading bits (14 digits) differ by rounding only."""

_FLOAT_BITS = 52
_TICKS_PER_GRID_STEP = 10**24  # fine enough to hold off-grid times as written


class Clock(dict[Number, int]):
    """`clock[time]` is a schedule's time in ticks. `off_grid` counts the inexact times."""

    def __init__(self, lengths: Iterable[Exact]) -> None:
        self.grid = math.lcm(*{length.denominator for length in lengths})
        self.scale = self.grid * _TICKS_PER_GRID_STEP
        self.off_grid = 0

    def __missing__(self, time: Number) -> int:
        if isinstance(time, int | Integral):
            ticks = self[time] = int(time) * self.scale
            return ticks
        top, bottom = float(time).as_integer_ratio()
        steps = (2 * top * self.grid + bottom) // (2 * bottom)
        error = abs(steps * bottom - top * self.grid)
        # Beyond 52 bits several grid points share one float, and none can be singled out.
        if abs(steps) >> _FLOAT_BITS == 0 and error << ROUNDING_BITS <= abs(top) * self.grid:
            ticks = self[time] = steps * _TICKS_PER_GRID_STEP
            return ticks
        self.off_grid += 1
        return round(exact(time) * self.scale)

    def ticks(self, length: Exact) -> int:
        """One of the instance's own lengths of time, in ticks."""
        return length.numerator * (self.scale // length.denominator)

    def time(self, ticks: int) -> Number:
        """Ticks as a time in the instance's units."""
        return ticks / self.scale if ticks % self.scale else ticks // self.scale


class Weights:
    """Exact factors over one denominator, for weighted sums at the speed of whole numbers."""

    def __init__(self, factors: Sequence[Exact]) -> None:
        self.denominator = math.lcm(*{factor.denominator for factor in factors})
        self.numerators = [int(factor * self.denominator) for factor in factors]

    def dot(self, amounts: Iterable[int]) -> Fraction:
        total = sum(n * amount for n, amount in zip(self.numerators, amounts, strict=True))
        return Fraction(total, self.denominator)
