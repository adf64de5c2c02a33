"""A case's box plot and convergence plot, and a tuning's main effects."""

import math
from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np

from jaxsched.report.figures import (
    FONT_SIZE,
    INK,
    add_legend,
    caption,
    finish,
    new_figure,
    series_style,
    tidy,
)
from jaxsched.sweeps.budgets import budget_note
from jaxsched.sweeps.folder import Outcome
from jaxsched.sweeps.summary.cases import Case, ranked, symbol
from jaxsched.sweeps.summary.effects import Effects

MOST_SERIES = 7
_MOST_BOXES, _MOST_ACROSS = 100, 4
_CURVE_POINTS = 100


def plot_boxes(case: Case, control: str | None, path: Path) -> None:
    """A box a configuration, over its seeds, with the best mean on top."""
    shown = set(best_of(case, _MOST_BOXES, control))
    order = ranked(case.samples(case.tested[0]), case.tested[0])
    names = [name for name in reversed(order) if name in shown]
    labels = [wrapped(name) for name in names]
    lines = max(label.count("\n") + 1 for label in labels)
    figure = new_figure(max(8, 2 + 2 * len(case.tested)), 1.4 + (0.14 + 0.13 * lines) * len(names))
    for place, measure in enumerate(case.tested, 1):
        axes, samples = figure.add_subplot(1, len(case.tested), place), case.samples(measure)
        tidy(axes, _axis(measure))
        axes.boxplot(
            [samples[name] for name in names],
            orientation="horizontal",
            tick_labels=labels if place == 1 else [""] * len(names),
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": "#cfe3f2"},
            medianprops={"color": INK},
            flierprops={"markersize": 3},
        )
    finish(figure, title_of(case, len(names)), path, budget_note([case.runs]))


def plot_curves(case: Case, control: str | None, path: Path) -> None:
    """The median and the quartiles over seeds, against evaluations, of the best configurations."""
    names = best_of(case, MOST_SERIES, control)
    figure = new_figure(7, 3 + 0.15 * len(names))
    panels = figure.subplots(1, len(case.usual), squeeze=False)[0]
    for axes, measure in zip(panels, case.usual, strict=True):
        tidy(axes, "evaluations", _axis(measure))
        axes.locator_params(nbins=5)
    items, ours = [], [one for name in names for one in case.outcomes[name] if one.history]
    end = max((one.history[-1][0] for one in ours), default=0)
    for number, name in enumerate(names):
        if outcomes := [outcome for outcome in case.outcomes[name] if outcome.history]:
            spent, quartiles = _quartiles(case, outcomes)
            colour, marker = series_style(number)
            for axes, (low, middle, high) in zip(panels, quartiles, strict=True):
                axes.fill_between(spent, low, high, color=colour, alpha=0.15, linewidth=0)
                (line,) = axes.plot(spent, middle, c=colour, marker=marker, markevery=[-1], ms=4)
                # What ends early, as dispatching rules do, stays a level to compare with.
                axes.plot([spent[-1], end], middle[[-1, -1]], ":", c=colour, linewidth=1)
            items.append((line, name))
    add_legend(figure, items)
    for legend in figure.legends:
        for text, (_, name) in zip(legend.get_texts(), items, strict=True):
            text.set_text(wrapped(name))
    note = budget_note([case.runs])
    if any(len(one.history[-1][1]) < len(one.front) for one in ours):
        note += " Histories keep only part of a large front, so a curve may end short of its table."
    finish(figure, title_of(case, len(names)), path, note)


def plot_effects(effects: Effects, path: Path) -> None:
    """A panel a setting, with the mean response at each level. The chosen one is filled."""
    count = len(effects.means)
    down = math.ceil(count / _MOST_ACROSS)
    figure, first = new_figure(7, 1 + 2 * down), None
    across, (colour, _) = math.ceil(count / down), series_style(0)
    for place, (key, means) in enumerate(effects.means.items()):
        axes = figure.add_subplot(down, across, place + 1, sharey=first)
        first, is_left = first or axes, place % across == 0
        tidy(axes, caption(key), f"mean {effects.response}" * is_left)
        axes.tick_params(labelleft=is_left)
        axes.axhline(effects.responses.mean(), color="#999999", linewidth=0.7, linestyle="--")
        axes.plot(means, color=colour, marker="o", markerfacecolor="white")
        axes.plot(effects.best[key], means[effects.best[key]], color=colour, marker="o")
        names = [caption(name) for name in effects.design.levels[key]]
        is_crowded = sum(map(len, names)) * across > 70
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
        axes.set_xticks(range(len(names)), names, fontsize=FONT_SIZE, **slant)
        axes.margins(x=0.15, y=0.1)
    finish(figure, effects.title, path, f"The chosen levels are filled. {effects.note}")


def _quartiles(case: Case, outcomes: list[Outcome]) -> tuple[np.ndarray, np.ndarray]:
    """Evaluations [T], and quartiles [measures, 3, T]. An ended run keeps its last value."""
    counts = [[count for count, _ in outcome.history] for outcome in outcomes]
    spent = np.linspace(max(c[0] for c in counts), max(c[-1] for c in counts), _CURVE_POINTS)
    curves = []
    for known, outcome in zip(counts, outcomes, strict=True):
        measures = [[case.score(m, points) for _, points in outcome.history] for m in case.usual]
        curves.append([np.interp(spent, known, values) for values in measures])
    return spent, np.percentile(curves, [25, 50, 75], axis=0).swapaxes(0, 1)


def best_of(case: Case, most: int, control: str | None) -> list[str]:
    """The control and the best others, `most` in all, in the order of the spec."""
    order = ranked(case.samples(case.tested[0]), case.tested[0])
    shown = set(sorted(order, key=lambda name: name != control)[:most])
    return [name for name in case.rows if name in shown]


def wrapped(label: str, width: int = 48) -> str:
    """Configurations may differ anywhere in their labels, so these are wrapped and not cut."""
    return fill(caption(label, 200), width)


def _axis(measure: str) -> str:
    return caption(symbol(measure), 40)


def title_of(case: Case, shown: int) -> str:
    part = f": the best {shown} of {len(case.rows)}" if shown < len(case.rows) else ""
    return case.instance + part
