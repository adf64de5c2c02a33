"""Random keys (Bean, 1994): real vectors that stand for chromosomes."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode.chromosomes import sorted_genes
from jaxsched.decode.kernels.evaluate import Tables
from jaxsched.decode.population import Population
from jaxsched.decode.tables import FlowTables
from jaxsched.device.sort import sort_rows
from jaxsched.device.spread import BULK_GENES, over_cores
from jaxsched.model.errors import InputError

_INFINITY = 0x7F800000
# A lot's number takes the place of its key's last bits, while that leaves 14 of the 24.
_MOST_LOT_BITS = 10


def key_count(tables: Tables) -> int:
    """A key for each gene of the sequence, and then for each of the assignment."""
    return len(sorted_genes(tables)) + tables.assignment_length


def from_keys(tables: Tables, keys: Any) -> Population:
    """The chromosomes that `keys` [..., key_count] stand for, with the same leading axes."""
    keys = _as_float32(keys, key_count(tables))
    leading = keys.shape[:-1]
    rows = keys if len(leading) == 1 else keys.reshape(math.prod(leading), keys.shape[-1])
    least = -(-BULK_GENES // len(sorted_genes(tables)))
    found = over_cores(_chromosomes, tables, rows, least)
    if len(leading) == 1:
        return found
    return Population(*(genes.reshape(*leading, genes.shape[-1]) for genes in found))


def _as_float32(keys: Any, count: int) -> Any:
    if not isinstance(keys, jax.Array):
        try:
            keys = np.asarray(keys)
        except jax.errors.TracerArrayConversionError:
            keys = jnp.asarray(keys)
        except ValueError:
            raise InputError("its rows differ in length", "keys") from None
    if not any(jnp.issubdtype(keys.dtype, kind) for kind in (jnp.floating, jnp.integer)):
        raise InputError(f"must hold real numbers, not {keys.dtype}", "keys")
    if keys.ndim == 0 or keys.shape[-1] != count:
        raise InputError(f"has shape {keys.shape}; each row needs {count} keys", "keys")
    with np.errstate(over="ignore"):
        return keys if keys.dtype == np.float32 else keys.astype(np.float32)


@jax.jit
def _chromosomes(tables: Tables, keys: Array) -> Population:
    keys, lots = lax.stop_gradient(keys), sorted_genes(tables)
    lot_count = tables.job_count if isinstance(tables, FlowTables) else tables.lot_count
    sequence = _by_rising_key(keys[:, : len(lots)], lots, (lot_count - 1).bit_length())
    counts, shares = tables.gene_counts, keys[:, len(lots) :]
    shares = jnp.where(shares < 1, jnp.maximum(shares, 0), 1)
    genes = (shares * counts.astype(jnp.float32)).astype(jnp.int32)
    return Population(sequence, jnp.minimum(genes, counts - 1))


def _by_rising_key(keys: Array, lots: Any, lot_bits: int) -> Array:
    """`lots` [N] in the order of each row of `keys` [P, N]. Of equals, the lower goes first."""
    # As integers, so that no device rounds the smallest floats to zero.
    bits = lax.bitcast_convert_type(keys, jnp.int32)
    size = bits & 0x7FFFFFFF
    is_negative, size = (bits < 0) & (size <= _INFINITY), jnp.minimum(size, _INFINITY)
    if lot_bits > _MOST_LOT_BITS:
        ordered = jnp.where(is_negative, -size, size)
        return lax.sort((ordered, jnp.broadcast_to(lots, keys.shape)), num_keys=1)[1]
    low = (1 << lot_bits) - 1
    return sort_rows(jnp.where(is_negative, -(size & ~low), size & ~low) | lots) & low
