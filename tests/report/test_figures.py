import random
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from jaxsched.check.reference import decode
from jaxsched.formats import load, replan
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Operation
from jaxsched.model.result import Snapshot
from jaxsched.report import plot_convergence, plot_front, plot_gantt
from jaxsched.report.figures import axis_label
from tests.check.test_real_shops import ROWS, SHOP
from tests.results import ODD_NAMES, chromosome, front_of, oddly_named, sample
from tests.shops import random_schedule


def boxes(figure, kind):
    """(left, right, lane) of each box of one kind."""
    (collection,) = [c for c in figure.axes[0].collections if c.get_gid() == kind]
    extents = [path.get_extents() for path in collection.get_paths()]
    return [(box.x0, box.x1, round((box.y0 + box.y1) / 2)) for box in extents]


def lane_names(figure):
    return [label.get_text() for label in figure.axes[0].get_yticklabels()]


def test_a_gantt_chart_by_machine_shows_the_knee():
    figure = plot_gantt(sample())
    assert lane_names(figure) == ["Saw", "Mill"]
    assert len(boxes(figure, "tasks")) == 5
    assert boxes(figure, "setup") == [(0, 1, 0), (6, 6.5, 1)]
    assert boxes(figure, "transport") == [(5, 6.5, 0)]
    assert boxes(figure, "critical-path") == [(1, 5, 0), (6.5, 9.5, 1)]
    assert "Bolt/2" in [text.get_text() for text in figure.axes[0].texts]


def test_a_gantt_chart_by_job_has_a_lane_a_lot():
    result = sample()
    figure = plot_gantt(result.instance, result.front[0].schedule, by="job", critical_path=False)
    assert lane_names(figure) == ["Axle", "Bolt"]
    assert [lane for _, _, lane in boxes(figure, "tasks")] == [0, 1, 2, 3, 0]
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == ["Saw", "Mill", "setup", "transport", "late", "due date"]


def test_a_flow_shops_jobs_come_in_their_order():
    instance = load("lots-2x3")
    assert lane_names(plot_gantt(instance, decode(instance, [1, 0]), by="job")) == ["J2", "J1"]


def test_a_schedule_of_no_length_can_be_drawn():
    instance = Instance(["M"], [Job("a", [Operation({"M": 0})])])
    assert plot_gantt(instance, decode(instance, [0])).axes[0].get_xlim() == (0, 1)


def test_no_labels_collide_on_the_factory(data):
    instance = load(data / "cell" / "Large" / "Ins.#43.csv")
    figure = plot_gantt(instance, decode(instance, *chromosome(instance, random.Random(0))))
    labels = [*figure.axes[0].texts, *figure.axes[0].get_yticklabels()]
    assert len(lane_names(figure)) == 41 and len(labels) > 60
    extents = [label.get_window_extent() for label in labels]
    assert not any(a.overlaps(b) for a, b in combinations(extents, 2))


@pytest.mark.parametrize(("objectives", "panels"), [(1, 1), (2, 1), (3, 4), (5, 1)])
def test_fronts_of_any_width(objectives, panels, tmp_path):
    result = front_of((1, 9, 5, 5, 0)[:objectives], (2, 3, 5, 1, 7)[:objectives])
    figure = plot_front([result, result], highlight=result.front[1], path=tmp_path / "front.png")
    assert len(figure.axes) == panels
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


def test_fronts_are_matched_by_objective_name():
    turned = replace(front_of((7, 8)), objectives=("b", "a"))
    figure = plot_front({"one": front_of((1, 2, 3)), "two": turned}, objectives=["a", "b"])
    assert [line.get_xydata().tolist() for line in figure.axes[0].lines[2:]] == [[[1, 2]], [[8, 7]]]


def test_convergence_shows_best_values_and_hypervolume():
    history = (
        Snapshot(1, 10, 0.5, 1, (4, 4), ((4, 4),)),
        Snapshot(2, 20, 0.75, 2, (2, 0), ((2, 4), (4, 0))),
    )
    figure = plot_convergence(replace(front_of((2, 4)), history=history), against="seconds")
    curves = {axes.get_ylabel(): axes.lines[0].get_xydata() for axes in figure.axes}
    assert curves["least b"].tolist() == [[0.5, 4], [0.75, 0]]
    assert curves["hypervolume"][:, 1] == pytest.approx([0.01, 0.21])


def test_names_stay_text(tmp_path):
    plot_gantt(oddly_named(), path=tmp_path / "gantt.svg")
    texts = [node.text for node in ElementTree.parse(tmp_path / "gantt.svg").findall(".//{*}text")]
    for name in ODD_NAMES[:4]:
        assert texts.count(name) == 3  # the lane, the bar and the legend
    plot_front({ODD_NAMES[2]: oddly_named(), "b": oddly_named()}, path=tmp_path / "front.svg")
    assert ODD_NAMES[2] in (tmp_path / "front.svg").read_text()


def test_a_pdf_is_repeatable_and_has_no_type_3_font(tmp_path):
    for name in ("a.pdf", "b.PDF"):
        plot_gantt(sample(), path=tmp_path / name)
    content = (tmp_path / "a.pdf").read_bytes()
    assert content == (tmp_path / "b.PDF").read_bytes()
    assert content.startswith(b"%PDF") and b"/Type3" not in content


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot_gantt(sample(), by="jobs"), "did you mean 'job'"),
        (lambda: plot_gantt(sample().instance), "an instance and a schedule"),
        (lambda: plot_front(front_of((1,)), path="front.bmp"), "must end in"),
        (lambda: plot_front([sample(), front_of((1, 2))]), "unknown objective"),
        (lambda: plot_convergence(front_of((1, 2))), "no history"),
    ],
)
def test_what_cannot_be_drawn_is_explained(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


def test_a_gantt_chart_shows_the_calendar_the_plan_and_dates():
    today = replan(replace(SHOP, start="2027-01-04 06:00", time_unit="hours"), ROWS, 6)
    figure = plot_gantt(today, ROWS)
    assert boxes(figure, "closed") == [(0, 1, 0), (7, 11, 0), (12, 14, 0)]
    assert boxes(figure, "pause") == [(7, 11, 0), (12, 14, 0)]
    assert boxes(figure, "frozen") == [(1, 5, 0)]
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend[-3:] == ["now", "deadline", "closed time, folded"]
    assert figure.axes[0].get_xticklabels()[0].get_text() == "Mon 4 Jan\n07:00"
    assert figure.get_suptitle() == "makespan (hours) 16, plan change (hours) 0"
    assert "box:1" in [text.get_text() for text in figure.axes[0].texts]


def test_plots_draw_on_given_axes_and_leave_the_rest_alone():
    figure, result = Figure(figsize=(12, 4)), sample()
    left, middle, right = figure.subplots(1, 3)
    note = figure.text(0, 0, "$x$")
    history = (Snapshot(0, 1, 0.1, 1, (1, 2, 3), ((1, 2, 3),)),)
    assert plot_gantt(result, ax=left) is plot_front(result, ax=middle) is figure
    plot_convergence(replace(result, history=history), ax=right)
    assert figure.axes == [left, middle, right] and not figure.legends and note.get_parse_math()
    assert "total tardiness" in left.get_title() and left.get_legend()
    assert middle.collections and right.get_ylabel() == "hypervolume"
    with pytest.raises(InputError, match="ax: expected an Axes"):
        plot_front(result, ax=figure)


def test_a_large_chart_shares_paths_and_keeps_each_box_in_its_colour():
    jobs = [Job(name, [Operation({"m": 1})], quantity=250, batches=250) for name in "ab"]
    shop = Instance(["m"], jobs)
    in_turns = [first + lot for lot in range(250) for first in (0, 250)]
    figure = plot_gantt(shop, decode(shop, in_turns))
    (bars,) = [c for c in figure.axes[0].collections if c.get_gid() == "tasks"]
    assert len(bars.get_paths()) < 10
    spans = {}
    for path, colour in zip(bars.get_paths(), bars.get_facecolor(), strict=True):
        for corners in path.to_polygons():
            spans.setdefault(tuple(colour), []).append((min(corners[:, 0]), max(corners[:, 0])))
    assert list(spans.values()) == [[(t, t + 1) for t in range(first, 500, 2)] for first in (0, 1)]


def test_an_objective_keeps_its_whole_name_beside_its_unit():
    assert axis_label("total_tardiness (weighted minutes)") == "total tardiness (weighted minutes)"


def test_fronts_and_convergence_show_the_unit_that_all_results_share():
    plain = sample()
    timed = replace(plain, instance=replace(plain.instance, time_unit="hours"))
    assert plot_front(timed, objectives="makespan").axes[0].get_xlabel() == "makespan (hours)"
    assert plot_front([timed, plain], objectives="makespan").axes[0].get_xlabel() == "makespan"
    assert "least makespan (hours)" in [axes.get_ylabel() for axes in plot_convergence(timed).axes]


def test_a_wide_chart_gives_long_objectives_a_line_of_their_own():
    goals = ("total_tardiness", "total_earliness", "total_flow_time", "makespan")
    shop = load("factory-week")
    shop = replace(shop, jobs=[replace(job, deadline=None) for job in shop.jobs], objectives=goals)
    title = plot_gantt(shop, random_schedule(shop, 0), size=(20, 6)).get_suptitle()
    assert "\n" in title and "…" not in title
