"""What an operator may know of a shop."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsched.decode.tables import FlexibleTables, FlowTables
from jaxsched.decode.ticks import divide


class Options(NamedTuple):
    """The choices of every operation, as `problem.options` gives them. It works under `jit`.

    Operations are numbered as in `Population.assignment`, whose gene e stands for column e. E is
    the most options of any operation. In a flow shop, operation `job * M + machine` has
    one option, and takes the time of all of the job's sublots. With a plan, an operation that has
    yet to start has its machines twice; the second time it waits for its planned start.

    Attributes:
        count: int32 [N], the eligible machines. A gene runs from 0 to one less.
        machine: int32 [N, E], a place in `instance.machines`; -1 from column `count` on.
        duration: float [N, E], the lot's processing time at a speed of 1, in the instance's
            units; infinity from column `count` on.
        lot: int32 [N], the number that stands for the operation in a sequence.
        job: int32 [N], a place in `instance.jobs`.

    >>> options = jaxsched.Problem(jaxsched.load("kacem-4x5")).options
    >>> options.duration[0].tolist(), int(options.duration.argmin(axis=1)[0])
    ([2.0, 5.0, 4.0, 1.0, 2.0], 3)
    """

    count: Array  # type: ignore[assignment]
    machine: Array
    duration: Array
    lot: Array
    job: Array


def options_of(tables: FlexibleTables | FlowTables, ticks_per_time: Array) -> Options:
    if isinstance(tables, FlowTables):
        work = (tables.times * tables.sublots[:, None])[:-1].reshape(-1, 1)
        job, machine = jnp.divmod(jnp.arange(len(work), dtype=jnp.int32), tables.machine_count)
        duration = divide(work, ticks_per_time)
        return Options(jnp.ones_like(job), machine[:, None], duration, job, job)
    is_option = jnp.arange(tables.machine.shape[1]) < tables.option_count[:, None]
    return Options(
        tables.option_count,
        jnp.where(is_option, tables.machine, -1),
        jnp.where(is_option, divide(tables.duration, ticks_per_time), jnp.inf),
        tables.lot,
        tables.lot_job[tables.lot],
    )
