"""A result as text for the terminal."""

import typer

from jaxsched.cli.terminal import aligned, printable
from jaxsched.model.objectives import is_over_scenarios, with_unit
from jaxsched.model.result import Result

_MOST_ROWS = 40
_WIDEST_GAP = 0.2
"""Good schedules are often farther above a lower bound, so a wider gap tells nothing of them."""
_MAXIMA = {
    "component": "by component",
    "ranking": "by ranking: the whole number with the greater expected value",
}


def print_result(result: Result) -> None:
    """Print how the run went, its front, the gaps to what is known, and any warning."""
    size = len(result.front)
    typer.echo(printable(f"{result.algorithm} on {result.instance.name}, device: {result.device}"))
    typer.echo(
        f"{result.generations:,} generations, {result.evaluations:,} evaluations{_rate(result)}, "
        f"{result.seconds:.1f} s; stopped by {result.stopped_by}\n"
    )
    shown = sorted({round(i * (size - 1) / (_MOST_ROWS - 1)) for i in range(_MOST_ROWS)})
    rows = [[i + 1, *(f"{value:.15g}" for value in result.front[i].objectives)] for i in shown]
    names = [with_unit(result.instance, name) for name in result.objectives]
    typer.echo(aligned([["#", *names], *rows]))
    part = f", {len(shown)} shown" if len(shown) < size else ""
    typer.echo(f"\n{size} schedule{'s' * (size > 1)}, checked{part}")
    if maximum := result.instance.fuzzy_maximum:
        if any(map(is_over_scenarios, result.objectives)):
            typer.echo(f"fuzzy times, with the maximum {_MAXIMA[maximum]}")
        else:
            typer.echo("these objectives ignore the fuzzy times; expected_makespan would not")
    for name, least in zip(result.objectives, result.values.min(axis=0), strict=True):
        if gaps := _gaps(result, name, least):
            typer.echo(f"least {name} {least:.15g}, {'; '.join(gaps)}")
    for warning in result.warnings:
        typer.echo(f"warning: {warning}", err=True)


def _rate(result: Result) -> str:
    """The speed of the search, from the end of its first generation, when all is compiled."""
    searched = [moment for moment in result.history if moment.generation]
    if len(searched) < 2 or (seconds := searched[-1].seconds - searched[0].seconds) < 0.1:
        return ""
    count = searched[-1].evaluations - searched[0].evaluations
    return f" ({float(f'{count / seconds:.3g}'):,.0f} a second)"


def _gaps(result: Result, name: str, least: float) -> list[str]:
    gaps, bound = [], result.lower_bounds.get(name, 0)
    if known := _best_known(result, name, least):
        gaps.append(f"best known {known}: gap {least / known - 1:.1%}")
    if name in result.lower_bounds and least <= bound:
        gaps.append("proved optimal")
    elif bound and (gap := least / bound - 1) <= _WIDEST_GAP:
        gaps.append(f"lower bound {bound:.15g}: gap {gap:.1%}")
    return gaps


def _best_known(result: Result, name: str, least: float) -> float | None:
    """The value in the instance's notes, unless the shop has plainly changed since."""
    notes = result.instance.notes
    known, floor = notes.get(f"best_known_{name}"), notes.get(f"lower_bound_{name}")
    if not isinstance(known, int | float) or known <= 0 or result.instance.now is not None:
        return None
    has_grown = known < result.lower_bounds.get(name, 0)
    has_shrunk = isinstance(floor, int | float) and least < floor
    return None if has_grown or has_shrunk else known
