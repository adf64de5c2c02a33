"""The lower bounds of a problem's objectives, found once for each problem."""

from weakref import WeakKeyDictionary

import numpy as np

from jaxsched.decode.problem import Problem
from jaxsched.model.features import REAL_SHOP, VARIANTS
from jaxsched.model.numbers import Number
from jaxsched.search import bounds

_OWN_PARTS = {f"a {kind} of your own" for kind in ("layer", "constraint", "limit", "decoder")}
_SUPPORTED = {
    "flexible": REAL_SHOP | VARIANTS | {"modes", "speeds", "scenarios"},
    "flow": REAL_SHOP | {"buffers", "speeds", "scenarios"},
}
_bounds: WeakKeyDictionary[Problem, dict[str, Number]] = WeakKeyDictionary()


def lower_bounds(problem: Problem) -> dict[str, Number]:
    """For those of the problem's objectives that have one, a value that nothing gets below."""
    if problem not in _bounds:
        bounded = bounds.BOUNDED if _bounds_hold(problem) else ()
        names = [name for name in problem.objectives if name in bounded]
        unit = int(np.asarray(problem.coefficients.ticks_per_time))
        ticks = bounds.lower_bounds(problem.instance, unit, names) if names else {}
        _bounds[problem] = {
            name: ticks[name] / unit if ticks[name] % unit else ticks[name] // unit
            for name in names
        }
    return dict(_bounds[problem])


def _bounds_hold(problem: Problem) -> bool:
    """An unknown feature may shorten a schedule, and so may durations of the user's own."""
    if problem.shop == "flexible" and problem.flexible.has_own_durations:
        return False
    return problem.features <= _SUPPORTED[problem.shop] | _OWN_PARTS | {"padding"}
