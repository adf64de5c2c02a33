"""What the generators share: draws that are the same everywhere, names and checks of size."""

import random
from collections.abc import Sequence
from math import log, sqrt
from statistics import NormalDist
from typing import Any, TypeVar

from jaxsched.model import limits, values
from jaxsched.model.errors import InputError
from jaxsched.model.limits import check_limit
from jaxsched.model.parts import Matrix

T = TypeVar("T")
Span = int | tuple[int, int]
"""One whole number, or the least and the greatest of a uniform range."""
_NORMAL = NormalDist()


class Draw:
    """Draws built on `random()` alone, the one method whose stream Python promises to keep."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(values.whole(seed, "seed")).random

    def between(self, low: int, high: int) -> int:
        return low + int(self._random() * (high - low + 1))

    def uniform(self) -> float:
        """Above 0 and below 1."""
        return self._random() or 0.5

    def normal(self) -> float:
        return _NORMAL.inv_cdf(self.uniform())

    def gamma(self, shape: float) -> float:
        """With a scale of 1, by the method of Marsaglia and Tsang."""
        if shape < 1:
            return float(self.gamma(shape + 1) * self.uniform() ** (1 / shape))
        d = shape - 1 / 3
        while True:
            x = self.normal()
            v = (1 + x / sqrt(9 * d)) ** 3
            if v > 0 and log(self.uniform()) < x * x / 2 + d * (1 - v + log(v)):
                return d * v

    def sample(self, items: Sequence[T], size: int) -> list[T]:
        pool = list(items)
        return [pool.pop(self.between(0, len(pool) - 1)) for _ in range(size)]

    def groups(self, items: Sequence[T], count: int, place: str) -> list[list[T]]:
        """`items`, in order, cut into `count` groups of random sizes, none empty."""
        if values.count(count, place) > len(items):
            raise InputError(f"must be at most {len(items)} here, found {count}", place)
        sizes = [1] * count
        for _ in range(len(items) - count):
            sizes[self.between(0, count - 1)] += 1
        rest = iter(items)
        return [[next(rest) for _ in range(size)] for size in sizes]

    def table(self, names: Sequence[str], low: int, high: int) -> Matrix:
        return {a: {b: self.between(low, high) for b in names if b != a} for a in names}


def numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{number}" for number in range(1, count + 1)]


def machine_names(machines: int) -> list[str]:
    check_limit(values.count(machines, "machines"), limits.MAX_MACHINES, "machines")
    return numbered("M", machines)


def check_size(jobs: int, operations_per_job: int, numbers: int) -> None:
    """Refuse, before drawing anything, a shop that could come out beyond the limits."""
    check_limit(values.count(jobs, "jobs"), limits.MAX_JOBS, "jobs")
    check_limit(jobs * operations_per_job, limits.MAX_OPERATIONS, "operations")
    check_limit(numbers, limits.MAX_VALUES, "times and distances")


def span_of(span: Span, place: str, least: int = 1) -> tuple[int, int]:
    ends = span if isinstance(span, tuple | list) else (span, span)
    if len(ends) != 2:
        raise InputError("expected one number, or the least and the greatest", place)
    low, high = (values.whole(end, place) for end in ends)
    if not least <= low <= high:
        raise InputError(f"expected a rising range from {least} up, found {low} to {high}", place)
    return low, high


def notes_of(function: str, seed: int, **arguments: Any) -> dict[str, Any]:
    return {"generator": {"function": function, "seed": seed, **arguments}}
