"""`stress`: one schedule in scenarios that its search has not seen."""

import os
import warnings
from collections.abc import Sequence

import numpy as np

from jaxsched.check.checker import values_under
from jaxsched.check.feasibility import Proof, prove
from jaxsched.check.formulas import Facts
from jaxsched.check.rules import Rules, rules_of
from jaxsched.model import limits
from jaxsched.model.choice import chosen_schedule
from jaxsched.model.errors import InputError
from jaxsched.model.features import features_of, require_support
from jaxsched.model.instance import Instance
from jaxsched.model.objectives import check_objectives, default_objectives, is_over_scenarios
from jaxsched.model.result import Result, Schedule, Solution
from jaxsched.model.scenarios import SUPPORTED
from jaxsched.model.values import items, text
from jaxsched.report.stress_outcome import Stress
from jaxsched.report.stress_overfit import (
    OverfitWarning,
    judged_objectives,
    judged_points,
    needed_scenarios,
    overfit,
)
from jaxsched.report.stress_scenarios import Fresh, fresh_scenarios


def stress(
    source: Result | Instance,
    schedule: Solution | Schedule | None = None,
    *,
    objectives: str | Sequence[str] | None = None,
    count: int | None = None,
    distribution: str | None = None,
    spread: float | None = None,
    seed: int = 0,
    scenarios: Instance | str | os.PathLike[str] | None = None,
) -> Stress:
    """Time a schedule in fresh scenarios, for the spread of its objectives and its late jobs.

    Each scenario keeps the machines and their orders, and starts every operation as early as it
    can. By default, times are drawn as the instance's notes say that its own scenarios were, or
    from its fuzzy times, or for a shop without scenarios as lognormal with a spread of 0.2. If a
    result's front looks much better on its own scenarios, an `OverfitWarning` says so.

    Args:
        source: A result, or an instance.
        schedule: A solution or a schedule. By default the result's knee.
        objectives: By default the source's. `expected_makespan` and the like stand for `makespan`.
        count: How many scenarios to draw: 1,000 by default.
        distribution: One of those of `generators.add_scenarios`, around the usual times.
        spread: Its standard deviation, as a share of the usual time.
        seed: The same seed gives every schedule the same times, and never the instance's own.
        scenarios: An instance of the same jobs, or its file, whose times are taken instead.

    >>> result = jaxsched.solve("kacem-4x5", objectives="makespan", generations=3)
    >>> stressed = jaxsched.stress(result, distribution="uniform", spread=0.1)
    >>> stressed.planned, stressed.values["makespan"].shape
    ({'makespan': 11}, (1000,))
    """
    shop, schedule = chosen_schedule(source, schedule)
    _require_support(source, shop)
    names, notes = _objectives(source, shop, objectives)
    rules = rules_of(source)
    fresh = fresh_scenarios(rules, count, distribution, spread, seed, scenarios)
    size, total = len(fresh.weights), sum(fresh.weights)
    limits.check_limit(size * len(shop.jobs), limits.MAX_LOOKUP_ENTRIES, "jobs × scenarios")
    probabilities = np.array([weight / total for weight in fresh.weights])

    trials = [_Trial(prove(rules, schedule), names)]
    if isinstance(source, Result) and (judged := _plain(judged_objectives(source))):
        if size >= (needed := needed_scenarios(source)):
            trials += [_Trial(prove(rules, one.schedule), judged) for one in judged_points(source)]
        else:
            notes.append(f"it takes {needed:,} scenarios to tell whether the front is overfitted")
    ends, is_past = _run(rules, fresh, trials)
    chances = {
        key: {
            job.name: round(float(row @ probabilities), 12)
            for job, row in zip(rules.jobs, rows, strict=True)
            if getattr(job, key) is not None
        }
        for key, rows in is_past.items()
    }
    chosen, *others = (trial.values() for trial in trials)
    found: tuple[str, ...] = ()
    if isinstance(source, Result) and others:
        found = overfit(source, others, probabilities, fresh.is_like_own)
    for warning in found:
        warnings.warn(warning, OverfitWarning, stacklevel=2)
    return Stress(
        shop,
        fresh.origin,
        probabilities,
        planned=dict(zip(names, values_under(rules, schedule, names), strict=True)),
        values=chosen,
        planned_ends=tuple(map(rules.clock.time, Facts(rules, trials[0].proof).completions)),
        ends=ends,
        late=chances["due"],
        past_deadline=chances["deadline"],
        notes=tuple(notes),
        warnings=found,
    )


class _Trial:
    """A proved schedule, with its objectives in the scenarios so far."""

    def __init__(self, proof: Proof, names: Sequence[str]) -> None:
        self.proof = proof
        self.found: dict[str, list[float]] = {name: [] for name in names}

    def values(self) -> dict[str, np.ndarray]:
        return {name: np.array(values) for name, values in self.found.items()}


def _run(
    rules: Rules, fresh: Fresh, trials: list[_Trial]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Fill the `trials`. Of the first: its jobs' ends [J, S], and if they are past their dates."""
    dates = {
        key: np.array([[rules.ticks(getattr(job, key) or 0)] for job in rules.jobs], object)
        for key in ("due", "deadline")
    }
    ends, is_past = [], {key: list[np.ndarray]() for key in dates}
    for batch in fresh.batches(rules):
        for trial in trials:
            replay = batch.replay(trial.proof)
            for name, values in trial.found.items():
                values += map(float, replay.by_scenario(name))
            if trial is trials[0]:
                ends.append((replay.completions / rules.clock.scale).astype(float))
                for key, ticks in dates.items():  # In ticks, so that just in time is not late.
                    is_past[key].append(replay.completions > ticks)
    return np.hstack(ends), {key: np.hstack(parts) for key, parts in is_past.items()}


def _require_support(source: Result | Instance, shop: Instance) -> None:
    """A limit changes no time, but what a user's other parts do is unknown here."""
    parts = source.variant if isinstance(source, Result) else ()
    own = [f"the {part.kind} {part.name!r}" for part in parts if part.kind != "limit"]
    hint = "it needs a shop in which machines and their orders say when work can start"
    require_support([*features_of(shop), *own], SUPPORTED, "stress", hint)


def _objectives(
    source: Result | Instance, shop: Instance, given: str | Sequence[str] | None
) -> tuple[list[str], list[str]]:
    """The plain objectives, and notes on those that are left out."""
    if given is not None:
        listed = given.split(",") if isinstance(given, str) else items(given, "objectives")
        if not (names := _plain([text(name, "objectives").strip() for name in listed])):
            raise InputError("must not be empty", "objectives")
        check_objectives(shop, names)
        return names, []
    if isinstance(source, Instance):
        return _plain(default_objectives(shop)), []
    custom = source.custom_objectives
    notes = [f"the custom objective {name!r} cannot be recomputed here" for name in custom]
    return _plain([n for n in source.objectives if n not in custom]) or ["makespan"], notes


def _plain(names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(n.partition("_")[2] if is_over_scenarios(n) else n for n in names))
