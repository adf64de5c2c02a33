"""Chromosomes as fixed-shape integer arrays."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


class Population(NamedTuple):
    """P chromosomes, a row each.

    sequence: int32 [P, N], each lot's number once per operation. In a flow shop [P, jobs], the
        job order.
    assignment: int32 [P, N] by operation, an index into its eligible machines or its modes. Any
        layers of genes are further columns. A flow shop has only those: without any, leave it out
        or give [P, 0].

    It is a pair, so `len` gives 2 and `size` gives P.

    >>> population = jaxsched.Problem(jaxsched.load("kacem-4x5")).sample(jax.random.key(0), 10)
    >>> population[:4].size, population.sequence.shape
    (4, (10, 12))
    """

    sequence: Array
    assignment: Array = None  # type: ignore[assignment]

    @property
    def size(self) -> int:
        """The number of chromosomes."""
        return self.sequence.shape[0]

    def take(self, rows: Any) -> "Population":
        """The chromosomes at `rows`: indices [Q] or a slice."""
        return jax.tree.map(lambda genes: genes[rows], self)

    def __getitem__(self, index: Any) -> Any:  # type: ignore[override]
        """A slice, a mask or indices take chromosomes. 0 and 1 are the two arrays."""
        if isinstance(index, slice | list) or np.ndim(index) > 0:
            return self.take(jnp.asarray(index) if isinstance(index, list) else index)
        if not -2 <= index < 2:
            raise IndexError(f"a Population is two arrays; for a chromosome, use .take({index})")
        return tuple.__getitem__(self, index)

    def join(self, *others: "Population") -> "Population":
        """These chromosomes followed by the others."""
        return jax.tree.map(lambda *genes: jnp.concatenate(genes), self, *others)

    def where(self, mask: Array, other: "Population") -> "Population":
        """These chromosomes where `mask` [P] is true, the other's elsewhere."""
        return jax.tree.map(lambda a, b: jnp.where(mask[:, None], a, b), self, other)
