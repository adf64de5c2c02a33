"""The start and the end of the process that a long command runs in."""

import gc
import os
import sys
import time
from contextlib import suppress
from typing import Any, NoReturn

BAD_INPUT, MISSED_DEADLINES, INTERRUPTED = 2, 3, 130


def _seconds_so_far() -> float:
    """How long this thread has run, or waited for a core.

    The system's record of the process's start would also count a shell that ended in `exec`.
    """
    with suppress(OSError, ValueError, IndexError), open("/proc/thread-self/schedstat") as file:
        return time.thread_time() + int(file.read().split()[1]) / 1e9
    return time.thread_time()


# The command imports this module first, so a clock sees nearly all of its start-up.
_STARTED = time.perf_counter() - _seconds_so_far()


class Process:
    """`is_ours` is false when another program calls the command as a function."""

    def __init__(self, is_ours: bool = False) -> None:
        self._is_ours = is_ours
        if is_ours:
            # Imports and schedules make millions of objects, and next to no cycles.
            gc.set_threshold(200_000, 20, 100)
        self.started = _STARTED if is_ours else time.perf_counter()
        """When the command was started, by `time.perf_counter`."""

    def freeze_imports(self) -> None:
        """Keep the collector from looking through all that is loaded, which takes it 0.1 s."""
        if self._is_ours:
            gc.freeze()

    def leave(self, status: Any) -> NoReturn:
        """End the command with `status`, as `sys.exit` takes it.

        Once JAX is loaded, Python's own shutdown is skipped. It would wait for compilations that
        are no longer needed, and can abort if it meets a thread that is still in JAX.
        """
        if self._is_ours and "jax" in sys.modules and isinstance(status, int | None):
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError, ValueError):
                    stream.flush()
            os._exit(status or 0)
        sys.exit(status)
