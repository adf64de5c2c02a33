import importlib
import sys
from functools import partial

import jax
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import jaxsched
from jaxsched import InputError, Problem, operators
from jaxsched.algorithms import create
from jaxsched.check import reference
from jaxsched.model.errors import MissingExtraError
from jaxsched.pareto.indicators import reference_front
from jaxsched.pymoo import (
    Baseline,
    ShopCrossover,
    ShopMutation,
    ShopProblem,
    ShopSampling,
    to_result,
)
from tests.run.cheap import course
from tests.shops import flexible_shop, flow_shop


def search(shop, kind=NSGA2, size=20, seed=1, mutation=None, **options):
    algorithm = kind(
        pop_size=size,
        sampling=ShopSampling(),
        crossover=ShopCrossover(),
        mutation=mutation or ShopMutation(),
    )
    return minimize(shop, algorithm, ("n_gen", 6), seed=seed, **options)


@pytest.fixture(scope="module", params=["flexible", "flow with decimals"])
def shop(request):
    is_flexible = request.param == "flexible"
    instance = flexible_shop(0, plain=True) if is_flexible else flow_shop(0, jobs=6, step=0.07)
    return ShopProblem(Problem(instance), block_size=8)


def test_a_run_gives_a_checked_result(shop, tmp_path):
    outcome = search(shop, save_history=True)
    result = to_result(outcome)
    assert result.values.tolist() == reference_front([outcome.F]).tolist()
    assert (result.algorithm, result.seed) == ("pymoo-nsga2", 1)
    assert result.generations == 5
    assert 100 < result.evaluations <= 120  # pymoo does not evaluate repeated chromosomes
    assert outcome.F.min(axis=0).sum() < outcome.history[0].pop.get("F").min(axis=0).sum()
    result.save(tmp_path / "result.json")
    jaxsched.check_result(jaxsched.load_result(tmp_path / "result.json"))


def test_values_are_those_of_the_python_decoder(shop):
    X = ShopSampling()(shop, 19, random_state=np.random.default_rng(0)).get("X")
    assert len(np.unique(X, axis=0)) > 16
    assert ((shop.xl <= X) & (shop.xu >= X)).all()
    instance, population = shop.problem.instance, shop.to_population(X)
    plans = [reference.decode(instance, *genes) for genes in zip(*population, strict=True)]
    expected = [
        list(jaxsched.objective_values(instance, p, shop.problem.objectives)) for p in plans
    ]
    assert shop.evaluate(X).tolist() == shop.evaluate(X.astype(float)).tolist() == expected
    assert shop.evaluate(X[3]).tolist() == expected[3]
    assert np.array_equal(shop.to_x(population), X)


def test_the_seed_decides_the_run(shop):
    first, again, other = (search(shop, seed=seed).pop.get("X") for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_other_batch_sizes_compile_nothing(shop, caplog):
    search(shop)
    with jax.log_compiles():
        search(shop, size=13)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(0)
        assert "Compiling" in caplog.text


def test_one_custom_objective_and_another_operator():
    def last_start(schedule):
        return schedule.start.max()

    shop = ShopProblem(Problem(flow_shop(0), [last_start]), block_size=8)
    outcome = search(shop, GA, 6, seed=None, mutation=ShopMutation(operators.swap_genes))
    result = to_result(outcome)
    assert result.values.tolist() == [[outcome.F.min()]]
    assert result.custom_objectives == ("last_start",)
    assert result.settings["seeded"] is False


def test_a_variant_is_searched_recorded_and_checked():
    def grace(schedule):
        return schedule.genes["grace"].sum()

    checked = []
    layer = jaxsched.Layer("grace", 0, 99, per="job", check=lambda _, point: checked.append(point))
    shop = ShopProblem(Problem(flow_shop(0), [grace], variant=layer), block_size=8)
    assert shop.xu.tolist() == [4] * 5 + [99] * 5
    outcome = search(shop, GA, 8, save_history=True)
    result = to_result(outcome)
    assert result.values.min() < outcome.history[0].pop.get("F").min()
    assert [part.name for part in result.variant] == ["grace"] and checked == [*result.front]


def test_bad_input_names_its_cause(shop):
    with pytest.raises(InputError, match="whole numbers; give the algorithm ShopSampling"):
        minimize(shop, NSGA2(pop_size=4), ("n_gen", 1))
    X = ShopSampling()(shop, 12).get("X")
    X[11, 0] = 99
    with pytest.raises(InputError, match=r"sequence\[11, 0\]: .* 99 is outside"):
        shop.evaluate(X)
    with pytest.raises(InputError, match="each row needs"):
        shop.to_population(X[:, 1:])
    with pytest.raises(InputError, match="expected a Problem, got Instance"):
        ShopProblem(shop.problem.instance)
    with pytest.raises(InputError, match="expected a ShopProblem"):
        to_result(X)


@pytest.fixture(scope="module")
def line():
    return Problem(flow_shop(0, jobs=6, step=0.07))


def baseline(line, algorithm="pymoo:NSGA2", **options):
    return jaxsched.solve(line, algorithm, **{"population_size": 8} | options)


@pytest.mark.parametrize("name", ["NSGA-II", "MOEA/D", "spea2", "RVEA"])
def test_a_baseline_counts_and_keeps_all_that_it_evaluates(line, name, monkeypatch):
    seen, usual = [], ShopProblem._evaluate

    def watched(self, X, out, *given, **options):
        usual(self, X, out)
        seen.extend(out["F"])

    monkeypatch.setattr(ShopProblem, "_evaluate", watched)
    first = baseline(line, f"pymoo:{name}", generations=0)
    result = baseline(line, f"pymoo:{name}", evaluations=30)
    assert (result.generations, result.evaluations) == (3, 8 + len(seen)) == (3, 32)
    assert result.values.tolist() == reference_front([first.values, seen]).tolist()
    assert result.front != first.front
    assert course(baseline(line, result.algorithm, evaluations=30)) == course(result)


def test_a_baseline_is_a_row_of_a_sweep(line, tmp_path):
    plain = Baseline(partial(NSGA2, eliminate_duplicates=False))
    spec = {"instances": [line.instance], "algorithms": ["pymoo:NSGA2", plain], "seeds": "0-1"}
    study = jaxsched.sweep(spec, tmp_path, summary=False, population_size=8, generations=4)
    assert [row["configuration"] for row in study.runs[::2]] == [
        "pymoo-nsga2 method=NSGA2",
        "pymoo-nsga2 method=NSGA2(eliminate_duplicates=False)",
    ]
    results = list(study.results())
    assert course(results[1]) == course(baseline(line, generations=4, seed=1)) != course(results[0])
    assert baseline(line, generations=0, warm_start=results[0].front[0]).evaluations == 8


def test_a_baseline_that_finds_nothing_new_ends(line):
    result = baseline(line, evaluations=100, crossover_rate=0, mutation_rate=0)
    assert (result.stopped_by, result.evaluations) == ("lack of new offspring", 8)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("pymoo:NSGA4", {}, "pymoo: unknown algorithm 'NSGA4'; did you mean"),
        (NSGA2, {}, "give a class of pymoo's to jaxsched.pymoo.Baseline"),
        (Baseline(), {"method": NSGA2()}, "a class or function that makes the algorithm"),
        (Baseline(), {"checkpoint": "run.npz"}, "checkpoint: pymoo-nsga2 cannot keep one"),
        (Baseline(partial(NSGA2, pop_size=9)), {}, "has a population of 9"),
        (Baseline(partial(NSGA2, mutation=None)), {}, "its mutation comes from the Baseline"),
        (Baseline(DE), {}, "pymoo-de: "),
        (Baseline("GA"), {}, "pymoo-ga: raised"),
        (Baseline("RVEA"), {"stagnation": 5}, "pymoo-rvea: raised .* termination"),
    ],
)
def test_what_a_baseline_cannot_do_is_refused(line, method, options, message):
    with pytest.raises(InputError, match=message):
        baseline(line, method, **options)


@pytest.mark.parametrize("name", ["pymoo:NSGA2", "rules"])
def test_plain_python_refuses_to_be_traced(line, name):
    with pytest.raises(InputError, match="cannot run under jit or vmap"):
        jax.vmap(lambda key: create(name).init(key, line))(jax.random.split(jax.random.key(0)))


def test_a_missing_pymoo_names_the_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "jaxsched.pymoo")
    monkeypatch.setitem(sys.modules, "pymoo.core.problem", None)
    with pytest.raises(MissingExtraError, match="pip install pymoo"):
        importlib.import_module("jaxsched.pymoo")
