"""A shop's uncertain times: what they must be like, and what they can be had with."""

import math
from fractions import Fraction

from jaxsched.model import limits
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.features import SCENARIOS, features_of, require_support
from jaxsched.model.numbers import Number, simplest
from jaxsched.model.parts import Operation, Parts

FUZZY = (0.25, 0.5, 0.25)
"""The probabilities of a triangular fuzzy number's least, likeliest and greatest value."""
FUZZY_RULES = {
    "component": "by component (Sakawa's rule)",
    "ranking": "by ranking (Lei's rule)",
}
"""Each `fuzzy_maximum` in words."""
TAIL = 10
"""`cvar_` is the mean of the worst of so many equal parts of the probability."""
SUPPORTED = SCENARIOS | {
    *("lag", "after", "deadline", "share_setups"),
    *("modes", "speeds", "factory", "buffers", "factories"),
}
"""The features under which machines and their orders say when each operation can start."""
_ROUNDING = 1e-3
"""Probabilities may miss a sum of 1 by this, as three of 0.3333 do. They are scaled to it."""


def weights_of(shop: Parts) -> list[int]:
    """The smallest whole numbers in the proportions of the scenarios' probabilities."""
    shares = [Fraction(simplest(probability)) for probability in shop.scenarios]
    unit = math.lcm(*(share.denominator for share in shares))
    weights = [int(share * unit) for share in shares]
    divisor = math.gcd(*weights)
    return [weight // divisor for weight in weights]


def times_on(operation: Operation, machine: str, usual: Number, count: int) -> tuple[Number, ...]:
    """An operation's time per unit on a machine, in each of `count` scenarios."""
    return tuple(operation.scenario_times.get(machine) or (usual,) * count)


def require_scenarios(shop: Parts, who: str) -> None:
    """Raise `InputError` unless the shop can be timed in each of its scenarios."""
    if not shop.scenarios:
        raise InputError(f"{who} needs scenarios, and the instance has none")
    hint = "choose objectives of the usual times, or leave that out"
    require_support(features_of(shop), SUPPORTED, who, hint)


def validate_scenarios(shop: Parts) -> None:
    """Raise `InputError` unless every list of times has one for each scenario."""
    count = len(shop.scenarios)
    if count and abs(sum(shop.scenarios) - 1) > _ROUNDING:
        cause = f"are probabilities, and add up to {sum(shop.scenarios):.6g} instead of 1"
        raise InputError(cause, "scenarios")
    if shop.fuzzy_maximum and tuple(shop.scenarios) != FUZZY:
        raise InputError(f"needs fuzzy times: the scenarios {list(FUZZY)}", "fuzzy_maximum")
    if shop.fuzzy_maximum == "ranking" and shop.buffers == "no-wait":
        cause = "the ranking maximum does not support no-wait, which subtracts times"
        raise InputError(cause, "fuzzy_maximum")
    limits.check_limit(count, limits.MAX_SCENARIOS, "scenarios")
    for job in shop.flow_jobs:
        if job.scenario_times and len(job.scenario_times) != len(shop.machines):
            cause = f"{len(job.scenario_times)} lists for {len(shop.machines)} machines"
            raise InputError(cause, f"job {job.name!r}, scenario_times")
        for machine, times in zip(shop.machines, job.scenario_times, strict=False):
            _check_times(shop, times, f"job {job.name!r}, scenario_times on {machine.name!r}")
    for routed in shop.flexible_jobs:
        for number, step in enumerate(routed.operations, 1):
            for name, times in step.scenario_times.items():
                place = f"job {routed.name!r}, operation {number}, scenario_times"
                if step.modes:
                    raise InputError("go by machine, so they do not support modes", place)
                if name not in step.times:
                    raise unknown("eligible machine", name, step.times, place)
                _check_times(shop, times, f"{place}[{name!r}]")


def _check_times(shop: Parts, times: object, place: str) -> None:
    assert isinstance(times, tuple)
    if not shop.scenarios:
        raise InputError("need `scenarios`, the probability of each", place)
    if len(times) != len(shop.scenarios):
        raise InputError(f"{len(times)} times for {len(shop.scenarios)} scenarios", place)
    if shop.fuzzy_maximum and list(times) != sorted(times):
        cause = f"a fuzzy time is the least, the likeliest and the most, not {list(times)}"
        raise InputError(cause, place)
