from dataclasses import replace

import pytest
from matplotlib.figure import Figure

from jaxsched import Resource, Shifts, Tariff
from jaxsched.generators import add_scenarios
from jaxsched.report import plot_gantt
from jaxsched.report.figures import axis_label
from jaxsched.report.prices import price_curve
from tests.report.test_figures import boxes, lane_names
from tests.report.variant_shop import LANES, ROWS, SHOP, two_lines
from tests.results import result_of


def test_factories_resources_vehicles_and_prices_have_their_places():
    figure = plot_gantt(result_of(SHOP, ROWS, ("empty_travel", "energy_cost")))
    chart, panel = figure.axes
    assert lane_names(figure) == LANES
    assert boxes(figure, "tasks") == [(1, 5, 1), (4, 8, 4), (9, 12, 2)]
    held = [(1, 5, 5), (4, 8, 6), (4, 8, 7), (9, 12, 5)]
    assert boxes(figure, "bookings") == [*held, (0, 1, 8), (2, 4, 8), (7, 9, 8)]
    assert boxes(figure, "empty") == [(1, 2, 8), (4, 7, 8)]
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == ["axle", "bolt", "empty trip", "critical path"]
    labels = {(text.get_text(), round(text.get_position()[1])) for text in chart.texts}
    assert {("axle:2 → mill", 8), ("bolt", 7), ("axle:1", 5)} <= labels
    assert figure.get_suptitle() == "empty travel (hours) 4, energy cost 23"
    prices, times, _ = panel.patches[-1].get_data()
    assert (list(prices), list(times)) == ([3, 1, 3, 1, 3], [0, 4, 6, 10, 12, 14])


def test_by_job_a_trip_is_drawn_when_it_is_driven():
    figure = plot_gantt(SHOP, ROWS, by="job")
    assert lane_names(figure) == ["axle", "bolt"]
    assert boxes(figure, "transport") == [(0, 1, 0), (2, 4, 1), (7, 9, 0)]


@pytest.mark.parametrize("axes_of", [None, Figure.add_subplot, lambda f: f.add_axes((0, 0, 1, 1))])
def test_prices_lie_under_the_chart_on_its_folded_axis(axes_of):
    machines = [replace(one, shifts=Shifts(24, [[0, 8], [9, 20]])) for one in SHOP.machines]
    shop = replace(SHOP, machines=machines, start="2027-01-04 06:00")
    figure = plot_gantt(shop, ROWS, ax=axes_of and axes_of(Figure()))
    assert boxes(figure, "closed") == [(8, 9, 1), (8, 9, 4), (8, 9, 2)]
    above, below = (
        axes.transData.transform([(time, 0) for time in (0, 8, 9, 12)])[:, 0]
        for axes in figure.axes
    )
    assert above == pytest.approx(below)
    assert above[2] - above[1] < (above[1] - above[0]) / 80
    assert figure.axes[1].bbox.y1 < figure.axes[0].bbox.y0


def test_a_huge_pool_does_not_get_a_lane_for_each_idle_unit():
    shop = replace(SHOP, resources=[Resource("crew", 10_000), "jig"])
    assert lane_names(plot_gantt(shop, ROWS))[-4:] == ["crew 30", *LANES[-3:]]


def links(figure):
    """The dotted steps of the critical path, as (time, lane, time, lane)."""
    (dotted,) = [one for one in figure.axes[0].collections if one.get_zorder() == 2.5]
    return [tuple(segment.ravel()) for segment in dotted.get_segments()]


def test_a_flow_shops_factories_speeds_and_blocking():
    figure = plot_gantt(*two_lines("blocking"))
    assert lane_names(figure) == ["factory 1", "saw", "mill", "factory 2", "saw", "mill"]
    assert boxes(figure, "tasks")[-2:] == [(0, 1, 4), (1, 3, 5)]
    assert boxes(figure, "blocked") == [(2, 5, 1)]
    assert "d ×2" in [text.get_text() for text in figure.axes[0].texts]
    assert links(figure) == [(1, 1, 1, 2), (5, 2, 5, 2), (5, 2, 5, 1), (8, 1, 8, 2)]

    figure = plot_gantt(*two_lines("blocking"), by="job")
    assert lane_names(figure) == ["b, factory 1", "a, factory 1", "c, factory 1", "d, factory 2"]
    assert boxes(figure, "blocked") == [(2, 5, 1)]
    assert [text.get_text() for text in figure.legends[0].get_texts()][:3] == [
        *("saw", "mill", "blocked")
    ]


def test_without_waits_the_critical_path_runs_up_the_line():
    figure = plot_gantt(*two_lines("no-wait"))
    assert "blocked" not in [one.get_gid() for one in figure.axes[0].collections]
    assert links(figure) == [(1, 1, 1, 2), (5, 2, 5, 2), (5, 2, 5, 1), (5, 1, 5, 1), (8, 1, 8, 2)]


def test_objectives_over_scenarios_have_labels_and_units():
    shop, rows = two_lines("blocking")
    title = plot_gantt(
        add_scenarios(replace(shop, time_unit="h"), 2, spread=0), rows
    ).get_suptitle()
    assert title == "expected makespan (hours) 9, CVaR of makespan (hours) 9"
    assert axis_label("worst_total_tardiness (weighted days)").startswith("worst total tardiness (")
    # Its vehicles cannot be timed by scenario.
    assert plot_gantt(add_scenarios(SHOP, 2), ROWS).get_suptitle() == "makespan (hours) 12"


def test_too_many_prices_are_averaged():
    assert price_curve(Tariff([1, 3, 8]), 6, 3) == ("mean price", [0, 2, 4, 6], [2, 4.5, 5.5])
    assert price_curve(Tariff([1, 3]), 10**9, 100) == ("mean price", [0, 10**9], [2])
