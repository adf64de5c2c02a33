"""`lag`: the least wait after a lot's previous operation, added to its transport."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.decode.constraint import Arrival, Constraint, Draft, State
from jaxsched.decode.kernels.timed import Operations
from jaxsched.decode.ticks import scaled
from jaxsched.device.native import take
from jaxsched.model import lots
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Exact, rational


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Lags(Constraint):
    lag: Array
    """ticks [N]; 0 for a lot's first operation."""

    fields = frozenset({"lag"})

    @classmethod
    def times(cls, instance: Instance) -> Iterable[Exact]:
        return (rational(step.lag) for job in instance.flexible_jobs for step in job.operations[1:])

    @classmethod
    def horizon(cls, draft: Draft) -> int:
        return lags_of(draft).sum()

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        return cls(lags_of(draft).astype(ticks))  # type: ignore[arg-type]

    def earliest(self, new: Arrival, state: State) -> Array:
        return new.time + take(self.lag, new.operation)

    def causes(self, timed: Operations) -> tuple[Array, Array]:
        before = jnp.where(self.lag > 0, jnp.arange(len(self.lag), dtype=jnp.int32) - 1, -1)
        allowed = jnp.roll(timed.end, 1, axis=1) + timed.transport + self.lag
        return jnp.broadcast_to(before, allowed.shape)[..., None], allowed[..., None]


def lags_of(draft: Draft) -> np.ndarray:
    """ticks [N]."""
    given = np.array([rational(step.lag) for _, step in lots.operations(draft.instance)], object)
    return scaled(given * draft.follows, draft.unit)


CONSTRAINT = Lags
