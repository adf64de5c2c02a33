"""Chromosomes for a walk to begin from: made by rules, or on the way from one parent to another."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.decode.kernels.assignment import chosen
from jaxsched.model.objectives import Measure
from jaxsched.operators.genes import inverse, operation_order, positions
from jaxsched.operators.walks.ordering import by_rising
from jaxsched.operators.walks.prices import measures_of

_SHIFT, _OWN_SHIFT = 0.3, 0.8
"""The farthest that a shaken lot moves, as a share of the sequence; and for a user's decoder."""


def dispatching_starts(key: Array, problem: Problem, count: int) -> Population:
    """`count` chromosomes from dispatching rules that suit the objectives, each with other noise.

    The result is [count, N]. In a flexible shop, operations take quick machines, and go by the work
    that their lots have left: the most first, or with due dates the least slack. In a flow shop,
    jobs go by Palmer's slope, by their work, or by their due dates. Nothing waits on purpose, and
    the first vehicle that can leave does. Other layers are random.

    >>> starts = operators.dispatching_starts(key, problem, 4)
    >>> bool(problem.evaluate(starts)[:, 0].mean() < values[:, 0].mean())
    True
    """
    with problem.precision():
        gene_key, row_key, lot_key, option_key = jax.random.split(key, 4)
        counts, measures = problem.gene_counts, measures_of(problem)
        genes = jax.random.uniform(gene_key, (count, len(counts)), jnp.float32) * counts
        genes = jnp.minimum(genes.astype(jnp.int32), counts - 1)
        greed, stagger, mode = jax.random.uniform(row_key, (3, count, 1), jnp.float32)
        if problem.shop == "flow":
            lot = job = jnp.arange(problem.length, dtype=jnp.int32)
            work, turn = _flow_rules(problem, measures, mode)
            lead = work * 0
        else:
            tables = problem.flexible
            noise = jax.random.uniform(option_key, (count, *tables.machine.shape), jnp.float32)
            price = (tables.duration.astype(jnp.float32) + 1e-3) * jnp.exp(greed[..., None] * noise)
            price = jnp.where(positions(price) < tables.option_count[:, None], price, jnp.inf)
            options = price.argmin(axis=2).astype(jnp.int32)
            genes = jnp.concatenate([options, genes[:, problem.length :]], axis=1)
            for layer in problem.layers:
                if layer.name in tables.rule_layers:
                    genes = genes.at[:, layer.columns].set(0)
            duration = chosen(tables.duration, options)
            done = jnp.cumsum(duration, axis=1, dtype=duration.dtype)
            lead = (done[:, tables.lot_bounds[tables.lot + 1] - 1] - done + duration).astype(
                jnp.float32
            )
            lot, job = tables.lot, tables.lot_job[tables.lot]
            work = lead[:, tables.lot_bounds[lot]]
            turn = (
                0 * work
                + (Measure.FLOW_TIME in measures)
                * mode
                * tables.lot_count
                / tables.machine_count
                * work
            )

        shop = problem.coefficients
        release, due = (
            (dates * shop.ticks_per_time).astype(jnp.float32)[job]
            for dates in (shop.jobs.release, shop.jobs.due)
        )
        if shop.deadline is not None:
            due = jnp.minimum(due, shop.deadline.astype(jnp.float32)[job])
        turn += release
        if measures & {Measure.TARDINESS, Measure.EARLINESS, None} or shop.deadline is not None:
            is_set = due < jnp.inf
            weight = shop.jobs.weight.astype(jnp.float32)[job]
            slack = jnp.where(is_set, due, jnp.where(is_set, due, 0).max())
            slack *= 1 + greed * weight.mean() / weight.clip(1e-3 * weight.max() + 1e-9)
            turn = jnp.where(is_set.any() & (mode > 0.25), slack, turn)
        noise = jax.random.uniform(lot_key, (count, problem.length), jnp.float32)[:, lot]
        when = turn - lead + stagger**2 * noise * work.max(axis=1, keepdims=True)
        return Population(lot[by_rising(when)], genes)


def _flow_rules(problem: Problem, measures: set, mode: Array) -> tuple[Array, Array]:
    """[P, J]: a scale for noise, and the jobs' turns by slope or by work."""
    tables = problem.flow
    times = (tables.times * tables.sublots[:, None])[:-1].astype(jnp.float32)
    slope = times @ jnp.linspace(1, -1, tables.machine_count, dtype=jnp.float32)
    share = mode if Measure.FLOW_TIME in measures else 0 * mode
    turn = slope + 2 * share * times.sum(axis=1)
    return jnp.broadcast_to(0.3 * turn.std(axis=1, keepdims=True), turn.shape), turn


def blend(
    key: Array, problem: Problem, first: Population, second: Population, share: Array, shaken: Array
) -> Population:
    """Chromosomes a `share` [P] of the way from `first` to `second`, which are [P, N].

    Two operations stay in an order on which the parents agree. Then about `shaken` [P] lots move
    earlier or later as a whole, and from 1 on at least one.
    """
    gene_key, lot_key = jax.random.split(key)
    length, share, shaken = problem.length, share[:, None], shaken[:, None]
    both = jnp.concatenate([first.sequence, second.sequence])
    if problem.shop == "flow":
        lot, lots = positions(both), length
    else:
        lot, lots = problem.flexible.lot, problem.flexible.lot_count
        both = operation_order(both, problem.flexible.lot_bounds)
    here, there = jnp.split(inverse(both).astype(jnp.float32), 2)
    chance, shift = jax.random.uniform(lot_key, (2, first.size, lots), jnp.float32)
    reach = length * (_OWN_SHIFT if problem.timing == "own" else _SHIFT)
    is_first = (shaken >= 1) & (chance == chance.min(axis=1, keepdims=True))
    shift = jnp.where(is_first | (chance * lots < shaken), (2 * shift - 1) * reach, 0)
    order = by_rising(here + share * (there - here) + shift[:, lot])
    is_given = jax.random.uniform(gene_key, first.assignment.shape, jnp.float32) < share
    return Population(lot[order], jnp.where(is_given, second.assignment, first.assignment))
