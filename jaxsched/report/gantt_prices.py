"""The panel of prices under a Gantt chart."""

from typing import TYPE_CHECKING

from jaxsched.model.parts import Tariff
from jaxsched.report.figures import tidy
from jaxsched.report.gantt_times import draw_seams
from jaxsched.report.prices import price_curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANEL_HEIGHT = 0.8  # inches
_LINE, _AREA = "#9a6700", "#fbeec1"
_STEPS_IN_AN_INCH = 100


def add_panel(axes: "Axes", share: float) -> "Axes":
    """New axes on the same time, in the lowest `share` of the room that `axes` had."""
    if spec := axes.get_subplotspec():
        grid = spec.subgridspec(2, 1, height_ratios=[1 - share, share])
        axes.set_subplotspec(grid[0])
        panel = axes.figure.add_subplot(grid[1], sharex=axes)
    else:
        left, bottom, width, height = axes.get_position().bounds
        axes.set_position((left, bottom + share * height, width, (1 - share) * height))
        panel = axes.figure.add_axes((left, bottom, width, 0.6 * share * height), sharex=axes)
    tidy(panel)
    return panel


def draw_prices(
    panel: "Axes", axes: "Axes", tariff: Tariff, folded: list[tuple[float, float]]
) -> None:
    """Fill the `panel` of a chart's `axes`, whose time axis is finished."""
    from matplotlib.ticker import MaxNLocator

    most = int(_STEPS_IN_AN_INCH * axes.bbox.width / axes.figure.dpi) + 1
    curve = price_curve(tariff, axes.get_xlim()[1], most)
    panel.set_xlabel(axes.get_xlabel())
    panel.set_ylabel(curve.label)
    axes.set_xlabel("")
    weight = 1 if len(curve.prices) < most / 5 else 0.4
    panel.stairs(curve.prices, curve.times, fill=True, color=_AREA, linewidth=0, zorder=0.4)
    panel.stairs(
        curve.prices, curve.times, baseline=None, color=_LINE, linewidth=weight, gid="prices"
    )
    panel.set_ylim(0, 1.1 * max(curve.prices) or 1)
    panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    panel.tick_params(axis="x", labelbottom=False, length=0)
    if folded:
        draw_seams(panel, folded)
