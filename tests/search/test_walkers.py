"""The search's own timing and moves, against the plain-Python decoder and the checker."""

import itertools
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jaxsched
from jaxsched import Instance, Job, Machine, Operation, Problem, Speed
from jaxsched.algorithms.auto import load_walkers
from jaxsched.algorithms.searchable import to_genes, to_rows
from jaxsched.check import reference
from jaxsched.decode.bounds import lower_bounds
from jaxsched.model.objectives import available_objectives
from jaxsched.search.compiling import ENTRIES, PARTS
from jaxsched.search.finds import Finds
from jaxsched.search.flexible import tabu
from jaxsched.search.flexible.annealing import Annealing, anneal
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.insertion import Ways
from jaxsched.search.flexible.lateness import Lateness
from jaxsched.search.flexible.rebuilding import Rebuilding, rebuild
from jaxsched.search.flexible.relinking import relink
from jaxsched.search.scalarisation import Scalarisation
from tests.shops import (
    assembly_of_split_jobs,
    astray,
    drawn,
    flexible_shop,
    flow_shop,
    flow_shop_with_setups,
    ranked_values,
    real_shop,
    repeat_calendars_early,
    replanned,
    shop_with_modes,
    with_overtime,
)

KINDS = {
    "every feature": flexible_shop,
    "plain": lambda seed: flexible_shop(seed, jobs=6, plain=True),
    "decimals": lambda seed: flexible_shop(seed, step=0.07),
    "huge times": lambda seed: flexible_shop(seed, scale=10**9),
    "one machine": lambda seed: flexible_shop(seed, machines=1),
    "never waived": lambda seed: replace(flexible_shop(seed), waive_setups=False),
    "real": lambda seed: real_shop(seed, deadlines=True),
    "real, no setups": lambda seed: real_shop(seed, jobs=6, plain=True),
    "split assembly": assembly_of_split_jobs,
    "replanned": lambda seed: replanned(real_shop(seed, jobs=5), seed),
    "replanned, decimals": lambda seed: replanned(real_shop(seed, step=0.07, deadlines=True), seed),
    "astray": lambda seed: astray(with_overtime(real_shop(seed), seed), seed),
    "astray, modes": lambda seed: astray(shop_with_modes(seed), seed),
    "setup rules": lambda seed: astray(
        replace(real_shop(seed), setups_wait=True, share_setups=True), seed
    ),
    "shared setups": lambda seed: replace(flexible_shop(seed), share_setups=True),
    "modes": lambda seed: shop_with_modes(seed, speeds=False),
    "speeds": lambda seed: shop_with_modes(seed, modes=False, jobs=6, plain=True),
    "modes, speeds, real": lambda seed: shop_with_modes(seed, real=True, deadlines=True),
    "modes, speeds, replanned": lambda seed: replanned(shop_with_modes(seed, real=True), seed),
    "flow": flow_shop,
    "flow, setups": flow_shop_with_setups,
    "flow, decimals": lambda seed: flow_shop(seed, step=0.07),
    "flow, one machine": lambda seed: flow_shop(seed, machines=1),
}


def team_of(problem):
    return load_walkers().team_of(problem)


def random_genes(problem, generator):
    if problem.shop == "flow":
        return generator.permutation(problem.length)
    shop = team_of(problem).shop
    return np.append(
        generator.permutation(shop.lot), generator.integers(np.diff(shop.first_option))
    )


def true_values(problem, genes):
    sequence, assignment = np.split(to_rows(problem, genes[None])[0], [problem.length])
    plan = reference.decode(problem.instance, sequence, assignment, problem.timing)
    return ranked_values(problem, plan)


def values_of(problem, totals):
    return (totals / np.asarray(problem.coefficients.units)).tolist()


def every_chromosome(problem):
    if problem.shop == "flow":
        return np.array([*itertools.permutations(range(problem.length))])
    shop = team_of(problem).shop
    sequences = set(itertools.permutations(shop.lot.tolist()))
    assignments = itertools.product(*map(range, np.diff(shop.first_option)))
    return np.array([a + b for a, b in itertools.product(sequences, assignments)])


def assert_finds_the_true_front(problem):
    values = np.unique(team_of(problem).totals(every_chromosome(problem)), axis=0)
    front = []
    while len(values):  # They are sorted, so nothing dominates the first.
        front.append(values[0])
        values = values[(values < values[0]).any(axis=1)]
    result = jaxsched.solve(problem, generations=12, moves=150, population_size=8)
    assert result.values.tolist() == values_of(problem, np.array(front))


@pytest.mark.parametrize("kind", ["real", "split assembly", "replanned, decimals"])
def test_calendars_that_repeat(kind, monkeypatch):
    repeat_calendars_early(monkeypatch)
    test_totals_are_those_of_the_reference_decoder(kind, "gap")


@pytest.mark.parametrize("timing", ["gap", "semi-active"])
@pytest.mark.parametrize("kind", KINDS)
def test_totals_are_those_of_the_reference_decoder(kind, timing):
    for seed in range(5):
        instance, generator = KINDS[kind](seed), np.random.default_rng(seed)
        problem = Problem(
            instance, available_objectives(instance), None if instance.share_setups else timing
        )
        genes = np.stack([random_genes(problem, generator) for _ in range(6)])
        found = values_of(problem, team_of(problem).totals(genes))
        assert found == [true_values(problem, row) for row in genes]


@pytest.mark.parametrize(
    "kind",
    [
        *("every feature", "plain", "one machine", "real", "split assembly", "replanned"),
        *("modes", "speeds", "modes, speeds, replanned", "astray", "shared setups"),
    ],
)
@pytest.mark.parametrize("method", ["tabu", "annealing"])
def test_moves_keep_the_graph_true(kind, method):
    """Times and totals that were updated move by move equal those worked out afresh."""
    gains = 0
    for seed in range(8):
        instance, generator = KINDS[kind](seed), np.random.default_rng(seed)
        problem = Problem(instance, available_objectives(instance), "semi-active")
        team, start = team_of(problem), random_genes(problem, generator)
        shop, objectives, count = team.shop, team.objectives, team.objectives.count
        graph, totals = team._decoded(start, False)
        scalarisation = Scalarisation(totals[0], generator.random(count), generator.random(count))
        finds = Finds.beyond(totals, 8, start, np.inf)
        given = shop, objectives, graph, scalarisation, finds
        if method == "tabu":
            tabu.tabu_search(
                *given, tabu.Tabu.new(shop, objectives, 0.0 * shop.duration, generator), 300
            )
        else:
            annealing = Annealing.new(shop, objectives, np.array([50.0, 5.0]), generator)
            anneal(*given, annealing, Graph.empty(shop), 1500)
        assert graph.end.tolist() == team._decoded(graph.genes(shop), False)[0].end.tolist()
        noted = finds.totals.reshape(-1, count)[1:]
        noted = values_of(problem, noted[np.isfinite(noted[:, 0])])
        assert noted == [true_values(problem, genes) for genes in finds.found()]
        assert scalarisation.costs(team.totals(finds.best)) == pytest.approx(finds.least)
        gains += bool(noted) and finds.least[0] < 0
    assert gains > 5


@pytest.mark.parametrize("objective", ["total_tardiness", "total_flow_time"])
@pytest.mark.parametrize("kind", ["every feature", "plain", "huge times", "one machine", "modes"])
def test_rebuilding_keeps_the_graph_true_and_gains(kind, objective):
    gains = 0
    for seed in range(8):
        problem = Problem(KINDS[kind](seed), objective, "semi-active")
        team, generator = team_of(problem), np.random.default_rng(seed)
        shop, start = team.shop, random_genes(problem, generator)
        graph, ways = team._decoded(start, False)[0], Ways.new(shop)
        late = Lateness.new(shop, team.objectives, len(ways.end))
        walk = Rebuilding.new(shop, np.array([5.0, 1.0]), 10.0, generator)
        rebuild(shop, graph, late, ways, walk, 50_000)
        genes = graph.genes(shop)
        assert graph.before.tolist()[:-1] == team._decoded(genes, False)[0].before.tolist()[:-1]
        last = true_values(problem, genes)
        assert true_values(problem, walk.best) <= min(last, true_values(problem, start))
        gains += true_values(problem, walk.best) < true_values(problem, start)
    assert gains > 5


@pytest.mark.parametrize("kind", ["speeds", "modes, speeds, replanned", "plain", "flow"])
def test_genes_convert_both_ways(kind):
    problem = Problem(KINDS[kind](0))
    rows = np.hstack(drawn(problem, 0, 20))
    assert np.array_equal(to_rows(problem, to_genes(problem, rows)), rows)


@pytest.mark.parametrize("method", ["tabu", "annealing"])
def test_slack_is_filled_by_slowing_down_on_the_same_machine(method):
    speeds = [Speed(1), Speed(2, 4), Speed(4, 16)]
    machines = [Machine(name, power=1, speeds=speeds) for name in "AB"]
    jobs = [Job("long", [Operation({"A": 16})]), Job("short", [Operation({"B": 8})])]
    team = team_of(Problem(Instance(machines, jobs), "makespan,energy"))
    shop, objectives, generator = team.shop, team.objectives, np.random.default_rng(0)
    at_full_speed = np.array([0, 1, 2, 2])
    graph, totals = team._decoded(at_full_speed, False)
    finds = Finds.beyond(totals, 4, at_full_speed, np.inf)
    makespan_first = Scalarisation(np.zeros(2), np.array([1, 0.2]), np.array([100.0, 0]))
    given = shop, objectives, graph, makespan_first, finds
    if method == "tabu":
        tabu.tabu_search(*given, tabu.Tabu.new(shop, objectives, np.zeros(7), generator), 5)
    else:
        annealing = Annealing.new(shop, objectives, np.array([1.0, 0.1]), generator)
        anneal(*given, annealing, Graph.empty(shop), 100)
    assert (totals.tolist(), team.totals(finds.best).tolist()) == ([[4, 96]], [[4, 80]])


def test_relinking_leads_from_one_schedule_to_the_other():
    problem, generator = Problem(KINDS["plain"](0)), np.random.default_rng(0)
    origin, guide = (random_genes(problem, generator) for _ in range(2))
    shop = team_of(problem).shop
    way = [relink(shop, origin, guide, share, generator) for share in (0.0, 0.5, 1.0)]
    assert [np.array_equal(genes, origin) for genes in way] == [True, False, False]
    assert [np.array_equal(genes, guide) for genes in way] == [False, False, True]
    assert true_values(problem, way[1])


@pytest.mark.parametrize("timing", ["gap", "semi-active"])
@pytest.mark.parametrize("seed", range(12))
def test_tiny_shops_get_the_front_that_enumeration_gives(seed, timing):
    instance = flexible_shop(seed, jobs=3, steps=2) if seed % 3 else flow_shop(seed, jobs=6)
    names = np.random.default_rng(seed).permutation(available_objectives(instance))
    assert_finds_the_true_front(Problem(instance, names[: 1 + seed % 4].tolist(), timing))


@pytest.mark.parametrize("timing", ["gap", "semi-active"])
@pytest.mark.parametrize("seed", range(2))
def test_so_do_those_with_modes_and_speeds(seed, timing):
    instance = shop_with_modes(seed, jobs=2, steps=2, machines=2)
    problem = Problem(instance, ["makespan", "energy", "cost"][: 2 + seed % 2], timing)
    assert_finds_the_true_front(problem)


@pytest.mark.parametrize("kind", ["flexible", "plain", "flow"])
def test_no_schedule_gets_below_a_bound_and_many_reach_it(kind):
    names, reached = ["makespan", "total_workload", "max_workload"], []
    for seed in range(15):
        step = 0.5 if seed % 2 and kind != "flexible" else 1
        instance = flexible_shop(seed, jobs=3, steps=2, step=step, plain=kind == "plain")
        problem = Problem(flow_shop(seed, step=step) if kind == "flow" else instance, names)
        least = values_of(problem, team_of(problem).totals(every_chromosome(problem)).min(axis=0))
        bounds = np.array([lower_bounds(problem)[name] for name in names])
        assert (bounds <= least).all()
        reached.append(bounds == least)
    assert np.mean(reached) > 0.4


def test_no_shop_size_or_objective_compiles_anything_again():
    idle = Instance(["m"], [Job("a", [Operation({"m": 0})], due=1)])
    for instance in [idle, *(make(seed) for seed, make in enumerate(KINDS.values()))]:
        for objectives in (["makespan"], ["total_tardiness"], available_objectives(instance)):
            jaxsched.solve(Problem(instance, objectives), generations=3, moves=20, archive_size=4)
    for part in PARTS:
        load_walkers(part)
    assert [len(entry.signatures) for entry in ENTRIES] == [1] * len(ENTRIES)


def test_the_loops_are_plain_python_that_stays_within_its_arrays(monkeypatch):
    code = """
import jaxsched
from tests.shops import flexible_shop, flow_shop, flow_shop_with_setups, real_shop, replanned
from tests.shops import shop_with_modes
real = replanned(real_shop(1), 1), flow_shop_with_setups(0), shop_with_modes(0)
for shop in (flexible_shop(1), flexible_shop(2, plain=True), flow_shop(3), *real):
    for objectives in ("makespan", "makespan,max_workload", "total_tardiness,idle_time"):
        problem = jaxsched.Problem(shop, objectives)
        assert jaxsched.solve(problem, generations=3, moves=6, population_size=4).front
    assert jaxsched.solve(shop, objectives="total_flow_time", generations=2, moves=40).front
"""
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
