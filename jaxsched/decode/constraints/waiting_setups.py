"""`setups_wait`: a setup begins only once its lot is at the machine."""

from dataclasses import dataclass
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxsched.decode.constraint import Arrival, Constraint, Draft
from jaxsched.decode.constraints.lags import lags_of
from jaxsched.device.native import take


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class WaitingSetups(Constraint):
    lag: Array
    """ticks [N]."""
    applies: Array
    """ticks scalar: 0 in a shop that has these tables only to match another's."""

    name = "setups_wait"
    fields = frozenset({name})
    # A newcomer may lengthen its right neighbour's setup, and a gap does not know its arrival.
    timings = ("semi-active",)

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        return cls(lags_of(draft).astype(ticks), np.array(draft.instance.setups_wait, ticks))  # type: ignore[arg-type]

    def setup_from(self, new: Arrival) -> Array:
        return (new.time + take(self.lag, new.operation)) * self.applies


CONSTRAINT = WaitingSetups
