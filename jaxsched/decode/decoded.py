"""A schedule as arrays in the instance's units: what a user's objective is given."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode.kernels.timed import Operations
from jaxsched.decode.tables import Coefficients, JobData
from jaxsched.decode.ticks import divide


class _Times(NamedTuple):
    job: Array
    machine: Array
    start: Array
    end: Array
    setup: Array
    transport: Array
    previous: Array
    completion: Array


_BEYOND_THE_TUPLE = (*JobData._fields, "genes")
_FIELDS = (*_Times._fields, *_BEYOND_THE_TUPLE)


@jax.tree_util.register_pytree_with_keys_class
class Decoded(_Times):
    """One schedule as arrays, in the instance's units. `Problem.decode` adds a leading axis.

    In a flow shop, operation `job * M + machine` spans all of the job's sublots. As a tuple it
    holds the fields up to `completion`.

    Attributes:
        job, machine: int32 [N] by operation.
        start, end: float [N].
        setup, transport: float [N], the times needed before the operation.
        previous: int32 [N], the operation before it on its machine, or -1.
        completion: float [J] by job.
        due, weight, release: float [J], as the instance has them. No due date is infinity.
        genes: By name, the values of each layer of genes. Those of "speed" count from 0.

    >>> problem = jaxsched.Problem(jaxsched.load("cell-4x6"))
    >>> problem.decode(problem.sample(jax.random.key(0), 8)).due.shape
    (8, 4)
    """

    due: Array
    weight: Array
    release: Array
    genes: dict[str, Array]

    def __new__(cls, *arrays: Any, **named: Any) -> Self:
        others = {name: named.pop(name, None) for name in _BEYOND_THE_TUPLE}
        decoded = super().__new__(cls, *arrays, **named)
        vars(decoded).update(others)
        return decoded

    @classmethod
    def _make(cls, iterable: Any) -> Self:  # type: ignore[override]
        return cls(*iterable)

    def _replace(self, /, **changes: Any) -> Self:  # type: ignore[override]
        return type(self)(**{name: getattr(self, name) for name in _FIELDS} | changes)

    def tree_flatten_with_keys(self) -> tuple[list[Any], None]:
        return [(jax.tree_util.GetAttrKey(name), getattr(self, name)) for name in _FIELDS], None

    @classmethod
    def tree_unflatten(cls, _: None, arrays: Any) -> Self:
        return cls(**dict(zip(_FIELDS, arrays, strict=True)))


def in_units(
    shop: Coefficients, operations: Operations, completion: Array, genes: dict[str, Array]
) -> Decoded:
    """Turn `operations` [P, N] and `completion` [P, J] from ticks into the instance's units."""

    def real(ticks: Array) -> Array:
        return divide(ticks, shop.ticks_per_time)

    job, machine, *times, previous = operations
    of_jobs = jax.tree.map(lambda table: jnp.broadcast_to(table, completion.shape), shop.jobs)
    return Decoded(
        job,
        machine,
        *map(real, times),
        previous,
        real(completion),
        **of_jobs._asdict(),
        genes=genes,
    )


def decoded_shapes(operations: int, jobs: int, real: Any, genes: dict[str, Any]) -> Decoded:
    """The shapes and types of one schedule."""
    index, time = (jax.ShapeDtypeStruct((operations,), kind) for kind in (jnp.int32, real))
    by_job = dict.fromkeys(["completion", *JobData._fields], jax.ShapeDtypeStruct((jobs,), real))
    return Decoded(index, index, time, time, time, time, index, **by_job, genes=genes)
