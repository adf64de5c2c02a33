"""What begins and advances a run, or a batch of runs of one problem and shape."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from jaxsched.algorithms import Auto, Budget
from jaxsched.algorithms.auto import has_own_objective
from jaxsched.decode import Population
from jaxsched.run import background, cores, generations, memory
from jaxsched.run.faults import with_checked_operators
from jaxsched.run.generations import UNLIMITED, Chunk, Run
from jaxsched.run.programs import Programs
from jaxsched.run.request import Request
from jaxsched.run.stopping import next_chunk
from jaxsched.search.cores import core_count


class Engine:
    """Generations run as one compiled loop where they can, and else one by one from the host.

    The host paces an algorithm that asks for it, and a large generation that the CPU's cores
    share. Compilation starts at once. `algorithm` is the first request's, as it is run.

    Args:
        requests: One run, or with `batch_size` up to so many. Copies fill the batch up, so that
            all batches share their programs.
        limit: The memory that a device may use.
        alone: Whether the run may take all of a CPU's cores.
    """

    def __init__(
        self, requests: Sequence[Request], limit: int, batch_size: int = 0, alone: bool = True
    ) -> None:
        self.requests, self.batch_size, self._limit = requests, batch_size, limit
        self._first = first = requests[0]
        core_limit = core_count() if alone and not batch_size else 1
        self.algorithm = first.algorithm
        self._programs: Programs | None = None
        self._warming: Future | None = None
        memory.check_population(first, limit)
        if first.is_host_paced:
            self._warm_up()
        else:
            batch = [*requests, *[first] * (batch_size - len(requests))] if batch_size else None
            self._programs = Programs(first, batch, core_limit)

    def begin(self, starts: Population | None = None) -> Run:
        """The run before its first generation. `auto` also takes other `starts` than its own."""
        if self._programs:
            run = self._guarded(self._programs.begin_bytes(), self._programs.begin)
            if not self._first.begins_unevaluated:
                return run
            return self.advance(run, self.joined({0: next_chunk(Budget(), 0, 0, 1)}))
        seed: Any = np.uint32(self._first.seed)
        starts = starts or self._first.starts
        return self._guarded(0, partial(generations.begin, *self._uncompiled(0), seed, starts))

    def advance(self, run: Run, chunk: Chunk) -> Run:
        """The run after a chunk. `run` stays as it is."""
        needed = self._programs.step_bytes() if self._programs else 0
        if self._programs and self._programs.parts == 1:
            return self._guarded(needed, partial(self._programs.chunk, run, chunk))
        return self._guarded(needed, partial(self._one_by_one, run, chunk))

    def joined(self, chunks: Mapping[int, Chunk]) -> Chunk:
        """One chunk from those of the runs that go on. A batch's other rows ride along."""
        if not self.batch_size:
            return chunks[0]
        limits = np.full((3, self.batch_size), UNLIMITED, np.int32)
        for index, chunk in chunks.items():
            limits[:, index] = chunk
        limits[0] = limits[0].min()
        return Chunk(*limits)

    def row(self, run: Run, index: int, members: bool = False) -> Run:
        """One of the runs. Of a batch, only the counts and the front, with its `members` or not."""
        if not self.batch_size:
            return run
        nothing: Any = None
        archive = run.state.archive if members else run.state.archive._replace(members=None)
        state = run.state._replace(population=nothing, values=nothing, memory=None, archive=archive)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[index], run._replace(state=state))

    def shapes(self) -> Run:
        """A `Run` whose leaves have the right shapes and types."""
        return self._programs.shapes() if self._programs else self.begin()

    def needed_bytes(self) -> int:
        """Wait for the programs, and give the most memory that they take; 0 if there are none."""
        programs = self._programs
        return max(programs.begin_bytes(), programs.step_bytes()) if programs else 0

    def await_schedules(self) -> None:
        """Wait for the program that turns the front into schedules, so as not to compile two."""
        if self._programs:
            self._programs.await_schedules()

    def _guarded(self, needed: int, call: Callable[[], Run]) -> Run:
        with memory.guarded(self._first, needed, self._limit):
            return jax.block_until_ready(call())

    def _one_by_one(self, first: Run, chunk: Chunk) -> Run:
        run, before = first, np.asarray(first.state.evaluations)[None]
        # Counts are read only if they can end the chunk, so that the host stays ahead of the cores.
        is_counted = min(chunk.evaluations, chunk.stagnation) < UNLIMITED
        for taken in range(chunk.generations):
            if is_counted:
                spent = np.asarray(run.state.evaluations) - before
                if not generations.is_within(chunk, taken, spent, int(run.stale)):
                    break
            if self._programs:
                run = self._shared.generation(run, is_spare=run is not first)
            else:
                run = _kept_on_host(run) if isinstance(self.algorithm, Auto) else run
                run = generations.generation(*self._uncompiled(int(run.state.generation)), run)
        return run

    @cached_property
    def _shared(self) -> cores.SharedGenerations:
        programs = self._programs
        assert programs
        return cores.SharedGenerations(programs.steps(), programs.bound, programs.parts)

    def _warm_up(self) -> None:
        """In a timed run of `auto`, the walkers do not wait for the bred population's programs."""
        request, method = self._first, self.algorithm
        if isinstance(method, Auto) and not method.bred_size:
            return
        warming = background.start(method.warm_up, request.problem)
        may_wait = "bred_from" not in request.open_settings or has_own_objective(request.problem)
        if not may_wait and request.budget.seconds and not request.is_counted:
            self._warming, self.algorithm = warming, method.replace(bred_from=UNLIMITED)

    def _uncompiled(self, generation: int) -> tuple[Any, Any]:
        """The algorithm and the problem. A bred population joins here once it is compiled."""
        if self._warming and self._warming.done():
            self._warming, self.algorithm = None, self.algorithm.replace(bred_from=generation)
        return with_checked_operators(self.algorithm), self._first.problem


def _kept_on_host(run: Run) -> Run:
    """All of `auto`'s run as NumPy arrays but the bred population, which stays on its device."""
    halves: Any = run.state.memory
    host = jax.device_get(run._replace(state=run.state._replace(memory=halves.walkers)))
    state = host.state._replace(memory=halves._replace(walkers=host.state.memory))
    return host._replace(state=state)
