"""The lower bounds of a problem's objectives, found once for each problem."""

from weakref import WeakKeyDictionary

import numpy as np

from jaxsched.decode.problem import Problem
from jaxsched.model.numbers import Number
from jaxsched.search import bounds

_bounds: WeakKeyDictionary[Problem, dict[str, Number]] = WeakKeyDictionary()


def lower_bounds(problem: Problem) -> dict[str, Number]:
    """For those of the problem's objectives that have one, a value that nothing gets below."""
    if problem not in _bounds:
        names = [name for name in problem.objectives if name in bounds.BOUNDED]
        unit = int(np.asarray(problem.coefficients.ticks_per_time))
        ticks = bounds.lower_bounds(problem.instance, unit, names) if names else {}
        _bounds[problem] = {
            name: ticks[name] / unit if ticks[name] % unit else ticks[name] // unit
            for name in names
        }
    return dict(_bounds[problem])
