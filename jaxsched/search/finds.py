"""What a walker brings back: every schedule it met that the front so far does not cover."""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import inlined, loop


class Finds(NamedTuple):
    """A table of totals: first the front's, then `room` rows for finds. An empty row is inf."""

    objective_count: int
    front_size: int
    room: int
    totals: np.ndarray
    """float64 [(front_size + room) * K]."""
    genes: np.ndarray
    """int32 [(room + 1) * genes]. The last row is for the schedule of least cost."""
    witness: np.ndarray
    """int64 [1], the row that covered the last schedule. It is likely to cover the next."""
    least: np.ndarray
    """float64 [1], the least cost so far."""
    turn: np.ndarray
    """int64 [1], the find that gives way next when all rows are in use."""

    @classmethod
    def beyond(cls, front: np.ndarray, room: int, best: np.ndarray, least: float) -> "Finds":
        """No finds yet, for `front` [P, K] and a walker whose `best` genes cost `least`."""
        totals = np.concatenate([front, np.full((room, front.shape[1]), np.inf)]).ravel()
        genes = np.empty((room + 1, len(best)), np.int32)
        genes[room] = best
        witness, turn = np.zeros(1, np.int64), np.zeros(1, np.int64)
        arrays = totals, genes.ravel(), witness, np.array([least], float), turn
        return cls(front.shape[1], len(front), room, *arrays)

    @property
    def best(self) -> np.ndarray:
        return self.genes.reshape(self.room + 1, -1)[-1]

    def found(self) -> np.ndarray:
        """The genes [F, genes] of the finds."""
        firsts = self.totals[self.front_size * self.objective_count :: self.objective_count]
        return self.genes.reshape(self.room + 1, -1)[:-1][firsts < np.inf]


@inlined
def _covers(finds: Finds, row: int, totals: np.ndarray) -> bool:
    covers = True
    for k in range(finds.objective_count):
        covers &= finds.totals[row * finds.objective_count + k] <= totals[k]
    return covers


@loop
def admit(finds: Finds, totals: np.ndarray) -> int:
    """The row of `genes` that a schedule with `totals` [K] should be written to, or -1."""
    if _covers(finds, finds.witness[0], totals):
        return -1
    for row in range(finds.front_size + finds.room):
        if _covers(finds, row, totals):
            finds.witness[0] = row
            return -1
    count, free = finds.objective_count, -1
    for find in range(finds.room):
        at, is_beaten = (finds.front_size + find) * count, True
        for k in range(count):
            is_beaten &= totals[k] <= finds.totals[at + k]
        if is_beaten:
            free = find
            for k in range(count):
                finds.totals[at + k] = math.inf
    if free < 0:
        free = finds.turn[0] = (finds.turn[0] + 1) % finds.room
    for k in range(count):
        finds.totals[(finds.front_size + free) * count + k] = totals[k]
    return free
