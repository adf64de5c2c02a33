"""Flow shops with buffers, factories and speeds, from the evaluator to the checked front."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

import jaxsched
from jaxsched import FlowJob, InputError, Instance, Machine, Problem, ScheduleError, Speed
from jaxsched.algorithms import walkers
from jaxsched.check import reference
from jaxsched.check.rules import Rules
from jaxsched.check.timeline import timeline
from jaxsched.model.objectives import available_objectives
from jaxsched.model.parts import BUFFERS
from jaxsched.search.flexible.stages import Ordering, anneal, stages_of
from tests.decode.test_kernels import assert_agrees
from tests.shops import drawn, lines, random_schedule, ranked_values, with_deadlines

JOBS = [FlowJob("a", [1, 1, 6]), FlowJob("b", [1, 2, 1]), FlowJob("c", [5, 1, 1])]


def line(**changes):
    return Instance(["saw", "mill", "paint"], **{"jobs": JOBS} | changes)


def spans(schedule, job):
    return [task[4:] for task in sorted(schedule, key=lambda task: task[1:3]) if task.job == job]


@pytest.mark.parametrize(
    ("buffers", "of_b", "of_c"),
    [
        ("unlimited", [(1, 2), (2, 4), (8, 9)], [(2, 7), (7, 8), (9, 10)]),
        ("blocking", [(1, 2), (2, 4), (8, 9)], [(2, 7), (8, 9), (9, 10)]),
        ("no-wait", [(5, 6), (6, 8), (8, 9)], [(6, 11), (11, 12), (12, 13)]),
    ],
)
def test_a_line_worked_by_hand(buffers, of_b, of_c):
    schedule = reference.decode(line(buffers=buffers), [0, 1, 2])
    assert (spans(schedule, "b"), spans(schedule, "c")) == (of_b, of_c)


def test_each_sublot_passes_without_a_wait():
    schedule = reference.decode(line(jobs=[FlowJob("a", [1, 3, 2], 2)], buffers="no-wait"), [0])
    assert spans(schedule, "a") == [(0, 1), (1, 4), (4, 6), (3, 4), (4, 7), (7, 9)]


@pytest.mark.parametrize("buffers", BUFFERS)
def test_the_kernels_agree_with_the_reference_decoder(form, buffers):
    factories, step = (1 if buffers == "blocking" else 3), (0.07 if buffers == "no-wait" else 1)
    for seed in range(4):
        shop = with_deadlines(lines(seed, buffers, factories, step=step), seed)
        problem = Problem(shop, available_objectives(shop))
        assert "energy" in problem.objectives
        assert_agrees(problem, seed, size=70 if seed == 0 and buffers == "unlimited" else 11)


def test_decode_and_partial_orders():
    problem = Problem(shop := lines(0, "blocking", 2), "makespan,energy")
    rows = drawn(problem, 0, 3)
    decoded = problem.decode(rows)
    for row, schedule in enumerate(problem.schedules(rows)):
        by_operation = sorted(schedule, key=lambda task: (task.job, task.operation))
        assert np.asarray(decoded.start[row]).tolist() == [task.start for task in by_operation]
        factories = [task.details["factory"] - 1 for task in by_operation[::3]]
        assert decoded.genes["factory"][row].tolist() == factories
    two = replace(shop, jobs=[shop.jobs[0], shop.jobs[3]])
    expected = jaxsched.objective_values(two, reference.decode(two, [1, 0]), problem.objectives)
    assert tuple(problem.evaluate_partial(np.array([[5, 3, 5, 0, 5]]))[0].tolist()) == expected
    again = problem.schedules(problem.encode([schedule]))[0]
    assert sorted(again) == sorted(schedule)


def test_the_walkers_agree_with_the_checker():
    walkers.ensure_built("lines")
    for seed in range(30):
        draw = random.Random(seed)
        shop = lines(seed, BUFFERS[seed % 3], draw.randint(1, 3), speeds=seed % 2 == 0)
        shop = with_deadlines(shop, seed) if seed % 5 == 0 else shop
        problem = Problem(shop, available_objectives(shop))
        rows = drawn(problem, seed, 4)
        plans = [reference.decode(shop, *row) for row in zip(*rows, strict=True)]
        totals = walkers.team_of(problem).totals(np.hstack(rows))
        values = totals / problem.on_host()[1].units.astype(float)
        assert values.tolist() == [ranked_values(problem, plan) for plan in plans]
        for plan in plans if seed % 5 else ():
            path = timeline(Rules(shop), plan).critical_path
            assert plan[path[-1]].end == max(task.end for task in plan)


@pytest.mark.parametrize(("buffers", "factories"), list(itertools.product(BUFFERS, [1, 2])))
def test_auto_finds_the_least_makespan(buffers, factories):
    for seed in range(4):
        shop = lines(seed, buffers, factories, speeds=False)
        if seed % 2:
            jobs = [replace(job, release=0, sublots=1, family=None) for job in shop.jobs]
            shop = replace(shop, jobs=jobs, family_setup={}, machines=["M0", "M1", "M2"])
        orders = itertools.permutations(range(5))
        genes = itertools.product(range(factories), repeat=5 * (factories > 1))
        rows = np.array([[*order, *own] for order, own in itertools.product(orders, genes)])
        result = jaxsched.solve(problem := Problem(shop, "makespan"), moves=2000, generations=4)
        assert result.values.item() == walkers.team_of(problem).totals(rows).min()


def test_auto_trades_time_for_energy():
    machines, speeds = [Machine(name, power=1) for name in "ab"], [Speed(1), Speed(2, 4)]
    shop = Instance(machines, [FlowJob("x", [2, 4])], speeds=speeds, buffers="no-wait")
    result = jaxsched.solve(shop, objectives="makespan,energy", moves=200, generations=2)
    assert result.values.tolist() == [[3, 12], [4, 10], [5, 8], [6, 6]]


@pytest.mark.parametrize("name", ["insga2", "memetic"])
def test_population_algorithms_return_proved_fronts(name):
    shop, sizes = lines(0, "no-wait", 2), {"population_size": 16, "generations": 20}
    result = jaxsched.solve(shop, name, objectives="makespan,energy", **sizes)
    assert {task.details["factory"] for task in result.front[0].schedule} == {1, 2}
    assert (result.values.min(axis=0) < result.history[0].best).any()


def test_the_checker_names_each_fault():
    waiting = reference.decode(line(), [0, 1, 2])
    with pytest.raises(ScheduleError, match=r"job 'b'.*starts at 8, but may not wait.*ends at 4"):
        jaxsched.check_schedule(line(buffers="no-wait"), waiting)
    with pytest.raises(ScheduleError, match=r"job 'c'.*starts at 7, before 8.*is blocked until 8"):
        jaxsched.check_schedule(line(buffers="blocking"), waiting)
    two = line(factories=2)
    with pytest.raises(ScheduleError, match="has no `factory`"):
        jaxsched.check_schedule(two, waiting)
    *rows, last = reference.decode(two, [0, 1, 2], [0, 0, 0])
    with pytest.raises(ScheduleError, match="has factory 2, but its job has factory 1"):
        jaxsched.check_schedule(two, [*rows, last.with_details(factory=2)])
    with pytest.raises(ScheduleError, match="has factory 3, but"):
        jaxsched.check_schedule(two, [*rows, last.with_details(factory=3)])
    paced = Instance(["saw"], [FlowJob("a", [2], 2)], speeds=[Speed(1), Speed(2)])
    with pytest.raises(ScheduleError, match="has speed 2, but another sublot"):
        jaxsched.check_schedule(paced, [("a", 1, 1, "saw", 0, 2), ("a", 2, 1, "saw", 2, 3)])


@pytest.mark.parametrize("buffers", BUFFERS)
def test_a_plan_is_shifted_until_it_holds(buffers):
    shop = lines(1, buffers, 2)
    loose = random_schedule(replace(shop, buffers="unlimited"), 1)
    assert bool(jaxsched.clashes(shop, loose)) == (buffers != "unlimited")
    shifted = jaxsched.shift_right(shop, loose)
    jaxsched.check_schedule(shop, shifted)
    assert [task.details for task in shifted] == [task.details for task in loose]


def test_what_cannot_be_had_is_refused_by_name():
    with pytest.raises(InputError, match="job 'a', sublots: blocking does not support sublots"):
        line(jobs=[FlowJob("a", [1, 1, 1], 2)], buffers="blocking")
    with pytest.raises(InputError, match=r"buffers.*nowait.*no-wait"):
        line(buffers="nowait")
    with pytest.raises(InputError, match="buffers: blocking needs a flow shop"):
        replace(jaxsched.load("kacem-4x5"), buffers="blocking")
    with pytest.raises(InputError, match="padding does not support factories"):
        jaxsched.pad([Problem(line(factories=2))] * 2)


def stage_count(shop):
    team = walkers.team_of(Problem(shop, "makespan", "semi-active"))
    return [stages.count for stages in stages_of(team.shop)]


def test_stages_are_found_where_all_lots_pass_them_in_one_order():
    skipping = jaxsched.hybrid_flow_shop([[4, 2, 1], [4, None, 2], [3, 3, 3]], [2, 1, 2])
    assert stage_count(replace(skipping, machines=skipping.machines[::-1])) == [3, 3]
    back, *others = skipping.jobs
    crossing = replace(skipping, jobs=[replace(back, operations=back.operations[::-1]), *others])
    assert stage_count(crossing) == stage_count(jaxsched.load("kacem-4x5")) == []


@pytest.mark.parametrize("is_backward", [False, True])
def test_a_listed_order_is_as_long_as_its_decoder_says(is_backward):
    walkers.ensure_built()
    generator = np.random.default_rng(0)
    for seed in range(8):
        shop = jaxsched.hybrid_flow_shop(generator.integers(0, 9, (7, 3)).tolist(), [2, 3, 2])
        jobs = [replace(j, release=n % 3, family="ab"[n % 2]) for n, j in enumerate(shop.jobs)]
        shop = replace(shop, jobs=jobs, family_setup={"a": {"b": 2}} if seed % 2 else {})
        team = walkers.team_of(Problem(shop, "makespan", "semi-active"))
        stages = stages_of(team.shop)[is_backward]
        assert stages.are_alike == (seed % 2 == 0)
        makespans = []
        for moves in (1, 300):
            walk = Ordering.new(team.shop, np.arange(7), np.ones(2), 0.5, np.array([seed + 1]))
            anneal(team.shop, stages, walk, moves)
            genes, order = walk.genes(team.shop, stages), walk.orders[walk.keys % 2**walk.bits]
            said = (walk.keys >> walk.bits) + is_backward * team.shop.job_release[order]
            plan = reference.decode(shop, genes[:21], genes[21:], "semi-active")
            assert jaxsched.objective_values(shop, plan, "makespan") == (said.max(),)
            makespans.append(said.max())
        assert makespans[1] < makespans[0]
