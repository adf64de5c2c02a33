"""A time axis on which nights and weekends take next to no room."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from jaxsched.check.rules import Rules
from jaxsched.check.timeline import Timeline, closed_times
from jaxsched.model.numbers import Number

_WIDEST, _ALL_TOGETHER = 0.005, 0.08
"""What one fold may take, and what all may, as shares of the open time."""


class Folds(NamedTuple):
    """Between two of the `times`, their `places` on the axis rise evenly. Folds are every other."""

    times: list[float]
    places: list[float]

    @property
    def stretches(self) -> list[tuple[float, float]]:
        return list(zip(self.times[1:-1:2], self.times[2::2], strict=True))


def folds_of(rules: Rules, line: Timeline, until: Number) -> Folds:
    """Time is folded where all machines with shifts are closed, and no task starts."""
    closed = zip(rules.instance.machines, closed_times(rules, until), strict=True)
    with_shifts = [times for machine, times in closed if machine.shifts and times]
    edges = sorted(
        edge for times in with_shifts for begin, end in times for edge in ((begin, 1), (end, -1))
    )
    starts, stretches, count = sorted(entry.task.start for entry in line.entries), [], 0
    for place, (begin, change) in enumerate(edges):
        count += change
        if count == len(with_shifts):
            end = edges[place + 1][0]
            if bisect_right(starts, begin) == bisect_left(starts, end):
                stretches.append((begin, end))
    open_time = until - sum(end - begin for begin, end in stretches)
    widest = open_time * min(_WIDEST, _ALL_TOGETHER / max(len(stretches), 1))
    times, places = [0.0], [0.0]
    for begin, end in (one for one in stretches if one[1] - one[0] > 2 * widest > 0):
        places += [at := places[-1] + begin - times[-1], at + widest]
        times += [begin, end]
    # The last stretch runs on, so that the axis may reach further.
    return Folds([*times, 2 * until + 1], [*places, places[-1] + 2 * until + 1 - times[-1]])
