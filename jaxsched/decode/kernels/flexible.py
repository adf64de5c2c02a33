"""Times flexible-shop chromosomes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.constraint import Outcome
from jaxsched.decode.kernels.assignment import (
    MachineAssignment,
    assigner,
    completions,
    setup_time,
    tagged_operation,
)
from jaxsched.decode.kernels.gap import PAGE, Insert
from jaxsched.decode.kernels.placing import Genes, Placed, Steps, place_all
from jaxsched.decode.kernels.semi_active import Append
from jaxsched.decode.kernels.step import Rule, as_happened, real_span
from jaxsched.decode.kernels.timed import Operations, Timed
from jaxsched.decode.own.timing import Chromosomes
from jaxsched.decode.population import Population
from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import take
from jaxsched.device.rows import map_in_step, map_rows

# With more slots than this, searching only those in use is quicker.
_MOST_UNPAGED = 2 * PAGE
_Place = Callable[..., list[Placed]]


def time_flexible(
    tables: FlexibleTables,
    population: Population,
    timing: str,
    detailed: bool,
    in_bulk: bool,
    serial: bool,
) -> Timed:
    """Time P chromosomes. `detailed` adds every operation's times to the totals.

    `in_bulk` says that there are enough like them to repay a longer compilation.
    """
    assign, linked = assigner(tables), detailed or tables.has_setups
    own = Chromosomes(tables, population, serial) if tables.own else None
    if own and tables.own.decoder:
        return own.decoded()._replace(factors=own.factors())
    assigned = own.assigned if own else assign(population.assignment)
    rows = Genes(*population, assigned.duration if own and tables.own.durations else None)
    serial = serial and all(constraint.is_native for constraint in tables.constraints)

    def place(rule: Rule, *lanes: Genes) -> list[Placed]:
        return place_all(rule, assign, lanes, detailed, serial)

    if timing == "semi-active":
        placed = _each(place, Append(tables, linked), rows, serial)
    else:
        roomy = Insert(tables, linked, tables.most_gaps, paged=serial, serial=serial)
        if not serial:
            placed = _at_once(place, roomy, rows)
        elif in_bulk and population.size > 1 and not linked and tables.usual_gaps <= _MOST_UNPAGED:
            placed = _in_pairs(place, roomy, rows)
        else:
            placed = _each(place, roomy, rows, serial)

    valid, operations, open_start = placed.valid, None, None
    measured: dict[Any, Array] = {}
    if placed.steps is not None:
        operations, assigned, open_start = _operations(tables, assigned, placed.steps)
    for constraint, slots in zip(tables.constraints, placed.slots, strict=True):
        outcome = Outcome(operations, open_start, assigned.duration, placed.last_end, slots)
        measured |= constraint.measured(outcome)
    if own:
        valid &= own.is_sound & (placed.lot_ends.max(axis=1) <= tables.own.clock.horizon)
    return Timed(
        valid=valid,
        completion=completions(tables, placed.lot_ends),
        last_end=placed.last_end,
        load=placed.load,
        total_setup=placed.total_setup,
        assigned=assigned,
        operations=operations,
        factors=own.factors() if own else None,
        measured=measured,
    )


def _each(place: _Place, rule: Rule, rows: Genes, serial: bool) -> Placed:
    return map_rows(lambda row: place(rule, row)[0], rows, serial)


def _in_pairs(place: _Place, roomy: Insert, rows: Genes) -> Placed:
    """Gap timing in the usual room, two rows in step. A pair that overflows it goes again."""
    snug = replace(roomy, room=-(-roomy.tables.usual_gaps // PAGE) * PAGE, paged=False)

    def stacked(lanes: list[Any]) -> Any:
        return jax.tree.map(lambda *arrays: jnp.stack(arrays), *lanes)

    def pair(lanes: list[Genes]) -> Placed:
        placed = stacked(place(snug, *lanes))
        if snug.room == roomy.room:
            return placed

        def again() -> Placed:
            return lax.map(lambda row: place(roomy, row)[0], stacked(lanes))

        return lax.cond(placed.overflow.any(), again, lambda: placed)

    return map_in_step(pair, rows, 2)


def _at_once(place: _Place, roomy: Insert, rows: Genes) -> Placed:
    """Gap timing in the usual room. Rows that overflow go again, as many as fit the same memory."""
    usual, most = roomy.tables.usual_gaps, roomy.room
    placed = _each(place, replace(roomy, room=usual), rows, False)
    if usual == most:
        return placed
    share = max(1, len(rows.sequence) * usual // most)

    def mend(placed: Placed) -> Placed:
        _, picked = lax.top_k(placed.overflow.astype(jnp.int32), share)
        again = _each(place, roomy, jax.tree.map(lambda genes: genes[picked], rows), False)
        # Only an invalid chromosome can overflow again, and it must not keep the loop going.
        again = again._replace(overflow=jnp.zeros(share, bool))
        return jax.tree.map(lambda whole, new: whole.at[picked].set(new), placed, again)

    with jax.named_scope("overflow"):
        return lax.while_loop(lambda placed: placed.overflow.any(), mend, placed)


def _operations(
    tables: FlexibleTables, assigned: MachineAssignment, steps: Steps
) -> tuple[Operations, MachineAssignment, Array]:
    """Reorder the steps by operation and settle each one's final predecessor and duration.

    The last array is the starts in the machines' own time.
    """
    count = tables.operation_count
    number = jnp.arange(count, dtype=jnp.int32)

    def settle(steps: Steps) -> tuple[Array, Array, Array | None]:
        step_of = jnp.zeros(count, jnp.int32).at[steps.operation].set(number)
        # Whoever was last put just before an operation stays its predecessor.
        right = jnp.where(steps.right > 0, tagged_operation(tables, steps.right), count)
        newcomer = jnp.full(count, -1, jnp.int32).at[right].max(number, mode="drop")
        before = jnp.where(
            newcomer < 0, steps.left[step_of], take(tables.tag, steps.operation[newcomer])
        )
        return steps.start[step_of], before, jax.tree.map(lambda a: a[step_of], steps.duration)

    open_start, before, duration = jax.vmap(settle)(steps)
    assigned = assigned if duration is None else assigned._replace(duration=duration)
    setup = setup_time(tables, assigned.machine, before, number, assigned.own_setup)
    span = real_span(tables, assigned.machine, open_start, assigned.duration)
    start, end = as_happened(tables, number, *span)
    operations = Operations(
        job=jnp.broadcast_to(tables.lot_job[tables.lot], start.shape),
        machine=assigned.machine,
        start=start,
        end=end,
        setup=jnp.broadcast_to(setup, start.shape),
        transport=jnp.zeros_like(start) if assigned.transport is None else assigned.transport,
        previous=tagged_operation(tables, before),
    )
    return operations, assigned, open_start
