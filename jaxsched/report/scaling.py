"""Throughput against population size, as `jaxsched bench` measured it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jaxsched.report.figures import FilePath, add_legend, finish, new_figure, series_style, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jaxsched.bench.measuring import Scaling

_LINES: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("evaluate_rate", "evaluate", {"linestyle": "--", "markerfacecolor": "white"}),
    ("nsga2_rate", "NSGA-II", {}),
)


def plot_scaling(
    scalings: Sequence["Scaling"], title: str = "", path: FilePath | None = None
) -> "Figure":
    """A colour a device, with a line for `evaluate` and one for whole generations."""
    figure = new_figure(6, 3.8)
    axes, lines = figure.subplots(), []
    tidy(axes, "population size", "chromosomes a second")
    for number, scaling in enumerate(scalings):
        colour, marker = series_style(number)
        sizes = [row.population for row in scaling.measurements]
        for rate, label, style in _LINES:
            rates = [getattr(row, rate) for row in scaling.measurements]
            (line,) = axes.loglog(sizes, rates, color=colour, marker=marker, markersize=5, **style)
            lines.append((line, f"{label}, {scaling.device}"))
    # The usual labels of a logarithmic axis are math text, which our figures do not parse.
    every_size = sorted({row.population for each in scalings for row in each.measurements})
    axes.set_xticks(every_size, [f"{size:,}" for size in every_size])
    axes.locator_params("y", subs=(1, 2, 5))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    add_legend(figure, lines)
    return finish(figure, title, path)
