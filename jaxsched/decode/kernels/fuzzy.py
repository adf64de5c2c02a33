"""The maximum of times whose last axis goes by scenario: in each, or of whole fuzzy numbers."""

import jax.numpy as jnp
from jax import Array


def _ranks(times: Array) -> tuple[Array, Array, Array]:
    """[..., 1] for `times` [..., 3]: the expected value, the likeliest, and the spread."""
    least, likeliest, most = times[..., :1], times[..., 1:2], times[..., 2:]
    return least + 2 * likeliest + most, likeliest, most - least


def later(is_ranked: bool, one: Array, other: Array) -> Array:
    """The maximum of two times [..., S]. Arguments broadcast."""
    if not is_ranked:
        return jnp.maximum(one, other)
    one, other = jnp.broadcast_arrays(one, other)
    is_higher = jnp.bool_(False)
    for ours, theirs in reversed(list(zip(_ranks(one), _ranks(other), strict=True))):
        is_higher = jnp.where(ours == theirs, is_higher, ours > theirs)
    return jnp.where(is_higher, one, other)


def latest(is_ranked: bool, times: Array) -> Array:
    """The maximum [..., S] of `times` [..., any, S], of which none is negative."""
    if is_ranked:
        is_highest = jnp.bool_(True)
        for rank in _ranks(times):
            is_highest &= rank == jnp.where(is_highest, rank, -1).max(axis=-2, keepdims=True)
        times = jnp.where(is_highest, times, 0)
    return times.max(axis=-2)
