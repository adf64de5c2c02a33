"""A problem's tables in the form that `search/` reads."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxsched.decode.constraints.arcs import Arcs
from jaxsched.decode.constraints.calendars import Calendars
from jaxsched.decode.constraints.lags import Lags
from jaxsched.decode.problem import Problem
from jaxsched.decode.tables import FlowTables
from jaxsched.model.objectives import BY_JOB, BY_MACHINE, DEFINITIONS, Measure
from jaxsched.moved import names_of
from jaxsched.search.shop import (
    CONSTANT,
    COUNT,
    FROZEN,
    MAX,
    MAX_LOAD,
    MEASURES,
    NEVER,
    NO_JOBS,
    SUM,
    UNPLANNED,
    FlexibleShop,
    FlowShop,
    Objectives,
    Shop,
)

__getattr__ = names_of("decode.bounds", "lower_bounds")


def shop_of(problem: Problem) -> Shop:
    tables, coefficients = _on_host(problem)
    jobs = len(coefficients.release)
    due, weight = _or_zeros(coefficients.due, jobs), _or_zeros(coefficients.weight, jobs)
    deadline = np.full(jobs, NEVER) if coefficients.deadline is None else coefficients.deadline
    if isinstance(tables, FlowTables):
        rows = tables.times, tables.sublots, tables.release
        times, sublots, release = (np.ravel(table[:-1]) for table in rows)
        by_job = release, due, weight, deadline, _or_zeros(tables.family, jobs)[:jobs]
        flags = tables.family is not None, coefficients.deadline is not None
        return FlowShop(
            jobs, tables.machine_count, times, sublots, *by_job, *_setups(tables), *flags
        )
    return _flexible(tables, coefficients, problem.timing == "gap", due, weight, deadline)


def objectives_of(problem: Problem, shop: Shop) -> Objectives:
    """The problem's built-in objectives in the evaluator's integers; with none, the makespan."""
    coefficients = _on_host(problem)[1]
    pairs = zip(problem.goals, coefficients.rates, strict=True)
    seen = [(DEFINITIONS[goal], rates) for goal, rates in pairs if isinstance(goal, str)]
    seen = seen or [(DEFINITIONS["makespan"], {})]
    by_measure = np.zeros((len(seen), MEASURES))
    by_load, by_idle = np.zeros((2, len(seen), shop.machine_count))
    ceilings = _or_zeros(coefficients.ceilings, len(problem.goals)).astype(float)
    ceilings = ceilings[[isinstance(goal, str) for goal in problem.goals]]
    over_jobs = np.full(len(seen), NO_JOBS, np.int64)
    for k, (definition, rates) in enumerate(seen):
        for measure in rates or definition.terms:
            if measure in BY_MACHINE:
                (by_load if measure is Measure.LOAD else by_idle)[k] = rates.get(measure, 1)
            else:
                by_measure[k, measure] = rates.get(measure, 1)
            if measure in BY_JOB:
                over_jobs[k] = {"sum": SUM, "max": MAX, "count": COUNT}[definition.over_jobs]
    by_measure[:, CONSTANT] *= problem.length
    if isinstance(shop, FlowShop):
        loads = shop.work.sum(axis=0)
        by_measure[:, CONSTANT] = by_load @ loads + by_measure[:, MAX_LOAD] * loads.max()
        by_measure[:, MAX_LOAD] = 0
    idling = by_idle.ravel(), bool(by_idle.any())
    rest = over_jobs, *idling, ceilings if len(ceilings) else np.zeros(1)
    return Objectives(len(seen), by_measure.ravel(), by_load.ravel(), *rest)


def _on_host(problem: Problem) -> tuple[Any, Any]:
    tables, coefficients = problem.on_host()
    whole = tables, replace(coefficients, jobs=None, own=(), limits=None)  # type: ignore[arg-type]
    return jax.tree.map(lambda array: np.asarray(array).astype(np.int64), whole)


def _or_zeros(table: Any, size: int) -> np.ndarray:
    return np.zeros(size, np.int64) if table is None else table.ravel()


def _setups(tables: Any) -> tuple[int, np.ndarray, np.ndarray]:
    """The number of families, their flat setup tables, and where each machine's begins."""
    families = 1 if tables.family_setup is None else tables.family_setup.shape[1]
    firsts = _or_zeros(tables.setup_table, tables.machine_count) * families**2
    return families, _or_zeros(tables.family_setup, 1), firsts


def _gates(tables: Any) -> dict[str, Any]:
    none, arcs = tables.operation_count, tables.constraint(Arcs)
    count = arcs.gate_count if arcs else 0
    feeds = np.append(_or_zeros(arcs and arcs.feeds, none), count)
    feed_lag = _or_zeros(arcs and arcs.feed_lag, none)
    reads, read_lag = _or_zeros(arcs and arcs.reads, none), _or_zeros(arcs and arcs.read_lag, none)
    feeder, read = np.flatnonzero(feeds < count), np.flatnonzero(reads < count)
    reader, gate, lag = read // (len(reads) // none), reads[read], read_lag[read]
    owner = np.concatenate([reader, none + 1 + feeds[feeder], none + 2 + count + gate])
    ends = np.concatenate([gate, feeder, reader]), np.concatenate([lag, feed_lag[feeder], lag])
    order = np.argsort(owner, kind="stable")
    return {
        "gate_count": count,
        "feeds": feeds,
        "feed_lag": np.append(feed_lag, 0),
        "first_arc": np.searchsorted(owner[order], np.arange(none + 2 * count + 4)),
        "arcs": np.column_stack(ends)[order].ravel(),
    }


def _calendars(calendars: Any) -> dict[str, Any]:
    if calendars is None:
        names = ["stretches", "buckets", "first_bucket", "repeats"]
        return dict.fromkeys(names, np.zeros(1, np.int64)) | {"last_bucket": 0, "bucket_shift": 0}
    opens, worked = calendars.opens, calendars.worked
    following = np.roll(worked, -1)
    closes = np.where(following == worked[-1], NEVER, opens + following - worked)
    repeats = np.tile([NEVER, 1, 0, 1], (len(calendars.first_bucket), 1))
    return {
        "stretches": np.column_stack([opens, closes, worked]).ravel(),
        "buckets": 3 * calendars.by_time,
        "first_bucket": calendars.first_bucket,
        "repeats": (np.column_stack(calendars.repeats) if calendars.repeats else repeats).ravel(),
        "last_bucket": calendars.bucket_count - 1,
        "bucket_shift": int(calendars.shift),
    }


def _flexible(
    tables: Any, coefficients: Any, fills_gaps: bool, *by_job: np.ndarray
) -> FlexibleShop:
    due, weight, deadline = (table[tables.lot_job] for table in by_job)
    none, machines = tables.operation_count, tables.machine_count
    first, last = tables.lot_bounds[:-1].copy(), tables.lot_bounds[1:] - 1
    job_before, job_after = np.arange(-1, none), np.arange(1, none + 2)
    job_before[first] = job_after[last] = job_before[none] = job_after[none] = none
    lags, calendars = tables.constraint(Lags), tables.constraint(Calendars)
    size = calendars and calendars.size
    lag, frozen = np.append(_or_zeros(lags and lags.lag, none), 0), _or_zeros(tables.frozen, none)
    lag[first] = tables.release
    planned = UNPLANNED if coefficients.planned is None else coefficients.planned
    order = np.arange(none) if tables.waiting_order is None else tables.waiting_order
    is_option = np.arange(tables.machine.shape[1]) < tables.option_count[:, None]

    def by_option(table: Any) -> np.ndarray:
        return np.append(_or_zeros(table, is_option.size)[is_option.ravel()], 0)

    has_families = tables.family_setup is not None
    families, family_setup, setup_table = _setups(tables)
    has_moves = tables.transport is not None or coefficients.distance is not None
    return FlexibleShop(
        none=none,
        machine_count=machines,
        lot_count=tables.lot_count,
        family_count=families,
        has_setups=tables.has_setups,
        waives_setups=tables.waives_setups,
        has_moves=has_moves,
        fills_gaps=fills_gaps,
        has_waits=tables.own_release is not None or tables.waiting_order is not None,
        has_calendars=calendars is not None,
        has_deadlines=coefficients.deadline is not None,
        frozen_count=int(frozen.sum()),
        job_before=job_before,
        job_after=job_after,
        lot=tables.lot,
        family=np.append(tables.tag % (1 << tables.family_bits) * has_families, 0),
        lag=lag,
        planned=np.append(np.where(frozen, FROZEN, planned), UNPLANNED),
        waiting_order=order,
        **_gates(tables),
        lot_size=np.append(_or_zeros(coefficients.lot_size, none), 0),
        first_option=np.append(0, np.cumsum(tables.option_count)),
        machine=by_option(tables.machine),
        duration=by_option(tables.duration),
        own_setup=by_option(tables.own_setup),
        release=by_option(tables.own_release),
        unbroken=by_option(None if size is None else tables.duration * (size >= 0)),
        family_setup=family_setup,
        setup_table=setup_table,
        **_calendars(calendars),
        transport=_or_zeros(tables.transport, has_moves * machines**2),
        distance=_or_zeros(coefficients.distance, has_moves * machines**2),
        first_operation=first,
        last_operation=last,
        closes_job=np.diff(tables.lot_job, append=-1).astype(bool).astype(np.int64),
        due=due,
        weight=weight,
        deadline=deadline,
    )
