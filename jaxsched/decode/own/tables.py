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

LONGEST_IN_FLOAT32 = 2**22
"""The ticks that a `Clock` rounds rightly in that type."""


class Clock(NamedTuple):
    ticks_per_time: Array
    """float scalar."""
    horizon: Array
    """ticks scalar. A schedule that ends later is invalid, since sums could then overflow."""

    def time(self, ticks: Array) -> Array:
        return divide(ticks, self.ticks_per_time)

    def ticks(self, time: Array) -> Array:
        """`time` to the nearest tick. NaN and negative times go beyond the horizon."""
        real = self.ticks_per_time.dtype
        # With this added, the low bits are the rounded number. A conversion takes far longer.
        offset, bits = real.type(1.5 * 2.0 ** jnp.finfo(real).nmant), f"uint{8 * real.itemsize}"
        whole = (time.astype(real) * self.ticks_per_time + offset).view(bits) - offset.view(bits)
        return jnp.minimum(whole, self.horizon.astype(bits) + 1).astype(self.horizon.dtype)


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
        return "duration" in self.functions or self.lasts_by_start

    @property
    def lasts_by_start(self) -> bool:
        return "duration_from" in self.functions

    @property
    def is_native(self) -> bool:
        return all(function.is_native for function in self.functions.values())

    def duration(self, new: Arrival, state: State) -> Array:
        if "duration" not in self.functions:
            return new.duration
        return self.clock.ticks(self.functions["duration"](state.memory[0], self._step(new)))

    def earliest(self, new: Arrival, state: State) -> Array | None:
        if "earliest" not in self.functions:
            return None
        earliest = self.functions["earliest"](state.memory[0], self._step(new))
        return self.clock.ticks(jnp.where(earliest < 0, 0, earliest))

    def duration_from(self, new: Arrival, start: Array, state: State) -> Array:
        if not self.lasts_by_start:
            return new.duration
        given = state.memory[0], self._step(new), self._time(start)
        return self.clock.ticks(self.functions["duration_from"](*given))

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
