"""Indicators of several results on one instance, against their joint front."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxsched.model.errors import InputError
from jaxsched.model.front import Front
from jaxsched.model.instance import Instance
from jaxsched.model.result import Result
from jaxsched.report.budgets import TIME_LIMIT, Spent, imbalance, is_stopped
from jaxsched.report.elsewhere import Compared, labelled_fronts, objectives_of

_LABELS = ("name", "notes", "objectives")
# The indicators that `kb-nsga2` reports as deviations, and whether higher is better.
_DEVIATIONS = {"points": True, "spacing": False, "mid": False, "spread": True}


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found. All arrays have their objectives in the order of `objectives`."""

    objectives: tuple[str, ...]
    reference: np.ndarray
    """The joint front, `[points, objectives]`."""
    ideal: np.ndarray
    nadir: np.ndarray
    indicators: Mapping[str, Mapping[str, float]]
    """`indicators[label][name]`."""
    coverage: Mapping[str, Mapping[str, float]]
    """`coverage[a][b]` is the share of the points of `b` that `a` dominates."""
    warnings: tuple[str, ...] = ()
    """Why the comparison may mislead: the results had unequal budgets."""
    unchecked: tuple[str, ...] = ()
    """The labels of the fronts from elsewhere, which have no schedules to check."""

    def records(self) -> list[dict[str, Any]]:
        """A dictionary a result, ready for `pandas.DataFrame`."""
        records = [{"result": label, **row} for label, row in self.indicators.items()]
        if not self.unchecked:
            return records
        return [record | {"unchecked": record["result"] in self.unchecked} for record in records]

    def __repr__(self) -> str:
        return f"<Comparison of {list(self.indicators)}, joint front of {len(self.reference)}>"


def compare(
    results: Compared,
    *,
    ideal: ArrayLike | None = None,
    nadir: ArrayLike | None = None,
    reference_point: float = 1.1,
) -> Comparison:
    """Every indicator of `results`, which must share their shop and their objectives.

    Hypervolume, GD, IGD, IGD+, epsilon and Δ are normalised by `ideal` and `nadir`, by default
    those of the joint front. Where an instance's notes give both for all objectives,
    `benchmark_hypervolume` is the hypervolume normalised by them and measured to 1.

    A `Front` may stand for a result, and in a dictionary so may an array [points, objectives].

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> found = jaxsched.report.compare({"ours": result, "paper": [[20, 9, 9]]})
    >>> found.indicators["ours"]["points"], found.unchecked
    (5, ('paper',))
    """
    # moocore would slow every command's start.
    from jaxsched.pareto import indicators as measure
    from jaxsched.report.scoring import INDICATORS, Yardstick

    named = labelled_fronts(results, "compare")
    ours = {label: one for label, one in named.items() if isinstance(one, Result)}
    _check_alike(ours)
    objectives = objectives_of(named)
    fronts = {
        label: measure.reference_front([one.values_of(objectives)])
        if isinstance(one, Front)
        else one.values[:, [one.objectives.index(name) for name in objectives]]
        for label, one in named.items()
    }
    joint = measure.reference_front(fronts.values())
    low = joint.min(axis=0) if ideal is None else ideal
    high = joint.max(axis=0) if nadir is None else nadir
    bounds = next(
        filter(None, (stated_bounds(r.instance, objectives) for r in ours.values())), None
    )
    yardstick = Yardstick(joint, low, high, bounds, reference_point)
    rows = {
        label: {name: yardstick.score(name, front) for name in INDICATORS if yardstick.gives(name)}
        for label, front in fronts.items()
    }
    for name, maximise in _DEVIATIONS.items():
        deviations = measure.rpd([row[name] for row in rows.values()], maximise=maximise)
        for row, deviation in zip(rows.values(), deviations.tolist(), strict=True):
            row[f"rpd_{name}"] = deviation
    coverage = {a: {b: measure.set_coverage(fronts[a], fronts[b]) for b in fronts} for a in fronts}
    low, high = (np.full(len(objectives), point, dtype=float) for point in (low, high))
    unfair = imbalance({label: _spent(result) for label, result in ours.items()})
    warnings = (f"unequal budgets: {unfair[1]}",) if unfair else ()
    unchecked = tuple(label for label in named if label not in ours)
    return Comparison(objectives, joint, low, high, rows, coverage, warnings, unchecked)


def _spent(result: Result) -> Spent:
    was_stopped = is_stopped(result.stopped_by)
    is_timed = result.stopped_by == TIME_LIMIT or not was_stopped
    return Spent(result.evaluations, result.seconds if is_timed else None, was_stopped)


def _check_alike(named: Mapping[str, Result]) -> None:
    """Refuse results that differ in their shop or in their set of objectives."""
    parts = [field.name for field in fields(Instance) if field.name not in _LABELS]
    for label, result in named.items():
        first_label, first = next(iter(named.items()))
        ours, theirs = result.instance, first.instance
        if differing := [part for part in parts if getattr(ours, part) != getattr(theirs, part)]:
            cause = (
                f"solves {ours.name!r}, but {first_label} solves {theirs.name!r}, which differs "
                f"in {', '.join(differing)}; compare results of one instance"
            )
            raise InputError(cause, "instance", label)
        if set(result.objectives) != set(first.objectives):
            cause = (
                f"are {list(result.objectives)}, but those of {first_label} are "
                f"{list(first.objectives)}; compare results with the same objectives"
            )
            raise InputError(cause, "objectives", label)
        if not result.front or not np.isfinite(result.values).all():
            raise InputError("must hold one or more points, all finite", "front", label)


def stated_bounds(instance: Instance, objectives: tuple[str, ...]) -> tuple[Any, Any] | None:
    """The ideal and the nadir in the instance's notes. Notes are free, so odd ones are ignored."""
    try:
        notes = instance.notes
        low, high = np.array([[notes[k][n] for n in objectives] for k in ("ideal", "nadir")], float)
    except (KeyError, TypeError, ValueError):
        return None
    usable = low.ndim == 1 and np.isfinite(high - low).all() and (low <= high).all()
    return (low, high) if usable else None
