"""An instance as integer arrays: what the kernels read.

Times are whole ticks. A table that the instance has no use for is None, so that the code
which would read it is never traced. N counts the operations of all lots, M the machines, J the
jobs and E the most eligible machines of any operation.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import jax
from jax import Array

from jaxsched.decode.constraint import Constraint, static
from jaxsched.decode.packing import Packing
from jaxsched.model.objectives import Measure

C = TypeVar("C", bound=Constraint)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FlexibleTables:
    """A flexible shop. Rows of [N, E] tables are padded by repeating their last option."""

    option_count: Array
    """int32 [N], eligible machines of each operation."""
    machine: Array
    """int32 [N, E]."""
    duration: Array
    """ticks [N, E]."""
    lot: Array
    """int32 [N], the lot of each operation. It is also a valid `sequence`."""
    lot_bounds: Array
    """int32 [lots + 1]: lot l owns operations `lot_bounds[l]` to `lot_bounds[l + 1] - 1`."""
    lot_job: Array
    """int32 [lots]."""
    job_lots: Array | None
    """int32 [J, most batches], padded by repeating the last lot. None if most would be padding."""
    release: Array
    """ticks [lots]."""
    shortest: Array
    """ticks scalar, the least duration: a shorter gap is of no use."""
    tag: Array
    """[N] in the type of ticks: `(operation + 1) << family_bits | family`. 0 is no operation."""
    job_predecessor: Array
    """[N], the tag of the lot's previous operation; -1 for its first."""
    own_setup: Array | None
    """ticks [N, E]."""
    family_setup: Array | None
    """ticks [distinct tables, F, F]. Family 0 is no family."""
    setup_table: Array | None
    """int32 [M], each machine's table in `family_setup`."""
    transport: Array | None
    """ticks [M, M], by machine and by cell together."""
    machine_count: int = static()
    job_count: int = static()
    has_zero_times: bool = static()
    family_bits: int = static()
    usual_gaps: int = static()
    """Room for a machine's gaps that nearly every chromosome fits in."""
    most_gaps: int = static()
    """Room that every chromosome fits in."""
    own_release: Array | None = None
    """ticks [N, E], from the operation's release, the time now, and a planned start."""
    constraints: tuple[Constraint, ...] = ()
    frozen: Array | None = None
    """int32 [N], 1 for an operation that has started."""
    waiting_order: Array | None = None
    """int32 [N], if there are arcs or frozen operations: each after those it waits for."""
    waives_setups: bool = static(default=True)
    packed: Array | None = None
    """int32 [N, E]: each option as `packing` has it, unless some duration is too long for that."""

    def constraint(self, kind: type[C]) -> C | None:
        return next((one for one in self.constraints if isinstance(one, kind)), None)

    @property
    def packing(self) -> Packing:
        return Packing.of(self.lot_count, self.machine_count)

    @property
    def operation_count(self) -> int:
        return self.lot.shape[0]

    @property
    def lot_count(self) -> int:
        return self.lot_job.shape[0]

    @property
    def has_setups(self) -> bool:
        return self.own_setup is not None or self.family_setup is not None


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FlowTables:
    """A lot-streaming flow shop. Row J is a job that takes no time and stands for no job."""

    times: Array
    """ticks [J + 1, M], of one sublot."""
    sublots: Array
    """[J + 1] in the type of ticks."""
    release: Array
    """ticks [J + 1]."""
    family: Array | None = None
    """int32 [J + 1], if there are setups. Family 0 is no family."""
    family_setup: Array | None = None
    """ticks [distinct tables, F, F]."""
    setup_table: Array | None = None
    """int32 [M]."""

    @property
    def machine_count(self) -> int:
        return self.times.shape[1]

    @property
    def job_count(self) -> int:
        return self.times.shape[0] - 1


class JobData(NamedTuple):
    """float [J], in the instance's units. A job without a due date has infinity."""

    due: Array
    weight: Array
    release: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Coefficients:
    """What turns a timed schedule into objectives. Integers are wide enough for every sum."""

    units: Array
    """float [K]: an objective is its integer total over its unit. Its type is the values' type."""
    ticks_per_time: Array
    """float scalar."""
    release: Array
    """ticks [J]."""
    due: Array | None
    """ticks [J]."""
    weight: Array | None
    """[J]; 0 for a job without a due date."""
    distance: Array | None
    """[M, M]."""
    lot_size: Array | None
    """[N], the quantity that moves to each operation; 0 for a lot's first."""
    rates: tuple[dict[Measure, Array], ...]
    """By objective, the factor of each of its measures: [M] if it is by machine, else a scalar.

    Empty for an objective that is one measure as it stands, and for a user's own.
    """
    jobs: JobData
    own: tuple[list[Array], ...]
    """By objective, the arrays that a user's function reads."""
    planned: Array | None = None
    """ticks [N], the planned start; -1 for none."""
    deadline: Array | None = None
    """ticks [J]."""
    ceilings: Array | None = None
    """[K], with deadlines: a total above that of any schedule."""
