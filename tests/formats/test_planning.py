"""A planner's sheets: what each kind comes to, and what the reader says of it."""

import re
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest

import jaxsched
from jaxsched import InputError, Shifts, load
from tests.formats.test_layouts import noted
from tests.formats.test_table import workbook

PLANNING = Path(__file__).parents[1] / "samples" / "planning"
MARCH = {"start": "2027-03-01", "time_unit": "hours"}
OPERATIONS = [["job", "operation", "machine", "time"], ["a", 1, "saw", 2], ["b", 1, "mill", 3]]
WEEKDAYS = [["machine", "days", "from", "to"], ["all", "Mon-Fri", "08:00", "16:00"]]

pytestmark = pytest.mark.filterwarnings("error::jaxsched.ReadingNote")


def least(shop, objective="makespan"):
    return jaxsched.solve(shop, objectives=objective, generations=2, moves=200).values.item()


@pytest.mark.parametrize(
    ("name", "flags", "makespan"),
    [
        ("changeover_minutes.xlsx", {}, 5.5),
        ("minutes_heading.csv", MARCH, 1.5),
        ("maintenance_work_center.xlsx", {"whole_days": False}, 28),
        ("overtime_date.xlsx", {}, 7 * 24 + 12),
        ("holiday_list.xlsx", {}, 2 * 24 + 14),
        ("holiday_range.xlsx", {"whole_days": True}, 2 * 24 + 14),
        ("total_hours_qty.csv", {"columns": ["Duration (h)=fixed_time"]}, 11),
        ("work_center_group.xlsx", {}, 4),
        ("orders_repeat_part.xlsx", {}, 43),
        ("orders_and_routings.xlsx", {}, 35),
        ("lunch_break.xlsx", {}, 24 + 16),
        ("fixed_time.csv", {}, 240),
        ("transfer_batches.csv", {}, 200),
        ("transfer_batches.csv", {"share_setups": True}, 110),
        ("setup_needs_part.csv", {}, 14),
        ("setup_needs_part.csv", {"setups_wait": True}, 20),
    ],
)
def test_the_right_makespan_without_a_note(name, flags, makespan):
    assert least(load(PLANNING / name, **flags)) == makespan


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("family_case.xlsx", {}, "'White' and 'white' differ only in letter case"),
        ("holiday_range.xlsx", {}, "until 2027-03-02 leaves that day out.*--whole-days"),
        ("due_day.csv", MARCH, "--whole-days"),
        ("total_hours_qty.csv", {}, r"by up to 200.*--column 'Duration \(h\)=fixed_time'"),
        ("oven_capacity.xlsx", {}, "'Capacity' has no effect.*several jobs at once are not model"),
        ("job_attributes.csv", {}, "'p_j', 'r_j', 'temp_c' are taken for machines"),
        ("hidden_row.xlsx", {}, r"hidden or filtered out count like any other \(3\)"),
        ("epoch_dates.json", {}, "1799128800000 .* counted from 1970"),
    ],
)
def test_a_doubt_is_noted(name, flags, words):
    assert re.search(words, noted(PLANNING / name, **flags)[1])


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("formulas_saved_as_zero.xlsx", {}, "row 2, time: .*never calculated"),
        ("due_utc.csv", MARCH, "line 2, due: .*time zone"),
        ("wide_bad_cell.csv", {}, "line 2, saw: .*#DIV/0!"),
        ("erp_downtime_rows.csv", {}, "line 1: .{0,60}'WO Number'.{,250}$"),
        ("advice_setup_as_time.csv", {}, "unit=time' --column 'setup_hours_per_batch=setup'"),
        ("advice_time_as_machine.csv", {}, "^(?!.*(=machine|move_time_hours=)).*machine is needed"),
        ("parallel_steps.csv", {}, "^(?!.*predecessor_stations=).*jobs of their own"),
    ],
)
def test_a_refusal_gives_the_cause_and_no_wrong_advice(name, flags, words):
    with pytest.raises(InputError, match=words):
        load(PLANNING / name, **flags)


def test_a_merged_value_holds_in_its_whole_range():
    def merged(name, **flags):
        return noted(PLANNING / f"merged_{name}.xlsx", **flags)[0]

    assert [(job.due, job.deadline) for job in merged("due").jobs] == [(6, 20), (6, 20), (9, 30)]
    assert merged("times").jobs[0].operations[0].times == {"M1": 5, "M2": 5, "M3": 5}
    assert [one.breaks for one in merged("breaks").machines] == [(), ((10, 12), (30, 40))]
    assert [one.shifts for one in merged("shifts").machines] == [
        None,
        Shifts(24, [(6, 12), (13, 15)]),
    ]
    assert len(merged("days", **MARCH).machines[1].shifts.open) == 10
    shop = merged("setups")
    assert shop.machines[0].family_setup == {"black": {"white": 60}, "white": {"black": 30}}
    assert not shop.family_setup


def test_an_order_is_due_at_the_end_of_its_day():
    flags = MARCH | {"start": "2027-03-01 06:00"}
    assert least(load(PLANNING / "due_day.csv", **flags, whole_days=True), "tardy_jobs") == 0
    assert least(load(PLANNING / "due_day.csv", **flags, whole_days=False), "tardy_jobs") == 1


def test_a_step_between_two_numbers():
    route = load(PLANNING / "step_2_5.csv").jobs[0].operations
    assert [step.machines[0] for step in route] == ["lathe", "mill", "gauge", "grind"]
    assert [step.name for step in route] == ["1", "2", "2.5", "3"]


def test_a_week_loads_as_it_is():
    shop, notes = noted(PLANNING / "natural_week.xlsx")
    assert (len(shop.jobs), len(shop.machines), shop.start) == (60, 15, "2027-01-04 00:00")
    assert shop.families == tuple(dict.fromkeys(job.notes["Material"] for job in shop.jobs))
    assert shop.machines[0].breaks == ((2 * 1440, 3 * 1440),) and shop.time_unit == "minutes"
    pin = shop.jobs[0]
    assert (pin.quantity, pin.notes["Customer"], pin.notes["Part No"]) == (
        50,
        "Cedar Agri",
        "004107",
    )
    assert pin.operations[1].machines == ("Lathe 1", "Lathe 2", "Lathe 3")
    assert pin.operations[2].times == {"Oven": 240 / 50}
    bracket = next(job for job in shop.jobs if job.notes["Part No"] == "004114")
    assert [(step.name, step.lag) for step in bracket.operations[-2:]] == [("40", 0), ("60", 2880)]
    for words in ("'Priority'", "'Capacity'", "sheet 'Operators'", "--whole-days", "--start"):
        assert words in notes
    assert "Customer" not in notes and "Holidays" not in notes


@pytest.mark.parametrize("extension", ["json", "xlsx"])
def test_the_template_loads_without_a_note_and_is_stored_whole(tmp_path, extension):
    jaxsched.save_template(tmp_path / "week.xlsx")
    shop = replace(load(tmp_path / "week.xlsx"), setups_wait=True, share_setups=True)
    assert shop == replace(
        load(PLANNING / "template-v1.xlsx"), name="week", setups_wait=True, share_setups=True
    )
    assert jaxsched.save(shop, tmp_path / f"again.{extension}") == ()
    again = load(tmp_path / f"again.{extension}")
    assert again == shop and again.machines[1].overtime == ((5 * 1440, 5 * 1440 + 360),)
    assert again.jobs[0].notes == {"Part": "shaft", "Customer": "North"}
    assert [step.name for step in again.jobs[1].operations] == ["10", "20", "40"]


@pytest.mark.parametrize(
    ("headings", "cells", "flags", "time", "setup"),
    [
        ("Time (h),Setup (min)", "2,30", {}, 2, 0.5),
        ("Time (h),Setup (min)", "2,30", {"time_unit": "minutes"}, 120, 30),
        ("Run (min/100 pcs),Setup [s]", "250,90", {}, 2.5, 1.5),
        ("run_hours,Setup (min)", "1,6", {"columns": ["run_hours=time"]}, 1, 0.1),
        ("Time (h),Setup (h)", "1:30,0:15", {}, 1.5, 0.25),
    ],
)
def test_units_in_headings_are_converted(read, headings, cells, flags, time, setup):
    (step,) = read(f"job,op,machine,{headings}\na,1,m,{cells}\n", **flags).jobs[0].operations
    assert (step.times, step.setups) == ({"m": time}, {"m": setup})


def test_units_in_other_layouts_and_in_doubt(read, refusal):
    assert read("Job,M1 (min),M2 (min)\na,30,90\n", **MARCH).jobs[0].times == (0.5, 1.5)
    matrix = [["min", "a", "b"], ["a", 0, 30], ["b", 90, 0]]
    shop = read(workbook(data=OPERATIONS, **{"Setups (min)": matrix}), **MARCH)
    assert shop.family_setup["b"]["a"] == 1.5
    with pytest.warns(jaxsched.ReadingNote, match="name no unit.*--time-unit"):
        read(workbook(data=OPERATIONS, **{"Setups (min)": matrix}))
    assert "is a rate" in refusal("job,op,machine,Time (pcs/h)\na,1,m,60\n")
    assert "smaller --time-unit" in refusal("job,op,machine,Time (h),Setup (min)\na,1,m,1,20\n")


@pytest.mark.parametrize(
    ("rows", "lags"),
    [
        ("a,1,m,2,\na,2,paint,,5\na,3,m,1,\n", [("m", 0), ("m", 5)]),
        ("a,1,m,2,1\na,2,,,5\n", [("m", 0), ("outside", 6)]),
        ("a,1,paint,,5\na,2,m,2,3\n", [("paint", 0), ("m", 5), ("outside", 3)]),
    ],
)
def test_a_lead_time_is_a_wait_wherever_it_stands(read, rows, lags):
    shop = read(f"job,op,machine,time,lead time\n{rows}")
    assert [(step.machines[0], step.lag) for step in shop.jobs[0].operations] == lags
    assert {machine.name for machine in shop.machines} == {name for name, _ in lags}


def test_calendars_by_group_day_and_date(read):
    sheets = {
        "Machines": [["Name", "Work centre"], ["saw", "cutting"], ["mill", "cutting"]],
        "Shifts": WEEKDAYS,
        "Breaks": [["Equipment", "Days", "From", "To"], ["saw", "Fri", time(12), time(18)]],
        "Holidays": [["Date"], [date(2027, 3, 2)]],
        "Overtime": [
            ["Machine", "Date", "From", "To"],
            ["mill", date(2027, 3, 2), time(22), time(2)],
        ],
        "Downtime": [
            ["Machine", "Start date", "Start time", "End date", "End time"],
            ["cutting", date(2027, 3, 4), time(9), date(2027, 3, 5), time(0)],
        ],
    }
    saw, mill = read(workbook(data=OPERATIONS, **sheets), **MARCH).machines
    assert saw.shifts.open[-1] == (104, 108) and mill.shifts.open[-1] == (104, 112)
    assert (saw.breaks, mill.breaks) == (((24, 48), (81, 96)), ((24, 46), (81, 96)))
    assert mill.overtime == ((46, 50),)


@pytest.mark.parametrize(
    ("sheets", "words"),
    [
        (
            {"Breaks": [["machine", "from", "to"], ["saw", 1, 2], [None, 3, 4]]},
            "row 3: .*every machine",
        ),
        ({"Shifts": [*WEEKDAYS, ["saw", None, "18:00", "20:00"]]}, "row 3: .*every day"),
        ({"Holidays": [["When", "What"], [datetime(2027, 3, 1), "x"]]}, "no machine closes for it"),
        ({"Machines": [["machine"], ["Saw"], ["mill"]]}, "'Saw' and 'saw' differ only"),
        ({"Orders": [["job", "due"], ["A", 5]]}, "'A' is not 'a'"),
        ({"Orders": [["job", "Ship by"], ["a", 5]]}, "'Ship by' has no effect"),
        ({"Tools": [["tool", "count"], ["x", 5]]}, "'Tools' has no effect on the schedule"),
    ],
)
def test_no_sheet_is_passed_over_in_silence(file, sheets, words):
    assert re.search(words, noted(file(workbook(data=OPERATIONS, **sheets)), **MARCH)[1])


def test_faults_of_a_planners_workbook_are_named(refusal):
    def fault(**sheets):
        return refusal(workbook(**sheets), **MARCH)

    stops = [["Unit", "from", "to"], ["saw", 1, 2]]
    assert "--column 'Unit=machine'" in fault(data=OPERATIONS, Breaks=stops)
    extra = [["Date", "From", "To"], [date(2027, 3, 6), time(8), time(12)]]
    assert "has no shifts" in fault(data=OPERATIONS, Overtime=extra)
    routings = [["Part", "Op", "Machine", "Time"], ["pin", 10, "saw", 1]]
    orders = [["Order", "Part"], ["w1", "pin"], ["w2", "pim"]]
    assert "row 3: part 'pim' has no routing" in fault(Orders=orders, Routings=routings)


@pytest.mark.parametrize(
    ("heading", "is_quiet"),
    [
        *[(one, True) for one in ("Customer PO", "Drawing no.", "Sales order", "Temp (note)")],
        *[(one, False) for one in ("Customer priority", "Temp")],
    ],
)
def test_a_reference_number_is_kept_without_a_note(tmp_path, heading, is_quiet):
    jaxsched.save_template(path := tmp_path / "week.xlsx")
    book = openpyxl.load_workbook(path)
    book["Orders"]["I1"], book["Orders"]["I2"] = heading, 4500
    book.save(path)
    shop = load(path) if is_quiet else noted(path)[0]
    assert "4500" in map(str, shop.jobs[0].notes.values())
