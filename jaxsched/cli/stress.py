"""`jaxsched stress`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsched.cli import choosing, reading
from jaxsched.cli.terminal import aligned, printable
from jaxsched.formats.files import check_writable
from jaxsched.generators.uncertain import DISTRIBUTIONS
from jaxsched.model.errors import unknown
from jaxsched.report.figures import figure_format
from jaxsched.report.stress import stress as stressed
from jaxsched.report.stress_outcome import (
    TABLES,
    Stress,
    shown_jobs,
    shown_objectives,
    table_format,
)
from jaxsched.report.stress_overfit import OverfitWarning
from jaxsched.report.stress_plot import plot_stress

_MOST_JOBS = 20


def _option(help: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


def stress(
    file: choosing.ResultFile,
    weights: choosing.Weights = None,
    limits: choosing.Limits = None,
    number: choosing.SolutionNumber = None,
    objectives: Annotated[str | None, _option("By default, the result's.", "A,B")] = None,
    count: Annotated[int | None, _option("Scenarios to draw: 1,000 by default.", "N")] = None,
    distribution: Annotated[
        str | None, _option(f"Draw around the usual times: {', '.join(DISTRIBUTIONS)}.", "NAME")
    ] = None,
    spread: Annotated[
        float | None, _option("Its standard deviation, as a share of the usual time.", "SHARE")
    ] = None,
    seed: Annotated[int, typer.Option(help="Never gives the instance's own scenarios.")] = 0,
    scenarios: Annotated[
        str | None, _option("Take the scenario times of this instance instead.", "INSTANCE")
    ] = None,
    out: Annotated[
        Path | None, _option("Write a table as .csv, or all three as .xlsx.", "FILE", "--out", "-o")
    ] = None,
    table: Annotated[str, _option("What a row of --out is.", "|".join(TABLES))] = "objectives",
    plot: Annotated[Path | None, _option("Draw the spreads: PNG, SVG or PDF.", "FILE")] = None,
) -> None:
    """Try one schedule of a front on fresh scenarios.

    This prints how each objective spreads, and which jobs may be late. It takes the knee, unless
    a flag picks another solution. By default, times are drawn as the instance's own scenarios
    were, or from its fuzzy times, or else as lognormal with a spread of 0.2.

    \b
    Examples:
      jaxsched stress result.json --plot stress.png
      jaxsched stress result.json --solution 3 --distribution gamma --spread 0.3
      jaxsched stress result.json --scenarios last-year.json --table jobs --out late.csv
    """
    if table not in TABLES:
        raise unknown("table", table, TABLES, "--table")
    for path, check_name in ((out, table_format), (plot, figure_format)):
        if path:
            check_name(path)
            for given in (file, scenarios or file):
                check_writable(path, keep=given)
    result = choosing.load_checked(file)
    solution = choosing.choose(result, number, weights, limits)
    with warnings.catch_warnings(action="ignore", category=OverfitWarning):
        found = stressed(
            result,
            solution,
            objectives=objectives,
            count=count,
            distribution=distribution,
            spread=spread,
            seed=seed,
            scenarios=None if scenarios is None else reading.Load()(scenarios),
        )
    pairs = zip(result.objectives, solution.objectives, strict=True)
    values = printable(", ".join(f"{name} {value:.12g}" for name, value in pairs))
    typer.echo(f"solution {result.front.index(solution) + 1} of {len(result.front)}: {values}")
    _print(found)
    if out:
        found.save(out, table)
        typer.echo(f"wrote {out}")
    if plot:
        plot_stress(found, path=plot)
        typer.echo(f"wrote {plot}")


def _print(found: Stress) -> None:
    typer.echo(printable(f"{len(found.probabilities):,} fresh scenarios: {found.origin}"))
    typer.echo(f"\n{aligned(shown_objectives(found))}")
    if rows := shown_jobs(found):
        typer.echo(f"\n{aligned([list(map(printable, row)) for row in rows[: _MOST_JOBS + 1]])}")
    if dated := len({*found.late, *found.past_deadline}):
        count = max(len(rows) - 1, 0)
        part = f", {_MOST_JOBS} shown" * (count > _MOST_JOBS)
        typer.echo(f"\n{count:,} of {dated:,} jobs with a date to keep may be late{part}")
    for note in found.notes:
        reading.note(note)
    for warning in found.warnings:
        typer.echo(f"warning: {warning}", err=True)
