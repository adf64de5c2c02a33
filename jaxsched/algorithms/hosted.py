"""The frame of an algorithm that is plain Python, and gives the device only its evaluations."""

import jax
from jax import Array

from jaxsched.algorithms.base import Algorithm, State
from jaxsched.decode import Population, Problem
from jaxsched.device.spread import is_traced
from jaxsched.model.errors import InputError

_first_state = jax.jit(Algorithm.first_state)


class Hosted(Algorithm):
    """Its `init` and `step` are called with real arrays, on any device."""

    runs_on_host = True

    def require_host(self, *given: object) -> None:
        """Raise `InputError` if what `init` or `step` was `given` is being traced."""
        if is_traced(given):
            cause = "is plain Python, so it cannot run under jit or vmap; give it to solve or sweep"
            raise InputError(cause, self.name)

    def first_state(
        self, key: Array, problem: Problem, population: Population, starts: Population | None
    ) -> State:
        # Without the other settings, all such algorithms share one program.
        plain = Algorithm(archive_size=self.archive_size, gradient_starts=self.gradient_starts)
        return _first_state(plain, key, problem, population, starts)
