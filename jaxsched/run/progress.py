"""A run as the host knows it."""

from dataclasses import dataclass, field

from jaxsched.model.result import Snapshot
from jaxsched.run.generations import Run
from jaxsched.run.learned import learned_from
from jaxsched.run.outcome import snapshot
from jaxsched.run.request import Request
from jaxsched.run.stopping import OPTIMAL, reached

_MOST_SNAPSHOTS = 200


@dataclass
class Progress:
    """A run and what the host knows of it. Counts here are Python ints and never wrap."""

    request: Request
    run: Run
    generation: int = 0
    evaluations: int = 0
    history: list[Snapshot] = field(default_factory=list)
    start_up: float = 0.0
    """The seconds that this process took to get through its first generation."""
    stopped_by: str = ""

    def note(self, run: Run, seconds: float) -> None:
        """Take in the run as it stands after a chunk."""
        self.run = run
        self.generation = int(run.state.generation)
        self.evaluations += (int(run.state.evaluations) - self.evaluations) % 2**32
        if len(self.history) >= _MOST_SNAPSHOTS:
            del self.history[1::2]
        moment = snapshot(run.state.archive, self.generation, self.evaluations, seconds)
        self.history.append(moment.with_learned(learned_from(self.request.algorithm, run.state)))

    def limit_reached(self) -> str | None:
        if self.request.is_host_paced and (
            why := self.request.algorithm.own_ending(self.run.state)
        ):
            return why
        if self.request.is_solved_by(self.history[-1].best):
            return OPTIMAL
        return reached(self.request.budget, self.generation, self.evaluations, int(self.run.stale))
