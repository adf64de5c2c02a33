"""What timing a population gives, for either kind of shop."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from jax import Array


class MachineAssignment(NamedTuple):
    """Arrays [..., N] by operation. `transport` is the time to bring the lot to the operation."""

    machine: Array
    duration: Array
    own_setup: Array | None
    transport: Array | None
    release: Array | None
    entries: dict[str, Any]
    """By a constraint's name, what is chosen of its `by_option`."""
    packed: Array | None
    column: Array
    """The place of the option at its speed in a table [N, C]."""
    genes: dict[str, Array]
    """By name, the values of each layer, if a constraint may read them."""
    shortest: Array | None = None
    """The least duration, if the tables cannot know it."""


class Operations(NamedTuple):
    """A decoded schedule as arrays [..., N] by operation.

    `setup` and `transport` are the times needed before the operation, and `previous` is the
    operation before it on its machine, or -1. In a flow shop, operation `job * M + machine`
    runs from the start of the job's first sublot to the end of its last.
    """

    job: Array
    machine: Array
    start: Array
    end: Array
    setup: Array
    transport: Array
    previous: Array


class ByScenario(NamedTuple):
    """What differs from one scenario to another. The last axis of each array goes by scenario."""

    completion: Array
    last_end: Array
    load: Array
    duration: Array
    """[P, N, scenarios]."""
    is_ranked: bool


class Timed(NamedTuple):
    """The totals of P chromosomes, in ticks."""

    valid: Array
    """bool [P]."""
    completion: Array
    """[P, J]; -1 for a job that a partial flow-shop sequence leaves out."""
    last_end: Array
    """[P, M], in each machine's open time. A flow shop's are those of all its factories."""
    load: Array
    """[P, M]."""
    total_setup: Array
    """[P]."""
    assigned: MachineAssignment | None
    operations: Operations | None
    factors: dict[str, Array] | None = None
    """float [P, N]: by rate, what a user's layers multiply it by."""
    measured: Mapping[Any, Array] = MappingProxyType({})
    """By `Measure`, those that the constraints bring."""
    scenarios: ByScenario | None = None
