"""A user's choice of objectives, and their own functions among them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import jax
from jax import Array

from jaxsched.decode.decoded import Decoded
from jaxsched.decode.own.tracing import Traced, trace
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.objectives import OBJECTIVES, check_objectives, default_objectives
from jaxsched.model.values import shown, text


@dataclass(frozen=True, eq=False)
class _WithData:
    function: Callable[[Decoded, Any], Array]
    data: Any

    def __call__(self, schedule: Decoded) -> Array:
        return self.function(schedule, self.data)


class _Named(NamedTuple):
    name: str
    function: Callable[[Decoded], Array]


class Objective(_Named):
    """Your own objective: a JAX function from one `Decoded` schedule to a scalar to minimise.

    The function is traced when a `Problem` is made, so that problem keeps the values that its
    globals had then.

    Attributes:
        name: What results and tables call it.
        function: Takes the schedule, and then `data` if there is any.
        data: Numbers or arrays, alone or in any pytree. Other values of the same shapes compile
            nothing.

    >>> def late_after(schedule, grace):
    ...     return jnp.sum(schedule.completion > schedule.due + grace)
    >>> very_late = jaxsched.Objective("very_late", late_after, data=10)
    >>> jaxsched.Problem(jaxsched.load("cell-4x6"), ["makespan", very_late]).objectives
    ('makespan', 'very_late')
    """

    __slots__ = ()

    def __new__(cls, name: str, function: Callable[..., Array], data: Any = None) -> Self:
        if not callable(function):
            raise InputError(f"expected a function, found {shown(function)}", f"objective {name}")
        bound = function if data is None else _WithData(function, data)
        return super().__new__(cls, text(name, "objective's name"), bound)

    @property
    def data(self) -> Any:
        return self.function.data if isinstance(self.function, _WithData) else None


def objective_name(goal: Any) -> str:
    """What a name, an `Objective` or a plain function is called."""
    if callable(goal):
        return getattr(goal, "__name__", "custom")
    return goal.name if isinstance(goal, Objective) else goal


def resolve_objectives(instance: Instance, objectives: Any) -> tuple[str | Objective, ...]:
    """Check a user's choice of objectives, and name their plain functions."""
    if objectives is None:
        objectives = default_objectives(instance)
    elif isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    elif isinstance(objectives, Objective) or not isinstance(objectives, Iterable):
        objectives = [objectives]
    goals = tuple(
        Objective(objective_name(goal), goal) if callable(goal) else goal for goal in objectives
    )
    if not goals:
        raise InputError("give at least one", "objectives")
    check_objectives(instance, [goal for goal in goals if not isinstance(goal, Objective)])
    names = [goal.name for goal in goals if isinstance(goal, Objective)]
    for name in names:
        if name in _RESERVED or names.count(name) > 1 or name in goals:
            cause = f"the name {name!r} is taken; give another with Objective(name, function)"
            raise InputError(cause, "objectives")
    return goals


# Programs written before later objectives were built in may have given their own these names.
_RESERVED = OBJECTIVES[: OBJECTIVES.index("cost") + 1]


def traced(objective: Objective, like: Decoded, kind: str = "objective") -> Traced:
    """`objective` for schedules shaped `like` this."""
    function, place = objective.function, f"{kind} {objective.name}"
    bare = function.function if isinstance(function, _WithData) else function
    found = trace(bare, (like,), place, objective.data)
    shapes = jax.tree.leaves(found.shapes)
    if len(shapes) != 1 or shapes[0].shape:
        raise InputError("must return one number", place)
    return found
