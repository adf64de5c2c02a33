"""A pool of good schedules that differ from each other, for path relinking.

The pool grows with the episodes offered to it. So a short run works on few schedules, and a long
one keeps its variety, though neither knows how long it will be.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.flexible.graph import Graph
from jaxsched.search.team import Memory

_MOST_MEMBERS, _MOST_GENES = 48, 1_000_000
_ALIKE = 0.15
"""Two schedules are alike if a smaller share of their `links` differs."""


def links(graph: Graph) -> np.ndarray:
    """A number [N] for each operation's machine predecessor and machine, to compare schedules."""
    return ((graph.before * 31 + graph.machine) % 2**31)[:-1].astype(np.int32)


class Pool(NamedTuple):
    genes: np.ndarray
    """int32 [P, 2N]."""
    links: np.ndarray
    """int32 [P, N]."""
    costs: np.ndarray
    """float64 [P]."""
    counts: np.ndarray
    """int32: the members, and the episodes offered."""

    @staticmethod
    def blank(length: int) -> Memory:
        rows = min(max(_MOST_GENES // length, 4), _MOST_MEMBERS)
        return {
            "pool_genes": np.zeros((rows, 2 * length), np.int32),
            "pool_links": np.zeros((rows, length), np.int32),
            "pool_costs": np.zeros(rows),
            "pool_counts": np.zeros(2, np.int32),
        }

    @classmethod
    def within(cls, memory: Memory) -> "Pool":
        return cls(*(memory[f"pool_{name}"] for name in cls._fields))

    @property
    def size(self) -> int:
        return int(self.counts[0])

    @property
    def wanted(self) -> int:
        return min(int(3 + math.sqrt(self.counts[1]) / 2), len(self.costs))

    def distances(self, links: np.ndarray) -> np.ndarray:
        """For each member, the share of operations whose `links` [N] differ."""
        return (self.links[: self.size] != links).mean(axis=1)

    def offer(self, genes: np.ndarray, links: np.ndarray, cost: float) -> None:
        """Take a schedule in place of a worse one that is like it, or else of the worst."""
        self.counts[1] += 1
        distances = self.distances(links)
        alike = np.flatnonzero(distances < _ALIKE)
        if len(alike):
            if cost > self.costs[alike].min():
                return
            row = int(distances.argmin())
        elif self.size < self.wanted:
            row = self.size
            self.counts[0] += 1
        else:
            row = int(self.costs[: self.size].argmax())
            if cost > self.costs[row]:
                return
        self.genes[row], self.links[row], self.costs[row] = genes, links, cost
        for twin in alike[alike != row][::-1]:
            self.counts[0] -= 1
            for table in self[:3]:
                table[twin] = table[self.size]

    def parents(self, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The genes of two members, the first leaning towards the best."""
        ranked = np.argsort(self.costs[: self.size], kind="stable")
        first = int(generator.random() ** 2 * self.size)
        second = (first + 1 + generator.integers(self.size - 1)) % self.size
        return self.genes[ranked[first]], self.genes[ranked[second]]
