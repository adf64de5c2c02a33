"""`Problem` as users meet it."""

import copy
import pickle
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, Instance, Job, Objective, Operation, Population, Problem
from jaxsched.algorithms import NSGA2
from jaxsched.check import reference
from tests.shops import flexible_shop, flow_shop

NAMES = ["makespan", "total_tardiness"]
SIZE = 6
SHOPS = {
    "float32": lambda seed=0: flexible_shop(seed, plain=True),
    "float64": lambda seed=0: flexible_shop(seed, plain=True, step=0.07),
    "flow": lambda seed=0: flow_shop(seed),
}


def sampled(problem):
    return jax.tree.map(np.array, problem.sample(jax.random.key(0), SIZE))


def plans_of(problem, population):
    rows = zip(*population, strict=True)
    return [reference.decode(problem.instance, *genes, problem.timing) for genes in rows]


def expected(problem, population, names=NAMES):
    plans = plans_of(problem, population)
    return [list(jaxsched.objective_values(problem.instance, plan, names)) for plan in plans]


def one_machine(*times):
    return Instance(["M1"], [Job("J1", [Operation({"M1": time}) for time in times])])


def test_the_documented_interface(tmp_path):
    instance = jaxsched.load("lots-6x3")
    problem = jaxsched.Problem(instance, objectives=None, timing="gap")
    values = problem.evaluate(problem.sample(jax.random.key(0), 16))
    assert values.shape == (16, len(problem.objectives))
    assert jaxsched.pareto.rank(values).min() == 0
    result = jaxsched.solve(problem, algorithm="nsga2", population_size=16, generations=3, seed=0)
    result.save(tmp_path / "result.json")
    assert jaxsched.load_result(tmp_path / "result.json").front == result.front
    assert (result.generations, result.evaluations) == (3, 64)
    assert repr(problem).startswith("Problem('lots-6x3', objectives=['")


@pytest.mark.parametrize("kind", SHOPS)
def test_inside_a_users_jit_vmap_and_scan(kind):
    problem = Problem(SHOPS[kind](), NAMES)
    population = sampled(problem)
    wanted = expected(problem, population)
    assert not jax.config.jax_enable_x64
    assert problem.dtype == (np.float64 if kind == "float64" else np.float32)
    assert problem.evaluate(population).tolist() == wanted

    @jax.jit
    def transformed(passed, population):
        def step(count, rows):
            return count + 1, passed.evaluate(rows)

        steps = jax.tree.map(lambda genes: genes[None], population)
        return jax.vmap(problem.evaluate)(population), jax.lax.scan(step, 0, steps)[1]

    mapped, scanned = transformed(problem, population)
    assert mapped.dtype == scanned.dtype == problem.dtype
    assert [mapped.tolist()] == scanned.tolist() == [wanted]


def test_any_leading_axes_and_integer_types():
    problem = Problem(SHOPS["float32"](), NAMES)
    population = sampled(problem)
    wanted = np.array(expected(problem, population))
    grid = jax.tree.map(lambda genes: genes.reshape(2, 3, -1).astype(np.uint8), population)
    assert np.array_equal(problem.evaluate(grid), wanted.reshape(2, 3, 2))
    assert np.array_equal(problem.evaluate(Population(*(g.tolist() for g in population))), wanted)
    assert problem.evaluate(population.take(slice(0))).shape == (0, 2)


@pytest.mark.parametrize("kind", ["float64", "flow"])
def test_custom_objectives_and_decode(kind):
    def latest_end(schedule):
        return schedule.end.max()

    first_job = Objective("first_job", lambda schedule: schedule.completion[0])
    problem = Problem(SHOPS[kind](), ["makespan", latest_end, first_job])
    assert problem.objectives == ("makespan", "latest_end", "first_job")
    population = sampled(problem)
    plans = plans_of(problem, population)
    ends = [max(task.end for task in plan) for plan in plans]
    firsts = [max(task.end for task in plan if task.job == "J0") for plan in plans]
    assert np.asarray(problem.evaluate(population)).T.tolist() == [ends, ends, firsts]

    decoded = jax.tree.map(np.asarray, problem.decode(population))
    for row, plan in enumerate(plans):
        operations = {}
        for task in plan:
            operations.setdefault((int(task.job[1:]), task.operation), []).append(task)
        wanted = [
            (job, int(tasks[0].machine[1:]), tasks[0].start, tasks[-1].end)
            for (job, _), tasks in sorted(operations.items())
        ]
        assert list(zip(*(part[row].tolist() for part in decoded[:4]), strict=True)) == wanted


@pytest.mark.parametrize(
    ("function", "message"),
    [(lambda s: s.end, "must return one number"), (lambda s: s.end[0] * jnp.nan, "is NaN")],
)
def test_a_faulty_objective_is_named(function, message):
    with pytest.raises(InputError, match=f"objective mine: {message}"):
        problem = Problem(SHOPS["flow"](), [Objective("mine", function)])
        problem.evaluate(sampled(problem))


@pytest.mark.parametrize(
    ("kind", "part", "gene", "message"),
    [
        ("float32", "sequence", 4, r"sequence\[2, 1\]: lot 4 is outside 0 to 3"),
        ("float32", "sequence", -1, r"sequence\[2, 1\]: lot -1 is outside"),
        ("float32", "sequence", None, r"sequence\[2\]: lot \d occurs \d times, not \d"),
        ("float32", "assignment", 2, r"assignment\[2, 1\]: 2 is outside 0 to 1"),
        ("float32", "assignment", -1, r"assignment\[2, 1\]: -1 is outside"),
        ("flow", "sequence", 5, r"sequence\[2, 1\]: job 5 is outside 0 to 4"),
        ("flow", "sequence", None, r"sequence\[2\]: job \d occurs \d times, not 1"),
    ],
)
def test_a_bad_gene_is_refused_and_is_nan_under_jit(kind, part, gene, message):
    problem = Problem(SHOPS[kind](), NAMES)
    population = sampled(problem)
    genes = getattr(population, part)
    genes[2, 1] = (genes[2, 1] + 1) % 4 if gene is None else gene
    for method in (problem.evaluate, problem.decode, problem.schedules):
        with pytest.raises(InputError, match=message):
            method(population)
    values = jax.jit(Problem.evaluate)(problem, population)
    assert np.isnan(values).tolist() == [[row == 2] * 2 for row in range(SIZE)]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s, a: s, "population: expected Population"),
        (lambda s, a: Population(s), "assignment: a flexible shop's chromosomes need one"),
        (lambda s, a: Population(s[:, 1:], a), "sequence: .* each row needs 11 genes"),
        (lambda s, a: Population(s, a[1:]), "assignment: has shape"),
        (lambda s, a: Population(s * 1.0, a), "sequence: must hold integers"),
        (lambda s, a: Population([[0], [0, 1]], a), "sequence: its rows differ in length"),
        (lambda s, a: Population(s, a.astype(np.int64) + 2**32), "assignment.* is outside"),
    ],
)
def test_a_malformed_population_is_refused(spoil, message):
    problem = Problem(SHOPS["float32"](), NAMES)
    with pytest.raises(InputError, match=message):
        problem.evaluate(spoil(*sampled(problem)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instance": "kacem-4x5"}, "expected an Instance, got str"),
        ({"timing": "gaps"}, "did you mean 'gap'"),
        ({"objectives": ["makespam"]}, "did you mean 'makespan'"),
        ({"objectives": []}, "at least one"),
        ({"objectives": ["makespan", "makespan"]}, "makespan"),
        ({"objectives": ["total_tardiness"]}, "due"),
        ({"objectives": [Objective("makespan", max)]}, "is taken"),
        ({"objectives": [3]}, "objective"),
        ({"objectives": 3}, "objective"),
        ({"instance": one_machine(*[10**15] * 10)}, r"only 2\^53 can be held exactly"),
    ],
)
def test_a_wrong_argument_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"instance": one_machine(1)} | arguments)


def test_a_like_instance_or_a_new_rate_is_not_traced_again():
    traces = []

    @jax.jit
    def run(algorithm, problem, population):
        traces.append(None)
        return problem.evaluate(population), algorithm.mutation_rate

    for seed, rate in enumerate([0.25, 0.5]):
        instance = replace(flexible_shop(seed), rates=jaxsched.Rates(2, seed + 1, 5))
        problem = Problem(instance, ["makespan", "cost"], "semi-active")
        population = sampled(problem)
        values, seen = run(NSGA2(mutation_rate=rate), problem, population)
        assert values.tolist() == expected(problem, population, problem.objectives)
        assert seen == rate
    assert len(traces) == 1


def test_large_times_stay_exact():
    problem = Problem(one_machine(*[1_000_000_001] * 3), "makespan")
    chromosome = Population([0, 0, 0], [0, 0, 0])
    assert problem.evaluate(chromosome).tolist() == [3_000_000_003]
    assert problem.schedules(chromosome)[0][-1].end == 3_000_000_003


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_copy_stays_exact(clone):
    problem = Problem(SHOPS["float64"](), NAMES)
    population = sampled(problem)
    assert clone(problem).evaluate(population).tolist() == expected(problem, population)


@pytest.mark.parametrize("timing", ["gap", "semi-active"])
@pytest.mark.parametrize("name", ["cell-4x6-batches", "lots-9x5"])
def test_encoding_a_schedule_gives_it_back(name, timing):
    problem = Problem(jaxsched.load(name), timing=timing)
    semi_active = Problem(problem.instance, timing="semi-active")
    plans = plans_of(problem, sampled(problem))
    encoded = problem.encode([plan[::-1] for plan in plans])
    for plan, again in zip(plans, plans_of(semi_active, encoded), strict=True):
        assert [task[:4] for task in again] == [task[:4] for task in plan]
        # A later insertion may have shortened a setup, and then the operation can start sooner.
        assert all(new.end <= old.end for new, old in zip(again, plan, strict=True))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda plan: [], "no schedule"),
        (lambda plan: [plan[1:]], "operation 1: is missing"),
        (lambda plan: [plan + plan[:1]], "listed twice"),
        (lambda plan: [(plan[0]._replace(machine="M9"), *plan[1:])], "'M9' is not eligible"),
    ],
)
def test_a_schedule_of_another_shop_is_refused(spoil, message):
    instance = one_machine(1, 2)
    with pytest.raises(InputError, match=message):
        Problem(instance).encode(spoil(reference.decode(instance, [0, 0])))


def test_options_are_the_instances_machines_and_times():
    route = [Operation({"C": 0.5, "A": 2}), Operation({"B": 1})]
    shop = Instance([*"ABC"], [Job("gear", route, quantity=3, batches=2)])
    options = jax.jit(lambda problem: problem.options)(Problem(shop))
    assert options.machine.tolist() == [[0, 2], [1, -1]] * 2
    assert options.duration.tolist() == [[3, 0.75], [1.5, np.inf]] * 2
    assert [part.tolist() for part in (options.count, options.lot, options.job)] == [
        *([2, 1, 2, 1], [0, 0, 1, 1], [0] * 4)
    ]
    line = Problem(Instance([*"AB"], [jaxsched.FlowJob("a", [0.1, 0.7], sublots=3)])).options
    assert (line.duration.tolist(), line.machine.tolist()) == ([[0.3], [2.1]], [[0], [1]])
