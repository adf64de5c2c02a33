"""`waiting`: any row may start later than it could, so there is nothing to prove."""

from collections.abc import Iterable

from jaxsched.check.clock import ROUNDING_BITS
from jaxsched.check.constraint import Causes, Constraint, Timer
from jaxsched.check.feasibility import Proof
from jaxsched.check.rules import Rules, Step
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Exact
from jaxsched.model.waits import steps_of


class Waiting(Constraint):
    fields = frozenset({"waiting"})
    layer = "wait"

    @staticmethod
    def lengths(instance: Instance) -> Iterable[Exact]:
        return [steps_of(instance).length]

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._steps = steps_of(rules.instance)

    def gene_counts(self) -> list[int]:
        frozen = self.rules.frozen
        return [1 if n in frozen else self._steps.most + 1 for n in range(self.rules.count)]

    def causes(self, proof: Proof) -> Causes:
        def cause(row: int) -> tuple[int, None]:
            """A path ends at a row that waited on purpose, but not at one that waited to open."""
            step, start, setup = proof.steps[row], proof.starts[row], proof.setups[row]
            if hours := self.rules.hours[step.machine]:
                spare = hours.until(start) - setup - step.duration * step.must_fit
                start = hours.reaches(spare) if spare > 0 else 0
            return start if proof.on_grid else start - (start >> (ROUNDING_BITS - 1)), None

        return cause

    def timer(self, ends: list[int]) -> Timer:
        return _Timer(self.rules.clock.ticks(self._steps.length))


class _Timer(Timer):
    fills_gaps = False

    def __init__(self, length: int) -> None:
        self._length = length

    def wait(self, step: Step) -> int:
        return self.genes[step.number] * self._length


CONSTRAINT = Waiting
