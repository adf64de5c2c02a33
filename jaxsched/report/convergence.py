"""How a run's front improved."""

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsched.model.choice import objective_column
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.result import Result
from jaxsched.report.figures import (
    FilePath,
    Results,
    add_legend,
    axis_label,
    finish,
    given_axes,
    labelled,
    new_figure,
    series_style,
    shared_title,
    tidy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

CLOCKS = ("evaluations", "generation", "seconds")
MOST_FOR_HYPERVOLUME = 6  # objectives; its cost grows exponentially with their number


def plot_convergence(
    results: Results,
    *,
    against: str = "evaluations",
    title: str | None = None,
    size: tuple[float, float] | None = None,
    path: FilePath | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw each objective's best value, and the hypervolume, over one run or several.

    `against` is "evaluations", "generation" or "seconds". The hypervolume is of the points that the
    history keeps, scaled from 0 to 1 over all runs shown, up to the reference point 1.1. Your own
    `ax` gets the hypervolume alone, or without one the last objective.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> figure = jaxsched.report.plot_convergence(result, against="seconds")
    """
    if against not in CLOCKS:
        raise unknown("axis", against, CLOCKS, "against")
    named = labelled(results)
    runs = list(named.values())
    names = runs[0].objectives
    columns = []
    for label, result in named.items():
        if not result.history:
            raise InputError("the result has no history to draw", label)
        columns.append([objective_column(result.objectives, name, label) for name in names])
    panels = {
        f"least {axis_label(name, (run.instance for run in runs))}": [
            [moment.best[order[number]] for moment in run.history]
            for run, order in zip(runs, columns, strict=True)
        ]
        for number, name in enumerate(names)
    }
    has_points = all(moment.points for run in runs for moment in run.history)
    if has_points and 1 < len(names) <= MOST_FOR_HYPERVOLUME:
        panels["hypervolume"] = _hypervolumes(runs, columns)

    if ax is not None:
        panels = dict([panels.popitem()])
    across = 2 if len(panels) == 4 else min(3, len(panels))
    down = ceil(len(panels) / across)
    inches = 1.2 + 2.9 * across, 0.6 + 2.3 * down
    canvas: Any = new_figure(*inches, size) if ax is None else given_axes(ax, size)
    handles = {}
    for place, (quantity, curves) in enumerate(panels.items(), 1):
        axes = canvas.add_subplot(down, across, place) if ax is None else ax
        tidy(axes, against, quantity)
        axes.locator_params(nbins=5)
        for number, (label, run) in enumerate(named.items()):
            colour, marker = series_style(number)
            x = [getattr(moment, against) for moment in run.history]
            (handles[label],) = axes.step(
                x, curves[number], where="post", color=colour, marker=marker, markevery=[-1], ms=4
            )
    if len(runs) > 1:
        add_legend(canvas, [(handle, label) for label, handle in handles.items()])
    return finish(canvas, shared_title(named) if title is None else title, path)


def _hypervolumes(runs: Sequence[Result], columns: list[list[int]]) -> list[list[float]]:
    from jaxsched.pareto.indicators import normalised_hypervolume  # slow to import

    fronts = [
        [np.array(moment.points, dtype=float)[:, order] for moment in run.history]
        for run, order in zip(runs, columns, strict=True)
    ]
    fronts = [[front[np.isfinite(front).all(axis=1)] for front in run] for run in fronts]
    everything = np.concatenate([front for run in fronts for front in run])
    low, high = everything.min(axis=0, initial=np.inf), everything.max(axis=0, initial=-np.inf)
    return [
        [normalised_hypervolume(front, low, high) if len(front) else 0 for front in run]
        for run in fronts
    ]
