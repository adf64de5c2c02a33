"""The integers that a timing rule keeps for each machine, and how they are read and written.

A CPU reads and writes them as it goes. On an accelerator each write would be a launch, so several
steps note theirs in a journal, read through it, and store them together.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.device.native import take, window


class Write(NamedTuple):
    """Values for `slot` on, in the field that begins at `field`: a few scalars, or one array."""

    field: int
    slot: Any
    values: Sequence[Array] | Array

    def joined(self) -> "Write":
        """The same write as one array, at a slot of field 0."""
        values = self.values
        if isinstance(values, Sequence):
            values = values[0] if len(values) == 1 else jnp.stack(values)
        return Write(0, self.field + self.slot, values)


class Row(Protocol):
    """One machine's integers. Fields do not overlap."""

    def at(self, field: int, slot: Any) -> Array: ...

    def run(self, field: int, first: Any, count: int) -> Array: ...


class StoredRow(NamedTuple):
    """The row of `machine` in `rows` [M, W]."""

    rows: Array
    machine: Array

    def at(self, field: int, slot: Any) -> Array:
        return take(self.rows, (self.machine, field + slot))

    def run(self, field: int, first: Any, count: int) -> Array:
        return window(self.rows, (self.machine, field + first), count)


class _Entry(NamedTuple):
    kind: Any  # Entries of different kinds never share a place, so they need no comparison.
    place: Array
    value: Array


@dataclass
class Journal:
    """A flat `table`, and the writes that it does not hold yet."""

    table: Array
    entries: list[_Entry] = dataclasses.field(default_factory=list)

    def seen(self, kind: Any, places: Array, stored: Array) -> Array:
        """The values at `places`, which were `stored` before the journal began."""
        for entry in self.entries:
            if entry.kind == kind:
                stored = jnp.where(places == entry.place, entry.value, stored)
        return stored

    def note(self, kind: Any, place: Array, value: Array, is_real: Array | None) -> None:
        place = place if is_real is None else jnp.where(is_real, place, len(self.table))
        self.entries.append(_Entry(kind, place, value.astype(self.table.dtype)))

    def stored(self) -> Array:
        """The table with all writes. A scatter has no order, so each place keeps only its last."""
        places = []
        for number, (kind, place, _) in enumerate(self.entries):
            kept = place
            for later in self.entries[number + 1 :]:
                if later.kind == kind:
                    kept = jnp.where(later.place == place, len(self.table), kept)
            places.append(kept.reshape(-1))
        values = jnp.concatenate([entry.value.reshape(-1) for entry in self.entries])
        return self.table.at[jnp.concatenate(places).astype(jnp.uint32)].set(values, mode="drop")


class JournalRow(NamedTuple):
    """The row that begins at `first` in a journal's table.

    Field 0 is the `header`, which was read ahead, and its slots are Python integers.
    """

    journal: Journal
    first: Array
    header: Array

    def at(self, field: int, slot: Any) -> Array:
        if field == 0:
            return self.journal.seen(_kind(0, slot), self.first + slot, self.header[slot])
        place = self.first + field + slot
        return self.journal.seen(field, place, take(self.journal.table, place))

    def run(self, field: int, first: Any, count: int) -> Array:
        start = self.first + field + first
        places = start + lax.iota(start.dtype, count)
        return self.journal.seen(field, places, window(self.journal.table, start, count))

    def note(self, writes: Sequence[Write], is_real: Array | None) -> None:
        """After a write of an array, the journal can only be stored."""
        for base, slot, values in writes:
            start = self.first + base + slot
            if isinstance(values, Sequence):
                for step, value in enumerate(values):
                    self.journal.note(_kind(base, slot + step), start + step, value, is_real)
            else:
                places = start + lax.iota(start.dtype, len(values))
                self.journal.note(object(), places, values, is_real)


def _kind(field: int, slot: Any) -> Any:
    return (field, slot) if field == 0 else field
