"""Modes and speeds in every format: held, or named as lost."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import jaxsched
from jaxsched import InputError, Mode, ReadingNote, Speed, generators, load, save
from jaxsched.formats.grid.named import named_sheets
from jaxsched.model.description import facts_of
from tests.shops import random_schedule, replanned, shop_with_modes

SAMPLES = Path(__file__).parents[1] / "samples"
SHOP = replace(shop_with_modes(0, real=True, step=0.5), name="shop")
TABLE = [
    ["job", "operation", "machine", "time"],
    ["gear", 10, "mill", 4],
    ["gear", 20, "saw", 1],
]
MODES = ["Job", "Operation", "Machine", "Time (min)", "Cost rate"]


def details(schedule):
    return {task[:3]: task.details for task in schedule}


def book(**sheets):
    sheets = {"operations": TABLE, **sheets}
    return load({title: pd.DataFrame(rows[1:], columns=rows[0]) for title, rows in sheets.items()})


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx"])
def test_json_and_workbooks_hold_everything(tmp_path, name):
    machines = [replace(one, speeds=one.speeds and [Speed(2, 3)]) for one in SHOP.machines]
    shop = replanned(replace(SHOP, machines=machines), 0)
    assert save(shop, tmp_path / name) == ()
    copy = load(tmp_path / name, not_eligible=999)
    assert [step.modes for job in copy.jobs for step in job.operations] == [
        step.modes for job in shop.jobs for step in job.operations
    ]
    assert (copy.machines, copy.speeds) == (shop.machines, shop.speeds)
    assert details(copy.plan) == details(shop.plan) and any(details(copy.plan).values())


@pytest.mark.parametrize("name", ["shop.csv", "shop.fjs"])
def test_other_formats_keep_each_machine_s_first_mode_and_say_so(tmp_path, name):
    step = jaxsched.Operation(modes=[Mode("M2", 5), Mode("M1", 3), Mode("M2", 1)])
    shop = jaxsched.Instance(["M1", "M2"], [jaxsched.Job("J1", [step])], speeds=[Speed(2)])
    assert save(shop, tmp_path / name) == ("modes", "speeds")
    assert load(tmp_path / name).jobs[0].operations[0].times == {"M1": 3, "M2": 5}


def test_a_feature_without_a_sheet_is_named_as_lost(tmp_path, monkeypatch):
    monkeypatch.delitem(named_sheets(), "speeds")
    assert save(SHOP, tmp_path / "shop.xlsx") == ("speeds",)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_schedule_tables_keep_modes_and_speeds(tmp_path, name):
    plan = random_schedule(SHOP, 0)
    jaxsched.save_schedule(SHOP, plan, tmp_path / name)
    assert details(jaxsched.load_schedule(SHOP, tmp_path / name)) == details(plan)
    assert details(jaxsched.replan(SHOP, tmp_path / name, 40).plan) == details(plan)


def test_a_column_mode_means_nothing_in_a_shop_without_modes():
    rows = [["gear", 1, "mill", 0, 4, "by hand"]]
    frame = pd.DataFrame(rows, columns=["job", "operation", "machine", "start", "end", "mode"])
    assert jaxsched.load_schedule(book(), frame)[0].details == {}


def test_sheets_as_a_planner_writes_them():
    modes = [MODES, ["gear", 10, "mill", 4, None], ["gear", 10, "mill", 2.5, 9]]
    speeds = [["Speed", "Machine", "Power"], [1, "all", None], [2, "all", 3], [None, "saw", None]]
    shop = book(Modes=modes, Speeds=speeds)
    assert shop.jobs[0].operations[0].modes == (Mode("mill", 4), Mode("mill", 2.5, cost_rate=9))
    assert list(map(shop.speeds_of, shop.machines)) == [(Speed(1), Speed(2, 3)), ()]
    assert book(speeds=[["speed"], [1], [1.5]]).speeds == (Speed(1), Speed(1.5))
    with pytest.warns(ReadingNote, match="a time or a setup in the table is not used"):
        book(modes=[MODES, modes[2]])
    with pytest.warns(ReadingNote) as notes:
        book(speeds=[["machine", "rpm"], ["saw", 900]])
    assert "needs the headings speed" in str(notes[0].message)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"modes": [MODES, ["gear", 1, "mill", 4, 1]]}, "row 1: unknown operation of job 'gear'"),
        ({"modes": [MODES, ["gear", 10, "mil", 4, 1]]}, "row 1: unknown machine 'mil'"),
        ({"modes": [MODES, ["gear", 10, "mill", None, 1]]}, "row 1, time: is empty"),
        ({"modes": [MODES, ["gear", 10, "mill", 4, "high"]]}, "row 1, cost_rate: "),
        ({"speeds": [["machine", "speed"], ["saw", 1], [None, 2]]}, "row 2, machine: is empty"),
        ({"speeds": [["speed"], [0]]}, "row 1, speed: must be more than 0"),
        ({"speeds": [["speed", "Speed (x)"], [1, 2]]}, "the column speed is there twice"),
    ],
)
def test_a_fault_in_a_sheet_is_placed(sheets, message):
    with pytest.raises(InputError, match=message):
        book(**sheets)


def test_frozen_samples():
    result = jaxsched.load_result(SAMPLES / "modes-result-v1.json")
    assert jaxsched.check_result(result) == ()
    assert result.front[0].schedule[1].details == {"mode": 3, "speed": 2}
    assert load(SAMPLES / "modes-workbook-v1.xlsx") == result.instance
    own = jaxsched.load_result(SAMPLES / "variant-result-v1.json")
    assert jaxsched.check_result(own) == () and own.front[0].genes == {"pace": (1.46, 1.1)}


def test_what_copies_a_shop_keeps_its_modes(tmp_path):
    def modes(shop):
        return [mode for job in shop.jobs for step in job.operations for mode in step.modes]

    shop = shop_with_modes(0, step=0.07)
    assert {round(mode.time, 1) - mode.time for mode in modes(shop.rounded(1))} == {0}
    assert len(modes(generators.add_calendars(shop))) == len(modes(shop))
    assert all(m.setup for m in modes(generators.add_setups_and_transport(shop)) if m.time)
    assert dict(facts_of(shop))["speeds"] == "on 2 of the machines"
    save(shop, path := tmp_path / "shop.json")
    assert modes(load(path, not_eligible=999)) == modes(shop)
    with pytest.raises(InputError, match="a flow shop has no modes"):
        load(path, shop="flow")


def test_adding_speeds_makes_haste_cost_energy():
    shop = generators.add_speeds(load("lots-2x3"), speeds=[1, 1.1])
    assert shop.speeds == (Speed(1), Speed(1.1, 1.21)) and shop.objectives[1] == "energy"
    assert all(2 <= machine.power <= 6 for machine in shop.machines)
