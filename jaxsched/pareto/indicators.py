"""Measures of a front's quality, in NumPy. Importing this module does not load JAX.

A front is an array [points, objectives] of finite values, all minimised. The papers are those
of the algorithms `hvns-nsga2`, `insga2` and `kb-nsga2`.
"""

from collections.abc import Iterable

import moocore
import numpy as np
from numpy.typing import ArrayLike

from jaxsched.model.errors import InputError
from jaxsched.model.values import shown

__all__ = [
    "epsilon",
    "front_size",
    "gd",
    "generalised_spread",
    "hypervolume",
    "igd",
    "igd_plus",
    "maximum_spread",
    "mean_ideal_distance",
    "nondominated_count",
    "nondominated_ratio",
    "normalise",
    "normalised_hypervolume",
    "reference_distance",
    "reference_front",
    "rpd",
    "sample_spacing",
    "set_coverage",
    "spacing",
]

_PAIRS_AT_ONCE = 2**20
_FLAT_RANGE = 0.5  # what `hvns-nsga2` divides by in D when an objective has no range


def reference_front(fronts: Iterable[ArrayLike]) -> np.ndarray:
    """The distinct non-dominated points of all `fronts` together, in lexicographic order.

    Each front is [P, K], with its own P.

    >>> indicators.reference_front([[[1, 5], [3, 4]], [[2, 3]]]).tolist()
    [[1.0, 5.0], [2.0, 3.0]]
    """
    tables = _fronts(*fronts, may_be_empty=True)
    if not tables:
        raise InputError("needs at least one front", "fronts")
    points = np.unique(np.concatenate(tables), axis=0)
    if points.shape[1] == 1 or len(points) == 0:
        return points[:1]
    return points[moocore.is_nondominated(points)]


def normalise(front: ArrayLike, ideal: ArrayLike, nadir: ArrayLike) -> np.ndarray:
    """`front` scaled so that `ideal` [K] is 0 and `nadir` [K] is 1; only shifted where equal.

    `front` is [P, K].

    >>> indicators.normalise([[2, 3]], [0, 2], [4, 6]).tolist()
    [[0.5, 0.25]]
    """
    (points,) = _fronts(front, may_be_empty=True)
    low, high = _point(ideal, points, "ideal"), _point(nadir, points, "nadir")
    if (high < low).any():
        raise InputError(f"{high.tolist()} lies below the ideal {low.tolist()}", "nadir")
    return (points - low) / np.where(high > low, high - low, 1)


def hypervolume(front: ArrayLike, reference_point: ArrayLike) -> float:
    """The volume that `front` dominates below `reference_point` [K]. Higher is better.

    `front` is [P, K].

    >>> indicators.hypervolume([[1, 5], [2, 3], [5, 1]], [6, 6])
    15.0
    """
    (points,) = _fronts(front, may_be_empty=True)
    corner = _point(reference_point, points, "reference point")
    points = points[(points < corner).all(axis=1)]
    if len(points) == 0:
        return 0.0
    if len(corner) == 1:
        return float(corner[0] - points.min())
    return float(moocore.hypervolume(points, ref=corner))


def normalised_hypervolume(
    front: ArrayLike, ideal: ArrayLike, nadir: ArrayLike, reference_point: ArrayLike = 1.1
) -> float:
    """The hypervolume after `normalise`. `hvns-nsga2` measures to 1.1, the cell benchmark to 1.

    `front` is [P, K], and the three points are [K] or one number.

    >>> indicators.normalised_hypervolume([[2, 3]], [0, 2], [4, 6], 1)
    0.375
    """
    return hypervolume(normalise(front, ideal, nadir), reference_point)


def front_size(front: ArrayLike) -> int:
    """The number of distinct non-dominated points: the count of `kb-nsga2`.

    `front` is [P, K].

    >>> indicators.front_size([[1, 5], [1, 5], [2, 6]])
    1
    """
    return len(reference_front([front]))


def nondominated_count(front: ArrayLike, reference: ArrayLike | None = None) -> int:
    """N: the points of `front` that no point of `reference` dominates. Higher is better.

    `insga2` takes all compared fronts as the reference. Eq. 16 of `hvns-nsga2` takes the front
    itself, which is the default, though that paper's Table 8 follows `insga2`.

    `front` is [P, K] and `reference` [Q, K].

    >>> indicators.nondominated_count([[1, 5], [3, 4]], [[1, 5], [2, 3], [5, 1]])
    1
    """
    points, others = _fronts(front, front if reference is None else reference, may_be_empty=True)
    return int((~_covered(points, others, weak=False)).sum())


def nondominated_ratio(front: ArrayLike, reference: ArrayLike | None = None) -> float:
    """R: N as a share of the points of `front`. Higher is better.

    `front` is [P, K] and `reference` [Q, K]. From section 4.2 of Han, Gong, Sun and Pan (`insga2`).

    >>> indicators.nondominated_ratio([[1, 5], [3, 4]], [[1, 5], [2, 3], [5, 1]])
    0.5
    """
    return nondominated_count(front, reference) / len(_fronts(front)[0])


def reference_distance(front: ArrayLike, reference: ArrayLike) -> float:
    """D: the mean Euclidean distance from a point of `reference` to the nearest of `front`.

    Objectives are divided by their range in `reference`, or by 0.5 where they have none. Lower
    is better.

    `front` is [P, K] and `reference` [Q, K]. From section 4.3 of Han, Gong, Sun and Pan (`insga2`).

    >>> indicators.reference_distance([[0, 4], [3, 4]], [[0, 4], [3, 0]])
    0.5
    """
    points, targets = _fronts(front, reference)
    low, span = targets.min(axis=0), np.ptp(targets, axis=0)
    span = np.where(span > 0, span, _FLAT_RANGE)
    return float(_nearest((targets - low) / span, (points - low) / span, norm=2).mean())


def igd_plus(front: ArrayLike, reference: ArrayLike) -> float:
    """IGD+ (Ishibuchi et al., 2015), in the units given. Lower is better.

    The mean distance from a point of `reference` to the region that `front` dominates.

    `front` is [P, K] and `reference` [Q, K].

    >>> indicators.igd_plus([[1, 5], [3, 4]], [[1, 5], [3, 2]])
    1.0
    """
    points, targets = _fronts(front, reference)
    if points.shape[1] == 1:
        return float(np.maximum(points.min() - targets, 0).mean())
    return float(moocore.igd_plus(points, ref=targets))


def igd(front: ArrayLike, reference: ArrayLike) -> float:
    """IGD, in the units given. Lower is better.

    The mean Euclidean distance from a point of `reference` to the nearest of `front`.

    `front` is [P, K] and `reference` [Q, K].

    >>> indicators.igd([[0, 4]], [[0, 4], [3, 0]])
    2.5
    """
    points, targets = _fronts(front, reference)
    if points.shape[1] == 1:
        return float(_nearest(targets, points, norm=2).mean())
    return float(moocore.igd(points, ref=targets))


def gd(front: ArrayLike, reference: ArrayLike) -> float:
    """GD, in the units given. Lower is better.

    The mean Euclidean distance from a point of `front` to the nearest of `reference`.

    `front` is [P, K] and `reference` [Q, K].

    >>> indicators.gd([[0, 4], [3, 3]], [[0, 4], [3, 0]])
    1.5
    """
    return igd(reference, front)


def epsilon(front: ArrayLike, reference: ArrayLike) -> float:
    """The additive epsilon indicator, in the units given. Lower is better.

    How much `front` must improve in every objective to equal or dominate all of `reference`.

    `front` is [P, K] and `reference` [Q, K].

    >>> indicators.epsilon([[1, 5], [3, 4]], [[1, 5], [3, 2]])
    2.0
    """
    points, targets = _fronts(front, reference)
    if points.shape[1] == 1:
        return float(points.min() - targets.min())
    return float(moocore.epsilon_additive(points, ref=targets))


def generalised_spread(front: ArrayLike, reference: ArrayLike) -> float:
    """Deb's spread Δ, generalised to any number of objectives. Lower is better.

    (E + Σ |d − mean d|) / (E + Σ d). Here d is each point's Euclidean distance to its nearest
    neighbour, and E sums the distances to `front` from the points of `reference` that are greatest
    in each objective. Even points that reach those ends have 0.

    `front` is [P, K] and `reference` [Q, K].

    >>> indicators.generalised_spread([[0, 8], [3, 4]], [[0, 8], [3, 4], [6, 0]])
    0.3333333333333333
    """
    points, targets = _fronts(front, reference)
    ends = _nearest(targets[targets.argmax(axis=0)], points, norm=2).sum()
    gaps = _nearest(points, points, norm=2, nth=2) if len(points) > 1 else np.zeros(1)
    whole = ends + gaps.sum()
    return float((ends + abs(gaps - gaps.mean()).sum()) / whole) if whole else 0.0


def spacing(front: ArrayLike) -> float:
    """The spacing of `kb-nsga2`. Lower is more even, and a single point has 0.

    The standard deviation, over n, of each point's Manhattan distance to its nearest neighbour.

    `front` is [P, K].

    >>> round(indicators.spacing([[1, 5], [2, 3], [5, 1]]), 3)
    0.943
    """
    return _spacing(front, lost_degrees=0)


def sample_spacing(front: ArrayLike) -> float:
    """Schott's spacing, which `insga2` calls SC: as `spacing`, but over n − 1.

    `front` is [P, K].

    >>> round(indicators.sample_spacing([[1, 5], [2, 3], [5, 1]]), 3)
    1.155
    """
    return _spacing(front, lost_degrees=1)


def set_coverage(a: ArrayLike, b: ArrayLike, *, weak: bool = False) -> float:
    """C(a, b): the share of the points of `b` that a point of `a` dominates.

    With `weak`, an equal point covers too, as in Zitzler's original.

    `a` is [P, K] and `b` [Q, K]. From the `kb-nsga2` paper.

    >>> indicators.set_coverage([[1, 5], [2, 3], [5, 1]], [[1, 5], [3, 4]])
    0.5
    """
    covering, covered = _fronts(a, b)
    return float(_covered(covered, covering, weak).mean())


def mean_ideal_distance(front: ArrayLike, ideal: ArrayLike = 0) -> float:
    """MID: the mean Euclidean distance to `ideal`, the origin in `kb-nsga2`. Lower is better.

    `front` is [P, K].

    >>> indicators.mean_ideal_distance([[3, 4], [0, 7]])
    6.0
    """
    (points,) = _fronts(front)
    return float(np.linalg.norm(points - _point(ideal, points, "ideal"), axis=1).mean())


def maximum_spread(front: ArrayLike) -> float:
    """The diagonal of the smallest box around `front`. Higher is better.

    `front` is [P, K]. From the `kb-nsga2` paper.

    >>> indicators.maximum_spread([[1, 5], [4, 1]])
    5.0
    """
    return float(np.linalg.norm(np.ptp(_fronts(front)[0], axis=0)))


def rpd(scores: ArrayLike, best: float | None = None, *, maximise: bool = False) -> np.ndarray:
    """The relative percentage deviation of `scores` from `best`, by default the best of them.

    100·(score − best) / best, or 100·(best − score) / best if `maximise`. Where the best is 0,
    an equal score has 0 and any other an infinite deviation.

    `scores` and the result are [S]. From the `kb-nsga2` paper.

    >>> indicators.rpd([50, 55]).tolist()
    [0.0, 10.0]
    """
    values = np.asarray(scores, dtype=np.float64)
    if best is None:
        best = values.max(initial=-np.inf) if maximise else values.min(initial=np.inf)
    shortfall = best - values if maximise else values - best
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(shortfall == 0, 0.0, 100 * shortfall / abs(best))


def _fronts(*fronts: ArrayLike, may_be_empty: bool = False) -> list[np.ndarray]:
    tables = [np.asarray(front, dtype=np.float64) for front in fronts]
    for table in tables:
        if table.ndim != 2 or table.shape[1] == 0:
            cause = f"expected shape [points, objectives], got {list(table.shape)}"
        elif table.shape[1] != tables[0].shape[1]:
            cause = f"one has {tables[0].shape[1]} objectives and another {table.shape[1]}"
        elif len(table) == 0 and not may_be_empty:
            cause = "has no point"
        elif not np.isfinite(table).all():
            cause = "holds a value that is not finite"
        else:
            continue
        raise InputError(cause, "front")
    return tables


def _point(point: ArrayLike, front: np.ndarray, name: str) -> np.ndarray:
    try:
        values, objectives = np.asarray(point, dtype=np.float64), front.shape[1]
    except (TypeError, ValueError):
        raise InputError(f"expected numbers, found {shown(point)}", name) from None
    if values.shape not in ((), (objectives,)) or not np.isfinite(values).all():
        raise InputError(f"expected one finite number or {objectives}, got {values.tolist()}", name)
    return np.broadcast_to(values, objectives)


def _covered(points: np.ndarray, others: np.ndarray, weak: bool) -> np.ndarray:
    """Which `points` are dominated by one of `others`, or with `weak` equalled."""
    covered = np.zeros(len(points), bool)
    step = max(1, _PAIRS_AT_ONCE // max(len(others), 1))
    for start in range(0, len(points), step):
        part = points[start : start + step]
        no_worse = np.ones((len(part), len(others)), bool)
        better = np.full_like(no_worse, weak)
        for mine, theirs in zip(part.T, others.T, strict=True):
            no_worse &= theirs <= mine[:, None]
            better |= theirs < mine[:, None]
        covered[start : start + step] = (no_worse & better).any(axis=1)
    return covered


def _nearest(points: np.ndarray, others: np.ndarray, norm: int, nth: int = 1) -> np.ndarray:
    from scipy.spatial import KDTree  # slow to import, and most callers want only hypervolume

    return KDTree(others).query(points, k=[nth], p=norm)[0][:, 0]


def _spacing(front: ArrayLike, lost_degrees: int) -> float:
    (points,) = _fronts(front)
    if len(points) == 1:
        return 0.0
    return float(_nearest(points, points, norm=1, nth=2).std(ddof=lost_degrees))
