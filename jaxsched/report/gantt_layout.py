"""Where the rows of a schedule go in a Gantt chart."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxsched.check.constraint import Booking
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import Timeline
from jaxsched.report.lanes import Lanes, lanes_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HALF = 0.33  # of a bar's height, in lanes
_FEW_BOXES = 300
_BOXES_IN_A_PATH = 200  # Matplotlib snaps a path to whole pixels only up to 1,024 corners
Legend = list[tuple[Any, str]]


class Layout(NamedTuple):
    """Where rows go. A band is one of the `Lanes`, or a job with a lane for each lot."""

    by_job: bool
    bands: list[str]
    edges: list[int]  # each band's first lane, then the number of lanes
    lanes: list[int]  # by row
    keys: list[str]  # what the colours stand for
    key_numbers: list[int]  # by row
    jobs: Sequence[int] = ()  # by band
    by_machine: Lanes = Lanes([], [], [], [], [])  # by job, it has only dividers


def lay_out(rules: Rules, line: Timeline, by_job: bool) -> Layout:
    jobs = [job.name for job in rules.instance.jobs]
    machines = [machine.name for machine in rules.instance.machines]
    if not by_job:
        of_job = [entry.job for entry in line.entries]
        shared = lanes_of(rules.instance, line)
        edges, lanes = (
            list(range(len(shared.names) + 1)),
            [shared.of_machines[entry.machine] for entry in line.entries],
        )
        return Layout(False, shared.names, edges, lanes, jobs, of_job, (), shared)
    order, width = list(range(len(jobs))), len(machines)
    factories = {e.job: e.machine // width for e in line.entries if e.machine % width == 0}
    if rules.instance.shop == "flow":  # in each line's job order, the chart reads as a staircase
        order = sorted(factories, key=factories.__getitem__)
    edges = list(accumulate((rules.lots[job] for job in order), initial=0))
    first_lane = dict(zip(order, edges, strict=False))
    lanes = [first_lane[entry.job] + entry.task.batch - 1 for entry in line.entries]
    bands, dividers = [jobs[job] for job in order], []
    if rules.instance.factories > 1:
        bands = [f"{jobs[job]}, factory {factories[job] + 1}" for job in order]
        dividers = [first_lane[b] for a, b in pairwise(order) if factories[a] != factories[b]]
    on_machine = [entry.machine % width for entry in line.entries]
    divided = Lanes([], [], dividers, [], [])
    return Layout(True, bands, edges, lanes, machines, on_machine, order, divided)


def draw_boxes(
    axes: "Axes", boxes: Sequence[Sequence[float]], colours: Sequence[str] = (), **style: Any
) -> None:
    """Draw (left, right, top, bottom) boxes as one artist, in one style or each in its colour.

    Matplotlib pays for each path, above all for a hatched one. So where there are many boxes,
    those of one colour share paths.
    """
    import numpy as np
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    sides = np.array(boxes, float).reshape(-1, 4)
    corners = np.stack([sides[:, [0, 1, 1, 0, 0]], sides[:, [2, 2, 3, 3, 2]]], axis=-1)
    outline = [Path.MOVETO, Path.LINETO, Path.LINETO, Path.LINETO, Path.CLOSEPOLY]
    codes = np.array(outline * _BOXES_IN_A_PATH, Path.code_type)
    groups = _in_paths(colours or [""] * len(boxes))
    paths = [Path(corners[group].reshape(-1, 2), codes[: 5 * len(group)]) for group in groups]
    if colours:
        style["facecolor"] = [colours[group[0]] for group in groups]
    axes.add_collection(PathCollection(paths, **style), autolim=False)


def _in_paths(colours: Sequence[str]) -> list[list[int]]:
    """The boxes of each path, by their numbers."""
    if len(colours) <= _FEW_BOXES:
        return [[number] for number in range(len(colours))]
    by_colour: dict[str, list[int]] = {}
    for number, colour in enumerate(colours):
        by_colour.setdefault(colour, []).append(number)
    return [
        numbers[first : first + _BOXES_IN_A_PATH]
        for numbers in by_colour.values()
        for first in range(0, len(numbers), _BOXES_IN_A_PATH)
    ]


def booked(layout: Layout, line: Timeline) -> list[tuple[Booking, int]]:
    """The bookings that are drawn, each with its lane."""
    lanes = layout.by_machine.of_bookings
    return [] if layout.by_job else list(zip(line.bookings, lanes, strict=True))


def task_box(layout: Layout, line: Timeline, row: int) -> tuple[float, ...]:
    task, lane = line.entries[row].task, layout.lanes[row]
    return float(task.start), float(task.end), lane - HALF, lane + HALF
