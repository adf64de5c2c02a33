"""`deadline`: no job completes after it. Decoding takes no notice, and a late schedule is wrong."""

from collections.abc import Iterable

from jaxsched.check.constraint import Constraint
from jaxsched.check.feasibility import Proof, row_error
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.result import Schedule


class Deadlines(Constraint):
    fields = frozenset({"deadline"})

    @staticmethod
    def times(instance: Instance) -> Iterable[Number]:
        return (job.deadline or 0 for job in instance.jobs)

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        rules = self.rules
        for number, job in enumerate(rules.jobs if proof.is_whole else ()):
            if job.deadline is None:
                continue
            deadline = rules.ticks(job.deadline)
            for row in proof.rows[rules.offsets[number] : rules.offsets[number + 1]]:
                if proof.exceeds(proof.ends[row] - deadline, deadline):
                    cause = f"ends at {rules.moment(proof.ends[row])}, after the job's deadline of"
                    proof.reject(row_error(schedule, row, f"{cause} {rules.moment(deadline)}"))


CONSTRAINT = Deadlines
