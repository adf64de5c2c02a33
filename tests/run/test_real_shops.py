"""Rescheduling, missed deadlines and warm starts from another day's plan, as users run them."""

from dataclasses import replace

import pytest

import jaxsched
from jaxsched import DeadlineError, InputError, Instance, Job, Operation, generators
from jaxsched.algorithms import ALGORITHMS
from tests.formats.test_layouts import INPUTS
from tests.shops import flow_shop_with_setups, real_shop, replanned

QUICK = ["--generations", 2, "--set", "moves=50", "--quiet"]
# `spea2` and `sms-emoa` differ from `nsga2` only in a survival rule, whose tests have missed
# deadlines. `tga` and `ssga` are `tma` and `ssma` without the hill climbing.
ELSEWHERE = ("auto", "spea2", "sms-emoa", "tga", "ssga")


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name not in ELSEWHERE])
def test_every_population_algorithm_takes_every_feature(name):
    """`solve` has the checker prove each schedule, the deadlines and the frozen work included."""
    shop, objectives = flow_shop_with_setups(0), ["makespan", "total_setup"]
    if name != "insga2":
        shop = replanned(real_shop(0, plain=True, deadlines=True), 0)
        objectives = ["makespan", "plan_change"]
    settings = {"runs": 2} if hasattr(ALGORITHMS[name], "runs") else {}
    run = {"objectives": objectives, "timing": "semi-active", "population_size": 10, **settings}
    result = jaxsched.solve(shop, name, generations=15, **run)
    frozen = {task for task in shop.plan if task.start < shop.now}
    assert result.front and all(frozen <= set(point.schedule) for point in result.front)
    assert (frozen or name == "insga2") and result.generations == 15 * (name != "rules")


def test_a_flow_shop_refuses_what_it_cannot_hold():
    flow = jaxsched.load("lots-2x3")
    with pytest.raises(InputError, match="--shop flexible"):
        jaxsched.solve(flow, plan=jaxsched.solve(flow, generations=1), now=1)
    with pytest.raises(InputError, match="flow"):
        jaxsched.solve("factory-week", "insga2")


def test_a_week_is_replanned_after_a_breakdown_and_a_rush_order(cli, drift_by_name, tmp_path):
    week, new = generators.factory_week(3), tmp_path / "new.json"
    plan = jaxsched.solve(week, generations=2, moves=50).front[0]
    jaxsched.save_schedule(week, plan, tmp_path / "plan.xlsx")
    assert jaxsched.solve(week, plan=plan, now=300, generations=0).values[:, -1].min() == 0
    bench = replace(week.machines[-2], breaks=[(300, 3000)])
    rush = Job("rush", [Operation({"oven 1": 60})], deadline=900)
    machines = [*week.machines[:-2], bench, week.machines[-1]]
    jaxsched.save(
        replace(week, machines=machines, jobs=[*week.jobs, rush]), tmp_path / "today.xlsx"
    )
    given = tmp_path / "today.xlsx", "--plan", tmp_path / "plan.xlsx"
    assert cli("solve", *given, "--now", "2027-01-04 11:00", *QUICK, "--out", new)[0] == 0
    result = jaxsched.load_result(new)
    assert result.objectives[-1] == "plan_change" and cli("check", new)[0] == 0
    for point in result.front:
        early = {task for task in point.schedule if task.start < 300}
        assert early == {task for task in plan.schedule if task.start < 300} != set()
    status, _, err = cli("solve", *given)
    assert status == 2 and "--now" in err


def test_deadlines_that_cannot_all_be_met_give_no_front(cli, drift_by_name, tmp_path):
    jobs = [Job(name, [Operation({"m": time})], deadline=5) for name, time in (("a", 3), ("b", 4))]
    jaxsched.save(Instance(["m"], jobs), tmp_path / "shop.json")
    with pytest.raises(DeadlineError) as caught:
        jaxsched.solve(tmp_path / "shop.json", generations=1, moves=9)
    assert list(caught.value.late.values()) == [2]
    status, _, err = cli("solve", tmp_path / "shop.json", *QUICK, "--out", tmp_path / "out.json")
    assert status == 3 and " by 2" in err and not (tmp_path / "out.json").exists()


def test_a_warm_start_may_lack_jobs_or_have_others():
    shop = jaxsched.load(INPUTS / "rush_order.csv")
    old = jaxsched.load_schedule(shop, INPUTS / "rush_order_old_plan.csv")
    problem = jaxsched.Problem(shop, "makespan", "semi-active")
    (schedule,) = problem.schedules(problem.encode([old]))
    assert set(old) < set(schedule) and len(schedule) == 5
    fewer = replace(shop, jobs=shop.jobs[1:])
    start = INPUTS / "rush_order_old_plan.csv"
    assert jaxsched.solve(fewer, generations=0, warm_start=start).front
