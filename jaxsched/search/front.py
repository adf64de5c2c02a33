"""Keeping a front on the host, by the rules of `pareto.Archive`."""

from typing import NamedTuple

import moocore
import numpy as np


class Front(NamedTuple):
    """Distinct non-dominated points in lexicographic order."""

    values: np.ndarray
    """[P, K]."""
    genes: np.ndarray
    """int32 [P, genes]."""


def best_rows(values: np.ndarray, capacity: int) -> np.ndarray:
    """The rows of `values` [P, K] that make a `Front`. Of equal rows the first stays.

    Over `capacity`, the most crowded rows go, and each objective's best stays.
    """
    rows = np.lexsort(values.T[::-1])
    if values.shape[1] == 1:
        return rows[:1]
    rows = rows[np.append(True, (values[rows[1:]] != values[rows[:-1]]).any(axis=1))]
    ranks = np.stack([np.unique(c, return_inverse=True)[1] for c in values[rows].T], axis=1)
    rows = rows[moocore.is_nondominated(ranks)]
    while len(rows) > capacity:
        # Neighbours that crowd each other must not all go at once.
        leaving = -(-(len(rows) - capacity) // 3)
        rows = np.delete(rows, np.argsort(_crowding(values[rows]), kind="stable")[:leaving])
    return rows


def _crowding(values: np.ndarray) -> np.ndarray:
    room = np.zeros(len(values))
    for column in np.nan_to_num(values.T.astype(float), posinf=0, neginf=0):
        order = np.argsort(column, kind="stable")
        room[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1)
        room[order[-1]] += values.shape[1]
    room[values.argmin(axis=0)] = np.inf
    return room
