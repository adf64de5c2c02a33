"""`uses`: an operation holds one unit of each of some `resources` from its start to its end.

A resource has a run of slots: the times from which its units are free, earliest first. U is the
most resources of an operation.
"""

from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode.constraint import Arrival, Constraint, Draft, State, static
from jaxsched.model import lots


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Resources(Constraint):
    resource: tuple[Array, ...]
    """U tables int32 [N, C]: the resource's number, from 1."""
    capacity: tuple[Array, ...]
    """The same for its units; 0 where an operation uses fewer."""
    most_units: int = static()
    resource_count: int = static()

    fields = frozenset({"uses"})
    # A unit knows only its last end, so it could not serve an operation that goes into a gap.
    timings = ("semi-active",)

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        steps = zip(lots.operations(draft.instance), draft.columns, strict=True)
        uses = [[step.uses_in(choice.mode) for choice, _ in row] for (_, step), row in steps]
        pools = enumerate(draft.instance.resources, 1)
        places = {pool.name: (number, min(pool.capacity, len(uses))) for number, pool in pools}
        width = draft.room.at_least("uses", max(1, *(len(one) for row in uses for one in row)))
        tables: Any = np.zeros((2, width, *draft.duration.shape), np.int32)
        for operation, column in np.ndindex(draft.duration.shape):
            for place, name in enumerate(uses[operation][column]):
                tables[:, place, operation, column] = places[name]
        most = draft.room.at_least("units of a resource", max(tables[1].max(), 1))
        return cls(
            tuple(tables[0]), tuple(tables[1]), most, draft.room.at_least("resources", len(places))
        )

    @property
    def by_option(self) -> Any:
        return self.resource, self.capacity

    @property
    def slot_count(self) -> int:
        # An operation that holds nothing writes to the first run.
        return (self.resource_count + 1) * self.most_units

    def earliest(self, new: Arrival, state: State) -> Array:
        earliest = jnp.zeros_like(new.duration)
        for slots, capacity in self._held(new):
            earliest = jnp.maximum(earliest, state.at(slots)[0] * (capacity > 0))
        return earliest

    def note(self, new: Arrival, start: Array, end: Array, state: State) -> None:
        """The unit that came free last leaves the others for work that can start sooner."""
        number, never = lax.iota(jnp.int32, self.most_units), jnp.iinfo(end.dtype).max
        for slots, capacity in self._held(new):
            free = state.at(slots)
            following = jnp.where(number + 1 < capacity, jnp.roll(free, -1), never)
            # From that unit on the times move up, and `end` goes in at its rank.
            merged = jnp.minimum(jnp.maximum(free, end), following)
            state.write(slots, jnp.where(following <= start, free, merged))

    def _held(self, new: Arrival) -> list[tuple[Array, Array]]:
        """For each resource: its slots, and its capacity, or 0 if `new` holds no unit."""
        number, takes_time = lax.iota(jnp.int32, self.most_units), new.duration > 0
        return [
            (resource * takes_time * self.most_units + number, capacity * takes_time)
            for resource, capacity in zip(*new.entries[self.name], strict=True)
        ]


CONSTRAINT = Resources
