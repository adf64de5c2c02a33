"""Uncertain times for any shop: scenarios from a named distribution, or fuzzy numbers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import exp, log1p, sqrt
from typing import Any

from jaxsched.generators.drawing import Draw
from jaxsched.model import limits, values
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.features import features_of
from jaxsched.model.instance import FlowJob, Instance, Job, Operation
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number
from jaxsched.model.objectives import is_over_scenarios
from jaxsched.model.scenarios import FUZZY, SUPPORTED

DISTRIBUTIONS = ("lognormal", "normal", "uniform", "triangular", "gamma")
_WIDEST = {"uniform": 1 / sqrt(3), "triangular": 1 / sqrt(6)}
"""The spread at which the least time is 0."""
_MOST_SPREAD = 10


def add_scenarios(
    shop: Instance,
    count: int = 50,
    distribution: str = "lognormal",
    spread: float = 0.2,
    seed: int = 0,
) -> Instance:
    """The shop with `count` equally likely scenarios, in place of any that it had.

    In each scenario an operation draws one factor for its times on all of its machines. The
    factor has a mean of 1, and `spread` is its standard deviation. The `distribution` is
    "lognormal", "normal", "uniform", "triangular" or "gamma". A normal factor is cut at 0, which
    raises its mean by 0.4% at a spread of 0.5. Times get two more decimals than the shop's have.
    The shop's own objectives become their `expected_` values.

    >>> shop = jaxsched.generators.add_scenarios(jaxsched.load("kacem-4x5"), 20, "gamma", seed=1)
    >>> len(shop.jobs[0].operations[0].scenario_times["M1"])
    20
    """
    count, spread = values.count(count, "count"), values.amount(spread, "spread")
    seed = values.whole(seed, "seed")
    check_limit(count, limits.MAX_SCENARIOS, "scenarios", "count")
    factor = _factor(distribution, spread, Draw(seed))
    drawn = {"distribution": distribution, "spread": spread, "seed": seed}
    return _uncertain(
        shop, [1 / count] * count, lambda: [factor() for _ in range(count)], {"scenarios": drawn}
    )


def add_fuzzy_times(
    shop: Instance, *, spread: float = 0.3, fuzzy_maximum: str = "component", seed: int = 0
) -> Instance:
    """The shop with triangular fuzzy times, in place of any scenarios that it had.

    The usual time is the likeliest. Each operation draws how far the least lies below it, and how
    far the most above it, both from 0 to the share `spread`.

    >>> jaxsched.generators.add_fuzzy_times(jaxsched.load("kacem-4x5")).scenarios
    (0.25, 0.5, 0.25)
    """
    spread, draw = values.amount(spread, "spread"), Draw(seed)
    if spread > 1:
        raise InputError(f"is a share of the usual time, so at most 1; found {spread}", "spread")

    def factors() -> list[float]:
        return [1 - spread * draw.uniform(), 1, 1 + spread * draw.uniform()]

    notes = {"fuzzy_times": {"spread": spread, "seed": seed}}
    return _uncertain(shop, FUZZY, factors, notes, values.text(fuzzy_maximum, "fuzzy_maximum"))


def _factor(distribution: str, spread: float, draw: Draw) -> Callable[[], float]:
    """What draws a number with a mean of 1 and a standard deviation of `spread`."""
    if values.text(distribution, "distribution") not in DISTRIBUTIONS:
        raise unknown("distribution", distribution, DISTRIBUTIONS, "distribution")
    widest = _WIDEST.get(distribution, _MOST_SPREAD)
    if spread > widest:
        cause = f"is a share of the usual time, at most {widest:.3g} for {distribution} times"
        raise InputError(f"{cause}; found {spread}", "spread")
    if spread == 0:
        return lambda: 1
    if distribution == "lognormal":
        sigma = sqrt(log1p(spread**2))
        return lambda: exp(sigma * draw.normal() - sigma**2 / 2)
    if distribution == "normal":
        return lambda: max(1 + spread * draw.normal(), 0)
    if distribution == "uniform":
        return lambda: 1 + spread / widest * (2 * draw.uniform() - 1)
    if distribution == "triangular":
        return lambda: 1 + spread / widest * (draw.uniform() - draw.uniform())
    return lambda: spread**2 * draw.gamma(spread**-2)


def _uncertain(
    shop: Instance,
    probabilities: Sequence[float],
    factors: Callable[[], list[float]],
    notes: dict[str, Any],
    fuzzy_maximum: str | None = None,
) -> Instance:
    """`shop` with each operation's times multiplied by its `factors`, one for each scenario."""
    features = features_of(values.expect(shop, Instance, "shop"))
    if "modes" in features:
        raise InputError("uncertain times go by machine, so they do not support modes")
    usual = [time for job in shop.flow_jobs for time in job.times]
    usual += [t for job in shop.flexible_jobs for one in job.operations for t in one.times.values()]
    check_limit(len(usual) * len(probabilities), limits.MAX_LOOKUP_ENTRIES, "times × scenarios")
    unit = 10 ** (2 + max(map(_decimals, set(usual))))

    def times(time: Number, by: list[float]) -> list[float]:
        return [round(time * unit * factor) / unit for factor in by]

    def operation(step: Operation) -> Operation:
        by = factors()
        return replace(step, scenario_times={m: times(t, by) for m, t in step.times.items()})

    def job(one: Job | FlowJob) -> Any:
        if isinstance(one, FlowJob):
            return replace(one, scenario_times=[times(time, factors()) for time in one.times])
        return replace(one, operations=list(map(operation, one.operations)))

    objectives = list(shop.objectives)
    if fuzzy_maximum == "ranking":  # which few objectives have
        objectives = []
    elif features <= SUPPORTED:
        expected = (name if is_over_scenarios(name) else f"expected_{name}" for name in objectives)
        objectives = list(dict.fromkeys(expected))
    kept = {k: note for k, note in shop.notes.items() if k not in ("scenarios", "fuzzy_times")}
    return replace(
        shop,
        jobs=list(map(job, shop.jobs)),
        scenarios=probabilities,
        fuzzy_maximum=fuzzy_maximum,
        objectives=objectives,
        notes=kept | notes,
    )


def _decimals(time: Number) -> int:
    """How many decimals make `time` whole. One that never ends, such as 240 / 7, counts as 2."""
    return next((places for places in range(7) if round(time, places) == time), 2)
