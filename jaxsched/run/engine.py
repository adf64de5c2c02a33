"""What begins and advances a run, or a batch of runs of one problem and shape."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from jaxsched.algorithms import Algorithm, Budget
from jaxsched.algorithms.pacing import Pacer
from jaxsched.cores import core_count
from jaxsched.decode import Population
from jaxsched.run import background, cores, generations, memory
from jaxsched.run.faults import with_checked_operators
from jaxsched.run.generations import UNLIMITED, Chunk, Run
from jaxsched.run.learned import has_learned_values
from jaxsched.run.programs import Programs
from jaxsched.run.request import Request
from jaxsched.run.stopping import next_chunk


class Engine:
    """Generations run as one compiled loop where they can, and else one by one from the host.

    The host paces an algorithm that asks for it, and a large generation that the CPU's cores
    share. Compilation starts at once.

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
        self._programs: Programs | None = None
        self._pacer = Pacer(first.algorithm)
        memory.check_population(first, limit)
        if first.is_host_paced:
            given = first.problem, first.budget, first.open_settings, background.start
            self._pacer = first.algorithm.host_pacer(*given)
        else:
            batch = [*requests, *[first] * (batch_size - len(requests))] if batch_size else None
            self._programs = Programs(first, batch, core_limit)

    @property
    def algorithm(self) -> Algorithm:
        """The first request's, as it is run."""
        return self._pacer.algorithm

    def begin(self, starts: Population | None = None) -> Run:
        """The run before its first generation. One that the host paces takes other `starts`."""
        if self._programs:
            run = self._guarded(self._programs.begin_bytes(), self._programs.begin)
            if not self._first.begins_unevaluated:
                return run
            return self.advance(run, self.joined({0: next_chunk(Budget(), 0, 0, 1)}))
        seed: Any = np.uint32(self._first.seed)
        starts = starts or self._first.starts
        given = with_checked_operators(self.algorithm), self._first.problem, seed, starts
        return self._guarded(0, partial(generations.begin, *given))

    def advance(self, run: Run, chunk: Chunk, share: float = 1.0) -> Run:
        """The run after a chunk. `run` stays as it is.

        An algorithm that can do so gives each generation only a `share` of its usual time.
        """
        if not self._programs:
            paced = partial(self._paced_generation, share)
            return self._guarded(0, partial(generations.one_by_one, run, chunk, paced))
        runner = self._programs if self._programs.parts == 1 else self._shared
        return self._guarded(self._programs.step_bytes(), partial(runner.chunk, run, chunk))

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
        """One of the runs. Of a batch, only the counts and the front, with its `members` or not.

        An algorithm that records values of its own may read anything, so it gets all.
        """
        if not self.batch_size:
            return run
        if has_learned_values(self.algorithm):
            return jax.tree.map(partial(_row_of, index), run)
        nothing: Any = None
        archive = run.state.archive if members else run.state.archive._replace(members=None)
        state = run.state._replace(population=nothing, values=nothing, memory=None, archive=archive)
        return jax.tree.map(partial(_row_of, index), run._replace(state=state))

    def shapes(self) -> Run:
        """A `Run` whose leaves have the right shapes and types."""
        return self._programs.shapes() if self._programs else self.begin()

    def needed_bytes(self) -> int:
        """Wait for the programs, and give the most memory that they take; 0 if there are none."""
        self._pacer.compile()
        programs = self._programs
        return max(programs.begin_bytes(), programs.step_bytes()) if programs else 0

    def await_schedules(self) -> None:
        """Wait for the program that turns the front into schedules, so as not to compile two."""
        if self._programs:
            self._programs.await_schedules()

    def close(self) -> None:
        """The runs have ended, so start no further compilation."""
        self._pacer.close()

    def _guarded(self, needed: int, call: Callable[[], Run]) -> Run:
        with memory.guarded(self._first, needed, self._limit):
            return jax.block_until_ready(call())

    def _paced_generation(self, share: float, run: Run) -> Run:
        method, state = self._pacer.prepared(run.state, share)
        run = Run(state, *jax.device_get((run.seed, run.stale)))
        return generations.generation(with_checked_operators(method), self._first.problem, run)

    @cached_property
    def _shared(self) -> Any:
        programs = self._programs
        assert programs
        return cores.sharer(self._first)(programs.steps(), programs.bound, programs.parts)


def _row_of(index: int, leaf: Any) -> Any:
    """On the host, which fetches the batch only once. NumPy has no type for random keys."""
    is_key = jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)
    return leaf[index] if is_key else np.asarray(leaf)[index]
