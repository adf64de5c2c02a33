"""Which configurations are tested against which, and Holm's correction."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from jaxsched.sweeps.analysis import Analysis
from jaxsched.sweeps.summary import p_values
from jaxsched.sweeps.summary.cases import Case, is_higher_better, ranked

LEVEL = 0.05
RANK_SUM, WELCH = "Wilcoxon rank-sum", "Welch t"
SIGNED_RANK, FRIEDMAN = "Wilcoxon signed-rank", "Friedman"
_TESTS = {RANK_SUM: p_values.rank_sum, WELCH: p_values.welch, SIGNED_RANK: p_values.signed_rank}
# With more, all pairs would be so many that the correction left no power.
_MOST_FOR_ALL_PAIRS = 6


class Finding(NamedTuple):
    """One test. `first` has the better mean; a Friedman test is of all configurations."""

    test: str
    first: str
    second: str
    statistic: float
    p: float
    p_holm: float


class Ranking(NamedTuple):
    """The configurations' ranks in blocks: the cases' means, or the seeds if there is one case."""

    means: dict[str, float]
    """The mean ranks, best first. Empty if there are too few blocks or configurations."""
    blocks: int
    block_name: str
    findings: list[Finding]

    @property
    def critical_difference(self) -> float:
        """The least difference of mean ranks that Nemenyi's test calls significant."""
        count = len(self.means)
        quantile = stats.studentized_range.ppf(1 - LEVEL, count, np.inf)
        return float(quantile * math.sqrt(count * (count + 1) / (12 * self.blocks)))


def holm(family: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment of one family of p-values."""
    order = np.argsort(family)
    scaled = np.asarray(family, float)[order] * np.arange(len(order), 0, -1)
    return np.maximum.accumulate(scaled).clip(max=1)[np.argsort(order)].tolist()


def within_cases(cases: Sequence[Case], measure: str, analysis: Analysis) -> list[list[Finding]]:
    """For each case, tests between the configurations that have two or more runs."""
    samples = [{k: v for k, v in case.samples(measure).items() if len(v) > 1} for case in cases]
    found: list[list[Finding]] = [[] for _ in cases]
    for test in (RANK_SUM, WELCH):
        families = [_family(test, one, ranked(one, measure), analysis.control) for one in samples]
        if analysis.correction == "table":
            adjusted = iter(holm([finding.p for family in families for finding in family]))
            families = [[f._replace(p_holm=next(adjusted)) for f in family] for family in families]
        for findings, family in zip(found, families, strict=True):
            findings += family
    return found


def beaten(case: Case, measure: str, finding: Finding) -> str | None:
    """The configuration that a rank-sum test finds significantly worse, if any.

    The ranks decide, since a few outliers may give that one the better mean.
    """
    if finding.p_holm >= LEVEL:
        return None
    pairs = len(case.rows[finding.first]) * len(case.rows[finding.second])
    is_first_higher = finding.statistic > pairs / 2
    return finding.second if is_first_higher == is_higher_better(measure) else finding.first


def seeds_needed(tests: int) -> int:
    """The fewest seeds with which one of so many rank-sum tests can be significant."""
    return next(n for n in itertools.count(2) if 2 * tests / math.comb(2 * n, n) < LEVEL)


def blocks_needed(tests: int) -> int:
    """The fewest blocks with which one of so many signed-rank tests can be significant."""
    return next(n for n in itertools.count(1) if 2 * tests / 2**n < LEVEL)


def across_cases(cases: Sequence[Case], measure: str, control: str | None) -> Ranking:
    """Only blocks in which every configuration has a value count.

    Fronts from elsewhere take part only if they cover all of several cases.
    """
    names = list(dict.fromkeys(name for case in cases for name in case.runs))
    if len(cases) == 1:
        by_seed: dict[int, dict[str, float]] = {}
        for name, rows in cases[0].runs.items():
            for row in rows:
                by_seed.setdefault(row["seed"], {})[name] = row[measure]
        blocks = list(by_seed.values())
    else:
        names += [name for name in cases[0].elsewhere if all(name in c.rows for c in cases)]
        blocks = [{k: v.mean() for k, v in case.samples(measure).items()} for case in cases]
    table = np.array([[block[n] for n in names] for block in blocks if block.keys() >= {*names}])
    block_name = "instances" if len(cases) > 1 else "seeds"
    if len(table) < 2 or len(names) < 2:
        return Ranking({}, len(table), block_name, [])
    ranks = p_values.block_ranks(-table if is_higher_better(measure) else table).mean(axis=0)
    means = dict(sorted(zip(names, ranks.tolist(), strict=True), key=lambda pair: pair[1]))
    findings = _family(SIGNED_RANK, dict(zip(names, table.T, strict=True)), list(means), control)
    if len(names) > 2:
        statistic, p = p_values.friedman(table)
        findings.insert(0, Finding(FRIEDMAN, "", "", statistic, p, p))
    return Ranking(means, len(table), block_name, findings)


def _family(
    test: str, samples: dict[str, np.ndarray], order: list[str], control: str | None
) -> list[Finding]:
    pairs = list(itertools.combinations(order, 2))
    if control:
        pairs = [pair for pair in pairs if control in pair]
    elif len(order) > _MOST_FOR_ALL_PAIRS:
        pairs = pairs[: len(order) - 1]  # The best against each of the others.
    found = [_TESTS[test](samples[first], samples[second]) for first, second in pairs]
    adjusted = holm([p for _, p in found])
    rows = zip(pairs, found, adjusted, strict=True)
    return [Finding(test, *pair, *raw, p_holm) for pair, raw, p_holm in rows]
