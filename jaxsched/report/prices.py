"""The price of energy as a step curve, the same in figures and on the page."""

from itertools import accumulate
from math import ceil
from typing import NamedTuple

from jaxsched.model.numbers import Number, rational
from jaxsched.model.parts import Tariff


class Curve(NamedTuple):
    """Price i holds from time i to time i + 1."""

    label: str
    times: list[float]
    prices: list[float]


def price_curve(tariff: Tariff, until: Number, most: int) -> Curve:
    """The prices from 0 to at least `until`. More than `most` steps are averaged in groups."""
    step, prices = rational(tariff.step), [rational(price) for price in tariff.prices]
    count = max(ceil(until / step), 1)
    group = ceil(count / most)
    sums = list(accumulate(prices, initial=0))
    times, values = list[float](), list[float]()
    for first in range(0, count, group):
        rounds, place = divmod(first % len(prices) + group, len(prices))
        mean = float((rounds * sums[-1] + sums[place] - sums[first % len(prices)]) / group)
        if not values or mean != values[-1]:
            times.append(float(first * step))
            values.append(mean)
    times.append(float(ceil(count / group) * group * step))
    return Curve("price" if group == 1 else "mean price", times, values)
