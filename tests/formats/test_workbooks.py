"""Real shops in tables: their columns, their sheets and their dates."""

from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

import pytest

import jaxsched
from jaxsched import After, InputError, Instance, Job, Operation, Shifts, load, save
from tests.formats.test_layouts import INPUTS, noted
from tests.formats.test_table import workbook
from tests.shops import flow_shop_with_setups, random_schedule, real_shop, replanned

SAMPLES = Path(__file__).parents[1] / "samples"
OPERATIONS = [["job", "operation", "machine", "time"], ["a", 1, "saw", 2], ["b", 1, "mill", 3]]
MONDAY = {"start": "2027-01-04 06:00", "time_unit": "hours"}


@pytest.mark.filterwarnings("ignore::jaxsched.ReadingNote")
@pytest.mark.parametrize("extension", ["json", "xlsx"])
def test_a_workbook_holds_all_that_json_does(tmp_path, extension):
    real = replanned(real_shop(1, step=0.07, deadlines=True), 1)
    odd = Instance(["b/c", "b", "idle"], [Job("j", [Operation({"b/c": 1}), Operation({"b": 1})])])
    shops = [
        real,
        replace(real, **MONDAY),
        replace(real_shop(2), resumable=True, waive_setups=False),
    ]
    shops += [
        flow_shop_with_setups(0),
        odd,
        load("factory-week"),
        load(SAMPLES / "instance-v1.json"),
    ]
    for shop in (replace(shop, name="named") for shop in shops):
        assert save(shop, tmp_path / f"shop.{extension}") == ()
        assert load(tmp_path / f"shop.{extension}") == shop


def test_a_csv_table_holds_the_columns_and_names_the_rest(tmp_path):
    week = load("factory-week")
    assert {"breaks", "shifts", "the start date"} < set(save(week, tmp_path / "week.csv"))
    assert load(tmp_path / "week.csv").jobs == week.jobs
    assert {"deadlines", "lags", "waits for other jobs"} < set(save(week, tmp_path / "week.fjs"))


def test_the_frozen_samples_of_a_real_shop_open():
    result = jaxsched.load_result(SAMPLES / "real-result-v1.json")
    jaxsched.check_result(result)
    assert load(SAMPLES / "real-workbook-v1.xlsx") == result.instance
    assert result.instance.now == 1680 and result.instance.machines[0].shifts.period == 10080


def test_the_after_column_names_operations_as_the_table_does(read, refusal):
    text = "job,op,machine,time,after\na,10,m,1,\na,20,m,1,\nb,1,m,1,\nc,1,m,1,a:10 + 2; b\n"
    assert read(text).jobs[2].operations[0].after == (After("a", 1, 2), After("b"))
    assert "unknown job 'bb'; did you mean 'b'" in refusal(text.replace("; b", "; bb"))
    assert "operation of job 'a': '1'" in refusal(text.replace("a:10", "a:1"))


def test_matrices_on_other_sheets_are_read_and_other_sheets_are_named(tmp_path):
    shop, notes = noted(INPUTS / "side_sheets.xlsx")
    assert (shop.family_setup["red"]["blue"], shop.transport["M2"]["M1"], notes) == (6, 2, "")
    by_job = [["from / to", "a", "b"], ["a", "-", 4], ["b", 5, None]]
    sheets = {"Setup saw": by_job, "Orders": [["Job", "Due date", "Customer"], ["b", 9, "x"]]}
    (tmp_path / "a.xlsx").write_bytes(workbook(data=OPERATIONS, **sheets, Transport=[["by van"]]))
    shop, notes = noted(tmp_path / "a.xlsx")
    assert [machine.family_setup for machine in shop.machines] == [
        None,
        {"a": {"b": 4}, "b": {"a": 5}},
    ]
    assert (
        shop.jobs[1].due == 9 and "'Transport'" in notes and shop.jobs[1].notes == {"Customer": "x"}
    )


def test_a_planners_shifts_and_breaks(read):
    shifts = [["Machine", "Days", "From", "To"], ["saw", "Mon-Tue", time(6), time(14, 30)]]
    shifts += [["all", "Sun", "22:00", "07:00"]]
    breaks = [
        ["Machine", "Start", "End"],
        ["saw, mill", datetime(2027, 1, 5, 8), "5 Jan 2027 9:15"],
    ]
    mill, saw = read(
        workbook(data=OPERATIONS, Shifts=shifts, Maintenance=breaks), **MONDAY
    ).machines
    assert saw.shifts == Shifts(168, [(0, 8.5), (24, 32.5), (160, 169)])
    assert mill.shifts == Shifts(168, [(160, 169)]) and mill.breaks == saw.breaks == ((26, 27.25),)


def test_faults_on_other_sheets_are_named(refusal):
    def fault(**sheets):
        return refusal(workbook(data=OPERATIONS, **sheets))

    heads = ["machine", "from", "to"]
    assert "sheet 'breaks', row 2: unknown machine 'sw'" in fault(breaks=[heads, ["sw", 1, 2]])
    assert "must end after it begins" in fault(breaks=[heads, ["saw", 2, 1]])
    assert "--start and --time-unit" in fault(shifts=[heads, ["saw", "06:00", "14:00"]])


def test_a_flow_table_takes_breaks_as_a_flexible_shop(read, refusal):
    data = workbook(data=[["Job", "M1", "M2"], ["a", 1, 2]], breaks=[["from", "to"], [1, 2]])
    assert "--shop flexible" in refusal(data)
    assert read(data, shop="flexible").machines[1].breaks == ((1, 2),)


@pytest.mark.parametrize(
    "due", ["2027-01-15 18:00", "15.01.2027 18:00", "1/15/27 6:00 PM", "15 Jan 2027 18:00"]
)
def test_dates_count_from_the_start(read, due):
    job = read(f"job,op,machine,time,due,release\na,1,m,1:30,{due},2026-12-24\n", **MONDAY).jobs[0]
    assert (job.due, job.release, job.operations[0].times) == (276, 0, {"m": 1.5})


def test_dates_in_doubt_are_asked_about(read, refusal):
    text = "job,op,machine,time,due\na,1,m,1,05/01/2027\n"
    assert "5 January or 1 May; say which with --date-order" in refusal(text, **MONDAY)
    assert read(text, **MONDAY, date_order="dmy").jobs[0].due == 18
    assert read(f"{text}b,1,m,1,25/01/2027\n", **MONDAY).jobs[0].due == 18
    with pytest.warns(jaxsched.ReadingNote, match="day count"):
        read(text.replace("05/01/2027", "46392"), **MONDAY)
    assert "needs --time-unit" in refusal(text, start="2027-01-04")
    assert "--round-to" in refusal(text.replace("05/01/2027", "2027-01-04 06:20"), **MONDAY)
    assert load(INPUTS / "due_yyyymmdd.csv", **MONDAY).jobs[0].due == 258


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_schedules_show_dates_and_read_back(tmp_path, name):
    shop = replace(real_shop(3, step=0.25), **MONDAY)
    schedule = random_schedule(shop, 0)
    jaxsched.save_schedule(shop, schedule, tmp_path / name)
    assert jaxsched.load_schedule(shop, tmp_path / name) == schedule
    with pytest.raises(InputError, match="is a date"):
        jaxsched.load_schedule(replace(shop, start=None), tmp_path / name)
