"""`lag`: the least wait after a lot's previous operation, on top of transport."""

from collections.abc import Iterable

from jaxsched.check.constraint import Causes, Constraint, Timer
from jaxsched.check.feasibility import Proof, too_early
from jaxsched.check.rules import Rules, Step
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.result import Schedule


class Lags(Constraint):
    fields = frozenset({"lag"})

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._lags: dict[int, int] = {}
        for numbers, place, operation in rules.operations():
            if operation.lag and place > 1:
                self._lags.update(dict.fromkeys(numbers, rules.ticks(operation.lag)))

    @staticmethod
    def times(instance: Instance) -> Iterable[Number]:
        return (step.lag for job in instance.flexible_jobs for step in job.operations)

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        rows, starts, ends, transports = proof.rows, proof.starts, proof.ends, proof.transports
        for number, lag in self._lags.items():
            if (row := rows[number]) < 0 or rows[number - 1] < 0 or number in self.rules.frozen:
                continue
            ready = ends[rows[number - 1]] + transports[row] + lag
            if starts[row] < ready and proof.exceeds(ready - starts[row], ready):
                reason = (
                    f"it has a lag of {self.rules.clock.time(lag)} after the previous operation"
                )
                proof.reject(too_early(self.rules, schedule, proof, row, ready, reason))

    def causes(self, proof: Proof) -> Causes:
        def cause(row: int) -> tuple[int, int] | None:
            if (number := proof.steps[row].number) not in self._lags:
                return None
            before = proof.rows[number - 1]
            return proof.ends[before] + proof.transports[row] + self._lags[number], before

        return cause

    def timer(self, ends: list[int]) -> Timer:
        return _Timer(self._lags)


class _Timer(Timer):
    def __init__(self, lags: dict[int, int]) -> None:
        self._lags = lags

    def earliest(self, step: Step, arrival: int) -> int:
        return arrival + self._lags.get(step.number, 0)


CONSTRAINT = Lags
