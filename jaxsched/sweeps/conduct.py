"""Doing the runs of a spec that its folder still lacks."""

import errno
import os
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from jaxsched.earlier.settings import corrected
from jaxsched.formats.files import check_writable
from jaxsched.model.errors import InputError
from jaxsched.model.notices import say
from jaxsched.run.devices import Devices, local_devices
from jaxsched.run.display import status_line
from jaxsched.run.stopping import Interrupt, deferred_interrupt
from jaxsched.sweeps import cluster
from jaxsched.sweeps.folder import Folder, Packed
from jaxsched.sweeps.local import Runner, explained
from jaxsched.sweeps.plan import Planned, earlier_names, plan
from jaxsched.sweeps.spec import Spec
from jaxsched.sweeps.table import Runs, write_rows

_SECONDS_BETWEEN_TABLES = 5.0
_MOST_TIME_ON_TABLES = 0.02


def conduct(
    spec: Spec, out: Path, devices: Devices, ray: str | None, progress: bool
) -> tuple[Runs, int]:
    """The runs, and how many of them were found finished.

    Ctrl-C, SIGTERM and a full disk raise, after `runs.csv` is brought up to date where possible.
    """
    check_writable(out / "runs.csv", keep="")
    if ray and devices is not None:
        raise InputError("cannot be combined with Ray, which gives each task one device", "devices")
    if ray:
        # Planning must leave this machine's GPUs to the workers.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    local_devices(devices)
    folder = Folder(out)
    runs = Runs(folder, [_as_stored(run, folder) for run in plan(spec)])
    requests = {run.name: run.request for run in runs.planned if run.request}
    for name in list(requests):
        if outcome := runs.folder.find(name, requests[name]):
            runs.outcomes[name] = outcome
            del requests[name]
    reused = sum(run.name in runs.outcomes for run in runs.planned)
    connection = cluster.connected(ray) if ray and requests else nullcontext()
    with connection as connected, deferred_interrupt() as stop:
        with status_line(f"{len(requests):,} runs to do; compiling", progress) as show:
            keeper = _Keeper(runs, len(requests), stop, show)
            if connected:
                cluster.run_on_ray(connected, requests, spec.memory, keeper.keep, stop)
            else:
                runner = Runner(keeper.keep, stop, devices, spec.memory, waited=keeper.leave_out)
                runner.run(requests)
        keeper.close()
    return runs, reused


def _as_stored(run: Planned, folder: Folder) -> Planned:
    """`run` under the name that an earlier release gave it, if the folder has it so."""
    stored = folder.names_like(run.name)
    if not run.request or not stored or run.name in stored:
        return run
    name, algorithm = min(earlier_names(run.request) & stored, default=""), run.request.algorithm
    if not name or not folder.still_holds(name, run.request):
        return run
    warning = (
        f"{corrected(algorithm)}; delete its file to run it again" if algorithm.revision else ""
    )
    return replace(run, name=name, warning=warning)


class _Keeper:
    """Stores each run as it ends, and keeps the table and the progress line up to date."""

    def __init__(
        self, runs: Runs, to_do: int, stop: Interrupt, show: Callable[[str, float], None]
    ) -> None:
        self._runs, self._left, self._stop, self._show = runs, to_do, stop, show
        self._lock = threading.Lock()
        self._started, self._table_due, self._ended = time.perf_counter(), 0.0, 0
        self._refused = sum(run.request is None for run in runs.planned)
        self._full: OSError | None = None
        self._compiling = 0.0
        self._has_told_of_setback = False
        self._report()

    def keep(self, name: str, ending: Packed | str) -> None:
        with self._lock:
            try:
                if isinstance(ending, str):
                    self._runs.errors[name] = ending
                else:
                    self._runs.outcomes[name] = self._runs.folder.add(name, ending)
                    if ending.setback and not self._has_told_of_setback:
                        say(f"{name} {ending.setback}; runs.csv marks all such runs")
                        self._has_told_of_setback = True
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    self._full = error
                    self._stop.set()
                    return
                self._runs.errors[name] = explained(error)
            self._left -= 1
            self._ended += 1
            self._report()

    def leave_out(self, seconds: float) -> None:
        """Keep so many `seconds` of compilation out of the estimate of the time left."""
        with self._lock:
            self._compiling += seconds

    def close(self) -> None:
        with self._lock, suppress(OSError) if self._full else nullcontext():
            self._write_table()
        if self._full:
            advice = "the finished runs are kept, so make room and run the sweep again"
            cause = f"{self._full.strerror}; {advice}"
            raise OSError(self._full.errno, cause, self._full.filename)
        if self._stop.is_termination:
            raise SystemExit(self._stop.exit_status)
        if self._stop.is_set():
            raise KeyboardInterrupt

    def _write_table(self) -> None:
        write_rows(self._runs.folder.path / "runs.csv", self._runs.rows())

    def _report(self) -> None:
        seconds = time.perf_counter() - self._started
        done, failed = len(self._runs.outcomes), len(self._runs.errors) + self._refused
        line = f"{done:,} of {done + failed + self._left:,} runs done"
        if failed:
            line += f", {failed:,} failed"
        if self._ended and self._left:
            pace = (seconds - self._compiling) / self._ended
            line += f", about {_duration(pace * self._left)} left"
        self._show(line, seconds if self._left else float("inf"))
        if seconds >= self._table_due:
            with suppress(OSError):
                self._write_table()
            took = time.perf_counter() - self._started - seconds
            self._table_due = seconds + max(_SECONDS_BETWEEN_TABLES, took / _MOST_TIME_ON_TABLES)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
