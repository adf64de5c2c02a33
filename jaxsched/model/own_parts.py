"""What a result records of a user's variant, so that a checker without their code knows of it."""

from dataclasses import dataclass

from jaxsched.model.numbers import Number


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
