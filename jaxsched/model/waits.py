"""How long an operation may wait on purpose, and in what steps."""

import math
from fractions import Fraction
from typing import NamedTuple

from jaxsched.model.numbers import Exact, for_quantity, rational
from jaxsched.model.parts import Job, Parts
from jaxsched.model.past import Past

_MOST_STEPS = 2**20


class Steps(NamedTuple):
    length: Exact
    most: int


def steps_of(shop: Parts) -> Steps:
    """No wait need pass the last due date, or outlast one round of the prices and the shifts.

    With neither, it may last as long as the longest job. A step is the finest on which the shop's
    times lie, unless there would be too many.
    """
    dues = [rational(job.due) for job in shop.jobs if job.due is not None]
    times, longest = [*dues], max([0, *dues])
    if shop.tariff:
        step = rational(shop.tariff.step)
        periods = [rational(one.shifts.period) for one in shop.machines if one.shifts]
        ends = [rational(end) for one in shop.machines for _, end in (*one.breaks, *one.overtime)]
        round_of_prices = step * len(shop.tariff.prices) + max(periods, default=0)
        times, longest = [*times, step], max(longest, round_of_prices + max(ends, default=0))
    if not dues and not shop.tariff:
        longest = max(map(_longest_route, shop.flexible_jobs))
    past = Past(shop)
    grid = math.lcm(past.grid, *(time.denominator for time in (*times, *past.times())))
    together = -(-int(longest * grid) // _MOST_STEPS) or 1
    return Steps(Fraction(together, grid), int(longest * grid) // together)


def _longest_route(job: Job) -> Exact:
    slowest = (max(time for _, time in step.timed) for step in job.operations)
    return sum(for_quantity(time, job.quantity, job.batches) for time in slowest)
