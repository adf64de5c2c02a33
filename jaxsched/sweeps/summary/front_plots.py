"""A case's fronts side by side: a typical run of each configuration, and what its runs attain."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsched.report.figures import (
    FONT_SIZE,
    add_legend,
    axis_label,
    finish,
    new_figure,
    series_style,
    tidy,
)
from jaxsched.sweeps.budgets import budget_note
from jaxsched.sweeps.summary.cases import Case, is_higher_better, symbol
from jaxsched.sweeps.summary.plots import MOST_SERIES, best_of, title_of, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PAIRS, _MOST_ACROSS = 4, 4
_GREY = "#b0b0b0"


def plot_fronts(case: Case, control: str | None, path: Path) -> None:
    """The run with the median of the first measure, over the joint front."""
    names, measure = best_of(case, MOST_SERIES, control), case.tested[0]
    figure, panels = _grid(case, names)
    samples, joint = case.samples(measure), case.yardstick.reference
    distances, sign = case.samples("igd_plus"), -1 if is_higher_better(measure) else 1
    for axes, number, pair in panels:
        # Runs far from the joint front all have a hypervolume of 0.
        order = np.lexsort([distances[names[number]], sign * samples[names[number]]])
        front = case.outcomes[names[number]][order[len(order) // 2]].front
        colour, marker = series_style(number)
        (behind,) = axes.plot(*joint[:, pair].T, ".", color=_GREY, markersize=3)
        fill = "none" if names[number] in case.elsewhere else colour
        axes.plot(*front[:, pair].T, marker, color=colour, mfc=fill, ms=3.5, mew=0.7, alpha=0.8)
    add_legend(figure, [(behind, "the joint front of all runs")])
    note = f"The run with the median {symbol(measure)}. {budget_note([case.runs])}"
    finish(figure, title_of(case, len(names)), path, note)


def plot_attainment(case: Case, control: str | None, path: Path) -> None:
    """Best, median and worst attainment surfaces, in each pair of objectives alone."""
    from matplotlib.lines import Line2D

    names = best_of(case, MOST_SERIES, control)
    figure, panels = _grid(case, names)
    fronts = [[outcome.front for outcome in case.outcomes[name]] for name in names]
    surfaces = {
        tuple(pair): [attainment([front[:, pair] for front in runs]) for runs in fronts]
        for pair in _pairs(case)
    }
    for axes, number, pair in panels:
        found = surfaces[tuple(pair)]
        corners = np.concatenate([_corners(x, y) for x, rows in found for y in rows])
        low, high = corners.min(axis=0), corners.max(axis=0)
        margin = 0.07 * np.where(high > low, high - low, 1)
        (left, bottom), (right, top) = low - margin, high + margin
        steps = [_to_the_edges(x, rows, right, 2 * top - bottom) for x, rows in found]
        for x, (_, median, _) in steps:
            axes.step(x, median, where="post", color=_GREY, linewidth=0.6)
        (x, (best, median, worst)), colour = steps[number], series_style(number)[0]
        axes.fill_between(x, best, worst, step="post", color=colour, alpha=0.2, linewidth=0)
        axes.step(x, median, where="post", color=colour, linewidth=1.4)
        axes.set(xlim=(left, right), ylim=(bottom, top))
    keys = {
        "median": ("#555555", 1.4),
        "best to worst": ("#dddddd", 7),
        "other medians": (_GREY, 0.6),
    }
    add_legend(figure, [(Line2D([], [], c=c, lw=width), key) for key, (c, width) in keys.items()])
    note = "Attainment surfaces" + " in each pair of objectives" * (len(case.objectives) > 2)
    finish(figure, title_of(case, len(names)), path, f"{note}. {budget_note([case.runs])}")


def attainment(fronts: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Rising x [X], and the least y [3, X] that one run, half of them and all reach by each x.

    Each front is [P, 2]. Where too few runs reach an x, y is infinite.
    """
    x = np.unique(np.concatenate([front[:, 0] for front in fronts]))
    reached = np.full((len(fronts), len(x)), np.inf)
    for row, front in zip(reached, fronts, strict=True):
        np.minimum.at(row, np.searchsorted(x, front[:, 0]), front[:, 1])
    ordered = np.sort(np.minimum.accumulate(reached, axis=1), axis=0)
    return x, ordered[[0, (len(fronts) - 1) // 2, -1]]


def _corners(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The points [C, 2] at which a surface steps down."""
    return np.column_stack([x, y])[y < np.append(np.inf, y[:-1])]


def _to_the_edges(
    x: np.ndarray, rows: np.ndarray, right: float, top: float
) -> tuple[np.ndarray, np.ndarray]:
    """Steps that come down from above the picture, and leave it on the right."""
    rows = np.column_stack([np.full(len(rows), top), np.minimum(rows, top), rows[:, -1]])
    return np.concatenate([x[:1], x, [max(right, x[-1])]]), rows


def _pairs(case: Case) -> list[list[int]]:
    """All three pairs of three objectives. Of more, the first objective with the next few."""
    count = len(case.objectives)
    pairs = [list(pair) for pair in combinations(range(count), 2)]
    return pairs if count == 3 else pairs[: min(count - 1, _MOST_PAIRS)]


def _grid(case: Case, names: list[str]) -> tuple["Figure", list[tuple[Any, int, list[int]]]]:
    """A figure, and a panel for each configuration's number and each pair of objectives.

    The panels of a pair share their scales. They take a row, or two if it is the only pair.
    """
    pairs = _pairs(case)
    folds = math.ceil(len(names) / _MOST_ACROSS) if len(pairs) == 1 else 1
    across, down = math.ceil(len(names) / folds), len(pairs) * folds
    figure = new_figure(max(7, 1.6 * across), 1.3 + (2.2 if down == 1 else 1.8) * down)

    def panels() -> Iterator[tuple[Any, int, list[int]]]:
        for row, pair in enumerate(pairs):
            first = None
            for number, name in enumerate(names):
                place = row * across + number + 1
                axes = figure.add_subplot(down, across, place, sharex=first, sharey=first)
                x, y = (axis_label(case.objectives[column], [case.shop]) for column in pair)
                first, is_left = first or axes, number % across == 0
                tidy(axes, x, y * is_left)
                axes.locator_params(nbins=4, steps=[1, 2, 5, 10])
                axes.tick_params(labelleft=is_left)
                if row == 0:
                    axes.set_title(wrapped(name, 22), fontsize=FONT_SIZE + 1)
                yield axes, number, pair

    return figure, list(panels())
