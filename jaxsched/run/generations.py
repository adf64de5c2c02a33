"""The compiled part of a run: its start, and a chunk of generations.

A generation's key depends on the seed and its number alone, and the limits are tested on the
device. So a run's front does not depend on how it is cut into chunks.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.algorithms import Algorithm, State
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.device.mesh import on_shards, placement
from jaxsched.device.native import in_pieces
from jaxsched.device.random import folded_key

UNLIMITED = 2**30


class Run(NamedTuple):
    """All that a run holds on the device."""

    state: State
    seed: Array
    """uint32 scalar."""
    stale: Array
    """int32 scalar: generations since the front last changed."""


class Chunk(NamedTuple):
    """int32 limits on one chunk: generations and evaluations from here, and `Run.stale`."""

    generations: Array
    evaluations: Array
    stagnation: Array


def begin(algorithm: Algorithm, problem: Problem, seed: Array, starts: Population | None) -> Run:
    """The run before its first generation."""
    state = algorithm.init(folded_key(seed, np.int32(0)), problem, starts)
    return Run(state, seed, np.int32(0))  # type: ignore[arg-type]


def begin_unevaluated(algorithm: Any, problem: Problem, seed: Array, starts: None) -> Run:
    """The run one generation before that of `begin`."""
    return Run(algorithm.unevaluated(folded_key(seed, np.int32(0)), problem), seed, np.int32(0))  # type: ignore[arg-type]


def next_key(run: Run) -> Array:
    return folded_key(run.seed, run.state.generation + 1)


def after(run: Run, state: State) -> Run:
    """`run` with the `state` of its next generation."""
    stale = (run.stale + 1) * (run.state.archive.changes == state.archive.changes)
    return Run(state, run.seed, stale)


def generation(algorithm: Algorithm, problem: Problem, run: Run) -> Run:
    """The run one generation later."""
    return after(run, algorithm.step(next_key(run), problem, run.state))


def batched(beginning: Callable[..., Run]) -> Callable[..., Run]:
    """A `beginning` for B runs: `seeds` and each rate of `algorithms` are [B]."""

    @wraps(beginning)
    def begin_all(algorithms: Algorithm, problem: Problem, seeds: Array, starts: None) -> Run:
        def on_one_device(problem: Problem, rows: tuple[Algorithm, Array]) -> Run:
            return jax.vmap(lambda method, seed: beginning(method, problem, seed, starts))(*rows)

        return on_shards(on_one_device, problem, (algorithms, seeds))

    return begin_all


def advance(algorithm: Algorithm, problem: Problem, run: Run, chunk: Chunk) -> Run:
    """Take generations until a limit of `chunk` is reached.

    In a batch, everything but `problem` has a leading axis, and the runs on one device all pause
    when the first reaches its limit. Letting the others go on would cost a select over the whole
    state in every generation.
    """
    is_batch = run.seed.ndim > 0
    step = jax.vmap(generation, in_axes=(0, None, 0)) if is_batch else generation

    def on_one_device(problem: Problem, rows: tuple[Algorithm, Run, Chunk]) -> Run:
        algorithm, first, chunk = rows

        def unfinished(carry: tuple[Array, Run]) -> Array:
            taken, now = carry
            spent = now.state.evaluations - first.state.evaluations
            goes_on = is_within(chunk, taken, spent, now.stale)
            return in_pieces(goes_on) if on_cpu() else goes_on

        def following(carry: tuple[Array, Run]) -> tuple[Array, Run]:
            return carry[0] + 1, step(algorithm, problem, carry[1])

        return lax.while_loop(unfinished, following, (jnp.int32(0), first))[1]

    rows = algorithm, run, chunk
    return on_shards(on_one_device, problem, rows) if is_batch else on_one_device(problem, rows)


def one_by_one(run: Run, chunk: Chunk, following: Callable[[Run], Run]) -> Run:
    """`advance` on the host, where `following` gives a run one generation later."""
    before = np.asarray(run.state.evaluations)[None]
    # Counts are read only if they can end the chunk, so that the host stays ahead of the cores.
    is_counted = min(chunk.evaluations, chunk.stagnation) < UNLIMITED
    for taken in range(chunk.generations):
        if is_counted:
            spent = np.asarray(run.state.evaluations) - before
            if not is_within(chunk, taken, spent, int(run.stale)):
                break
        run = following(run)
    return run


def placements(program: Callable[..., Run], is_batch: bool, is_divided: bool) -> dict[str, Any]:
    """`jit`'s options for a beginning or `advance` on several devices.

    They divide a batch's runs, or the population of a run that `is_divided`, or else nothing.
    """
    rows, whole = placement(by_rows=is_batch), placement(by_rows=False)
    run: Any = rows
    if is_divided:
        run = Run._make([State._make([placement(by_rows=True), *[whole] * 5]), whole, whole])
    third = run if program is advance else rows
    return {"in_shardings": (rows, whole, third, rows), "out_shardings": run}


def is_within(chunk: Chunk, taken: Any, spent: Any, stale: Any) -> Any:
    within = (taken < chunk.generations) & (spent < chunk.evaluations)
    return (within & (stale < chunk.stagnation)).all()
