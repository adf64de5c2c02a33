"""Sharing the rows of a batch among CPU cores."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched.cores import core_count
from jaxsched.device import threads
from jaxsched.device.kernel import accelerator_forms, is_64_bit, on_cpu
from jaxsched.device.mesh import devices_in_use, sharing_rows
from jaxsched.device.rows import row_count

BULK_GENES = 100_000
"""Fewer genes than this repay neither a call on another core nor a longer compilation."""


def is_traced(*trees: Any) -> bool:
    """Whether any array in `trees` is being traced by `jit`, `vmap` or `scan`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def on_one_cpu() -> bool:
    """Whether work runs on a single CPU device, whose cores the host can then share out."""
    return on_cpu() and len(devices_in_use()) == 1


def side_by_side(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """`function` of each item, the first in the caller's thread and the rest each in another."""
    surroundings = Surroundings.here()

    def call(item: Any) -> Any:
        with surroundings.entered():
            return function(item)

    # JAX queues the calls of one thread behind each other, so each part needs a thread to itself.
    others = [threads.submit(partial(call, item), f"part-{n}") for n, item in enumerate(items[1:])]
    return [function(items[0]), *(other.result() for other in others)]


def part_size(total: int, least: int) -> int:
    """The rows that each core gets of a `total`, which are at `least` so many."""
    return -(-total // max(min(core_count(), total // least), 1))


def over_cores(function: Callable[[Any, Any], Any], shared: Any, rows: Any, least: int) -> Any:
    """A jitted `function(shared, rows)` with a part of at least `least` rows on each core.

    XLA runs a compiled loop on one core, so the parts go out from host threads. That needs
    real arrays: in traced code, and on accelerators, this is a plain call.
    """
    total = row_count(rows)
    size = part_size(total, least)
    x64 = jax.config.jax_enable_x64  # type: ignore[attr-defined]
    if size == total or not on_one_cpu() or is_traced(shared, rows):
        return function(shared, rows)
    host_rows = jax.tree.map(np.asarray, rows)

    def run(first: int) -> Any:
        # The last part overlaps the one before it, so that all parts share one compilation.
        start = min(first, total - size)
        results = function(shared, jax.tree.map(lambda a: a[start : start + size], host_rows))
        return jax.tree.map(lambda a: np.asarray(a)[first - start :], results)

    results = side_by_side(run, range(0, total, size))
    joined = jax.tree.map(lambda *pieces: np.concatenate(pieces), *results)
    with jax.enable_x64(x64 or is_64_bit(joined)):
        return jax.device_put(joined)


class Surroundings(NamedTuple):
    """The settings that JAX keeps for each thread, so that another thread can take them over."""

    x64: bool
    cpu_forms: bool
    devices: tuple[Any, ...]

    @classmethod
    def here(cls) -> "Surroundings":
        return cls(jax.config.jax_enable_x64, on_cpu(), tuple(devices_in_use()))  # type: ignore[attr-defined]

    @contextmanager
    def entered(self) -> Iterator[None]:
        forms = accelerator_forms() if on_cpu() and not self.cpu_forms else nullcontext()
        with jax.enable_x64(self.x64), forms, sharing_rows(self.devices):
            yield
