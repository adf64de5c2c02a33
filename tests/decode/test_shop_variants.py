"""Resources, vehicles, factories, tariffs and waiting, from the evaluator to the checked front."""

import random
from dataclasses import replace

import numpy as np
import pytest

import jaxsched
from jaxsched import (
    InputError,
    Instance,
    Job,
    Machine,
    Mode,
    Operation,
    Problem,
    Resource,
    ScheduleError,
    Tariff,
    Task,
    Vehicles,
)
from jaxsched.algorithms import walkers
from jaxsched.algorithms.searchable import to_genes
from jaxsched.check import reference
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import timeline
from jaxsched.decode.bounds import lower_bounds
from jaxsched.model.objectives import available_objectives
from jaxsched.search.listing.relaxed import relaxed_optimum
from tests.decode.test_kernels import assert_agrees
from tests.run.test_variants import Resampling
from tests.shops import (
    VARIANTS,
    drawn,
    ranked_values,
    replanned,
    shop_with_modes,
    with_deadlines,
    with_variants,
)

WITH_A_PLAN = [name for name in VARIANTS if name != "vehicles"]


def mixed(seed, variants=VARIANTS, step=1):
    shop = shop_with_modes(seed, real=seed % 3 < 2, speeds=seed % 2 == 0, step=step)
    return with_variants(shop, seed, variants, step)


def least(shop, objectives="makespan"):
    sizes = {"population_size": 4, "moves": 300, "generations": 4}
    return jaxsched.solve(shop, objectives=objectives, **sizes)


def pair(capacity, **changes):
    jobs = [Job(name, [Operation({name: 3}, **{"uses": ["crew"]} | changes)]) for name in "ab"]
    return Instance(["a", "b"], jobs, resources=[{"name": "crew", "capacity": capacity}])


def test_the_kernels_agree_with_the_reference_decoder(form):
    shops = replace(mixed(0, step=0.07), setups_wait=True), replanned(mixed(1, WITH_A_PLAN), 1)
    for seed, shop in enumerate(shops):
        problem = Problem(shop, available_objectives(shop))
        assert problem.timing == "semi-active"
        assert_agrees(problem, seed, schedules=form == "cpu-form")


def test_the_walkers_agree_with_the_checker_and_return_proved_fronts():
    walkers.ensure_built("listing")
    timings = set()
    for seed in range(30):
        draw = random.Random(seed)
        variants = draw.sample(VARIANTS, draw.randint(1, 5))
        shop = mixed(seed, variants, draw.choice([1, 0.5]))
        if seed % 2:
            shop = with_deadlines(shop, seed) if shop.vehicles else replanned(shop, seed)
        problem = Problem(shop, available_objectives(shop))
        rows = drawn(problem, seed, 4)
        plans = [reference.decode(shop, *row, problem.timing) for row in zip(*rows, strict=True)]
        totals = walkers.team_of(problem).totals(to_genes(problem, np.hstack(rows)))
        values = totals / problem.on_host()[1].units.astype(float)
        assert values.tolist() == [ranked_values(problem, plan) for plan in plans]
        timings.add(problem.timing)
        if seed % 5 == 0:
            jaxsched.check_result(least(shop, draw.sample(problem.objectives, 2)))
    assert timings == {"gap", "semi-active"}


def test_a_worker_decides_the_time_and_is_paid():
    modes = [Mode("mill", 2, uses=["expert"]), Mode("mill", 3, uses=["novice"])]
    jobs = [Job("gear", [Operation(modes=modes, uses=["jig"])])]
    staff = [
        Resource("expert", cost_rate=10),
        Resource("novice", cost_rate=4),
        Resource("jig", 1, 1),
    ]
    shop = Instance(["mill"], jobs, resources=staff)
    assert least(shop, "makespan,cost").values.tolist() == [[2, 22], [3, 15]]


def carried(count):
    jobs = [Job(name, [Operation({name: 1})]) for name in "ab"]
    travel = {"dock": {"a": 2, "b": 3}, "a": {"dock": 4}, "b": {"dock": 9}}
    return Instance(["a", "b"], jobs, transport=travel, vehicles=Vehicles(count, "dock"))


def test_a_vehicle_drives_back_empty():
    goals = "makespan,empty_travel,total_transport"
    assert least(carried(2), goals).values.tolist() == [[4, 0, 5]]
    (point,) = least(carried(1), goals).front
    assert point.objectives == (10, 4, 5)
    assert [tuple(trip.values()) for trip in point.trips] == [
        ("a", 1, 1, 1, 0, 2),
        ("b", 1, 1, 1, 6, 9),
    ]


@pytest.mark.parametrize(
    ("trip", "message"),
    [
        ({"trip start": 5, "trip end": 8}, "vehicle 1 cannot be there before 6"),
        ({"trip start": 7, "trip end": 10}, "before 10: its trip ends then"),
        ({"trip end": 8}, "its trip must take 3"),
        ({"vehicle": 2}, "they count from 1 to 1"),
        ({"vehicle": None}, "has no trip"),
    ],
)
def test_the_checker_follows_every_trip(trip, message):
    first, second = reference.decode(carried(1), [0, 1], timing="semi-active")
    jaxsched.check_schedule(carried(1), [first, second])
    with pytest.raises(ScheduleError, match=message):
        jaxsched.check_schedule(carried(1), [first, second.with_details(**second.details | trip)])


def two_factories(*route):
    machines = [Machine(name, factory=name[0]) for name in ("n1", "n2", "s1", "s2")]
    return Instance(machines, [Job("gear", list(map(Operation, route)))])


def test_a_job_stays_in_one_factory():
    shop = two_factories({"n1": 1, "s1": 4}, {"n2": 5, "s2": 1})
    assert least(shop).values.tolist() == [[5]]
    with pytest.raises(ScheduleError, match="is in factory 's', but its job is also in 'n'"):
        jaxsched.check_schedule(shop, [("gear", 1, 1, "n1", 0, 1), ("gear", 1, 2, "s2", 1, 2)])
    with pytest.raises(InputError, match="job 'gear': no one factory can finish it: operation 2"):
        Problem(two_factories({"n1": 1}, {"s2": 1}))


def test_energy_has_the_price_of_its_time():
    oven, jobs = Machine("oven", power=2, idle_power=0.5), [Job("loaf", [Operation({"oven": 2})])]
    shop = Instance([oven], jobs, tariff=Tariff([4, 1], step=2))
    assert least(shop, None).values.tolist() == [[2, 16], [3, 12], [4, 8]]
    assert least(replace(shop, waiting=False), None).values.tolist() == [[2, 16]]
    next_day = [Task("loaf", 1, 1, "oven", 5, 7)]
    assert jaxsched.objective_values(shop, next_day, "energy_cost") == (2 * 5 + 0.5 * 14,)


def test_only_waiting_delays_an_early_job():
    shop = Instance(["saw"], [Job("gear", [Operation({"saw": 2})], due=7.5)])
    assert least(shop, "total_earliness").values.tolist() == [[5.5]]
    assert least(replace(shop, waiting=True), "total_earliness").values.tolist() == [[0]]


def test_the_checker_counts_the_units():
    together = [("a", 1, 1, "a", 0, 3), ("b", 1, 1, "b", 2, 5)]
    jaxsched.check_schedule(pair(2), together)
    jaxsched.check_schedule(pair(1), [together[0], ("b", 1, 1, "b", 3, 6)])
    in_turn = timeline(Rules(pair(1)), (together[0], ("b", 1, 1, "b", 3, 6)))
    assert in_turn.critical_path == [0, 1]
    with pytest.raises(ScheduleError, match=r"row 2 .* no unit of 'crew' is free until 3"):
        jaxsched.check_schedule(pair(1), together)


def test_a_shop_is_saved_read_and_solved(tmp_path):
    for name in ("shop.json", "shop.xlsx"):
        jaxsched.save(pair(1), tmp_path / name)
        shop = jaxsched.load(tmp_path / name)
        assert (shop.jobs, shop.resources) == (pair(1).jobs, pair(1).resources)
    result = jaxsched.solve(shop, Resampling, objectives="makespan", generations=1)
    assert result.values.tolist() == [[6]]


def test_what_cannot_work_is_named():
    for message, mistake in {
        "unknown resource 'crow'; did you mean 'crew'": lambda: Problem(pair(1, uses=["crow"])),
        "'crew' is listed twice": lambda: Problem(pair(1, uses=["crew", "crew"])),
        "capacity": lambda: pair(0),
        "resources supports only semi-active": lambda: Problem(pair(1), timing="gap"),
    }.items():
        with pytest.raises(InputError, match=message):
            mistake()


def test_a_pool_bounds_the_makespan():
    jobs = [Job(name, [Operation({name: 3}, uses=["crew"])]) for name in "abc"]
    shop = Instance(list("abc"), jobs, resources=[Resource("crew", 2)])
    assert lower_bounds(Problem(shop, "makespan")) == {"makespan": 5}
    either = [[Mode(name, 4, uses=[worker]) for worker in "xy"] for name in "abc"]
    jobs = [Job(modes[0].machine, [Operation(modes=modes)]) for modes in either]
    shop = Instance(list("abc"), jobs, resources=list("xy"))
    assert lower_bounds(Problem(shop, "makespan")) == {"makespan": 6}


def test_tabu_search_serves_shops_with_workers_and_with_factories():
    plain = jaxsched.load("kacem-10x10")
    staffed = jaxsched.generators.add_workers(plain, workers=10)
    for shop in (staffed, jaxsched.load("kacem-10x10", factories=2)):
        problem = Problem(shop, "makespan", "semi-active")
        team, generator = walkers.team_of(problem), np.random.default_rng(0)
        walkers.ensure_built("listing")
        genes = np.zeros(2 * problem.length, np.int32)
        genes[: problem.length] = team.shop.lot
        better = relaxed_optimum(team.shop, team.objectives, team.rules, genes, 2000, generator)
        before, after = team.totals(np.stack([genes, better]))[:, 0]
        assert after < before / 2
        if team.rules.factory_count:
            assert after == 7, "all jobs stay in the first factory, whose optimum this is"
