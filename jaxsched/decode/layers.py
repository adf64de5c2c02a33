"""Layers of genes: further columns of the assignment, after those that choose machines."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
from jax import Array

from jaxsched.decode.constraint import static

SPEED, FACTORY = "speed", "factory"
REAL_STEPS = 10_000
"""A real gene is a whole number from 0 to this, which stands for an even share of its range."""


class LayerColumns(NamedTuple):
    """Where a layer lies in `Population.assignment`, as `problem.layers` lists it.

    A whole gene g stands for `low + g`, and a real one for g steps on the way from `low` to `high`.
    """

    name: str
    first: int
    size: int
    low: float
    high: float
    is_real: bool

    @property
    def columns(self) -> slice:
        return slice(self.first, self.first + self.size)

    def values(self, assignment: Any, real: Any) -> Any:
        """What the layer's genes in `assignment` [..., W] stand for. Real ones have type `real`."""
        genes = assignment[..., self.columns]
        if not self.is_real:
            return genes + int(self.low)
        share = genes.astype(real)
        return (self.low * (REAL_STEPS - share) + self.high * share) / REAL_STEPS


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Layers:
    counts: Array
    """int32 [L]: each gene of all layers runs from 0 to one less than this."""
    places: tuple[LayerColumns, ...] = static()


def layer_values(layers: Layers | None, assignment: Any, real: Any) -> dict[str, Any]:
    """By name, each layer's values in `assignment` [..., W]."""
    return {place.name: place.values(assignment, real) for place in layers.places} if layers else {}
