"""Every option's duration in every scenario, as the kernels read it."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from jaxsched.decode.tables import ScenarioTables
from jaxsched.decode.ticks import scaled
from jaxsched.model import lots
from jaxsched.model.instance import Instance
from jaxsched.model.limits import MAX_LOOKUP_ENTRIES, check_limit
from jaxsched.model.numbers import Exact, Number, exact, for_quantity
from jaxsched.model.scenarios import times_on

_Row = tuple[Sequence[Number], Number, int, Number]
"""The times per unit in each scenario, a job's quantity and batches, and a speed."""


class Durations:
    """Exact durations. Many are equal, so each is worked out once, and tables hold their places."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._places = instance, dict[tuple, int]()
        rows = list(self._flow_rows() if instance.shop == "flow" else self._flexible_rows())
        size = sum(map(len, rows)) * len(instance.scenarios)
        check_limit(size, MAX_LOOKUP_ENTRIES, "options × scenarios")
        known = {row: self._place(row) for row in dict.fromkeys(r for own in rows for r in own)}
        self._table = np.array([[known[row] for row in own] for own in rows], np.int32)
        self._exact = [
            Fraction(for_quantity(time, quantity, batches)) / exact(speed)
            for time, quantity, batches, speed in self._places
        ]

    @property
    def times(self) -> list[Exact]:
        """What must be whole ticks. With quarters, so is the mean of a fuzzy time."""
        return [duration / 4 for duration in self._exact]

    def horizon(self, unit: int) -> int:
        """The ticks that it takes to do every operation at its slowest, one after another."""
        ticks = scaled(self._exact, unit)
        rank = np.argsort(np.argsort(ticks))
        longest = np.sort(ticks)[rank[self._table].max(axis=(1, 2))]
        if self._instance.shop == "flexible":
            return longest.sum()
        sublots = np.array([job.sublots for job in self._instance.flow_jobs] + [0], object)
        return (longest.reshape(len(sublots), -1).sum(axis=1) * sublots).sum()

    def tabulated(self, unit: int, ticks: Any) -> ScenarioTables:
        durations = scaled(self._exact, unit).astype(ticks)[self._table]
        is_ranked = self._instance.fuzzy_maximum == "ranking"
        return ScenarioTables(durations.reshape(-1, durations.shape[2]), is_ranked)  # type: ignore[arg-type]

    def _place(self, row: _Row) -> list[int]:
        times, *rest = row
        return [self._places.setdefault((time, *rest), len(self._places)) for time in times]

    def _flow_rows(self) -> Iterator[list[_Row]]:
        shop, count = self._instance, len(self._instance.scenarios)
        speeds = lots.flow_speeds(shop)
        for job in shop.flow_jobs:
            by_machine = job.scenario_times or [(time,) * count for time in job.times]
            for times, levels in zip(by_machine, speeds, strict=True):
                yield [(times, 1, 1, level.speed) for level in levels]
        for levels in speeds:
            yield [((0,) * count, 1, 1, 1)] * len(levels)

    def _flexible_rows(self) -> Iterator[list[_Row]]:
        shop, choices = self._instance, lots.choices(self._instance)
        width = max(map(len, choices))
        speed_count = max(len(one.speeds) or 1 for row in choices for one in row)
        for (job, operation), own in zip(lots.operations(shop), choices, strict=True):
            row: list[_Row] = []
            for choice in own + own[-1:] * (width - len(own)):
                machine = shop.machines[choice.machine]
                times = times_on(operation, machine.name, choice.time, len(shop.scenarios))
                for level in map(choice.speed, range(speed_count)):
                    speed = 1 if level is None else shop.speeds_of(machine)[level].speed
                    row.append((times, job.quantity, job.batches, speed))
            yield row
