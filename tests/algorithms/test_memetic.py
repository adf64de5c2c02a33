from functools import partial

import jax
import numpy as np
import pytest

import jaxsched
from examples.no_wait import NoWait
from jaxsched import Population, Problem, operators
from jaxsched.algorithms import Budget, Memetic, memetic
from jaxsched.decode import chromosomes
from jaxsched.device.kernel import accelerator_forms
from jaxsched.device.random import fast_key
from jaxsched.run import generations
from jaxsched.run.engine import Engine
from jaxsched.run.generations import Chunk
from jaxsched.run.request import Request
from tests import shops
from tests.algorithms.test_auto import EXACT, with_a_variant

NONE = 2**30


def sizes(shop, budget=None, **settings):
    problem = Problem(shop, timing=Memetic.timing)
    sized = Memetic(**settings).for_budget(problem, budget or Budget()).fitted(problem)
    return sized.population_size, sized.neighbours


def test_its_defaults_follow_the_device_and_the_budget(monkeypatch):
    shop = jaxsched.generators.flexible_shop(20, 10, operations=12)
    monkeypatch.setattr(memetic, "core_count", lambda: 8)
    assert sizes(shop) == sizes(shop, Budget(generations=9, seconds=600)) == (256, 8)
    assert sizes(shop, Budget(seconds=30)) == (1024, 8)
    assert sizes(shop, Budget(seconds=120)) == (4096, 8)
    assert sizes(shop, Budget(evaluations=400_000)) == (64, 8)
    assert sizes(shop, Budget(seconds=30), population_size=100) == (100, 5)
    assert sizes(shop, population_size=101, neighbours=10) == (110, 10)
    with accelerator_forms():
        assert sizes(shop, Budget(seconds=30)) == (32_768, 8)


def test_cores_give_the_run_of_one_core_and_every_evaluation_is_counted(monkeypatch):
    monkeypatch.setattr(memetic, "_LARGEST_TEAM", 2)
    monkeypatch.setattr("jaxsched.run.engine.core_count", lambda: 3)
    problem = Problem(jaxsched.load("iga-3x4"), timing=Memetic.timing)
    request = Request.checked(Memetic(population_size=64, archive_size=8), problem, 0, Budget())
    shared, whole = (Engine([request], 2**40, alone=alone) for alone in (True, False))
    assert (shared._programs.parts, whole._programs.parts) == (2, 1)
    runs = [[engine.begin()] for engine in (shared, whole)]
    for limits in [(5, NONE, NONE), (30, NONE, NONE), (9, 129, NONE), (900, NONE, 60)]:
        for engine, course in zip((shared, whole), runs, strict=True):
            course.append(engine.advance(course[-1], Chunk(*np.int32(limits))))
    assert jax.tree.all(jax.tree.map(np.array_equal, *runs))
    assert [int(run.state.generation) for run in runs[0][:4]] == [0, 5, 35, 38]

    state, stale = runs[0][-1].state, runs[0][-1].stale
    assert stale == 60 and state.evaluations == 8 + 64 * state.generation
    assert state.archive.values[: state.archive.size].tolist() == EXACT
    assert np.array_equal(problem.evaluate(state.population), state.values)


def test_a_generation_evaluates_its_width_and_no_more(monkeypatch):
    problem, algorithm = Problem(jaxsched.load("iga-3x4")), Memetic(population_size=24)
    run = jax.eval_shape(generations.begin, algorithm, problem, np.uint32(0), None)
    evaluate, rows = Problem.evaluate, []
    monkeypatch.setattr(
        Problem, "evaluate", lambda self, given: rows.append(given.size) or evaluate(self, given)
    )
    jax.eval_shape(generations.generation, algorithm, problem, run)
    assert rows == [24]


def test_it_searches_a_variant_of_ones_own():
    result = jaxsched.solve(with_a_variant(), "memetic", population_size=32, generations=300)
    # The least workload is 32, and each hour that is saved costs two of energy.
    assert result.values[:, 0].min() == 16 and result.values[:, 0].max() <= 30
    assert (2 * result.values[:, 0] + result.values[:, 1] == 96).all()


def test_under_a_decoder_of_ones_own_whole_lots_move():
    shop = jaxsched.from_matrices([[3, 2], [2, 5], [4, 1]], [[0, 1], [1, 0], [0, 1]])
    problem = Problem(shop, "makespan", variant=NoWait())
    rows = Population(np.int32([[0, 0, 1, 1, 2, 2]] * 8), np.zeros((8, 6), np.int32))
    found = jax.jit(operators.neighbours, static_argnums=3)(fast_key(0), problem, rows, 16)
    chromosomes.check(problem.tables, found)
    # No move of one gene gives this.
    assert [0, 0, 2, 2, 1, 1] in found.sequence.tolist()


def test_a_shop_with_modes_speeds_calendars_and_deadlines_is_searched():
    shop = shops.shop_with_modes(0, real=True, deadlines=True, step=0.5)
    goals = ["energy", "total_tardiness", "max_workload", "total_setup"]
    result = jaxsched.solve(shop, "memetic", objectives=goals, population_size=32, generations=200)
    first, last = (np.array(result.history[at].best) for at in (0, -1))
    assert (last <= first).all() and (last < first).any()


@pytest.mark.parametrize("name", ["nsga2", "moead"])
def test_a_local_search_for_each_child_pays_and_is_counted(name):
    solve = partial(jaxsched.solve, "lots-9x5", name, population_size=16, generations=2)
    extra = {"neighbours": 8} if name == "moead" else {}
    plain, searched = solve(**extra), solve(local_search_steps=10, **extra)
    assert searched.evaluations == 16 + 2 * 16 * (2 + 10 * 8)
    assert (searched.values.min(axis=0) < plain.values.min(axis=0))[:3].all()
