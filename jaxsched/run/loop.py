"""The one loop: chunks of generations on the device, decisions on the host between them."""

import itertools
from collections.abc import Callable, Iterator
from threading import Event

from jaxsched.run import background
from jaxsched.run.deadline import Afterwards, Deadline
from jaxsched.run.engine import Engine
from jaxsched.run.faults import explain_nan
from jaxsched.run.generations import Chunk, Run
from jaxsched.run.progress import Progress
from jaxsched.run.stopping import INTERRUPT, TIME_LIMIT, next_chunk

# Long enough to hide the host's work, short enough for the progress display.
_CHUNK_SECONDS = 0.25
# How far from its deadline the search may end: so many seconds, or that share of a long limit.
_SLACK_SECONDS, _SLACK_SHARE = 0.1, 0.02
# Without its first generation a run has not searched, so that one may be this much late.
_FIRST_GRACE_SECONDS = 2.0
_LONG_CHUNK_SECONDS = 1.0


def run_to_the_end(
    engine: Engine,
    clock: Callable[[], float],
    interrupted: Event,
    watch: Callable[[Progress], bool] = lambda _: False,
    resumed: Progress | None = None,
    afterwards: Afterwards | None = None,
    reserved: Callable[[], float] = lambda: 0.0,
) -> Iterator[tuple[int, Progress]]:
    """Each of the engine's runs with its number, as it ends.

    `clock` gives the seconds used so far. `watch` sees every run after every chunk, and ends it by
    returning true. A time limit allows for what comes `afterwards`, and for `reserved` seconds.

    A chunk is dropped at Ctrl-C, or when time is up. An algorithm that compiles nothing is given a
    little longer, and fits its last generation to the time that is left.
    """
    run = resumed.run if resumed else _first_population(engine, interrupted)
    if run is None:
        return
    going = {i: resumed or Progress(request, run) for i, request in enumerate(engine.requests)}
    resumed_at = resumed.history[-1].seconds if resumed else 0.0
    deadline = Deadline(engine, clock, afterwards, reserved, bool(resumed))
    slack = max(_SLACK_SECONDS, _SLACK_SHARE * deadline.limit)
    pace = 0.0  # Seconds a generation; unknown until a chunk has run without compiling.

    def take_in(later: Run, before: Run | None) -> None:
        for index, progress in going.items():
            row = engine.row(later, index)
            if row.state.has_met_nan:
                sound = None if engine.batch_size else before
                raise explain_nan(progress.request, sound, int(row.state.generation))
            progress.note(row, clock())

    def cut_short(progress: Progress) -> str | None:
        if interrupted.is_set():
            return INTERRUPT
        deadline.rehearse(progress)
        return TIME_LIMIT if deadline.seconds_left(progress) <= min(pace / 2, slack) else None

    def must_drop() -> bool:
        if interrupted.is_set():
            return True
        # A chunk disturbs a rehearsal, which so waits for its end unless that may never come.
        if clock() - started > max(_LONG_CHUNK_SECONDS, deadline.seconds_left(first) / 2):
            deadline.rehearse(first, is_disturbed=True)
        grace = 2 * slack if first.generation else _FIRST_GRACE_SECONDS
        return deadline.seconds_left(first) <= (0 if engine.algorithm.needs_compiling else -grace)

    try:
        if not resumed:
            take_in(run, None)
        for number in itertools.count():
            for index, progress in list(going.items()):
                told_to_stop = "callback" if watch(progress) else None
                if reason := progress.limit_reached() or told_to_stop or cut_short(progress):
                    progress.run, progress.stopped_by = engine.row(run, index, members=True), reason
                    yield index, going.pop(index)
            if not going:
                return
            first = next(iter(going.values()))
            started, generation, left = clock(), first.generation, deadline.seconds_left(first)
            chunk = engine.joined(
                {i: _chunk(progress, pace, left) for i, progress in going.items()}
            )
            share = left / pace if pace > left + slack and not first.request.is_counted else 1.0
            running = background.start(engine.advance, run, chunk, share)
            if (later := background.wait(running, must_drop)) is None:
                # A chunk that is under way cannot be taken back, so no other may follow it.
                deadline.expire()
                continue
            take_in(later, run)
            run = later
            if not number:
                first.start_up = clock() - resumed_at
            if share < 1:
                deadline.expire()
            elif number or not engine.algorithm.needs_compiling:
                pace = (clock() - started) / max(first.generation - generation, 1)
    finally:
        engine.close()


def _chunk(progress: Progress, pace: float, seconds_left: float) -> Chunk:
    """The next chunk, given the seconds that a generation takes, or 0 if that is unknown."""
    # Early chunks stay short so that the history shows the steep part of the search.
    most = min(min(_CHUNK_SECONDS, seconds_left) / pace, progress.generation / 3) if pace else 1
    budget = progress.request.budget
    return next_chunk(budget, progress.generation, progress.evaluations, max(int(most), 1))


def _first_population(engine: Engine, interrupted: Event) -> Run | None:
    """It is waited for, since there is no front to return before it. Only SIGTERM cannot wait."""
    beginning = background.start(engine.begin)
    return background.wait(beginning, lambda: getattr(interrupted, "is_termination", False))
