"""The labels in a Gantt chart's bars."""

from functools import cache
from itertools import pairwise
from math import ceil
from typing import TYPE_CHECKING

from jaxsched.check.rules import Rules
from jaxsched.check.timeline import Entry, Timeline
from jaxsched.report.figures import FONT_SIZE, INK, caption
from jaxsched.report.gantt_layout import HALF, Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 1.5  # points beside a label
_TIGHTEST = 0.75  # the least that kerning leaves of the widths of its letters


def label_tasks(axes: "Axes", layout: Layout, line: Timeline, rules: Rules) -> None:
    """Write in each bar the longest label that fits, across or upright, or else nothing."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()
    per_time = axes.bbox.width / figure.dpi * 72 / axes.get_xlim()[1]
    height = axes.bbox.height / figure.dpi * 72 / layout.edges[-1] * 2 * HALF
    size = min(FONT_SIZE - 1, ceil(height * 0.6))
    if size < 4:
        return
    font = FontProperties(size=size)

    @cache
    def width(text: str) -> float:
        return text_to_path.get_text_width_height_descent(text, font, False)[0]

    def fits(label: str, room: float) -> bool:
        """Measuring is slow, so most labels of a large chart are ruled out by their letters."""
        room -= _MARGIN
        return _TIGHTEST * sum(map(width, label)) <= room and width(label) <= room

    # Where single sublots are too narrow to name, a run of them shares the job's name.
    for key, lane, rows in _runs(layout, line):
        entries = [line.entries[row] for row in rows]
        tasks = [entry.task for entry in entries]
        if (tasks[-1].end - tasks[0].start) * per_time < _MARGIN:
            continue
        name = caption(layout.keys[key])
        spans = [(e.task.start, e.task.end, _labels(name, e, layout, rules)) for e in entries]
        if not all(fits(labels[-2:][0], (b - a) * per_time) for a, b, labels in spans):
            joined = all(a.end == b.start for a, b in pairwise(tasks))
            if len(tasks) > 1 and joined:
                spans = [(tasks[0].start, tasks[-1].end, [name])]
        for start, end, labels in spans:
            room = (end - start) * per_time
            options = [(label, 0) for label in labels if fits(label, room)]
            options += [(label, 90) for label in labels if size <= room and fits(label, height)]
            for label, angle in options[:1]:
                style = {"size": size, "color": INK, "rotation": angle, "in_layout": False}
                axes.text((start + end) / 2, lane, label, style, ha="center", va="center", zorder=6)


def _labels(name: str, entry: Entry, layout: Layout, rules: Rules) -> list[str]:
    """From the fullest to the shortest: `name/lot:operation m2 ×1.5`, each part where it tells."""
    task, job, labels = entry.task, entry.job, [name]
    if not layout.by_job and rules.lots[job] > 1:
        labels.insert(0, f"{name}/{task.batch}")
    if rules.instance.shop != "flow" and len(rules.routes[job]) > 1:
        labels.insert(0, f"{labels[0]}:{task.operation}")
    if "mode" in task.details:
        labels.insert(0, f"{labels[0]} m{task.details['mode']}")
    if entry.speed:
        labels.insert(0, f"{labels[0]} ×{entry.speed}")
    return labels


def _runs(layout: Layout, line: Timeline) -> list[tuple[int, int, list[int]]]:
    """(colour key, lane, rows) for each run of one job's lots of one operation on a machine."""
    runs: list[tuple[int, int, list[int]]] = []
    last = None
    for row in sorted(range(len(line.entries)), key=layout.lanes.__getitem__):
        here = layout.key_numbers[row], layout.lanes[row], line.entries[row].task.operation
        if here != last:
            runs.append((here[0], here[1], []))
        runs[-1][2].append(row)
        last = here
    return runs
