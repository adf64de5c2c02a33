"""A large generation on all of a CPU's cores.

XLA runs a compiled loop on one core. So the host paces the generations: each core breeds and
evaluates its litters in a call of its own, and one more call lets the best survive.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.algorithms.generational import Brood, Generational
from jaxsched.decode import Problem
from jaxsched.decode.evaluate import BULK_GENES
from jaxsched.device.kernel import on_cpu
from jaxsched.device.spread import devices_in_use, side_by_side
from jaxsched.run import background
from jaxsched.run.generations import Chunk, Run, after, next_key
from jaxsched.run.job import Job


def part_count(job: Job, cores: int) -> int:
    """Into how many equal parts a generation of `job` is cut; 1 if it stays whole."""
    method: Any = job.algorithm
    # A subclass with a `step` of its own may do anything there.
    if type(method).step is not Generational.step or not on_cpu() or len(devices_in_use()) > 1:
        return 1
    genes = method.population_size * job.problem.length
    most = max(min(cores, method.litters(job.problem)[0], genes // BULK_GENES), 1)
    return 1 << (most.bit_length() - 1)


def compile_phases(lower: Callable[..., Any], job: Job, run: Run, parts: int) -> list[Any]:
    """The two programs. `lower(function, *arguments, **options)` binds algorithm and problem."""

    def brood(algorithm: Generational, problem: Problem, run: Run, part: Array, _: Any) -> Brood:
        count = algorithm.litters(problem)[0] // parts
        return algorithm.brood(next_key(run), problem, run.state, part * count, count)

    def absorb(algorithm: Generational, problem: Problem, run: Run, broods: Any, _: Any) -> Run:
        return after(run, algorithm.absorb(next_key(run), run.state, broods))

    method: Any = job.algorithm
    shape = math.prod(method.litters(job.problem)) // parts, job.problem.length
    room = [jax.ShapeDtypeStruct(shape, np.int32) for _ in _filled(run.state.population)]
    recycling = {"donate_argnums": 4, "keep_unused": True}
    breeding = lower(brood, run, np.int32(0), room, **recycling)
    compiled = background.start(breeding.compile)
    broods = [breeding.out_info] * parts
    absorbing = lower(absorb, run, broods, _chromosomes(run), **recycling).compile()
    return [compiled.result(), absorbing]


class SharedGenerations:
    """Runs the programs of `compile_phases`.

    Fresh memory costs a page fault every few chromosomes, a fifth of a generation. So each call
    is handed arrays that are no longer needed, and writes its results over them.
    """

    def __init__(self, programs: list[Any], parts: int) -> None:
        self._breeding, self._absorbing = programs
        self._parts = jax.device_put(list(np.arange(parts, dtype=np.int32)))
        self._spare_children: list[Any] = [None] * parts
        self._spare_state: Any = None

    def advance(self, algorithm: Generational, problem: Problem, run: Run, chunk: Chunk) -> Run:
        """The run after as much of `chunk` as is sure to be allowed. `run` stays as it is.

        No result is waited for, so the host prepares calls while the cores work.
        """
        affordable = -(-int(chunk.evaluations) // algorithm.population_size)
        now = run
        for _ in range(
            min(int(chunk.generations), affordable, int(chunk.stagnation) - int(run.stale))
        ):
            breed = partial(self._breed, algorithm, problem, now)
            broods = side_by_side(breed, range(len(self._parts)))
            room = self._spare_state or _blank(self._absorbing)
            self._spare_state = None if now is run else _chromosomes(now)
            now = self._absorbing(algorithm, problem, now, broods, room)
        return now

    def _breed(self, algorithm: Generational, problem: Problem, run: Run, part: int) -> Brood:
        room = self._spare_children[part] or _blank(self._breeding)
        children, values = self._breeding(algorithm, problem, run, self._parts[part], room)
        self._spare_children[part] = _filled(children)
        return children, values


def _filled(arrays: Any) -> list[Any]:
    return [array for array in jax.tree.leaves(arrays) if array.size]


def _chromosomes(run: Run) -> list[Any]:
    return _filled((run.state.population, run.state.archive.members))


def _blank(program: Any) -> list[Array]:
    return [jnp.zeros(array.shape, array.dtype) for array in program.args_info[0][-1]]
