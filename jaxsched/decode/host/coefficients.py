"""Builds the objectives' coefficients on the host and bounds every sum they can make."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, assert_never

import numpy as np

from jaxsched.decode.constraints.tariff import whole_prices
from jaxsched.decode.host.room import Room
from jaxsched.decode.host.tabulate import Tabulated
from jaxsched.decode.tables import Coefficients, JobData
from jaxsched.decode.ticks import common_unit, dense, lot_size, require_exact, scaled
from jaxsched.device.kernel import is_64_bit
from jaxsched.model import lots
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import rational
from jaxsched.model.objectives import BY_MACHINE, DEFINITIONS, OF_WORK, Definition, Measure
from jaxsched.model.past import Past
from jaxsched.model.scenarios import TAIL, weights_of

_LARGEST_EXACT_FLOAT32 = 2**24
# Together these fit in the horizon, so only the largest of their factors counts for a bound.
_WORK = (Measure.LOAD, Measure.SETUP, Measure.TRANSPORT)


class _Range(NamedTuple):
    """A quantity is an integer of at most `bound`, over `unit`."""

    unit: int
    bound: int


def coefficients_of(
    instance: Instance,
    names: Sequence[str | None],
    tabulated: Tabulated,
    room: Room,
    has_limits: bool,
) -> Coefficients:
    """NumPy coefficients for the objectives `names`, where None is a user's function."""
    unit, horizon = tabulated.unit, tabulated.horizon
    time, definitions = _Range(unit, horizon), [DEFINITIONS.get(name or "") for name in names]
    measures = {measure for one in definitions if one for measure in one.terms}
    shop = _Shop(instance, tabulated, room, measures)
    weighed = [_weighed(shop, one) if one else (time, {}) for one in definitions]
    ranges, rates = zip(*weighed, strict=True)
    if any(one and one.over_scenarios for one in definitions):
        weights = shop.tables["scenario_weights"] = np.array(weights_of(instance), object)
        room.has("wide sums", TAIL * weights.sum() >= 2**31)
        masses = [weights.sum() if one and one.is_weighed else 1 for one in definitions]
        ranges = tuple(
            _Range(u * mass, b * mass) for (u, b), mass in zip(ranges, masses, strict=True)
        )
    if "deadline" in shop.tables or has_limits:
        overrun = np.sum(horizon - shop.tables.get("deadline", horizon))
        shop.tables["ceilings"] = np.array([bound + 1 for _, bound in ranges], object)
        ranges = tuple(_Range(own_unit, bound + 1 + overrun) for own_unit, bound in ranges)
    entries = {f"the table of {name}": abs(table).max() for name, table in shop.tables.items()}
    for name, (objective_unit, bound), factors in zip(names, ranges, rates, strict=True):
        require_exact(bound, objective_unit, name or "a schedule's length")
        entries[f"a rate of {name}"] = max([0, *(abs(n) for f in factors.values() for n in f.flat)])
    for what, largest in entries.items():
        require_exact(largest, 1, what)

    largest_sum = max(horizon + max(entries.values()), *(bound for _, bound in ranges))
    is_wide = room.has("wide sums", largest_sum >= 2**31 or is_64_bit(tabulated.tables))
    integer = np.int64 if is_wide else np.int32
    # Dividing by a power of two is exact, so halves and quarters still fit float32.
    narrow = all(b < _LARGEST_EXACT_FLOAT32 and u.bit_count() == 1 for u, b in (*ranges, time))
    real = np.float64 if room.has("wide values", is_wide or not narrow) else np.float32
    by_job = [(np.inf if j.due is None else j.due, j.weight, j.release) for j in instance.jobs]
    arrays: dict[str, Any] = {
        **dict.fromkeys(["due", "weight", "distance", "lot_size"]),
        **{name: table.astype(integer) for name, table in shop.tables.items()},
        "units": np.array([objective_unit for objective_unit, _ in ranges], real),
        "ticks_per_time": np.array(unit, real),
        "rates": tuple({m: f.astype(integer) for m, f in factors.items()} for factors in rates),
        "jobs": JobData(*np.array(by_job, real).T),
    }
    return Coefficients(**arrays, own=(None,) * len(names), names=tuple(names))


def _whole(numbers: object) -> tuple[np.ndarray, int]:
    unit = common_unit(np.array(numbers, object).flat)
    return scaled(numbers, unit), unit


class _Shop:
    """The exact tables that `measures` read, and each measure's range."""

    def __init__(
        self, instance: Instance, tabulated: Tabulated, room: Room, measures: set[Measure]
    ) -> None:
        time = _Range(tabulated.unit, tabulated.horizon)
        self.room, self._columns = room, tabulated.columns
        self.instance, self._time, jobs = instance, time, instance.jobs
        self.tables = {"release": scaled([rational(job.release) for job in jobs], time.unit)}
        if measures & {Measure.TARDINESS, Measure.EARLINESS}:
            self.tables["due"] = scaled([rational(job.due or 0) for job in jobs], time.unit)
            weights = [0 if job.due is None else rational(job.weight) for job in jobs]
            self.tables["weight"], self._weight_unit = _whole(weights)
        if room.has("deadlines", any(job.deadline is not None for job in jobs)):
            limits = [None if job.deadline is None else rational(job.deadline) for job in jobs]
            ticks = [time.bound if limit is None else int(limit * time.unit) for limit in limits]
            self.tables["deadline"] = np.minimum(np.array(ticks, object), time.bound)
        if room.has("plan", instance.plan):
            self._tabulate_plan()
        if room.has("distances", instance.distance):
            names: list[str | None] = [machine.name for machine in instance.machines]
            distance, distance_unit = _whole(dense(instance.distance, names))
            moved = [
                lot_size(job.quantity, job.batches) if step else 0
                for job in instance.flexible_jobs
                for _ in range(job.batches)
                for step in range(len(job.operations))
            ]
            sizes, size_unit = _whole(moved)
            self.tables |= {"distance": distance, "lot_size": sizes}
            self._travel = _Range(distance_unit * size_unit, distance.max() * sizes.sum())

    def _tabulate_plan(self) -> None:
        past, labels = Past(self.instance), lots.labels(self.instance)
        numbers = {machine.name: m for m, machine in enumerate(self.instance.machines)}
        starts, machines = np.full((2, len(labels)), -1, object)
        for operation, label in enumerate(labels):
            if task := past.waiting.get(label):
                starts[operation] = int(past.exact(task.start) * self._time.unit)
                machines[operation] = numbers.get(task.machine, len(numbers))
        self.tables |= {"planned": starts, "planned_machine": machines}

    def rates_of_work(self, name: str, by_machine: np.ndarray) -> np.ndarray:
        """The rate `by_machine` [M], or by column [N, C] if anything else changes it."""
        instance, steps = self.instance, lots.operations(self.instance)
        is_changed = any(
            getattr(mode, name) is not None for _, step in steps for mode in step.modes
        )
        is_changed |= name == "power" and any(map(instance.speeds_of, instance.machines))
        is_changed |= name == "cost_rate" and any(one.cost_rate for one in instance.resources)
        if not self.room.has(f"{name} by column", is_changed):
            return by_machine
        if instance.shop == "flow":
            factors = [[rational(one.power) for one in own] for own in lots.flow_speeds(instance)]
            by_speed = np.array(list(map(rational, by_machine)), object)[:, None] * np.array(
                factors, object
            )
            return np.tile(by_speed, (len(instance.jobs), 1))
        rows = []
        for (_, step), columns in zip(steps, self._columns, strict=True):
            rows.append([lots.rate(instance, step, *column, name) for column in columns])
        return np.array(rows, object)

    def range_of(self, measure: Measure, over_jobs: str) -> _Range:
        unit, horizon = self._time
        match measure:
            case Measure.FLOW_TIME | Measure.TARDINESS | Measure.EARLINESS:
                return self._range_over_jobs(measure, over_jobs)
            case Measure.DISTANCE:
                return self._travel
            case Measure.OPERATIONS | Measure.MACHINE_CHANGES:
                return _Range(1, self.instance.operation_count)
            case Measure.LAST_ENDS | Measure.IDLE:
                return _Range(unit, horizon * len(self.instance.machines) * self.instance.factories)
            case Measure.PRICED_WORK | Measure.PRICED_IDLE:
                prices, price_unit = whole_prices(self.instance)
                machines = len(self.instance.machines) if measure is Measure.PRICED_IDLE else 1
                return _Range(unit * price_unit, horizon * max(prices) * machines)
            case Measure.PLAN_CHANGE:
                return _Range(unit, horizon * len(self.instance.plan))
            case (
                Measure.MAKESPAN
                | Measure.MAX_LOAD
                | Measure.LOAD
                | Measure.SETUP
                | Measure.TRANSPORT
                | Measure.EMPTY_TRAVEL
            ):
                return self._time
        assert_never(measure)

    def _range_over_jobs(self, measure: Measure, over_jobs: str) -> _Range:
        unit, most = self._time.unit, np.full(len(self.instance.jobs), self._time.bound, object)
        weight: Any = 1
        weight_unit = 1
        if measure is not Measure.FLOW_TIME:
            due, weight, weight_unit = self.tables["due"], self.tables["weight"], self._weight_unit
            most = np.maximum(most - due, 0) if measure is Measure.TARDINESS else abs(due)
        if over_jobs == "count":
            unit, most = 1, np.minimum(most, 1)
        return _Range(unit * weight_unit, (max if over_jobs == "max" else sum)(weight * most))


def _weighed(shop: _Shop, definition: Definition) -> tuple[_Range, dict[Measure, np.ndarray]]:
    """An objective's range, and the whole factors of its measures in that range's unit."""
    ranges = {m: shop.range_of(m, definition.over_jobs) for m in definition.terms}
    first = next(iter(ranges.values()))
    if list(definition.terms.values()) == [1]:
        return first, {}
    exact = {}
    for measure, term in definition.terms.items():
        given = np.array(term(shop.instance) if callable(term) else term, object)
        if measure in BY_MACHINE:
            given = np.broadcast_to(given, len(shop.instance.machines))
        if measure in OF_WORK and definition.rate:
            given = shop.rates_of_work(definition.rate, given)
        if given.ndim == 1:
            given = np.tile(given, shop.instance.factories)
        is_idle = measure in (Measure.IDLE, Measure.PRICED_IDLE)
        if is_idle and not shop.room.has("idle power", given.any()):
            continue  # It may need every operation's times.
        ratio = Fraction(first.unit, ranges[measure].unit)
        exact[measure] = np.array(np.frompyfunc(rational, 1, 1)(given) * ratio, object)
    scale = common_unit(*(factors.flat for factors in exact.values()))
    rates = {measure: scaled(factors, scale) for measure, factors in exact.items()}
    most = {measure: max(rates[measure].max(), 0) * ranges[measure].bound for measure in rates}
    work = max(most.pop(measure, 0) for measure in _WORK)
    return _Range(first.unit * scale, work + sum(most.values())), rates
