"""The labels in a Gantt chart's bars."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise, takewhile
from math import ceil
from typing import TYPE_CHECKING

from jaxsched.check.rules import Rules
from jaxsched.check.timeline import Entry, Timeline
from jaxsched.report.figures import FONT_SIZE, INK, caption
from jaxsched.report.gantt_layout import HALF, Layout, booked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 1.5  # points beside a label
_SMALLEST = 4  # points of a letter
_TIGHTEST = 0.75  # the least that kerning leaves of the widths of its letters


def label_tasks(axes: "Axes", layout: Layout, line: Timeline, rules: Rules) -> None:
    """Write in each bar the longest label that fits, across or upright, or else nothing."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    figure = axes.get_figure(root=True)
    assert figure is not None
    figure.draw_without_rendering()
    bookings = [(one, lane) for one, lane in booked(layout, line) if not one.is_empty]
    ends = {time for one, _ in bookings for time in (one.start, one.end)}
    times = list({time for entry in line.entries for time in entry.task[4:]} | ends)
    points = axes.transData.transform([(time, 0) for time in times])[:, 0] / figure.dpi * 72
    at, short = dict(zip(times, points.tolist(), strict=True)), short_names(layout.keys)
    height = axes.bbox.height / figure.dpi * 72 / layout.edges[-1] * 2 * HALF
    size = min(FONT_SIZE - 1, ceil(height * 0.6))
    if size < _SMALLEST:
        return
    font = FontProperties(size=size)

    @cache
    def width(text: str) -> float:
        return text_to_path.get_text_width_height_descent(text, font, False)[0]

    def fits(label: str, room: float) -> bool:
        """Measuring is slow, so most labels of a large chart are ruled out by their letters."""
        room -= _MARGIN
        return _TIGHTEST * sum(map(width, label)) <= room and width(label) <= room

    def to_time(point: float) -> float:
        return float(axes.transData.inverted().transform((point * figure.dpi / 72, 0))[0])

    bars = []
    # Where single sublots are too narrow to name, a run of them shares the job's name.
    for key, lane, rows in _runs(layout, line):
        entries = [line.entries[row] for row in rows]
        tasks = [entry.task for entry in entries]
        if at[tasks[-1].end] - at[tasks[0].start] < _MARGIN:
            continue
        name = caption(layout.keys[key])
        spans = [(e.task.start, e.task.end, _labels(name, e, layout, rules)) for e in entries]
        if not all(fits(labels[-2:][0], at[b] - at[a]) for a, b, labels in spans):
            joined = all(a.end == b.start for a, b in pairwise(tasks))
            if len(tasks) > 1 and joined:
                spans = [(tasks[0].start, tasks[-1].end, [name])]
        bars.append((key, lane, spans))
    for one, lane in bookings:
        key = layout.key_numbers[one.row]
        name = caption(layout.keys[key])
        labels = _labels(name, line.entries[one.row], layout, rules, with_way=False)
        if one.route:
            labels.insert(0, f"{labels[0]} → {caption(one.route[1])}")
        bars.append((key, lane, [(one.start, one.end, labels)]))
    for key, lane, spans in bars:
        for start, end, labels in spans:
            room = at[end] - at[start]
            labels = [*labels, caption(short[key])]
            options = [(label, 0) for label in labels if fits(label, room)]
            options += [(label, 90) for label in labels if size <= room and fits(label, height)]
            is_tight = not options and room >= _SMALLEST and fits(labels[-1], height)
            for label, angle in [(labels[-1], 90)] if is_tight else options[:1]:
                style = {
                    "size": min(size, room),
                    "color": INK,
                    "rotation": angle,
                    "in_layout": False,
                }
                middle = to_time((at[start] + at[end]) / 2)
                axes.text(middle, lane, label, style, ha="center", va="center", zorder=6)


def short_names(names: Sequence[str]) -> list[str]:
    """The names without a beginning that most share, as "…17" for "WO-26117"."""
    ordered, tenth = sorted(names), len(names) // 10
    pairs = zip(ordered[tenth], ordered[-1 - tenth], strict=False)
    shared = "".join(a for a, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    if len(shared) < 3:
        return list(names)
    return [
        f"…{name[len(shared) :]}" if name.startswith(shared) and name != shared else name
        for name in names
    ]


def _labels(
    name: str, entry: Entry, layout: Layout, rules: Rules, with_way: bool = True
) -> list[str]:
    """From the fullest to the shortest: `name/lot:operation m2 ×1.5`, each part where it tells."""
    task, job, labels = entry.task, entry.job, [name]
    if not layout.by_job and rules.lots[job] > 1:
        labels.insert(0, f"{name}/{task.batch}")
    if rules.instance.shop != "flow" and len(rules.routes[job]) > 1:
        step = rules.routes[job][task.operation - 1]
        labels.insert(0, f"{labels[0]}:{step.name or task.operation}")
    if with_way and "mode" in task.details:
        labels.insert(0, f"{labels[0]} m{task.details['mode']}")
    if with_way and entry.speed:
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
