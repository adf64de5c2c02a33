"""The built-in objectives of timed chromosomes, as exact integer totals."""

import operator
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.kernels.assignment import between, chosen
from jaxsched.decode.kernels.fuzzy import latest
from jaxsched.decode.kernels.timed import Timed
from jaxsched.decode.tables import Coefficients
from jaxsched.decode.ticks import divide
from jaxsched.device.native import take
from jaxsched.model.objectives import DEFINITIONS, Measure
from jaxsched.model.scenarios import TAIL


def value(index: int, shop: Coefficients, timed: Timed) -> Array:
    """The built-in objective at that place, [P]: an integer total, divided by its unit."""
    is_plain = DEFINITIONS[shop.names[index] or ""].over_scenarios is None
    return divide((_total if is_plain else _over_scenarios)(index, shop, timed), shop.units[index])


def _over_scenarios(index: int, shop: Coefficients, timed: Timed) -> Array:
    definition, lanes = DEFINITIONS[shop.names[index] or ""], timed.scenarios
    weights, assigned = shop.scenario_weights, timed.assigned
    assert lanes and assigned and weights is not None
    if lanes.is_ranked and Measure.MAKESPAN in definition.terms:
        lanes = lanes._replace(completion=latest(True, lanes.completion.clip(0))[:, None])
    if lanes.is_ranked and Measure.MAX_LOAD in definition.terms:
        lanes = lanes._replace(load=latest(True, lanes.load)[:, None])

    def in_one(completion: Array, last_end: Array, load: Array, duration: Array) -> Array:
        own = timed._replace(completion=completion, last_end=last_end, load=load)
        return _total(index, shop, own._replace(assigned=assigned._replace(duration=duration)))

    totals = jax.vmap(in_one, -1, -1)(*lanes[:4])
    if definition.over_scenarios == "worst":
        return totals.max(axis=-1)
    if definition.over_scenarios == "cvar":
        # With every weight `TAIL` times as large, the worst part weighs what all did before.
        falling, scaled = lax.sort_key_val(-totals, jnp.broadcast_to(TAIL * weights, totals.shape))
        above = jnp.cumsum(scaled, axis=-1, dtype=scaled.dtype) - scaled
        totals, weights = -falling, (weights.sum(dtype=scaled.dtype) - above).clip(0, scaled)
    return (totals * weights).sum(axis=-1, dtype=totals.dtype)


def _total(index: int, shop: Coefficients, timed: Timed) -> Array:
    definition, rates = DEFINITIONS[shop.names[index] or ""], shop.rates[index]
    integer, factor = shop.release.dtype, (timed.factors or {}).get(definition.rate or "")

    def term(measure: Measure) -> Array:
        has_own_rates = rates and (rates[measure].ndim > 1 or factor is not None)
        if measure is Measure.PRICED_WORK or (measure is Measure.LOAD and has_own_rates):
            parts = _work_at_its_rates(rates[measure], timed, measure)
            return parts.sum(axis=-1, dtype=integer) if factor is None else (parts * factor).sum(-1)
        parts = _parts(measure, definition.over_jobs, shop, timed).astype(integer)
        return (parts * rates[measure] if rates else parts).sum(axis=-1, dtype=integer)

    return reduce(operator.add, map(term, rates or definition.terms))


def needs_operations(shop: Coefficients, tables: Any) -> bool:
    """Whether some objective or limit needs every operation's times, and not only the totals."""
    has_late_durations = any(one.changes_durations for one in getattr(tables, "constraints", ()))
    for name, rates in zip(shop.names, shop.rates, strict=True):
        if name is None or {Measure.PLAN_CHANGE, Measure.PRICED_WORK} & {*DEFINITIONS[name].terms}:
            return True
        if Measure.IDLE in rates and tables.has_setups:
            return True
        weighs_late_durations = has_late_durations and DEFINITIONS[name].rate
        if weighs_late_durations and (rates[Measure.LOAD].ndim > 1 or tables.own.factors):
            return True
    return bool(shop.limits and needs_operations(shop.limits.measures, tables))


def _work_at_its_rates(rates: Array, timed: Timed, measure: Measure) -> Array:
    """[P, N] for `rates` by machine [M] or by column [N, C]."""
    assigned = timed.assigned
    assert assigned is not None
    rate = take(rates, assigned.machine) if rates.ndim == 1 else chosen(rates, assigned.column)
    return rate * timed.measured.get(measure, assigned.duration).astype(rate.dtype)


def overrun(shop: Coefficients, completion: Array) -> Array:
    """The ticks [P] by which the jobs' `completion` [P, J] passes their deadlines, in all."""
    assert shop.deadline is not None
    return (completion - shop.deadline).clip(0).sum(axis=-1, dtype=shop.deadline.dtype)


def _setups_by_machine(timed: Timed) -> Array | int:
    if (operations := timed.operations) is None:
        return 0
    row = lax.broadcasted_iota(jnp.int32, operations.machine.shape, 0)
    return jnp.zeros_like(timed.load).at[row, operations.machine].add(operations.setup)


def _parts(measure: Measure, over_jobs: str, shop: Coefficients, timed: Timed) -> Array:
    """The integers [P, any] that add up to `measure`."""
    assigned, setup = timed.assigned, timed.total_setup[:, None]
    match measure:
        case Measure.MAKESPAN:
            return timed.completion.max(axis=-1, keepdims=True).clip(0)
        case Measure.FLOW_TIME | Measure.TARDINESS | Measure.EARLINESS:
            return _by_job(measure, over_jobs, shop, timed.completion)
        case Measure.LAST_ENDS:
            return timed.last_end
        case Measure.LOAD:
            return timed.load
        case Measure.IDLE:
            return timed.last_end - timed.load - _setups_by_machine(timed)
        case Measure.PLAN_CHANGE:
            assert timed.operations is not None and shop.planned is not None
            return jnp.where(shop.planned < 0, 0, abs(timed.operations.start - shop.planned))
        case Measure.MACHINE_CHANGES:
            assert assigned is not None and shop.planned_machine is not None
            return (shop.planned_machine >= 0) & (shop.planned_machine != assigned.machine)
        case Measure.EMPTY_TRAVEL | Measure.PRICED_WORK | Measure.PRICED_IDLE:
            return timed.measured[measure]
        case Measure.MAX_LOAD:
            return timed.load.max(axis=-1, keepdims=True)
        case Measure.SETUP:
            return setup
        case Measure.TRANSPORT:
            is_free = assigned is None or assigned.transport is None
            return jnp.zeros_like(setup) if is_free else assigned.transport  # type: ignore[union-attr, return-value]
        case Measure.OPERATIONS:
            assert assigned is not None
            count = shop.unpadded_operations
            return jnp.full_like(setup, assigned.machine.shape[-1] if count is None else count)
        case Measure.DISTANCE:
            assert assigned is not None and shop.distance is not None and shop.lot_size is not None
            return between(shop.distance, assigned.machine) * shop.lot_size


def _by_job(measure: Measure, over_jobs: str, shop: Coefficients, completion: Array) -> Array:
    weight: Array | int = 1
    if measure is Measure.FLOW_TIME:
        time = completion - shop.release
    else:
        assert shop.due is not None and shop.weight is not None
        late, weight = completion - shop.due, shop.weight
        time = (late if measure is Measure.TARDINESS else -late).clip(0)
    parts = jnp.where(
        completion >= 0, weight * (time.clip(0, 1) if over_jobs == "count" else time), 0
    )
    return parts.max(axis=-1, keepdims=True) if over_jobs == "max" else parts
