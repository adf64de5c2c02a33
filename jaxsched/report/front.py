"""Pictures of fronts in any number of objectives."""

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxsched.model.choice import objective_column
from jaxsched.model.errors import InputError
from jaxsched.model.front import Front
from jaxsched.model.numbers import denoised
from jaxsched.model.result import Solution
from jaxsched.model.values import expect, items
from jaxsched.report.elsewhere import (
    Compared,
    instances_of,
    labelled_fronts,
    marked,
    objectives_of,
)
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
    series_style,
    tidy,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class _Series(NamedTuple):
    label: str
    points: np.ndarray  # [points, objectives]
    style: dict[str, Any]


def plot_front(
    results: Compared,
    *,
    objectives: Sequence[str] | None = None,
    highlight: Solution | None = None,
    title: str | None = None,
    size: tuple[float, float] | None = None,
    path: FilePath | None = None,
    ax: "Axes | None" = None,
) -> "Figure":
    """Draw one front, or several over each other.

    Two objectives give a staircase, three a view in space with its three projections, and more give
    parallel axes. `objectives` picks some to show. `highlight` marks one of the first's solutions.
    On your own `ax`, three objectives get the view in space if it is 3D, and parallel axes if not.
    A `Front`, or in a dictionary an array, has hollow markers and is labelled as not checked.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> figure = jaxsched.report.plot_front(result, path="front.png")
    """
    named = labelled_fronts(results)
    usual = objectives_of(named)
    if isinstance(objectives, str):
        objectives = [name.strip() for name in objectives.split(",")]
    names = list((objectives is not None and items(objectives, "objectives")) or usual)
    series = []
    for number, (label, one) in enumerate(named.items()):
        colour, marker = series_style(number)
        style = {"color": colour, "marker": marker, "markersize": 5 if len(one.values) < 100 else 3}
        if isinstance(one, Front):
            points, style = one.values_of(names), style | {"markerfacecolor": "none"}
        elif not one.front:
            raise InputError("the front is empty", label)
        else:
            columns = [objective_column(one.objectives, name, label) for name in names]
            points, style = one.values[:, columns], style | {"markeredgewidth": 0}
        series.append(_Series(marked(label, one), points, style))
    if highlight is not None:
        if len(expect(highlight, Solution, "highlight").objectives) != len(usual):
            raise InputError("has other objectives than the first result", "highlight")
        point = [float(highlight.objectives[usual.index(name)]) for name in names]
        ring = {"color": INK, "marker": "o", "markersize": 10, "markerfacecolor": "none"}
        series.append(_Series("chosen", np.array([point]), ring))

    shops = [one.instance for one in named.values() if not isinstance(one, Front)]
    labels = [axis_label(name, shops) for name in names]

    def axes_of(width: float, height: float) -> "Axes":
        return new_figure(width, height, size).add_subplot() if ax is None else given_axes(ax, size)

    is_parallel = len(names) > 3 or (
        len(names) == 3 and ax is not None and not hasattr(ax, "zaxis")
    )
    if len(names) == 1:
        axes = axes_of(4.5, 1.2 + 0.3 * len(named))
        _draw_values(axes, series[: len(named)], labels[0])
    elif len(names) == 2:
        axes = axes_of(4.5, 3.6)
        for front in series:
            _draw_staircase(axes, front)
        _draw_plane(axes, series, labels, 0, 1)
    elif is_parallel:
        axes = axes_of(max(6, 1.1 * len(names)), 3.8)
        _draw_parallel(axes, series, labels, len(named))
    elif ax is not None:
        _draw_space(axes := given_axes(ax, size), series, labels)
    else:
        figure = new_figure(7, 6.2, size)
        _draw_space(axes := figure.add_subplot(2, 2, 2, projection="3d"), series, labels)
        for place, (x, y) in zip((1, 3, 4), combinations(range(3), 2), strict=True):
            _draw_plane(figure.add_subplot(2, 2, place), series, labels, x, y)
    canvas = axes.figure if ax is None else axes
    needs_label = len(named) > 1 or isinstance(next(iter(named.values())), Front)
    listed = series if needs_label else series[1:]
    if len(names) > 1:
        add_legend(canvas, [(_handle(front, is_parallel), front.label) for front in listed])
    return finish(canvas, ", ".join(instances_of(named)) if title is None else title, path)


def _handle(front: _Series, as_line: bool) -> Any:
    from matplotlib.lines import Line2D

    style = {"color": front.style["color"]} if as_line else {**front.style, "linestyle": ""}
    return Line2D([], [], **style)


def _whole_ticks(axis: Any, series: Sequence[_Series], column: int) -> None:
    """Few ticks, and none between whole numbers when the values are whole."""
    from matplotlib.ticker import MaxNLocator

    whole = all((front.points[:, column] % 1 == 0).all() for front in series)
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))


def _draw_values(axes: "Axes", series: Sequence[_Series], label: str) -> None:
    tidy(axes, label)
    for row, front in enumerate(series):
        best = front.points.min()
        axes.plot(front.points[:, 0], np.full(len(front.points), row), linestyle="", **front.style)
        place: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
        axes.annotate(f"{denoised(best):.12g}", (best, row), fontsize=FONT_SIZE, **place)
    axes.set_yticks(range(len(series)), [caption(front.label) for front in series])
    axes.set_ylim(len(series) - 0.5, -0.8)
    _whole_ticks(axes.xaxis, series, 0)


def _draw_staircase(axes: "Axes", front: _Series) -> None:
    """The edge of the region that the points dominate."""
    x, y = front.points[np.lexsort(front.points.T[::-1])].T
    colour = front.style["color"]
    axes.step(x, np.minimum.accumulate(y), where="post", color=colour, linewidth=0.7, alpha=0.5)


def _draw_plane(axes: "Axes", series: Sequence[_Series], labels: list[str], x: int, y: int) -> None:
    tidy(axes, labels[x], labels[y])
    for front in series:
        axes.plot(front.points[:, x], front.points[:, y], linestyle="", alpha=0.85, **front.style)
    _whole_ticks(axes.xaxis, series, x)
    _whole_ticks(axes.yaxis, series, y)


def _draw_space(axes: Any, series: Sequence[_Series], labels: list[str]) -> None:
    for front in series:
        axes.plot(*front.points.T, linestyle="", alpha=0.85, **front.style)
    for column, axis in enumerate((axes.xaxis, axes.yaxis, axes.zaxis)):
        axis.set_label_text(labels[column], fontsize=FONT_SIZE)
        axis.set_pane_color("#fafafa")
        axis.labelpad = -3
        _whole_ticks(axis, series, column)
    axes.ticklabel_format(useOffset=False, useMathText=False)
    axes.tick_params(labelsize=FONT_SIZE - 2, pad=-1)
    axes.view_init(elev=22, azim=-125)
    axes.set_box_aspect(None, zoom=0.92)


def _draw_parallel(axes: "Axes", series: Sequence[_Series], labels: list[str], fronts: int) -> None:
    """A line a solution, across an axis an objective, each from its least to its greatest value."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    everything = np.concatenate([front.points for front in series])
    low, high = everything.min(axis=0), everything.max(axis=0)
    places = np.arange(len(labels))
    for number, front in enumerate(series):
        heights = (front.points - low) / np.where(high > low, high - low, 1)
        lines = [np.column_stack([places, row]) for row in heights]
        style = {"colors": front.style["color"], "linewidths": 2.2}
        if number < fronts:
            style |= {"linewidths": 0.9, "alpha": min(0.9, max(0.15, 6 / len(lines) ** 0.5))}
            if fronts == 1:  # colour by the first objective, so that the eye can follow a line
                style["colors"] = colormaps["viridis"](0.9 * heights[:, 0])
        axes.add_collection(LineCollection(lines, **style))
    axes.vlines(places, 0, 1, colors=INK, linewidths=0.8)
    for place in range(len(labels)):
        for height, end, side in ((-0.02, low, "top"), (1.02, high, "bottom")):
            text = f"{denoised(end[place]):.10g}"
            axes.text(place, height, text, ha="center", va=side, size=FONT_SIZE)
    axes.set(xlim=(-0.3, len(labels) - 0.7), ylim=(-0.08, 1.08), yticks=[])
    axes.set_xticks(places, labels, fontsize=FONT_SIZE + 1)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
