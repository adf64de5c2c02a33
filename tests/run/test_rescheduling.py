"""Planning again from what really happened, and what a planner then hands out."""

import random
import re
from dataclasses import replace

import openpyxl
import pytest

import jaxsched
from jaxsched import InputError, Instance, Job, Machine, Operation, Result, Solution, load, replan
from jaxsched.check.reference import decode
from jaxsched.model.past import Past
from jaxsched.run.homing import homed
from tests.formats.test_planning import PLANNING
from tests.frozen import SECOND_RELEASE
from tests.shops import (
    drawn,
    flexible_shop,
    random_schedule,
    real_shop,
    replanned,
    shop_with_modes,
    with_overtime,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(lists of eligible|a time of 0)")
CLEANING = {"black": {"white": 60, "grey": 1}, "grey": {"white": 1}}


def solved(shop, plan, now, objectives="makespan"):
    return jaxsched.solve(shop, plan=plan, now=now, objectives=objectives, generations=3, moves=300)


def spans(solution):
    return {(task.job, task.machine): task[4:] for task in solution.schedule}


@pytest.mark.parametrize(
    ("shop", "plan", "now", "right"),
    [
        ("progress.csv", "progress_actual_plan.csv", 12, [(0, 11), (12, 14)]),
        ("progress.csv", "progress_late_plan.csv", 7, [(0, 11), (11, 13)]),
        ("breakdown.xlsx", "breakdown_plan.csv", 3, [(0, 14), (14, 16)]),
        ("pieces_left.csv", "pieces_left_plan.csv", 15, [(0, 40), (40, 52.5)]),
        ("zero_frozen.json", "zero_frozen_plan.csv", 1, [(0, 5), (0, 0), (0, 0)]),
        ("rush_setup.csv", "rush_setup_plan.csv", 10, [(0, 2), (14, 17), (2, 22)]),
    ],
)
def test_facts_stand_and_the_rest_follows(shop, plan, now, right):
    (best,) = solved(PLANNING / shop, PLANNING / plan, now, "total_flow_time").front
    assert list(spans(best).values()) == right


def mixer(*families):
    jobs = [Job(name, [Operation({"mixer": 10})], family=name) for name in families]
    return Instance(["mixer"], jobs, family_setup=CLEANING)


def rows(**starts):
    return [(name, 1, 1, "mixer", start, start + 10) for name, start in starts.items()]


def test_a_job_that_has_left_leaves_its_machine_set_up(tmp_path):
    def white(*arguments):
        return spans(solved(*arguments).front[0])["white", "mixer"][0]

    plan, before = rows(black=0, white=70), mixer("black", "white")
    with pytest.warns(jaxsched.ReadingNote, match="taken to be 'black'"):
        assert white(mixer("white"), plan, 10) == 70
    jaxsched.save_schedule(before, plan, tmp_path / "monday.csv")
    tuesday = solved(mixer("white"), tmp_path / "monday.csv", 5)
    jaxsched.save_schedule(tuesday, tuesday.front[0], tmp_path / "tuesday.xlsx")
    assert jaxsched.load_schedule(tuesday.instance, tmp_path / "tuesday.xlsx") == tuple(plan[1:])
    assert (
        white(mixer("white"), tuesday, 20)
        == white(mixer("white"), tmp_path / "tuesday.xlsx", 20)
        == 70
    )
    assert white(before, rows(black=0, grey=11, white=22), 25) == 22


@pytest.mark.parametrize(
    ("planned", "now", "start"), [(None, 70, 130), (100, 70, 100), (100, 30, 90)]
)
def test_only_a_planned_setup_may_have_begun(planned, now, start):
    plan = rows(black=0, white=planned) if planned else rows(black=0)
    result = solved(mixer("black", "white"), plan, now)
    assert result.front[0].schedule[1].start == start
    with pytest.raises(jaxsched.ScheduleError, match="had not begun by now"):
        jaxsched.check_schedule(result.instance, rows(black=0, white=start - 1))


def test_an_earlier_result_with_a_setup_before_now_opens_and_says_so(tmp_path):
    today = replan(mixer("black", "white"), rows(black=0), 70)
    schedule = tuple(map(jaxsched.Task._make, rows(black=0, white=70)))
    Result(today, "auto", 0, 1, ("makespan",), (Solution((80,), schedule),)).save(
        path := tmp_path / "a.json"
    )
    with pytest.raises(jaxsched.ScheduleError):
        jaxsched.check_result(jaxsched.load_result(path))
    path.write_text(path.read_text().replace('"setups_from_now": true,', ""))
    jaxsched.check_result(earlier := jaxsched.load_result(path))
    assert "before now" in jaxsched.unproved(earlier)[0]
    assert solved(earlier.instance, earlier, 5).values.item() == 80
    assert jaxsched.load_result(SECOND_RELEASE / "real-result.json").instance.past_setups is False


def test_no_operation_leaves_its_machine_for_nothing():
    shop, plan = load(PLANNING / "machine_swap.csv"), PLANNING / "machine_swap_plan.csv"
    for seed in range(5):
        goals = ["total_tardiness", "plan_change"]
        result = jaxsched.solve(shop, plan=plan, now=1, objectives=goals, generations=5, seed=seed)
        point = next(one for one in result.front if one.objectives == (3, 7))
        assert jaxsched.objective_values(result.instance, point, ["machine_changes"]) == (0,)
        assert decode(result.instance, point.sequence, point.assignment) == point.schedule
    assert solved(shop, plan, 1, "total_tardiness,machine_changes").values.tolist() == [[0, 0]]


def test_returning_to_planned_machines_stops_when_its_time_is_up():
    problem, front = jaxsched.Problem(replanned(flexible_shop(0), 0), "makespan"), []
    for genes in zip(*drawn(problem, 0, 5), strict=True):
        schedule = decode(problem.instance, *genes)
        values = jaxsched.objective_values(problem.instance, schedule, ["makespan"])
        front.append(jaxsched.Solution(values, schedule))
    assert homed(problem, front, 1e-9) == front != homed(problem, front, 1e9)


def test_now_is_exact_in_any_unit(cli, tmp_path):
    flags = ["--start", "2027-01-04 06:00", "--time-unit", "hours", "--now", "2027-01-04 10:40"]
    flags += ["--plan", PLANNING / "now_hours_plan.csv", "--generations", 1, "--quiet"]
    assert cli("solve", PLANNING / "now_hours.csv", *flags, "--out", tmp_path / "r.json")[0] == 0
    out = cli("pick", tmp_path / "r.json")[1]
    assert out.count("2027-01-04 10:40") == 3 and "makespan (hours)" in out
    assert list(Past(jaxsched.load_result(tmp_path / "r.json").instance).frozen) == [("a", 1, 1)]


def exported(shop, schedule, kind, folder):
    if kind == "json":
        values = jaxsched.objective_values(shop, schedule, ["makespan"])
        Result(shop, "auto", 0, 1, ("makespan",), (Solution(values, schedule),)).save(
            folder / "p.json"
        )
    elif kind != "frame":
        jaxsched.save_schedule(shop, schedule, folder / f"p.{kind}")
    return Solution((), schedule).to_frame() if kind == "frame" else folder / f"p.{kind}"


def any_shop(seed):
    shop = [real_shop, shop_with_modes][seed % 2](seed, step=[1, 0.07, 0.25][seed % 3])
    shop = with_overtime(shop, seed) if seed % 4 else replace(shop, setups_wait=True)
    return replace(shop, start="2027-01-04 06:00", time_unit="hours") if seed % 5 < 2 else shop


@pytest.mark.parametrize("kind", ["json", "csv", "xlsx", "frame"])
def test_any_plan_of_ours_is_read_back_at_any_time(kind, tmp_path):
    shops = [
        load(PLANNING / "lots.csv"),
        load(PLANNING / "lots_xlsx.csv"),
        *map(any_shop, range(12)),
    ]
    for seed, shop in enumerate(shops):
        schedule, draw = random_schedule(shop, seed), random.Random(seed)
        plan, end = exported(shop, schedule, kind, tmp_path), max(task.end for task in schedule)
        for now in (0, draw.choice(schedule).start, round(draw.uniform(0, end), 2), end + 1):
            today = replan(shop, plan, now)
            assert set(Past(today).frozen.values()) == {t for t in schedule if t.start < now}
            goals = ["plan_change", "machine_changes"]
            assert jaxsched.objective_values(today, schedule, goals) == (0, 0)


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_is_read_back_with_delays_and_then_again(seed, tmp_path):
    shop, draw = any_shop(seed), random.Random(seed)
    schedule = random_schedule(shop, seed)
    delays = [task._replace(end=task.end + draw.choice([0, 0, 1.5])) for task in schedule]
    delays = [task._replace(start=task.start + draw.choice([0, 0, 2])) for task in delays]
    floor = {task[:3]: task for task in jaxsched.shift_right(shop, delays)}
    now = round(draw.uniform(0, max(task.end for task in schedule)), 1)
    reports = []
    for task in schedule:
        start, end = floor[task[:3]][4:]
        actual = {"actual start": start if start < now else None}
        reports.append(task._asdict() | actual | {"actual end": end if start < now > end else None})
    smaller = replace(shop, jobs=[replace(job, quantity=job.quantity / 2) for job in shop.jobs])
    result = jaxsched.solve(smaller, plan=reports, now=now, generations=1, moves=20)
    done = {task for task in floor.values() if task.start < now > task.end}
    assert all(done <= set(point.schedule) for point in result.front)
    plan = exported(
        result.instance, result.front[0].schedule, ["csv", "xlsx", "json"][seed % 3], tmp_path
    )
    later = replan(smaller, plan, now + 3)
    assert jaxsched.objective_values(later, result.front[0], ["plan_change"]) == (0,)


def test_what_a_row_leaves_unsaid_is_worked_out():
    shop = load(PLANNING / "progress.csv")

    def facts(mill, saw, now):
        times = [("mill", 0, 8, mill), ("saw", 8, 10, saw)]
        plan = [
            {"job": "A", "operation": n, "machine": m, "start": a, "end": b}
            | dict(zip(("actual start", "actual end"), actual, strict=True))
            for n, (m, a, b, actual) in enumerate(times, 1)
        ]
        return [task[4:] for task in Past(replan(shop, plan, now)).facts]

    assert facts((1.5, None), (None, None), 5) == [(1.5, 9.5)]
    assert facts((1.5, None), (None, None), 20) == [(1.5, 20)]
    assert facts((0, None), (6, None), 7) == [(0, 6), (6, 8)]
    assert facts((None, 11), (None, 14), 14) == [(0, 11), (11, 14)]
    assert facts((None, 5), (None, 7), 7) == [(0, 5), (5, 7)]
    with pytest.raises(InputError, match=r"operation 2.*before 9: .*operation 1. ends at 9"):
        facts((0, 9), (8, 12), 14)
    with pytest.raises(InputError, match=r"operation 2.*previous operation has not"):
        facts((None, None), (8, 12), 14)
    with pytest.raises(InputError, match="has started at 8, which is after now"):
        facts((0, 8), (8, None), 7)


def test_a_break_in_work_that_may_not_pause_is_refused_with_dates():
    shop = replace(
        load(PLANNING / "breakdown.xlsx"), resumable=False, start="2027-01-04", time_unit="h"
    )
    with pytest.raises(
        InputError, match=r"from 2027-01-04 00:00 to 2027-01-04 08:00 .* actual end"
    ):
        replan(shop, PLANNING / "breakdown_plan.csv", 3)


def test_finished_operations_may_leave_the_table(tmp_path):
    text = "job,op,machine,time\na,10,saw,2\na,20,mill,3\na,30,saw,4\n"
    (tmp_path / "monday.csv").write_text(text)
    (tmp_path / "tuesday.csv").write_text(text.replace("a,10,saw,2\n", ""))
    monday = jaxsched.solve(tmp_path / "monday.csv", generations=1)
    jaxsched.save_schedule(monday, monday.front[0], tmp_path / "plan.csv")
    (tmp_path / "own.csv").write_text(
        "job,operation,machine,start,end\na,10,saw,0,2\na,20,mill,2,5\n"
    )
    for plan in (monday, tmp_path / "plan.csv", tmp_path / "own.csv"):
        assert spans(solved(tmp_path / "tuesday.csv", plan, 3).front[0]) == {
            ("a", "mill"): (2, 5),
            ("a", "saw"): (5, 9),
        }


def test_check_names_each_clash_and_shifts_right(cli, tmp_path):
    given = PLANNING / "hand_edit.csv", "--plan", PLANNING / "hand_edit_plan.csv"
    status, out, _ = cli("check", *given)
    assert status == 1 and "3 clashes" in out
    assert "job 'B', operation 1, on 'saw': starts at 2, before 3: the machine runs job 'A'" in out
    status, out, _ = cli("check", *given, "--shift-right", tmp_path / "mended.csv")
    assert status == 0 and "3 of 4 operations start later, and it ends at 12" in out
    assert cli("check", given[0], "--plan", tmp_path / "mended.csv")[0] == 0
    assert "INSTANCE --plan" in cli("check", given[2])[2]


def test_rows_that_no_shift_mends_are_named():
    shop = load(PLANNING / "hand_edit.csv")
    plan = [("A", 1, 1, "mill", 0, 3), *[("B", 1, 1, "saw", 0, 2)] * 2, ("B", 1, 2, "mill", 1, 6)]
    found = "\n".join(jaxsched.clashes(shop, plan))
    assert len(re.findall("not eligible|listed twice|is missing|previous operation", found)) == 4
    with pytest.raises(jaxsched.ScheduleError, match="no shift to the right mends this"):
        jaxsched.shift_right(shop, plan)


@pytest.mark.parametrize("seed", range(8))
def test_a_shifted_plan_holds_and_nothing_is_earlier(seed):
    shop, draw = any_shop(seed) if seed else load("lots-6x3"), random.Random(seed)
    schedule = random_schedule(shop, seed)
    assert jaxsched.clashes(shop, schedule) == ()
    assert set(jaxsched.shift_right(shop, schedule)) == set(schedule)
    edited = {task[:3]: task._replace(start=draw.randint(0, 50)) for task in schedule}
    mended = jaxsched.shift_right(shop, list(edited.values()))
    jaxsched.check_schedule(shop, mended)
    assert jaxsched.clashes(shop, list(edited.values()))
    assert all(
        t.start >= edited[t[:3]].start and t.machine == edited[t[:3]].machine for t in mended
    )


def test_work_lists_and_orders(tmp_path):
    def job(name, due, **notes):
        return Job(name, [Operation({"a/b": 2, "c": 2}, {"c": 1}, name="10")], due=due, notes=notes)

    jobs = [
        job("done", 9),
        job("runs", 9),
        job("moved", 5, Customer="North", start="x"),
        job("new", None),
    ]
    plan = [("done", 1, 1, "a/b", 0, 2), ("runs", 1, 1, "a/b", 2, 4), ("moved", 1, 1, "a/b", 4, 6)]
    today = replan(Instance([Machine("a/b"), "c"], jobs, time_unit="hours"), plan, 3)
    schedule = [*plan[:2], ("new", 1, 1, "a/b", 4, 6), ("moved", 1, 1, "c", 5, 7)]
    jaxsched.save_schedule(today, schedule, tmp_path / "plan.xlsx")
    book = {
        sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx")
    }
    assert list(book) == ["schedule", "orders", "a_b", "c"]
    assert [(row[0], row[7]) for row in book["a_b"][1:]] == [("runs", "running"), ("new", "new")]
    assert dict(zip(*book["c"], strict=True)) == {
        **{"job": "moved", "operation": 10, "setup start (hours)": 4, "start (hours)": 5},
        **{"end (hours)": 7, "duration (hours)": 2, "due (hours)": 5},
        **{"change": "from a/b; later, was 4", "Customer": "North", "start note": "x"},
    }
    assert book["orders"][0][-4:] == ("end (hours)", "due (hours)", "lateness (hours)", "late")
    assert [row[-2:] for row in book["orders"][1:]] == [
        (-7, "no"),
        (-5, "no"),
        (2, "yes"),
        (None, None),
    ]


def dated_plan(folder, kind="xlsx"):
    """A shop whose times are no whole seconds, and the file of its plan."""
    jobs = [Job(name, [Operation({"Saw": 4.32, "Mill": 4.32})]) for name in "abc"]
    shop = Instance(["Saw", "Mill"], jobs, start="2027-01-04 06:00", time_unit="minutes")
    times = [0, 4.32, 8.64, 12.96]
    schedule = [(name, 1, 1, "Saw", *times[n : n + 2]) for n, name in enumerate("abc")]
    jaxsched.save_schedule(shop, schedule, folder / f"plan.{kind}")
    return shop, folder / f"plan.{kind}"


def edit(path, **cells):
    book = openpyxl.load_workbook(path)
    for name, value in cells.items():
        book["schedule"][name] = value
    book.save(path)


def test_a_dated_plan_has_only_dates_and_an_edited_date_wins(tmp_path):
    shop, plan = dated_plan(tmp_path)
    ends = [cell.value for cell in openpyxl.load_workbook(plan)["schedule"]["F"][1:]]
    assert [f"{end:%H:%M:%S}" for end in ends] == ["06:04:19", "06:08:38", "06:12:58"]
    assert [task.end for task in jaxsched.load_schedule(shop, plan)] == [4.32, 8.64, 12.96]
    edit(plan, D4="mill", E4=ends[0], F4="2027-01-04 06:30")
    assert ("c", 1, 1, "Mill", 4.32, 30) in replan(shop, plan, 0).plan
    edit(plan, D4="Mill", E4="2027-01-04 07:00")
    (clash,) = jaxsched.clashes(shop, jaxsched.load_schedule(shop, plan))
    assert clash.endswith("starts at 2027-01-04 07:00, which is after its end at 2027-01-04 06:30")
    edit(plan, F4=None)
    with pytest.raises(InputError, match="row 4, end: is empty"):
        jaxsched.load_schedule(shop, plan)


@pytest.mark.parametrize("now", ["2027-01-04 06:05", "5"])
def test_check_takes_now_after_a_finished_job_has_left(cli, tmp_path, now):
    shop, plan = dated_plan(tmp_path, "csv")
    jaxsched.save(replace(shop, jobs=shop.jobs[1:]), tmp_path / "today.json")
    status, out, _ = cli("check", tmp_path / "today.json", "--plan", plan, "--now", now)
    assert status == 0 and "it holds" in out


def test_a_work_list_marks_only_the_moves_that_it_shows(tmp_path):
    shop, plan = dated_plan(tmp_path)
    schedule = [("a", 1, 1, "Saw", 0, 4.32), ("b", 1, 1, "Saw", 4.5, 8.82)]
    schedule.append(("c", 1, 1, "Saw", 10, 14.32))
    jaxsched.save_schedule(replan(shop, plan, 1), schedule, plan)
    changes = [row[-1] for row in openpyxl.load_workbook(plan)["Saw"].values]
    assert changes == ["change", "running", None, "later, was Mon 4 Jan 06:08"]
