"""`setups_wait`: a setup begins only once its lot is at the machine."""

from jaxsched.check.constraint import Constraint, Timer
from jaxsched.check.feasibility import Proof, too_early
from jaxsched.check.rules import Rules, Step
from jaxsched.model.result import Schedule


class WaitingSetups(Constraint):
    fields = frozenset({"setups_wait"})

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._lags = {
            number: rules.ticks(operation.lag) * (place > 1)
            for numbers, place, operation in rules.operations()
            for number in numbers
        }

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        rules = self.rules
        for row, step in enumerate(proof.steps):
            if not proof.setups[row] or step.number in rules.frozen:
                continue
            arrival = rules.releases[step.job]
            if step.previous is not None and (before := proof.rows[step.previous]) >= 0:
                arrival = proof.ends[before] + proof.transports[row] + self._lags[step.number]
            arrival = max(arrival, proof.deliveries.get(row, 0))
            ready = rules.after_work(step.machine, arrival, proof.setups[row])
            if proof.exceeds(ready - proof.starts[row], ready):
                reason = f"its setup waits for the lot, which comes at {rules.moment(arrival)}"
                proof.reject(too_early(rules, schedule, proof, row, ready, reason))

    def timer(self, ends: list[int]) -> Timer:
        return _Timer(self._lags)


class _Timer(Timer):
    fills_gaps = False

    def __init__(self, lags: dict[int, int]) -> None:
        self._lags = lags

    def setup_from(self, step: Step, arrival: int) -> int:
        return arrival + self._lags[step.number]


CONSTRAINT = WaitingSetups
