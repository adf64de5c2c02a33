"""Gantt charts by machine and by job."""

from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any

from jaxsched.check.checker import values_under
from jaxsched.check.rules import Rules, rules_of
from jaxsched.check.timeline import Timeline, timeline
from jaxsched.check.variant import trusted_objectives
from jaxsched.model.choice import chosen_schedule
from jaxsched.model.errors import unknown
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.objectives import default_objectives, is_over_scenarios, with_unit
from jaxsched.model.result import Result, Schedule, Solution
from jaxsched.model.scenarios import SUPPORTED
from jaxsched.report.figures import (
    FONT_SIZE,
    INK,
    LONGEST_TITLE,
    FilePath,
    add_legend,
    axis_label,
    caption,
    finish,
    given_axes,
    new_figure,
    tidy,
)
from jaxsched.report.folding import folds_of
from jaxsched.report.gantt_labels import label_tasks
from jaxsched.report.gantt_layout import HALF, Layout, Legend, booked, draw_boxes, lay_out, task_box
from jaxsched.report.gantt_prices import PANEL_HEIGHT, add_panel, draw_prices
from jaxsched.report.gantt_times import draw_calendar, draw_limits, fold_axis, show_dates
from jaxsched.report.lanes import blocked_times, critical_links
from jaxsched.report.palette import bar_colours

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VIEWS = ("machine", "job")
_TRANSPORT = "#1f4e9c"
_SETUP: dict[str, Any] = {
    "facecolor": "#ececec",
    "edgecolor": "#8c8c8c",
    "hatch": "//////",
    "linewidth": 0,
}
_EMPTY: dict[str, Any] = {"facecolor": "#dbe5f6", "edgecolor": _TRANSPORT, "linewidth": 0.6}
_BLOCKED: dict[str, Any] = {"edgecolor": "#555555", "hatch": "xxxx", "linewidth": 0.3}
_MOST_IN_LEGEND, _MOST_SPEEDS_IN_LEGEND = 24, 8


def plot_gantt(
    source: Result | Instance,
    schedule: Solution | Schedule | None = None,
    *,
    by: str = "machine",
    critical_path: bool = True,
    title: str | None = None,
    size: tuple[float, float] | None = None,
    path: FilePath | None = None,
    ax: "Axes | None" = None,
    fold: bool = True,
) -> "Figure":
    """Draw a schedule with its setups, transport, closed times, deadlines and critical path.

    Give a result (for its knee), a result and one of its solutions, or an instance and a schedule.
    `by` is "machine" or "job", `size` is in inches, and `path` ends in .png, .svg or .pdf. With
    `ax` it draws on your own axes. A bar's label is `job/lot:operation`, as far as it fits,
    and then its mode and speed, as `m2 ×1.5`. A strip along its top shows the speed too, and a red
    one along its foot that it ends after its job's due date. `fold` narrows the times in which all
    machines with shifts are closed.

    By machine, the machines are grouped by factory, and each unit of a resource and each vehicle
    has a row under them. A tariff's prices go under the time axis, in part of the room of `ax`.
    With blocking, a thin bar shows how long a finished job holds its machine.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> figure = jaxsched.report.plot_gantt(result, by="job", path="gantt.pdf")
    """
    if by not in VIEWS:
        raise unknown("view", by, VIEWS, "by")
    instance, schedule = chosen_schedule(source, schedule)
    rules = rules_of(source)
    line = timeline(rules, schedule)
    layout = lay_out(rules, line, by == "job")
    lane_count, makespan = layout.edges[-1], max(entry.task.end for entry in line.entries)
    width = min(13, max(7, 5 + len(schedule) / 30)) + 3 * any(rules.hours)
    height = min(
        14, 1.7 + lane_count * max(0.2, 0.34 - lane_count / 250) * (1.3 if width > 13 else 1)
    )
    panel_height = PANEL_HEIGHT * bool(instance.tariff)
    height += panel_height
    axes = new_figure(width, height, size).add_subplot() if ax is None else given_axes(ax, size)
    canvas: Any = axes.figure if ax is None else axes
    width, height = canvas.bbox.size / axes.figure.dpi
    panel = None
    if instance.tariff:
        room = height - 1.7 * (ax is None)
        panel = add_panel(axes, panel_height / max(room, 3 * panel_height))
        height -= panel_height
    limits = [
        job.deadline for job in instance.jobs if job.deadline and job.deadline < 1.2 * makespan
    ]
    _draw_frame(
        axes, layout, max([makespan, *limits]), height + 1.2 * (ax is not None), instance.time_unit
    )
    folds = folds_of(rules, line, axes.get_xlim()[1])
    folded = fold_axis(axes, folds) if fold and folds.stretches else []
    if instance.dates:
        show_dates(axes, instance.dates, max(int(width), 2), folds.stretches if folded else [])
    if panel and instance.tariff:
        draw_prices(panel, axes, instance.tariff, folds.stretches if folded else [])

    legend = _draw_tasks(axes, layout, line)
    legend += _draw_bookings(axes, layout, line)
    legend += _draw_setups_and_transport(axes, layout, line)
    legend += _draw_blocking(axes, layout, line, instance)
    legend += _draw_speeds(axes, layout, line)
    if critical_path:
        legend += _draw_critical_path(axes, layout, line, instance)
    legend += draw_calendar(axes, layout, line, rules) + draw_limits(axes, layout, line, rules)
    lowest = canvas if ax is None else panel or canvas
    add_legend(lowest, legend + folded)
    if lowest is not canvas:
        finish(lowest, "", None)
    note = ""
    if title is None:
        title, note = caption(instance.name, 60), _objectives(source, rules, schedule)
        if len(f"{title}: {note}") <= min(11 * width, LONGEST_TITLE) or not title:
            title, note = ": ".join(filter(None, (title, note))), ""
    finish(canvas, title, None, note)  # labels are fitted to the room that the title leaves
    label_tasks(axes, layout, line, rules)
    return finish(canvas, title, path, note)


def _objectives(source: Result | Instance, rules: Rules, schedule: Schedule) -> str:
    """The values of a result's objectives, or else of the instance's own."""
    names, known = default_objectives(rules.instance), None
    if isinstance(source, Result):
        known = next((one.objectives for one in source.front if one.schedule == schedule), None)
        names = tuple(n for n in source.objectives if known or n not in trusted_objectives(source))
    elif not features_of(rules.instance) <= SUPPORTED:  # It cannot be timed in any scenario.
        names = tuple(name for name in names if not is_over_scenarios(name)) or ("makespan",)
    values = known or values_under(rules, schedule, names)
    pairs = zip(names, values, strict=True)
    return ", ".join(
        f"{axis_label(with_unit(rules.instance, name))} {value:.12g}" for name, value in pairs
    )


def _draw_frame(
    axes: "Axes", layout: Layout, makespan: Number, height: float, unit: str | None
) -> None:
    tidy(axes, "time" + f" ({unit})" * bool(unit))
    axes.grid(False, axis="y")
    axes.set(xlim=(0, makespan * 1.01 or 1), ylim=(layout.edges[-1] - 0.5, -0.5))
    stripes = [(0, 1, a - 0.5, b - 0.5) for a, b in list(pairwise(layout.edges))[1::2]]
    draw_boxes(axes, stripes, facecolor="#f6f6f6", zorder=0, transform=axes.get_yaxis_transform())
    # Leave out a name that would run into the one above it.
    lanes_per_name = layout.edges[-1] * (FONT_SIZE - 1) / (72 * max(height - 1.2, 0.5))
    ticks: dict[float, str] = {}
    last = -lanes_per_name
    headings = layout.by_machine.headings
    for name, (first, end) in zip(layout.bands, pairwise(layout.edges), strict=True):
        middle = (first + end - 1) / 2
        if first in headings and middle - last < lanes_per_name:
            del ticks[last]  # a factory's name says more
        if first in headings or middle - last >= lanes_per_name:
            ticks[middle], last = caption(name), middle
    axes.set_yticks(list(ticks), list(ticks.values()), fontsize=FONT_SIZE - (lanes_per_name > 0.8))
    axes.tick_params(axis="y", length=0)
    for lane, label in zip(ticks, axes.get_yticklabels(), strict=True):
        if lane in headings:
            label.set_fontweight("bold")
    for lane in layout.by_machine.dividers:
        axes.axhline(lane - 0.5, color="#777777", linewidth=0.6, zorder=2.3, gid="divider")


def _draw_tasks(axes: "Axes", layout: Layout, line: Timeline) -> Legend:
    from matplotlib.patches import Patch

    palette = bar_colours(len(layout.keys))
    draw_boxes(
        axes,
        [task_box(layout, line, row) for row in range(len(line.entries))],
        [palette[number] for number in layout.key_numbers],
        edgecolor="#555555",
        linewidth=0.3 if len(line.entries) < 2000 else 0.08,
        zorder=3,
        gid="tasks",
    )
    if len(layout.keys) > _MOST_IN_LEGEND:
        return []
    return [(Patch(color=colour), key) for colour, key in zip(palette, layout.keys, strict=True)]


def _draw_bookings(axes: "Axes", layout: Layout, line: Timeline) -> Legend:
    """What resources and vehicles do, in the job's colour. An empty leg is thin and pale."""
    from matplotlib.patches import Patch

    palette = bar_colours(len(layout.keys))
    boxes, colours, empty = [], [], []
    for one, lane in booked(layout, line):
        if one.is_empty:
            empty.append((one.start, one.end, lane - 0.4 * HALF, lane + 0.4 * HALF))
        else:
            boxes.append((one.start, one.end, lane - HALF, lane + HALF))
            colours.append(palette[layout.key_numbers[one.row]])
    if boxes:
        weight = 0.3 if len(line.entries) < 2000 else 0.08
        draw_boxes(
            axes, boxes, colours, edgecolor="#555555", linewidth=weight, zorder=3, gid="bookings"
        )
    if not empty:
        return []
    draw_boxes(axes, empty, zorder=2.9, gid="empty", **_EMPTY)
    return [(Patch(**_EMPTY), "empty trip")]


def _draw_setups_and_transport(axes: "Axes", layout: Layout, line: Timeline) -> Legend:
    """A setup ends as its task starts. A move starts as the lot's previous task ends.

    A vehicle's trip has its own time, and by machine it is in the vehicle's lane instead.
    """
    from matplotlib.patches import Patch

    # A lane belongs to a machine or to a lot; what occupies only the other runs along its edge.
    setup_top, setup_low = (-0.49, -HALF) if layout.by_job else (-HALF, HALF)
    move_top, move_low = (-0.07, 0.07) if layout.by_job else (HALF + 0.07, HALF + 0.17)
    setups, moves = [], []
    trips = [one for one in line.bookings if one.route and not one.is_empty]
    for trip in trips if layout.by_job else ():
        lane = layout.lanes[trip.row]
        moves.append((trip.start, trip.end, lane + move_top, lane + move_low))
    for entry, lane in zip(line.entries, layout.lanes, strict=True):
        if entry.setup:
            edges = [entry.setup_start, *chain(*entry.setup_pauses), entry.task.start]
            spans = zip(edges[::2], edges[1::2], strict=True)
            setups += [(a, b, lane + setup_top, lane + setup_low) for a, b in spans if a < b]
        if entry.transport and entry.previous is not None and "vehicle" not in entry.task.details:
            left, origin = line.entries[entry.previous].task.end, layout.lanes[entry.previous]
            moves.append(
                (left, float(left + entry.transport), origin + move_top, origin + move_low)
            )
    setup_style = {"facecolor": "#a6a6a6", "linewidth": 0} if layout.by_job else _SETUP
    move_style: dict[str, Any] = {"facecolor": _TRANSPORT, "linewidth": 0}
    legend = []
    for boxes, style, name in ((setups, setup_style, "setup"), (moves, move_style, "transport")):
        if boxes:
            draw_boxes(axes, boxes, zorder=2, gid=name, **style)
            legend.append((Patch(**style), name))
    return legend


def _draw_blocking(axes: "Axes", layout: Layout, line: Timeline, shop: Instance) -> Legend:
    """A thin hatched bar, in the colour of the task that it follows."""
    from matplotlib.patches import Patch

    palette, boxes, colours = bar_colours(len(layout.keys)), [], []
    for row, begin, end in blocked_times(shop, line):
        boxes.append((begin, end, layout.lanes[row] - 0.5 * HALF, layout.lanes[row] + 0.5 * HALF))
        colours.append(palette[layout.key_numbers[row]])
    if not boxes:
        return []
    draw_boxes(axes, boxes, colours, zorder=2.9, gid="blocked", **_BLOCKED)
    return [(Patch(facecolor="none", **_BLOCKED), "blocked")]


def _draw_speeds(axes: "Axes", layout: Layout, line: Timeline) -> Legend:
    """A strip along the top of each bar, the darker the faster."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex
    from matplotlib.patches import Patch

    speeds = sorted({entry.speed for entry in line.entries if entry.speed})
    shade = {
        v: to_hex(colormaps["Greys"](n / (len(speeds) - 1 or 1))) for n, v in enumerate(speeds)
    }
    boxes, colours = [], []
    for row, entry in enumerate(line.entries):
        if entry.speed:
            left, right, top, _ = task_box(layout, line, row)
            boxes.append((left, right, top, top + 0.4 * HALF))
            colours.append(shade[entry.speed])
    style: dict[str, Any] = {"edgecolor": "#555555", "linewidth": 0.3}
    if boxes:
        draw_boxes(axes, boxes, colours, zorder=3.1, gid="speeds", **style)
    named = speeds if len(speeds) <= _MOST_SPEEDS_IN_LEGEND else [speeds[0], speeds[-1]]
    return [(Patch(facecolor=shade[speed], **style), f"speed ×{speed}") for speed in named]


def _draw_critical_path(axes: "Axes", layout: Layout, line: Timeline, shop: Instance) -> Legend:
    from matplotlib.collections import LineCollection
    from matplotlib.patches import Patch

    weight = 1.1 if layout.edges[-1] < 100 and len(line.entries) < 2000 else 0.4
    style: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": weight}
    boxes = [task_box(layout, line, row) for row in line.critical_path]
    draw_boxes(axes, boxes, zorder=4, gid="critical-path", **style)
    links = [
        [(begin, layout.lanes[before]), (end, layout.lanes[after])]
        for before, begin, after, end in critical_links(shop, line)
    ]
    dotted = LineCollection(links, colors=INK, linewidths=0.6, linestyles=":", zorder=2.5)
    axes.add_collection(dotted, autolim=False)
    return [(Patch(**style), "critical path")]
