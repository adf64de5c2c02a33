"""The one loop: chunks of generations on the device, decisions on the host between them."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event

from jaxsched.algorithms import Budget
from jaxsched.model.result import Snapshot
from jaxsched.run import background
from jaxsched.run.generations import Chunk, Run
from jaxsched.run.job import Job
from jaxsched.run.outcome import finishing_seconds, snapshot
from jaxsched.run.paced import Paced
from jaxsched.run.programs import Programs
from jaxsched.run.stopping import INTERRUPT, OPTIMAL, TIME_LIMIT, next_chunk, reached

# Long enough to hide the host's work, short enough for the progress display.
_CHUNK_SECONDS = 0.25
_MOST_SNAPSHOTS = 200
# The share of a time limit that may stay unused, rather than start a chunk that cannot end.
_SPARE_TIME = 0.03


@dataclass
class Progress:
    """A run and what the host knows of it. Counts here are Python ints and never wrap."""

    run: Run
    generation: int = 0
    evaluations: int = 0
    history: list[Snapshot] = field(default_factory=list)
    start_up: float = 0.0
    """The seconds that this process took to get through its first generation."""

    def note(self, run: Run, seconds: float) -> "Progress":
        """Take in the run as it stands after a chunk."""
        self.run = run
        self.generation = int(run.state.generation)
        self.evaluations += (int(run.state.evaluations) - self.evaluations) % 2**32
        if len(self.history) >= _MOST_SNAPSHOTS:
            del self.history[1::2]
        self.history.append(snapshot(run.state.archive, self.generation, self.evaluations, seconds))
        return self

    def limit_reached(self, budget: Budget) -> str | None:
        return reached(budget, self.generation, self.evaluations, int(self.run.stale))

    def chunk(self, budget: Budget, pace: float, seconds_left: float = math.inf) -> Chunk:
        """The next chunk, given the seconds that a generation takes, or 0 if that is unknown."""
        # Early chunks stay short so that the history shows the steep part of the search.
        most = min(min(_CHUNK_SECONDS, seconds_left) / pace, self.generation / 3) if pace else 1
        return next_chunk(budget, self.generation, self.evaluations, max(int(most), 1))


def first_progress(programs: Programs | Paced, clock: Callable[[], float]) -> Progress:
    """A new run. This always waits, since there is no front to return before it."""
    run = background.start(programs.begin).result()
    return Progress(run).note(run, clock())


def search(
    job: Job,
    programs: Programs | Paced,
    progress: Progress,
    clock: Callable[[], float],
    watch: Callable[[Progress], bool],
    interrupted: Event,
    resumed_at: float = 0.0,
) -> str:
    """Advance `progress` until the budget is spent, `watch` returns true or the event is set.

    Returns what stopped it. `clock` gives the seconds used so far, `resumed_at` of them by
    earlier processes. `watch` is called after every chunk. A chunk that is still compiling or
    running when time is up, or at Ctrl-C, is dropped.
    """
    limit = math.inf if job.budget.seconds is None else job.budget.seconds

    def left() -> float:
        return limit - clock() - finishing_seconds(job.problem, progress.history[-1].front_size)

    def cut_short(margin: float = 0.0) -> str | None:
        return INTERRUPT if interrupted.is_set() else TIME_LIMIT if left() <= margin else None

    pace = 0.0  # Seconds a generation; unknown until a chunk has run without compiling.
    compiled = False
    while True:
        told_to_stop = "callback" if watch(progress) else None
        margin = min(pace, _SPARE_TIME * limit)
        if job.is_solved_by(progress.history[-1].best):
            return OPTIMAL
        if reason := progress.limit_reached(job.budget) or told_to_stop or cut_short(margin):
            return reason
        before, generation = time.perf_counter(), progress.generation
        chunk = progress.chunk(job.budget, pace, left())
        running = background.start(programs.advance, progress.run, chunk)
        if (run := background.wait(running, lambda: bool(cut_short()))) is None:
            return INTERRUPT if interrupted.is_set() else TIME_LIMIT
        progress.note(run, clock())
        if compiled:
            pace = (time.perf_counter() - before) / max(progress.generation - generation, 1)
        else:
            progress.start_up = clock() - resumed_at
        compiled = True
