"""`shifts`, `overtime` and `breaks`: between real time and a machine's open time.

In open time, work and setups that may pause are plain intervals. So both timings keep each
machine's row in it, and only a lot's arrival and an operation's end need a calendar.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode.constraint import Arrival, Constraint, Draft, static
from jaxsched.decode.constraints import _stretches
from jaxsched.decode.constraints._stretches import ByTick, Repeats
from jaxsched.device.native import take
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Exact, rational


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Calendars(Constraint):
    """The S open stretches of all distinct calendars, end to end. Each one's last never closes.

    A machine's *open time* at a moment is how long it has been open by then.
    """

    opens: Array
    """ticks [S]."""
    worked: Array
    """ticks [S], the open time as the stretch opens. Each calendar ends in entries for never."""
    by_time: Array
    """int32 [calendars * B]: the stretch in which each of B equal buckets of time begins."""
    by_work: Array
    """The same for buckets of open time."""
    first_bucket: Array
    """int32 [M], padded to a power of two for `Packing`."""
    shift: Array
    """ticks scalar: a time's bucket is its bits above these."""
    size: Array | None
    """int32 [N, C]: a column of `next_fit`, or -1 for work that may pause."""
    next_fit: Array | None
    """ticks [S * sizes]: the open time as the next stretch opens that holds work of each size."""
    by_tick: ByTick | None
    repeats: Repeats | None
    """None if the stretches go as far as any schedule can reach."""
    bucket_count: int = static()
    halvings: int = static()
    """The steps of a search among the stretches that open within one bucket."""

    fields = frozenset({"shifts", "breaks"})
    is_heavy = True

    @classmethod
    def times(cls, instance: Instance) -> Iterator[Exact]:
        for machine in instance.machines:
            yield from map(rational, machine.calendar_times)

    @classmethod
    def horizon(cls, draft: Draft) -> int:
        closed = max(_stretches.last_break(draft) - draft.last_release, 0)
        return closed + _stretches.longest_spans(draft).sum() - draft.work.max(axis=1).sum()

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        return cls(**_stretches.tables(draft, horizon, ticks))

    @property
    def by_option(self) -> Array | None:
        return self.size

    @property
    def may_defer(self) -> bool:
        return self.size is not None

    def machine_time(self, machine: Array, time: Array) -> Array:
        time, _, open_skipped = self._folded(machine, time, is_real=True)
        if self.by_tick:
            return take(self.by_tick.open_time, self._bucket(machine, time)) + open_skipped
        stretch = self._stretch(self.by_time, self.opens, machine, time)
        within = take(self.worked, stretch) + (time - take(self.opens, stretch))
        return jnp.minimum(within, take(self.worked, stretch + 1)) + open_skipped

    def real_span(self, machine: Array, start: Array, end: Array) -> tuple[Array, Array]:
        tick = jnp.minimum(end - start, 1)  # Work is done as its last tick ends.
        return self._real_time(machine, start), self._real_time(machine, end - tick) + tick

    def deferred(self, new: Arrival, start: Array) -> Array:
        """Work that may not pause waits for a stretch that holds it."""
        if self.next_fit is None:
            return start
        size, sizes = new.entries[self.name], len(self.next_fit) // len(self.worked)
        folded, _, open_skipped = self._folded(new.machine, start, is_real=False)
        stretch = self._stretch(self.by_work, self.worked, new.machine, folded)
        later = take(self.next_fit, stretch * sizes + jnp.maximum(size, 0)) + open_skipped
        end = take(self.worked, stretch + 1)
        if self.by_tick:
            end = take(self.by_tick.stretch_end, self._bucket(new.machine, folded))
        return jnp.where((size >= 0) & (folded + new.duration > end), later, start)

    def _real_time(self, machine: Array, time: Array) -> Array:
        """The open moment at which `machine` has the open time `time`."""
        time, skipped, _ = self._folded(machine, time, is_real=False)
        if self.by_tick:
            return take(self.by_tick.real_time, self._bucket(machine, time)) + skipped
        stretch = self._stretch(self.by_work, self.worked, machine, time)
        return take(self.opens, stretch) + (time - take(self.worked, stretch)) + skipped

    def _folded(self, machine: Array, time: Array, is_real: bool) -> tuple[Array, Any, Any]:
        """`time` less the periods that bring it into the table, and their real and open time."""
        if self.repeats is None:
            return time, 0, 0
        since, period, open_since, open_period = (take(table, machine) for table in self.repeats)
        first, length = (since, period) if is_real else (open_since, open_period)
        periods = jax.lax.div(jnp.maximum(time - first, 0), length)
        return time - periods * length, periods * period, periods * open_period

    def _bucket(self, machine: Array, time: Array) -> Array:
        bucket = time if self.by_tick else time >> self.shift
        within = jnp.minimum(bucket, self.bucket_count - 1).astype(jnp.int32)
        return take(self.first_bucket, machine) + within

    def _stretch(self, buckets: Array, begins: Array, machine: Array, time: Array) -> Array:
        """The last stretch that `begins` by `time`."""
        stretch = take(buckets, self._bucket(machine, time))
        for halving in reversed(range(self.halvings)):
            later = stretch + (1 << halving)
            stretch = jnp.where(take(begins, later) <= time, later, stretch)
        return stretch


CONSTRAINT = Calendars
