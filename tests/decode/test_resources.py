"""Resources that operations share, from the file to the checked front."""

import random
from dataclasses import replace

import pytest

import jaxsched
from jaxsched import InputError, Instance, Job, Operation, Problem, Resource, ScheduleError
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import timeline
from jaxsched.model.description import facts_of
from tests.decode.test_kernels import assert_agrees
from tests.run.test_variants import Resampling
from tests.shops import flexible_shop, real_shop, replanned


def with_resources(shop, seed):
    draw, names = random.Random(seed), ["crew", "jig", "crane"]

    def using(k, step):
        return replace(step, uses=draw.sample(names, k % 3))

    jobs = [
        replace(job, operations=[using(j + k, step) for k, step in enumerate(job.operations)])
        for j, job in enumerate(shop.jobs)
    ]
    return replace(shop, jobs=jobs, resources=[Resource("crew", 2), "jig", Resource("crane", 2)])


def pair(capacity, **changes):
    jobs = [Job(name, [Operation({name: 3}, **{"uses": ["crew"]} | changes)]) for name in "ab"]
    return Instance(["a", "b"], jobs, resources=[{"name": "crew", "capacity": capacity}])


def test_the_kernels_agree_with_the_reference_decoder(form):
    shops = [with_resources(flexible_shop(seed, jobs=6, plain=True), seed) for seed in range(4)]
    shops.append(replanned(with_resources(real_shop(1, step=0.07), 1), 1))
    for seed, shop in enumerate(shops):
        problem = Problem(shop, ["makespan", "total_flow_time"])
        assert problem.timing == "semi-active"
        assert_agrees(problem, seed, schedules=False)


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
    assert ("also has", "resources, uses") in facts_of(shop)
    result = jaxsched.solve(shop, Resampling, objectives="makespan", generations=1)
    assert result.values.tolist() == [[6]]


def test_what_cannot_work_is_named():
    for message, mistake in {
        "unknown resource 'crow'; did you mean 'crew'": lambda: Problem(pair(1, uses=["crow"])),
        "'crew' is listed twice": lambda: Problem(pair(1, uses=["crew", "crew"])),
        "capacity": lambda: pair(0),
        "resources supports only semi-active": lambda: Problem(pair(1), timing="gap"),
        "does not support resources, uses": lambda: jaxsched.solve(pair(1), "iga"),
    }.items():
        with pytest.raises(InputError, match=message):
            mistake()
