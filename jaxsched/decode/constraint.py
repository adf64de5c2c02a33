"""What a rule of timing tells the scan that places operations.

A constraint is a pytree of its tables. A shop holds a tuple of those that it uses, which unrolls
when traced, so a shop without a rule traces none of it. Every method has a default that does
nothing, and most rules need only `earliest` and `note`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from jax import Array

from jaxsched.decode.host.room import Room
from jaxsched.decode.kernels.timed import Operations
from jaxsched.model.instance import Instance
from jaxsched.model.lots import Choice
from jaxsched.model.numbers import Exact
from jaxsched.model.objectives import Measure


def static(**options: Any) -> Any:
    """A field of a pytree dataclass that is part of its structure, and no array."""
    return field(metadata={"static": True}, **options)


class Draft(NamedTuple):
    """A flexible shop on the host, as far as it is tabulated before its constraints are.

    Times are ticks as Python integers. Shapes are as in `tables`.
    """

    instance: Instance
    room: Room
    unit: int
    """The ticks in a unit of time."""
    columns: list[list[tuple[Choice, int | None]]]
    """[N][C], each a choice and a place in its machine's speeds."""
    machine: np.ndarray
    """[N, C]."""
    duration: np.ndarray
    """[N, C]."""
    work: np.ndarray
    """[N, C], the duration and the longest setup."""
    follows: np.ndarray
    """bool [N], false for each lot's first operation."""
    last_release: int


class Arrival(NamedTuple):
    """An operation to place, with the scalars that its option decides."""

    operation: Array
    lot: Array
    machine: Array
    duration: Array
    own_setup: Array | None
    transport: Array | None
    release: Array | None
    entries: dict[str, Any]
    """By a constraint's name, the option's entries of its `by_option`."""
    time: Any = None
    """When the lot reaches the machine."""
    genes: Any = None
    """By name, the values of each layer of the whole chromosome."""
    setup_from: Array | None = None
    """The machine time before which its setup may not begin."""


class Outcome(NamedTuple):
    """P timed chromosomes, as a constraint measures them."""

    operations: Operations | None
    """Only if an objective needs them, as is the next."""
    open_start: Any
    """[P, N] in the machines' own time."""
    duration: Array
    """[P, N]."""
    last_end: Array
    """[P, M] in the machines' own time."""
    slots: Array
    """[P, any]: the constraint's own, after the last operation."""


@dataclass
class State:
    """What one constraint remembers of the operations placed so far.

    Its slots are ticks that begin at 0. They lie in the table of the lots' ends, so that an
    accelerator stores them in the same launch. `memory` is any pytree, and costs more.
    """

    at: Callable[[Array], Array]
    """The values in some slots, before this operation's writes."""
    memory: Any
    writes: list[tuple[Array, Array]] = field(default_factory=list)

    def write(self, slot: Array, value: Array) -> None:
        """One slot, or a run [W]. Who writes runs must read and write nothing but whole ones."""
        self.writes.append((slot, value))


class Constraint:
    """The class methods run on the host. The rest are traced, and their times are ticks."""

    fields: ClassVar[frozenset[str]] = frozenset()
    """The fields of an instance that bring it in."""
    timings: ClassVar[tuple[str, ...]] = ("gap", "semi-active")
    is_heavy: ClassVar[bool] = False
    """Whether an accelerator takes its steps one by one: they are long, or it has a `memory`."""
    layer: ClassVar[str] = ""
    """The name of its layer of genes, if it has `gene_counts`."""
    may_be_padded: ClassVar[bool] = True
    """Whether `tabulate` takes a padded shop, and one that does not use the rule."""

    @classmethod
    def times(cls, instance: Instance) -> Iterable[Exact]:
        """Its times, which must be whole ticks."""
        return ()

    @classmethod
    def horizon(cls, draft: Draft) -> int:
        """The most that it adds to a schedule that does one operation after another."""
        return 0

    @classmethod
    def gene_counts(cls, draft: Draft) -> np.ndarray:
        """[N]: each gene of its layer runs from 0 to one less than this."""
        raise NotImplementedError

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        """Its NumPy tables, with times in the type `ticks`. The shop may not use it at all."""
        raise NotImplementedError

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    @property
    def by_option(self) -> Any:
        """A pytree of tables [N, C], whose chosen entries come with each `Arrival`."""
        return None

    @property
    def slot_count(self) -> int:
        return 0

    @property
    def first_memory(self) -> Any:
        return None

    @property
    def changes_durations(self) -> bool:
        return False

    @property
    def lasts_by_start(self) -> bool:
        """Whether it has a `duration_from`, which only semi-active timing asks."""
        return False

    @property
    def is_native(self) -> bool:
        """Whether its functions may stand inside a `native` loop."""
        return True

    def is_sound(self, memory: Any) -> Array | bool:
        """Whether the last `memory` is that of a valid schedule."""
        return True

    def options(self, genes: Array) -> Array:
        """The options [..., N] that the `genes` of an assignment stand for."""
        return genes

    def delivered(self, new: Arrival, state: State) -> Arrival:
        """`new` with the `time` at which its lot really comes, and any `entries` for `note`."""
        return new

    def wait(self, new: Arrival) -> Array | None:
        """The open time for which `new` waits on purpose. Only semi-active timing asks."""
        return None

    def measured(self, outcome: Outcome) -> dict[Measure, Array]:
        """Integers [P, any] that add up to each of the measures that it brings."""
        return {}

    def earliest(self, new: Arrival, state: State) -> Array | None:
        """The earliest start that it allows."""
        return None

    def setup_from(self, new: Arrival) -> Array | None:
        """The earliest time at which it lets the setup begin."""
        return None

    def waives_setup(self, before: Array, operation: Array) -> Array | None:
        """Whether `operation` needs no setup right after `before`, or -1. Arguments broadcast."""
        return None

    def duration(self, new: Arrival, state: State) -> Array:
        return new.duration

    def duration_from(self, new: Arrival, start: Array, state: State) -> Array:
        return new.duration

    def note(self, new: Arrival, start: Array, end: Array, state: State) -> None:
        """Remember in `state` that `new` is placed."""

    # A rule of precedence also decides the order of placing, and what a critical path may follow.

    reorders: ClassVar[bool] = False

    def put_off(self, turn: Array, serial: bool) -> Array:
        """Each operation's `turn` [N + 1], or the last turn of those that it waits for."""
        return turn

    def causes(self, timed: Operations) -> tuple[Array, Array] | None:
        """[P, N, any]: operations that each waits for, or -1, and the starts that they allow."""
        return None

    # A rule that closes a machine gives it a clock of its own, in which the timings keep its row.
    # Arguments broadcast.

    def machine_time(self, machine: Array, time: Array) -> Array:
        return time

    def real_span(self, machine: Array, start: Array, end: Array) -> tuple[Array, Array]:
        """From the machine's time back to real time."""
        return start, end

    @property
    def may_defer(self) -> bool:
        """Whether it has a `deferred`. Gap timing then tries again where a gap turns out short."""
        return False

    def deferred(self, new: Arrival, start: Array) -> Array:
        """The first machine time from `start` on at which `new` may begin."""
        return start
