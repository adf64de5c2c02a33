"""Showing a run's progress: a live line on a terminal, plain lines elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from jaxsched.decode import Problem
from jaxsched.model.numbers import denoised
from jaxsched.model.result import Snapshot

_SECONDS_BETWEEN_LINES = 5.0


def describe(now: Snapshot, problem: Problem) -> str:
    """One line on where a run stands."""
    pairs = zip(problem.objectives, now.best, strict=True)
    best = ", ".join(f"{name} {denoised(value):.10g}" for name, value in pairs)
    if problem.misses_deadlines(np.array(now.best)):
        best = "misses a deadline"
    return (
        f"{now.seconds:5.1f} s  generation {now.generation:,}  {now.evaluations:,} evaluations  "
        f"front {now.front_size}  best {best}"
    )


@contextmanager
def status_line(first: str, shown: bool) -> Iterator[Callable[[str, float], None]]:
    """Gives a function that shows a line of status, given the seconds so far, on stderr."""
    if not shown:
        yield lambda line, seconds: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        console, spinner = Console(stderr=True, highlight=False), Spinner("dots", Text(first))
        live = Live(spinner, console=console, transient=True, refresh_per_second=5)
        live.start()
        try:
            yield lambda line, seconds: spinner.update(text=Text(line))
        finally:
            with suppress(OSError):  # Nor must a terminal that has gone.
                live.stop()
    else:
        due = 0.0

        def print_line(line: str, seconds: float) -> None:
            nonlocal due
            if seconds >= due:
                with suppress(OSError):  # A closed pipe must not end the run.
                    print(line, file=sys.stderr, flush=True)
                due = seconds + _SECONDS_BETWEEN_LINES

        yield print_line
