"""The built-in objectives. Each is one record: a weighted sum of what a schedule measures.

The evaluator, its overflow bounds, the search and the starts by gradient all follow from the
record. The checker has its own formula for each, so that it shares nothing with them.
"""

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import Any, Literal, NamedTuple

from jaxsched.model.errors import InputError, unknown
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Parts
from jaxsched.model.scenarios import require_scenarios
from jaxsched.model.values import within


class Measure(IntEnum):
    """What the evaluator and the search measure of a timed schedule."""

    MAKESPAN = 0
    FLOW_TIME = 1
    """By job, completion less release."""
    TARDINESS = 2
    """By job, times its weight. A job without a due date has none."""
    EARLINESS = 3
    LAST_ENDS = 4
    """The sum of the machines' open times up to their last ends."""
    OPERATIONS = 5
    """Their number, over all lots."""
    MAX_LOAD = 6
    SETUP = 7
    TRANSPORT = 8
    DISTANCE = 9
    """Each move's distance times the size of its lot."""
    PLAN_CHANGE = 10
    """By operation, how far it starts from its planned start."""
    LOAD = 11
    """By machine, its processing time."""
    IDLE = 12
    """By machine, its open time up to its last end, less processing and setups."""
    MACHINE_CHANGES = 13
    """The operations that are not on their planned machine."""
    EMPTY_TRAVEL = 14
    PRICED_WORK = 15
    """By operation, its processing time, with each tick at its price."""
    PRICED_IDLE = 16
    """By machine, the same for its idle time."""


BY_JOB = frozenset({Measure.FLOW_TIME, Measure.TARDINESS, Measure.EARLINESS})
BY_MACHINE = frozenset({Measure.LOAD, Measure.IDLE, Measure.PRICED_WORK, Measure.PRICED_IDLE})
OF_WORK = frozenset({Measure.LOAD, Measure.PRICED_WORK})
"""The measures that an objective's `rate` weighs."""

Coefficient = int | Callable[[Parts], Number | Sequence[Number]]
"""A constant, or a function of the instance. A measure by machine has one for each."""


class Need(NamedTuple):
    """Data without which an objective would always be 0."""

    what: str
    is_met: Callable[[Parts], object]


class Definition(NamedTuple):
    """A built-in objective."""

    terms: Mapping[Measure, Coefficient]
    """At most one of them is by job."""
    need: Need | None = None
    over_jobs: Literal["sum", "max", "count"] = "sum"
    """How a measure by job becomes one number. "count" takes each positive time as 1."""
    in_flow_shop: bool = True
    rate: Literal["power", "cost_rate"] | None = None
    """The machines' rate that weighs its load. A mode or a speed may change it."""
    over_scenarios: str | None = None
    """One of `OVER_SCENARIOS`, if it is taken in each scenario and then made one number."""

    @property
    def is_weighed(self) -> bool:
        """Whether it is a mean over scenarios, whose total is a sum times their weights."""
        return self.over_scenarios in ("expected", "cvar")


def _of_modes(shop: Parts, name: str) -> list[Any]:
    steps = [step for job in shop.flexible_jobs for step in job.operations]
    return [getattr(mode, name) for step in steps for mode in step.modes]


def _has_setups(shop: Parts) -> object:
    own = [step.setups for job in shop.flexible_jobs for step in job.operations]
    own += _of_modes(shop, "setup")
    return shop.family_setup or any(machine.family_setup for machine in shop.machines) or any(own)


def _powers(shop: Parts) -> list[Number]:
    return [machine.power for machine in shop.machines]


def _idle_powers(shop: Parts) -> list[Number]:
    return [machine.idle_power for machine in shop.machines]


def _cost_rates(shop: Parts) -> list[Number]:
    return [machine.cost_rate for machine in shop.machines]


def _has_power(shop: Parts) -> bool:
    return any(_powers(shop) + _idle_powers(shop) + _of_modes(shop, "power"))


_DUE_DATES = Need("due dates", lambda shop: any(job.due is not None for job in shop.jobs))
_PLAN = Need("a plan", lambda shop: shop.plan)

DEFINITIONS = {
    "makespan": Definition({Measure.MAKESPAN: 1}),
    "total_flow_time": Definition({Measure.FLOW_TIME: 1}),
    "total_tardiness": Definition({Measure.TARDINESS: 1}, _DUE_DATES),
    "total_earliness": Definition({Measure.EARLINESS: 1}, _DUE_DATES),
    "total_workload": Definition({Measure.LOAD: 1}),
    "max_workload": Definition({Measure.MAX_LOAD: 1}),
    "idle_time": Definition({Measure.LAST_ENDS: 1, Measure.LOAD: -1, Measure.SETUP: -1}),
    "total_setup": Definition({Measure.SETUP: 1}, Need("setup times", _has_setups)),
    "total_transport": Definition(
        {Measure.TRANSPORT: 1},
        Need("transport times", lambda shop: shop.transport or shop.cell_transport),
        in_flow_shop=False,
    ),
    "travel_distance": Definition(
        {Measure.DISTANCE: 1}, Need("distances", lambda shop: shop.distance), in_flow_shop=False
    ),
    "energy": Definition(
        {
            Measure.LOAD: _powers,
            Measure.TRANSPORT: lambda shop: shop.rates.transport_power,
            Measure.IDLE: _idle_powers,
        },
        Need(
            "a machine's power, idle_power or transport_power",
            lambda shop: shop.rates.transport_power or _has_power(shop),
        ),
        rate="power",
    ),
    "cost": Definition(
        {
            Measure.LOAD: _cost_rates,
            Measure.SETUP: lambda shop: shop.rates.setup_cost,
            Measure.OPERATIONS: lambda shop: shop.rates.handling_cost,
        },
        Need(
            "a machine's cost_rate, setup_cost or handling_cost",
            lambda shop: (
                shop.rates.setup_cost
                or shop.rates.handling_cost
                or any(_cost_rates(shop) + _of_modes(shop, "cost_rate"))
                or any(resource.cost_rate for resource in shop.resources)
            ),
        ),
        in_flow_shop=False,
        rate="cost_rate",
    ),
    "max_tardiness": Definition({Measure.TARDINESS: 1}, _DUE_DATES, over_jobs="max"),
    "tardy_jobs": Definition({Measure.TARDINESS: 1}, _DUE_DATES, over_jobs="count"),
    "plan_change": Definition({Measure.PLAN_CHANGE: 1}, _PLAN, in_flow_shop=False),
    "machine_changes": Definition({Measure.MACHINE_CHANGES: 1}, _PLAN, in_flow_shop=False),
    "empty_travel": Definition(
        {Measure.EMPTY_TRAVEL: 1}, Need("vehicles", lambda shop: shop.vehicles), in_flow_shop=False
    ),
    "energy_cost": Definition(
        {Measure.PRICED_WORK: _powers, Measure.PRICED_IDLE: _idle_powers},
        Need("a tariff and a machine's power", lambda shop: shop.tariff and _has_power(shop)),
        in_flow_shop=False,
        rate="power",
    ),
}
OBJECTIVES = tuple(DEFINITIONS)
OVER_SCENARIOS = ("expected", "worst", "cvar")
"""With an underscore, each of these may stand before an objective's name."""
DEFINITIONS |= {
    f"{kind}_{name}": DEFINITIONS[name]._replace(over_scenarios=kind)
    for name in OBJECTIVES
    for kind in OVER_SCENARIOS
}
_RANKED = ("makespan", "total_flow_time", "total_workload", "max_workload")
"""The objectives made of sums and maxima alone, which is all that ranked fuzzy numbers have."""


def is_over_scenarios(goal: object) -> bool:
    """Whether `goal` is the name of an objective such as `expected_makespan`."""
    return isinstance(goal, str) and goal in DEFINITIONS and bool(DEFINITIONS[goal].over_scenarios)


def default_objectives(shop: Parts) -> tuple[str, ...]:
    """The instance's own objectives, or the usual three for its kind of shop.

    With a tariff they are the makespan and `energy_cost`. With scenarios they are the expected
    makespan and, unless the times are fuzzy, its `cvar_`. With a plan to keep to, they are its
    own, or else the makespan, and then `plan_change`.
    """
    if shop.plan:
        return tuple(dict.fromkeys([*(shop.objectives or ["makespan"]), "plan_change"]))
    if shop.objectives:
        return tuple(shop.objectives)
    if shop.fuzzy_maximum:
        return ("expected_makespan",)
    if shop.scenarios:
        return ("expected_makespan", "cvar_makespan")
    if shop.shop == "flow":
        return ("makespan", "idle_time", "total_flow_time")
    if not _unmet_need(shop, "energy_cost"):
        return ("makespan", "energy_cost")
    return ("makespan", "total_workload", "max_workload")


def with_unit(shop: Parts, name: str) -> str:
    """An objective's name, with what its value counts where the shop tells."""
    one = DEFINITIONS.get(name)
    if one is None or one.rate or {Measure.DISTANCE, Measure.MACHINE_CHANGES} & {*one.terms}:
        return name
    unit = None if one.over_jobs == "count" else shop.time_unit
    if one.need is _DUE_DATES and any(job.weight != 1 for job in shop.jobs):
        unit = f"weighted {unit}" if unit else "weighted"
    return f"{name} ({unit})" if unit else name


def ignores_due_dates(shop: Parts, names: Sequence[str]) -> bool:
    """Whether the shop has due dates that none of these objectives can see."""
    is_blind = all(n in DEFINITIONS and DEFINITIONS[n].need is not _DUE_DATES for n in names)
    return is_blind and bool(_DUE_DATES.is_met(shop))


def available_objectives(shop: Parts) -> tuple[str, ...]:
    """The objectives that apply to the instance and that it has data for."""
    return tuple(name for name in _applicable(shop) if not _unmet_need(shop, name))


def check_objectives(shop: Parts, names: Sequence[str]) -> None:
    """Raise `InputError` for a name that is unknown, repeated or without data in the instance."""
    check_objective_names(shop, names)
    for name in names:
        if need := _unmet_need(shop, name):
            raise InputError(f"{name} needs {need.what}, and the instance has none", "objectives")


def check_objective_names(shop: Parts, names: Sequence[str]) -> None:
    """Raise `InputError` for a name that is unknown, repeated or not for this kind of shop."""
    for name in names:
        if not isinstance(name, str) or name not in DEFINITIONS:
            known = DEFINITIONS if str(name).startswith(OVER_SCENARIOS) else OBJECTIVES
            raise unknown("objective", name, known, "objectives")
        if names.count(name) > 1:
            raise InputError(f"{name} is listed twice", "objectives")
        if not DEFINITIONS[name].in_flow_shop and shop.shop == "flow":
            cause = f"{name} does not apply to a flow shop; choose from "
            raise InputError(cause + ", ".join(_applicable(shop)), "objectives")
        if is_over_scenarios(name):
            with within("objectives"):
                require_scenarios(shop, name)
            if shop.fuzzy_maximum == "ranking" and name.partition("_")[2] not in _RANKED:
                cause = f"the ranking maximum does not support {name}, only {', '.join(_RANKED)}"
                raise InputError(f"{cause}; take the maximum by component", "objectives")


def _applicable(shop: Parts) -> list[str]:
    return [name for name in OBJECTIVES if DEFINITIONS[name].in_flow_shop or shop.shop != "flow"]


def _unmet_need(shop: Parts, name: str) -> Need | None:
    need = DEFINITIONS[name].need
    return None if need is None or need.is_met(shop) else need
