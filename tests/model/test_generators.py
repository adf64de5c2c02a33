import hashlib
import json
import random

import pytest

from jaxsched import generators
from jaxsched.check.checker import check_result
from jaxsched.check.reference import decode
from jaxsched.formats import load
from jaxsched.formats.instance_json import from_dict, to_dict
from jaxsched.generators import (
    add_setups_and_transport,
    cell_shop,
    flexible_shop,
    lot_streaming,
    virtual_cells,
)
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Operation
from jaxsched.model.objectives import check_objectives, default_objectives
from tests.results import chromosome, result_of


def with_setups(jobs, machines, seed):
    return add_setups_and_transport(flexible_shop(jobs, machines), seed=seed)


FINGERPRINTS = {
    virtual_cells: "ba73559fa178",
    lot_streaming: "82f022d667b2",
    cell_shop: "80fbb363a3a8",
    flexible_shop: "ab6cc1650d58",
    with_setups: "142eeebf71a9",
}


def entries(table):
    return {value for row in table.values() for value in row.values()}


def steps(instance):
    return [step for job in instance.jobs for step in job.operations]


def times(instance):
    return {time for step in steps(instance) for time in step.times.values()}


def whole_range(low, high):
    return set(range(low, high + 1))


@pytest.mark.parametrize("make", FINGERPRINTS)
def test_a_seed_gives_the_same_instance_for_ever(make):
    text = json.dumps(to_dict(make(3, 5, seed=1)), sort_keys=True)
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == FINGERPRINTS[make]
    assert make(3, 5, seed=1).jobs != make(3, 5, seed=2).jobs


@pytest.mark.parametrize("make", FINGERPRINTS)
@pytest.mark.parametrize("size", [(1, 2), (2, 9), (6, 4)])
def test_instances_can_be_stored_and_scheduled(make, size):
    instance = make(*size, seed=3)
    assert from_dict(to_dict(instance)) == instance
    check_objectives(instance, default_objectives(instance))
    schedule = decode(instance, *chromosome(instance, random.Random(0)))
    assert check_result(result_of(instance, schedule, default_objectives(instance))) == ()


def test_virtual_cells_follow_the_paper():
    instance = virtual_cells(300, 50, machine_types=5)
    assert times(instance) == whole_range(2, 10)
    assert {job.quantity for job in instance.jobs} == whole_range(5, 40)
    assert entries(instance.distance) == whole_range(10, 80)
    assert instance.distance["M3"]["M7"] == instance.distance["M7"]["M3"]
    types = {tuple(step.times) for step in steps(instance)}
    assert (len(types), sum(map(len, types))) == (5, 50)
    assert {len(job.operations) for job in instance.jobs} == whole_range(2, 5)


def test_lot_streaming_follows_the_paper():
    jobs = lot_streaming(300, 2).jobs
    assert {time for job in jobs for time in job.times} == whole_range(1, 31)
    assert {job.sublots for job in jobs} == whole_range(1, 6)
    assert {job.due for job in jobs} == whole_range(4500, 4530)


def test_cell_shops_follow_the_paper():
    instance = cell_shop(200, 30, cells=8, families=9, batches=2)
    assert (len(instance.cells), len(instance.families), instance.lot_count) == (8, 9, 400)
    assert times(instance) == whole_range(1, 10)
    assert entries(instance.family_setup) == entries(instance.cell_transport) == whole_range(1, 8)
    assert {job.due for job in instance.jobs} <= whole_range(1, 110)


def test_flexible_shops_keep_to_their_ranges():
    instance = flexible_shop(30, 6, operations=4, eligible=(2, 5), times=(0, 3))
    assert instance.operation_count == 120
    assert {len(step.times) for step in steps(instance)} == whole_range(2, 5)
    assert times(instance) == whole_range(0, 3)


def test_added_setups_match_the_times_and_keep_what_was_there():
    route = [Operation({"L": 0.3, "M": 0})] * 40 + [Operation({"L": 1}, {"L": 7})]
    plain = Instance(["L", "M"], [Job("a", route)], transport={"L": {"M": 9}}, notes={"best": 1})
    instance = add_setups_and_transport(plain, transport=4)
    assert [step.times for step in steps(instance)] == [step.times for step in route]
    assert {step.setups["L"] for step in steps(instance)} == {0.1, 0.2, 0.3, 7}
    assert {step.setups.get("M", 0) for step in steps(instance)} == {0}
    assert instance.transport == {"L": {"M": 9}, "M": {"L": 4}}
    assert "best" not in instance.notes


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: lot_streaming(0, 3), "jobs: must be more than 0"),
        (lambda: lot_streaming(3, 3, seed=-1), "seed"),
        (lambda: lot_streaming(10**5, 1000), "too many operations"),
        (lambda: virtual_cells(3, 3, machine_types=4), "machine_types: must be at most 3"),
        (lambda: cell_shop(3, 3, families=4), "families"),
        (lambda: flexible_shop(3, 3, eligible=4), "more than the 3 machines"),
        (lambda: flexible_shop(3, 3, times=(5, 2)), "rising range"),
        (lambda: add_setups_and_transport(load("lots-2x3")), "flow shop"),
    ],
)
def test_impossible_arguments_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_bundled_week_is_the_generators_and_calendars_fit_any_shop():
    week, bundled = generators.factory_week(8), load("factory-week")
    assert (week.jobs, week.machines) == (bundled.jobs, bundled.machines)
    assert week.jobs != generators.factory_week(8, seed=1).jobs
    assert len(generators.factory_week(9).machines) == 16
    for name in ("lots-2x3", "cell-4x6-batches"):
        shop = generators.add_calendars(load(name))
        assert shop.shop == "flexible" and all(m.shifts and m.breaks for m in shop.machines)
