"""The checker's own formula for each built-in objective."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from jaxsched.check.clock import Weights
from jaxsched.check.constraints.tariff import Tariff
from jaxsched.check.feasibility import Proof
from jaxsched.check.rules import Rules, Way
from jaxsched.model.numbers import exact
from jaxsched.model.objectives import Measure


class Facts:
    """A proved schedule, with its jobs' completions and lateness in ticks."""

    def __init__(self, rules: Rules, proof: Proof, completions: list[int] | None = None) -> None:
        self.rules, self.proof, self.rates = rules, proof, rules.instance.rates
        spans = zip(rules.offsets, rules.offsets[1:], rules.routes, strict=False)
        self.completions = completions or [
            max([proof.ends[row] for row in proof.rows[first + len(route) - 1 : last : len(route)]])
            for first, last, route in spans
        ]
        self.lateness = [
            0 if due is None else end - due
            for end, due in zip(self.completions, rules.dues, strict=True)
        ]


class Formula(NamedTuple):
    in_ticks: Callable[[Facts], int | Fraction]
    is_difference: bool = False
    """Whether it subtracts times, and so carries their rounding however small it is."""


def _max_tardiness(facts: Facts) -> Fraction:
    weights = facts.rules.job_weights
    pairs = zip(weights.numerators, facts.lateness, strict=True)
    return Fraction(max(weight * max(0, late) for weight, late in pairs), weights.denominator)


def _tardy_jobs(facts: Facts) -> Fraction:
    pairs = zip(facts.lateness, facts.completions, strict=True)
    is_late = (facts.proof.exceeds(late, end) for late, end in pairs)
    return facts.rules.job_weights.dot(is_late) * facts.rules.clock.scale


def _idle_times(facts: Facts) -> list[int]:
    proof = facts.proof
    calendars = facts.rules.hours * facts.rules.instance.factories
    spans = zip(calendars, proof.last_ends, proof.loads, strict=True)
    idle = [(hours.until(end) if hours else end) - load for hours, end, load in spans]
    for queue, setup in zip(proof.queues, proof.setups, strict=True):
        idle[queue] -= setup
    return idle


def _plan_change(facts: Facts) -> int:
    starts, rows = facts.proof.starts, facts.proof.rows
    waiting, ticks = facts.rules.waiting, facts.rules.plan_ticks
    return sum(abs(starts[rows[number]] - ticks(task.start)) for number, task in waiting.items())


def _machine_changes(facts: Facts) -> int:
    rules, steps, rows = facts.rules, facts.proof.steps, facts.proof.rows
    planned = {n: rules.machine_numbers.get(task.machine) for n, task in rules.waiting.items()}
    return sum(steps[rows[n]].machine != m for n, m in planned.items()) * rules.clock.scale


def _processing(facts: Facts, rate: str, by_machine: Weights) -> Fraction:
    """The sum of each operation's duration times its "power" or its "cost_rate"."""
    if not facts.rules.has_ways:
        return by_machine.dot(facts.proof.loads)
    loads: dict[Way | None, int] = {}
    for step in facts.proof.steps:
        loads[step.way] = loads.get(step.way, 0) + step.duration
    return Fraction(sum(getattr(way, rate) * load for way, load in loads.items()))


def _energy(facts: Facts) -> Fraction:
    moving = exact(facts.rates.transport_power) * sum(facts.proof.transports)
    idling = facts.rules.idle_powers.dot(_idle_times(facts))
    return _processing(facts, "power", facts.rules.powers) + moving + idling


def _cost(facts: Facts) -> Fraction:
    rules, proof, rates = facts.rules, facts.proof, facts.rates
    handling = exact(rates.handling_cost) * rules.count * rules.clock.scale
    setups = exact(rates.setup_cost) * sum(proof.setups)
    return _processing(facts, "cost_rate", rules.cost_rates) + setups + handling


def _energy_cost(facts: Facts) -> Fraction:
    if not facts.rules.instance.tariff:
        return Fraction(0)
    (tariff,) = (one for one in facts.rules.constraints if isinstance(one, Tariff))
    return tariff.energy_cost(facts.proof)


FORMULAS = {
    "makespan": Formula(lambda f: max(f.completions)),
    "total_flow_time": Formula(
        lambda f: sum(f.completions) - sum(f.rules.releases), is_difference=True
    ),
    "total_tardiness": Formula(
        lambda f: f.rules.job_weights.dot(max(0, late) for late in f.lateness), is_difference=True
    ),
    "total_earliness": Formula(
        lambda f: f.rules.job_weights.dot(max(0, -late) for late in f.lateness), is_difference=True
    ),
    "total_workload": Formula(lambda f: sum(f.proof.loads)),
    "max_workload": Formula(lambda f: max(f.proof.loads)),
    "idle_time": Formula(lambda f: sum(_idle_times(f)), is_difference=True),
    "total_setup": Formula(lambda f: sum(f.proof.setups)),
    "total_transport": Formula(lambda f: sum(f.proof.transports)),
    "travel_distance": Formula(lambda f: f.rules.lot_weights.dot(f.proof.distances)),
    "energy": Formula(_energy),
    "cost": Formula(_cost),
    "max_tardiness": Formula(_max_tardiness, is_difference=True),
    "tardy_jobs": Formula(_tardy_jobs),
    "plan_change": Formula(_plan_change, is_difference=True),
    "machine_changes": Formula(_machine_changes),
    "empty_travel": Formula(lambda f: f.proof.sums.get(Measure.EMPTY_TRAVEL, 0)),
    "energy_cost": Formula(_energy_cost, is_difference=True),
}
