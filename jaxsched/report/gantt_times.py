"""The times that a Gantt chart marks: closed hours, pauses, due dates, deadlines, now and dates."""

from datetime import timedelta
from functools import partial
from itertools import count, takewhile
from typing import TYPE_CHECKING, Any

from jaxsched.check.rules import Rules
from jaxsched.check.timeline import Timeline, closed_times
from jaxsched.model.dates import SECONDS_IN, Dates
from jaxsched.report.figures import INK
from jaxsched.report.folding import Folds
from jaxsched.report.gantt_layout import HALF, Layout, Legend, draw_boxes, task_box

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DUE, _NOW = "#c1121f", "#007a5e"
_STYLES: dict[str, dict[str, Any]] = {
    "closed": {"facecolor": "#cfd3d9", "linewidth": 0, "zorder": 2.2},
    "pause": {"facecolor": "#ffffffc0", "edgecolor": "#999999", "linewidth": 0.3, "zorder": 3.6},
    "late": {"facecolor": _DUE, "linewidth": 0, "zorder": 3.5},
    "frozen": {"facecolor": "none", "edgecolor": "#00000060", "hatch": "....", "zorder": 3.4},
}
_FOLD: dict[str, Any] = {"facecolor": "#8d949e", "linewidth": 0}
_TICK_MINUTES = (1, 5, 15, 30, 60, 120, 180, 360, 720, 1440, 2 * 1440, 7 * 1440)


def draw_calendar(axes: "Axes", layout: Layout, line: Timeline, rules: Rules) -> Legend:
    """Closed times on the machines' lanes, pauses within bars, what is frozen or late, and now."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    closed = [] if layout.by_job else closed_times(rules, axes.get_xlim()[1])
    lanes = zip(layout.by_machine.of_machines, closed * rules.instance.factories, strict=True)
    rows = list(enumerate(zip(line.entries, layout.lanes, strict=True)))
    boxes: dict[str, list[Any]] = {
        "closed": [(*ends, y - 0.5, y + 0.5) for y, times in lanes for ends in times],
        "pause": [(*ends, y - HALF, y + HALF) for _, (entry, y) in rows for ends in entry.pauses],
        "frozen": [task_box(layout, line, row) for row, (entry, _) in rows if entry.is_frozen],
    }
    boxes["late"] = [
        (entry.task.start, entry.task.end, y + 0.7 * HALF, y + HALF)
        for _, (entry, y) in rows
        if (due := rules.jobs[entry.job].due) is not None and entry.task.end > due
    ]
    legend: Legend = []
    for name in filter(boxes.get, boxes):
        draw_boxes(axes, boxes[name], gid=name, **_STYLES[name])
        legend.append((Patch(**_STYLES[name]), name))
    if (now := rules.instance.now) is not None:
        axes.axvline(now, color=_NOW, linewidth=1.3, zorder=5, gid="now")
        legend.append((Line2D([], [], color=_NOW), "now"))
    return legend


def draw_limits(axes: "Axes", layout: Layout, line: Timeline, rules: Rules) -> Legend:
    """Due dates and deadlines on each job's band. By machine, a deadline is where its job ends."""
    from matplotlib.lines import Line2D

    spans = [(job, layout.edges[n], layout.edges[n + 1]) for n, job in enumerate(layout.jobs)]
    if not layout.by_job:
        rows = sorted(zip(line.entries, layout.lanes, strict=True), key=lambda row: row[0].task.end)
        last = {entry.job: lane for entry, lane in rows}
        spans = [(job, lane, lane + 1) for job, lane in last.items()]
    kinds = [("due", "due date", _DUE, 1.4)] * layout.by_job + [("deadline", "deadline", INK, 2.6)]
    legend: Legend = []
    for key, label, colour, width in kinds:
        marks = [
            (time, first - 0.45, end - 0.55)
            for job, first, end in spans
            if (time := getattr(rules.jobs[job], key)) is not None
            and 0 <= time <= axes.get_xlim()[1]
        ]
        if marks:
            times, tops, lows = zip(*marks, strict=True)
            axes.vlines(times, tops, lows, colors=colour, linewidths=width, zorder=5, gid=key)
            mark = Line2D([], [], color=colour, marker="|", markeredgewidth=width, linestyle="")
            legend.append((mark, label))
    return legend


def fold_axis(axes: "Axes", folds: Folds) -> Legend:
    """Narrow the folded times, and draw a seam over each."""
    import numpy as np
    from matplotlib.patches import Patch

    limits = axes.get_xlim()
    there, back = (partial(np.interp, xp=a, fp=b) for a, b in (folds, folds[::-1]))
    axes.set_xscale("function", functions=(there, back))
    axes.set_xlim(limits)
    step = limits[1] / 200
    ticks = [t for t in axes.get_xticks() if t <= limits[1]]
    axes.set_xticks([t for t in ticks if there(t + step) - there(t) > step / 2])
    draw_seams(axes, folds.stretches)
    return [(Patch(**_FOLD), "closed time, folded")]


def draw_seams(axes: "Axes", folded: list[tuple[float, float]]) -> None:
    seams = [(begin, end, 0, 1) for begin, end in folded]
    draw_boxes(axes, seams, gid="folds", transform=axes.get_xaxis_transform(), zorder=4.5, **_FOLD)


def show_dates(axes: "Axes", dates: Dates, most: int, folded: list[tuple[float, float]]) -> None:
    """Label the time axis with up to so many round dates. One in a fold moves to its end."""
    last, place = axes.get_xlim()[1], axes.xaxis.get_transform().transform
    width = place([last])[0]
    least = (1.2 * width if folded else width) * SECONDS_IN[dates.unit] / 60 / most
    steps = (*_TICK_MINUTES, (least // _TICK_MINUTES[-1] + 1) * _TICK_MINUTES[-1])
    step = timedelta(minutes=next(minutes for minutes in steps if minutes >= least))
    midnight = dates.start.replace(hour=0, minute=0, second=0)
    every = takewhile(lambda t: t <= last, (dates.time(midnight + n * step) for n in count()))
    times: list[float] = []
    for time in every:
        time = next((end for begin, end in folded if begin <= time < end), time)
        time = max(time, 0) if folded else time
        if 0 <= time < last:
            if times and folded and place([time])[0] - place([times[-1]])[0] < width / most / 2:
                times.pop()
            times.append(time)
    clock = "\n%H:%M" * (step < timedelta(days=1) or bool(folded))
    moments = map(dates.moment, times)
    axes.set_xticks(times, [f"{moment:%a} {moment.day} {moment:%b{clock}}" for moment in moments])
    axes.set_xlabel("")
