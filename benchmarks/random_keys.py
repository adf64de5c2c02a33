"""Random keys to values, against `evaluate` alone and against a plain `argsort`, on Mk10.

python -m benchmarks.random_keys
"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp

import jaxsched
from benchmarks.common import brandimarte, machine, print_table

ROWS, REPEATS = 8192, 15


def from_keys(problem: jaxsched.Problem, keys: jax.Array) -> jax.Array:
    return problem.evaluate(problem.from_keys(keys))


def by_argsort(problem: jaxsched.Problem, keys: jax.Array) -> jax.Array:
    order, counts = jnp.argsort(keys[:, : problem.length]), problem.gene_counts
    genes = (keys[:, problem.length :] * counts).astype(jnp.int32).clip(0, counts - 1)
    return problem.evaluate(jaxsched.Population(problem.options.lot[order], genes))


def microseconds(function: Callable[..., Any], *arguments: Any, repeats: int = REPEATS) -> float:
    """The least wall time for a row. The first call compiles."""
    times = []
    for _ in range(1 + repeats):
        start = time.perf_counter()
        jax.block_until_ready(function(*arguments))
        times.append(time.perf_counter() - start)
    return min(times[1:]) / ROWS * 1e6


def rows() -> Iterator[list[str]]:
    for timing in ("semi-active", "gap"):
        problem = jaxsched.Problem(brandimarte(10), timing=timing)
        keys = jax.random.uniform(jax.random.key(0), (ROWS, problem.key_count))
        population = problem.from_keys(keys)
        for call, wrap in (("under `jit`", jax.jit), ("direct", lambda function: function)):
            alone = microseconds(wrap(jaxsched.Problem.evaluate), problem, population)
            ours = microseconds(wrap(from_keys), problem, keys)
            plain = microseconds(wrap(by_argsort), problem, keys, repeats=2)
            others = [f"{one:.2f} ({one / alone:.1f}×)" for one in (ours, plain)]
            yield [timing, call, f"{alone:.2f}", *others]


if __name__ == "__main__":
    print(f"Microseconds a chromosome, in batches of {ROWS:,}. {machine()}")
    print_table(["Timing", "Call", "`evaluate`", "With `from_keys`", "With `argsort`"], rows())
