"""Which features of a problem an operator supports, if it reads more than `evaluate` gives.

These are allow-lists, so a new feature is refused until an operator is known to be right with it.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, TypeVar

from jaxsched.model.features import LINES, REAL_SHOP, VARIANTS

F = TypeVar("F", bound=Callable[..., Any])

IN_FLOW_SHOPS = (
    REAL_SHOP | LINES | {"scenarios", "padding", "a layer of your own", "a limit of your own"}
)
IN_FLEXIBLE_SHOPS = (
    IN_FLOW_SHOPS
    | VARIANTS
    | {
        "modes",
        *("a constraint of your own", "a decoder of your own"),
    }
)


def supports(features: Iterable[str]) -> Callable[[F], F]:
    """Declare the only `problem.features` that an operator can work with.

    An algorithm that is set to use it then refuses any other by name. An operator that declares
    none is taken to support all.

    >>> @operators.supports(["lag", "deadline"])
    ... def reverse(key, problem, population):
    ...     return population._replace(sequence=population.sequence[:, ::-1])
    >>> sorted(reverse.supported_features)
    ['deadline', 'lag']
    """
    allowed = frozenset([features] if isinstance(features, str) else features)

    def declare(operator: F) -> F:
        operator.supported_features = allowed  # type: ignore[attr-defined]
        return operator

    return declare


def declared_features(operator: Any) -> frozenset[str] | None:
    """What `supports` was given for `operator`, or None."""
    while isinstance(operator, partial) and not hasattr(operator, "supported_features"):
        operator = operator.func
    return getattr(operator, "supported_features", None)
