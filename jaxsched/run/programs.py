"""A run's programs, compiled side by side in the background and once for each shape."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from functools import wraps
from typing import Any

import jax
import numpy as np

from jaxsched.algorithms.auto import has_own_objective
from jaxsched.device.kernel import on_cpu
from jaxsched.device.mesh import dividing, placement
from jaxsched.device.spread import BULK_GENES, Surroundings
from jaxsched.device.stored import StoredProgram
from jaxsched.device.tracing import afresh, signature
from jaxsched.run import background, generations, memory
from jaxsched.run.cores import part_count, sharer
from jaxsched.run.faults import with_checked_operators
from jaxsched.run.generations import Chunk, Run
from jaxsched.run.outcome import compile_schedules, is_timed_in_python
from jaxsched.run.request import Request

# A program holds many memory maps, and the system allows a process only so many.
_MOST_KEPT = 48
# With its programs in the cache, `begin` takes less. Without, the others compile beside it.
_HEAD_START_SECONDS = 1.5
# A small first population is made once, and sooner than LLVM would optimise its program.
_UNOPTIMISED = {"xla_backend_optimization_level": 0, "xla_llvm_disable_expensive_passes": True}
_kept: dict[Hashable, Future] = {}
_lock = threading.Lock()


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


class Programs:
    """The programs of `request`, or of a `batch` of requests like it.

    Compilation starts at once; a method waits for the program that it needs. The run may use so
    many `cores`.
    """

    def __init__(self, request: Request, batch: Sequence[Request] | None, cores: int) -> None:
        self._request, self._is_batch = request, batch is not None
        self.parts = parts = part_count(request, cores)
        """Into how many parts a generation is cut, for so many cores."""
        algorithm = jax.tree.map(float, with_checked_operators(request.algorithm))
        self._seed: Any = np.uint32(request.seed)
        if parts > 1:
            algorithm = jax.device_put(algorithm)  # Once, not at every call.
        if batch:
            methods = [with_checked_operators(one.algorithm) for one in batch]
            algorithm = jax.tree.map(lambda *rates: np.array(rates, _float()), *methods)
            self._seed = np.array([one.seed for one in batch], np.uint32)
        self.bound = algorithm, request.problem
        """The first arguments of every program."""
        shape = signature(*self.bound, self._seed), request.code
        self._begun = threading.Event()
        if request.begins_unevaluated:
            self._begun.set()
        _once(("warm-up", shape), self._later(self._warm_up))
        self._begin_key = shape, signature(request.starts), request.begins_unevaluated
        self._lowered = _once(("lowered", self._begin_key), self._lower_begin)
        self._steps = _once(("steps", shape, parts), self._later(self._compile_steps))
        self._schedules = None
        if not is_timed_in_python(request.problem):
            schedules = self._later(self._compile_schedules)
            self._schedules = _once(("schedules", signature(request.problem)), schedules)

    def begin(self) -> Run:
        try:
            return jax.block_until_ready(
                self._begin()(*self.bound, self._seed, self._request.starts)
            )
        finally:
            self._begun.set()

    def chunk(self, run: Run, chunk: Chunk) -> Run:
        return self.steps()[0](*self.bound, run, chunk)

    def steps(self) -> list[Any]:
        """One program for a chunk or, where cores share a generation, one for each phase."""
        self._begun.set()
        return self._steps.result()

    def shapes(self) -> Run:
        outputs = self._lowered.result().out_info
        return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), outputs)

    def await_schedules(self) -> None:
        self._begun.set()
        if self._schedules:
            self._schedules.result()

    def begin_bytes(self) -> int:
        return memory.program_bytes(self._begin())

    def step_bytes(self) -> int:
        return max(map(memory.program_bytes, self.steps()))

    def _begin(self) -> Any:
        def compiled() -> Any:
            genes = self._request.algorithm.chromosome_count * self._request.problem.length
            is_brief = on_cpu() and genes * self._seed.size < BULK_GENES
            return self._lowered.result().compile(compiler_options=_UNOPTIMISED if is_brief else {})

        return _once(("begin", self._begin_key), compiled).result()

    def _lower_begin(self) -> Any:
        is_early = self._request.begins_unevaluated
        function: Any = generations.begin_unevaluated if is_early else generations.begin
        function = generations.batched(function) if self._is_batch else function
        return self._lower(function, self._seed, self._request.starts)

    def _compile_steps(self) -> list[Any]:
        run = self.shapes()
        if self.parts > 1:
            return sharer(self._request).compile(self._lower, self._request, run, self.parts)
        limit: Any = np.zeros(self._seed.shape, np.int32)
        return [self._lower(generations.advance, run, Chunk(limit, limit, limit)).compile()]

    def _compile_schedules(self) -> None:
        self._lowered.exception()  # Without a cache too, `begin` is traced first.
        compile_schedules(self._request.problem)

    def _warm_up(self) -> None:
        # After a quick start, the first step would only do the same work beside it.
        if not self._begun.is_set():
            self._request.algorithm.warm_up(self._request.problem)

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
            self.bound[0],
        )
        is_divided = not self._is_batch and self._request.is_divided
        if placement(by_rows=False):
            options |= generations.placements(function, self._is_batch, is_divided)
        # JAX keeps a program as long as its function lives, so each gets a function of its own.
        own = wraps(function)(lambda *arguments: function(*arguments))
        request, given = self._request, (rates, self._request.problem, *arguments)

        def lower(mark: str = "") -> Any:
            own.__name__ += mark
            with afresh(request.code):
                with dividing(is_divided):
                    traced = jax.jit(own, **options).trace(*given)
                return traced.lower()

        # Only tracing can tell whether a user's own code is still the same.
        if options or request.code or has_own_objective(request.problem):
            return lower()
        static = jax.tree.structure((request.algorithm, request.problem, arguments))
        return StoredProgram(f"{function.__name__} {static}", given, lower)


def _float() -> np.dtype:
    return jax.dtypes.canonicalize_dtype(np.float64)
