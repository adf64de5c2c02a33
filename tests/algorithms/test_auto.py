import logging
import threading
import time
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched
from jaxsched import Constraint, Layer, Limit, Population, Problem, Speed, operators
from jaxsched.algorithms import Auto, bred, pacing
from jaxsched.algorithms.auto import load_walkers
from jaxsched.algorithms.searchable import needs_evaluator, seen_objectives
from jaxsched.decode.bounds import lower_bounds
from jaxsched.device import threads
from jaxsched.device.kernel import accelerator_forms
from jaxsched.device.random import fast_key
from jaxsched.model.objectives import Measure
from tests.shops import drawn, flexible_shop

EXACT = [[15, 10, 6], [16, 7, 2], [17, 6, 2], [17, 9, 1], [18, 6, 0]]


def off_the_first_machine(schedule):
    return jnp.sum(schedule.machine != 0)


def test_the_exact_front_of_a_shop_with_setups_and_transport():
    result = jaxsched.solve("iga-3x4", generations=5)
    assert result.algorithm == "auto"
    assert result.values.tolist() == EXACT

    # A warm start is in the front before any search.
    warm = jaxsched.solve("iga-3x4", generations=0, warm_start=result, seed=1)
    assert warm.values.tolist() == EXACT


@pytest.mark.parametrize("name", ["iga-8x8", "lots-9x5"])
def test_a_seed_repeats_on_any_number_of_cores(name, monkeypatch):
    def run(cores, seed):
        monkeypatch.setattr("jaxsched.search.team.core_count", lambda: cores)
        return jaxsched.solve(name, generations=4, population_size=6, moves=20, seed=seed).front

    assert run(1, 0) == run(5, 0) != run(5, 1)


def test_on_a_cpu_nothing_waits_for_xla(caplog):
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        jax.config.update("jax_log_compiles", True)  # For the other threads.
        try:
            jaxsched.solve(flexible_shop(0, jobs=7, steps=5, step=0.1), generations=2, moves=10)
        finally:
            jax.config.update("jax_log_compiles", False)
    assert [text for text in caplog.messages if "ompil" in text] == []


def test_init_and_step_give_the_same_under_jit():
    problem, auto = Problem(jaxsched.load("iga-3x4")), Auto(population_size=4, moves=10)

    def run(key):
        return auto.step(key, problem, auto.init(key, problem))

    plain, jitted = run(fast_key(3)), jax.jit(run)(fast_key(3))
    assert plain.generation == 1
    assert jax.tree.all(jax.tree.map(np.array_equal, plain, jitted))


def test_an_objective_of_ones_own_is_bred_for():
    problem = Problem(jaxsched.load("kacem-4x5"), [off_the_first_machine, "makespan"])
    values = jaxsched.solve(problem, generations=3, population_size=4, moves=200).values
    assert values.min(axis=0).tolist() == [0, 11]


STAND_INS = {
    "makespan": lambda timed: (timed.completion * 1.1).max() + timed.completion.mean() / 10,
    "total_tardiness": lambda timed: (timed.weight * (timed.completion - timed.due).clip(0)).sum(),
    "total_workload": lambda timed: (timed.end - timed.start).sum() ** 2,
    None: lambda timed: -timed.completion.max(),
}


@pytest.mark.parametrize("name", STAND_INS)
def test_the_walkers_seek_the_objective_that_is_most_like_ones_own(name):
    shop, walkers = jaxsched.load("kacem-4x5"), load_walkers()
    jobs = [replace(job, due=9.5 * n, weight=1 + n / 2) for n, job in enumerate(shop.jobs)]
    goal = jaxsched.Objective("own", STAND_INS[name])
    problem = Problem(replace(shop, jobs=jobs), [goal], Auto.timing)
    sample = drawn(problem, 0, 68)
    found = walkers.best_stand_in(problem, sample, problem.evaluate(sample))
    assert found == (walkers.STAND_INS.index(name) if name else walkers.NO_STAND_IN)


def test_a_stand_in_does_the_search_while_the_breeding_compiles(monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(Auto, "compilations", lambda *_: [partial(compiled.wait, 60)])
    goal = jaxsched.Objective("own", lambda timed: timed.completion.max())
    solve = partial(jaxsched.solve, "kacem-15x10", objectives=[goal], bred_size=8)
    with pytest.warns(jaxsched.ShortRunWarning, match="still compiling"):
        result = solve(time_limit=60, callback=lambda now: now.generation >= 5)
    compiled.set()
    assert result.history[0].best[0] > result.values.item() == 11


def test_with_speeds_both_ends_of_the_front_are_reached():
    shop, speeds = jaxsched.load("kacem-4x5"), [Speed(1), Speed(1.5, 2.25), Speed(2, 4)]
    shop = replace(shop, machines=[replace(m, power=1) for m in shop.machines], speeds=speeds)
    result = jaxsched.solve(shop, objectives="makespan,energy", generations=3, moves=200)
    # Without speeds, the least makespan is 11 and the least workload 32.
    assert result.values.min(axis=0).tolist() == [5.5, 32]
    assert result.lower_bounds == {"makespan": 5.5}


def with_a_variant():
    """Hurrying saves time and costs energy. One operator runs all machines."""
    shop = jaxsched.load("kacem-4x5")
    shop = replace(shop, machines=[replace(m, power=1) for m in shop.machines])
    pace = Layer(
        "pace",
        1,
        2,
        per="job",
        duration=lambda one: one.duration / one.genes["pace"][one.job],
        power_factor=lambda one: 1.0 * one.genes["pace"][one.job] ** 2,
    )
    operator = Constraint(
        first_state=lambda _: 0.0,
        earliest=lambda free, _: free,
        note=lambda free, step, start, end: end,
    )
    variant = [pace, operator, Limit("makespan", at_most=30)]
    return Problem(shop, "makespan,energy", variant=variant)


def test_the_evaluator_judges_what_the_walkers_lack():
    problem, auto = with_a_variant(), Auto(population_size=4, moves=50, bred_size=32)

    def run(key):
        return auto.step(key, problem, auto.init(key, problem))

    with problem.precision():
        state, jitted = run(fast_key(0)), jax.jit(run)(fast_key(0))
    assert jax.tree.all(jax.tree.map(np.array_equal, state, jitted))
    front = np.asarray(state.archive.values)[: state.archive.size]
    assert np.array_equal(problem.evaluate(state.archive.members)[: len(front)], front)
    assert np.array_equal(problem.evaluate(state.population), state.values)
    # The least workload is 32, and each hour that is saved costs two of energy.
    assert front[:, 0].min() == 16 and front[:, 0].max() <= 30
    assert (2 * front[:, 0] + front[:, 1] == 96).all()
    assert auto.own_schedules(problem, state.population) is None


def test_a_bound_is_given_only_where_it_holds():
    shop = jaxsched.load("kacem-4x5")
    waiting = Constraint(earliest=lambda _, step: step.arrival + 1)
    learning = Constraint(duration=lambda _, step: step.duration / 2)
    assert lower_bounds(Problem(shop, "makespan", variant=waiting)) == {"makespan": 11}
    assert lower_bounds(Problem(shop, "makespan", variant=learning)) == {}


def test_what_is_not_listed_is_left_to_the_evaluator(monkeypatch):
    problem = Problem(jaxsched.load("kacem-4x5"), "makespan,max_workload")
    assert not needs_evaluator(problem)
    with monkeypatch.context() as patch:
        patch.setattr(Problem, "features", frozenset({"cranes"}))
        assert Auto().fitted(problem).bred_size and not lower_bounds(problem)
    monkeypatch.setattr("jaxsched.algorithms.searchable.SUPPORTED_MEASURES", {Measure.MAX_LOAD})
    assert Auto().fitted(problem).bred_size and seen_objectives(problem) == [1]


@pytest.mark.devices
def test_with_an_accelerator_the_two_halves_trade_schedules(monkeypatch):
    problem = Problem(jaxsched.load("iga-3x4"), timing=Auto.timing)
    with accelerator_forms():
        assert Auto().fitted(problem).bred_size == 32_768
        auto = Auto(population_size=4, bred_size=32)

        def run(auto):
            state = auto.init(fast_key(0), problem)
            for number in range(1, 5):
                state = auto.step(fast_key(number), problem, state)
            return state

        def points(state):
            return state.archive.values[: int(state.archive.size)].tolist()

        alone, paired = (run(auto.replace(moves=1, bred_size=size)) for size in (0, 32))
        assert points(paired) == points(paired.memory.bred) != points(alone)
        assert paired.evaluations == alone.evaluations + paired.memory.bred.evaluations

        # A population that never breeds can only have its points from the walkers.
        with monkeypatch.context() as patch:
            patch.setattr(bred, "evolve", lambda search, key, problem, state: state)
            assert points(run(auto).memory.bred) == EXACT

        # In a timed run the walkers start alone, and the population joins when it is compiled.
        monkeypatch.setattr(Auto, "compilations", lambda *_: [lambda: time.sleep(0.3)])
        result = jaxsched.solve(
            problem, auto, time_limit=60, moves=100, callback=lambda now: now.seconds > 2
        )
    assert 0 < result.settings["bred_from"] < result.generations
    assert result.values.tolist() == EXACT
    assert result.device == f"cpu; cpu bred from generation {result.settings['bred_from']}"


def test_the_two_halves_of_a_generation_overlap(monkeypatch):
    problem, walkers = Problem(jaxsched.load("iga-3x4"), timing=Auto.timing), load_walkers()
    both, walk = threading.Barrier(2, timeout=60), walkers.walk

    def once_both_began(function):
        return lambda *given, **named: (both.wait(), function(*given, **named))[1]

    monkeypatch.setattr(walkers, "walk", once_both_began(walk))
    blank = bred.blank(Auto(bred_size=8).fitted(problem)._search(problem), problem)
    monkeypatch.setattr(bred, "blank", lambda *_: blank)
    monkeypatch.setattr(bred, "populate", lambda *_: blank)
    monkeypatch.setattr(bred, "admit", lambda problem, state, offers: (state, None))
    monkeypatch.setattr(bred, "evolve", once_both_began(lambda search, key, problem, state: state))
    assert jaxsched.solve(problem, generations=2, moves=5, bred_size=8).generations == 2


@pytest.mark.parametrize(
    "limits",
    [{"time_limit": 20}, {"time_limit": 20, "generations": 9}, {}, {"time_limit": 1000}],
)
def test_a_short_run_compiles_nothing_for_an_accelerator_and_says_so(limits, monkeypatch):
    asked = []
    monkeypatch.setattr(Auto, "compilations", lambda auto, _: asked.append(auto.bred_size) or [])
    monkeypatch.setattr(pacing, "_PATIENCE_SECONDS", 1000 * (limits.get("time_limit") == 1000))
    with accelerator_forms():
        result = jaxsched.solve("iga-3x4", moves=5, callback=lambda now: now[0] > 2, **limits)
    threads.settle()
    assert (result.device, result.warnings, any(asked)) == ("cpu; cpu not used", (), False)


def test_a_run_that_ends_starts_no_further_compilation(monkeypatch):
    began, ended, compiled = threading.Event(), threading.Event(), []
    steps = [lambda: (began.set(), ended.wait(60)), lambda: compiled.append("second")]
    monkeypatch.setattr(Auto, "compilations", lambda *_: steps)
    monkeypatch.setattr(pacing, "_PATIENCE_SECONDS", 0)
    with accelerator_forms():
        jaxsched.solve("iga-3x4", moves=5, time_limit=100, callback=lambda _: began.is_set())
    ended.set()
    threads.settle()
    assert began.is_set() and not compiled


@pytest.mark.parametrize(
    ("name", "objectives", "tabu_and_intensifiers"),
    [
        ("kacem-4x5", "makespan", (16, 16)),
        ("kacem-4x5", "max_workload,makespan", (16, 4)),
        ("cell-4x6", "makespan,total_tardiness", (4, 4)),
        ("cell-4x6", "total_tardiness", (0, 16)),
    ],
)
def test_the_team_fits_the_objectives(name, objectives, tabu_and_intensifiers):
    team = load_walkers().team_of(Problem(jaxsched.load(name), objectives))
    assert team.roles(16) == tabu_and_intensifiers


def test_gradient_starts_are_on_only_where_they_cost_no_time_and_may_help():
    def count(instance, objectives=None, **settings):
        return Auto(**settings).fitted(Problem(instance, objectives)).gradient_starts

    cells = jaxsched.generators.virtual_cells(50, 20)
    assert count(cells) == 0
    with accelerator_forms():
        assert count(cells) == 64
        assert count(cells, gradient_starts=0) == count(cells, "makespan") == 0
        assert count(jaxsched.load("virtual-4x8")) == count(jaxsched.load("lots-9x5")) == 0


def test_gradient_starts_reach_the_first_front(monkeypatch):
    problem = Problem(jaxsched.load("iga-3x4"), timing=Auto.timing)
    best = jaxsched.solve(problem, generations=5).front
    sequence, assignment = np.int32([[one.sequence, one.assignment] for one in best]).swapaxes(0, 1)
    monkeypatch.setattr(operators, "gradient_starts", lambda *_: Population(sequence, assignment))
    settings = {"generations": 0, "population_size": 2, "bred_size": 8}
    assert jaxsched.solve(problem, **settings).values.tolist() != EXACT
    assert jaxsched.solve(problem, gradient_starts=5, **settings).values.tolist() == EXACT


def test_a_proof_ends_the_run_unless_generations_were_asked_for(cli, tmp_path):
    problem = Problem(jaxsched.load("kacem-4x5"), "makespan")
    result = jaxsched.solve(problem, time_limit=60)
    assert (result.stopped_by, result.lower_bounds) == ("proof of optimality", {"makespan": 11})
    assert jaxsched.solve(problem, generations=3, moves=5).generations == 3
    result.save(tmp_path / "result.json")
    assert jaxsched.load_result(tmp_path / "result.json").lower_bounds == {"makespan": 11}


def test_settings_that_contradict_each_other():
    with pytest.raises(jaxsched.InputError, match="bred_size: must be at least 2"):
        jaxsched.solve("kacem-4x5", bred_size=0, gradient_starts=4)
