"""The picture of a stress: how each objective spreads, and which jobs may be late."""

from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsched.model.objectives import with_unit
from jaxsched.model.values import expect
from jaxsched.report.figures import (
    FONT_SIZE,
    INK,
    FilePath,
    add_legend,
    axis_label,
    caption,
    finish,
    given_axes,
    new_figure,
    tidy,
)
from jaxsched.report.stress_outcome import CHANCES, Stress, jobs_at_risk

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS, _MOST_JOBS, _COLUMNS = 30, 15, 3
_SPREAD = "#8ab8e0"
_MARKS = {
    "planned": ("planned", INK, "-"),
    "mean": ("mean", "#0072b2", "--"),
    "cvar": ("CVaR: mean of the worst tenth", "#d55e00", ":"),
}
_RISKS = {"due": ("past its due date", "#f28e8e"), "deadline": ("past its deadline", "#555555")}


def plot_stress(
    stress: Stress,
    *,
    title: str | None = None,
    size: tuple[float, float] | None = None,
    path: FilePath | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw a histogram of each objective, and the jobs that are likeliest to be late.

    `size` is in inches, and `path` ends in .png, .svg or .pdf. With `ax`, it draws the first
    objective alone, on your own axes.

    >>> stressed = jaxsched.stress(jaxsched.solve("iga-3x4", generations=5), count=200)
    >>> figure = jaxsched.report.plot_stress(stressed, path="stress.png")
    """
    records = expect(stress, Stress, "stress").records()
    jobs = jobs_at_risk(stress) if ax is None else []
    if ax is None:
        count = len(records) + bool(jobs)
        rows = ceil(count / _COLUMNS)
        columns = ceil(count / rows)
        canvas: Any = new_figure(max(3.4 * columns, 6), 0.8 + 2.6 * rows, size)
        panels = [canvas.add_subplot(rows, columns, number + 1) for number in range(count)]
    else:
        panels = [canvas := given_axes(ax, size)]
    for axes, record in zip(panels, records, strict=False):
        legend = _draw_spread(axes, stress, record)
    if jobs:
        legend += _draw_risks(panels[-1], jobs)
    add_legend(canvas, legend)
    note = ""
    if title is None:
        scenarios = f"{len(stress.probabilities):,} fresh scenarios"
        title = ": ".join(filter(None, (caption(stress.instance.name, 60), scenarios)))
        note = stress.origin
    return finish(canvas, title, path, note)


def _draw_spread(axes: "Axes", stress: Stress, record: dict[str, Any]) -> list[tuple[Any, str]]:
    name = record["objective"]
    values, chances = stress.values[name], 100 * stress.probabilities
    tidy(axes, axis_label(with_unit(stress.instance, name)), "chance (%)")
    levels, places = np.unique(values, return_inverse=True)
    if len(levels) > _BINS:
        axes.hist(values, _BINS, weights=chances, color=_SPREAD)
    else:  # such as a number of jobs, which bins would cut unevenly
        span = np.ptp([*levels, record["planned"]]) or 1
        width = max(np.diff(levels).min() if len(levels) > 1 else span / 20, span / 100)
        axes.bar(levels, np.bincount(places, chances), 0.8 * width, color=_SPREAD)
        if len(levels) == 1:
            axes.set_xlim(levels[0] - 1.2 * span, levels[0] + 1.2 * span)
    axes.locator_params(axis="x", nbins=6, integer=bool((levels % 1 == 0).all()))
    return [
        (axes.axvline(record[key], color=colour, linestyle=style, linewidth=1.3, gid=key), label)
        for key, (label, colour, style) in _MARKS.items()
    ]


def _draw_risks(axes: "Axes", jobs: list[dict[str, Any]]) -> list[tuple[Any, str]]:
    shown, legend = jobs[:_MOST_JOBS], []
    part = f", {len(shown)} of {len(jobs):,} jobs at risk" * (len(shown) < len(jobs))
    tidy(axes, f"chance of being late (%){part}")
    keys = [key for key in _RISKS if any(job.get(CHANCES[key]) for job in shown)]
    for number, key in enumerate(keys):
        height, (label, colour) = 0.8 / len(keys), _RISKS[key]
        lanes = np.arange(len(shown)) - 0.4 + (number + 0.5) * height
        chances = [100 * (job[CHANCES[key]] or 0) for job in shown]
        legend.append((axes.barh(lanes, chances, height, color=colour), label))
    names = [caption(job["job"], 18) for job in shown]
    axes.set_yticks(range(len(shown)), names, fontsize=FONT_SIZE)
    axes.set(xlim=(0, 100), ylim=(max(len(shown), 5) - 0.5, -0.5))
    axes.grid(False, axis="y")
    return legend
