"""`tariff`: what a unit of power costs over any stretch of a machine's open time.

It moves nothing. Each distinct calendar has the running price at every `grain` of open time, up to
where prices and shifts repeat together.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode.constraint import Constraint, Draft, Outcome, static
from jaxsched.decode.ticks import common_unit, require_exact, scaled
from jaxsched.device.native import take
from jaxsched.model.hours import hours_of
from jaxsched.model.instance import Instance, Machine
from jaxsched.model.limits import MAX_LOOKUP_ENTRIES, check_limit
from jaxsched.model.numbers import Exact, rational
from jaxsched.model.objectives import Measure


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Tariff(Constraint):
    price: Array
    """By grain, calendar after calendar, in whole numbers."""
    spent: Array
    """The same for the sum of the prices of all ticks before it."""
    first: Array
    """ticks [M], as are the next two: where the machine's calendar begins in those tables."""
    since: Array
    """The open time from which it repeats."""
    period: Array
    per_period: Array
    """[M], the sum of the prices in that."""
    grain: int = static()
    """In ticks. A division by a constant is much quicker, and that is also why the next is here."""
    only_calendar: tuple[int, ...] | None = static()
    """`first`, `since`, `period` and `per_period`, if all machines have the same."""

    fields = frozenset({"tariff"})
    may_be_padded = False

    @classmethod
    def times(cls, instance: Instance) -> Iterable[Exact]:
        return [rational(instance.tariff.step)] if instance.tariff else []

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        shop, (prices, _) = draft.instance, whole_prices(draft.instance)
        (step,) = (int(time * draft.unit) for time in cls.times(shop))
        edges = (int(rational(t) * draft.unit) for one in shop.machines for t in one.calendar_times)
        grain, require = math.gcd(step, *edges), horizon * max(prices)
        tables: list[np.ndarray] = []
        calendars: dict[Any, tuple[int, int, int, int]] = {}
        for machine in shop.machines:
            if (key := _calendar(machine)) not in calendars:
                own, since = _open_prices(
                    machine, draft.unit, np.array(prices, np.int64), step, grain
                )
                repeat = (len(own) - since) * grain, int(own[since:].sum()) * grain
                calendars[key] = sum(map(len, tables)), since * grain, *repeat
                tables.append(own)
        spent = np.concatenate([(np.cumsum(own) - own) * grain for own in tables])
        *by_machine, per_period = np.array([calendars[_calendar(one)] for one in shop.machines]).T
        largest = max(require, int(spent.max() + per_period.max()))
        require_exact(largest, 1, "the price of energy")
        sums = np.int64 if largest >= 2**31 else ticks
        arrays: Any = (
            *(table.astype(sums) for table in (np.concatenate(tables), spent)),
            *(table.astype(sums) for table in (*by_machine, per_period)),
        )
        only = next(iter(calendars.values())) if len(calendars) == 1 else None
        return cls(*arrays, grain=grain, only_calendar=only)  # type: ignore[misc]

    def measured(self, outcome: Outcome) -> dict[Measure, Array]:
        if (operations := outcome.operations) is None:
            return {}
        machine, start = operations.machine, outcome.open_start
        at_end, at_start, at_setup = (
            self._until(machine, time)
            for time in (start + outcome.duration, start, start - operations.setup)
        )
        row, machines = (
            lax.broadcasted_iota(jnp.int32, a.shape, n)
            for n, a in enumerate((machine, outcome.last_end))
        )
        idle = self._until(machines, outcome.last_end).at[row, machine].add(at_setup - at_end)
        return {Measure.PRICED_WORK: at_end - at_start, Measure.PRICED_IDLE: idle}

    def _until(self, machine: Array, time: Array) -> Array:
        """The sum of the prices of a machine's first ticks of open `time`."""
        by_machine = self.first, self.since, self.period, self.per_period
        calendar = self.only_calendar or [take(table, machine) for table in by_machine]
        first, since, period, per_period, grain = (
            jnp.asarray(one, self.spent.dtype) for one in (*calendar, self.grain)
        )
        time = time.astype(grain.dtype)
        periods = lax.div(jnp.maximum(time - since, 0), period)
        time -= periods * period
        grains = lax.div(time, grain)
        at = (first + grains).astype(jnp.int32)
        spent = take(self.spent, at) + take(self.price, at) * (time - grains * grain)
        return spent + periods * per_period


def whole_prices(instance: Instance) -> tuple[list[int], int]:
    """The prices as whole numbers, and how many of those make 1."""
    exact = [rational(price) for price in instance.tariff.prices] if instance.tariff else [0]
    return scaled(exact, unit := common_unit(exact)).tolist(), unit


def _calendar(machine: Machine) -> Any:
    return machine.shifts, machine.breaks, machine.overtime


def _open_prices(
    machine: Machine, unit: int, prices: np.ndarray, step: int, grain: int
) -> tuple[np.ndarray, int]:
    """The price in each open grain, and the first of the grains that then repeat."""

    def ticks(time: Any) -> int:
        return int(rational(time) * unit)

    period = math.lcm(len(prices) * step, ticks(machine.shifts.period) if machine.shifts else 1)
    since = ticks(max((end for _, end in (*machine.breaks, *machine.overtime)), default=0))
    what = "steps until the tariff and the shifts repeat together"
    check_limit(count := (since + period) // grain, MAX_LOOKUP_ENTRIES // 10, what, "tariff")
    is_open = np.ones(count, bool)
    for closes, opens in hours_of(machine, ticks).closed(0, since + period):
        is_open[closes // grain : opens // grain] = False
    by_grain = prices[np.arange(count) * grain // step % len(prices)]
    return by_grain[is_open], int(is_open[: since // grain].sum())


CONSTRAINT = Tariff
