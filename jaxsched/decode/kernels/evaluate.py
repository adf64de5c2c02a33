"""The evaluator: chromosomes to objective values, a bounded chunk at a time."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.decode.decoded import in_units
from jaxsched.decode.kernels.flexible import time_flexible
from jaxsched.decode.kernels.flow import time_flow
from jaxsched.decode.kernels.lines import time_lines
from jaxsched.decode.kernels.scenarios import in_scenarios
from jaxsched.decode.kernels.timed import Operations, Timed
from jaxsched.decode.kernels.totals import needs_operations, overrun, value
from jaxsched.decode.layers import layer_values
from jaxsched.decode.population import Population
from jaxsched.decode.tables import Coefficients, FlexibleTables, FlowTables
from jaxsched.decode.ticks import divide
from jaxsched.device.kernel import kernel
from jaxsched.device.rows import in_chunks
from jaxsched.device.spread import BULK_GENES
from jaxsched.model.objectives import DEFINITIONS

Tables = FlexibleTables | FlowTables

# Integers of working memory in a chunk: the CPU's should stay in its cache, and a GPU wants
# all the rows it can hold.
_CPU_WORDS = 2**18
_ACCELERATOR_WORDS = 2**29
OWN_CEILING = 2.0**60
"""What a tick of overrun makes of a user's objective, for which no bound is known."""


def working_words(tables: Tables, detailed: bool = False) -> int:
    """About how many integers timing one chromosome takes."""
    scenarios = tables.scenarios.count if tables.scenarios else 0
    if isinstance(tables, FlowTables):
        if not _needs_lines(tables):
            return (8 * tables.machine_count if detailed else 8) * (tables.job_count + 1)
        cells = tables.machine_count * (tables.job_count + 2 * tables.factory_count)
        return ((8 if detailed else 2) + scenarios) * cells
    per_operation = (16 if detailed else 6) + scenarios
    return per_operation * tables.operation_count + 4 * tables.machine_count * tables.usual_gaps


def _needs_lines(tables: FlowTables) -> bool:
    return bool(tables.scenarios) or not tables.is_one_plain_line


def _chunked(
    finish: Callable[[Population, Timed], Any],
    tables: Tables,
    population: Population,
    timing: str,
    partial: bool,
    detailed: bool,
    serial: bool,
    is_light: bool = False,
) -> Any:
    def run(rows: Population) -> Any:
        if isinstance(tables, FlowTables) and _needs_lines(tables):
            return finish(rows, time_lines(tables, rows, partial, detailed, serial))
        if isinstance(tables, FlowTables):
            return finish(rows, time_flow(tables, rows.sequence, partial, detailed, serial))
        in_bulk = population.sequence.size >= BULK_GENES
        reads_operations = bool(tables.scenarios) and (tables.has_setups or timing == "gap")
        timed = time_flexible(tables, rows, timing, detailed or reads_operations, in_bulk, serial)
        if tables.scenarios:
            timed = in_scenarios(tables, rows, timed, timing, serial)
        return finish(rows, timed)

    if serial and is_light:
        return run(population)
    words = _CPU_WORDS if serial else _ACCELERATOR_WORDS
    chunks = -(-population.size // max(words // working_words(tables, detailed), 1))
    return in_chunks(run, population, -(-population.size // chunks))


@kernel
def evaluate(
    shop: tuple[Tables, Coefficients],
    population: Population,
    *,
    timing: str,
    partial: bool,
    serial: bool,
) -> Array:
    """Objective values [P, K]. The row of an invalid chromosome is NaN.

    One that misses deadlines or limits has values above all others, which grow with its overrun
    alone.
    """
    tables, coefficients = shop
    detailed = needs_operations(coefficients, tables)

    def finish(rows: Population, timed: Timed) -> Array:
        return _values(tables, coefficients, rows, timed)

    is_light = not detailed and _keeps_only_totals(tables, coefficients)
    return _chunked(finish, tables, population, timing, partial, detailed, serial, is_light)


def is_unbounded(tables: Tables, coefficients: Coefficients, index: int) -> bool:
    """Whether an objective has a part of the user's own, so that no ceiling is known for it."""
    name, own = coefficients.names[index], getattr(tables, "own", None)
    return name is None or bool(own and DEFINITIONS[name].rate in own.factors)


def _measures(tables: Tables, shop: Coefficients, rows: Population, timed: Timed) -> Array:
    columns = []
    for index, function in enumerate(shop.own):
        if function is None:
            columns.append(value(index, shop, timed))
            continue
        assert timed.operations is not None
        genes = layer_values(tables.layers, rows.assignment, shop.units.dtype)
        found = jax.vmap(function)(in_units(shop, timed.operations, timed.completion, genes))
        columns.append(jax.tree.leaves(found)[0].astype(shop.units.dtype))
    return jnp.stack(columns, axis=1)


def _values(tables: Tables, shop: Coefficients, rows: Population, timed: Timed) -> Array:
    values, valid = _measures(tables, shop, rows, timed), timed.valid
    if isinstance(tables, FlowTables) and tables.layers:
        valid &= ((rows.assignment >= 0) & (rows.assignment < tables.gene_counts)).all(axis=1)
    if shop.ceilings is not None:
        late: Any = 0 if shop.deadline is None else overrun(shop, timed.completion)
        if shop.limits:
            excess = _measures(tables, shop.limits.measures, rows, timed) - shop.limits.at_most
            late += jnp.ceil(excess.clip(0) * shop.ticks_per_time).sum(axis=1)
            valid &= ~jnp.isnan(late)
        late = late[:, None]
        is_own = np.array([is_unbounded(tables, shop, k) for k in range(len(shop.names))])
        above = divide(shop.ceilings + late, shop.units)
        above = jnp.where(is_own, late.astype(values.dtype) * OWN_CEILING, above)
        values = jnp.where(late > 0, above, values)
    return jnp.where(valid[:, None], values, jnp.nan)


def _keeps_only_totals(tables: Tables, coefficients: Coefficients) -> bool:
    """Whether a CPU keeps less of a row than its genes, so that chunks would only copy them."""
    if isinstance(tables, FlowTables) or tables.machine_count > tables.operation_count:
        return False
    has_rates_by_column = any(np.ndim(rate) > 1 for rate in jax.tree.leaves(coefficients.rates))
    if tables.own or tables.scenarios or coefficients.limits or has_rates_by_column:
        return False
    return tables.transport is None and coefficients.distance is None


@kernel
def time_operations(
    tables: Tables, population: Population, *, timing: str, serial: bool
) -> tuple[Operations, Array]:
    """Every operation's times [P, N] and every job's completion [P, J], in ticks."""

    def finish(_: Population, timed: Timed) -> tuple[Operations | None, Array]:
        return timed.operations, timed.completion

    return _chunked(finish, tables, population, timing, False, True, serial)


@kernel
def evaluate_in_detail(
    shop: tuple[Tables, Coefficients], population: Population, *, timing: str, serial: bool
) -> tuple[Array, Operations, Array | None]:
    """The values [P, K], the times [P, N] and the columns [P, N] of the options, from one decoding.

    A user's floats may round otherwise in another program, and their decoder may choose options.
    """

    def finish(rows: Population, timed: Timed) -> Any:
        column = timed.assigned.column if timed.assigned else None
        return _values(*shop, rows, timed), timed.operations, column

    return _chunked(finish, shop[0], population, timing, False, True, serial)
