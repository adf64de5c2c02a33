"""Two-sided tests that hold for few seeds and many ties. Each gives a statistic and a p-value.

SciPy's defaults approximate as soon as there is a tie, and its permutation tests take too long
for the thousands of pairs of a sweep. Rank sums are counted here instead, which is exact.
"""

import itertools
import math
from functools import lru_cache

import numpy as np
from scipy import stats

_MOST_COUNTED = 100
"""Values in a rank test up to which its distribution is worked out exactly."""
_MOST_ARRANGEMENTS = 20_000
"""Beyond so many, a permutation test takes that number of seeded random ones."""
_LARGE_SAMPLE = 30
"""From here on, Student's and the chi-square distribution are close enough."""


def rank_sum(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Wilcoxon's rank-sum test of independent samples, with Mann and Whitney's U."""
    size, doubled = len(first), _doubled_ranks(np.concatenate([first, second]))
    observed = int(doubled[:size].sum())
    statistic = (observed - size * (size + 1)) / 2
    if not np.ptp(doubled):
        return statistic, 1.0
    if len(doubled) > _MOST_COUNTED:
        return statistic, float(stats.mannwhitneyu(doubled[:size], doubled[size:]).pvalue)
    ways = _ways_to_choose(tuple(sorted(doubled.tolist())), size)
    return statistic, _as_far_out(ways, observed, size * (len(doubled) + 1))


def signed_rank(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Wilcoxon's signed-rank test of paired samples. Equal pairs are left out."""
    differences = _without_noise(first - second, np.concatenate([first, second]))
    differences = differences[differences != 0]
    doubled = _doubled_ranks(abs(differences))
    total, observed = int(doubled.sum()), int(doubled[differences > 0].sum())
    statistic = min(observed, total - observed) / 2
    if len(doubled) > _MOST_COUNTED:
        return statistic, float(stats.wilcoxon(differences).pvalue)
    ways = np.append(1.0, np.zeros(total))
    for rank in doubled:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return statistic, _as_far_out(ways, observed, total / 2)


def welch(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Welch's t. Its p is by permutation, unless both samples are large and neither is constant."""
    pooled, size = np.concatenate([first, second]), len(first)
    pooled = _without_noise(pooled - pooled.min(), pooled)
    if not pooled.any():
        return 0.0, 1.0
    if min(size, len(second)) >= _LARGE_SAMPLE and np.ptp(pooled[:size]) and np.ptp(pooled[size:]):
        found = stats.ttest_ind(pooled[:size], pooled[size:], equal_var=False)
        return float(found.statistic), float(found.pvalue)
    chosen = _arrangements(len(pooled), size)
    means, errors = [], 0.0
    for side, count in ((chosen, size), (1 - chosen, len(second))):
        means.append(side @ pooled / count)
        variance = side @ pooled**2 / count - means[-1] ** 2
        errors += np.where(variance > 1e-14, variance, 0) / (count - 1)  # type: ignore[assignment]
    with np.errstate(divide="ignore"):
        t = (means[0] - means[1]) / np.sqrt(errors)
    return float(t[0]), float(np.mean(abs(t) >= abs(t[0]) * (1 - 1e-9) - 1e-12))


def block_ranks(table: np.ndarray) -> np.ndarray:
    """The ranks in each row of `table` [blocks, configurations], from 1 for the least."""
    return stats.rankdata(_without_noise(table, table), axis=1)


def friedman(table: np.ndarray) -> tuple[float, float]:
    """Friedman's test of `table` [blocks, configurations]; with few blocks, by permutation."""
    blocks, count = table.shape
    ranks = block_ranks(table) - (count + 1) / 2
    if not ranks.any():
        return 0.0, 1.0
    sums = ranks[:1]
    scale = (count - 1) / (ranks**2).sum()
    statistic = float(scale * (ranks.sum(axis=0) ** 2).sum())
    if ranks.any(axis=1).sum() >= _LARGE_SAMPLE:
        return statistic, float(stats.chi2.sf(statistic, count - 1))
    if math.factorial(count) ** (blocks - 1) <= _MOST_ARRANGEMENTS:
        for row in ranks[1:]:
            sums = (sums[:, None] + np.array([*itertools.permutations(row)])).reshape(-1, count)
    else:
        generator, shape = np.random.default_rng(0), (_MOST_ARRANGEMENTS, count)
        sums = np.zeros(shape)
        for row in ranks:
            sums += generator.permuted(np.broadcast_to(row, shape), axis=1)
        sums[0] = ranks.sum(axis=0)
    return statistic, float(np.mean(scale * (sums**2).sum(axis=1) >= statistic - 1e-9))


def _without_noise(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`values` in units of the largest of `like`, so that what differs by rounding ties."""
    rounded = np.round(values / (abs(like).max(initial=0) or 1), 13)
    return rounded / (abs(rounded).max(initial=0) or 1)


def _doubled_ranks(values: np.ndarray) -> np.ndarray:
    """Ties share their mean rank, and twice that is whole."""
    return (2 * stats.rankdata(_without_noise(values, values))).astype(int)


@lru_cache(maxsize=32)
def _ways_to_choose(ranks: tuple[int, ...], size: int) -> np.ndarray:
    """By their sum, the number of ways to choose `size` of `ranks`."""
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    return ways[size].copy()


def _as_far_out(ways: np.ndarray, observed: int, mean: float) -> float:
    is_further = abs(np.arange(len(ways)) - mean) >= abs(observed - mean)
    return min(float(ways[is_further].sum() / ways.sum()), 1.0)


@lru_cache(maxsize=32)
def _arrangements(count: int, size: int) -> np.ndarray:
    """Masks [A, count] with `size` ones each. The first is the observed one."""
    if math.comb(count, size) <= _MOST_ARRANGEMENTS:
        picks = np.array([*itertools.combinations(range(count), size)])
        return np.eye(count)[picks].sum(axis=1)
    masks = np.tile(np.arange(count) < size, (_MOST_ARRANGEMENTS, 1)).astype(float)
    masks[1:] = np.random.default_rng(0).permuted(masks[1:], axis=1)
    return masks
