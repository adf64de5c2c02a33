"""`rules`: the schedules of the usual dispatching rules."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np
from jax import Array

from jaxsched.algorithms.base import Budget, State
from jaxsched.algorithms.hosted import Hosted
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.decode.problem import widened
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.values import shown
from jaxsched.operators.starts import priorities
from jaxsched.operators.starts.priorities import JOB_RULES, MACHINE_RULES
from jaxsched.operators.starts.shop_floor import Floor, Line

_ALL = "all"


class DispatchingRules(Hosted):
    """A non-delay schedule for each dispatching rule, with each machine rule. It does not search.

    The state's memory has the values [K] of each rule's schedule, by the rule's name.
    """

    name = "rules"
    # Gap timing could take operations out of the order in which they were dispatched.
    timing = "semi-active"
    takes_starts = False

    population_size: int = setting(None, "becomes the number of schedules", low=1)
    rules: Sequence[str] | str = setting(_ALL, f"any of {', '.join(JOB_RULES)}")
    machine_rules: Sequence[str] | str = setting(_ALL, f"any of {', '.join(MACHINE_RULES)}")

    def __post_init__(self) -> None:
        super().__post_init__()
        for field, known in (("rules", JOB_RULES), ("machine_rules", MACHINE_RULES)):
            object.__setattr__(self, field, _text(getattr(self, field), known, f"rules, {field}"))

    @property
    def needs_compiling(self) -> bool:
        return False

    def fitted(self, problem: Problem) -> Self:
        if self.gradient_starts:
            raise InputError("rules make every schedule; leave it at 0", "rules, gradient_starts")
        return super().fitted(problem).replace(population_size=len(self._pairs(problem)))

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=0)

    def own_ending(self, state: State) -> str | None:
        return "last rule"

    def learned_values(self, state: State) -> Mapping[str, Any]:
        return {name: np.asarray(values, np.float64) for name, values in state.memory.items()}

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        self.require_host(key, problem)
        pairs = self._pairs(problem)
        shop = Line(problem.instance) if problem.shop == "flow" else Floor(problem.instance)
        rows = [shop.dispatch(JOB_RULES[job], MACHINE_RULES[way]) for job, way in pairs.values()]
        genes: Any = (np.array(part, np.int32) for part in zip(*rows, strict=True))
        state = self.first_state(key, problem, widened(problem, Population(*genes)), starts)
        values = np.array(state.values)
        values[problem.misses_deadlines(values)] = np.inf
        return state._replace(memory=dict(zip(pairs, values, strict=False)))

    def step(self, key: Array, problem: Problem, state: State) -> State:
        return state

    def _pairs(self, problem: Problem) -> dict[str, tuple[str, str]]:
        """The job rule and the machine rule of each schedule, by its name."""
        shop, named = problem.instance, str(self.rules).split(",")
        lacking = priorities.unusable_rules(shop)
        if self.rules == _ALL:
            named = [name for name in JOB_RULES if name not in lacking]
        for name in [name for name in named if name in lacking][:1]:
            raise InputError(f"{name} needs {lacking[name]}", "rules, rules")
        ways = list(MACHINE_RULES)
        if self.machine_rules != _ALL:
            ways = str(self.machine_rules).split(",")
        if not any(len(step.timed) > 1 for job in shop.flexible_jobs for step in job.operations):
            return {name: (name, ways[0]) for name in named}
        return {f"{name}+{way}": (name, way) for name in named for way in ways}


def _text(given: Any, known: Collection[str], place: str) -> str:
    """A list of names, or a text of them, as one text with commas."""
    names = given.replace(",", " ").split() if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not names:
        raise InputError(f"expected one or more names, found {shown(given)}", place)
    names = list(dict.fromkeys(str(name).lower() for name in names))
    for name in names:
        if name not in (*known, _ALL):
            raise unknown("rule", name, [*known, _ALL], place)
    return _ALL if _ALL in names else ",".join(names)
