"""The files of a sweep's summary."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from jaxsched.formats.files import write_atomic
from jaxsched.model.errors import MissingExtraError
from jaxsched.sweeps.analysis import Analysis
from jaxsched.sweeps.budgets import Row, budget_warnings, is_fair
from jaxsched.sweeps.plan import slug
from jaxsched.sweeps.summary import front_plots, plots
from jaxsched.sweeps.summary.cases import Case, symbol
from jaxsched.sweeps.summary.effects import Effects, effect_rows, effect_tables
from jaxsched.sweeps.summary.rank_plot import plot_ranks
from jaxsched.sweeps.summary.tables import Tested, tables_of, tests_on
from jaxsched.sweeps.summary.typesetting import Bold, Table, latex, markdown, markdown_text
from jaxsched.sweeps.table import write_rows

_Picture = tuple[str, str, Callable[[Path], None]]
"""A file's stem, the text of its link, and what draws it."""


def write_summary(
    cases: list[Case],
    rows: list[Row],
    folder: Path,
    formats: Sequence[str],
    analysis: Analysis,
    tuned: Sequence[Effects] = (),
) -> None:
    """Write the tables, the tests, the joint fronts and the plots, in each of `formats`."""
    done = sum(row["status"] == "done" for row in rows)
    notices = [effects.notice for effects in tuned if effects.notice]
    warnings = [*budget_warnings(rows), *(w for one in tuned for w in one.budget_warnings)]
    page = ["# Sweep summary", f"{done:,} of {len(rows):,} runs are done."]
    page += [markdown_text(Bold(f"Warning: {text}.")) for text in warnings + notices]
    tex = ["% These tables need \\usepackage{booktabs}, and long ones \\usepackage{longtable}."]
    tests: list[Tested] = []
    for objectives in dict.fromkeys(case.objectives for case in cases):
        alike = [case for case in cases if case.objectives == objectives]
        tests += (found := tests_on(alike, analysis))
        page.append(f"## {markdown_text(', '.join(objectives))}")
        for table in tables_of(alike, found, analysis):
            table = table._replace(note=table.note + "".join(f" Note: {text}." for text in notices))
            page.append(markdown(table))
            tex.append(latex(table, f": {', '.join(objectives).replace('_', ' ')}"))
    if tuned:
        tables = [table for effects in tuned for table in effect_tables(effects)]
        page += ["## Tuning", *map(markdown, tables)]
        tex += map(latex, tables)
        write_rows(folder / "effects.csv", [row for one in tuned for row in effect_rows(one)])
    if failed := Counter(
        (r["instance"], r["configuration"], r["error"]) for r in rows if r["error"]
    ):
        lines = [[*key, str(count)] for key, count in failed.items()]
        heads = ["instance", "configuration", "error", "runs"]
        page += ["## Failures", markdown(Table("Runs left out of the tables", "", [heads, *lines]))]
    has_others = any(case.elsewhere for case in cases)
    for name, rows_of in (("summary", _statistics), ("reference", _points)):
        write_rows(folder / f"{name}.csv", [r for case in cases for r in rows_of(case, has_others)])
    write_rows(folder / "tests.csv", [row for tested in tests for row in _findings(tested)])
    write_atomic(folder / "summary.tex", "\n\n".join(tex) + "\n")
    page += _drawn(_pictures(cases, tests, tuned, analysis.control), folder, formats)
    write_atomic(folder / "summary.md", "\n\n".join(page) + "\n")


def _place(case: Case) -> dict[str, str]:
    return {"instance": case.instance, "objectives": ",".join(case.objectives)}


def _budgets(*cases: Case) -> dict[str, bool]:
    return {"equal_budgets": all(is_fair(case.runs) for case in cases)}


def _points(case: Case, has_others: bool) -> list[Row]:
    points = case.yardstick.reference.tolist()
    rows: list[Row] = [_place(case) | dict(zip(case.objectives, p, strict=True)) for p in points]
    if has_others:
        fronts = [outcome.front for name in case.runs for outcome in case.outcomes[name]]
        ours = set(map(tuple, np.concatenate(fronts).tolist()))
        for row, point in zip(rows, points, strict=True):
            row["checked"] = tuple(point) in ours
    return rows


def _statistics(case: Case, has_others: bool) -> list[Row]:
    budgets = _budgets(case)
    return [
        {
            **_place(case),
            "configuration": name,
            "measure": measure,
            "runs": len(values),
            "mean": values.mean(),
            "sd": values.std(ddof=1) if len(values) > 1 else None,
            "min": values.min(),
            "median": np.median(values),
            "max": values.max(),
            **budgets,
            **({"checked": name not in case.elsewhere} if has_others else {}),
        }
        for measure in case.measures
        for name, values in case.samples(measure).items()
    ]


def _findings(tested: Tested) -> Iterator[Row]:
    cases = tested.cases
    places = [*map(_place, cases), {**_place(cases[0]), "instance": ""}]
    budgets = [*map(_budgets, cases), _budgets(*cases)]
    found = [*tested.findings, tested.ranking.findings]
    for place, findings, fair in zip(places, found, budgets, strict=True):
        yield from ({**place, "measure": tested.measure, **f._asdict(), **fair} for f in findings)


def _pictures(
    cases: list[Case], tests: list[Tested], tuned: Sequence[Effects], control: str | None
) -> Iterator[_Picture]:
    sets = list(dict.fromkeys(case.objectives for case in cases))
    for tested in tests:
        if tested.ranking.means:
            stem = f"ranks-{sets.index(tested.cases[0].objectives) + 1}-{slug(tested.measure)}"
            yield stem, f"ranks by {symbol(tested.measure)}", partial(plot_ranks, tested)
    for effects in tuned:
        stem = f"effects-{slug(effects.design.base.label)}"
        yield stem, effects.title, partial(plots.plot_effects, effects)
    for number, case in enumerate(cases, 1):
        kinds = {"box": plots.plot_boxes, "convergence": plots.plot_curves}
        if len(case.objectives) > 1:
            kinds["fronts"] = front_plots.plot_fronts
            if any(len(rows) > 1 for rows in case.rows.values()):
                kinds["attainment"] = front_plots.plot_attainment
        for kind, draw in kinds.items():
            stem = f"{number}-{slug(case.instance)}-{kind}"
            yield stem, f"{case.instance}, {kind}", partial(draw, case, control)


def _drawn(pictures: Iterator[_Picture], folder: Path, formats: Sequence[str]) -> list[str]:
    """Draw the pictures, and give the page's section on them."""
    links = []
    try:
        for stem, text, draw in pictures:
            for extension in formats:
                draw(folder / (file := f"plots/{stem}.{extension}"))
                links.append(f"{'' if extension == 'pdf' else '!'}[{markdown_text(text)}]({file})")
    except MissingExtraError as error:
        links = [f"None were drawn, as {error}. Then run the sweep again."]
    return ["## Plots", *links] if links else []
