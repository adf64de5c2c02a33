"""Compiling for a GPU that is not there, with XLA's own compiler. Nothing can be run.

This needs the packages `jax-cuda13-plugin` and `jax-cuda13-pjrt` of JAX's version, and `ptxas` on
the PATH. Without a card XLA neither tunes its kernels nor chooses its radix sort.
"""

import sys
import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from shutil import which
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental import topologies

import jaxsched
from benchmarks.cost import BANDWIDTHS, Cost, cost_of
from jaxsched.device.mesh import dividing, mesh_of
from jaxsched.run.memory import program_bytes


class Card(NamedTuple):
    """From the maker's data sheets. Memories are in bytes."""

    capability: tuple[int, int]
    multiprocessors: int
    threads_each: int
    shared_memory_each: int
    gigahertz: float
    cache: int
    memory: int


CARDS = {
    "RTX 4090": Card((8, 9), 128, 1536, 100 << 10, 2.52, 72 << 20, 24 << 30),
    "H100": Card((9, 0), 132, 2048, 228 << 10, 1.98, 50 << 20, 80 << 30),
}


class Compiled(NamedTuple):
    """A program's demands on each card, and the CPU time of tracing and compiling it."""

    cost: Cost
    peak_bytes: int
    cpu_seconds: float


def _description(name: str) -> str:
    card = CARDS[name]
    fields = {
        "core_count": card.multiprocessors,
        "fpus_per_core": 128,
        "clock_rate_ghz": card.gigahertz,
        "threads_per_warp": 32,
        "threads_per_block_limit": 1024,
        "threads_per_core_limit": card.threads_each,
        "registers_per_core_limit": 2**16,
        "registers_per_block_limit": 2**16,
        "shared_memory_per_core": card.shared_memory_each,
        "shared_memory_per_block": 48 << 10,
        "shared_memory_per_block_optin": card.shared_memory_each - 1024,
        "block_dim_limit_x": 2**31 - 1,
        "block_dim_limit_y": 2**16 - 1,
        "block_dim_limit_z": 2**16 - 1,
        "l2_cache_size": card.cache,
        "device_memory_size": card.memory,
        "memory_bandwidth": int(BANDWIDTHS[name]),
        "cuda_compute_capability": "{{ major: {} minor: {} }}".format(*card.capability),
    }
    listed = " ".join(f"{field}: {value}" for field, value in fields.items())
    return (
        f'gpu_device_info {{ {listed} }} platform_name: "CUDA" device_description_str: "{name}" '
        "runtime_version { major: 13 } dnn_version_info { major: 9 minor: 7 }"
    )


@cache
def devices(card: str, count: int = 1) -> list[Any]:
    """So many cards, to compile for."""
    if not find_spec("jax_cuda13_plugin") or not which("ptxas"):
        sys.exit(
            "this needs `pip install jax-cuda13-plugin jax-cuda13-pjrt`, and ptxas on the PATH"
        )
    jax.config.update("jax_platforms", "cpu")
    jax.devices()  # JAX loads its plugins here.
    shape = {"target_config": _description(card), "topology": f"1x1x{count}"}
    return list(topologies.get_topology_desc(card, "cuda", **shape).devices)


def compiled_for(
    cards: list[Any], function: Callable[..., Any], *arguments: Any, **options: Any
) -> Compiled:
    """`function` of arrays shaped like `arguments`. Several `cards` divide a population."""
    everywhere = jax.NamedSharding(jax.sharding.Mesh(np.array(cards), "cards"), jax.P())

    def shaped(leaf: Any) -> jax.ShapeDtypeStruct:
        if isinstance(leaf, float):
            return jax.ShapeDtypeStruct((), np.float32, weak_type=True)
        return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype)

    jax.clear_caches()
    started = time.process_time()
    jitted = jax.jit(function, **{"in_shardings": everywhere} | options)
    with jaxsched.accelerator_forms(), mesh_of(cards):
        with dividing(True):
            traced = jitted.trace(*jax.tree.map(shaped, arguments))
        program = traced.lower().compile()
    return Compiled(cost_of(program), program_bytes(program), time.process_time() - started)
