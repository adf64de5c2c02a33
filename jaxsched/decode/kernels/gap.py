"""Gap timing: each operation takes the leftmost idle interval on its machine that holds it."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.constraint import Arrival
from jaxsched.decode.kernels.assignment import (
    MachineAssignment,
    as_left,
    earliest_start,
    family_change,
    setup_time,
    tagged_operation,
)
from jaxsched.decode.kernels.machine_rows import Row, Write
from jaxsched.decode.kernels.step import Placement, deferred, set_up
from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import take

OPENS, CLOSES, LEFT, RIGHT, PLACE = range(5)
PAGE = 32
"""Slots that a CPU searches together. LLVM unrolls shorter loops instead of vectorising them."""
_HEADER = 8  # The last slot in use and the load, padded so that the fields stay aligned.


@dataclass(frozen=True)
class Insert:
    """A machine's row is a header and an unsorted list of its usable gaps, field by field.

    A gap opens at its left neighbour's end and closes at its right neighbour's start, less
    that neighbour's own setup, which no newcomer can waive. If `linked`, both neighbours' tags
    follow, and where operations can take no time, the gap's place from the left. A slot that
    is not in use holds a gap too short for any operation.

    Nothing shifts: what is left of a gap after an operation stays in its slot, so slot 0 is
    always the machine's open end. What is left before the operation goes to the next free slot,
    which counts as used only if the gap is long enough. When `room` runs out, `summarise`
    reports an overflow.

    All of `room` is searched at once or, if `paged`, a page at a time as far as slots are in use.
    That way a CPU can afford the room that never runs out.
    """

    tables: FlexibleTables
    linked: bool
    room: int
    paged: bool
    serial: bool
    header_size: ClassVar[int] = 2

    @property
    def _numbered(self) -> bool:
        return self.linked and self.tables.has_zero_times

    @property
    def _slot_bits(self) -> int:
        return (self.room - 1).bit_length()

    @property
    def _never(self) -> int:
        return jnp.iinfo(self.tables.duration.dtype).max // 2 + 1

    @property
    def steps_in_journal(self) -> int:
        # Only the usual room repays the longer compilation, and only without lookups of tags.
        return 1 if self.linked or self.room > self.tables.usual_gaps else 3

    def _field(self, field: int) -> int:
        return _HEADER + field * self.room

    def empty_rows(self, count: int) -> Array:
        fields = 5 if self._numbered else 4 if self.linked else 2
        shape, ticks = (count, self._field(fields)), self.tables.duration.dtype
        slot = lax.broadcasted_iota(ticks, shape, 1) - self._field(CLOSES)
        return jnp.where(slot == 0, self._never, -((slot > 0) & (slot < self.room)).astype(ticks))

    def place(self, row: Row, new: Arrival, ready: Array, assigned: MachineAssignment) -> Placement:
        if not self.serial or not any(one.may_defer for one in self.tables.constraints):
            return self._split(row, new, ready, assigned, self._search(row, new, ready))

        # A CPU finds a gap as if no constraint deferred the start. If the gap proves too short,
        # which is rare, it searches again from the deferred start.
        def search(since: Array) -> tuple[Array, Array, Array]:
            key = self._search(row, new, since)
            slot = key & (2**self._slot_bits - 1)
            start = deferred(self.tables, new, self._start(row, new, since, key)[0])
            closes = row.at(self._field(CLOSES), slot)
            if self.tables.has_setups:
                tag, right = take(self.tables.tag, new.operation), row.at(self._field(RIGHT), slot)
                closes -= family_change(self.tables, new.machine, tag, right)
            # An invalid chromosome may run off the calendar, and must not keep the loop going.
            return slot, start, (start + new.duration > closes) & (start > since)

        def again(found: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            return lax.while_loop(lambda found: found[2], lambda found: search(found[1]), found)

        # Without the condition, XLA copies the row for the loop at every step.
        found = search(ready)
        slot, start, _ = lax.cond(found[2], again, lambda found: found, found)
        return self._split(row, new, start, assigned, (start << self._slot_bits) | slot)

    def _search(self, row: Row, new: Arrival, ready: Array) -> Array:
        last = row.at(0, 0)
        leftmost = partial(self._leftmost, row, new, ready)
        # Family setups are looked up slot by slot anyway, so there a short page is quicker.
        page = PAGE if self.tables.family_setup is None else 4

        def search(state: tuple[Array, Array]) -> tuple[Array, Array]:
            first, key = state
            return first + page, jnp.minimum(key, leftmost(first, page))

        if not self.paged or self.room <= page:
            return leftmost(0, self.room)
        state = jnp.zeros_like(last), jnp.full_like(last, self._never)
        return lax.while_loop(lambda state: state[0] <= last, search, state)[1]

    def _leftmost(
        self, row: Row, new: Arrival, ready: Array, first: Array | int, count: int
    ) -> Array:
        """Of `count` slots from `first`: the leftmost that holds `new`, under its sort key."""

        def field(index: int) -> Array:
            return row.run(self._field(index), first, count)

        opens, closes = field(OPENS), field(CLOSES)
        setup: Array | int = 0
        if self.tables.has_setups:
            setup = setup_time(self.tables, new.machine, field(LEFT), new.operation, new.own_setup)
            tag = take(self.tables.tag, new.operation)
            closes -= family_change(self.tables, new.machine, tag, field(RIGHT))
        ready = set_up(self.tables, new, ready, setup)
        start, slot = earliest_start(ready, opens, setup), first + lax.iota(opens.dtype, count)
        if not self.serial:
            start = deferred(self.tables, new, start)
        # A CPU wants the start in the key, and an accelerator the opening, which saves it a launch.
        # Two gaps tie in either only around operations that take no time.
        time = start if self.serial else opens
        key = ((field(PLACE) if self._numbered else time) << self._slot_bits) | slot
        return jnp.where(start + new.duration <= closes, key, self._never).min()

    def _start(self, row: Row, new: Arrival, ready: Array, key: Array) -> tuple[Array, Array, Any]:
        """In the gap that `key` names: the start of `new`, the gap's opening, and the setup."""
        slot, time = key & (2**self._slot_bits - 1), key >> self._slot_bits
        opens = row.at(self._field(OPENS), slot) if self.serial or self._numbered else time
        setup: Array | int = 0
        if self.linked:
            left = row.at(self._field(LEFT), slot)
            setup = setup_time(self.tables, new.machine, left, new.operation, new.own_setup)
        ready = set_up(self.tables, new, ready, setup)
        start = time if self.serial and not self.linked else earliest_start(ready, opens, setup)
        return start if self.serial else deferred(self.tables, new, start), opens, setup

    def _split(
        self, row: Row, new: Arrival, ready: Array, assigned: MachineAssignment, key: Array
    ) -> Placement:
        """Put `new` into the gap that `key` names."""
        last, load = row.at(0, 0), row.at(0, 1)
        slot = key & (2**self._slot_bits - 1)
        # Unsigned, it needs no second clamp as an index.
        spare = jnp.minimum((last + 1).astype(jnp.uint32), self.room - 1).astype(last.dtype)

        def old(field: int) -> Array:
            return row.at(self._field(field), slot)

        start, opens, setup = self._start(row, new, ready, key)
        changes, links = [], []
        if self.linked:
            left, right, tag = old(LEFT), old(RIGHT), take(self.tables.tag, new.operation)
            changes = [(LEFT, spare, left), (RIGHT, spare, tag), (LEFT, slot, tag)]
            links = [setup + self._change_to_right(new, assigned, left, right), left, right]
        closes = start if new.own_setup is None else start - new.own_setup
        if self.tables.frozen is not None:
            # Nothing goes before what has started, even if it takes no time.
            closes = jnp.where(take(self.tables.frozen, new.operation), -1, closes)
        changes += [(OPENS, spare, opens), (CLOSES, spare, closes)]
        changes += [(OPENS, slot, start + new.duration)]
        writes = [Write(self._field(field), at, [value]) for field, at, value in changes]
        if self._numbered:
            places, here = row.run(self._field(PLACE), 0, self.room), old(PLACE)
            is_spare = lax.iota(opens.dtype, self.room) == spare
            places = jnp.where(is_spare, here, places + (places >= here))
            writes += [Write(self._field(PLACE), 0, places)]
        shortest = self.tables.shortest if assigned.shortest is None else assigned.shortest
        header = [last + (closes - opens >= shortest), load + new.duration]
        return Placement(start, [Write(0, 0, header), *writes], *links)

    def _change_to_right(
        self, new: Arrival, assigned: MachineAssignment, left: Array, right: Array
    ) -> Array:
        """How the right neighbour's setup grows when `new` comes before it."""
        tables, tag = self.tables, take(self.tables.tag, new.operation)
        left = as_left(tables, new.machine, left)
        change = family_change(tables, new.machine, tag, right)
        change -= family_change(tables, new.machine, left, right)
        if assigned.own_setup is None or not tables.waives_setups:
            return change
        neighbour = jnp.maximum(tagged_operation(tables, right), 0)
        was_waived = (right > 0) & (left == take(tables.job_predecessor, neighbour))
        return change + jnp.where(was_waived, take(assigned.own_setup, neighbour), 0)

    def summarise(self, rows: Array) -> tuple[Array, Array, Array]:
        return rows[:, self._field(OPENS)], rows[:, 1], rows[:, 0].max() >= self.room - 1
