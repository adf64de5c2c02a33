"""A flow shop: each line has one job order, and a job's sublots stay together and alike."""

from itertools import groupby

from jaxsched.check.constraint import Constraint
from jaxsched.check.feasibility import Proof, row_error
from jaxsched.model.instance import Instance
from jaxsched.model.result import Schedule


class JobOrder(Constraint):
    fields = frozenset({"factories"})

    @classmethod
    def applies(cls, instance: Instance, features: frozenset[str]) -> bool:
        return instance.shop == "flow"

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        shop, jobs = self.rules.instance, [step.job for step in proof.steps]
        width = len(shop.machines)
        if shop.factories > 1:
            factories = [queue // width + 1 for queue in proof.queues]
            if not _all_alike(schedule, proof, jobs, factories, "factory", "its job"):
                return
        if self.rules.has_ways:
            speeds = [step.way and step.way.speed for step in proof.steps]
            visits = [step.job * width + step.machine for step in proof.steps]
            _all_alike(schedule, proof, visits, speeds, "speed", "another sublot on this machine")
        queues: list[list[int]] = [[] for _ in proof.loads]
        for row, queue in enumerate(proof.queues):
            queues[queue].append(row)
        for first in range(0, len(queues) * proof.is_whole, width):
            self._prove_line(schedule, proof, jobs, queues[first : first + width])

    def _prove_line(
        self, schedule: Schedule, proof: Proof, jobs: list[int], queues: list[list[int]]
    ) -> None:
        first, seen = list(map(jobs.__getitem__, queues[0])), set()
        for job, block in groupby(queues[0], jobs.__getitem__):
            if job in seen:
                cause = "another job runs between this job's sublots"
                proof.reject(row_error(schedule, next(block), cause))
            seen.add(job)
        for queue in queues[1:]:
            if (order := list(map(jobs.__getitem__, queue))) != first:
                place = next(i for i, job in enumerate(order) if job != first[i])
                cause = (
                    f"all machines must keep one job order, and the first has job "
                    f"{self.rules.jobs[first[place]].name!r} in this place"
                )
                proof.reject(row_error(schedule, queue[place], cause))


def _all_alike(
    schedule: Schedule, proof: Proof, groups: list[int], values: list, what: str, whose: str
) -> bool:
    """Whether the rows of each group have one value. Those that differ are rejected."""
    firsts, are_alike = dict[int, int](), True
    for row, (group, value) in enumerate(zip(groups, values, strict=True)):
        if value != values[first := firsts.setdefault(group, row)]:
            cause = f"has {what} {value}, but {whose} has {what} {values[first]} (row {first + 1})"
            proof.reject(row_error(schedule, row, cause))
            are_alike = False
    return are_alike


CONSTRAINT = JobOrder
