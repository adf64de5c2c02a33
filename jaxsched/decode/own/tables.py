"""A user's variant as the kernels read it, and the way between its times and their ticks."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode.constraint import Arrival, Constraint, State, static
from jaxsched.decode.own.parts import Step
from jaxsched.decode.own.tracing import Traced
from jaxsched.decode.ticks import divide
from jaxsched.device.native import take


class Clock(NamedTuple):
    ticks_per_time: Array
    """float scalar."""
    horizon: Array
    """ticks scalar. A schedule that ends later is invalid, since sums could then overflow."""

    def time(self, ticks: Array) -> Array:
        return divide(ticks, self.ticks_per_time)

    def ticks(self, time: Array, least: float = 0.0) -> Array:
        """`time` in ticks, from 0 up. NaN and what is below `least` go beyond the horizon."""
        rounded = jnp.floor(time.astype(self.ticks_per_time.dtype) * self.ticks_per_time + 0.5)
        is_sound = (rounded >= least) & (rounded <= self.horizon)
        return jnp.where(
            is_sound, jnp.maximum(rounded, 0).astype(self.horizon.dtype), self.horizon + 1
        )


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OwnTables:
    """The functions of a user's layers and decoder. Each takes a `Chromosome`."""

    clock: Clock
    durations: tuple[Traced, ...]
    factors: dict[str, tuple[Traced, ...]]
    """By the rate that they multiply: "power" or "cost_rate"."""
    decoder: Traced | None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OwnConstraint(Constraint):
    """A user's constraint in the scan. Its memory is their state, and the latest end so far."""

    clock: Clock
    lot_job: Array
    first_state: Any
    functions: dict[str, Traced]
    label: str = static()

    is_heavy = True

    @property
    def name(self) -> str:
        return f"own {self.label}"

    @property
    def first_memory(self) -> Any:
        return self.first_state, jnp.zeros_like(self.clock.horizon)

    @property
    def changes_durations(self) -> bool:
        return "duration" in self.functions

    @property
    def is_native(self) -> bool:
        return all(function.is_native for function in self.functions.values())

    def duration(self, new: Arrival, state: State) -> Array:
        if not self.changes_durations:
            return new.duration
        return self.clock.ticks(self.functions["duration"](state.memory[0], self._step(new)))

    def earliest(self, new: Arrival, state: State) -> Array | None:
        if "earliest" not in self.functions:
            return None
        earliest = self.functions["earliest"](state.memory[0], self._step(new))
        return self.clock.ticks(earliest, least=-jnp.inf)

    def note(self, new: Arrival, start: Array, end: Array, state: State) -> None:
        theirs, latest = state.memory
        if "note" in self.functions:
            times = self._time(start), self._time(end)
            later = self.functions["note"](theirs, self._step(new), *times)
            theirs = jax.tree.map(lambda old, new: new.astype(old.dtype), theirs, later)
        state.memory = theirs, jnp.maximum(latest, end)

    def is_sound(self, memory: Any) -> Array:
        return memory[1] <= self.clock.horizon

    def _time(self, ticks: Array) -> Array:
        # A scalar's division stays one, so it needs none of the guard in `Clock.time`.
        return ticks.astype(self.clock.ticks_per_time.dtype) / self.clock.ticks_per_time

    def _step(self, new: Arrival) -> Step:
        numbers = new.operation, take(self.lot_job, new.lot), new.lot, new.machine
        return Step(*numbers, self._time(new.duration), self._time(new.time), new.genes)
