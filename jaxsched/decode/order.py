"""From lot numbers to operations.

This is a pass of its own. A CPU holds back a read until it knows where all earlier writes go,
so timing is much quicker when it need not count as well.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.device.native import native, put, take
from jaxsched.device.rows import scan_entries


def count_off(sequence: Array, lot_bounds: Array, serial: bool) -> tuple[Array, Array]:
    """The operation [N] for each gene of `sequence` [N], and whether every lot has its genes."""
    if not serial:
        lots, places = lax.sort((sequence, lax.iota(jnp.int32, len(sequence))), num_keys=1)
        number = lax.iota(jnp.int32, len(sequence))
        is_known = (lots >= 0) & (lots < len(lot_bounds) - 1)
        is_own = (take(lot_bounds, lots) <= number) & (number < take(lot_bounds, lots + 1))
        return jnp.zeros_like(sequence).at[places].set(number), (is_known & is_own).all()

    def step(following: Array, lot: Array) -> tuple[Array, Array]:
        operation = native(take, following, lot)
        return put(following, lot, operation + 1), operation

    # A number that is no lot's is counted in the spare last place, and leaves some lot short.
    following, order = scan_entries(serial, step, lot_bounds, sequence)
    return order, abs(following[:-1] - lot_bounds[1:]).max() == 0
