"""Running an algorithm whose generations the host calls one by one, without `jit`."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxsched.algorithms import Auto
from jaxsched.algorithms.auto import has_own_objective
from jaxsched.decode import Population
from jaxsched.run import background, generations, memory
from jaxsched.run.generations import UNLIMITED, Chunk, Run
from jaxsched.run.job import Job


class Paced:
    """`begin` and `advance` as `Programs` has them. `algorithm` is the job's, as it is run.

    In a timed run of `auto` the walkers do not wait for the bred population's compilation. It
    joins when it is ready, and `algorithm.bred_from` then says at which generation.
    """

    def __init__(self, job: Job, limit: int) -> None:
        memory.check_population(job, limit)
        self._job, self._limit, self.algorithm = job, limit, job.algorithm
        self._compiling: Future | None = None
        method = job.algorithm
        if isinstance(method, Auto) and not method.bred_size:
            return
        compiling = background.start(method.warm_up, job.problem)
        may_wait = "bred_from" not in job.open_settings or has_own_objective(job.problem)
        if not may_wait and job.budget.seconds and not job.is_counted:
            self._compiling, self.algorithm = compiling, method.replace(bred_from=UNLIMITED)

    def begin(self, starts: Population | None = None) -> Run:
        """The run before its first generation, from other `starts` than the job's if given."""
        seed: Any = np.uint32(self._job.seed)
        starts = starts or self._job.starts
        return self._call(partial(generations.begin, seed=seed, starts=starts), 0)

    def advance(self, run: Run, chunk: Chunk) -> Run:
        """The run after a chunk."""
        if isinstance(self.algorithm, Auto):
            run = _kept_on_host(run)
        taken, before = 0, np.asarray(run.state.evaluations)[None]
        while generations.is_within(
            chunk, taken, np.asarray(run.state.evaluations) - before, int(run.stale)
        ):
            step = partial(generations.generation, run=run)
            taken, run = taken + 1, self._call(step, int(run.state.generation))
        return run

    def shapes(self) -> Run:
        """A `Run` whose leaves have the right shapes and types."""
        return self.begin()

    def await_schedules(self) -> None:
        """Nothing is compiled ahead."""

    def needed_bytes(self) -> int:
        """Unknown."""
        return 0

    def _call(self, function: Callable[..., Run], generation: int) -> Run:
        if self._compiling and self._compiling.done():
            self._compiling, self.algorithm = None, self.algorithm.replace(bred_from=generation)
        with memory.guarded(self._job, 0, self._limit):
            return jax.block_until_ready(function(self.algorithm, self._job.problem))


def _kept_on_host(run: Run) -> Run:
    """All of `auto`'s run as NumPy arrays but the bred population, which stays on its device."""
    halves: Any = run.state.memory
    host = jax.device_get(run._replace(state=run.state._replace(memory=halves.walkers)))
    state = host.state._replace(memory=halves._replace(walkers=host.state.memory))
    return host._replace(state=state)
