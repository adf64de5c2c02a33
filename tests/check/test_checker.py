import random
from dataclasses import replace
from itertools import pairwise

import pytest

from jaxsched.check.checker import ScheduleError, check_result, check_schedule, objective_values
from jaxsched.check.reference import decode
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import timeline
from jaxsched.model.errors import InputError
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Operation, Rates
from jaxsched.model.objectives import DEFINITIONS, OBJECTIVES
from jaxsched.model.result import Task
from tests.results import chromosome, front_of, result_of, sample
from tests.shops import flexible_shop, flow_shop

SHOP = Instance(
    [Machine("L", "A", power=2, cost_rate=1), Machine("M", "B", 0.5, 3), Machine("unused")],
    [
        Job("a", [Operation({"L": 1}, {"L": 1}), Operation({"M": 2})], "x", 10, 0, 2, quantity=3),
        Job("b", [Operation({"M": 1}, {"M": 0.5})], "y", due=9, release=1, weight=0.1),
    ],
    family_setup={"y": {"x": 3}},
    transport={"L": {"M": 1}},
    cell_transport={"A": {"B": 0.5}},
    distance={"L": {"M": 7}},
    rates=Rates(transport_power=4, setup_cost=10, handling_cost=100),
)
ROWS = (Task("a", 1, 1, "L", 1, 4), Task("b", 1, 1, "M", 1, 2), Task("a", 1, 2, "M", 5.5, 11.5))


def changed(schedule, row, **fields):
    return (*schedule[:row], schedule[row]._replace(**fields), *schedule[row + 1 :])


def random_schedules():
    for seed in range(12):
        size = [{}, {"step": 0.1}, {"scale": 10**9}][seed % 3]
        for instance in (flexible_shop(seed, **size), flow_shop(seed, **size)):
            genes = chromosome(instance, random.Random(seed))
            yield instance, decode(instance, *genes), decode(instance, *genes, "semi-active")


def test_every_objective_of_a_worked_example():
    assert dict(zip(OBJECTIVES, objective_values(SHOP, ROWS, OBJECTIVES), strict=True)) == {
        "makespan": 11.5,
        "total_flow_time": 12.5,
        "total_tardiness": 3,
        "total_earliness": 0.7,
        "total_workload": 10,
        "max_workload": 7,
        "idle_time": 1,
        "total_setup": 4.5,
        "total_transport": 1.5,
        "travel_distance": 21,
        "energy": 15.5,
        "cost": 369,
        "max_tardiness": 3,
        "tardy_jobs": 2,
        "plan_change": 0,
        "machine_changes": 0,
        "empty_travel": 0,
        "energy_cost": 0,
    }


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        (changed(ROWS, 0, job="c"), "row 1 .*'c'.* no such job"),
        (changed(ROWS, 0, batch=0), "batches count from 1 to 1"),
        (changed(ROWS, 0, operation=3), "operations count from 1 to 2"),
        (changed(ROWS, 0, machine="N"), "no such machine"),
        (changed(ROWS, 1, machine="L"), "row 2 .* not eligible"),
        (changed(ROWS, 2, end=11), "row 3 .* lasts 5.5, but the operation takes 6"),
        (changed(ROWS, 2, end=float("nan")), "row 3 .* finite"),
        (changed(ROWS, 2, end=float("inf")), "row 3 .* finite"),
        (changed(ROWS, 0, start=0, end=3), "before 1: the machine needs a setup of 1"),
        (changed(ROWS, 0, start=-9, end=-6), "starts at -9"),
        (changed(ROWS, 1, start=0.5, end=1.5), "not released"),
        (changed(ROWS, 1, start=2, end=3), "row 2 until 3 and then needs a setup of 3"),
        (changed(ROWS, 2, start=5, end=11), "ends at 4 and transport takes 1.5"),
        (ROWS[::-1], "processing order"),
        (ROWS[:2], "job 'a', batch 1, operation 2 is missing"),
        ((), "0 of 3 rows"),
        ((*ROWS, ROWS[0]), "row 4 .* repeats the operation of row 1"),
    ],
)
def test_each_broken_rule_is_named(schedule, message):
    with pytest.raises(ScheduleError, match=message):
        check_schedule(SHOP, schedule)


def test_a_task_of_zero_time_cannot_sit_inside_another():
    instance = Instance(["M"], [Job("a", [Operation({"M": 4})]), Job("b", [Operation({"M": 0})])])
    rows = Task("a", 1, 1, "M", 0, 4), Task("b", 1, 1, "M", 2, 2)
    for schedule in (rows, rows[::-1]):
        with pytest.raises(ScheduleError, match="the machine runs row 1"):
            check_schedule(instance, schedule)


@pytest.mark.parametrize(
    ("orders", "message"),
    [(("a1 b1 a2", "a1 b1 a2"), "between this job's sublots"), (("a1 a2 b1", "b1 a1 a2"), "order")],
)
def test_a_flow_shop_keeps_one_order_of_whole_jobs(orders, message):
    instance = Instance(["L", "M"], [FlowJob("a", [1, 1], sublots=2), FlowJob("b", [1, 1])])
    schedule = tuple(
        Task(lot[0], int(lot[1]), stage + 1, "LM"[stage], 3 * stage + i, 3 * stage + i + 1)
        for stage, order in enumerate(orders)
        for i, lot in enumerate(order.split())
    )
    with pytest.raises(ScheduleError, match=message):
        check_schedule(instance, schedule)


def test_decoded_schedules_pass_and_no_semi_active_task_can_start_sooner():
    for instance, gap, semi in random_schedules():
        check_result(
            result_of(
                instance,
                gap,
                [n for n in OBJECTIVES if DEFINITIONS[n].in_flow_shop or instance.shop != "flow"],
            )
        )
        check_schedule(instance, semi)
        for row, task in list(enumerate(semi))[::3]:
            with pytest.raises(ScheduleError, match="starts at"):
                early = changed(semi, row, start=task.start - 0.01, end=task.end - 0.01)
                check_schedule(instance, early)


@pytest.mark.parametrize(
    ("time", "total", "error"),
    [(1_000_000_001, 3_000_000_003, 1), (33_333.33, 99_999.99, 0.01), (10**15, 3 * 10**15, 1)],
)
def test_the_least_error_in_a_large_time_is_caught(time, total, error):
    instance = Instance(["M"], [Job("a", [Operation({"M": time})] * 3)])
    result = result_of(instance, decode(instance, [0, 0, 0]))
    (solution,) = result.front
    assert solution.objectives == (total,)
    with pytest.raises(ScheduleError, match="lasts"):
        check_schedule(instance, changed(solution.schedule, 2, end=total - error))
    with pytest.raises(ScheduleError, match="solution 1: makespan is stated as"):
        check_result(replace(result, front=(replace(solution, objectives=(total - error,)),)))


@pytest.mark.parametrize("first", [0, 0.123456789, 2**0.5])
@pytest.mark.parametrize("time", [0.1, 10, 0.3333333333333333])
def test_another_tools_float_arithmetic_passes(first, time):
    instance = Instance(["M"], [Job("a", [Operation({"M": time})] * 200, batches=3)])
    rows, now = [], first
    for number in range(600):
        rows.append(Task("a", number // 200 + 1, number % 200 + 1, "M", now, now + time / 3))
        now += time / 3
    result = result_of(instance, tuple(rows), ["makespan", "total_workload"])
    stated = replace(result.front[0], objectives=(now, sum([time / 3] * 600)))
    assert check_result(replace(result, front=(stated,))) == ()
    with pytest.raises(ScheduleError):
        check_schedule(instance, changed(rows, 599, end=now + 1e-8))


def test_thirds_add_up_exactly():
    assert check_result(sample()) == ()
    assert objective_values(sample().instance, sample().front[1].schedule, ["idle_time"]) == (0,)


@pytest.mark.parametrize(
    ("vectors", "message"),
    [
        ([(2, 2), (0, 5), (1, 2)], r"solution 1: \[2, 2\] is dominated by solution 3"),
        ([(1, 2), (1.0, 2)], "solution 2: .* repeats solution 1"),
        ([(1,), (2,)], "dominated"),
        ([(1, float("nan"))], "not a finite number"),
        ([(1, 2), (0,)], "1 values for 2 objectives"),
    ],
)
def test_a_false_front_is_refused(vectors, message):
    with pytest.raises(ScheduleError, match=message):
        check_result(front_of(*vectors))


def test_custom_objectives_are_reported_and_compared_exactly():
    assert check_result(front_of((2**60, 1), (2**60 + 1, 0))) == ("a", "b")
    with pytest.raises(InputError, match="unknown objective 'a'"):
        check_result(replace(front_of((1, 2)), custom_objectives=()))
    with pytest.raises(ScheduleError, match="empty"):
        check_result(replace(sample(), front=()))


def test_the_timeline_of_the_worked_example():
    entries, critical_path, _ = timeline(Rules(SHOP), ROWS)
    assert [entry[3:6] for entry in entries] == [(1, 0, None), (0.5, 0, None), (3, 1.5, 0)]
    assert critical_path == [0, 2]


def test_a_semi_active_critical_path_has_no_slack():
    for instance, _, schedule in random_schedules():
        entries, rows, _ = timeline(Rules(instance), schedule)
        path = [entries[row] for row in rows]
        assert path[-1].task.end == max(task.end for task in schedule)
        assert path[0].task.start == max(path[0].setup, instance.jobs[path[0].job].release)
        for before, after in pairwise(path):
            wait = round(after.task.start - before.task.end, 6)
            assert wait in (round(after.setup, 6), round(after.transport, 6))
