"""`uses`: an operation holds one unit of each of some `resources` from its start to its end.

Each unit has a slot, with the time from which it is free. U is the most resources of an operation.
"""

from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode.constraint import Arrival, Constraint, Draft, State, static
from jaxsched.device.native import take
from jaxsched.model import lots


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Resources(Constraint):
    first_unit: tuple[Array, ...]
    """U tables int32 [N]: the slot of the resource's first unit."""
    capacity: tuple[Array, ...]
    """The same for its units; 0 where an operation uses fewer."""
    most_units: int = static()
    unit_count: int = static()

    fields = frozenset({"uses"})
    # A unit knows only its last end, so it could not serve an operation that goes into a gap.
    timings = ("semi-active",)

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        uses = [step.uses for _, step in lots.operations(draft.instance)]
        places, count = {}, 0
        for resource in draft.instance.resources:
            places[resource.name] = count, min(resource.capacity, len(uses))
            count += places[resource.name][1]
        width = draft.room.at_least("uses", max(1, *map(len, uses)))
        tables: Any = np.zeros((2, width, len(uses)), np.int32)
        for operation, names in enumerate(uses):
            for place, name in enumerate(names):
                tables[:, place, operation] = places[name]
        most = draft.room.at_least("units of a resource", max(tables[1].max(), 1))
        return cls(tuple(tables[0]), tuple(tables[1]), most, draft.room.at_least("units", count))

    @property
    def slot_count(self) -> int:
        # Reads may run past the last unit, and an operation that holds nothing writes there.
        return self.unit_count + self.most_units

    def earliest(self, new: Arrival, state: State) -> Array:
        earliest = jnp.zeros_like(new.duration)
        for _, free, is_unit in self._units(new, state):
            soonest = jnp.where(is_unit, free, free[0]).min()
            earliest = jnp.maximum(earliest, soonest * is_unit[0])
        return earliest

    def note(self, new: Arrival, start: Array, end: Array, state: State) -> None:
        for slots, free, is_unit in self._units(new, state):
            # The unit that came free last leaves the others for work that can start sooner.
            ready = jnp.where(is_unit & (free <= start), free, -1)
            state.write(
                jnp.where(is_unit & (ready == ready.max()), slots, self.unit_count).min(), end
            )

    def _units(self, new: Arrival, state: State) -> list[tuple[Array, Array, Array]]:
        """For each resource: slots, when they are free, and which are units that `new` may hold."""
        found, number = [], lax.iota(jnp.int32, self.most_units)
        for first, capacity in zip(self.first_unit, self.capacity, strict=True):
            slots = take(first, new.operation) + number
            is_unit = (number < take(capacity, new.operation)) & (new.duration > 0)
            found.append((slots, state.at(slots), is_unit))
        return found


CONSTRAINT = Resources
