"""What the sheets of times by scenario share. A flow shop's jobs count as routes here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.side import Side, needed, with_operations
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.numbers import Number
from jaxsched.model.parts import FlowJob, Operation, Parts
from jaxsched.model.reshaping import route_of

Visit = tuple[str, int, str]
"""A job, an operation's place from 1, and a machine."""


class Visits:
    """Finds the visits that a row of a sheet is about, and gives the shop their times."""

    def __init__(self, shop: Parts, side: Side) -> None:
        self._shop, self._side, self._routes = shop, side, _routes(shop)
        self._places = {machine.name: n for n, machine in enumerate(shop.machines, 1)}

    def in_row(self, cells: Mapping[str, str]) -> list[Visit]:
        """Without a machine, all eligible ones. In a flow shop, the machine tells the operation."""
        cell = cells.get("machine")
        if self._shop.shop == "flow" and (cell or "operation" not in cells):
            if (job := name_in(needed(cells, "job"))) not in self._routes:
                raise unknown("job", job, self._routes)
            named = self._side.machines_in(self._shop, needed(cells, "machine"))
            return [(job, self._places[name], name) for name in named]
        job, number = self._side.operation_in(self._shop, cells, of_any_shop=True)
        step = self._routes[job][number - 1]
        if step.modes:
            raise InputError("uncertain times go by machine, so they do not support modes")
        named = self._side.machines_in(self._shop, cell)
        if not (eligible := [name for name in step.times if name in named]):
            raise unknown("eligible machine", cell, step.times)
        return [(job, number, name) for name in eligible]

    def usual_time(self, visit: Visit) -> Number:
        job, number, machine = visit
        return self._routes[job][number - 1].times[machine]

    def with_times(self, times: Mapping[Visit, Sequence[Number]], count: int) -> Parts:
        """The shop with those `times` in its `count` scenarios."""

        def operation(job: str, number: int, step: Operation) -> Operation:
            own = {m: times[job, number, m] for m in step.times if (job, number, m) in times}
            return replace(step, scenario_times=own)

        def flow_job(job: FlowJob) -> FlowJob:
            given = [times.get((job.name, n, machine)) for machine, n in self._places.items()]
            rows = [row or [time] * count for row, time in zip(given, job.times, strict=True)]
            return replace(job, scenario_times=rows) if any(given) else job

        if self._shop.shop == "flow":
            return replace(self._shop, jobs=list(map(flow_job, self._shop.flow_jobs)))
        return with_operations(self._shop, operation)


def uncertain_visits(shop: Parts) -> Iterator[tuple[Visit, Sequence[Number]]]:
    """Each visit that has times of its own, with them."""
    for job, route in _routes(shop).items() if shop.scenarios else ():
        for number, step in enumerate(route, 1):
            for machine, times in step.scenario_times.items():
                yield (job, number, machine), times


def _routes(shop: Parts) -> dict[str, Sequence[Operation]]:
    routes = {job.name: job.operations for job in shop.flexible_jobs}
    return routes or {job.name: route_of(shop, job) for job in shop.flow_jobs}
