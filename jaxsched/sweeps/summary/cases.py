"""Scoring each run against the joint front of all runs on its instance and objectives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsched.model.front import NOT_CHECKED
from jaxsched.model.instance import Instance
from jaxsched.pareto.indicators import reference_front
from jaxsched.report.comparison import stated_bounds
from jaxsched.report.convergence import MOST_FOR_HYPERVOLUME
from jaxsched.report.scoring import INDICATORS, Yardstick
from jaxsched.sweeps.analysis import Analysis, measures_of
from jaxsched.sweeps.budgets import Columns, Row
from jaxsched.sweeps.folder import Outcome
from jaxsched.sweeps.scales import Scales
from jaxsched.sweeps.table import Runs

_ALWAYS_SCORED = ("d", "r", "spacing", "benchmark_hypervolume")
_COSTS = ("evaluations", "seconds")


@dataclass(frozen=True)
class Case:
    """The finished runs on one instance with one set of objectives, by configuration."""

    instance: str
    objectives: tuple[str, ...]
    yardstick: Yardstick
    rows: dict[str, list[Row]]
    outcomes: dict[str, list[Outcome]]
    elsewhere: tuple[str, ...]
    """The columns that hold fronts from elsewhere, and no runs of the sweep."""
    chosen: tuple[str, ...]
    """Those of the spec's indicators that apply here."""
    is_scale_fixed: bool
    shop: Instance

    @property
    def runs(self) -> Columns:
        """The rows of the sweep's own runs."""
        return {name: rows for name, rows in self.rows.items() if name not in self.elsewhere}

    @property
    def usual(self) -> tuple[str, ...]:
        """The measures that every run has, and that its history is drawn in."""
        if len(self.objectives) == 1:
            return (f"least_{self.objectives[0]}",)
        if len(self.objectives) > MOST_FOR_HYPERVOLUME:
            return ("igd_plus",)
        return "hypervolume", "igd_plus"

    @property
    def tested(self) -> tuple[str, ...]:
        """The measures that are tested and plotted. The first orders the plots."""
        return self.chosen or self.usual

    @property
    def measures(self) -> list[str]:
        """All measures that the case has."""
        least = [f"least_{name}" for name in self.objectives]
        others = ["benchmark_hypervolume", "d", "r", "spacing", "front_size"] * (len(least) > 1)
        first = next(iter(self.rows.values()))[0]
        names = dict.fromkeys([*self.tested, *self.usual, *others, *least, *_COSTS])
        return [name for name in names if name in first]

    @property
    def tabled(self) -> list[str]:
        """The measures that get a table."""
        return [m for m in self.measures if not self.chosen or m in (*self.chosen, *_COSTS)]

    def samples(self, measure: str) -> dict[str, np.ndarray]:
        """The values [seeds] of each configuration that has the measure."""
        having = {name: rows for name, rows in self.rows.items() if measure in rows[0]}
        return {k: np.array([row[measure] for row in v], float) for k, v in having.items()}

    def score(self, measure: str, front: np.ndarray) -> float:
        """An indicator of `front` [P, K], or its least value in one objective."""
        if measure in INDICATORS:
            return self.yardstick.score(measure, front)
        return float(front[:, self.objectives.index(measure.removeprefix("least_"))].min())


def scored_cases(runs: Runs, rows: list[Row], scales: Scales, analysis: Analysis) -> list[Case]:
    """The cases that have a finished run. Each run's indicators are added to its row."""
    members: dict[tuple[str, tuple[str, ...]], list[Any]] = {}
    for run, row in zip(runs.planned, rows, strict=True):
        if outcome := runs.outcomes.get(run.name):
            members.setdefault((run.instance, run.objectives), []).append((run, row, outcome))
    cases = []
    for (name, objectives), found in members.items():
        instance, scale = found[0][0].request.problem.instance, scales.get((name, objectives))
        others = _from_elsewhere(analysis, name, objectives)
        entries = [(row, outcome) for _, row, outcome in found] + others
        joint = reference_front(outcome.front for _, outcome in entries)
        ideal, nadir = scale or (joint.min(axis=0), joint.max(axis=0))
        yardstick = Yardstick(joint, ideal, nadir, stated_bounds(instance, objectives))
        elsewhere = tuple(dict.fromkeys(row["configuration"] for row, _ in others))
        possible = measures_of(instance, objectives)
        chosen = tuple(measure for measure in analysis.indicators if measure in possible)
        case = Case(name, objectives, yardstick, {}, {}, elsewhere, chosen, bool(scale), instance)
        wanted = [*case.usual, *_ALWAYS_SCORED, *chosen, *possible[-len(objectives) :]]
        if "hypervolume" not in wanted and "benchmark_hypervolume" not in chosen:
            wanted.remove("benchmark_hypervolume")
        for row, outcome in entries:
            case.rows.setdefault(row["configuration"], []).append(row)
            case.outcomes.setdefault(row["configuration"], []).append(outcome)
            row |= {m: case.score(m, outcome.front) for m in dict.fromkeys(wanted) if m in possible}
        cases.append(case)
    return cases


def _from_elsewhere(
    analysis: Analysis, instance: str, objectives: tuple[str, ...]
) -> list[tuple[Row, Outcome]]:
    found = []
    for front in analysis.fronts:
        if front.solves(instance) and front.has(objectives):
            points = reference_front([front.values_of(objectives)])
            row = {"configuration": f"{front.label} {NOT_CHECKED}", "front_size": len(points)}
            found.append((row, Outcome({}, points, [])))
    return found


def is_higher_better(measure: str) -> bool:
    if measure in INDICATORS:
        return INDICATORS[measure].is_higher_better
    return measure == "front_size"


def has_units(measure: str) -> bool:
    return measure not in INDICATORS or INDICATORS[measure].has_units


def symbol(measure: str) -> str:
    """What a sentence or an axis calls the measure."""
    return INDICATORS[measure].symbol if measure in INDICATORS else measure.replace("_", " ")


def ranked(samples: dict[str, np.ndarray], measure: str) -> list[str]:
    """The configurations from the best mean to the worst."""
    sign = -1 if is_higher_better(measure) else 1
    return sorted(samples, key=lambda name: sign * samples[name].mean())
