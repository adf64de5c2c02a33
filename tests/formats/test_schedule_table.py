import csv

import openpyxl
import pytest

from jaxsched.check.checker import ScheduleError, objective_values
from jaxsched.formats import load_schedule, save_schedule
from jaxsched.model.errors import InputError
from tests.results import SAMPLE, oddly_named, sample

FROZEN = SAMPLE.with_name("schedule.csv")
LINES = FROZEN.read_text().splitlines()


def test_the_frozen_sample(tmp_path):
    result = sample()
    save_schedule(result.instance, result.front[0], tmp_path / "plan.csv")
    written = (tmp_path / "plan.csv").read_text().splitlines()
    assert [line.rsplit(",", 2)[0] for line in written] == LINES
    assert written[0].endswith(",setup start,family")
    assert load_schedule(result.instance, FROZEN) == result.front[0].schedule


def test_a_workbook_keeps_thirds_well_enough(tmp_path):
    result = sample()
    save_schedule(result.instance, result.front[3], tmp_path / "plan.XLSX")
    schedule = load_schedule(result.instance, tmp_path / "plan.XLSX")
    values = objective_values(result.instance, schedule, result.objectives)
    assert values == result.front[3].objectives
    ends = openpyxl.load_workbook(tmp_path / "plan.XLSX").active["F"][1:]
    assert {cell.data_type for cell in ends} == {"n"}


def test_no_name_is_a_formula(tmp_path):
    result = oddly_named()
    for name in ("plan.csv", "plan.xlsx"):
        save_schedule(result.instance, result.front[0], tmp_path / name)
    with open(tmp_path / "plan.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[2][:4] == ["'=1+1", "1", "1", "'=1+1"]
    assert load_schedule(result.instance, tmp_path / "plan.csv") == result.front[0].schedule
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx").active
    assert {cell.data_type for cell in (*sheet["A"], *sheet["D"])} == {"s"}
    assert [cell.value for cell in sheet[3]][:6] == ["=1+1", 1, 1, "=1+1", 0, 5]


def test_a_planners_copy_in_another_order_and_spelling(tmp_path):
    lines = ["Week 12", "", LINES[0].upper(), *sorted(LINES[1:], reverse=True)]
    text = "\r\n".join(lines).replace(",", ";").replace(".", ",")
    (tmp_path / "plan.csv").write_text(text, encoding="utf-16")
    assert load_schedule(sample().instance, tmp_path / "plan.csv") == sample().front[0].schedule


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("start", "begin", "no row with the headings"),
        ("setup", "end", "line 1: the column end is there twice"),
        ("Saw", "saw", "line 2, machine: unknown machine 'saw'"),
        ("6.5", "", "line 6, start: is empty"),
    ],
)
def test_a_faulty_table_is_refused(old, new, message, tmp_path):
    (tmp_path / "plan.csv").write_text("\n".join(LINES).replace(old, new))
    with pytest.raises(InputError, match=f"plan.csv: .*{message}"):
        load_schedule(sample().instance, tmp_path / "plan.csv")


def test_nothing_wrong_is_written(tmp_path):
    result = sample()
    with pytest.raises(ScheduleError):
        save_schedule(result.instance, result.front[0].schedule[1:], tmp_path / "plan.csv")
    with pytest.raises(InputError, match="must end in"):
        save_schedule(result.instance, result.front[0], tmp_path / "plan.ods")
    assert not list(tmp_path.iterdir())
