"""Many shops in one shape."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, Population, Problem
from jaxsched.check import reference
from jaxsched.decode.problem import stripped, widened
from jaxsched.device.tracing import signature
from tests.shops import (
    drawn,
    flexible_shop,
    flow_shop,
    flow_shop_with_setups,
    ranked_values,
    real_shop,
    replanned,
)


@pytest.mark.parametrize("size", [(10, 5, 5, (1, 5)), (20, 10, 10, (1, 4)), (15, 8, 6, (2, 3))])
def test_shops_of_one_generator_have_one_shape(size):
    jobs, machines, operations, eligible = size
    shapes = set()
    for seed in range(64 if jobs == 10 else 16):
        shop = jaxsched.generators.flexible_shop(
            jobs, machines, operations=operations, eligible=eligible, seed=seed
        )
        shapes.add(signature(Problem(shop)))
    assert len(shapes) == 1


FAMILIES = {
    "flexible": (
        lambda: [
            flexible_shop(0, jobs=6, machines=2, step=0.07),
            replanned(real_shop(1, deadlines=True), 1),
            replace(flexible_shop(2, jobs=2, steps=2), transport={}, cell_transport={}),
        ],
        "makespan,total_flow_time,total_tardiness,total_earliness,idle_time,energy,cost,tardy_jobs",
    ),
    "flow": (
        lambda: [flow_shop(0, jobs=7, machines=2), flow_shop_with_setups(1), flow_shop(2, jobs=2)],
        "makespan,total_flow_time,total_earliness,idle_time,max_workload",
    ),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_padding_changes_no_value(form, family):
    shops, goals = FAMILIES[family]
    problems = [Problem(shop, goals) for shop in shops()]
    padded = jaxsched.pad(problems)
    populations = [drawn(problem, seed, 9) for seed, problem in enumerate(padded)]
    stacked = Population(*map(np.stack, zip(*populations, strict=True)))
    values = np.asarray(jax.vmap(Problem.evaluate)(jaxsched.stack(problems), stacked))
    for problem, wide, population, found in zip(problems, padded, populations, values, strict=True):
        own = stripped(wide, population)
        plans = [reference.decode(problem.instance, *genes) for genes in zip(*own, strict=True)]
        expected = np.array([ranked_values(problem, plan) for plan in plans])
        is_late = problem.misses_deadlines(expected)
        assert (wide.misses_deadlines(found) == is_late).all()
        assert (found == expected)[~is_late].all()
        again = stripped(wide, widened(wide, own))
        assert all(map(np.array_equal, again, own))


def test_problems_that_cannot_share_a_shape_are_refused():
    one, other = flexible_shop(0), flexible_shop(0, jobs=5)
    layer = jaxsched.Layer("x")
    for message, problems in {
        r"problems\[1\]: has the timing semi-active": [
            Problem(one),
            Problem(one, timing="semi-active"),
        ],
        "has the kind of shop flow": [Problem(one), Problem(flow_shop(0))],
        "padding would reach the layer x": [Problem(s, variant=layer) for s in (one, other)],
    }.items():
        with pytest.raises(InputError, match=message):
            jaxsched.stack(problems)
    with pytest.raises(InputError, match="is a stack"):
        jaxsched.stack([Problem(one)]).sample(jax.random.key(0), 1)
