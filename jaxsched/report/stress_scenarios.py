"""Scenarios that a search has not seen, and schedules timed in them.

As in the checker, arrays [S] of ticks hold Python's integers. All schedules meet the same times.
"""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from jaxsched.check.rules import Rules, Step
from jaxsched.check.scenarios import Durations, Scenarios, listed_durations, route_place
from jaxsched.formats.loading import load
from jaxsched.generators.drawing import Draw
from jaxsched.generators.uncertain import factor_of
from jaxsched.model import limits, values
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Operation
from jaxsched.model.numbers import Number
from jaxsched.model.reshaping import route_of
from jaxsched.model.scenarios import weights_of

COUNT, DISTRIBUTION, SPREAD = 1000, "lognormal", 0.2
_ROWS_AT_ONCE = 500_000
"""A schedule's rows × scenarios. Each takes some 200 bytes while it is timed."""
_PARTS = 10**6
"""Draws are rounded to so many parts of a time."""
_FAR = 10**12
"""What sets our seeds apart from those that people give to `add_scenarios`."""


class Fresh(NamedTuple):
    """Where scenarios come from, in words, and their weights."""

    origin: str
    weights: list[int]
    durations: Callable[[range], Durations]
    """For the next of the scenarios, in order."""
    is_like_own: bool = False
    """Whether they are drawn as the shop's own were."""

    def batches(self, rules: Rules) -> Iterator[Scenarios]:
        every, size = range(len(self.weights)), max(_ROWS_AT_ONCE // rules.count, 1)
        for first in every[::size]:
            part = every[first : first + size]
            yield Scenarios(rules, self.weights[first : first + size], self.durations(part))


def recorded_distribution(shop: Instance) -> Mapping[str, Any]:
    """What `add_scenarios` has noted, or nothing."""
    note = shop.notes.get("scenarios")
    return note if isinstance(note, Mapping) and {"distribution", "spread"} <= set(note) else {}


def fresh_scenarios(
    rules: Rules,
    count: int | None,
    distribution: str | None,
    spread: float | None,
    seed: int,
    scenarios: Instance | str | os.PathLike[str] | None,
) -> Fresh:
    """The scenarios that the arguments of `stress` ask for."""
    shop, recorded = rules.instance, recorded_distribution(rules.instance)
    size = COUNT if count is None else values.count(count, "count")
    limits.check_limit(size, limits.MAX_SCENARIOS, "scenarios", "count")
    stream = (values.whole(seed, "seed") + _FAR) % limits.MAX_NUMBER
    draw = Draw(stream + (stream == recorded.get("seed")))
    if scenarios is not None:
        if distribution is not None or spread is not None:
            raise InputError("cannot be combined with a distribution or a spread", "scenarios")
        other = load(scenarios) if isinstance(scenarios, str | os.PathLike) else scenarios
        if values.expect(other, Instance, "scenarios").fuzzy_maximum:
            return _fuzzy(rules, other, size, draw)
        if count is not None:
            raise InputError("cannot be given with scenarios, which are all used", "count")
        return _given(rules, other)
    if distribution is None and not recorded and shop.scenarios:
        if shop.fuzzy_maximum and spread is None:
            return _fuzzy(rules, shop, size, draw)
        cause = "the instance does not say how its scenarios were drawn"
        cause = "a spread does not apply to fuzzy times" if shop.fuzzy_maximum else cause
        raise InputError(
            f"{cause}. Name a distribution, as in --distribution {DISTRIBUTION} --spread {SPREAD}, "
            "or give an instance with other times as --scenarios"
        )
    own = recorded.get("distribution"), recorded.get("spread")
    name = recorded.get("distribution", DISTRIBUTION) if distribution is None else distribution
    width = values.amount(recorded.get("spread", SPREAD) if spread is None else spread, "spread")
    origin, is_like_own = f"{name} times with a spread of {width}", (name, width) == own
    if is_like_own:
        origin += ", as the instance's own"
    elif distribution is None and spread is None:
        origin += ", the default for a shop without scenarios"
    durations = partial(_scaled, rules, factor_of(name, width, draw))
    return Fresh(origin, [1] * size, durations, is_like_own)


def _scaled(rules: Rules, factor: Callable[[], float], part: range) -> Durations:
    """An operation has one factor for all its lots, machines and modes, as in `add_scenarios`."""
    factors = _by_operation(rules, factor, part)
    return lambda step: _times(step.duration, factors(step))


def _fuzzy(rules: Rules, other: Instance, count: int, draw: Draw) -> Fresh:
    corners = listed_durations(rules, _matching_routes(rules, other), range(3))

    def durations(part: range) -> Durations:
        ranks = _by_operation(rules, draw.uniform, part)

        def triangular(step: Step) -> np.ndarray:
            least, likeliest, most = corners(step)
            peak, rank = (likeliest - least) / (most - least or 1), ranks(step)
            rising, falling = np.sqrt(rank * peak), 1 - np.sqrt((1 - rank) * (1 - peak))
            return least + _times(most - least, np.where(rank < peak, rising, falling))

        return triangular

    whose = "" if other is rules.instance else f" of {other.name or 'another instance'}"
    return Fresh(f"triangular draws from the fuzzy times{whose}", [1] * count, durations)


def _given(rules: Rules, other: Instance) -> Fresh:
    if not other.scenarios:
        raise InputError("that instance has none", "scenarios")
    listed = partial(listed_durations, rules, _matching_routes(rules, other))
    origin = f"the times of {other.name or 'another instance'}"
    return Fresh(origin, weights_of(other), listed)


def _matching_routes(rules: Rules, other: Instance) -> list[Sequence[Operation]]:
    """By job, its route in `other`, whose jobs and machines go by name."""
    jobs: dict[str, Any] = {job.name: job for job in other.jobs}
    routes = []
    for job, ours in zip(rules.jobs, rules.routes, strict=True):
        if (twin := jobs.get(job.name)) is None:
            raise InputError(f"that instance has no job {job.name!r}", "scenarios")
        theirs = twin.operations if isinstance(twin, Job) else route_of(other, twin)
        place = f"scenarios, job {job.name!r}"
        if len(theirs) != len(ours):
            raise InputError(f"has {len(theirs)} operations there, and {len(ours)} here", place)
        for number, (one, its) in enumerate(zip(ours, theirs, strict=True), 1):
            if one.modes != its.modes:
                raise InputError("has other modes there", f"{place}, operation {number}")
            if lacking := [name for name in one.times if name not in its.times]:
                cause = f"has no time on {lacking[0]!r} there"
                raise InputError(cause, f"{place}, operation {number}")
        routes.append(theirs)
    return routes


def _by_operation(rules: Rules, draw: Callable[[], Number], part: range) -> Durations:
    """Draws [S] for each operation of a route. They do not depend on the size of a batch."""
    firsts = list(accumulate(map(len, rules.routes), initial=0))
    drawn = np.array([draw() for _ in range(len(part) * firsts[-1])], float).reshape(len(part), -1)
    return lambda step: drawn[:, firsts[step.job] + route_place(rules, step)]


def _times(ticks: int, factors: np.ndarray) -> np.ndarray:
    return np.rint(factors * _PARTS).astype(np.int64).astype(object) * (ticks // _PARTS)
