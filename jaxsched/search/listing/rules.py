"""What the list walkers know of a shop besides a `FlexibleShop`, and what they note of a schedule.

A row of genes is the sequence, the options, and then the layers for vehicles and waits, if any.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.search.shop import FlexibleShop

AS_GIVEN, SOONEST, UNDECIDED = range(3)
"""With `SOONEST`, each timing gives an operation the resources with which it ends first. So a move
need not find new workers for all that it disturbs. `UNDECIDED` keeps the option, and turns into
`SOONEST` if that would have chosen it."""


class Rules(NamedTuple):
    """Arrays are int64, unless stated."""

    gene_count: int
    first_use: np.ndarray
    """[options + 1]: where each option's resources begin in `uses`."""
    uses: np.ndarray
    first_unit: np.ndarray
    """[R + 1], by resource."""
    resource_count: int
    quickest: np.ndarray
    """By option, the quickest one that differs from it only in its time and its resources."""
    slower: np.ndarray
    """By option, the next of those, or -1."""
    vehicle_count: int
    vehicle_genes: int
    travel: np.ndarray
    """[(M + 1) * (M + 1)], with the station first."""
    factory_count: int
    factory: np.ndarray
    """By option."""
    counterpart: np.ndarray
    """[options * F]."""
    leader: np.ndarray
    """[N + 1], the first operation of the job."""
    has_waits: bool
    most_wait: int
    wait_grain: int
    has_prices: bool
    charges_idle: bool
    is_priced: np.ndarray
    """[K]."""
    price: np.ndarray
    spent: np.ndarray
    calendar: np.ndarray
    """[4 * M]: the first price, since when and how often prices repeat, and their sum."""
    price_grain: int
    power: np.ndarray
    """float64 [options * K], what a priced tick of work adds to each objective."""
    idle_power: np.ndarray
    """float64 [K * M]."""
    by_empty_travel: np.ndarray
    """float64 [K]."""


class Trace(NamedTuple):
    """The rest of a schedule beside its `Graph`. Arrays are int64 [N + 1], unless stated."""

    vehicle: np.ndarray
    """The genes, as is the next."""
    wait: np.ndarray
    target: np.ndarray
    """The start that it waits for, from which its gene follows. With -1, the gene leads."""
    choice: np.ndarray
    """How its resources are chosen: `AS_GIVEN`, `SOONEST` or `UNDECIDED`."""
    cause: np.ndarray
    """The operation that it had to wait for."""
    unit_free: np.ndarray
    """By unit of all resources, as is the next."""
    unit_holder: np.ndarray
    vehicle_free: np.ndarray
    """By vehicle, as are the next two."""
    vehicle_place: np.ndarray
    vehicle_load: np.ndarray
    legs: np.ndarray
    """[2]: the empty travel, and the trips from the station."""
    extra: np.ndarray
    """float64 [K]."""

    @classmethod
    def empty(cls, shop: FlexibleShop, rules: Rules) -> "Trace":
        by_operation = np.zeros((5, shop.operation_count + 1), np.int64)
        by_unit = np.zeros((2, rules.first_unit[-1] + 1), np.int64)
        by_vehicle = np.zeros((3, rules.vehicle_count + 1), np.int64)
        sums = np.zeros(2, np.int64), np.zeros(shop.objective_count)
        return cls(*by_operation, *by_unit, *by_vehicle, *sums)  # type: ignore[call-arg]
