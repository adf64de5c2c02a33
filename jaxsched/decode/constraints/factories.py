"""`factory`: all operations of a job are in one, which the gene of its first operation picks.

Any other gene that picks a machine elsewhere stands for a like option in that factory.
"""

from dataclasses import dataclass
from typing import Any, Self

import jax
import numpy as np
from jax import Array

from jaxsched.decode.constraint import Constraint, Draft
from jaxsched.device.native import take
from jaxsched.model import lots, sites


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Factories(Constraint):
    leader: Array
    """int32 [N], the first operation of each one's job."""
    factory: Array
    """int32 [N, E], that of each option."""
    counterpart: Array
    """int32 [N, E, F]: the option that each stands for in each factory."""

    fields = frozenset({"factory"})
    may_be_padded = False

    @classmethod
    def tabulate(cls, draft: Draft, horizon: int, ticks: Any) -> Self:
        shop, choices = draft.instance, lots.choices(draft.instance)
        width, numbers = max(map(len, choices)), sites.numbers(shop)
        places = [[numbers[choice.machine] for choice in row] for row in choices]
        others = [sites.counterparts(row, max(numbers) + 1) for row in places]
        padded = ([row + row[-1:] * (width - len(row)) for row in one] for one in (places, others))
        tables: Any = (np.array(table, np.int32) for table in (sites.leaders(shop), *padded))
        return cls(*tables)

    def options(self, genes: Array) -> Array:
        count, width, factory_count = self.counterpart.shape
        option = np.arange(count, dtype=np.int32) * width + genes.clip(0, width - 1)
        factory = take(self.factory.ravel(), option[..., self.leader])
        return take(self.counterpart.ravel(), option * factory_count + factory)


CONSTRAINT = Factories
