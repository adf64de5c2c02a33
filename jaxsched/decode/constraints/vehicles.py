"""`vehicles`: a lot needs one to get to its first machine, and from one machine to another.

Places are numbered with the station as 0 and machine m as m + 1. The slots hold when each of the V
vehicles is free, where each is, the empty travel so far, a spare one, and where each lot is.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode.constraint import Arrival, Constraint, Draft, Outcome, State, static
from jaxsched.decode.ticks import scaled
from jaxsched.device.native import take
from jaxsched.model import lots
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Exact
from jaxsched.model.objectives import Measure


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Vehicles(Constraint):
    travel: Array
    """ticks [M + 1, M + 1]."""
    count: int = static()
    lot_count: int = static()

    fields = frozenset({"vehicles"})
    # A vehicle knows only its last delivery, so it could not serve an operation in a gap.
    timings = ("semi-active",)
    layer = "vehicle"
    may_be_padded = False

    @classmethod
    def times(cls, instance: Instance) -> Iterable[Exact]:
        return (time for row in lots.travel_times(instance) for time in row)

    @classmethod
    def horizon(cls, draft: Draft) -> int:
        return 2 * len(draft.follows) * _travel(draft).max()

    @classmethod
    def gene_counts(cls, draft: Draft) -> np.ndarray:
        return np.full(len(draft.follows), lots.vehicle_genes(draft.instance))

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        travel: Any = _travel(draft).astype(ticks)
        return cls(travel, lots.vehicle_count(draft.instance), draft.instance.lot_count)

    @property
    def slot_count(self) -> int:
        return 2 * self.count + 2 + self.lot_count

    def delivered(self, new: Arrival, state: State) -> Arrival:
        """Gene 0 takes the vehicle that can leave first, and of those the nearest."""
        number, table, places = (
            lax.iota(jnp.int32, self.count),
            self.travel.ravel(),
            len(self.travel),
        )
        source = state.at(2 * self.count + 2 + new.lot)
        loaded = take(table, source * places + new.machine + 1)
        empty = take(table, state.at(self.count + number) * places + source)
        leaves = jnp.maximum(state.at(number) + empty, new.time - new.transport)
        gene, never = take(new.genes[self.layer], new.operation), jnp.iinfo(leaves.dtype).max
        may_go = jnp.where(gene > 0, number == gene - 1, leaves == leaves.min())
        least = jnp.where(may_go, empty, never).min()
        vehicle = jnp.where(may_go & (empty == least), number, self.count).min()
        has_trip = source != new.machine + 1
        time = jnp.where(has_trip, jnp.where(may_go, leaves, 0).max() + loaded, new.time)
        trip = jnp.where(has_trip, vehicle, -1), least * has_trip
        return new._replace(time=time, entries=new.entries | {self.name: trip})

    def note(self, new: Arrival, start: Array, end: Array, state: State) -> None:
        (vehicle, empty), total = new.entries[self.name], jnp.int32(2 * self.count)
        place = (new.machine + 1).astype(end.dtype)
        state.write(jnp.where(vehicle < 0, total + 1, vehicle), new.time)
        state.write(jnp.where(vehicle < 0, total + 1, self.count + vehicle), place)
        state.write(total, state.at(total) + empty)
        state.write(total + 2 + new.lot, place)

    def measured(self, outcome: Outcome) -> dict[Measure, Array]:
        return {Measure.EMPTY_TRAVEL: outcome.slots[:, 2 * self.count, None]}


def _travel(draft: Draft) -> np.ndarray:
    return scaled(np.array(lots.travel_times(draft.instance), object), draft.unit)


CONSTRAINT = Vehicles
