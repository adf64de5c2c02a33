"""DataFrames and matrices in, and fronts and schedules out and back."""

import io

import numpy as np
import pandas as pd
import pytest

import jaxsched
from jaxsched import InputError, from_matrices, load
from tests.formats.test_layouts import INPUTS, flexible, summary
from tests.results import oddly_named, sample


def test_a_frame_loads_as_its_file_does():
    for name in ("rush_order.csv", "wide_operations.csv", "wide_flow.csv"):
        frame, jobs = pd.read_csv(INPUTS / name), load(INPUTS / name).jobs
        assert load(frame).jobs == load(frame.convert_dtypes()).jobs == jobs
        assert load(frame.set_index(frame.columns[0])).jobs == jobs
    sheets = pd.read_excel(INPUTS / "side_sheets.xlsx", sheet_name=None)
    assert load(sheets).transport == load(INPUTS / "side_sheets.xlsx").transport


def test_a_frames_own_types():
    frame = pd.DataFrame(
        {"job": [7], "operation": [1], "machine": ["m"], "time": pd.to_timedelta(["90min"])}
    )
    frame["due"], frame["weight"] = pd.Timestamp("2027-01-05"), np.float32(0.1)
    job = load(frame, start=pd.Timestamp("2027-01-04"), time_unit="hours").jobs[0]
    assert (job.name, job.operations[0].times, job.due, job.weight) == ("7", {"m": 1.5}, 24, 0.1)
    with pytest.raises(InputError, match=r"^row 1, time: must not be negative"):
        load(frame.assign(time=-1))


def test_matrices():
    times, machines = np.array([[7, 12], [9, np.nan]]), np.array([[1, 0], [0, -1]])
    shop = from_matrices(times, machines, due=[20, None], transport=[[0, 2], [np.nan, 0]])
    assert summary(shop) == flexible("2/2/3", {"M2": 7}, {"M1": 12})
    assert [job.due for job in shop.jobs] == [20, None]
    assert shop.transport == {"M1": {"M1": 0, "M2": 2}, "M2": {"M2": 0}}
    choices = np.ma.masked_equal([[[5, 0], [1, 2]], [[0, 3], [0, 0]]], 0)
    assert summary(from_matrices(choices)) == flexible("2/2/3", {"M1": 5}, {"M1": 1, "M2": 2})
    frame = pd.DataFrame({"saw": [1, 2], "mill": [3, 4]}, index=["a", "b"])
    flow = from_matrices(frame, due=pd.Series({"b": 9}))
    assert [(job.name, job.times, job.due) for job in flow.jobs] == [
        ("a", (1, 3), None),
        ("b", (2, 4), 9),
    ]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"machines": [[0]]}, "machines: must have the shape"),
        ({"machines": [[0, None]]}, "job 1, operation 2: each time needs a machine"),
        ({"due": [1, 2]}, "due: has 2 values for 1 jobs"),
        ({"machines": [[0, 1]], "transport": [[0]]}, "transport: must be 2 × 2"),
    ],
)
def test_faults_in_matrices_are_named(given, words):
    with pytest.raises(InputError, match=words):
        from_matrices([[1, 2]], **given)


def test_a_front_and_a_schedule_go_to_pandas_and_come_back():
    result = sample()
    frame = pd.read_csv(io.StringIO(result.to_frame().to_csv()))
    assert result.subset(frame.iloc[[2, 0]]).front == (result.front[0], result.front[2])
    with pytest.raises(InputError, match="row 0: is no point"):
        result.subset(frame + 1)
    best, shop = result.front[0], result.instance
    rows = best.to_frame().iloc[::-1]
    assert jaxsched.objective_values(shop, rows, result.objectives) == best.objectives
    assert jaxsched.load_schedule(shop, rows) == best.schedule
    assert len(jaxsched.replan(shop, rows, 1).plan) == 5


def test_notebooks_get_tables_in_which_names_stay_text():
    result = oddly_named()
    for shown in (result, result.instance, result.front[0]):
        assert shown._repr_html_().startswith("<table>") and "&lt;" in shown._repr_html_()
    assert "<td>9.5</td>" in sample()._repr_html_()
