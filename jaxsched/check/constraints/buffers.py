"""`buffers`: a lot of a flow shop does not wait between machines, or waits on its machine."""

from jaxsched.check.constraint import Causes, Constraint
from jaxsched.check.feasibility import Proof, row_error, too_early
from jaxsched.model.result import Schedule


class Buffers(Constraint):
    fields = frozenset({"buffers"})

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        if self.rules.instance.buffers == "no-wait":
            self._prove_no_wait(schedule, proof)
        else:
            self._prove_blocking(schedule, proof)

    def _prove_no_wait(self, schedule: Schedule, proof: Proof) -> None:
        moment = self.rules.moment
        for row in range(len(schedule)):
            following = self._following(proof, row)
            if following < 0:
                continue
            start, end = proof.starts[following], proof.ends[row]
            if proof.exceeds(start - end, start):
                cause = f"starts at {moment(start)}, but may not wait after the previous operation "
                cause += f"(row {row + 1}), which ends at {moment(end)}"
                proof.reject(row_error(schedule, following, cause))

    def _prove_blocking(self, schedule: Schedule, proof: Proof) -> None:
        for row, before in enumerate(proof.predecessors()):
            if before < 0 or (following := self._following(proof, before)) < 0:
                continue
            left, setup = proof.starts[following], proof.setups[row]
            if proof.exceeds(left + setup - proof.starts[row], left + setup):
                reason = f"the machine is blocked until {self.rules.moment(left)}, when the job "
                reason += f"before (row {before + 1}) moves on"
                reason += f", and then needs a setup of {self.rules.clock.time(setup)}" * (
                    setup > 0
                )
                proof.reject(too_early(self.rules, schedule, proof, row, left + setup, reason))

    def _following(self, proof: Proof, row: int) -> int:
        """The row of the lot's next operation, or -1."""
        step = proof.steps[row]
        is_last = step.machine + 1 == len(self.rules.instance.machines)
        return -1 if is_last else proof.rows[step.number + 1]

    def causes(self, proof: Proof) -> Causes:
        befores = proof.predecessors()

        def blocker(row: int) -> tuple[int, int] | None:
            if befores[row] < 0 or (following := self._following(proof, befores[row])) < 0:
                return None
            return proof.starts[following] + proof.setups[row], following

        def is_tight(row: int) -> bool:
            free = proof.ends[befores[row]] + proof.setups[row]
            return befores[row] >= 0 and not proof.exceeds(proof.starts[row] - free, free)

        def toward_the_tight_machine(row: int) -> tuple[int, int] | None:
            """A lot that may not wait is held up on one machine, which may be a later one."""
            # One tick more makes this count before the lot's previous operation.
            if is_tight(row):
                return proof.starts[row] + 1, befores[row]
            later = following = self._following(proof, row)
            while later >= 0 and not is_tight(later):
                later = self._following(proof, later)
            return None if later < 0 else (proof.starts[row] + 1, following)

        return blocker if self.rules.instance.buffers == "blocking" else toward_the_tight_machine


CONSTRAINT = Buffers
