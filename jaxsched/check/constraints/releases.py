"""An operation's own `release`. The reference decoder has it from what its gene stands for."""

from collections.abc import Iterable

from jaxsched.check.constraint import Causes, Constraint
from jaxsched.check.feasibility import Proof, too_early
from jaxsched.check.rules import Rules
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.result import Schedule


class Releases(Constraint):
    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._releases: dict[int, int] = {}
        for numbers, _, operation in rules.operations():
            if operation.release:
                self._releases.update(dict.fromkeys(numbers, rules.ticks(operation.release)))

    @classmethod
    def applies(cls, instance: Instance, features: frozenset[str]) -> bool:
        return any(cls.times(instance))

    @staticmethod
    def times(instance: Instance) -> Iterable[Number]:
        return (step.release for job in instance.flexible_jobs for step in job.operations)

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        rows, starts = proof.rows, proof.starts
        for number, ready in self._releases.items():
            row = -1 if number in self.rules.frozen else rows[number]
            if row >= 0 and starts[row] < ready and proof.exceeds(ready - starts[row], ready):
                reason = "the operation is not released until then"
                proof.reject(too_early(self.rules, schedule, proof, row, ready, reason))

    def causes(self, proof: Proof) -> Causes:
        return lambda row: (self._releases.get(proof.steps[row].number, 0), None)


CONSTRAINT = Releases
