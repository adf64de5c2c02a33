"""The critical-difference diagram: mean ranks on one axis, and bars over those not told apart."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxsched.report.figures import FONT_SIZE, INK, finish, new_figure
from jaxsched.sweeps.budgets import budget_note
from jaxsched.sweeps.summary.cases import symbol
from jaxsched.sweeps.summary.plots import wrapped
from jaxsched.sweeps.summary.significance import FRIEDMAN, LEVEL
from jaxsched.sweeps.summary.tables import Tested

_MOST_NAMES = 20
_BAR_GAP = 0.35  # in rows of names


def groups(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last places of the longest stretches of rising `ranks` within `difference`."""
    found: list[tuple[int, int]] = []
    for first, low in enumerate(ranks):
        last = max(place for place, rank in enumerate(ranks) if rank - low < difference)
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found


def plot_ranks(tested: Tested, path: Path) -> None:
    ranking = tested.ranking
    count, difference = len(ranking.means), ranking.critical_difference
    names, ranks = list(ranking.means)[:_MOST_NAMES], list(ranking.means.values())[:_MOST_NAMES]
    labels = [wrapped(name, 24) for name in names]
    bars, half = groups(ranks, difference), math.ceil(len(names) / 2)
    spacing = 0.5 + 0.5 * max(label.count("\n") + 1 for label in labels)
    top = 0.8 + _BAR_GAP * len(bars)
    depth = top + spacing * (half - 0.5)

    figure = new_figure(7, 1.3 + 0.2 * depth)
    axes: Any = figure.add_subplot()
    end = count if count <= _MOST_NAMES else math.ceil(ranks[-1])
    margin = 0.03 * end
    line = {"color": INK, "clip_on": False}
    for place, (label, rank) in enumerate(zip(labels, ranks, strict=True)):
        is_left = place < half
        y = top + spacing * (place if is_left else len(names) - 1 - place)
        x = 1 - margin if is_left else end + margin
        axes.plot([rank, rank, x], [0, y, y], linewidth=0.7, **line)
        text = f"{label} ({rank:.2f}) " if is_left else f" ({rank:.2f}) {label}"
        axes.text(x, y, text, ha="right" if is_left else "left", va="center", size=FONT_SIZE + 1)
    for row, (first, last) in enumerate(bars):
        y = 0.5 + _BAR_GAP * row
        axes.plot([ranks[first], ranks[last]], [y, y], linewidth=3, solid_capstyle="round", **line)
    # With few blocks, the critical difference is longer than the axis.
    shown = min(difference, end - 1)
    ends = [0, 1] if shown == difference else [0]
    axes.plot([1, 1 + shown], [-1.7, -1.7], linewidth=1, marker="|", markevery=ends, **line)
    axes.text(1 + shown / 2, -1.9, f"CD = {difference:.2f}", ha="center", size=FONT_SIZE)
    axes.set(xlim=(1, end), ylim=(depth, -2.8), yticks=[])
    axes.set_xticks(range(1, end + 1, math.ceil(end / 15)))
    axes.xaxis.tick_top()
    axes.spines["top"].set_position(("data", 0))
    axes.tick_params(labelsize=FONT_SIZE)
    axes.spines[["left", "right", "bottom"]].set_visible(False)

    title = f"Mean ranks by {symbol(tested.measure)} over {ranking.blocks} {ranking.block_name}"
    title += f": the best {len(names)} of {count}" * (len(names) < count)
    note = f"A bar joins those that Nemenyi's test does not tell apart at {LEVEL}."
    note += "".join(f" Friedman: p = {f.p:.3g}." for f in ranking.findings if f.test == FRIEDMAN)
    finish(figure, title, path, f"{note} {budget_note([case.runs for case in tested.cases])}")
