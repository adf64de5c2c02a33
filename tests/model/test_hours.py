"""A calendar's arithmetic against counting tick by tick, and at a distance that no walk covers."""

import random

import pytest

from jaxsched import InputError, Instance, Job, Machine, Operation, Shifts, Task, objective_values
from jaxsched.check.possible import check_possible
from jaxsched.check.reference import decode
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import closed_times, timeline
from jaxsched.model.hours import NEVER, hours_of

HORIZON = 120


def drawn_machine(draw):
    period = draw.randint(1, 9)
    begins = [draw.randrange(period) for _ in range(draw.randint(1, 3))]
    shifts = Shifts(period, [(begin, begin + draw.randint(1, period)) for begin in begins])
    begins = [draw.randrange(30) for _ in range(draw.randint(0, 4))]
    breaks = [(begin, begin + draw.randint(0, 8)) for begin in begins]
    overtime = [sorted([draw.randrange(40), draw.randrange(40)]) for _ in range(draw.randint(0, 2))]
    return Machine(
        "m", shifts=shifts if draw.random() < 0.85 else None, breaks=breaks, overtime=overtime
    )


def is_open(machine, tick):
    if any(begin <= tick < end for begin, end in machine.breaks):
        return False
    shifts = None if any(begin <= tick < end for begin, end in machine.overtime) else machine.shifts
    return not shifts or any((tick - a) % shifts.period < b - a for a, b in shifts.open)


def test_every_answer_is_that_of_counting_ticks():
    draw = random.Random(0)
    for _ in range(150):
        machine = drawn_machine(draw)
        hours, ticks = hours_of(machine, int), [is_open(machine, t) for t in range(HORIZON)]
        open_ticks = [tick for tick in range(HORIZON) if ticks[tick]]
        closed = [tick for begin, end in hours.closed(3, 40) for tick in range(begin, end)]
        assert closed == [tick for tick in range(3, 40) if not ticks[tick]]
        for time in range(45):
            later = [tick for tick in open_ticks if tick >= time]
            assert hours.until(time) == sum(ticks[:time])
            assert hours.opens(time) == hours.first_start(time, 0) == later[0]
            assert hours.after_work(time, 3) == later[2] + 1
            assert hours.closes(time) == (NEVER if all(ticks[time:]) else ticks.index(False, time))
            for fit in [tick for tick in later if tick < 80 and all(ticks[tick : tick + 3])][:1]:
                assert hours.first_start(time, 3) == fit


def test_work_over_a_billion_shifts_is_timed_checked_and_described():
    def shop(deadline):
        machine = Machine("m", shifts=Shifts(1, [(0, 0.5)]), breaks=[(4, 6)])
        job = Job("a", [Operation({"m": 10**9}, {"m": 10**8})], deadline=deadline)
        return Instance([machine], [job], resumable=True)

    start, end = 2 * 10**8 + 2, 22 * 10**8 + 1.5
    rows = decode(shop(10**11), [0])
    assert rows == (Task("a", 1, 1, "m", start, end),)
    assert objective_values(shop(10**11), rows, ["makespan", "idle_time"]) == (end, 0)
    rules = Rules(shop(10**11))
    assert timeline(rules, rows).entries[0].setup_start == 0
    assert closed_times(rules, end) == [[(4, 6)]]
    check_possible(shop(10**11))
    with pytest.raises(InputError, match=r"earliest possible end, 2000000001\.5"):
        check_possible(shop(10**9))
