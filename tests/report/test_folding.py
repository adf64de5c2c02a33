"""Charts of a week with shifts."""

import pytest

from jaxsched import Instance, Job, Machine, Operation, Shifts
from jaxsched.check.reference import decode
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import timeline
from jaxsched.report import plot_gantt
from jaxsched.report.folding import folds_of
from jaxsched.report.gantt_labels import short_names

MACHINES = [
    Machine("saw", shifts=Shifts(24, [(6, 14)])),
    Machine("mill", shifts=Shifts(24, [(6, 16)])),
]
JOBS = [
    Job("a", [Operation({"saw": 7})], due=13),
    Job("b", [Operation({"saw": 2}, {"saw": 2})], due=20),
]


def test_closed_time_is_folded_a_setup_pauses_and_lateness_is_marked():
    shop = Instance(MACHINES, JOBS)
    axes = plot_gantt(shop, decode(shop, [0, 1])).axes[0]
    spans = {
        one.get_gid(): [tuple(path.vertices[:2, 0]) for path in one.get_paths()]
        for one in axes.collections
    }
    assert spans["folds"] == [(0, 6), (16, 30)] and spans["late"] == [(31, 33)]
    assert spans["setup"] == [(13, 14), (30, 31)]
    at = axes.transData.transform([(time, 0) for time in (6, 7, 16, 30, 31)])[:, 0]
    assert at[1] - at[0] == pytest.approx(at[4] - at[3]) and at[3] - at[2] < (at[1] - at[0]) / 10
    assert plot_gantt(shop, decode(shop, [0, 1]), fold=False).axes[0].get_xscale() == "linear"


def test_a_night_in_which_a_task_starts_is_not_folded():
    shop = Instance([*MACHINES, "oven"], [*JOBS, Job("c", [Operation({"oven": 1})], release=20)])
    rules = Rules(shop)
    assert folds_of(rules, timeline(rules, decode(shop, [0, 1, 2])), 33).stretches == [(0, 6)]


def test_names_drop_what_most_begin_with():
    names = [f"WO-261{number:02}" for number in range(30)]
    assert short_names([*names, "rush"])[-2:] == ["…29", "rush"]
