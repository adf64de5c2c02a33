"""Where a job of a flow shop would fit best, for the makespan.

Heads and tails give the makespan with a job put in at every place at once (Taillard, 1990). Here
they are those of the whole order, and so serve all jobs. That makes them estimates.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Problem
from jaxsched.decode.kernels.flow import ends_by_place, stream
from jaxsched.device.rows import apart
from jaxsched.operators.genes import pick
from jaxsched.operators.walks.changes import Changes

_SIFTED = 8
"""So many jobs are drawn for each that moves. The one whose removal gains most is taken."""
_BLUR = 0.1
"""Noise in the estimates, as a share of an operation's time."""


def best_insertions(key: Array, problem: Problem, sequence: Array, count: int) -> Changes:
    """`count` jobs of each `sequence` [P, J] go to their best other places."""
    tables, (size, length) = problem.flow, sequence.shape
    job_key, noise_key = jax.random.split(key)
    backwards = replace(tables, times=tables.times[:, ::-1], release=0 * tables.release)
    # [M, P, J + 1], for the gap before each place and the one at the end.
    sides = ends_by_place(tables, sequence), ends_by_place(backwards, sequence[:, ::-1])
    heads, tails = (jnp.pad(ends.swapaxes(0, 1), ((0, 0), (0, 0), (1, 0))) for ends in sides)
    heads, tails = apart((heads, tails[::-1, :, ::-1]))

    without = (heads[..., :-1] + tails[..., 1:]).max(axis=0)
    drawn = jax.random.randint(job_key, (size, count, _SIFTED), 0, length, jnp.int32)
    left = pick(without, drawn)
    source = jnp.take_along_axis(drawn, left.argmin(axis=2, keepdims=True), axis=2)[..., 0]
    job = pick(sequence, source)
    sublots = tables.sublots[job][..., None]

    def pass_machine(state: tuple[Array, Array, Array], rows: tuple[Array, ...]) -> tuple:
        head, tail, time = rows
        first, last = stream(state[:2], head[:, None], time[..., None], sublots)
        return (first, last, jnp.maximum(state[2], last + tail[:, None])), None

    ready = jnp.broadcast_to(tables.release[job][..., None], (size, count, length + 1))
    by_machine = heads, tails, tables.times.T[:, job]
    makespans = lax.scan(pass_machine, (ready,) * 3, by_machine)[0][2]

    gap, step = lax.iota(jnp.int32, length + 1), tables.times.astype(jnp.float32).mean()
    noise = _BLUR * step * jax.random.uniform(noise_key, (size, 1, length + 1), jnp.float32)
    stays = (gap == source[..., None]) | (gap == source[..., None] + 1)
    scores = jnp.where(stays, jnp.inf, makespans.astype(jnp.float32) + noise)
    best = scores.argmin(axis=2).astype(jnp.int32)
    none = jnp.full(source.shape, -1, jnp.int32)
    target = jnp.minimum(best - (best > source), length - 1)
    return Changes(source, target, jnp.zeros(source.shape, bool), none, none, none)
