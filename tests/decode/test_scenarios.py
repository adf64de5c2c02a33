"""Objectives over scenarios and fuzzy times, against the reference decoder in each scenario."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import jaxsched
from jaxsched import After, FlowJob, InputError, Instance, Job, Operation, Problem, ScheduleError
from jaxsched.algorithms.searchable import needs_evaluator
from jaxsched.check import reference
from jaxsched.model.numbers import exact, simplest
from jaxsched.model.objectives import OVER_SCENARIOS, available_objectives
from jaxsched.model.scenarios import FUZZY
from tests.decode.test_kernels import assert_agrees
from tests.shops import drawn, flow_shop, lines, shop_with_modes, with_scenarios


def flexible(seed, step=1):
    """With modes, speeds, lots, setups, transport, a lag and a wait."""
    shop = shop_with_modes(seed, step=step)
    *jobs, last = shop.jobs
    route = [*last.operations[:-1], replace(last.operations[-1], lag=2, after=[After("J0", lag=1)])]
    return replace(shop, jobs=[*jobs, replace(last, operations=route)])


def in_scenario(shop, number):
    def certain(job):
        if shop.shop == "flow":
            times = [row[number] for row in job.scenario_times] or job.times
            return replace(job, times=times, scenario_times=())
        route = []
        for step in job.operations:
            times = dict(step.times) | {m: row[number] for m, row in step.scenario_times.items()}
            route.append(replace(step, times=times, scenario_times={}))
        return replace(job, operations=route)

    return replace(shop, jobs=list(map(certain, shop.jobs)), scenarios=(), fuzzy_maximum=None)


SHOPS = {
    "flexible": lambda seed: with_scenarios(flexible(seed, 0.5), seed, step=0.07),
    "flow": lambda seed: with_scenarios(flow_shop(seed), seed),
    "no-wait": lambda seed: with_scenarios(lines(seed, "no-wait", 2), seed),
    "blocking": lambda seed: with_scenarios(lines(seed, "blocking", 2), seed),
}


@pytest.mark.parametrize("kind", SHOPS)
def test_the_checker_agrees_with_the_reference_decoder_in_each_scenario(kind):
    for seed in range(5):
        shop = SHOPS[kind](seed)
        names, (genes,) = (
            available_objectives(shop),
            zip(*drawn(Problem(shop), seed, 1), strict=True),
        )
        rows = []
        for number in range(len(shop.scenarios)):
            certain = in_scenario(shop, number)
            plan = reference.decode(certain, *genes, "semi-active")
            rows.append(map(simplest, jaxsched.objective_values(certain, plan, names)))
        plan = reference.decode(shop, *genes, "semi-active")
        for name, values in zip(names, zip(*rows, strict=True), strict=True):
            # Each of twenty like shares of the probability has one value.
            pairs = zip(values, shop.scenarios, strict=True)
            shares = sorted(value for value, p in pairs for _ in range(int(exact(p) * 20)))
            expected = Fraction(sum(shares), 20), shares[-1], Fraction(sum(shares[-2:]), 2)
            found = jaxsched.objective_values(shop, plan, [f"{k}_{name}" for k in OVER_SCENARIOS])
            assert found == pytest.approx(list(map(float, expected)), rel=1e-12)


@pytest.mark.parametrize("kind", ["flexible", "no-wait", "blocking"])
def test_the_kernels_agree_with_the_checker(form, kind):
    for seed in range(3):
        shop = SHOPS[kind](seed)
        names = [f"{OVER_SCENARIOS[k % 3]}_{n}" for k, n in enumerate(available_objectives(shop))]
        assert_agrees(Problem(shop, [*names, "makespan"]), seed, schedules=False)


@pytest.mark.parametrize("kind", ["flexible", "flow"])
def test_the_ranking_maximum(form, kind):
    names = "expected_makespan,worst_makespan,worst_total_flow_time,cvar_max_workload"
    for seed in range(3):
        shop = flexible(seed) if kind == "flexible" else lines(seed, "unlimited", 2)
        shop = with_scenarios(shop, seed, maximum="ranking")
        assert_agrees(Problem(shop, names), seed, schedules=False)


def test_gap_timing_keeps_its_own_orders(form):
    shop = with_scenarios(jaxsched.load("kacem-4x5"), 0)
    problem = Problem(shop, "expected_makespan", "gap")
    assert Problem(shop).timing == "semi-active"
    assert_agrees(problem, 0, schedules=False)


def test_an_invalid_chromosome_is_named():
    problem = Problem(with_scenarios(jaxsched.load("kacem-4x5"), 0))
    rows = drawn(problem, 0, 2)
    with pytest.raises(InputError, match=r"sequence\[0\]"):
        problem.evaluate(rows._replace(sequence=0 * rows.sequence))
    with pytest.raises(InputError, match=r"assignment\[0, 0\]"):
        problem.evaluate(rows._replace(assignment=rows.assignment + 9))


def fuzzy_pair(maximum):
    times = {"a": (1, 5, 6), "b": (3, 4, 9)}
    jobs = [Job(m, [Operation({m: t[1]}, scenario_times={m: t})]) for m, t in times.items()]
    return Instance(["a", "b"], jobs, scenarios=FUZZY, fuzzy_maximum=maximum)


def test_the_two_maxima_of_fuzzy_times():
    # By component the makespan is (3, 5, 9). By ranking it is the second job's (3, 4, 9).
    for maximum, value in (("component", 5.5), ("ranking", 5)):
        shop = fuzzy_pair(maximum)
        plan = reference.decode(shop, [0, 1])
        assert jaxsched.objective_values(shop, plan, "expected_makespan,makespan") == (value, 5)


def test_the_walkers_need_no_evaluator_for_the_ranking_maximum():
    for shop in (jaxsched.load("kacem-4x5"), flow_shop(0), lines(0, "blocking", 2)):
        problem = Problem(with_scenarios(shop, 0, maximum="ranking"))
        assert not needs_evaluator(problem)
        result = jaxsched.solve(problem, moves=300, generations=2)
        assert result.objectives == ("expected_makespan",)
        assert jaxsched.check_result(result) == ()


def test_auto_avoids_a_risk_that_the_means_hide():
    # Both machines take 4 on average, and `risky` is quicker as a rule.
    step = Operation({"risky": 3, "safe": 4}, scenario_times={"risky": [2, 2, 2, 9]})
    shop = Instance(["risky", "safe"], [Job("a", [step])], scenarios=[0.25] * 4)
    result = jaxsched.solve(shop, moves=100, bred_size=16, generations=2)
    assert result.values.tolist() == [[3.75, 9], [4, 4]]
    wrong = replace(result, front=(replace(result.front[0], objectives=(3.5, 9)),))
    with pytest.raises(ScheduleError, match=r"expected_makespan is stated as 3\.5.*gives 3\.75"):
        jaxsched.check_result(wrong)


def test_thirds_are_exact():
    job = FlowJob("a", [1], scenario_times=[[1, 2, 6]])
    for third in (1 / 3, 0.3333):
        problem = Problem(Instance(["saw"], [job], scenarios=[third] * 3), "expected_makespan")
        assert problem.evaluate(jaxsched.Population(np.zeros((1, 1), int))).item() == 3


def test_scenarios_cost_nothing_unless_an_objective_asks():
    problem = Problem(fuzzy_pair("ranking"), "makespan")
    assert (problem.tables.scenarios, problem.features, problem.timing) == (None, set(), "gap")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenarios": [0.5, 0.2, 0.2]}, "add up to 0.9 instead of 1"),
        ({"scenarios": [0.5, 0.5], "fuzzy_maximum": None}, r"job 'a'.*3 times for 2 scenarios"),
        ({"scenarios": [], "fuzzy_maximum": None}, "need `scenarios`"),
        ({"scenarios": [0.2, 0.6, 0.2]}, "fuzzy_maximum: needs fuzzy times"),
        ({"objectives": ["expected_idle_time"]}, "ranking maximum does not support"),
        ({"objectives": ["expected_makspan"]}, "did you mean 'expected_makespan'"),
        ({"objectives": ["cvar_makespan"], "waiting": True}, "does not support waiting"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        replace(fuzzy_pair("ranking"), **changes)


def test_an_objective_over_scenarios_needs_some():
    with pytest.raises(InputError, match="worst_makespan needs scenarios"):
        Problem(jaxsched.load("kacem-4x5"), "worst_makespan")
