"""`memetic` on all of a CPU's cores.

Each core walks its teams up to the next meeting in a call of its own. One more call offers their
finds to the archive, and holds the meeting.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.algorithms.meeting import MEETING
from jaxsched.algorithms.memetic import Memetic
from jaxsched.decode import Problem
from jaxsched.device.random import folded_key
from jaxsched.device.spread import side_by_side
from jaxsched.run import background
from jaxsched.run.generations import UNLIMITED, Chunk, Run
from jaxsched.run.request import Request


class SharedWalks:
    """Runs the programs of `compile`."""

    def __init__(self, programs: list[Any], bound: tuple[Any, Problem], parts: int) -> None:
        self._bound, (self._walking, self._meeting) = bound, programs
        self._numbers = jax.device_put(list(np.arange(max(parts, MEETING + 1), dtype=np.int32)))
        self._parts = self._numbers[:parts]

    @staticmethod
    def compile(lower: Callable[..., Any], _: Request, run: Run, parts: int) -> list[Any]:
        """The two programs. `lower(function, *arguments)` binds algorithm and problem."""

        def walking(
            algorithm: Memetic, problem: Problem, run: Run, count: Array, part: Array
        ) -> Any:
            return algorithm.walked(_keys(run), problem, run.state.memory, count, part, parts)

        def meeting(
            algorithm: Memetic, problem: Problem, run: Run, count: Array, walks: Any
        ) -> Run:
            state, changed = algorithm.gathered(_keys(run), problem, run.state, count, walks)
            return Run(state, run.seed, jnp.where(changed > 0, count - changed, run.stale + count))

        walks = lower(walking, run, np.int32(0), np.int32(0))
        compiled = background.start(walks.compile)
        met = lower(meeting, run, np.int32(0), [walks.out_info] * parts).compile()
        return [compiled.result(), met]

    def chunk(self, run: Run, chunk: Chunk) -> Run:
        """The run that `generations.advance` would give."""
        generation, width = int(run.state.generation), self._bound[0].population_size
        end = generation + min(int(chunk.generations), -(-int(chunk.evaluations) // width))
        while generation < end:
            count = min(end - generation, MEETING - generation % MEETING)
            if chunk.stagnation < UNLIMITED:
                count = min(count, int(chunk.stagnation) - int(run.stale))
                if count <= 0:
                    break
            given = *self._bound, run, self._numbers[count]
            run = self._meeting(*given, side_by_side(partial(self._walking, *given), self._parts))
            generation += count
        return run


def _keys(run: Run) -> Array:
    numbers = run.state.generation + jnp.arange(1, MEETING + 1, dtype=jnp.int32)
    return jax.vmap(partial(folded_key, run.seed))(numbers)
