"""Sequences from times: quick stable sorts of a few rows."""

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.device.kernel import kernel
from jaxsched.device.native import take
from jaxsched.device.rows import map_rows
from jaxsched.device.sort import counting_sort
from jaxsched.operators.genes import pick, positions

_BINS_A_GENE = 3


@kernel
def stable_order(digits: Array, *, bins: int, serial: bool) -> Array:
    """The places [P, N] in the rising order of `digits` [P, N], which are below `bins`."""
    length, bits = digits.shape[1], digits.shape[1].bit_length()
    if serial:

        def of_row(row: Array) -> Array:
            return counting_sort(positions(row), None, lambda place: take(row, place), bins)

        return map_rows(of_row, digits, serial)
    if bins.bit_length() + bits > 31:
        return lax.sort_key_val(digits, lax.broadcasted_iota(jnp.int32, digits.shape, 1))[1]
    return lax.sort(digits << bits | lax.iota(jnp.int32, length), is_stable=False) & (2**bits - 1)


def by_rising(times: Array) -> Array:
    """The places [P, N] by rising float32 `times` [P, N]. Times that are close keep their order."""
    bins = _BINS_A_GENE * times.shape[1]
    times -= times.min(axis=1, keepdims=True)
    scaled = times * (bins / times.max(axis=1, keepdims=True).clip(1e-6))
    return stable_order(scaled.astype(jnp.int32).clip(0, bins - 1), bins=bins)


def count_below(rows: Array, wanted: Array) -> Array:
    """How many entries of the sorted `rows` [P, N] are below each of `wanted` [P, ...]."""
    at, left = jnp.zeros_like(wanted), rows.shape[1]
    while left > 1:
        half = left // 2
        at, left = jnp.where(pick(rows, at + half - 1) < wanted, at + half, at), left - half
    return at + (pick(rows, at) < wanted)
