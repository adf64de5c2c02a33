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


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into a set event. A second one raises as usual."""
    pressed = threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed
        return

    def note(*_: Any) -> None:
        pressed.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, note)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
