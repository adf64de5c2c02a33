"""`tariff`: no rule, but the prices by which the checker works out `energy_cost`."""

from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate

from jaxsched.check.clock import Weights
from jaxsched.check.constraint import Constraint
from jaxsched.check.feasibility import Proof
from jaxsched.check.rules import Rules
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number, rational


class Tariff(Constraint):
    fields = frozenset({"tariff"})

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        assert rules.instance.tariff
        self._step = rules.ticks(rules.instance.tariff.step)
        self._prices = Weights([rational(price) for price in rules.instance.tariff.prices])
        self._sums = list(accumulate(self._prices.numerators, initial=0))

    @staticmethod
    def times(instance: Instance) -> Iterable[Number]:
        return [instance.tariff.step] if instance.tariff else []

    def energy_cost(self, proof: Proof) -> Fraction:
        """In ticks. A setup lies right before its operation, and a machine does not idle in it."""
        rules, machines = self.rules, self.rules.instance.machines
        idle = [
            self._open(m, 0, end) if machines[m].idle_power else 0
            for m, end in enumerate(proof.last_ends)
        ]
        work, by_way = [0] * len(machines), Fraction(0)
        for step, start, end, setup in zip(
            proof.steps, proof.starts, proof.ends, proof.setups, strict=True
        ):
            price, hours = self._open(step.machine, start, end), rules.hours[step.machine]
            if step.way:
                by_way += step.way.power * price
            else:
                work[step.machine] += price
            if machines[step.machine].idle_power:
                begins = (
                    hours.reaches(hours.until(start) - setup + 1) - 1
                    if hours and setup
                    else start - setup
                )
                idle[step.machine] -= price + self._open(step.machine, begins, start)
        total = by_way + rules.powers.dot(work) + rules.idle_powers.dot(idle)
        return total / self._prices.denominator

    def _open(self, machine: int, begin: int, end: int) -> int:
        """The prices of the ticks between two times in which `machine` is open, added up."""
        closed = hours.closed(begin, end) if (hours := self.rules.hours[machine]) else ()
        return (
            self._until(end)
            - self._until(begin)
            - sum(self._until(b) - self._until(a) for a, b in closed)
        )

    def _until(self, time: int) -> int:
        steps, rest = divmod(time, self._step)
        rounds, step = divmod(steps, len(self._sums) - 1)
        return (rounds * self._sums[-1] + self._sums[step]) * self._step + self._prices.numerators[
            step
        ] * rest


CONSTRAINT = Tariff
