"""A result as text for the terminal."""

import typer

from jaxsched.cli.terminal import aligned, printable
from jaxsched.model.result import Result

_MOST_ROWS = 40


def print_result(result: Result) -> None:
    """Print how the run went, its front, and the gap to a best known makespan."""
    size = len(result.front)
    typer.echo(printable(f"{result.algorithm} on {result.instance.name}, device: {result.device}"))
    typer.echo(
        f"{result.generations:,} generations, {result.evaluations:,} evaluations, "
        f"{result.seconds:.1f} s; stopped by {result.stopped_by}\n"
    )
    shown = sorted({round(i * (size - 1) / (_MOST_ROWS - 1)) for i in range(_MOST_ROWS)})
    rows = [[i + 1, *(f"{value:.15g}" for value in result.front[i].objectives)] for i in shown]
    typer.echo(aligned([["#", *result.objectives], *rows]))
    part = f", {len(shown)} shown" if len(shown) < size else ""
    typer.echo(f"\n{size} schedule{'s' * (size > 1)}, checked{part}")
    known = result.instance.notes.get("best_known_makespan")
    if "makespan" in result.objectives and isinstance(known, int | float) and known > 0:
        least = result.values[:, result.objectives.index("makespan")].min()
        typer.echo(f"least makespan {least:.15g}, best known {known}: gap {least / known - 1:.1%}")
