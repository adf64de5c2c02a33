"""What changes from one generation to the next in a run that the host paces."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import jax

Start = Callable[..., Future]
"""Calls a function with its arguments in the background."""

NEVER = 2**30
"""The `bred_from` of a run that ended before its bred population was compiled."""
NO_STAND_IN = -1
"""The `stand_in` of walkers that see no objective, and none that is like it."""
# A run that has an early proof, or soon stagnates, should have started no compilation.
_PATIENCE_SECONDS = 5.0


class Pacer:
    """Hands out the algorithm for each generation. `algorithm` is the one that was last used."""

    def __init__(self, algorithm: Any) -> None:
        self.algorithm = algorithm

    def prepared(self, state: Any, share: float) -> tuple[Any, Any]:
        """The algorithm and the state for a generation that has a `share` of its usual time."""
        return self.algorithm, state

    def compile(self) -> None:
        """Before the run's clock starts: compile what would else join it late, or not at all."""

    def close(self) -> None:
        """The run has ended: compile no more."""


class AutoPacer(Pacer):
    """Keeps the walkers' state on the host, and shortens their walk if time is short."""

    def prepared(self, state: Any, share: float) -> tuple[Any, Any]:
        halves = state.memory
        host = jax.device_get(state._replace(memory=halves.walkers))
        state = host._replace(memory=halves._replace(walkers=host.memory))
        if share < 1:
            return self.algorithm.replace(moves=max(int(share * self.algorithm.moves), 1)), state
        return self.algorithm, state


class LateBreeding(AutoPacer):
    """The walkers start alone. The bred population of `whole` joins them once it is compiled.

    Args:
        alone: `whole` without breeding. With no `bred_size`, nothing is compiled.
        is_urgent: Whether to start compiling at once.
    """

    def __init__(self, whole: Any, alone: Any, problem: Any, start: Start, is_urgent: bool) -> None:
        super().__init__(alone)
        self._whole, self._problem, self._start = whole, problem, start
        self._due = time.perf_counter() + _PATIENCE_SECONDS
        self._closed = threading.Event()
        self._compiled = start(self._compile_in_turn) if is_urgent else None

    def prepared(self, state: Any, share: float) -> tuple[Any, Any]:
        if self.algorithm.bred_from == NEVER:
            if self._compiled and jax.device_get(state.memory.stand_in) == NO_STAND_IN:
                self._compiled.result()  # The walkers have nothing to seek meanwhile.
            if self._compiled and self._compiled.done():
                self.algorithm = self._whole.replace(bred_from=int(state.generation))
            elif not self._compiled and time.perf_counter() >= self._due:
                self._compiled = self._start(self._compile_in_turn)
        return super().prepared(state, share)

    def compile(self) -> None:
        (self._compiled or self._start(self._compile_in_turn)).result()
        self.algorithm = self._whole

    def close(self) -> None:
        self._closed.set()

    def _compile_in_turn(self) -> None:
        for step in self._whole.compilations(self._problem):
            if self._closed.is_set():
                return
            step()
