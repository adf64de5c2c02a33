"""A process that takes steps one by one, so that a crash or a hang costs only the step."""

import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from benchmarks.trial.record import FAILED, PASSED, SKIPPED, Outcome


class Survey(NamedTuple):
    """What a worker finds when it starts. Measurements must have the machine to themselves."""

    machine: dict[str, Any]
    proofs: list[str]
    measurements: list[str]


class Skip(Exception):
    """A step does not apply to this machine."""


class Lost(Exception):
    """A worker has ended, or cannot be used."""


class Worker:
    """Sends a `Survey`, and then an `Outcome` for each name that it is given.

    `steps` names a module with the functions `machine()`, and `proofs(form)` and
    `measurements(form)`, which give the steps by name. A step returns its figures, or raises.
    """

    def __init__(self, steps: str, form: str) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, steps, form))
        self._process.start()
        theirs.close()

    def send(self, name: str) -> None:
        with suppress(OSError):  # `receive` will tell how it ended.
            self._pipe.send(name)

    def receive(self, seconds: float) -> Any:
        """The next answer. Raises `TimeoutError` or `Lost` if there is none."""
        try:
            has_answered = self._pipe.poll(max(seconds, 0))
            answer = self._pipe.recv() if has_answered else None
        except (EOFError, OSError):
            self._process.join(2)
            code = self._process.exitcode or 0
            cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            raise Lost(f"the process crashed ({cause})") from None
        if not has_answered:
            raise TimeoutError
        if isinstance(answer, Lost):
            raise answer
        return answer

    def end(self) -> None:
        self._process.kill()
        self._process.join(2)


def _serve(pipe: Connection, steps: str, form: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        module = import_module(steps)
        proofs, measurements = module.proofs(form), module.measurements(form)
        pipe.send(Survey(module.machine(), list(proofs), list(measurements)))
    except Exception as error:
        pipe.send(Lost(_explained(error)))
        return
    with suppress(EOFError):
        while True:
            step = (proofs | measurements)[pipe.recv()]
            try:
                pipe.send(Outcome(PASSED, None, step()))
            except Skip as reason:
                pipe.send(Outcome(SKIPPED, str(reason)))
            except Exception as error:
                pipe.send(Outcome(FAILED, _explained(error)))


def _explained(error: Exception) -> str:
    traceback.print_exception(error, file=sys.stderr)
    return " ".join(f"{type(error).__name__}: {error}".split())[:2000]


def _end_with_parent() -> None:
    """A trial that is killed must leave nothing on the card."""
    multiprocessing.parent_process().join()
    os._exit(1)
