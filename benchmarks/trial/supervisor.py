"""Hands the steps to workers, and keeps the time. It never loads JAX, and so outlives the card."""

import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from benchmarks.trial.record import FAILED, LEFT_OUT, Outcome, Record
from benchmarks.trial.worker import Lost, Survey, Worker

PROOFS_FIRST = 0.55
"""The share of the budget after which proofs that have not begun wait for the measurements."""
START_SECONDS = 120
"""For a worker to load JAX and find the card."""


class Supervisor:
    """A step has hung once it has taken `patience` seconds."""

    def __init__(self, steps: str, record: Record, patience: float) -> None:
        self._steps, self._record, self._patience = steps, record, patience
        self._end = record.budget
        self._workers: list[Worker] = []
        self._lock = threading.Lock()

    def survey(self) -> Survey | str:
        """What a new worker finds, or why it fails."""
        worker = self._new_worker()
        try:
            return self._answer(worker, START_SECONDS)
        except (Lost, TimeoutError) as error:
            return str(error) or "the budget ended first"
        finally:
            worker.end()

    def run(self, proofs: list[str], measurements: list[str], workers: int) -> None:
        waiting = deque(proofs)
        self._drain(waiting, workers, PROOFS_FIRST * self._end)
        self._drain(deque(measurements), 1, self._end)
        self._drain(waiting, workers, self._end)

    def stop(self) -> None:
        with self._lock:
            self._end = 0
        for worker in self._workers:
            worker.end()

    def _drain(self, waiting: deque[str], workers: int, last_start: float) -> None:
        pool = ThreadPoolExecutor(workers)
        for lane in [pool.submit(self._lane, waiting, last_start) for _ in range(workers)]:
            lane.result()
        pool.shutdown()

    def _lane(self, waiting: deque[str], last_start: float) -> None:
        worker = None
        while name := self._next(waiting, last_start):
            started = self._record.seconds
            try:
                if worker is None:
                    worker = self._new_worker()
                    self._expect_same_device(self._answer(worker, START_SECONDS))
                worker.send(name)
                outcome = self._answer(worker, self._patience)
            except (Lost, TimeoutError) as error:
                is_cut = isinstance(error, TimeoutError) or not self._end
                outcome = Outcome(LEFT_OUT, "cut short") if is_cut else Outcome(FAILED, str(error))
            seconds = round(self._record.seconds - started, 1)
            self._record.note(name, outcome._replace(seconds=seconds))
            # After some errors CUDA refuses all further work of a process.
            if worker and outcome.status in (FAILED, LEFT_OUT):
                worker.end()
                worker = None
        if worker:
            worker.end()

    def _next(self, waiting: deque[str], last_start: float) -> str | None:
        with self._lock:
            has_time = self._record.seconds < min(last_start, self._end)
            return waiting.popleft() if waiting and has_time else None

    def _new_worker(self) -> Worker:
        with self._lock:
            self._workers.append(Worker(self._steps, self._record.form))
            return self._workers[-1]

    def _answer(self, worker: Worker, patience: float) -> Any:
        left = self._end - self._record.seconds
        try:
            return worker.receive(min(left, patience))
        except TimeoutError:
            if left <= patience:
                raise
            raise Lost(f"it hung: no answer in {patience:g} s") from None

    def _expect_same_device(self, survey: Survey) -> None:
        """JAX falls back on the CPU if it cannot have the card."""
        found, expected = survey.machine["device"], self._record.machine["device"]
        if found != expected:
            raise Lost(f"a new process got {found} in place of {expected}")
