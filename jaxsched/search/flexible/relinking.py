"""Path relinking: a schedule part of the way from one schedule to another.

The way leads through swaps of neighbours in the order, each towards the other schedule's order.
So every schedule on it is feasible, and keeps whatever the two agree on (Peng, Lü and Cheng, 2015).
"""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, unchecked
from jaxsched.search.random import below, new_stream
from jaxsched.search.shop import FlexibleShop

_MOST_TRIES = 20_000_000


class _Way(NamedTuple):
    length: int
    goals: np.ndarray
    """[N], by place: the place that this operation has in the other order."""
    stream: np.ndarray


@entry
def _approach(way: _Way, share: float) -> None:
    """Swap neighbours until the places' distance from their goals has shrunk by `share`."""
    way = unchecked(way)
    goals, distance = way.goals, 0
    for place in range(way.length):
        distance += abs(goals[place] - place)
    enough = (1 - share) * distance
    for _ in range(_MOST_TRIES):
        if distance <= enough:
            break
        place = below(way.stream, way.length - 1)
        left, right = goals[place], goals[place + 1]
        low, high = min(left, right), max(left, right)
        distance += abs(low - place) + abs(high - place - 1)
        distance -= abs(left - place) + abs(right - place - 1)
        goals[place], goals[place + 1] = low, high


def relink(
    shop: FlexibleShop,
    origin: np.ndarray,
    guide: np.ndarray,
    share: float,
    generator: np.random.Generator,
) -> np.ndarray:
    """The genes [2N] that lie `share` of the way from `origin` to `guide`."""
    count = shop.operation_count
    # A stable sort of a sequence lists the places of the operations.
    goals = np.empty(count, np.int64)
    goals[np.argsort(origin[:count], kind="stable")] = np.argsort(guide[:count], kind="stable")
    _approach(_Way(count, goals, new_stream(generator)), share)
    assignment = np.where(generator.random(count) < share, guide[count:], origin[count:])
    return np.concatenate([guide[goals], assignment])
