"""`waiting`: a gene says for how much open time an operation waits, once it could start."""

from dataclasses import dataclass
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxsched.decode.constraint import Arrival, Constraint, Draft
from jaxsched.device.native import take
from jaxsched.model import lots, waits
from jaxsched.model.past import Past


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Waiting(Constraint):
    grain: Array
    """ticks scalar: what one step of a gene stands for."""

    fields = frozenset({"waiting"})
    # A wait counts from the end of the machine's last operation.
    timings = ("semi-active",)
    layer = "wait"
    may_be_padded = False

    @classmethod
    def times(cls, instance: Any) -> Any:
        return [waits.steps_of(instance).length]

    @classmethod
    def horizon(cls, draft: Draft) -> int:
        steps = waits.steps_of(draft.instance)
        return int(len(draft.follows) * steps.most * steps.length * draft.unit * _slowness(draft))

    @classmethod
    def gene_counts(cls, draft: Draft) -> np.ndarray:
        frozen, most = Past(draft.instance).frozen, waits.steps_of(draft.instance).most
        return np.array(
            [1 if label in frozen else most + 1 for label in lots.labels(draft.instance)]
        )

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        grain: Any = np.array(int(waits.steps_of(draft.instance).length * draft.unit), ticks)
        return cls(grain)

    def wait(self, new: Arrival) -> Array:
        return take(new.genes[self.layer], new.operation) * self.grain


def _slowness(draft: Draft) -> int:
    """A bound on the real time that passes in a unit of open time, over the longest wait."""
    shifts = [machine.shifts for machine in draft.instance.machines if machine.shifts]
    return int(max((2 + one.period / max(b - a for a, b in one.open) for one in shifts), default=1))


CONSTRAINT = Waiting
