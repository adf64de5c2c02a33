"""The trial's file, which is whole and up to date after every step."""

import json
import threading
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from jaxsched.formats.files import write_atomic

VERSION = 1
PASSED, FAILED, SKIPPED, LEFT_OUT = "passed", "failed", "skipped", "left out"


class Outcome(NamedTuple):
    status: str
    note: str | None = None
    figures: dict[str, Any] | None = None
    seconds: float = 0.0


class Record:
    """`form` is "full" or "small", and `budget` is in seconds from now."""

    def __init__(self, path: Path, form: str, budget: float) -> None:
        self.path, self.form, self.budget = path, form, budget
        self.machine: dict[str, Any] | None = None
        self.steps: dict[str, Outcome] = {}
        self._date, self._started = datetime.now(UTC), time.monotonic()
        self._is_finished, self._error = False, None
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def named(self, status: str) -> list[str]:
        return [name for name, outcome in self.steps.items() if outcome.status == status]

    def plan(self, names: list[str]) -> None:
        self.steps = dict.fromkeys(names, Outcome(LEFT_OUT, "not reached"))
        self._save()

    def note(self, name: str, outcome: Outcome) -> None:
        with self._lock:
            if not self._is_finished:
                self.steps[name] = outcome
                self._save()
                line = f"{self.seconds:4.0f} s  {outcome.status:8}  {name}"
                print(f"{line}: {outcome.note}" if outcome.note else line, flush=True)

    def finish(self, error: str | None) -> None:
        with self._lock:
            self._is_finished, self._error = True, error
            self._save()

    def content(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "form": self.form,
            "started": self._date.isoformat(timespec="seconds"),
            "budget_seconds": self.budget,
            "seconds": round(self.seconds, 1),
            "finished": self._is_finished,
            "error": self._error,
            "machine": self.machine,
            "steps": [{"name": name, **step._asdict()} for name, step in self.steps.items()],
        }

    def _save(self) -> None:
        write_atomic(self.path, json.dumps(self.content(), indent=2) + "\n")
