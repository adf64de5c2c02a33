"""Times flexible-shop chromosomes."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.gap import PAGE, Insert
from jaxsched.decode.placing import Placed, Rule, Steps, place_all
from jaxsched.decode.population import Population
from jaxsched.decode.routes import Routes, router, setup_time, tagged_operation
from jaxsched.decode.semi_active import Append
from jaxsched.decode.tables import FlexibleTables
from jaxsched.decode.timed import Operations, Timed
from jaxsched.device.native import take
from jaxsched.device.rows import map_rows

_MOST_UNPAGED = 2 * PAGE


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
    route_of, linked = router(tables), detailed or tables.has_setups
    route = route_of(population.assignment)

    def place(rule: Rule, *lanes: Population) -> list[Placed]:
        return map_rows(lambda row: place_all(rule, route_of, row, detailed, serial), lanes, serial)

    roomy = Insert(tables, linked, tables.most_gaps, paged=serial)
    if timing == "semi-active":
        (placed,) = place(Append(tables, linked), population)
    elif serial and in_bulk and not linked and tables.usual_gaps <= _MOST_UNPAGED:
        snug = replace(roomy, room=-(-tables.usual_gaps // PAGE) * PAGE, paged=False)
        placed = _in_pairs(partial(place, snug), population)
        if snug.room < roomy.room:
            placed = lax.cond(
                placed.overflow.any(), lambda: place(roomy, population)[0], lambda: placed
            )
    elif serial or tables.usual_gaps == tables.most_gaps:
        (placed,) = place(roomy, population)
    else:
        (placed,) = place(replace(roomy, room=tables.usual_gaps), population)
        share = max(1, population.size * tables.usual_gaps // tables.most_gaps)
        placed = _mend(lambda rows: place(roomy, rows)[0], population, placed, share)

    completion = placed.lot_ends
    if tables.job_lots.shape[1] > 1:
        completion = completion[:, tables.job_lots].max(axis=-1)
    return Timed(
        valid=placed.valid,
        completion=completion,
        last_end=placed.last_end,
        load=placed.load,
        total_setup=placed.total_setup,
        routes=route,
        operations=None if placed.steps is None else _operations(tables, route, placed.steps),
    )


def _in_pairs(place: Any, rows: Population) -> Placed:
    """Place the first half of `rows` in step with the second. An odd row is in both."""
    half = rows.size // 2
    first, second = place(rows.take(slice(rows.size - half)), rows.take(slice(half, None)))
    return jax.tree.map(lambda a, b: jnp.concatenate([a[:half], b]), first, second)


def _mend(redo: Any, rows: Any, placed: Placed, share: int) -> Placed:
    """Time again, `share` at a time to keep to the same memory, those that overflowed."""

    def mend(placed: Placed) -> Placed:
        _, picked = lax.top_k(placed.overflow.astype(jnp.int32), share)
        again = redo(jax.tree.map(lambda a: a[picked], rows))
        # Only an invalid chromosome can overflow again, and it must not keep the loop going.
        again = again._replace(overflow=jnp.zeros(share, bool))
        return jax.tree.map(lambda whole, new: whole.at[picked].set(new), placed, again)

    return lax.while_loop(lambda placed: placed.overflow.any(), mend, placed)


def _operations(tables: FlexibleTables, route: Routes, steps: Steps) -> Operations:
    """Reorder the steps by operation and settle each one's final predecessor."""
    count = tables.operation_count
    number = jnp.arange(count, dtype=jnp.int32)

    def settle(steps: Steps) -> tuple[Array, Array]:
        step_of = jnp.zeros(count, jnp.int32).at[steps.operation].set(number)
        # Whoever was last put just before an operation stays its predecessor.
        right = jnp.where(steps.right > 0, tagged_operation(tables, steps.right), count)
        newcomer = jnp.full(count, -1, jnp.int32).at[right].max(number, mode="drop")
        before = jnp.where(
            newcomer < 0, steps.left[step_of], take(tables.tag, steps.operation[newcomer])
        )
        return steps.start[step_of], before

    start, before = jax.vmap(settle)(steps)
    setup = setup_time(tables, route.machine, before, number, route.own_setup)
    return Operations(
        job=jnp.broadcast_to(tables.lot_job[tables.lot], start.shape),
        machine=route.machine,
        start=start,
        end=start + route.duration,
        setup=jnp.broadcast_to(setup, start.shape),
        transport=jnp.zeros_like(start) if route.transport is None else route.transport,
        previous=tagged_operation(tables, before),
    )
