"""The start and the end of the process that a long command runs in."""

import gc
import os
import sys
import time
from contextlib import suppress
from typing import Any, NoReturn

INTERRUPTED = 130


class Process:
    """`is_ours` is false when another program calls the command as a function."""

    def __init__(self, is_ours: bool = False) -> None:
        self._is_ours = is_ours
        if is_ours:
            # Imports and schedules make millions of objects, and next to no cycles.
            gc.set_threshold(200_000, 20, 100)
        # So far this thread has only imported modules, so its CPU time is the time since its
        # start. The system's own record would count a shell that ended in `exec` as well.
        self._started = time.perf_counter() - (time.thread_time() if is_ours else 0)

    @property
    def seconds(self) -> float:
        """The wall time since the command was started."""
        return time.perf_counter() - self._started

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
