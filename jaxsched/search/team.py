"""What the walkers of both kinds of shop have in common.

A *walker* is one local search. In a generation every walker makes a fixed number of moves, with
random numbers of its own, against the front as it stood before. So no clock and no number of
cores changes what is found.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from jaxsched.cores import core_count
from jaxsched.search.front import Front
from jaxsched.search.scalarisation import Scalarisation

Memory = dict[str, np.ndarray]
"""All that the walkers carry from one generation to the next, in arrays of fixed shapes."""

_ROOM_GENES = 200_000


class Report(NamedTuple):
    """What one walker did in a generation."""

    finds: np.ndarray
    """int32 [F, genes]."""
    evaluations: int


class Team(ABC):
    """The walkers of one problem. In `Memory`, `best` [W, genes] has a schedule of each."""

    @abstractmethod
    def starts(self, seed: list[int]) -> np.ndarray:
        """Chromosomes [P, genes] made by rules."""

    @abstractmethod
    def totals(self, genes: np.ndarray) -> np.ndarray:
        """The exact totals [P, K] of `genes` [P, genes], under the problem's timing."""

    def timed(self, genes: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each operation's machine, start, end and machine predecessor (or -1), for one row.

        The walkers of a shop's variants leave this to the reference decoder.
        """
        raise NotImplementedError

    def in_time_order(self, genes: np.ndarray) -> np.ndarray:
        """The same schedule's row of genes, with the sequence in the order of its starts."""
        return genes

    @abstractmethod
    def walk_all(self, seed: list[int], memory: Memory, front: Front, moves: int) -> list[Report]:
        """Search for a generation, changing `memory` in place. `front` holds totals."""


def episode_memory(walkers: int, gene_count: int, objective_count: int) -> Memory:
    """The memory of walkers that search in episodes, before their first."""
    return {
        "current": np.zeros((walkers, gene_count), np.int32),
        "best": np.zeros((walkers, gene_count), np.int32),
        "least": np.zeros(walkers),
        "scalarisation": np.zeros((walkers, 3, objective_count)),
        "episodes": np.zeros(walkers, np.int32),
        "age": np.zeros(walkers, np.int32),
        "length": np.zeros(walkers, np.int32),
    }


def scalarisation_of(memory: Memory, walker: int) -> Scalarisation:
    """The walker's scalarisation, as views of `memory`."""
    return Scalarisation(*memory["scalarisation"][walker])


def room_for_finds(objective_count: int, gene_count: int) -> int:
    """How many finds one walker may bring back from a generation."""
    return 1 if objective_count == 1 else min(max(_ROOM_GENES // gene_count, 4), 48)


def on_cores(function: Callable[[int], Any], numbers: Iterable[int]) -> list[Any]:
    """`function` of each number, with a thread on each core."""
    return list(_threads(core_count()).map(function, numbers))


@cache
def _threads(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, "jaxsched-walker")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_threads.cache_clear)
