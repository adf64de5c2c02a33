"""The tables of a summary, as papers print them: means with marks, tests and ranks."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from jaxsched.report.scoring import INDICATORS
from jaxsched.sweeps.analysis import Analysis
from jaxsched.sweeps.budgets import budget_note, is_fair
from jaxsched.sweeps.summary import significance
from jaxsched.sweeps.summary.cases import Case, has_units, ranked, symbol
from jaxsched.sweeps.summary.significance import LEVEL, RANK_SUM, WELCH, Finding, Ranking
from jaxsched.sweeps.summary.typesetting import Bold, Table

BETTER, ALIKE, WORSE = SIGNS = "+", "≈", "−"
_MOST_COLUMNS = 10
_MOST_DECIMALS = 8
_NOT_JUDGED = ("front_size", "evaluations", "seconds")


class Tested(NamedTuple):
    """All tests of one measure, on cases with the same objectives."""

    measure: str
    cases: list[Case]
    findings: list[list[Finding]]
    """For each case."""
    ranking: Ranking


def tests_on(cases: Sequence[Case], analysis: Analysis) -> list[Tested]:
    found = []
    for measure in dict.fromkeys(name for case in cases for name in case.tested):
        having = [case for case in cases if measure in case.tested]
        findings = significance.within_cases(having, measure, analysis)
        ranking = significance.across_cases(having, measure, analysis.control)
        found.append(Tested(measure, having, findings, ranking))
    return found


def tables_of(cases: Sequence[Case], tests: Sequence[Tested], analysis: Analysis) -> list[Table]:
    """The tables of cases with the same objectives."""
    tables = [_means(tested.cases, tested.measure, tested.findings, analysis) for tested in tests]
    for measure in dict.fromkeys(name for case in cases for name in case.tabled):
        if all(measure != tested.measure for tested in tests):
            having = [case for case in cases if measure in case.tabled]
            tables.append(_means(having, measure, [[] for _ in having], analysis))
    for tested in tests:
        tables += [_pairs(tested, analysis), _ranks(tested, analysis.control)]
    note = budget_note([case.runs for case in cases])
    if any(case.elsewhere for case in cases):
        note += " Fronts that are not checked come from elsewhere, with unknown budgets."
    filled = [table for table in tables if len(table.rows) > 1]
    return [table._replace(note=f"{note} {table.note}") for table in filled]


def decimals_for(values: Iterable[float], least: int) -> int:
    """Enough for four digits of the largest value and two of the smallest, and `least` or more."""
    powers = [math.floor(math.log10(abs(value))) for value in values if abs(value) >= 1e-12]
    wanted = max(3 - max(powers), 1 - min(powers)) if powers else 0
    return max(min(wanted, _MOST_DECIMALS), least)


def number(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}".replace("-", "−")


def _means(
    cases: Sequence[Case], measure: str, found: list[list[Finding]], analysis: Analysis
) -> Table:
    names = list(dict.fromkeys(name for case in cases for name in case.runs))
    names += dict.fromkeys(n for case in cases for n in case.samples(measure) if n not in names)
    rows, totals = [["instance", *names]], Counter[tuple[str, str]]()
    for case, findings in zip(cases, found, strict=True):
        marks = _marks(case, measure, findings, analysis.control) if is_fair(case.runs) else {}
        cells = _cells(case, measure, marks)
        rows.append([case.instance, *(cells.get(name, "-") for name in names)])
        totals.update(marks.items())
    has_totals = bool(analysis.control and totals)
    if has_totals:
        counts = {name: " / ".join(str(totals[name, sign]) for sign in SIGNS) for name, _ in totals}
        rows.append([" / ".join(SIGNS), *(counts.get(name, "") for name in names)])
    elif len(names) > max(_MOST_COLUMNS, len(cases)):
        rows[0][0] = "configuration"
        rows = [list(row) for row in zip(*rows, strict=True)]
    note = "Mean ± standard deviation over seeds."
    if any(found):
        note += f" {_legend(cases, found, analysis)}"
    if not all(is_fair(case.runs) for case in cases):
        note += " Where budgets are unequal, nothing is marked."
    if measure not in INDICATORS:
        return Table(symbol(measure).capitalize(), note, rows, has_totals=has_totals)
    if INDICATORS[measure].is_scaled:
        fixed = {"the spec" if case.is_scale_fixed else "the joint front" for case in cases}
        note += f" Scaled by the ideal and nadir of {' or '.join(sorted(fixed))}."
    return Table(INDICATORS[measure].title, note, rows, has_totals=has_totals)


def _marks(
    case: Case, measure: str, findings: list[Finding], control: str | None
) -> dict[str, str]:
    """By configuration, how it stands to the control, or else whether it is behind the best."""
    best, marks = ranked(case.samples(measure), measure)[0], {}
    for finding in findings:
        if finding.test != RANK_SUM:
            continue
        loser = significance.beaten(case, measure, finding)
        if control:
            rival = finding.second if finding.first == control else finding.first
            marks[rival] = ALIKE if loser is None else WORSE if loser == rival else BETTER
        elif finding.first == best and loser:
            marks[finding.second] = "†"
    return marks


def _cells(case: Case, measure: str, marks: dict[str, str]) -> dict[str, str]:
    samples = case.samples(measure)
    means = {name: values.mean() for name, values in samples.items()}
    least = 1 if has_units(measure) else 4
    decimals = 0 if measure == "evaluations" else decimals_for(means.values(), least)
    is_judged = is_fair(case.runs) and measure not in _NOT_JUDGED and len(samples) > 1
    best, cells = means[ranked(samples, measure)[0]], {}
    for name, values in samples.items():
        text = number(means[name], decimals)
        if len(values) > 1:
            text += f" ± {number(values.std(ddof=1), decimals)}"
        if name in marks:
            text += f" {marks[name]}"
        is_best = is_judged and math.isclose(means[name], best, rel_tol=1e-12)
        cells[name] = Bold(text) if is_best else text
    return cells


def _legend(cases: Sequence[Case], found: list[list[Finding]], analysis: Analysis) -> str:
    test = f"Wilcoxon rank-sum, p < {LEVEL}, {_correction(analysis)}"
    if analysis.control:
        legend = (
            f"{BETTER}, {ALIKE} and {WORSE} mark a column that is better than, not told apart "
            f"from, or worse than {analysis.control} ({test})."
        )
    else:
        legend = f"† marks a difference from the best ({test})."
    return legend + _lack_of_seeds(cases, found, analysis)


def _correction(analysis: Analysis) -> str:
    scope = "over all instances" if analysis.correction == "table" else "within each instance"
    return f"with Holm's correction {scope}"


def _lack_of_seeds(cases: Sequence[Case], found: list[list[Finding]], analysis: Analysis) -> str:
    counts = [sum(finding.test == RANK_SUM for finding in findings) for findings in found]
    tests = sum(counts) if analysis.correction == "table" else min(filter(None, counts), default=0)
    needed = significance.seeds_needed(tests)
    if max(len(rows) for case in cases for rows in case.rows.values()) >= needed:
        return ""
    return f" With fewer than {needed} seeds, no difference can reach p < {LEVEL}."


def _pairs(tested: Tested, analysis: Analysis) -> Table:
    rows = [["instance", "better mean", "against", RANK_SUM, WELCH]]
    for case, findings in zip(tested.cases, tested.findings, strict=True):
        by_pair: dict[tuple[str, str], list[str]] = {}
        fair = is_fair(case.runs)
        for finding in findings:
            by_pair.setdefault((finding.first, finding.second), []).append(_p(finding, fair))
        rows += [[case.instance, *pair, *cells] for pair, cells in by_pair.items()]
    note = f"Two-sided p-values, {_correction(analysis)}."
    note += " Small samples have exact or permutation tests."
    note += _lack_of_seeds(tested.cases, tested.findings, analysis)
    title = "Tests of {} on each instance"
    return Table(title.format(symbol(tested.measure)), note, rows, 3, title.format(tested.measure))


def _ranks(tested: Tested, control: str | None) -> Table:
    ranking, fair = tested.ranking, all(is_fair(case.runs) for case in tested.cases)
    base, against = control or next(iter(ranking.means), None), {}
    note = "p is of the Wilcoxon signed-rank test"
    note += f" against {control or 'the first row'}, with Holm's correction."
    tests = sum(finding.test == significance.SIGNED_RANK for finding in ranking.findings)
    if ranking.blocks < (needed := significance.blocks_needed(tests)):
        note += f" With fewer than {needed} {ranking.block_name}, it cannot reach p < {LEVEL}."
    for finding in ranking.findings:
        if finding.test == significance.FRIEDMAN:
            note += f" Friedman test: chi-square {finding.statistic:.3g}, p = {finding.p:.3g}."
        elif base in (finding.first, finding.second):
            against[finding.second if finding.first == base else finding.first] = _p(finding, fair)
    rows = [["configuration", "mean rank", "p"]]
    rows += [[name, f"{rank:.2f}", against.get(name, "-")] for name, rank in ranking.means.items()]
    title = f"Ranks by {{}} over {ranking.block_name}"
    return Table(title.format(symbol(tested.measure)), note, rows, 1, title.format(tested.measure))


def _p(finding: Finding, fair: bool) -> str:
    text = f"{finding.p_holm:.4f}" if finding.p_holm >= 1e-4 else "< 0.0001"
    return Bold(text) if fair and finding.p_holm < LEVEL else text
