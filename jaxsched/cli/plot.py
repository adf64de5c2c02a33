"""`jaxsched plot`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxsched.cli import choosing
from jaxsched.cli.front_files import fronts_in, is_table
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.front import Front
from jaxsched.model.result import Result
from jaxsched.report.convergence import CLOCKS, plot_convergence
from jaxsched.report.figures import figure_format
from jaxsched.report.front import plot_front
from jaxsched.report.gantt import VIEWS, plot_gantt


def plot(
    files: Annotated[
        list[Path], typer.Argument(metavar="RESULT...", help="Result files, and tables of fronts.")
    ],
    front: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the fronts.")] = None,
    gantt: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw one schedule of the first result.")
    ] = None,
    convergence: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw how the runs improved.")
    ] = None,
    by: Annotated[
        str, typer.Option(metavar="|".join(VIEWS), help="The Gantt chart's rows.")
    ] = "machine",
    critical_path: Annotated[bool, typer.Option(help="Outline the critical path.")] = True,
    objectives: Annotated[
        str | None, typer.Option(metavar="A,B", help="Show only these objectives of the front.")
    ] = None,
    against: Annotated[
        str, typer.Option(metavar="|".join(CLOCKS), help="The convergence plot's x axis.")
    ] = "evaluations",
    title: Annotated[str | None, typer.Option(help='The figures\' title; "" for none.')] = None,
    weights: choosing.Weights = None,
    limits: choosing.Limits = None,
    number: choosing.SolutionNumber = None,
) -> None:
    """Draw fronts, Gantt charts and convergence as PNG, SVG or PDF.

    Without a figure named, this writes RESULT-front.png and RESULT-gantt.png. The Gantt chart
    shows the knee, unless a flag picks another solution. A CSV file, workbook or text with a row
    for each point adds fronts from elsewhere.

    \b
    Examples:
      jaxsched plot result.json --gantt plan.pdf --by job
      jaxsched plot nsga2.json moead.json --front fronts.svg --convergence runs.svg
    """
    results = [choosing.load_checked(file) for file in files if not is_table(file)]
    fronts = fronts_in(files, results)
    if not (front or gantt or convergence):
        front, gantt = (files[0].with_name(f"{files[0].stem}-{x}.png") for x in ("front", "gantt"))
        gantt = gantt if results else None
    if fronts and not front:
        raise InputError("a table of fronts is drawn only with --front")
    if not results and (gantt or convergence or number or weights or limits):
        raise InputError("a table of fronts has no schedules or history; add a result file")
    targets = [path for path in (front, gantt, convergence) if path]
    for path in targets:
        figure_format(path)
    if len({path.resolve() for path in targets}) < len(targets):
        raise InputError("each figure needs a file of its own")
    if by not in VIEWS:
        raise unknown("view", by, VIEWS, "--by")
    solution = choosing.choose(results[0], number, weights, limits) if results else None
    if front:
        names = [name.strip() for name in objectives.split(",")] if objectives else None
        ringed = solution if gantt or number or weights or limits else None
        drawn: list[Result | Front] = [*results, *fronts]
        plot_front(drawn, objectives=names, highlight=ringed, title=title, path=front)
        typer.echo(f"wrote {front}")
    if gantt:
        plot_gantt(
            results[0], solution, by=by, critical_path=critical_path, title=title, path=gantt
        )
        typer.echo(f"wrote {gantt}")
    if convergence:
        plot_convergence(results, against=against, title=title, path=convergence)
        typer.echo(f"wrote {convergence}")
