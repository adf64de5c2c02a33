"""The kernels on shops with modes and speeds, against the plain-Python decoder and the checker."""

from dataclasses import replace

import numpy as np
import pytest

from jaxsched import Instance, Job, Machine, Mode, Operation, Problem, Shifts, Speed
from jaxsched.check import reference
from jaxsched.model.objectives import available_objectives
from tests.shops import drawn, random_schedule, ranked_values, replanned, shop_with_modes


def detailed(schedules):
    return [[(*task, task.details) for task in schedule] for schedule in schedules]


def assert_agrees(shop, timing, seed, schedules=True, objectives=None):
    problem = Problem(shop, objectives or available_objectives(shop), timing)
    population = drawn(problem, seed, 11)
    decoder = reference.Decoder(shop, timing)
    expected = [decoder.decode(*genes) for genes in zip(*population, strict=True)]
    values = [ranked_values(problem, plan) for plan in expected]
    assert np.asarray(problem.evaluate(population)).tolist() == values
    if schedules:
        assert detailed(problem.schedules(population)) == detailed(expected)
    return expected


# `test_scenarios.py` and `test_shop_variants.py` have these two kinds of shop as semi-active.
def test_modes_and_speeds(form):
    assert_agrees(shop_with_modes(0), "gap", 0, schedules=form == "cpu-form")


def test_with_every_rule_of_a_real_shop_and_a_plan(form):
    shop = replanned(shop_with_modes(1, real=True, step=0.5), 1)
    assert_agrees(shop, "gap", 0, schedules=False)


def test_modes_alone_and_speeds_alone():
    assert_agrees(shop_with_modes(0, speeds=False, plain=True), "gap", 0)
    shop = shop_with_modes(0, modes=False, plain=True, deadlines=True)
    assert_agrees(shop, "semi-active", 0, schedules=False)


def test_no_gene_chooses_what_is_too_long_for_the_shifts():
    mill = Machine("mill", shifts=Shifts(10, [(0, 4)]), speeds=[Speed(1), Speed(2)])
    modes = [Mode("mill", 9), Mode("mill", 6), Mode("mill", 4)]
    shop = Instance([mill], [Job("gear", [Operation(modes=modes)], quantity=3, batches=3)])
    plans = assert_agrees(shop, "semi-active", 0, schedules=False)
    chosen = {tuple(task.details.values()) for plan in plans for task in plan}
    assert chosen == {(2, 2), (3, 1), (3, 2)}


@pytest.mark.parametrize("has_details", [True, False])
def test_a_schedule_is_encoded_with_its_modes_and_speeds(has_details):
    modes = [Mode("mill", 5), Mode("saw", 7), Mode("mill", 3)]
    jobs = [Job("gear", [Operation(modes=modes)] * 2, quantity=4, batches=4)]
    shop = Instance(["saw", "mill"], jobs, speeds=[Speed(1), Speed(2), Speed(1.25)])
    plan = random_schedule(shop, 0)
    given = plan if has_details else [tuple(task) for task in plan]
    genes = Problem(shop).encode([given])
    found = reference.decode(shop, genes.sequence[0], genes.assignment[0], "semi-active")
    assert detailed([found]) == detailed([plan])


def test_a_plan_at_speeds_with_many_decimals():
    speeds = [Speed(speed) for speed in (1, 1.3, 1.55, 1.75, 2.1, 1.13)]
    shop = replace(shop_with_modes(0, step=0.07), speeds=speeds)
    assert_agrees(replanned(shop, 0), "semi-active", 0, False, ["makespan", "plan_change"])
