"""Calendars, waits, deadlines and plans on a shop that is small enough to work out on paper."""

from dataclasses import replace

import pytest

from jaxsched import (
    After,
    InputError,
    Instance,
    Job,
    Machine,
    Operation,
    Problem,
    ScheduleError,
    Shifts,
    Task,
    check_schedule,
    objective_values,
    replan,
)
from jaxsched.check.reference import decode
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import timeline

SAW = Machine("saw", shifts=Shifts(10, [(1, 7)]), breaks=[(12, 14)], power=1, idle_power=2)
CUT, TRIM = Operation({"saw": 4}), Operation({"saw": 4}, {"saw": 1}, resumable=True)
JOIN = Operation({"bench": 2}, after=[After("frame", lag=1)], release=3)
SHOP = Instance(
    [SAW, "bench"],
    [
        Job("frame", [CUT], due=-2),
        Job("lid", [TRIM]),
        Job("box", [JOIN, Operation({"bench": 1}, lag=2)], deadline=12),
    ],
)
# The lid is set up from 5 to 6, and is cut from 6 to 7, from 11 to 12 and from 14 to 16.
ROWS = (
    Task("frame", 1, 1, "saw", 1, 5),
    Task("lid", 1, 1, "saw", 6, 16),
    Task("box", 1, 1, "bench", 6, 8),
    Task("box", 1, 2, "bench", 10, 11),
)


def moved(row, start, end):
    return (*ROWS[:row], ROWS[row]._replace(start=start, end=end), *ROWS[row + 1 :])


def with_job(number, **changes):
    jobs = list(SHOP.jobs)
    jobs[number] = replace(jobs[number], **changes)
    return replace(SHOP, jobs=jobs)


def test_the_worked_example():
    assert decode(SHOP, [2, 2, 0, 1]) == decode(SHOP, [0, 1, 2, 2], timing="semi-active") == ROWS
    names = "makespan", "total_workload", "idle_time", "energy", "total_tardiness"
    assert objective_values(SHOP, ROWS, names) == (16, 11, 8, 8, 7)
    assert objective_values(SHOP, moved(1, 11, 17), names) == (17, 11, 9, 10, 7)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (moved(0, 0, 5), "closed"),
        (moved(1, 6, 10), "has 1 of open time"),
        (moved(1, 6, 17), "has 5 of open time"),
        (moved(1, 5, 15), "setup"),
        (moved(2, 5, 7), "frame"),
        (moved(3, 9, 10), "lag"),
        (moved(3, 12, 13), "deadline"),
    ],
)
def test_each_broken_rule_is_found(rows, words):
    with pytest.raises(ScheduleError, match=words):
        check_schedule(SHOP, rows)


def test_work_that_may_not_pause_and_an_operations_release():
    with pytest.raises(ScheduleError, match="pause"):
        check_schedule(with_job(1, operations=[replace(TRIM, resumable=False)]), ROWS)
    with pytest.raises(ScheduleError, match="release"):
        check_schedule(with_job(1, operations=[replace(TRIM, release=7)]), ROWS)


def test_a_plan_freezes_what_has_started():
    today = replan(SHOP, ROWS, 6)
    assert objective_values(today, moved(1, 11, 17), ["plan_change"]) == (5,)
    with pytest.raises(ScheduleError, match="has already started"):
        check_schedule(replan(SHOP, ROWS, 7), moved(1, 11, 17))
    with pytest.raises(ScheduleError, match="now"):
        check_schedule(replan(SHOP, moved(1, 11, 17), 7), ROWS)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: with_job(0, operations=[replace(CUT, after=["box"])]),
            "a cycle: .*'box'.*'frame'",
        ),
        (lambda: with_job(0, quantity=2), "longer than any open stretch: it takes 8"),
        (lambda: with_job(2, deadline=10), "10 is before its earliest possible end, 11"),
        (
            lambda: replan(
                replace(SHOP, machines=[replace(SAW, breaks=[(2, 3)]), "bench"]), ROWS, 4
            ),
            "frame",
        ),
        (lambda: replan(with_job(2, operations=[JOIN]), ROWS, 10.5), "'box'.*instance lacks it"),
        (
            lambda: replan(replace(SHOP, jobs=SHOP.jobs[::2]), moved(1, 4, 9), 7),
            "'lid'.*runs job 'frame'",
        ),
    ],
)
def test_impossible_input_is_refused_with_its_cause(make, words):
    with pytest.raises(InputError, match=words):
        Problem(make())


def test_every_lot_waits_for_the_last_lot_of_another_job():
    part = Job("part", [Operation({"m": 1})], quantity=3, batches=3)
    pump = Job("pump", [Operation({"n": 1}, after=[After("part", lag=2)])], quantity=2, batches=2)
    shop = Instance(["m", "n"], [part, pump])
    rows = decode(shop, [4, 3, 2, 0, 1])
    assert [task.start for task in rows] == [0, 1, 2, 5, 6]
    assert timeline(Rules(shop), rows).critical_path == [0, 1, 2, 3, 4]
    with pytest.raises(ScheduleError, match="before 5: it comes after job 'part', batch 2, op"):
        check_schedule(shop, (*rows[:3], rows[3]._replace(start=4, end=5), rows[4]))
    with pytest.raises(InputError, match="job 'part', batch 2, operation 1 has not"):
        Problem(replace(shop, plan=(*rows[:2], rows[3]), now=6))
