"""The seeds and the budgets behind a sweep's figures, in words."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

from jaxsched.report.budgets import (
    TIME_LIMIT,
    Spent,
    imbalance,
    is_equal_time,
    is_stopped,
    stopped,
)

Row = dict[str, Any]
Columns = Mapping[str, Sequence[Row]]
"""The finished runs on one instance with one set of objectives, by configuration."""


def is_fair(columns: Columns) -> bool:
    return imbalance(_spent(columns)) is None


def budget_note(cases: Sequence[Columns]) -> str:
    """A caption's sentences on the seeds and the budgets of `cases`."""
    seeds = _span(len(rows) for columns in cases for rows in columns.values())
    spent = [_spent(columns) for columns in cases]
    limited = [case for case in spent if stopped(case)]
    runs = [one for case in limited for one in stopped(case).values()]
    note = f"{seeds} seed{'s' * (seeds != '1')}"
    if runs and all(map(is_equal_time, limited)):
        note += f", {_span((one.seconds or 0 for one in runs), 'g')} s a run"
    elif runs:
        note += f", {_span(one.evaluations for one in runs)} evaluations a run"
    ended = dict.fromkeys(name for case in spent for name in case if not case[name].is_stopped)
    rules = {
        columns[name][0].get("budget_rule")
        for columns, case in zip(cases, spent, strict=True)
        for name in stopped(case)
    }
    note += f" ({rules.pop()})." if len(rules) == 1 and all(rules) else "."
    if ended:
        where = (
            "" if all(n not in stopped(c) for c in spent for n in ended) else " on some instances"
        )
        note += f" Runs of {', '.join(ended)} ended of themselves{where}."
    unfair = _unfair(cases)
    return f"{note} Unequal budgets: {unfair}." if unfair else note


def budget_warnings(rows: Iterable[Row]) -> tuple[str, ...]:
    """What to tell the user if the finished runs among `rows` had unequal budgets."""
    cases: dict[tuple[str, str], dict[str, list[Row]]] = {}
    for row in rows:
        if row["status"] == "done":
            columns = cases.setdefault((row["instance"], row["objectives"]), {})
            columns.setdefault(row["configuration"], []).append(row)
    if not (unfair := _unfair(list(cases.values()))):
        return ()
    advice = "Give `evaluations` or `time_limit` alone, large enough for many generations"
    return (f"unequal budgets: {unfair}. {advice}",)


def _unfair(cases: Sequence[Columns]) -> str | None:
    found = [(worst, columns) for columns in cases if (worst := imbalance(_spent(columns)))]
    if not found:
        return None
    (_, text), columns = max(found, key=lambda pair: pair[0])
    if len(cases) == 1:
        return text
    instance = next(iter(columns.values()))[0]["instance"]
    return f"on {len(found)} of {len(cases)} instances; on {instance}, {text}"


def _spent(columns: Columns) -> dict[str, Spent]:
    def of(rows: Sequence[Row]) -> Spent:
        evaluations = fmean(row["evaluations"] for row in rows)
        cut_short = [row for row in rows if is_stopped(row["stopped_by"])]
        if not cut_short:
            return Spent(evaluations, fmean(row["seconds"] for row in rows), is_stopped=False)
        is_timed = all(row["stopped_by"] == TIME_LIMIT for row in cut_short)
        return Spent(evaluations, rows[0]["time_limit"] if is_timed else None)

    return {name: of(rows) for name, rows in columns.items()}


def _span(numbers: Iterable[float], form: str = ",.0f") -> str:
    ordered = sorted(numbers)
    return " to ".join(dict.fromkeys(format(end, form) for end in (ordered[0], ordered[-1])))
