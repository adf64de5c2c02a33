"""`share_setups`: a lot that follows another lot of the same operation needs no setup."""

from dataclasses import dataclass
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxsched.decode.constraint import Constraint, Draft
from jaxsched.device.native import take
from jaxsched.model import lots


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class SharedSetups(Constraint):
    group: Array
    """int32 [1 + N]: equal for the lots of one operation. The first entry is for no operation."""

    name = "share_setups"
    fields = frozenset({name})
    # A gap ends before its right neighbour's own setup, which a newcomer could now waive.
    timings = ("semi-active",)

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        first: dict[Any, int] = {}
        keys = [
            row[::2] if draft.instance.share_setups else row for row in lots.labels(draft.instance)
        ]
        group: Any = np.array(
            [-1, *(first.setdefault(key, n) for n, key in enumerate(keys))], np.int32
        )
        return cls(group)

    def waives_setup(self, before: Array, operation: Array) -> Array:
        return take(self.group, before + 1) == take(self.group, operation + 1)


CONSTRAINT = SharedSetups
