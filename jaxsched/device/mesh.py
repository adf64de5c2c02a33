"""Sharing the rows of a batch among devices."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxsched.device.forks import refuse_if_forked

AXIS = "rows"
_mesh = jax.make_user_context(None)
_dividing = jax.make_user_context(False)


@contextmanager
def sharing_rows(devices: Sequence[Any]) -> Iterator[None]:
    """Within this block work runs on `devices`, and `over_devices` divides its rows among them."""
    refuse_if_forked()
    # Naming the usual device would change JAX's cache keys, and compile everything again.
    is_usual = devices[0] == devices_in_use()[0]
    with nullcontext() if is_usual else jax.default_device(devices[0]), mesh_of(devices):
        yield


def mesh_of(devices: Sequence[Any]) -> AbstractContextManager:
    """`sharing_rows` for devices that can only be compiled for."""
    return _mesh(Mesh(np.array(devices), (AXIS,)) if len(devices) > 1 else None)


def devices_in_use() -> list[Any]:
    """The devices of the enclosing `sharing_rows` block, or else the default one."""
    if _mesh.value is not None:
        return list(_mesh.value.devices)
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    return jax.local_devices(backend=chosen)[:1] if isinstance(chosen, str | None) else [chosen]


def dividing(is_on: bool) -> AbstractContextManager:
    """A block in which, if `is_on`, populations stay divided among the devices by rows.

    Trace within it, and lower outside. Kernels run on whole arrays, except under `on_shards`.
    """
    return _dividing(is_on)


def is_dividing() -> bool:
    return _dividing.value and _mesh.value is not None


def padded(rows: Any) -> Any:
    """A pytree with copies of its first row added, until the devices can have equal parts."""

    def pad(array: jax.Array) -> jax.Array:
        return jnp.concatenate([array, jnp.repeat(array[:1], -len(array) % _mesh.value.size, 0)])

    return jax.tree.map(pad, rows)


def whole(tree: Any) -> Any:
    """`tree`, whole on each device. Left free, XLA would divide sums, and change their rounding."""
    if _mesh.value is None:
        return tree
    return jax.lax.with_sharding_constraint(tree, placement(by_rows=False))


def placement(by_rows: bool) -> NamedSharding | None:
    """An array divided among the block's devices, or whole on each. None for one device."""
    if _mesh.value is None:
        return None
    return NamedSharding(_mesh.value, PartitionSpec(AXIS) if by_rows else PartitionSpec())


def on_shards(function: Callable[[Any, Any], Any], shared: Any, rows: Any) -> Any:
    """`function(shared, rows)`, with each device taking and keeping an equal part of the rows."""
    if _mesh.value is None:
        return function(shared, rows)
    by_rows = PartitionSpec(AXIS)
    specs: dict[str, Any] = {"in_specs": (PartitionSpec(), by_rows), "out_specs": by_rows}
    sharded = jax.shard_map(function, mesh=_mesh.value, check_vma=False, **specs)
    with _mesh(None):
        return sharded(shared, rows)


def over_devices(function: Callable[[Any, Any], Any], shared: Any, rows: Any) -> Any:
    """`function(shared, rows)`, sharded by rows inside a `sharing_rows` block."""
    if _mesh.value is None:
        return function(shared, rows)
    even = padded(rows) if is_dividing() else whole(padded(rows))
    results = whole(on_shards(function, shared, even))
    return jax.tree.map(lambda array: array[: len(jax.tree.leaves(rows)[0])], results)
