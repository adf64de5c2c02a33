"""A machine's shifts as stretches of open time."""

import math

from jaxsched.model.numbers import Exact, rational
from jaxsched.model.parts import Machine, Shifts


def stretches_of(shifts: Shifts) -> list[tuple[Exact, Exact]]:
    """The unbroken open stretches that begin in one period; none if it is always open."""
    period, merged = rational(shifts.period), list[tuple[Exact, Exact]]()
    given = [(rational(begin), rational(end)) for begin, end in shifts.open if begin < end]
    for begin, end in sorted(
        (a + k * period, b + k * period) for a, b in given for k in (-1, 0, 1)
    ):
        if merged and begin <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((begin, end))
    return [(begin, end) for begin, end in merged if 0 <= begin < period]


def longest_stretch(machine: Machine) -> Exact | float:
    """The longest that the machine stays open, again and again."""
    stretches = stretches_of(machine.shifts) if machine.shifts else []
    return max((end - begin for begin, end in stretches), default=math.inf)
