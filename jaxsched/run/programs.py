"""A run's programs, compiled side by side in the background and once for each shape."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from functools import cached_property, wraps
from typing import Any

import jax
import numpy as np

from jaxsched.device.spread import Surroundings, placement
from jaxsched.run import background, cores, generations, memory
from jaxsched.run.generations import Chunk, Run
from jaxsched.run.job import Job
from jaxsched.run.outcome import compile_schedules
from jaxsched.run.paced import Paced
from jaxsched.search.cores import core_count

# A program holds many memory maps, and the system allows a process only so many.
_MOST_KEPT = 48
# With its programs in the cache, `begin` takes less. Without, the others compile beside it.
_HEAD_START_SECONDS = 1.5
_kept: dict[Hashable, Future] = {}
_lock = threading.Lock()


def signature(*arguments: Any) -> Hashable:
    """Equal for arguments that one compiled program can take."""
    leaves, structure = jax.tree.flatten(arguments)
    return structure, tuple((np.shape(x), str(getattr(x, "dtype", ""))) for x in leaves)


def _once(key: Hashable, work: Callable[[], Any]) -> Future:
    """Start `work`, unless it was started under this key and has not failed."""
    key = key, Surroundings.here()
    with _lock:
        future = _kept.pop(key, None)
        if future is None or (future.done() and future.exception()):
            future = background.start(work)
        _kept[key] = future
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    return future


def forget() -> None:
    """Drop every kept program, so that the next run compiles as a process's first does."""
    with _lock:
        _kept.clear()
    jax.clear_caches()


def programs_for(job: Job, limit: int, alone: bool = True) -> "Programs | Paced":
    """What begins and advances one job."""
    return Paced(job, limit) if job.is_host_paced else Programs(job, limit, alone)


class Programs:
    """`begin` and `advance` for one job, or for a batch of jobs of one problem and shape.

    Compilation starts at once; a method waits for the program it needs. `limit` is the memory
    that a device may use. A run that is not `alone` on the CPU keeps to one core.
    """

    def __init__(self, jobs: Job | Sequence[Job], limit: int, alone: bool = True) -> None:
        self._is_batch = not isinstance(jobs, Job)
        self._job = job = jobs if isinstance(jobs, Job) else jobs[0]
        self._limit, self.algorithm = limit, job.algorithm
        self._parts = cores.part_count(job, core_count() if alone and not self._is_batch else 1)
        self._algorithm: Any = jax.tree.map(float, job.algorithm)
        self._seed: Any = np.uint32(job.seed)
        if self._parts > 1:
            self._algorithm = jax.device_put(self._algorithm)  # Once, not at every call.
        if not isinstance(jobs, Job):
            methods = [job.algorithm for job in jobs]
            self._algorithm = jax.tree.map(lambda *rates: np.array(rates, _float()), *methods)
            self._seed = np.array([job.seed for job in jobs], np.uint32)
        memory.check_population(job, limit)
        shape = signature(self._algorithm, job.problem, self._seed)
        self._begun = threading.Event()
        _once(("warm-up", shape), self._later(self._warm_up))
        self._begin_key = shape, signature(job.starts)
        self._lowered = _once(("lowered", self._begin_key), self._lower_begin)
        self._steps = _once(("steps", shape, self._parts), self._later(self._compile_steps))
        schedules = self._later(self._compile_schedules)
        self._schedules = _once(("schedules", signature(job.problem)), schedules)

    def begin(self) -> Run:
        """The run before its first generation."""
        program = self._begin()
        needed = memory.program_bytes(program)
        try:
            return self._call(program, needed, self._seed, self._job.starts)
        finally:
            self._begun.set()

    def advance(self, run: Run, chunk: Chunk) -> Run:
        """The run after a chunk."""
        return self._call(self._stepper, self._step_bytes(), run, chunk)

    @cached_property
    def _stepper(self) -> Callable[..., Run]:
        steps = self._steps.result()
        return cores.SharedGenerations(steps, self._parts).advance if self._parts > 1 else steps[0]

    def shapes(self) -> Run:
        """A `Run` whose leaves have the right shapes and types."""
        outputs = self._lowered.result().out_info
        return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), outputs)

    def await_schedules(self) -> None:
        """Wait for the program that turns the front into schedules, so as not to compile two."""
        self._begun.set()
        self._schedules.result()

    def needed_bytes(self) -> int:
        """Wait for the programs, and give the most memory that they take."""
        return max(memory.program_bytes(self._begin()), self._step_bytes())

    def _step_bytes(self) -> int:
        self._begun.set()
        return max(map(memory.program_bytes, self._steps.result()))

    def _begin(self) -> Any:
        return _once(("begin", self._begin_key), lambda: self._lowered.result().compile()).result()

    def _call(self, program: Any, needed: int, *arguments: Any) -> Run:
        with memory.guarded(self._job, needed, self._limit):
            return jax.block_until_ready(program(self._algorithm, self._job.problem, *arguments))

    def _lower_begin(self) -> Any:
        function = generations.begin_batch if self._is_batch else generations.begin
        return self._lower(function, self._seed, self._job.starts)

    def _compile_steps(self) -> list[Any]:
        """One program for a chunk or, where cores share a generation, one for each phase."""
        run = self.shapes()
        if self._parts > 1:
            return cores.compile_phases(self._lower, self._job, run, self._parts)
        function = generations.advance_batch if self._is_batch else generations.advance
        limit: Any = np.zeros(self._seed.shape, np.int32)
        return [self._lower(function, run, Chunk(limit, limit, limit)).compile()]

    def _compile_schedules(self) -> None:
        self._lowered.exception()  # Without a cache too, `begin` is traced first.
        compile_schedules(self._job.problem)

    def _warm_up(self) -> None:
        # After a quick start, the first step would only do the same work beside it.
        if not self._begun.is_set():
            self._job.algorithm.warm_up(self._job.problem)

    def _later(self, work: Callable[[], Any]) -> Callable[[], Any]:
        """`work` once `begin` has had its head start: tracing holds Python's lock."""
        has_cache = jax.config.jax_compilation_cache_dir  # type: ignore[attr-defined]

        def waiting() -> Any:
            self._begun.wait(_HEAD_START_SECONDS if has_cache else 0)
            return work()

        return waiting

    def _lower(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        # Weak types make a batch's rates promote just as one run's Python floats do.
        rates = jax.tree.map(
            lambda rate: jax.ShapeDtypeStruct(np.shape(rate), _float(), weak_type=True),
            self._algorithm,
        )
        if rows := placement(by_rows=self._is_batch):
            whole = placement(by_rows=False)
            options |= {"in_shardings": (rows, whole, rows, rows), "out_shardings": rows}
        # JAX keeps a program as long as its function lives, so each gets a function of its own.
        own = wraps(function)(lambda *arguments: function(*arguments))
        return jax.jit(own, **options).lower(rates, self._job.problem, *arguments)


def _float() -> np.dtype:
    return jax.dtypes.canonicalize_dtype(np.float64)
