"""Running many requests on this machine, each kind in the way that suits it."""

import threading
import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

from jaxsched.algorithms import Budget
from jaxsched.cores import core_count
from jaxsched.device import threads
from jaxsched.device.kernel import on_cpu
from jaxsched.device.mesh import devices_in_use, sharing_rows
from jaxsched.device.spread import on_one_cpu
from jaxsched.device.tracing import signature
from jaxsched.model.errors import DeadlineError, InputError
from jaxsched.model.result import Result
from jaxsched.run import background, memory
from jaxsched.run.devices import Devices, devices_for, local_devices, tell_of_idle_devices
from jaxsched.run.engine import Engine
from jaxsched.run.loop import run_to_the_end
from jaxsched.run.request import Request
from jaxsched.run.solve import build_seconds, checked_result
from jaxsched.run.stopping import INTERRUPT, next_chunk
from jaxsched.sweeps.folder import Packed, pack

Requests = Mapping[str, Request]
Deliver = Callable[[str, Packed | str], None]
"""Takes a run's name, and its result or why it failed. It may be called from any thread."""

_DEFAULT_SHARE = 0.8
# Results are saved only as runs end, so even a large device takes them in instalments.
_MOST_PER_DEVICE = 512


def grouped(requests: Requests, key: Callable[[Request], Hashable]) -> list[dict[str, Request]]:
    groups: dict[Hashable, dict[str, Request]] = {}
    for name, request in requests.items():
        groups.setdefault(key(request), {})[name] = request
    return list(groups.values())


def by_program(requests: Requests) -> list[dict[str, Request]]:
    """`requests` in groups that share their compiled programs."""
    return grouped(
        requests, lambda request: (signature(request.algorithm, request.problem), request.code)
    )


def _by_problem(requests: Requests) -> list[dict[str, Request]]:
    return grouped(requests, lambda request: id(request.problem))


def needs_whole_device(request: Request) -> bool:
    """A timed run must not share its device, and a host-paced one uses all cores itself.

    Nor can a batch begin from a plan.
    """
    return request.is_host_paced or request.budget.seconds is not None or request.starts is not None


def explained(error: BaseException) -> str:
    """Why a run failed, on one line."""
    text = (
        str(error)
        if isinstance(error, InputError | DeadlineError)
        else f"{type(error).__name__}: {error}"
    )
    return " ".join(text.split())[:500]


@dataclass
class Runner:
    """Runs each group of requests that share programs, and meanwhile compiles the next group's.

    `budget` is the bytes that runs may take on each device; by default most of its memory.
    `waited` is told of the seconds in which runs stood still for a compilation.
    """

    deliver: Deliver
    interrupted: threading.Event
    devices: Devices = None
    budget: int | None = None
    threads: int = field(default_factory=core_count)
    waited: Callable[[float], None] = lambda seconds: None
    _ahead: list[Callable[[], object]] = field(default_factory=list)
    _setbacks: dict[str, str] = field(default_factory=dict)
    _taken: int = 0
    _freed: threading.Condition = field(default_factory=threading.Condition)

    def run(self, requests: Requests) -> None:
        devices, groups = local_devices(self.devices), by_program(requests)
        tell_of_idle_devices(self.devices)
        shared = [{n: one for n, one in g.items() if not needs_whole_device(one)} for g in groups]
        # One CPU runs the kernels of a batch in turn anyway, and on a single core.
        by_threads = on_cpu() and len(devices) == 1
        for number, (group, others) in enumerate(zip(groups, shared, strict=True)):
            alone = {name: request for name, request in group.items() if name not in others}
            if others and not by_threads:
                self._ahead = [partial(self._compile, g) for g in shared[number + 1 : number + 2]]
                with sharing_rows(devices):
                    alone |= self._in_batches(others) if len(others) > 1 else others
            for place, (name, request) in enumerate(alone.items()):
                with sharing_rows(devices_for(request, self.devices)):
                    self._one(name, request, is_first=place == 0)
        if by_threads:
            with sharing_rows(devices):
                self._on_threads([group for group in shared if group])

    def _compile(self, group: Requests) -> None:
        """Start on the programs of `group`. If that fails, its runs will fail too, and say why."""
        for first in list(group.values())[:1]:
            devices = (
                local_devices(self.devices) if len(group) > 1 else devices_for(first, self.devices)
            )
            with suppress(Exception), first.problem.precision(), sharing_rows(devices):
                if on_one_cpu():
                    Engine([first], self._limit(), alone=False)
                else:
                    Engine([first], self._limit(), self._batch_size(group) if len(group) > 1 else 0)

    def _await(self, engine: Engine, threads: int = 1) -> int:
        """Wait for the engine's programs as one of so many `threads`, and give their bytes."""
        before, needed = time.perf_counter(), engine.needed_bytes()
        self.waited((time.perf_counter() - before) / threads)
        # A timed run must have the machine to itself.
        if engine.requests[0].budget.seconds is None:
            with suppress(IndexError):
                self._ahead.pop()()
        return needed

    def _batch_size(self, requests: Requests) -> int:
        first = next(iter(requests.values()))
        memory.check_population(first, self._limit())
        return batch_size(first, max(map(len, _by_problem(requests))), self._limit())

    def _limit(self) -> int:
        return self.budget or int(_DEFAULT_SHARE * memory.device_bytes())

    def _in_batches(self, requests: Requests) -> dict[str, Request]:
        """Returns the requests of batches that failed, so that each can fail or succeed alone.

        A batch that is too large for the memory is first halved.
        """
        alone: dict[str, Request] = {}
        devices = len(devices_in_use())
        with next(iter(requests.values())).problem.precision():
            try:
                size = self._batch_size(requests)
            except Exception as error:
                self._set_back(requests, "alone", error)
                return dict(requests)
            for waiting in _by_problem(requests):
                while waiting and not self.interrupted.is_set():
                    batch = dict(islice(waiting.items(), size))
                    try:
                        self._batch(batch, size, ended=waiting.pop)
                    except Exception as error:
                        unfinished = [name for name in batch if name in waiting]
                        if size > devices and _is_lack_of_memory(error):
                            size = -(-size // (2 * devices)) * devices
                            self._set_back(unfinished, "in a smaller batch", "too little memory")
                        else:
                            self._set_back(unfinished, "alone", error)
                            alone |= {name: waiting.pop(name) for name in unfinished}
        return alone

    def _batch(self, batch: Requests, size: int, ended: Callable[[str], object]) -> None:
        names, engine = list(batch), Engine(list(batch.values()), self._limit(), size)
        self._await(engine)
        for index, result in self._results(engine):
            name = names[index]
            self.deliver(name, pack(result, self._setbacks.get(name, "")))
            ended(name)

    def _set_back(self, names: Iterable[str], how: str, cause: Exception | str) -> None:
        why = cause if isinstance(cause, str) else explained(cause)
        for name in names:
            self._setbacks[name] = f"ran {how}, which is slower, as its batch failed: {why}"

    def _on_threads(self, groups: Sequence[Requests]) -> None:
        def in_turn() -> Iterator[tuple[str, Request]]:
            for number, group in enumerate(groups):
                self._ahead = [partial(self._compile, g) for g in groups[number + 1 : number + 2]]
                yield from group.items()

        waiting, lock, count = in_turn(), threading.Lock(), sum(map(len, groups))

        def work() -> None:
            while True:
                with lock:
                    item = next(waiting, None)
                if item is None:
                    return
                self._one(*item, alone=count == 1 < self.threads)

        for worker in [background.start(work) for _ in range(min(self.threads, count))]:
            background.wait(worker, self.interrupted.is_set)

    def _one(self, name: str, request: Request, is_first: bool = False, alone: bool = True) -> None:
        if self.interrupted.is_set():
            return
        endings: list[Packed | str]
        setback = self._setbacks.get(name, "")
        try:
            with request.problem.precision():
                self.waited(build_seconds(request))
                engine = Engine([request], self._limit(), alone=alone)
                needed = self._await(engine, 1 if alone else self.threads)
                if is_first and request.algorithm.runs_on_host:
                    self._try_out(request)
                if request.budget.seconds is not None:
                    _rehearse(engine, is_first)
                with self._room_for(needed):
                    endings = [pack(end, setback) for _, end in self._results(engine)]
        except Exception as error:
            endings = [explained(error)]
        for ending in endings:
            self.deliver(name, ending)

    def _try_out(self, request: Request) -> None:
        """Plain Python compiles as it goes, which must not count in its first seed's seconds."""
        brief = replace(request, budget=Budget(generations=1))
        with suppress(DeadlineError):
            list(self._results(Engine([brief], self._limit())))

    def _results(self, engine: Engine) -> Iterator[tuple[int, Result]]:
        """The engine's runs as they end. Those that Ctrl-C cut short are dropped."""
        started = time.perf_counter()

        def clock() -> float:
            return time.perf_counter() - started

        for index, ended in run_to_the_end(engine, clock, self.interrupted):
            if ended.stopped_by != INTERRUPT:
                engine.await_schedules()
                ran = ended.request.algorithm if engine.batch_size else engine.algorithm
                yield index, checked_result(ended, ran, clock)

    @contextmanager
    def _room_for(self, needed: int) -> Iterator[None]:
        """Wait until the runs of other threads leave enough of the budget."""
        with self._freed:
            self._freed.wait_for(lambda: not self._taken or self._taken + needed <= self._limit())
            self._taken += needed
        try:
            yield
        finally:
            with self._freed:
                self._taken -= needed
                self._freed.notify_all()


def batch_size(request: Request, count: int, limit: int) -> int:
    """The size that cuts `count` runs like `request` into the fewest equal batches that fit."""
    devices = len(devices_in_use())
    most = devices * min(max(limit // memory.run_bytes(request), 1), _MOST_PER_DEVICE)
    batches = -(-count // most)
    return -(-count // (batches * devices)) * devices


def _is_lack_of_memory(error: Exception) -> bool:
    """`memory.guarded` blames the population. A card can also run out while XLA compiles."""
    if isinstance(error, InputError):
        return error.place == "population_size"
    return isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error)


def _rehearse(engine: Engine, is_first: bool) -> None:
    """Leave a timed run nothing to compile and nothing to share the device with."""
    if is_first and engine.requests[0].is_host_paced:
        engine.advance(engine.begin(), next_chunk(Budget(), 0, 0, 1))
    threads.settle()
