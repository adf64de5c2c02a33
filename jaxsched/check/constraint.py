"""What a rule of the shop gives the checker and the reference decoder.

A rule is a module of `constraints/` with a subclass of `Constraint` as its `CONSTRAINT`. Its
`prove` and its `Timer` check each other, so they must share no logic. All times are in ticks.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

from jaxsched.check.feasibility import Proof
from jaxsched.check.rules import Rules, Step
from jaxsched.model.instance import Instance
from jaxsched.model.lots import Choice
from jaxsched.model.numbers import Exact, Number
from jaxsched.model.result import Schedule, Task

Causes = Callable[[int], tuple[int, int | None] | None]
"""From a row to the start that a rule allows it, with the row that it waits for, if any."""


class Booking(NamedTuple):
    """A unit of a pool, counted from 1, is taken up for a row, in the instance's units of time."""

    pool: str
    unit: int
    row: int
    start: Number
    end: Number
    route: tuple[str, str] | None = None
    """From where to where a vehicle drives."""
    is_empty: bool = False
    """Whether it is on its way to fetch the row's lot."""


class Timer:
    """A rule while the reference decoder places the operations of one chromosome."""

    may_defer: ClassVar[bool] = False
    """Whether it has a `first_free`."""
    fills_gaps: ClassVar[bool] = True
    """Whether it holds under gap timing."""
    genes: Sequence[int] = ()
    """By operation, those of its rule's layer."""

    def delivered(self, step: Step, before: Step | None, ready: int, arrival: int) -> int:
        """When the lot, which is `ready` after `before`, really comes: at `arrival` or later."""
        return arrival

    def wait(self, step: Step) -> int:
        """The open time for which `step` waits on purpose."""
        return 0

    def details(self, step: Step) -> dict[str, Any]:
        """What the row of `step`, which has been placed, says of this rule."""
        return {}

    def earliest(self, step: Step, arrival: int) -> int:
        """The earliest start of `step`, whose lot reaches the machine at `arrival`.

        Given earlier times and no `note`, it must not answer later: deadlines are refused by it.
        """
        return 0

    def setup_from(self, step: Step, arrival: int) -> int:
        """The earliest time at which the setup of `step` may begin."""
        return 0

    def waives_setup(self, before: Step, step: Step) -> bool:
        return False

    def first_free(self, step: Step, start: int) -> int:
        """`start` if the rule lets `step` run from then, or else the next start worth trying."""
        return start

    def note(self, step: Step, start: int, end: int) -> None:
        """`step` has been placed."""


class Constraint:
    """A rule, prepared for one instance. Only `fields` is required."""

    fields: ClassVar[frozenset[str]]
    """The features that bring it into force."""
    reorders: ClassVar[bool] = False
    """Whether it has a `last_turn`."""
    may_waive: ClassVar[bool] = False
    """Whether it has a `waives_setup`."""
    layer: ClassVar[str] = ""
    """The name of its layer of genes, if it has `gene_counts`."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules

    @classmethod
    def applies(cls, instance: Instance, features: frozenset[str]) -> bool:
        return bool(cls.fields & features)

    @staticmethod
    def validate(instance: Instance) -> None:
        """Raise `InputError` for what cannot work. It runs when a shop is read or first used."""

    @staticmethod
    def times(instance: Instance) -> Iterable[Number]:
        """The numbers that it will give to `Rules.ticks`."""
        return ()

    @staticmethod
    def lengths(instance: Instance) -> Iterable[Exact]:
        """The same for exact lengths that it works out itself."""
        return ()

    def gene_counts(self) -> list[int]:
        """By operation, how many values its gene has."""
        raise NotImplementedError

    def options(self, genes: list[int], choices: list[list[Choice]]) -> list[int]:
        """By operation, the place in its `choices` that its gene stands for."""
        return genes

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        """Have `proof`, which may not be whole, `reject` each row that breaks the rule."""

    def waives_setup(self, before: Step, step: Step) -> bool:
        """Whether `step` needs no setup at all right after `before`."""
        return False

    def causes(self, proof: Proof) -> Causes | None:
        """What a critical path needs of it."""
        return None

    def timer(self, ends: list[int]) -> Timer | None:
        """Its part in decoding. `ends` is by operation, and is filled as they are placed."""
        return None

    def shifting_timer(self, ends: list[int], rows: list[Task], steps: list[Step]) -> Timer | None:
        """Its part in delaying a plan, whose choices it keeps. All lists are by operation."""
        return self.timer(ends)

    def bookings(self, schedule: Schedule, proof: Proof) -> Iterable[Booking]:
        """What a feasible schedule takes up besides its machines."""
        return ()

    def last_turn(self, turns: list[int]) -> Callable[[int], int]:
        """From an operation to the last of the `turns` of those that must be placed before it."""
        raise NotImplementedError
