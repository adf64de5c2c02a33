import hashlib
import json
import statistics
from dataclasses import replace

import pytest

from jaxsched import generators
from jaxsched.check.checker import check_result
from jaxsched.formats import load
from jaxsched.formats.instance_json import from_dict, to_dict
from jaxsched.generators import (
    add_fuzzy_times,
    add_scenarios,
    add_setups_and_transport,
    cell_shop,
    flexible_shop,
    flow_shop,
    hybrid_flow_shop,
    lot_streaming,
    virtual_cells,
)
from jaxsched.generators.uncertain import DISTRIBUTIONS
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Operation
from jaxsched.model.objectives import check_objectives, default_objectives
from tests.results import result_of
from tests.shops import random_schedule, shop_with_modes


def with_setups(jobs, machines, seed):
    return add_setups_and_transport(flexible_shop(jobs, machines), seed=seed)


def green_lines(jobs, machines, seed):
    return flow_shop(jobs, machines, buffers="blocking", factories=2, speeds=[1, 1.5], seed=seed)


def with_scenarios(jobs, machines, seed):
    return add_scenarios(cell_shop(jobs, machines), 4, "gamma", seed=seed)


def with_fuzzy_times(jobs, machines, seed):
    return add_fuzzy_times(lot_streaming(jobs, machines), fuzzy_maximum="ranking", seed=seed)


FINGERPRINTS = {
    green_lines: "d8e02bcfd594",
    hybrid_flow_shop: "da2db454d7eb",
    with_scenarios: "fa350654deaa",
    with_fuzzy_times: "fb5bc6e6e986",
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
    schedule = random_schedule(instance, 0)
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


def test_a_hybrid_flow_shop_has_stages_of_like_or_unrelated_machines():
    like, unrelated = (hybrid_flow_shop(9, 30, unrelated=one) for one in (False, True))
    stages = {tuple(step.times) for step in steps(like)}
    assert len(stages) == 30 and set(map(len, stages)) == whole_range(2, 4)
    assert {len(set(step.times.values())) for step in steps(like)} == {1}
    assert max(len(set(step.times.values())) for step in steps(unrelated)) == 4


def test_a_flow_shop_has_its_times_under_any_variant():
    assert green_lines(4, 3, seed=1).jobs == flow_shop(4, 3, seed=1).jobs
    assert generators.add_speeds(flow_shop(2, 2), shop="flow").shop == "flow"
    assert generators.add_speeds(flow_shop(2, 2, buffers="no-wait")).buffers == "no-wait"


@pytest.mark.parametrize(
    ("distribution", "spread"), [*((name, 0.3) for name in DISTRIBUTIONS), ("gamma", 1.2)]
)
def test_scenarios_have_the_usual_time_as_their_mean(distribution, spread):
    plain = Instance(["L", "M"], [Job("a", [Operation({"L": 10, "M": 20})])])
    shop = add_scenarios(plain, 5000, distribution, spread, seed=2)
    drawn, doubled = shop.jobs[0].operations[0].scenario_times.values()
    assert statistics.fmean(drawn) == pytest.approx(10, rel=0.05 * spread)
    assert statistics.pstdev(drawn) == pytest.approx(10 * spread, rel=0.06)
    assert all(
        abs(2 * a - b) < 0.02 and a == round(a, 2) for a, b in zip(drawn, doubled, strict=True)
    )
    assert shop.notes["scenarios"] == {"distribution": distribution, "spread": spread, "seed": 2}


def test_new_scenarios_replace_the_old():
    plain = replace(flow_shop(3, 2), objectives=["makespan"])
    fuzzy = add_fuzzy_times(plain, spread=0.5)
    assert fuzzy.objectives == ("expected_makespan",)
    for job in fuzzy.jobs:
        for time, (least, likeliest, most) in zip(job.times, job.scenario_times, strict=True):
            assert time / 2 <= least < likeliest == time < most <= 1.5 * time
    assert add_scenarios(fuzzy, 3, seed=4) == add_scenarios(plain, 3, seed=4)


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
        (lambda: flow_shop(3, 3, buffers="none"), "buffers: unknown value"),
        (lambda: add_scenarios(flow_shop(2, 2), distribution="lognorm"), "'lognormal'"),
        (lambda: add_scenarios(flow_shop(2, 2), 5, "uniform", 0.6), "spread: .* at most 0.577"),
        (lambda: add_scenarios(shop_with_modes(0)), "do not support modes"),
        (lambda: add_fuzzy_times(flow_shop(2, 2), spread=20), "spread: .* at most 1"),
        (lambda: generators.add_factories(with_scenarios(2, 2, 0)), "add those last"),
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
