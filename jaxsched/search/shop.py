"""A problem as the search reads it: flat arrays of whole ticks, and objectives as coefficients.

N counts the operations of all lots, M the machines, J the jobs and K the built-in objectives.
A chromosome is one int32 row of *genes*: its sequence and, in a flexible shop, which of its options
each operation has.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.model.features import LINES, REAL_SHOP, VARIANTS
from jaxsched.model.objectives import Measure

# Numba wants plain numbers.
MAKESPAN, FLOW_TIME, TARDINESS, EARLINESS, LAST_ENDS, CONSTANT = range(6)
MAX_LOAD, SETUP, TRANSPORT, DISTANCE, PLAN_CHANGE, MACHINE_CHANGES, MEASURES = range(6, 13)
"""Places in a row of measures. `CONSTANT` is 1, and stands for all that is fixed."""
PLACES = {
    Measure.MAKESPAN: MAKESPAN,
    Measure.FLOW_TIME: FLOW_TIME,
    Measure.TARDINESS: TARDINESS,
    Measure.EARLINESS: EARLINESS,
    Measure.LAST_ENDS: LAST_ENDS,
    Measure.OPERATIONS: CONSTANT,
    Measure.MAX_LOAD: MAX_LOAD,
    Measure.SETUP: SETUP,
    Measure.TRANSPORT: TRANSPORT,
    Measure.DISTANCE: DISTANCE,
    Measure.PLAN_CHANGE: PLAN_CHANGE,
    Measure.MACHINE_CHANGES: MACHINE_CHANGES,
}
OF_VARIANTS = frozenset({Measure.EMPTY_TRAVEL, Measure.PRICED_WORK, Measure.PRICED_IDLE})
"""The measures that only the list walkers know, as they do the `VARIANTS`."""
SUPPORTED_MEASURES = OF_VARIANTS | {*PLACES, Measure.LOAD, Measure.IDLE}
SUPPORTED_FEATURES = {
    "flexible": REAL_SHOP | VARIANTS | {"modes", "speeds"},
    "flow": LINES | {"deadline"},
}
"""By kind of shop, what the walkers time exactly. They search as if the rest were not there."""
NO_JOBS, SUM, MAX, COUNT = range(4)
"""How an objective's measure by job becomes one number."""
UNPLANNED, FROZEN = -1, -2
"""In place of a planned start."""
NEVER = 2**61
NOW, BUSY, NEXT_UP, NEXT_START, LAST_FROZEN, LEFT_AS, PAST = range(7)
"""Places in a machine's row of the past, which mean what they do in the evaluator's."""


class Objectives(NamedTuple):
    """Each objective's total is a linear function of the measures, the work and the idle times.

    Totals are the evaluator's integers. They stay below 2**53, so float64 holds them exactly.
    """

    count: int  # type: ignore[assignment]
    by_measure: np.ndarray
    """float64 [K * MEASURES]."""
    usual_rate: np.ndarray
    """float64 [K], about what a tick of work changes. The exact `rates` are the shop's."""
    over_jobs: np.ndarray
    """int64 [K]."""
    by_idle: np.ndarray
    """float64 [K * M], on each machine's idle time."""
    charges_idle: bool
    ceilings: np.ndarray
    """float64 [K]. A schedule that misses deadlines has these totals, plus its overrun."""

    def uses(self, *measures: int) -> np.ndarray:
        """bool [K]: the objectives that depend on one of `measures`."""
        return np.count_nonzero(self.by_measure.reshape(-1, MEASURES)[:, measures], axis=1) > 0

    def use_only(self, *measures: int) -> bool:
        """Whether all depend on nothing but `measures` and the work."""
        return not self.charges_idle and not self.uses(*{*range(MEASURES)} - {*measures}).any()


class FlexibleShop(NamedTuple):
    """Arrays are int64. Operation N, `none`, stands for no operation and takes no time.

    An *option* is one way to do an operation: a machine or a mode, at a speed. Options are numbered
    through the whole shop, and the last is that of `none`.
    """

    none: int
    operation_count: int
    objective_count: int
    machine_count: int
    lot_count: int
    family_count: int
    has_setups: bool
    waives_setups: bool
    has_setup_rules: bool
    """Whether setups depend on the past, are shared, or wait for their lots."""
    setups_wait: bool
    has_moves: bool
    """Whether there are transport times or distances. If not, those two tables are empty."""
    fills_gaps: bool
    """Whether the timing is `gap`."""
    has_waits: bool
    """Whether operations have releases of their own or arcs, or `has_setup_rules`."""
    has_calendars: bool
    has_deadlines: bool
    has_plan: bool
    has_modes: bool
    """Whether an operation can be done in several ways on one machine."""
    frozen_count: int
    gate_count: int
    """G. A gate opens when all that feed it have ended, and others wait for it. Gate G is none."""
    job_before: np.ndarray
    """[N + 1], the operation's predecessor in its lot."""
    job_after: np.ndarray
    """[N + 1]."""
    lot: np.ndarray
    """[N]."""
    family: np.ndarray
    """[N + 1]."""
    lag: np.ndarray
    """[N + 1], the wait after the lot's previous operation."""
    planned: np.ndarray
    """[N + 1], the planned start, `UNPLANNED` or `FROZEN`."""
    planned_machine: np.ndarray
    """[N], or -1."""
    frozen_end: np.ndarray
    """[N]. A frozen operation starts at its `release`, and its `own_setup` is its whole setup."""
    setup_group: np.ndarray
    """[N + 1], equal for operations that share a setup."""
    past: np.ndarray
    """`PAST` entries a machine, in real time."""
    waiting_order: np.ndarray
    """[N], each operation after all that it waits for. The frozen come first."""
    feeds: np.ndarray
    """[N + 1], the gate."""
    feed_lag: np.ndarray
    """[N + 1]."""
    first_arc: np.ndarray
    """As `first_option`: the gates that each operation reads; then `feeders` and `readers`."""
    arcs: np.ndarray
    """Two entries an arc: the gate or operation at its other end, and its lag."""
    lot_size: np.ndarray
    """[N + 1], what a unit of distance to the operation weighs."""
    first_option: np.ndarray
    """[N + 1]: operation o has the options from `first_option[o]` up to the next one's."""
    machine: np.ndarray
    """By option, as are the next five."""
    duration: np.ndarray
    own_setup: np.ndarray
    release: np.ndarray
    unbroken: np.ndarray
    """The duration if the work may not pause, else 0."""
    slowness: np.ndarray
    """The option's rank among the operation's different options on its machine, quickest first."""
    rates: np.ndarray
    """[options * K], what a tick of each option's work adds to each objective."""
    family_setup: np.ndarray
    """[tables * families * families]."""
    setup_table: np.ndarray
    """[M], where each machine's table begins in `family_setup`."""
    transport: np.ndarray
    """[M * M]."""
    distance: np.ndarray
    """[M * M]."""
    stretches: np.ndarray
    """Three entries a stretch of open time: when it opens, when it closes, and the time worked."""
    buckets: np.ndarray
    """A stretch that opens no later than each bucket of time, calendar by calendar."""
    first_bucket: np.ndarray
    """[M]."""
    repeats: np.ndarray
    """Four entries a machine: since when and how often it repeats, in real and open time."""
    last_bucket: int
    bucket_shift: int
    first_operation: np.ndarray
    """By lot, as are the rest."""
    last_operation: np.ndarray
    closes_job: np.ndarray
    """1 for the last of a job's lots, which are numbered one after another."""
    job_release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    """0 without a due date."""
    deadline: np.ndarray

    @property
    def shortest(self) -> np.ndarray:
        """Each operation's least duration, [N]."""
        return np.minimum.reduceat(self.duration[:-1], self.first_option[:-1])

    @property
    def operation_of(self) -> np.ndarray:
        """The operation of each option but the last."""
        return np.repeat(np.arange(self.operation_count), np.diff(self.first_option))

    def work_around(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For `times` [N], the longest way before and after each operation, without machines."""
        through, releases = np.cumsum(times), self.job_release[self.lot]
        before = through - times
        heads = releases + before - before[self.first_operation[self.lot]]
        tails = through[self.last_operation[self.lot]] - through
        if not self.has_waits:
            return heads, tails
        heads = np.maximum(heads, np.minimum.reduceat(self.release[:-1], self.first_option[:-1]))
        first, arcs = self.first_arc.tolist(), self.arcs.reshape(-1, 2).tolist()
        order, before = self.waiting_order.tolist(), self.job_before.tolist()
        feeds, feed_lag, lags = self.feeds.tolist(), self.feed_lag.tolist(), self.lag.tolist()
        opens, after_gate = np.zeros((2, self.gate_count + 1), heads.dtype)
        for o in order:
            if before[o] != self.none:
                heads[o] = max(heads[o], heads[before[o]] + times[before[o]] + lags[o])
            for gate, lag in arcs[first[o] : first[o + 1]]:
                heads[o] = max(heads[o], opens[gate] + lag)
            opens[feeds[o]] = max(opens[feeds[o]], heads[o] + times[o] + feed_lag[o])
        for o in reversed(order):
            tails[o] = max(tails[o], after_gate[feeds[o]] + feed_lag[o])
            if before[o] != self.none:
                tails[before[o]] = max(tails[before[o]], tails[o] + times[o] + lags[o])
            for gate, lag in arcs[first[o] : first[o + 1]]:
                after_gate[gate] = max(after_gate[gate], tails[o] + times[o] + lag)
        return heads, tails


class FlowShop(NamedTuple):
    """Arrays are int64."""

    job_count: int
    machine_count: int
    times: np.ndarray
    """[J * M], of one sublot."""
    sublots: np.ndarray
    """[J], as are the rest."""
    release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    """0 without a due date."""
    deadline: np.ndarray
    family: np.ndarray
    family_count: int
    family_setup: np.ndarray
    """[tables * families * families]."""
    setup_table: np.ndarray
    """[M], where each machine's table begins in `family_setup`."""
    has_setups: bool
    has_deadlines: bool

    @property
    def work(self) -> np.ndarray:
        """[J, M], the times of all sublots together."""
        return self.times.reshape(self.job_count, -1) * self.sublots[:, None]


class Lines(NamedTuple):
    """What its variants add to a `FlowShop`. V counts the speeds, and F the factories."""

    gene_count: int
    first_factory: int
    """Where the factories begin in a row of genes."""
    factory_count: int
    speed_count: int
    has_speeds: bool
    is_no_wait: bool
    is_blocking: bool
    levels: np.ndarray
    """int64 [M], each machine's speeds."""
    duration: np.ndarray
    """int64 [J * M * V], of one sublot."""
    work: np.ndarray
    """float64 [K * J * M * V], what all sublots at each speed add to each objective."""
    weighs_speeds: np.ndarray
    """int64 [K]. Without speeds, work is part of `CONSTANT`."""


Shop = FlexibleShop | FlowShop
