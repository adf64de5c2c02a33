"""What one run is asked to do, and how two runs are told apart."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxsched.algorithms import Algorithm, Budget
from jaxsched.decode import Population, Problem
from jaxsched.decode.bounds import lower_bounds
from jaxsched.decode.host.encoding import plan_starts
from jaxsched.decode.kernels.evaluate import is_unbounded
from jaxsched.decode.own.records import outline
from jaxsched.decode.problem import widened
from jaxsched.device.mesh import devices_in_use
from jaxsched.device.tracing import signature
from jaxsched.formats import instance_json
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.run.stopping import LARGEST_SEED, checked_budget, whole_number

_NO_LIMITS = Budget()


@dataclass(frozen=True)
class Request:
    """One run. `algorithm` is fitted to `problem`, and `budget` is checked."""

    algorithm: Algorithm
    problem: Problem
    seed: int
    budget: Budget
    starts: Population | None = None
    open_settings: tuple[str, ...] = ()
    """The settings that the user left for `algorithm` to size to the machine."""
    code: str | None = None
    """The fingerprint of the user's code in `algorithm`, as it was when the run was asked for."""
    limits: Budget = _NO_LIMITS
    """The limits that the user gave."""
    budgeted_settings: tuple[str, ...] = ()
    """The settings that the user left for `algorithm` to size to those limits."""

    @classmethod
    def checked(
        cls, algorithm: Algorithm, problem: Problem, seed: Any, limits: Budget
    ) -> "Request":
        """The run that a user asks for. Without `limits`, the algorithm's own apply."""
        fitted = algorithm.for_budget(problem, checked_budget(limits, _NO_LIMITS)).fitted(problem)
        budget = checked_budget(limits, fitted.budget(problem))
        seed = whole_number(seed, "seed", 0, LARGEST_SEED)
        is_replanned = bool(problem.instance.plan) and algorithm.takes_starts
        starts = widened(problem, plan_starts(problem.instance)) if is_replanned else None
        return cls(
            fitted,
            problem,
            seed,
            budget,
            starts,
            algorithm.open_settings,
            fitted.own_code(),
            limits,
            tuple(name for name in algorithm.sized_by_budget if getattr(algorithm, name) is None),
        )

    @property
    def is_divided(self) -> bool:
        """Whether each device in use holds only its own part of the population."""
        devices = len(devices_in_use())
        return devices > 1 and self.algorithm.divides_among(self.problem, devices)

    @property
    def is_host_paced(self) -> bool:
        return self.algorithm.is_host_paced

    @property
    def begins_unevaluated(self) -> bool:
        """Whether the generation's program evaluates the first population too.

        Under a time limit it does not, since a program of its own gives a first front sooner.
        """
        is_plain = self.starts is None and not self.algorithm.gradient_starts
        return self.algorithm.begins_unevaluated and is_plain and not self.budget.seconds

    @property
    def is_counted(self) -> bool:
        """Whether a number of generations or evaluations was asked for."""
        return self.budget.is_counted

    def is_solved_by(self, best: Sequence[float]) -> bool:
        """Whether the run may stop, because the `best` value of its one objective is optimal."""
        goal, *others = self.problem.goals
        if others or not isinstance(goal, str) or not self.algorithm.stops_at_bound:
            return False
        if is_unbounded(self.problem.tables, self.problem.coefficients, 0):
            return False
        # No built-in objective is ever negative.
        return not self.is_counted and best[0] <= lower_bounds(self.problem).get(goal, 0)

    def sized_here(self) -> "Request":
        """The request with its open settings sized to this machine."""
        if not self.open_settings:
            return self
        unsized = self.algorithm.replace(**dict.fromkeys(self.open_settings))
        sized = unsized.for_budget(self.problem, self.limits).fitted(self.problem)
        return replace(self, algorithm=sized)

    def choices(self) -> dict[str, Any]:
        """All that decides the run's course but the instance and the starts, as JSON data."""
        choices: dict[str, Any] = {
            "objectives": self.problem.objectives,
            "timing": self.problem.timing if self.problem.shop == "flexible" else None,
            "algorithm": self.algorithm.name,
            "class": type(self.algorithm).__name__,
            "seed": self.seed,
            "settings": self.algorithm.settings | dict.fromkeys(self.open_settings),
        }
        if self.problem.variant:
            choices["variant"] = outline(self.problem)
        if self.problem.unpadded is not self.problem:
            choices["padding"] = digest(signature(self.problem)[1])[:12]
        return json.loads(_text(choices))


def has_own_code(problem: Problem) -> bool:
    return bool(problem.variant) or not all(isinstance(goal, str) for goal in problem.goals)


def still_gives(problem: Problem, front: Population, values: Any) -> bool:
    """Whether a user's functions are still those that gave `front` its `values` [P, K]."""
    if not has_own_code(problem):
        return True
    try:
        return np.allclose(problem.evaluate(front), values, rtol=1e-5, atol=0)
    except InputError:
        return False


def digest(data: Any) -> str:
    """A fingerprint of JSON data, which may hold arrays."""
    return hashlib.sha256(_text(data).encode()).hexdigest()


def instance_digest(instance: Instance) -> str:
    """A fingerprint of the shop, whatever its file is called and whatever its notes say."""
    data = instance_json.to_dict(instance)
    for job in data["jobs"]:
        job.pop("notes", None)
        for operation in job.get("operations", ()):
            operation.pop("name", None)
            operation.pop("notes", None)
    return digest({key: value for key, value in data.items() if key not in ("name", "notes")})


def _text(data: Any) -> str:
    def plain(value: Any) -> Any:
        return np.asarray(value).tolist() if hasattr(value, "dtype") else str(value)

    return json.dumps(data, sort_keys=True, default=plain)
