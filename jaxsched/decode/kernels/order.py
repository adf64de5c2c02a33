"""From lot numbers to operations.

This is a pass of its own. A CPU holds back a read until it knows where all earlier writes go,
so timing is much quicker when it need not count as well.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import native, put, repeat, take
from jaxsched.device.rows import scan_entries
from jaxsched.device.sort import counting_sort


def count_off(
    sequence: Array, lot_bounds: Array, serial: bool, labels: Array | None = None
) -> tuple[Array, Array | None, Array]:
    """For each gene of `sequence` [N], its operation and that one's entry of `labels` [N].

    Last comes whether every lot has its genes.
    """

    def label(operation: Array) -> Array | None:
        return None if labels is None else take(labels, operation)

    if not serial:
        number = lax.iota(jnp.int32, len(sequence))
        lots, places = _sorted_with_places(sequence, len(lot_bounds) - 1)
        owner = jnp.searchsorted(lot_bounds[1:], number, "right", method="compare_all")
        order = jnp.zeros_like(sequence).at[places].set(number, unique_indices=True)
        return order, label(order), (lots == owner).all()

    def step(following: Array, lot: Array) -> tuple[Array, Any]:
        lot &= len(following) - 1
        operation = native(take, following, lot)
        return put(following, lot, operation + 1), (operation, label(operation))

    # A number that is no lot's is counted in the spare last place, and leaves some lot short.
    # With a place for every number that its bits can hold, it needs no second clamp.
    count = len(lot_bounds) - 1
    lots = jnp.minimum(sequence.astype(jnp.uint32), count)
    firsts = jnp.pad(lot_bounds, (0, 2 ** count.bit_length() - len(lot_bounds)))
    following, (order, labelled) = scan_entries(serial, step, firsts, lots)
    return order, labelled, (following[:count] ^ lot_bounds[1:]).max() == 0


def in_turn(tables: FlexibleTables, order: Array, serial: bool) -> Array:
    """The operations in `order` [N] with the frozen first, and each after all that it waits for.

    One that comes too soon is put off to the place of the last that it waits for.
    """
    waiting_order, count = tables.waiting_order, len(order)
    assert waiting_order is not None
    turn = jnp.zeros(count + 1, jnp.int32)
    if serial:
        turn = repeat(count, lambda place, turn: put(turn, take(order, place), place + 1), turn)
    else:
        turn = turn.at[order].set(lax.iota(jnp.int32, count) + 1, unique_indices=True)
    if tables.frozen is not None:
        turn *= 1 - jnp.pad(tables.frozen, (0, 1))
    for constraint in tables.constraints:
        turn = constraint.put_off(turn, serial)
    if serial:
        return counting_sort(
            waiting_order, None, lambda operation: take(turn, operation), count + 1
        )
    return take(waiting_order, _sorted_with_places(take(turn, waiting_order), count + 1)[1])


def _sorted_with_places(sequence: Array, lot_count: int) -> tuple[Array, Array]:
    """A stable sort, of one array where a lot and its place fit in a word."""
    number, bits = lax.iota(jnp.int32, len(sequence)), len(sequence).bit_length()
    if lot_count.bit_length() + bits > 31:
        return lax.sort_key_val(sequence, number)
    packed = lax.sort(sequence.clip(-1, lot_count) << bits | number, is_stable=False)
    return packed >> bits, packed & (2**bits - 1)
