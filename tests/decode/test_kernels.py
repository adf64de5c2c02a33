"""Every kernel against the plain-Python decoder."""

import operator
from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import Job, Operation
from jaxsched.check import reference
from jaxsched.check.formulas import FORMULAS, Formula
from jaxsched.decode import Problem
from jaxsched.decode.constraints.arcs import Arcs
from jaxsched.decode.constraints.calendars import Calendars
from jaxsched.device.tracing import signature
from jaxsched.model.objectives import DEFINITIONS, Definition, Measure, available_objectives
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
    with_overtime,
)


def assert_agrees(problem, seed, size=11, schedules=True):
    population = drawn(problem, seed, size)
    expected = [
        reference.decode(problem.instance, *genes, problem.timing)
        for genes in zip(*population, strict=True)
    ]
    values = [ranked_values(problem, plan) for plan in expected]
    assert np.asarray(problem.evaluate(population)).tolist() == [list(row) for row in values]
    if schedules:
        assert problem.schedules(population) == expected
    return np.max(values)


def every_objective(instance, timing="gap"):
    return Problem(instance, available_objectives(instance), timing)


@pytest.mark.parametrize("timing", ["gap", "semi-active"])
@pytest.mark.optimised
def test_all_features_at_once(form, timing):
    for seed in range(12):
        problem = every_objective(flexible_shop(seed), timing)
        assert len(problem.objectives) == 14
        assert_agrees(problem, seed)


@pytest.mark.parametrize("timing", ["gap", "semi-active"])
@pytest.mark.optimised
def test_shops_without_setups(form, timing):
    for seed in range(6):
        problem = every_objective(flexible_shop(seed, jobs=6, plain=True), timing)
        assert_agrees(problem, seed, schedules=form == "cpu-form")


@pytest.mark.optimised
def test_decimals_and_thirds(form):
    for seed in range(3):
        problem = every_objective(flexible_shop(seed, step=0.07))
        assert_agrees(problem, seed, schedules=form == "cpu-form")


@pytest.mark.optimised
def test_decimals_stay_exact_under_vmap(form):
    problem = every_objective(flow_shop(0, step=0.07))
    population = drawn(problem, 0, 11)
    assert np.array_equal(jax.vmap(problem.evaluate)(population), problem.evaluate(population))


@pytest.mark.parametrize(("scale", "passes"), [(300_000, 2**24), (10**9, 2**31)])
def test_large_sums_stay_exact(form, scale, passes):
    instance = flexible_shop(0, scale=scale)
    names = [name for name in available_objectives(instance) if name != "travel_distance"]
    assert assert_agrees(Problem(instance, names), 0, schedules=False) > passes
    assert assert_agrees(every_objective(flow_shop(0, scale=scale)), 0, schedules=False) > passes


@pytest.mark.parametrize(
    "size", [{"machines": 1}, {"jobs": 1}, {"jobs": 1, "machines": 1}], ids=str
)
def test_one_machine_or_one_job(form, size):
    steps = 1 if len(size) == 2 else 3
    assert_agrees(every_objective(flexible_shop(1, steps=steps, **size)), 1, 3, schedules=False)
    assert_agrees(every_objective(flow_shop(1, **size)), 1, 3, schedules=False)


@pytest.mark.parametrize("plain", [True, False])
def test_more_gaps_than_the_usual_room(form, plain):
    problem = every_objective(flexible_shop(3, jobs=6, plain=plain))
    problem.tables = replace(problem.tables, usual_gaps=2)
    assert_agrees(problem, 0, schedules=not plain)


@pytest.mark.optimised
@pytest.mark.parametrize(("room", "shop"), [(2, flexible_shop), (8, real_shop)])
def test_large_batches_go_in_pairs_and_overflow_into_the_full_room(monkeypatch, room, shop):
    monkeypatch.setattr("jaxsched.decode.kernels.evaluate.BULK_GENES", 1)
    monkeypatch.setattr("jaxsched.decode.kernels.flexible.PAGE", room)
    problem = Problem(shop(3, jobs=6, plain=True))
    problem.tables = replace(problem.tables, usual_gaps=room)
    assert_agrees(problem, 0, 37, schedules=False)


@pytest.mark.parametrize(("longest", "is_packed"), [(2**26 - 1, True), (2**26, False)])
def test_the_longest_duration_that_is_packed(longest, is_packed):
    shop = flexible_shop(0, jobs=4, plain=True)
    jobs = [*shop.jobs, jaxsched.Job("long", [jaxsched.Operation({"M2": longest})])]
    problem = Problem(replace(shop, jobs=jobs), "makespan", "semi-active")
    assert (problem.tables.packed is not None) == is_packed
    assert assert_agrees(problem, 0, schedules=False) >= longest


def test_a_wrong_gene_is_noticed_in_every_place(form):
    problem = Problem(flexible_shop(0, jobs=13, plain=True), "makespan", "semi-active")
    genes = np.array(drawn(problem, 0, problem.length))
    diagonal, count = np.eye(problem.length, dtype=np.int32), np.array(problem.options.count)
    # 16 more is the same lot in the bits that a packed option keeps.
    changes = [(0, 0), (1, 0), (16, 0), (-16, 0), (0, count - genes[1]), (0, -1 - genes[1])]
    rows = np.hstack([[genes[0] + diagonal * a, genes[1] + diagonal * b] for a, b in changes])
    values = jax.jit(Problem.evaluate)(problem, jaxsched.Population(*rows))
    assert np.isnan(values).ravel().tolist() == [n >= problem.length for n in range(len(values))]


def test_a_new_objective_is_one_record_and_one_formula(monkeypatch):
    def longest(facts):
        return max(map(operator.sub, facts.completions, facts.rules.releases))

    monkeypatch.setitem(
        DEFINITIONS, "max_flow", Definition({Measure.FLOW_TIME: 1}, over_jobs="max")
    )
    monkeypatch.setitem(FORMULAS, "max_flow", Formula(longest))
    for instance in (flow_shop(0), flexible_shop(0, plain=True)):
        assert_agrees(Problem(instance, "max_flow", "semi-active"), 0, schedules=False)
        assert jaxsched.solve(instance, objectives="max_flow", generations=1, moves=5).front


@pytest.mark.optimised
def test_flow_shop(form):
    for seed in range(8):
        assert_agrees(every_objective(flow_shop(seed)), seed, size=37)
    assert_agrees(every_objective(flow_shop(0, step=0.07)), 0, schedules=False)


def test_chunks_change_nothing(form, monkeypatch):
    problem = Problem(replace(flexible_shop(0, plain=True), transport={"M0": {"M1": 2}}))
    for name in ("_CPU_WORDS", "_ACCELERATOR_WORDS"):
        monkeypatch.setattr(f"jaxsched.decode.kernels.evaluate.{name}", 1)
    assert_agrees(problem, 0, size=29, schedules=False)


def alike(make, count, timing, objectives=None):
    """Problems of those of `count` seeds whose shapes are the commonest, to compile them once."""
    groups = {}
    for shop in map(make, range(count)):
        problem = Problem(shop, objectives or available_objectives(shop), timing)
        groups.setdefault(signature(problem), []).append(problem)
    return max(groups.values(), key=len)


@pytest.mark.parametrize("timing", ["gap", "semi-active"])
def test_real_shops_with_every_feature_at_once(form, timing):
    rules = dict.fromkeys(["setups_wait", "share_setups"], timing == "semi-active")
    shops = [
        replanned(replace(real_shop(seed, deadlines=True), **rules), seed) for seed in range(4)
    ]
    shops += [astray(replace(with_overtime(real_shop(n), n), **rules), n) for n in range(8)]
    problems = jaxsched.pad([every_objective(shop, timing) for shop in shops])
    assert len(problems[0].objectives) == 16
    for seed, problem in enumerate(problems):
        assert_agrees(problem, seed, schedules=timing == "gap" and form == "cpu-form")


@pytest.mark.optimised
def test_real_shops_with_decimals(form):
    assert_agrees(every_objective(replanned(real_shop(1, step=0.07), 1)), 0, schedules=False)


@pytest.mark.parametrize(("resumable", "timing"), [(None, "gap"), (True, "semi-active")])
def test_real_shops_without_setups(form, resumable, timing):
    def make(seed):
        return real_shop(seed, plain=True, resumable=resumable, jobs=6)

    for seed, problem in enumerate(alike(make, 10, timing)):
        assert_agrees(problem, seed, schedules=False)


def test_calendars_too_long_to_list_by_tick(form, monkeypatch):
    monkeypatch.setattr("jaxsched.decode.constraints._stretches._BUCKETS", 2**6)
    problem = Problem(real_shop(2, plain=True, jobs=6), ["makespan", "idle_time"])
    calendars = problem.tables.constraint(Calendars)
    assert calendars.by_tick is None and calendars.halvings
    assert_agrees(problem, 0, schedules=False)


def test_calendars_that_repeat_and_gates_with_many_feeders(form, monkeypatch):
    repeat_calendars_early(monkeypatch)
    problem = Problem(assembly_of_split_jobs(0), ["makespan", "idle_time"])
    since = problem.tables.constraint(Calendars).repeats.since.max()
    assert problem.tables.constraint(Arcs).reads.size <= 3 * problem.length
    assert assert_agrees(problem, 0, schedules=False) > 2 * since


def test_tables_grow_no_faster_than_the_shop():
    def words(count):
        shifts = jaxsched.Shifts(168, [[24 * day + 6, 24 * day + 14] for day in range(5)])
        machines = [jaxsched.Machine(f"M{m}", shifts=shifts, breaks=[[m, 9]]) for m in range(8)]
        parts = [Job(f"part {n}", [Operation({f"M{n % 8}": 5})]) for n in range(count)]
        frame = Job("frame", [Operation({"M0": 1}, after=[part.name for part in parts])])
        route = [Operation({"M1": 1}, after=["bolt"])]
        split = [
            Job(name, steps, quantity=count, batches=count)
            for name, steps in (("bolt", [Operation({"M2": 1})]), ("pump", route))
        ]
        tables = Problem(jaxsched.Instance(machines, [*parts, frame, *split]), "makespan").tables
        return sum(leaf.size for leaf in jax.tree.leaves(tables))

    assert words(1000) - words(500) < 50 * 1500


def test_setups_that_are_never_waived(form):
    shop = replace(flexible_shop(0, machines=1), waive_setups=False)
    assert_agrees(Problem(shop, ["makespan", "total_setup"]), 0, schedules=False)


def test_flow_shops_with_setups_and_deadlines(form):
    for seed, problem in enumerate(alike(flow_shop_with_setups, 8, "gap")):
        assert_agrees(problem, seed, size=37, schedules=form == "cpu-form")
