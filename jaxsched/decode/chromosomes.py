"""Drawing chromosomes, and checking users' ones: JAX would clamp a bad index silently."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.decode.kernels.evaluate import Tables
from jaxsched.decode.population import Population
from jaxsched.decode.tables import FlowTables
from jaxsched.device.random import below
from jaxsched.device.spread import is_traced
from jaxsched.model.errors import InputError


def sorted_genes(tables: Tables) -> Any:
    if isinstance(tables, FlowTables):
        return np.arange(tables.job_count, dtype=np.int32)
    return tables.lot


@partial(jax.jit, static_argnames="size")
def sample(tables: Tables, key: Array, size: int) -> Population:
    """`size` uniformly random chromosomes."""
    order_key, machine_key = jax.random.split(key)
    genes = sorted_genes(tables)
    # Genes ride in the low bits of their sort keys: sorting one array is far quicker than two.
    largest = tables.job_count if isinstance(tables, FlowTables) else tables.lot_count
    low_bits = np.uint32(2 ** largest.bit_length() - 1)
    noise = jax.random.bits(order_key, (size, len(genes)), jnp.uint32)
    shuffled = jnp.sort((noise & ~low_bits) | genes.astype(np.uint32), stable=False)
    sequence = (shuffled & low_bits).astype(jnp.int32)
    if not tables.assignment_length:
        return Population(sequence, jnp.zeros((size, 0), jnp.int32))
    shape = size, tables.assignment_length
    return Population(sequence, below(machine_key, shape, tables.gene_counts))


def _as_int32(genes: Any, name: str, length: int) -> Any:
    if not isinstance(genes, jax.Array):
        try:
            genes = np.asarray(genes)
        except jax.errors.TracerArrayConversionError:
            genes = jnp.asarray(genes)
        except ValueError:
            raise InputError("its rows differ in length", name) from None
    if genes.ndim == 0 or genes.shape[-1] != length:
        raise InputError(f"has shape {genes.shape}; each row needs {length} genes", name)
    if genes.size and not jnp.issubdtype(genes.dtype, jnp.integer):
        raise InputError(f"must hold integers, not {genes.dtype}", name)
    if genes.size and genes.dtype.itemsize > 4:
        # Narrowing would wrap a wild number into range.
        genes = genes.clip(0 if genes.dtype.kind == "u" else -(2**31), 2**31 - 1)
    return genes if genes.dtype == np.int32 else genes.astype(np.int32)


def as_rows(tables: Tables, population: Population) -> tuple[Population, tuple[int, ...]]:
    """`population` as int32 [P, N], and the leading shape it came in."""
    if not isinstance(population, tuple) or len(population) != 2:
        raise InputError("expected Population(sequence, assignment)", "population")
    sequence = _as_int32(population[0], "sequence", len(sorted_genes(tables)))
    leading = sequence.shape[:-1]
    if not tables.assignment_length:
        assignment = np.zeros((*leading, 0), np.int32)
    elif population[1] is None:
        raise InputError(
            "a flexible shop's chromosomes need one, and so do any with layers", "assignment"
        )
    else:
        assignment = _as_int32(population[1], "assignment", tables.assignment_length)
    if assignment.shape[:-1] != leading:
        cause = f"has shape {assignment.shape}, and the sequence {sequence.shape}"
        raise InputError(cause, "assignment")
    rows: list[Any] = [
        genes if len(leading) == 1 else genes.reshape(math.prod(leading), genes.shape[-1])
        for genes in (sequence, assignment)
    ]
    return Population(*rows), leading


def check(tables: Tables, rows: Population) -> None:
    """Raise `InputError` for the first invalid chromosome. Traced arrays cannot be checked."""
    if is_traced(tables, rows):
        return
    sequence, assignment = map(np.asarray, rows)
    genes = np.asarray(sorted_genes(tables))
    unit = "job" if isinstance(tables, FlowTables) else "lot"
    for row in np.flatnonzero((np.sort(sequence, axis=1) != genes).any(axis=1))[:1]:
        wanted = np.bincount(genes)
        for at in np.flatnonzero((sequence[row] < 0) | (sequence[row] >= len(wanted)))[:1]:
            cause = f"{unit} {sequence[row, at]} is outside 0 to {len(wanted) - 1}"
            raise InputError(cause, f"sequence[{row}, {at}]")
        found = np.bincount(sequence[row], minlength=len(wanted))
        gene = np.flatnonzero(found != wanted)[0]
        cause = f"{unit} {gene} occurs {found[gene]} times, not {wanted[gene]}"
        raise InputError(cause, f"sequence[{row}]")
    counts = np.asarray(tables.gene_counts)
    for row, at in np.argwhere((assignment < 0) | (assignment >= counts))[:1]:
        meaning = "its eligible machines"
        for layer in tables.layers.places if tables.layers else ():
            meaning = f"the genes of the layer {layer.name}" if at >= layer.first else meaning
        cause = f"{assignment[row, at]} is outside 0 to {counts[at] - 1}, {meaning}"
        raise InputError(cause, f"assignment[{row}, {at}]")


def explain_nan(
    tables: Tables, rows: Population, values: Any, names: Sequence[str], parts: Sequence[Any]
) -> None:
    """Raise `InputError` with the cause if `values` [P, K] hold a NaN."""
    missing = np.isnan(np.asarray(values))
    if missing.any():
        check(tables, rows)
        row, column = np.argwhere(missing)[0]
        if missing[row].all() and (error := unsound_variant(parts, tables, f"chromosome {row}")):
            raise error
        raise InputError(f"is NaN for chromosome {row}", f"objective {names[column]}")


def unsound_variant(parts: Sequence[Any], tables: Tables, whose: str) -> InputError | None:
    """The error for a valid chromosome with no values, if a user's `parts` can cause that."""
    causes = []
    if own := getattr(tables, "own", None):
        horizon = float(np.asarray(own.clock.horizon) / np.asarray(own.clock.ticks_per_time))
        causes.append(
            f"a NaN, a negative time, an assignment that is no option, or times beyond "
            f"{horizon:.12g} (if schedules can be so long, set its `horizon`)"
        )
    if any(part.kind == "limit" for part in parts):
        causes.append("a limit's measure that is NaN")
    names = ", ".join(part.name for part in parts)
    return (
        InputError(f"gives {whose} {', or '.join(causes)}", f"variant {names}") if causes else None
    )
