"""When a run ends."""

import math
import numbers
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from jaxsched.algorithms import Budget
from jaxsched.model.errors import InputError
from jaxsched.run.generations import UNLIMITED, Chunk

INTERRUPT, TIME_LIMIT, OPTIMAL = "interrupt", "time limit", "proof of optimality"
LARGEST_SEED = 2**32 - 1
_GRACE_SECONDS = 5.0


def whole_number(value: Any, place: str, low: int, high: float = math.inf) -> int:
    """`value` as an int, or an `InputError`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"must be a whole number, not {value!r}", place)
    if not low <= int(value) <= high:
        bound = f"at least {low}" if int(value) < low else f"at most {high}"
        raise InputError(f"must be {bound}, not {value}", place)
    return int(value)


def checked_budget(given: Budget, default: Budget) -> Budget:
    """The user's limits if there are any, else the algorithm's own."""
    for name, low in (("generations", 0), ("evaluations", 1), ("stagnation", 1)):
        if getattr(given, name) is not None:
            whole_number(getattr(given, name), name, low)
    seconds = given.seconds
    is_number = isinstance(seconds, numbers.Real) and not isinstance(seconds, bool)
    if seconds is not None and not (is_number and 0 < seconds < math.inf):
        raise InputError(f"must be a positive number of seconds, not {seconds!r}", "time limit")
    return default if given == Budget() else given


def reached(budget: Budget, generation: int, evaluations: int, stale: int) -> str | None:
    """The name of the counted limit that is reached, if any."""
    for name, limit, count in (
        ("generation limit", budget.generations, generation),
        ("evaluation limit", budget.evaluations, evaluations),
        ("stagnation", budget.stagnation, stale),
    ):
        if limit is not None and count >= limit:
            return name
    return None


def next_chunk(budget: Budget, generation: int, evaluations: int, most: int) -> Chunk:
    """Limits for at most `most` generations that stay within `budget`."""

    def left(limit: int | None, used: int, most: int = UNLIMITED) -> Any:
        return np.int32(most if limit is None else min(limit - used, most))

    return Chunk(
        left(budget.generations, generation, most),
        left(budget.evaluations, evaluations),
        left(budget.stagnation, 0),
    )


class Interrupt(threading.Event):
    """Set by Ctrl-C, or by SIGTERM, with which Slurm and containers end a job."""

    is_termination = False

    @property
    def exit_status(self) -> int:
        """What a shell reports of a command that the signal ended."""
        return 128 + (signal.SIGTERM if self.is_termination else signal.SIGINT)


_latest, _depth = Interrupt(), 0


@contextmanager
def deferred_interrupt() -> Iterator[Interrupt]:
    """Turn Ctrl-C and SIGTERM into a set event, which a block inside this one shares.

    A second Ctrl-C raises as usual. SIGTERM is only put off: after the outermost block the process
    has a few seconds to save what it got, and it ends at once if it enters another.
    A signal that the program handles or ignores is left to it.
    """
    global _latest, _depth
    if threading.current_thread() is not threading.main_thread():
        yield Interrupt()
        return
    if not _depth:
        if _latest.is_termination:
            raise SystemExit(_latest.exit_status)
        _latest = Interrupt()
    usual = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
    taken = [number for number in usual if not _depth and signal.getsignal(number) is usual[number]]
    for number in taken:
        signal.signal(number, _note)
    _depth += 1
    try:
        yield _latest
    finally:
        _depth -= 1
        for number in taken:
            signal.signal(number, usual[number])  # type: ignore[arg-type]
        if not _depth and _latest.is_termination:
            timer = threading.Timer(_GRACE_SECONDS, signal.raise_signal, [signal.SIGTERM])
            timer.daemon = True
            timer.start()


def _note(number: int, _: Any) -> None:
    if number == signal.SIGINT:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    elif _latest.is_termination:
        return  # One request may come twice: to the process, and to its group.
    else:
        _latest.is_termination = True
    _latest.set()
