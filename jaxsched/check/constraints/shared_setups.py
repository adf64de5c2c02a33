"""`share_setups`: a lot that follows another lot of the same operation needs no setup."""

from jaxsched.check.constraint import Constraint, Timer
from jaxsched.check.rules import Rules, Step
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance


class SharedSetups(Constraint):
    fields = frozenset({"share_setups"})
    may_waive = True

    @staticmethod
    def validate(instance: Instance) -> None:
        for job in instance.flexible_jobs:
            for number, step in enumerate(job.operations if job.batches > 1 else (), 1):
                if len(step.machines) < len(step.modes) and any(one.setup for one in step.modes):
                    cause = "share_setups does not support several modes with setups on one machine"
                    raise InputError(cause, f"job {job.name!r}, operation {number}")

    def waives_setup(self, before: Step, step: Step) -> bool:
        length = len(self.rules.routes[step.job])
        return before.job == step.job and (before.number - step.number) % length == 0

    def timer(self, ends: list[int]) -> Timer:
        return _Timer(self.rules)


class _Timer(Timer):
    fills_gaps = False

    def __init__(self, rules: Rules) -> None:
        self._lots = {n: numbers for numbers, _, _ in rules.operations() for n in numbers}

    def waives_setup(self, before: Step, step: Step) -> bool:
        return before.number in self._lots[step.number]


CONSTRAINT = SharedSetups
