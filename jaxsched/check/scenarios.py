"""A proved schedule in each of its shop's scenarios: the same machines and orders, other times.

Arrays [S] go by scenario, and hold ticks as Python's integers.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache, reduce
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from jaxsched.check.feasibility import Proof
from jaxsched.check.formulas import FORMULAS, Facts
from jaxsched.check.rules import Rules, ScheduleError, Step
from jaxsched.model.instance import Operation
from jaxsched.model.numbers import exact
from jaxsched.model.objectives import DEFINITIONS
from jaxsched.model.scenarios import TAIL, require_scenarios, times_on, weights_of

Arcs = dict[Any, list[tuple[Any, Any]]]
"""For each event, those that it follows, each with the ticks between: one number, or [S]."""
Durations = Callable[[Step], np.ndarray]
"""From a step to its ticks [S]."""


class Scenarios:
    """Times any number of schedules of one instance, in scenarios of those `weights` [S].

    With `is_ranked`, the scenarios are the corners of fuzzy numbers, which are compared whole.
    """

    def __init__(
        self, rules: Rules, weights: list[int], durations: Durations, is_ranked: bool = False
    ) -> None:
        self.rules, self.weights, self.is_ranked = rules, weights, is_ranked
        self.durations = cache(durations)
        self.maximum: Callable = _higher if is_ranked else np.maximum

    def replay(self, proof: Proof) -> "Replay":
        """Start every row as early as its lot, its machine's order and its setup allow."""
        rules, durations = self.rules, list(map(self.durations, proof.steps))
        is_rigid = rules.instance.buffers == "no-wait"
        arcs = self._arcs(proof, durations)
        if is_rigid:
            arcs, leads = _by_lot(proof, arcs, durations)
        starts: dict[Any, np.ndarray] = {None: np.zeros(len(self.weights), object)}
        graph = {event: [before for before, _ in own] for event, own in arcs.items()}
        try:
            for event in TopologicalSorter(graph).static_order():
                if event is not None:
                    allowed = (starts[before] + ticks for before, ticks in arcs[event])
                    starts[event] = reduce(self.maximum, allowed)
        except CycleError:
            raise ScheduleError(
                "rows that take no time wait for each other in a ring, so no scenario can keep "
                "their order"
            ) from None
        if is_rigid:
            starts = {row: starts[first] + lead for row, (first, lead) in enumerate(leads)}
        ends = [starts[row] + duration for row, duration in enumerate(durations)]
        return Replay(self, proof, np.array(ends), np.array(durations))

    def _arcs(self, proof: Proof, durations: list[np.ndarray]) -> Arcs:
        """Events are the starts of rows, the ends of awaited operations, and None for time 0."""
        rules, arcs = self.rules, dict[Any, list[tuple[Any, Any]]]()
        blocks, width = rules.instance.buffers == "blocking", len(rules.instance.machines)
        for row, (step, before) in enumerate(zip(proof.steps, proof.predecessors(), strict=True)):
            operation, setup = rules.routes[step.job][route_place(rules, step)], proof.setups[row]
            own = arcs[row] = [
                (None, max(rules.releases[step.job], rules.ticks(operation.release)))
            ]
            if before < 0:
                own.append((None, setup))
            elif blocks and step.machine + 1 < width:
                own.append((proof.rows[proof.steps[before].number + 1], setup))
            else:
                own.append((before, durations[before] + setup))
            if step.previous is not None:
                previous = proof.rows[step.previous]
                delay = proof.transports[row] + rules.ticks(operation.lag)
                own.append((previous, durations[previous] + delay))
            for wait in operation.after:
                awaited = rules.in_every_lot(wait.job, wait.operation)
                if awaited not in arcs:
                    arcs[awaited] = [(proof.rows[n], durations[proof.rows[n]]) for n in awaited]
                own.append((awaited, rules.ticks(wait.lag)))
        return arcs


@lru_cache(maxsize=1)
def scenarios_of(rules: Rules) -> Scenarios:
    """The instance's own. The points of a front share their durations."""
    shop = rules.instance
    require_scenarios(shop, "timing by scenario")
    durations = listed_durations(rules, rules.routes, range(len(shop.scenarios)))
    return Scenarios(rules, weights_of(shop), durations, shop.fuzzy_maximum == "ranking")


def listed_durations(rules: Rules, routes: Sequence[Sequence[Operation]], part: range) -> Durations:
    """The durations in the scenarios `part` of `routes`, which may be another instance's."""
    shop, lot_time = rules.instance, cache(rules.lot_time)

    def durations(step: Step) -> np.ndarray:
        machine, operation = shop.machines[step.machine], routes[step.job][route_place(rules, step)]
        is_usual = routes is rules.routes and machine.name not in operation.scenario_times
        if is_usual or operation.modes:
            return np.full(len(part), step.duration, object)
        times = times_on(operation, machine.name, operation.times[machine.name], part.stop)
        ticks = np.array([lot_time(times[number], step.job) for number in part], object)
        if step.way and step.way.speed:
            pace = exact(shop.speeds_of(machine)[step.way.speed - 1].speed)
            ticks = ticks * pace.denominator // pace.numerator
        return ticks

    return durations


def route_place(rules: Rules, step: Step) -> int:
    """Where a step stands in its job's route, from 0."""
    return (step.number - rules.offsets[step.job]) % len(rules.routes[step.job])


def _by_lot(proof: Proof, arcs: Arcs, durations: list[np.ndarray]) -> tuple[Arcs, list[Any]]:
    """Without waits a lot moves as one. By row, its lot's first row and how far behind it is."""
    leads: list[Any] = [None] * len(durations)
    for row in proof.rows:
        leads[row] = row, 0
        if (number := proof.steps[row].previous) is not None:
            first, lead = leads[proof.rows[number]]
            leads[row] = first, lead + durations[proof.rows[number]]
    joined: Arcs = {}
    for row, own in arcs.items():
        first, lead = leads[row]
        for before, ticks in own:
            other, behind = (None, 0) if before is None else leads[before]
            if other != first:
                joined.setdefault(first, []).append((other, behind + ticks - lead))
    return joined, leads


def _higher(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Of two fuzzy numbers, the whole one that ranks higher."""
    return max(one, other, key=lambda n: (n[0] + 2 * n[1] + n[2], n[1], n[2] - n[0]))


class Replay:
    """One schedule's `ends` and `durations` [rows, S], and its jobs' `completions` [J, S]."""

    def __init__(
        self, scenarios: Scenarios, proof: Proof, ends: np.ndarray, durations: np.ndarray
    ) -> None:
        self._scenarios, self._proof, rules = scenarios, proof, scenarios.rules
        self.ends, self.durations = ends, durations
        completions = []
        for job, route in enumerate(rules.routes):
            lasts = proof.rows[rules.offsets[job] + len(route) - 1 : rules.offsets[job + 1]]
            completions.append(reduce(scenarios.maximum, ends[lasts[:: len(route)]]))
        self.completions = np.array(completions)
        self._loads, self._last_ends = np.zeros((2, len(proof.loads), ends.shape[1]), object)
        for row, queue in enumerate(proof.queues):
            self._loads[queue] += durations[row]
            self._last_ends[queue] = ends[row]

    def by_scenario(self, name: str) -> list[Fraction]:
        """A plain objective in each scenario, in the instance's units."""
        scale = self._scenarios.rules.clock.scale
        largest = {"makespan": self.completions, "max_workload": self._loads}
        if name in largest:
            ticks = reduce(self._scenarios.maximum, largest[name])
        else:
            ticks = map(FORMULAS[name].in_ticks, self._facts())
        return [Fraction(value, scale) for value in ticks]

    def value(self, name: str) -> Fraction:
        """An objective such as `expected_makespan`."""
        values = self.by_scenario(name.partition("_")[2])
        return summary(str(DEFINITIONS[name].over_scenarios), values, self._scenarios.weights)

    def _facts(self) -> Iterator[Facts]:
        rules, proof = self._scenarios.rules, self._proof
        tables = self.ends, self.durations, self._loads, self._last_ends, self.completions
        for ends, durations, loads, last_ends, completions in zip(
            *(table.T.tolist() for table in tables), strict=True
        ):
            own = proof._replace(ends=ends, loads=loads, last_ends=last_ends, on_grid=True)
            if rules.has_ways:
                pairs = zip(proof.steps, durations, strict=True)
                own = own._replace(steps=[step._replace(duration=ticks) for step, ticks in pairs])
            yield Facts(rules, own, completions)


def summary(kind: str, values: Sequence[Fraction], weights: Sequence[int]) -> Fraction:
    """The "expected", "worst" or "cvar" value, for scenarios in the proportions of `weights`."""
    if kind == "worst":
        return max(values)
    left = whole = Fraction(sum(weights), TAIL if kind == "cvar" else 1)
    total = Fraction(0)
    for value, weight in sorted(zip(values, weights, strict=True), reverse=True):
        share = min(Fraction(weight), left)
        total, left = total + value * share, left - share
    return total / whole
