"""An instance as integer arrays: what the kernels read.

Times are whole ticks. A table that the instance has no use for is None, so that the code
which would read it is never traced. N counts the operations of all lots, M the machines, J the
jobs and E the most options of any operation: its eligible machines, or its modes. With S speeds,
an option has S *columns*, so there are C = E * S.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.decode.constraint import Constraint, static
from jaxsched.decode.layers import Layers
from jaxsched.decode.own.tracing import Traced
from jaxsched.decode.packing import Packing
from jaxsched.model.objectives import Measure

C = TypeVar("C", bound=Constraint)


class _Genes:
    """What the tables of both kinds of shop say of a chromosome's assignment, [W]."""

    option_count: Any
    layers: Layers | None

    @property
    def assignment_length(self) -> int:
        return len(self.option_count) + (len(self.layers.counts) if self.layers else 0)

    @property
    def gene_counts(self) -> Array:
        """int32 [W]: each gene runs from 0 to one less than this."""
        if self.layers is None:
            return self.option_count
        is_on_host = isinstance(self.layers.counts, np.ndarray)
        return (np if is_on_host else jnp).concatenate([self.option_count, self.layers.counts])


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ScenarioTables:
    durations: Array
    """ticks [any, scenarios]: a row for each column of each operation."""
    is_ranked: bool = static()
    """Whether the scenarios are those of fuzzy times, whose maximum is taken by ranking."""

    @property
    def count(self) -> int:
        return self.durations.shape[1]


class PastTables(NamedTuple):
    """What has happened by now. Arrays have the type of ticks.

    The first two are [N] in real time, and the next [M] in each machine's own time.
    """

    start: Any
    """Of a frozen operation, as is the next."""
    end: Any
    now: Any
    busy: Any
    """Until when a job that has left the shop holds the machine."""
    next_up: Any
    """The operation that the plan has next, or -1."""
    next_start: Any
    """That operation's planned start."""
    last: Any
    """If such a job came after all frozen operations, the tag of the last of those. Else -1."""
    left_as: Any
    """That job's family, which is also a tag without an operation."""
    real: Any
    """[M, 3]: `now`, `busy` and `next_start` in real time."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FlexibleTables(_Genes):
    """A flexible shop. Rows of [N, E] tables are padded by repeating their last option."""

    option_count: Array
    """int32 [N], eligible machines of each operation."""
    machine: Array
    """int32 [N, E]."""
    duration: Array
    """ticks [N, E], at a speed of 1."""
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
    """int32 [N], 1 for an operation that has started. Its `own_setup` is its whole setup."""
    past: PastTables | None = None
    waiting_order: Array | None = None
    """int32 [N], if there are arcs or frozen operations: each after those it waits for."""
    waives_setups: bool = static(default=True)
    packed: Array | None = None
    """int32 [N, C]: each column as `packing` has it, unless some duration is too long for that."""
    duration_at_speed: Array | None = None
    """ticks [N, C]. The speeds are then the first layer."""
    layers: Layers | None = None
    from_station: Array | None = None
    """ticks [M]: with vehicles, the transport before a lot's first operation."""
    own: Any = None
    """The `OwnTables` of a user's variant."""
    scenarios: ScenarioTables | None = None
    """If an objective or a limit is taken over them."""

    @property
    def speed_count(self) -> int:
        at_speed = self.duration_at_speed
        return 1 if at_speed is None else at_speed.shape[1] // self.machine.shape[1]

    @property
    def rule_layers(self) -> list[str]:
        """The names of the constraints' layers, which follow any speeds."""
        return [one.layer for one in self.constraints if one.layer]

    @property
    def real(self) -> Any:
        """The type in which a user's functions are given numbers."""
        return self.own.clock.ticks_per_time.dtype if self.own else np.float32

    @property
    def has_own_durations(self) -> bool:
        own = self.own
        in_advance = own and (own.durations or (own.decoder and "duration" in own.decoder.shapes))
        return bool(in_advance) or any(one.changes_durations for one in self.constraints)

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
class FlowTables(_Genes):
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
    layers: Layers | None = None
    unpadded: Array | None = None
    """int32 [2]: the jobs and the machines that are not padding."""
    at_speed: Array | None = None
    """ticks [(J + 1) * M * S]. The speeds are then the first layer."""
    scenarios: ScenarioTables | None = None
    buffers: str = static(default="unlimited")
    factory_count: int = static(default=1)
    """With several, the factories are the next layer."""

    option_count = np.zeros(0, np.int32)

    @property
    def speed_count(self) -> int:
        return 1 if self.at_speed is None else len(self.at_speed) // self.times.size

    @property
    def has_setups(self) -> bool:
        return self.family is not None

    @property
    def is_one_plain_line(self) -> bool:
        """Whether it has no speeds, no other factory, and room between its machines."""
        return self.at_speed is None and self.factory_count == 1 and self.buffers == "unlimited"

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

    That of the load is [N, C] if modes or speeds change it. Empty for an objective that is one
    measure as it stands, and for a user's own.
    """
    jobs: JobData
    own: tuple[Traced | None, ...]
    """By objective, a user's function."""
    names: tuple[str | None, ...] = static()
    """By objective, its name if it is built in."""
    planned: Array | None = None
    """ticks [N], the planned start of what has not started; -1 for none."""
    planned_machine: Array | None = None
    """[N]. It is M for a machine that the shop has lost."""
    deadline: Array | None = None
    """ticks [J]."""
    ceilings: Array | None = None
    """[K], with deadlines or limits: a total above that of any schedule."""
    limits: "Limits | None" = None
    unpadded_operations: Array | None = None
    """Scalar, in a padded shop."""
    scenario_weights: Array | None = None
    """[scenarios], in the proportions of their probabilities."""


class Limits(NamedTuple):
    """A user's limits: their measures as the objectives of a second table, and their bounds."""

    measures: Coefficients
    at_most: Array
