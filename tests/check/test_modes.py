"""The checker on modes and speeds, with values worked out by hand."""

import pickle
from dataclasses import replace

import pytest

from jaxsched import (
    InputError,
    Instance,
    Job,
    Machine,
    Mode,
    Operation,
    ScheduleError,
    Shifts,
    Solution,
    Speed,
    Task,
    check_schedule,
    objective_values,
    replan,
)
from jaxsched.check.possible import check_possible
from jaxsched.check.reference import decode
from jaxsched.model.objectives import available_objectives
from jaxsched.model.result import as_schedule
from tests.shops import random_schedule, replanned, shop_with_modes

MODES = [Mode("mill", 4, power=5), Mode("saw", 6), Mode("mill", 8, setup=1, cost_rate=7)]
SHOP = Instance(
    [Machine("saw", power=1, speeds=[]), Machine("mill", power=2, cost_rate=3)],
    [Job("gear", [Operation(modes=MODES), Operation({"saw": 1})])],
    speeds=[Speed(1), Speed(2, 3)],
)


def rows(start, end, **details):
    first = Task("gear", 1, 1, "mill", start, end).with_details(**details)
    return first, Task("gear", 1, 2, "saw", end, end + 1)


def details(schedule):
    return {task[:3]: task.details for task in schedule}


@pytest.mark.parametrize(
    ("schedule", "values"),
    [
        (rows(0, 4, mode=1, speed=1), (5, 21, 12, 0)),
        (rows(1, 5, mode=3, speed=2), (5, 25, 28, 1)),
        (rows(1, 5, speed=2), (5, 25, 28, 1)),
        (rows(0, 2), (3, 31, 6, 0)),
        (rows(0, 4), (5, 21, 12, 0)),  # The other reading has no room for its setup.
    ],
)
def test_objectives_follow_the_mode_and_the_speed(schedule, values):
    assert objective_values(SHOP, schedule, "total_workload,energy,cost,total_setup") == values


@pytest.mark.parametrize(
    ("schedule", "cause"),
    [
        (rows(1, 5), "both mode 1 at speed 1 and mode 3 at speed 2, .* setup and energy and cost"),
        (rows(0, 3), "lasts 3, but its modes and speeds on this machine take 2, 4, 8"),
        (rows(0, 4, mode=1, speed=2), "lasts 4, but the operation takes 2 with mode 1 at speed 2"),
        (rows(0, 8), "needs a setup of 1"),
        (rows(0, 6, mode=2), "has mode 2, but its modes on this machine are 1, 3"),
        (rows(0, 4, speed=3), "has speed 3, but the machine's speeds count from 1 to 2"),
        ([*rows(0, 2)[:1], rows(0, 2)[1].with_details(speed=1)], "the machine has no speeds"),
        ([*rows(0, 2)[:1], rows(0, 2)[1].with_details(mode=1)], "it has no modes"),
    ],
)
def test_a_wrong_or_doubtful_row_is_refused(schedule, cause):
    with pytest.raises(ScheduleError, match=cause):
        check_schedule(SHOP, schedule)


def test_readings_that_no_objective_tells_apart_are_accepted():
    modes = [Mode("mill", 4, power=1), Mode("mill", 4)]
    shop = Instance([Machine("mill", power=1)], [Job("gear", [Operation(modes=modes)])])
    assert objective_values(shop, rows(0, 4)[:1], "energy") == (4,)


def test_genes_choose_modes_in_listed_order_and_then_speeds():
    saw, mill = decode(SHOP, [0, 0], [2, 0, 1, 0])
    assert (mill[3:], mill.details, saw.details) == (("mill", 1, 5), {"mode": 3, "speed": 2}, {})
    with pytest.raises(InputError, match="2 genes for 2 operations and their speeds"):
        decode(SHOP, [0, 0], [2, 0])
    with pytest.raises(InputError, match=r"assignment\[3\]: is 1, outside 0 to 0"):
        decode(SHOP, [0, 0], [2, 0, 1, 1])


@pytest.mark.parametrize("seed", range(6))
def test_random_schedules_are_proved_and_keep_what_has_started(seed):
    shop = replanned(shop_with_modes(seed, real=True, step=0.07), seed)
    schedule = random_schedule(shop, seed + 1)
    assert objective_values(shop, schedule, available_objectives(shop))
    started = details(task for task in shop.plan if task.start < shop.now)
    assert any(started.values()) and started.items() <= details(schedule).items()


def test_replanning_finds_and_keeps_the_mode_and_the_speed():
    today = replan(SHOP, rows(1, 5, mode=3), now=2)
    assert today.plan[0].details == {"mode": 3, "speed": 2}
    assert decode(today, [0, 0], [0, 0, 0, 0])[1].details == {"mode": 3, "speed": 2}
    assert objective_values(today, rows(1, 5), "energy") == (25,)
    with pytest.raises(ScheduleError, match="has already started, with mode 3 at speed 2"):
        check_schedule(today, rows(1, 5, mode=1, speed=1))
    with pytest.raises(InputError, match="has started, and fits both"):
        replan(SHOP, rows(1, 5), now=2)
    with pytest.raises(InputError, match="has started, so it needs its `mode`"):
        replace(SHOP, plan=rows(1, 5), now=2)


def test_details_survive_records_frames_and_pickling():
    solution = Solution((0,), rows(1, 5, mode=3, speed=2))
    copies = solution.records(), solution.to_frame(), pickle.loads(pickle.dumps(solution))
    for given in (solution.schedule, *copies):
        assert details(as_schedule(given)) == details(solution.schedule)
    assert "speed" in solution._repr_html_()


def test_shifts_must_hold_one_mode_at_one_speed():
    def shop(hours):
        mill = Machine("mill", shifts=Shifts(10, [(0, hours)]))
        return replace(SHOP, machines=[mill], jobs=[Job("gear", [Operation(modes=MODES[::2])])])

    assert decode(shop(2), [0], [1, 0])[0].details == {"mode": 1, "speed": 2}
    with pytest.raises(InputError, match="takes 2 on 'mill', which stays open for 1"):
        shop(1)


def test_a_deadline_counts_on_the_highest_speed():
    def shop(deadline):
        return replace(SHOP, jobs=[replace(SHOP.jobs[0], deadline=deadline)])

    check_possible(shop(3))
    with pytest.raises(InputError, match="before its earliest possible end, 3"):
        check_possible(shop(2))


def test_what_does_not_fit_the_shop_is_refused():
    with pytest.raises(InputError, match="operation 1: unknown machine 'saw'"):
        replace(SHOP, machines=["mill"])
