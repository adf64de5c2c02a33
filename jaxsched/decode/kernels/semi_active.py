"""Semi-active timing: each operation goes after the last one on its machine."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from jaxsched.decode.constraint import Arrival
from jaxsched.decode.kernels.assignment import MachineAssignment, earliest_start, setup_time
from jaxsched.decode.kernels.machine_rows import Row, Write
from jaxsched.decode.kernels.step import Placement, deferred, set_up
from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import take

_LONG = 60


@dataclass(frozen=True)
class Append:
    """A machine's row is its last end, its load and, if `linked`, its last operation's tag."""

    tables: FlexibleTables
    linked: bool

    @property
    def steps_in_journal(self) -> int:
        # Only a long and plain sequence repays the longer compilation.
        if self.tables.constraints or self.tables.has_setups or self.tables.operation_count < _LONG:
            return 4
        # Beyond 8, XLA cuts the steps into two kernels, as it does anyway where they are recorded.
        return 12 if self.linked else 8

    @property
    def header_size(self) -> int:
        return 3 if self.linked else 2

    def empty_rows(self, count: int) -> Array:
        shape = count, self.header_size
        return jnp.zeros(shape, self.tables.duration.dtype)

    def place(self, row: Row, new: Arrival, ready: Array, assigned: MachineAssignment) -> Placement:
        free, load = row.at(0, 0), row.at(0, 1)
        tag, links = [], []
        setup: Array | int = 0
        if self.linked:
            last = row.at(0, 2)
            setup = setup_time(self.tables, new.machine, last, new.operation, new.own_setup)
            tag, links = [take(self.tables.tag, new.operation)], [setup, last, 0 * last]
        ready = set_up(self.tables, new, ready, setup)
        start = earliest_start(ready, free, setup)
        for constraint in self.tables.constraints:
            if (wait := constraint.wait(new)) is not None:
                ready = start = start + wait
        if any(one.is_heavy or one.may_defer for one in self.tables.constraints):
            # Counted from `free`, since after a lookup a CPU would branch on which is later.
            start = deferred(self.tables, new, free + earliest_start(ready - free, 0 * free, setup))
        state = [start + new.duration, load + new.duration, *tag]
        return Placement(start, [Write(0, 0, state)], *links)

    def summarise(self, rows: Array) -> tuple[Array, Array, Array]:
        return rows[:, 0], rows[:, 1], jnp.bool_(False)
