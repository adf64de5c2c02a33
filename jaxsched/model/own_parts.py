"""What a result records of a user's variant, so that a checker without their code knows of it."""

from dataclasses import dataclass
from typing import Any

from jaxsched.model.numbers import Number

MOST_DECIMALS = 6
"""Of the times that a part gives."""


@dataclass(frozen=True)
class OwnPart:
    """A `kind` of "layer", "constraint", "limit" or "decoder".

    Attributes:
        changes: Which of "duration", "power" and "cost_rate" it sets otherwise than the instance.
        has_check: Whether it has a check of its own. A run returns no front that fails it.
        measure: Of a limit on a built-in objective, that objective's name.
        at_most: Of a limit, its bound.
    """

    kind: str
    name: str
    changes: tuple[str, ...] = ()
    has_check: bool = False
    measure: str | None = None
    at_most: Number | None = None


def name_of(part: Any) -> str:
    """What results call a user's part: its `name`, or that of its class or its one function."""
    function = getattr(part, "measure", None) or getattr(part, "decode", None)
    if part.name or not function or type(part).__name__ not in ("Limit", "Decoder"):
        return part.name or type(part).__name__
    if isinstance(function, str):
        return function
    return getattr(function, "name", None) or getattr(function, "__name__", "custom")
