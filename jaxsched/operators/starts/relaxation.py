"""First chromosomes for a flexible shop, by gradient descent on a relaxed assignment.

Each operation picks its machine independently, by probabilities [N, M]. Sums become
expectations, whose least values lie at whole assignments, and a machine's load is charged for its
variance. So rounding loses little. With modes or speeds, it picks among its C columns instead.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched import pareto
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.device.random import below
from jaxsched.model.errors import InputError
from jaxsched.model.objectives import BY_JOB, DEFINITIONS, Measure
from jaxsched.operators.starts.dispatching import most_work_first
from jaxsched.operators.support import IN_FLEXIBLE_SHOPS, supports

_STEPS = 80
_LEARNING_RATE = 0.25
# A smooth maximum weighs a machine e times more for each 1 / sharpness of the mean load.
_SHARPNESS = 4.0, 30.0
# No objective is ignored, so that the ends of the front are not dominated.
_LEAST_WEIGHT = 0.02
# Probabilities in all descents together.
_MOST_ENTRIES = 2**21


class _Shop(NamedTuple):
    """float32 [N, M] by operation and machine, 0 where the machine is not eligible."""

    eligible: Array
    duration: Array
    setup: Array
    is_on: Array | None = None
    """float32 [N, C, M], if the other three are [N, C]: 1 at each column's machine."""

    def by_machine(self, table: Array) -> Array:
        """[N, M], the sums of a `table` that is shaped like the others."""
        return table if self.is_on is None else (table[..., None] * self.is_on).sum(axis=1)

    def spread(self, by_machine: Array) -> Array:
        """The entries of `by_machine` [M] or [N, M], for the shape of the others."""
        if self.is_on is None:
            return by_machine
        return (by_machine[..., None, :] * self.is_on).sum(axis=2)


def _real(array: Any) -> Array:
    return jnp.asarray(array).astype(jnp.float32)


def _by_machine(problem: Problem) -> _Shop:
    tables = problem.flexible
    is_option = tables.machine[:, :, None] == np.arange(tables.machine_count, dtype=np.int32)

    def spread(table: Any) -> Array:
        return jnp.where(is_option, _real(table)[..., None], 0).max(axis=1)

    setup = 0 if tables.own_setup is None else tables.own_setup
    return _Shop(spread(1), spread(tables.duration), spread(setup))


def _by_column(problem: Problem) -> _Shop:
    tables, count = problem.flexible, problem.length
    speeds = tables.speed_count
    option, speed = np.divmod(np.arange(tables.machine.shape[1] * speeds, dtype=np.int32), speeds)
    eligible, duration = option < tables.option_count[:, None], tables.duration
    if tables.duration_at_speed is not None:
        eligible &= speed < problem.gene_counts[count : 2 * count, None]
        duration = tables.duration_at_speed
    setup = 0 if tables.own_setup is None else tables.own_setup[:, option]
    is_on = tables.machine[:, option, None] == np.arange(tables.machine_count, dtype=np.int32)
    return _Shop(*map(_real, (eligible, eligible * duration, eligible * setup, is_on)))


def _by_lot(problem: Problem, steps: Array) -> Array:
    """The sums [lots] of `steps` [N]."""
    tables = problem.flexible
    if on_cpu():
        return jax.ops.segment_sum(steps, tables.lot, tables.lot_count)
    # A GPU adds a scatter's entries in any order, so its rounding would differ from run to run.
    is_its_own = tables.lot == np.arange(tables.lot_count, dtype=np.int32)[:, None]
    return jnp.where(is_its_own, steps, 0).sum(axis=1)


def _product(chances: Array, matrix: Array) -> Array:
    """`chances` [N, M] times `matrix` [M, M]."""
    if on_cpu():
        return chances @ matrix
    # A GPU's matrix product is picked by timing several, which round differently.
    return (chances[:, :, None] * matrix).sum(axis=1)


def _relaxed(problem: Problem, shop: _Shop, chances: Array, sharpness: Array) -> Array:
    """Stand-ins [K] for the objectives, each up to a factor, at `chances` [N, M]."""
    tables, coefficients = problem.flexible, problem.coefficients
    follows = _real(tables.job_predecessor >= 0)
    here = shop.by_machine(chances)
    before = jnp.roll(here, 1, axis=0) * follows[:, None]

    def moves(matrix: Array | None) -> Array:
        if matrix is None:
            return jnp.zeros_like(follows)
        return (_product(before, _real(matrix)) * here).sum(axis=1)

    work, transport = chances * shop.duration, moves(tables.transport)
    # An own setup is waived when the lot stays on its machine, if nothing comes in between.
    setups = chances * (1 - shop.spread(before) if tables.waives_setups else 1) * shop.setup
    quickest = jnp.where(shop.eligible > 0, shop.duration, jnp.inf).min(axis=1)
    rate = sharpness / jnp.maximum(quickest.sum() / tables.machine_count, quickest.max()).clip(1)

    def log_moments(times: Array) -> Array:
        """About log E exp(rate * load) of each machine: its mean and half its variance."""
        # Uncapped, a slight chance of a very slow machine would drown every other slope.
        spread = (1 - chances) * (rate * times).clip(None, 1) / 2
        return shop.by_machine(chances * rate * times * (1 + spread)).sum(axis=0)

    steps = work.sum(axis=1) + transport
    route = _by_lot(problem, steps) + _real(tables.release)
    busy = log_moments(shop.duration + shop.setup)
    span = jax.nn.logsumexp(jnp.concatenate([busy, rate * route])) / rate

    def relaxed(measure: Measure) -> Array:
        match measure:
            case Measure.MAKESPAN:
                return span
            case Measure.LOAD:
                return work
            case Measure.MAX_LOAD:
                load = busy if tables.own_setup is None else log_moments(shop.duration)
                return jax.nn.logsumexp(load) / rate
            case Measure.SETUP:
                return setups.sum()
            case Measure.TRANSPORT:
                return transport.sum()
            case Measure.DISTANCE:
                return moves(coefficients.distance) * _real(coefficients.lot_size)
        return jnp.zeros((), jnp.float32)

    def rated(measure: Measure, rates: dict[Measure, Array]) -> Array:
        found, factor = relaxed(measure), _real(rates.get(measure, 1))
        is_by_machine = measure is Measure.LOAD and factor.ndim == 1
        return (found * (shop.spread(factor) if is_by_machine else factor)).sum()

    def stand_in(goal: Any, rates: dict[Measure, Array]) -> Array:
        measures = DEFINITIONS[goal].terms if isinstance(goal, str) else BY_JOB
        if {*measures} & {*BY_JOB, Measure.LAST_ENDS}:
            # A lot takes its own route, and queues for longer the busier the shop is.
            return route.mean() + span / 2
        return jnp.stack([rated(measure, rates) for measure in measures]).sum()

    return jnp.stack(list(map(stand_in, problem.goals, coefficients.rates)))


def _descend(problem: Problem, shop: _Shop, weights: Array, logits: Array) -> Array:
    """`logits` [D, N, M] after Adam's steps on the sums with `weights` [D, K]."""
    import optax

    # A short memory lets an operation leave a machine after its gradients have shrunk.
    optimiser = optax.adam(_LEARNING_RATE, b1=0.5, b2=0.9, eps=1e-12)

    def step(state: Any, sharpness: Array) -> Any:
        logits, moments, typical = state
        # Logits stay small enough to need no shift, since Adam's steps are bounded.
        odds = jnp.exp(logits) * shop.eligible
        chances = odds / odds.sum(axis=-1, keepdims=True)
        values, pull = jax.vjp(
            jax.vmap(lambda row: _relaxed(problem, shop, row, sharpness)), chances
        )
        # Each objective is measured against its first value.
        typical = jnp.where(typical > 0, typical, jnp.where(values > 0, values, 1))
        (slopes,) = pull(weights / typical)
        slopes = chances * (slopes - (chances * slopes).sum(axis=-1, keepdims=True))
        updates, moments = optimiser.update(slopes, moments)
        return (optax.apply_updates(logits, updates), moments, typical), None

    schedule = _real(np.geomspace(*_SHARPNESS, _STEPS))
    return lax.scan(step, (logits, optimiser.init(logits), 0 * weights), schedule)[0][0]


@supports(IN_FLEXIBLE_SHOPS)
def gradient_starts(key: Array, problem: Problem, count: int) -> Population:
    """`count` chromosomes whose assignments are spread along the front.

    Each descends on its own weighted sum of the objectives and then takes every operation's
    likeliest machine, or mode and speed. Workloads, transport, travel, energy, cost and own setups
    are relaxed as they are. Smooth bounds from machine loads and route lengths stand in for the
    others. In the sequence, the lot with the most work left goes next. A user's layers are random.
    When `count` descents would take too much memory, assignments repeat.

    The result is [count, N].

    >>> starts = operators.gradient_starts(key, problem, 4)
    >>> bool(problem.evaluate(starts)[:, 1].min() < values[:, 1].min())
    True
    """
    if count < 1:
        raise InputError(f"must be at least 1, not {count}", "count")
    with problem.precision():
        return _starts(key, problem, count)


@partial(jax.jit, static_argnums=2)
def _starts(key: Array, problem: Problem, count: int) -> Population:
    tables = problem.flexible
    has_columns = bool(problem.features & {"modes", "speeds"})
    shop = _by_column(problem) if has_columns else _by_machine(problem)
    entries = shop.eligible.size if shop.is_on is None else shop.is_on.size
    noise_key, order_key = jax.random.split(key)
    descents = min(count, max(_MOST_ENTRIES // entries, len(problem.goals)))
    weights = _real(pareto.spread_weights(descents, len(problem.goals)) + _LEAST_WEIGHT)
    # The noise parts machines that are alike, and descents with equal weights.
    noise = jax.random.uniform(noise_key, (descents, *shop.eligible.shape), jnp.float32)
    logits = _descend(problem, shop, weights, noise)
    if has_columns:
        logits = jnp.where(shop.eligible > 0, logits, -jnp.inf)
    else:
        # Of equal entries the first wins, so the padding of the option tables never does.
        logits = logits[:, np.arange(problem.length)[:, None], tables.machine]
    assignment = lax.argmax(logits, 2, jnp.int32)[np.arange(count) % descents]
    if tables.duration_at_speed is not None:
        assignment = jnp.hstack(jnp.divmod(assignment, tables.speed_count))
    if len(others := problem.gene_counts[assignment.shape[1] :]):
        drawn = below(jax.random.fold_in(key, 2), (count, len(others)), others)
        assignment = jnp.hstack([assignment, drawn])
    return most_work_first(
        order_key, problem, Population(assignment[:, : problem.length], assignment)
    )
