"""The sheet `tariff`: a row for each stretch of time from 0, with its duration and its price."""

from dataclasses import replace
from fractions import Fraction
from math import gcd, lcm

from jaxsched.formats.grid.side import Entries, NamedSheet, Rows, Side, needed
from jaxsched.model.limits import MAX_LINES, check_limit
from jaxsched.model.numbers import exact, plain
from jaxsched.model.parts import Parts, Tariff
from jaxsched.model.values import positive, within

_HEADINGS = ("duration", "price")


def _read(shop: Parts, entries: Entries, side: Side) -> Parts:
    lengths, prices = [], []
    for place, cells in entries:
        with within(place):
            needed(cells, "price")
            lengths.append(Fraction(exact(positive(side.duration(cells, "duration"), "duration"))))
            prices.append(side.read(cells, ["price"])["price"])
    if not prices:
        return shop
    # The longest step of which every stretch is a whole number.
    step = Fraction(gcd(*(n.numerator for n in lengths)), lcm(*(n.denominator for n in lengths)))
    check_limit(int(sum(lengths) / step), MAX_LINES, "steps of equal length")
    each = [price for price, n in zip(prices, lengths, strict=True) for _ in range(n // step)]
    return replace(shop, tariff=Tariff(each, plain(step)))


def _write(shop: Parts) -> Rows:
    return [[shop.tariff.step, price] for price in shop.tariff.prices] if shop.tariff else []


SHEET = NamedSheet("tariff", _HEADINGS, _HEADINGS, _read, _write)
