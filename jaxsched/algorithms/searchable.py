"""A problem's tables and chromosomes in the form that `search/` reads."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxsched.decode.constraints.arcs import Arcs
from jaxsched.decode.constraints.calendars import Calendars
from jaxsched.decode.constraints.lags import Lags
from jaxsched.decode.constraints.shared_setups import SharedSetups
from jaxsched.decode.constraints.waiting_setups import WaitingSetups
from jaxsched.decode.problem import Problem
from jaxsched.decode.tables import FlowTables
from jaxsched.model.features import LINES, VARIANTS
from jaxsched.model.objectives import BY_JOB, DEFINITIONS, Measure
from jaxsched.search.shop import (
    BUSY,
    CONSTANT,
    COUNT,
    FROZEN,
    LAST_FROZEN,
    LEFT_AS,
    MAX,
    MAX_LOAD,
    MEASURES,
    NEVER,
    NEXT_START,
    NEXT_UP,
    NO_JOBS,
    NOW,
    OF_VARIANTS,
    PAST,
    PLACES,
    SUM,
    SUPPORTED_FEATURES,
    SUPPORTED_MEASURES,
    UNPLANNED,
    FlexibleShop,
    FlowShop,
    Lines,
    Objectives,
    Shop,
)

_HEAVIEST, _ABOVE_ANY_STAND_IN = 1000, 2.0**48


def seen_objectives(problem: Problem) -> list[int]:
    """The places of the built-in objectives whose measures the walkers support."""
    pairs = enumerate(zip(problem.goals, problem.coefficients.rates, strict=True))
    return [
        k
        for k, (goal, rates) in pairs
        if isinstance(goal, str) and {*(rates or DEFINITIONS[goal].terms)} <= SUPPORTED_MEASURES
    ]


def lacking_features(problem: Problem) -> frozenset[str]:
    """What the walkers leave out of the shop."""
    return problem.features - SUPPORTED_FEATURES[problem.shop] - {"scenarios"}


def needs_evaluator(problem: Problem) -> bool:
    """Whether only the evaluator knows the values of a chromosome."""
    if problem.tables.scenarios and not _is_as_its_means(problem):
        return True
    return bool(lacking_features(problem)) or len(seen_objectives(problem)) < len(problem.goals)


def _is_as_its_means(problem: Problem) -> bool:
    """Under the ranking maximum, an expected value is that of the shop with the mean times."""
    assert problem.tables.scenarios
    has_one_order = problem.shop == "flow" or problem.timing == "semi-active"
    is_expected = all(name.startswith("expected_") for name in problem.objectives)
    is_plain = has_one_order and problem.coefficients.deadline is None
    return problem.tables.scenarios.is_ranked and is_expected and is_plain


def part_of(problem: Problem) -> str:
    """Whose walkers the shop needs: those of "listing", of "lines", or "" for the usual ones."""
    if problem.shop == "flexible":
        # These are the rules that no graph of machine orders can hold.
        return "listing" if problem.features & VARIANTS - {"resources"} else ""
    charges_idle = any(Measure.IDLE in rates for rates in problem.coefficients.rates)
    return "lines" if charges_idle or problem.features & LINES else ""


def _on_host(problem: Problem) -> tuple[Any, Any]:
    """The tables in int64. With scenarios, they have the mean times."""
    tables, coefficients = jax.tree.map(widened, problem.on_host())
    if tables.scenarios:
        weights = coefficients.scenario_weights
        means = np.round(tables.scenarios.durations @ (weights / weights.sum())).astype(np.int64)
        names = (
            ("at_speed", "times") if problem.shop == "flow" else ("duration_at_speed", "duration")
        )
        name = next(name for name in names if getattr(tables, name) is not None)
        tables = replace(tables, **{name: means.reshape(getattr(tables, name).shape)})
    return tables, coefficients


def searchable(problem: Problem, stand_in: str = "makespan") -> tuple[Shop, Objectives]:
    """The shop, and the seen objectives in the evaluator's integers; with none, the `stand_in`."""
    tables, coefficients = _on_host(problem)
    objectives, rates = _objectives(problem, coefficients, tables.machine_count, stand_in)
    jobs = len(coefficients.release)
    due, weight = _or_zeros(coefficients.due, jobs), _or_zeros(coefficients.weight, jobs)
    if not seen_objectives(problem):
        due, weight = _rounded_dues(coefficients)
    deadline = np.full(jobs, NEVER) if coefficients.deadline is None else coefficients.deadline
    if not isinstance(tables, FlowTables):
        return _flexible(problem, tables, coefficients, rates, due, weight, deadline), objectives
    rows = tables.times, tables.sublots, tables.release
    times, sublots, release = (np.ravel(table[:-1]) for table in rows)
    by_job = release, due, weight, deadline, _or_zeros(tables.family, jobs)[:jobs]
    flags = tables.family is not None, coefficients.deadline is not None
    shop = FlowShop(jobs, tables.machine_count, times, sublots, *by_job, *_setups(tables), *flags)
    # Without speeds a flow shop's work is fixed, and in one line so is each machine's.
    loads, by_measure = shop.work.sum(axis=0), objectives.by_measure.reshape(-1, MEASURES)
    by_measure[:, CONSTANT] = np.array(rates) @ loads if tables.at_speed is None else 0
    if not part_of(problem):
        by_measure[:, CONSTANT] += by_measure[:, MAX_LOAD] * loads.max()
        by_measure[:, MAX_LOAD] = 0
    return shop, objectives


def lines_of(problem: Problem, stand_in: str) -> Lines:
    """What the walkers of "lines" need beyond `searchable`."""
    tables, coefficients = _on_host(problem)
    jobs, width, has_speeds = tables.job_count, tables.machine_count, tables.at_speed is not None
    duration = (tables.at_speed if has_speeds else tables.times).reshape(jobs + 1, width, -1)[:-1]
    work = (duration * tables.sublots[:-1, None, None]).astype(float)
    rates = _objectives(problem, coefficients, width, stand_in)[1]
    weighed = np.array(
        [work * (r[:, None] if r.ndim == 1 else r.reshape(work.shape)) for r in rates]
    )
    return Lines(
        gene_count=gene_count(problem),
        first_factory=gene_count(problem) - jobs,
        factory_count=tables.factory_count,
        speed_count=tables.speed_count,
        has_speeds=has_speeds,
        is_no_wait=tables.buffers == "no-wait",
        is_blocking=tables.buffers == "blocking",
        levels=tables.layers.counts[:width] if has_speeds else np.ones(width, np.int64),
        duration=duration.ravel(),
        work=weighed.ravel(),
        weighs_speeds=np.array(weighed.any(axis=(1, 2, 3)) & has_speeds, np.int64),
    )


def to_genes(problem: Problem, rows: np.ndarray) -> np.ndarray:
    """The walkers' genes of the evaluator's `rows` [P, any], each a sequence and an assignment.

    Where an operation has S speeds, their gene for option e at speed s is `e * S + s`.
    """
    count, speeds = problem.length, _speed_counts(problem.on_host()[0])
    if speeds is None:
        return rows[:, : gene_count(problem)]
    sequence, options, speed, rest = np.split(rows, [count, 2 * count, 3 * count], axis=1)
    return np.hstack([sequence, options * speeds + speed, rest])[:, : gene_count(problem)]


def to_rows(problem: Problem, genes: np.ndarray) -> np.ndarray:
    """The reverse. The rows end before any layer of the user's."""
    count, speeds = problem.length, _speed_counts(problem.on_host()[0])
    if speeds is None:
        return genes
    sequence, options, rest = np.split(genes, [count, 2 * count], axis=1)
    return np.hstack([sequence, *divmod(options, speeds), rest])


def gene_count(problem: Problem) -> int:
    """The length of a walker's row."""
    if problem.shop == "flexible":
        return (2 + len(problem.flexible.rule_layers)) * problem.length
    speeds = problem.flow.machine_count * (problem.flow.at_speed is not None)
    return (1 + speeds + (problem.flow.factory_count > 1)) * problem.length


def _speed_counts(tables: Any) -> np.ndarray | None:
    if isinstance(tables, FlowTables) or tables.duration_at_speed is None:
        return None
    return tables.layers.counts[: tables.operation_count]


def _rounded_dues(coefficients: Any) -> tuple[np.ndarray, np.ndarray]:
    """Due dates in ticks and whole weights [J], close enough for a stand-in."""
    due, weight = (np.asarray(table, float) for table in coefficients.jobs[:2])
    is_due = due < np.inf
    due, weight = np.where(is_due, due * coefficients.ticks_per_time, 0), weight * is_due
    if (weight % 1).any():
        weight *= _HEAVIEST / weight.max()
    return due.round().astype(np.int64), weight.round().astype(np.int64)


def _objectives(
    problem: Problem, coefficients: Any, machines: int, stand_in: str
) -> tuple[Objectives, list[Any]]:
    """The objectives, and the rates of work in each: by machine [M], or by column [N, C]."""
    places = seen_objectives(problem)
    seen = [(DEFINITIONS[coefficients.names[k]], coefficients.rates[k]) for k in places]
    seen = seen or [(DEFINITIONS[stand_in], {})]
    by_measure, by_idle = np.zeros((len(seen), MEASURES)), np.zeros((len(seen), machines))
    by_load = [np.zeros(machines, np.int64)] * len(seen)
    over_jobs = np.full(len(seen), NO_JOBS, np.int64)
    for k, (definition, rates) in enumerate(seen):
        # All of a flow shop's factories have the first one's rates.
        rates = {m: rate[:machines] if rate.ndim == 1 else rate for m, rate in rates.items()}
        for measure in rates or definition.terms:
            if measure is Measure.LOAD:
                by_load[k] = rates.get(measure, np.ones(machines, np.int64))
            elif measure is Measure.IDLE:
                by_idle[k] = rates.get(measure, 1)
            elif measure not in OF_VARIANTS:
                by_measure[k, PLACES[measure]] = rates.get(measure, 1)
            if measure in BY_JOB:
                over_jobs[k] = {"sum": SUM, "max": MAX, "count": COUNT}[definition.over_jobs]
    by_measure[:, CONSTANT] *= problem.length
    of_work = [abs(rate) if rate.ndim == 1 else np.full(machines, rate.mean()) for rate in by_load]
    usual_rate = (of_work + by_idle).mean(axis=1)
    ceilings = _or_zeros(coefficients.ceilings, len(problem.goals))[places].astype(float)
    ceilings = ceilings if places else np.array([_ABOVE_ANY_STAND_IN])
    rest = usual_rate, over_jobs, by_idle.ravel(), bool(by_idle.any()), ceilings
    return Objectives(len(seen), by_measure.ravel(), *rest), by_load


def widened(table: Any) -> Any:
    is_whole = isinstance(table, np.ndarray | np.generic) and table.dtype.kind in "iub"
    return np.asarray(table, np.int64) if is_whole else table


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


def _past(tables: Any) -> np.ndarray:
    """The machines' rows of the past."""
    rows = np.zeros((tables.machine_count, PAST), np.int64)
    rows[:, [NEXT_UP, LAST_FROZEN]] = -1
    if tables.past is None:
        return rows.ravel()
    last = (tables.past.last >> tables.family_bits) - 1
    rows[:, NEXT_UP], rows[:, LEFT_AS] = tables.past.next_up, tables.past.left_as
    rows[:, LAST_FROZEN] = np.select([last >= 0, last == -1], [last, tables.operation_count], -1)
    rows[:, [NOW, BUSY, NEXT_START]] = tables.past.real
    return rows.ravel()


def option_places(tables: Any) -> tuple[Any, Any]:
    """Where each option is in a table [N, E], and in one [N, C]. Each column of use is one."""
    speeds = _speed_counts(tables)
    speeds = np.ones_like(tables.option_count) if speeds is None else speeds
    first_option = np.append(0, np.cumsum(tables.option_count * speeds))
    operation = np.repeat(np.arange(len(speeds)), np.diff(first_option))
    choice, speed = divmod(np.arange(len(operation)) - first_option[operation], speeds[operation])
    return (operation, choice), (operation, choice * tables.speed_count + speed)


def _options(tables: Any, rates: list[Any], may_have_modes: bool) -> dict[str, Any]:
    (by_choice, by_column), calendars = option_places(tables), tables.constraint(Calendars)
    operation = by_choice[0]
    zeros, machine, at_speed = (
        np.zeros_like(operation),
        tables.machine[by_choice],
        tables.duration_at_speed,
    )
    duration = (tables.duration if at_speed is None else at_speed)[by_column]
    setup = zeros if tables.own_setup is None else tables.own_setup[by_choice]
    rates = [rate[machine if rate.ndim == 1 else by_column] for rate in rates]
    slowness, size = zeros, calendars and calendars.size
    if may_have_modes:
        place = operation * tables.machine_count + machine
        ways = np.column_stack([place, duration, setup, *rates])
        ways, number = np.unique(ways, return_inverse=True, axis=0)
        slowness = number.ravel() - np.searchsorted(ways[:, 0], place)
    columns = {
        "machine": machine,
        "duration": duration,
        "own_setup": setup,
        "release": zeros if tables.own_release is None else tables.own_release[by_choice],
        "unbroken": zeros if size is None else duration * (size[by_column] >= 0),
        "slowness": slowness,
    }
    return {name: np.append(table, 0) for name, table in columns.items()} | {
        "first_option": np.searchsorted(operation, np.arange(tables.operation_count + 1)),
        "rates": np.append(np.column_stack(rates), [0] * len(rates)),
        "objective_count": len(rates),
        "has_modes": bool(slowness.any()),
    }


def _flexible(
    problem: Problem, tables: Any, coefficients: Any, rates: list[Any], *by_job: np.ndarray
) -> FlexibleShop:
    due, weight, deadline = (table[tables.lot_job] for table in by_job)
    none, machines = tables.operation_count, tables.machine_count
    first, last = tables.lot_bounds[:-1].copy(), tables.lot_bounds[1:] - 1
    job_before, job_after = np.arange(-1, none), np.arange(1, none + 2)
    job_before[first] = job_after[last] = job_before[none] = job_after[none] = none
    lags, calendars = tables.constraint(Lags), tables.constraint(Calendars)
    lag, frozen = np.append(_or_zeros(lags and lags.lag, none), 0), _or_zeros(tables.frozen, none)
    planned = UNPLANNED if coefficients.planned is None else coefficients.planned
    order = np.arange(none) if tables.waiting_order is None else tables.waiting_order
    has_families = tables.family_setup is not None
    families, family_setup, setup_table = _setups(tables)
    has_moves = tables.transport is not None or coefficients.distance is not None
    shared, waiting = tables.constraint(SharedSetups), tables.constraint(WaitingSetups)
    setups_wait = bool(waiting and waiting.applies)
    has_setup_rules = tables.has_setups and bool(tables.past or shared or setups_wait)
    machine = coefficients.planned_machine
    return FlexibleShop(
        none=none,
        operation_count=none,
        machine_count=machines,
        lot_count=tables.lot_count,
        family_count=families,
        has_setups=tables.has_setups,
        waives_setups=tables.waives_setups,
        has_setup_rules=has_setup_rules,
        setups_wait=setups_wait,
        has_moves=has_moves,
        fills_gaps=problem.timing == "gap",
        has_waits=has_setup_rules
        or tables.own_release is not None
        or tables.waiting_order is not None,
        has_calendars=calendars is not None,
        has_deadlines=coefficients.deadline is not None,
        has_plan=machine is not None,
        frozen_count=int(frozen.sum()),
        job_before=job_before,
        job_after=job_after,
        lot=tables.lot,
        family=np.append(tables.tag % (1 << tables.family_bits) * has_families, 0),
        lag=lag,
        planned=np.append(np.where(frozen, FROZEN, planned), UNPLANNED),
        planned_machine=np.full(none, -1) if machine is None else machine,
        frozen_end=_or_zeros(tables.past and tables.past.end, none),
        setup_group=np.roll(shared.group, -1) if shared else np.arange(none + 1),
        past=_past(tables),
        waiting_order=order,
        **_gates(tables),
        lot_size=np.append(_or_zeros(coefficients.lot_size, none), 0),
        **_options(tables, rates, bool(problem.features & {"modes", "speeds"})),
        family_setup=family_setup,
        setup_table=setup_table,
        **_calendars(calendars),
        transport=_or_zeros(tables.transport, has_moves * machines**2),
        distance=_or_zeros(coefficients.distance, has_moves * machines**2),
        first_operation=first,
        last_operation=last,
        closes_job=np.diff(tables.lot_job, append=-1).astype(bool).astype(np.int64),
        job_release=tables.release,
        due=due,
        weight=weight,
        deadline=deadline,
    )
