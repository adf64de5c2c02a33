"""`after`: an operation waits for an operation of another job, in every lot of that job."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from operator import itemgetter

from jaxsched.check.constraint import Causes, Constraint, Timer
from jaxsched.check.feasibility import Proof, row_error, too_early
from jaxsched.check.rules import Rules, Step
from jaxsched.model.hours import NEVER
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.result import Schedule


@dataclass(frozen=True, eq=False)
class _Waits:
    """All lots of a job share one object, so what follows from it is worked out once for all."""

    after: tuple[tuple[range, int], ...]
    """Operations, each as its numbers in every lot of its job, and with a lag."""


class Arcs(Constraint):
    fields = frozenset({"after"})
    reorders = True

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._waits: dict[int, _Waits] = {}
        for numbers, _, operation in rules.operations():
            if operation.after:
                after = tuple(
                    (rules.in_every_lot(wait.job, wait.operation), rules.ticks(wait.lag))
                    for wait in operation.after
                )
                self._waits.update(dict.fromkeys(numbers, _Waits(after)))

    @staticmethod
    def times(instance: Instance) -> Iterable[Number]:
        steps = (step for job in instance.flexible_jobs for step in job.operations)
        return (wait.lag for step in steps for wait in step.after)

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        rules, rows, starts, awaited = self.rules, proof.rows, proof.starts, _Awaited(proof)
        for number, waits in self._waits.items():
            if (row := rows[number]) < 0:
                continue
            ready, other, lag = awaited.last(waits)
            if number in rules.frozen:  # It cannot have come first, but it may have come early.
                ready, other, lag = awaited.last(_Waits(tuple((n, 0) for n, _ in waits.after)))
            if rows[other] < 0:
                if number in rules.frozen:
                    cause = f"has started, but {rules.name(other)} has not"
                    proof.reject(row_error(schedule, row, cause))
            elif starts[row] < ready and proof.exceeds(ready - starts[row], ready):
                reason = f"it comes after {rules.name(other)}"
                reason += f" and a lag of {rules.clock.time(lag)}" if lag else ""
                proof.reject(too_early(rules, schedule, proof, row, ready, reason))

    def causes(self, proof: Proof) -> Causes:
        awaited = _Awaited(proof)

        def cause(row: int) -> tuple[int, int] | None:
            if not (waits := self._waits.get(proof.steps[row].number)):
                return None
            ready, other, _ = awaited.last(waits)
            return ready, proof.rows[other]

        return cause

    def timer(self, ends: list[int]) -> Timer:
        return _Timer(self._waits, ends)

    def last_turn(self, turns: list[int]) -> Callable[[int], int]:
        latest = _latest(turns, with_lags=False)
        return lambda number: latest(self._waits[number]) if number in self._waits else -1


class _Awaited:
    """What an operation comes after, in one schedule. Each question is worked out once."""

    def __init__(self, proof: Proof) -> None:
        self._proof = proof
        self._last_lots: dict[range, int] = {}
        self._lasts: dict[_Waits, tuple[int, int, int]] = {}

    def last(self, waits: _Waits) -> tuple[int, int, int]:
        """The start that `waits` allows, with the operation and the lag that set it."""
        if waits not in self._lasts:
            found = []
            for lots, lag in waits.after:
                if lots not in self._last_lots:
                    self._last_lots[lots] = max(lots, key=self._end)
                number = self._last_lots[lots]
                end = self._end(number)
                found.append((NEVER if end == NEVER else end + lag, number, lag))
            self._lasts[waits] = max(found, key=itemgetter(0))
        return self._lasts[waits]

    def _end(self, number: int) -> int:
        row = self._proof.rows[number]
        return NEVER if row < 0 else self._proof.ends[row]


class _Timer(Timer):
    def __init__(self, waits: dict[int, _Waits], ends: list[int]) -> None:
        self._waits, self._latest = waits, _latest(ends, with_lags=True)

    def earliest(self, step: Step, arrival: int) -> int:
        return self._latest(self._waits[step.number]) if step.number in self._waits else 0


def _latest(values: list[int], with_lags: bool) -> Callable[[_Waits], int]:
    """Gives the largest of `values` over what an operation comes after.

    Answers are kept for the other lots, so ask only once those operations have their values.
    """

    @cache
    def of_lots(numbers: range) -> int:
        return max(values[number] for number in numbers)

    @cache
    def of_all(waits: _Waits) -> int:
        return max(of_lots(numbers) + (lag if with_lags else 0) for numbers, lag in waits.after)

    return of_all


CONSTRAINT = Arcs
