"""A large generation on all of a CPU's cores.

XLA runs a compiled loop on one core. So the host paces the generations: each core breeds and
evaluates its chunks of offspring in a call of its own, and one more call lets the best survive.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.algorithms.generational import Generational, Offspring
from jaxsched.algorithms.memetic import Memetic
from jaxsched.decode import Problem
from jaxsched.device.spread import BULK_GENES, on_one_cpu, side_by_side
from jaxsched.run import background
from jaxsched.run.generations import Chunk, Run, after, next_key, one_by_one
from jaxsched.run.request import Request
from jaxsched.run.teams import SharedWalks


def part_count(request: Request, cores: int) -> int:
    """Into how many equal parts a generation of `request` is cut; 1 if it stays whole."""
    method: Any = request.algorithm
    # A subclass with a `step` of its own may do anything there.
    if type(method).step not in (Generational.step, Memetic.step) or not on_one_cpu():
        return 1
    if isinstance(method, Memetic):
        return method.part_count(request.problem, cores)
    genes = method.population_size * request.problem.length * method.evaluations_a_child
    most = max(min(cores, method.offspring_chunks(request.problem)[0], genes // BULK_GENES), 1)
    return 1 << (most.bit_length() - 1)


def sharer(request: Request) -> "type[SharedWalks | SharedGenerations]":
    """What compiles and runs the parts, if there are several."""
    return SharedWalks if isinstance(request.algorithm, Memetic) else SharedGenerations


class SharedGenerations:
    """Runs the programs of `compile`.

    Fresh memory costs a page fault every few chromosomes, a fifth of a generation. So each call
    is handed arrays that are no longer needed, and writes its results over them.
    """

    def __init__(self, programs: list[Any], bound: tuple[Any, Problem], parts: int) -> None:
        self._bound, (self._breeding, self._surviving) = bound, programs
        self._parts = jax.device_put(list(np.arange(parts, dtype=np.int32)))
        self._spare_children: list[Any] = [None] * parts
        self._spare_state: Any = None

    @staticmethod
    def compile(lower: Callable[..., Any], request: Request, run: Run, parts: int) -> list[Any]:
        """Two programs. `lower(function, *arguments, **options)` binds algorithm and problem."""

        def offspring(
            algorithm: Generational, problem: Problem, run: Run, part: Array, _: Any
        ) -> Offspring:
            count = algorithm.offspring_chunks(problem)[0] // parts
            return algorithm.offspring(next_key(run), problem, run.state, part * count, count)

        def survival(algorithm: Generational, problem: Problem, run: Run, bred: Any, _: Any) -> Run:
            return after(run, algorithm.survival(next_key(run), run.state, bred))

        method: Any = request.algorithm
        shape = math.prod(method.offspring_chunks(request.problem)) // parts, request.problem.length
        room = [jax.ShapeDtypeStruct(shape, np.int32) for _ in _filled(run.state.population)]
        recycling = {"donate_argnums": 4, "keep_unused": True}
        breeding = lower(offspring, run, np.int32(0), room, **recycling)
        compiled = background.start(breeding.compile)
        bred = [breeding.out_info] * parts
        surviving = lower(survival, run, bred, _chromosomes(run), **recycling).compile()
        return [compiled.result(), surviving]

    def chunk(self, first: Run, chunk: Chunk) -> Run:
        """The run that `generations.advance` would give."""
        return one_by_one(first, chunk, lambda run: self._generation(run, run is not first))

    def _generation(self, run: Run, is_spare: bool) -> Run:
        """The run one generation later, not waited for. A spare `run` is written over later."""
        bred = side_by_side(partial(self._breed, run), range(len(self._parts)))
        room = self._spare_state or _blank(self._surviving)
        self._spare_state = _chromosomes(run) if is_spare else None
        return self._surviving(*self._bound, run, bred, room)

    def _breed(self, run: Run, part: int) -> Offspring:
        room = self._spare_children[part] or _blank(self._breeding)
        children, values = self._breeding(*self._bound, run, self._parts[part], room)
        self._spare_children[part] = _filled(children)
        return children, values


def _filled(arrays: Any) -> list[Any]:
    return [array for array in jax.tree.leaves(arrays) if array.size]


def _chromosomes(run: Run) -> list[Any]:
    return _filled((run.state.population, run.state.archive.members))


def _blank(program: Any) -> list[Array]:
    return [jnp.zeros(array.shape, array.dtype) for array in program.args_info[0][-1]]
