"""Edited plans and critical paths in shops with resources, vehicles, factories and waiting."""

import random
from dataclasses import replace

import pytest

from jaxsched import Job, Operation, ScheduleError, Task, check_schedule, clashes, shift_right
from jaxsched.check.reference import Decoder
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import timeline
from jaxsched.model import lots
from tests.report.variant_shop import ROWS, SHOP, carried
from tests.shops import flexible_shop, real_shop, shop_with_modes, with_variants


def in_full(schedule):
    return {task[:3]: task._asdict() for task in schedule}


def test_a_delay_moves_the_trips_that_follow_on_their_own_vehicle():
    late = (ROWS[0], carried(ROWS[1], 1, 2, 3, 5), ROWS[2])
    assert len(clashes(SHOP, late)) == 2
    assert "last delivery (job 'bolt', operation 1)" in clashes(SHOP, late)[1]
    bolt = carried(("bolt", 1, 1, "press", 5, 9), 1, 2, 3, 5)
    axle = carried(("axle", 1, 2, "mill", 10, 13), 1, 3, 8, 10)
    assert in_full(shift_right(SHOP, late)) == in_full([ROWS[0], bolt, axle])


def test_rows_without_trips_get_some():
    mended = shift_right(SHOP, [Task(*task) for task in ROWS])
    assert set(mended) == set(ROWS)
    check_schedule(SHOP, mended)


def test_a_missing_worker_is_named_and_waited_for():
    shop = replace(SHOP, resources=["crew", "jig"])
    (clash,) = clashes(shop, ROWS)
    assert clash.endswith("no unit of 'crew' is free until 5 (job 'axle', operation 1)")
    assert ("bolt", 1, 1, "press", 5, 9) in shift_right(shop, ROWS)


def test_no_shift_mends_a_job_in_two_factories():
    axle = Job("axle", [Operation({"saw": 4}), Operation({"mill": 3, "press": 3})])
    rows = (*ROWS[:2], Task("axle", 1, 2, "press", 9, 12))
    with pytest.raises(ScheduleError, match="is in factory 'south', but its job is also in"):
        shift_right(replace(SHOP, jobs=[axle, SHOP.jobs[1]]), rows)


def test_a_critical_path_follows_trips_and_ends_at_a_wait():
    def path(rows):
        return timeline(Rules(SHOP), rows).critical_path

    assert path(ROWS) == [2]  # it waits for the trips of the others, and for neither's work
    prompt = carried(("axle", 1, 2, "mill", 7, 10), 2, 1, 5, 7)
    assert path((*ROWS[:2], prompt)) == [0, 2]
    assert path((*ROWS[:2], prompt._replace(start=9, end=12))) == [2]


@pytest.mark.parametrize("make", [flexible_shop, real_shop, shop_with_modes])
@pytest.mark.parametrize("seed", range(12))
def test_a_sound_plan_stays_and_a_shaken_one_is_mended(make, seed):
    shop, draw = with_variants(make(seed), seed), random.Random(seed)
    decoder = Decoder(shop, "semi-active")
    routes = [len(job.operations) for job in shop.jobs for _ in range(job.batches)]
    sequence = [lot for lot, length in enumerate(routes) for _ in range(length)]
    draw.shuffle(sequence)
    genes = [draw.randrange(len(row)) for row in lots.choices(shop)]
    genes += [0] * (decoder.gene_count - 3 * len(sequence))
    for rule in decoder.rules.constraints:
        genes += [draw.randrange(min(n, 4)) for n in rule.gene_counts()] if rule.layer else []
    plan = decoder.decode(sequence, genes)
    assert set(shift_right(shop, plan)) == set(plan)
    timeline(decoder.rules, plan)
    moves = [draw.randrange(20) for _ in plan]
    shaken = [
        t._replace(start=t.start + d, end=t.end + d) for t, d in zip(plan, moves, strict=True)
    ]
    mended = in_full(shift_right(shop, shaken))
    for task in shaken:
        assert mended[task[:3]]["start"] >= task.start
        assert mended[task[:3]].get("vehicle") == task.details.get("vehicle")
