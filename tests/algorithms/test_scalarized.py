import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsched import Population, Problem, load
from jaxsched.algorithms import SSGA, SSMA, TGA, TMA, Budget, State, create
from jaxsched.algorithms.scalarized import (
    REPLACEMENTS,
    SCALARISATIONS,
    Scalarisations,
    reference_points,
)
from jaxsched.device.random import fast_key
from jaxsched.model.errors import InputError
from jaxsched.pareto import Archive
from jaxsched.run.request import Request

CELL = Problem(load("cell-4x6"), timing="semi-active")


def state_of(values, scalarisations, population=None):
    values = np.float32(values)
    archive = Archive(values, None, np.int32(len(values)), np.int32(0))
    return State(population, values, archive, np.int32(0), np.int32(0), scalarisations)


# Two runs of two members. By weighted sum their best are (10, 40) and (30, 20).
TWO_RUNS = state_of(
    [[10, 40], [50, 90], [70, 80], [30, 20]],
    Scalarisations(np.float32([[0.75, 0.25], [0.25, 0.75]]), np.float32([[0.5, 0.5], [0, 0.25]])),
)


def test_reference_points_lie_between_the_least_values_and_the_worst_leader():
    assert jax.jit(reference_points)(TWO_RUNS).tolist() == [[20, 30], [10, 25]]


@jax.jit
def fitness(algorithm, state):
    return algorithm.cost(state)(state.values[:2])


@pytest.mark.parametrize(
    ("scalarisation", "expected"),
    [
        ("weighted_sum", [7.5 + 10, 12.5 + 67.5]),
        ("conic", [-7.5 + 2.5 + 0.24 * 20, 10 + 48.75 + 0.24 * 105]),
        ("tchebycheff", [2.5 + 0.01 * 0, 48.75 + 0.01 * 105]),
    ],
)
def test_equations_12_to_14(scalarisation, expected):
    found = fitness(TGA(scalarisation=scalarisation), TWO_RUNS).tolist()
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "algorithm", [TGA(), TGA(replacement="r2"), SSGA()], ids=["r1", "r2", "r3"]
)
def test_runs_never_mix_and_keep_their_best(algorithm):
    algorithm = algorithm.replace(
        population_size=3, runs=4, scalarisation="weighted_sum", crossover=blend, mutation=same
    )
    # Run r holds the numbers from 100 r up, and a chromosome's value is its number.
    numbers = (100 * np.arange(4) + np.array([[8], [0], [32]])).reshape(-1, 1).astype(np.int32)
    scalarisations = Scalarisations(np.ones((4, 1), np.float32), np.zeros((4, 1), np.float32))
    population, values, children = evolve(
        algorithm, state_of(numbers, scalarisations, Population(numbers))
    )
    assert children.size == 4 * (4 if algorithm.name == "ssga" else 3)
    assert np.array_equal(values, population.sequence)
    within = np.asarray(values).reshape(3, 4) - 100 * np.arange(4)
    assert (within.min(axis=0) == 0).all()
    assert within.max() <= 32
    assert not np.isin(within, [0, 8, 32]).all()


def blend(key, problem, first, second):
    return (Population((first.sequence + second.sequence) // 2),) * 2


def same(key, problem, population):
    return population


class Numbers:
    length, layers = 1, ()

    def evaluate(self, population):
        return population.sequence.astype(np.float32)


@jax.jit
def evolve(algorithm, state):
    return algorithm.evolve(fast_key(0), Numbers(), state, algorithm.cost(state))


@pytest.mark.parametrize(("kind", "each"), [(TGA, 1), (SSGA, 1), (TMA, 5), (SSMA, 5)])
def test_defaults_are_the_papers(kind, each):
    algorithm = kind().fitted(CELL)
    assert (algorithm.population_size, algorithm.runs) == (6, 1000)
    assert algorithm.budget(CELL).evaluations == 3000 * 1000
    assert algorithm.evaluations_per_child == each


def test_large_populations_get_fewer_runs_unless_told():
    assert TMA(population_size=600).fitted(CELL).runs == 250
    assert TMA(population_size=10**6).fitted(CELL).runs == 1
    assert TMA(population_size=600, runs=1000).fitted(CELL).runs == 1000


@pytest.mark.parametrize(
    ("limits", "settings", "runs"),
    [
        (Budget(), {}, 1000),
        (Budget(generations=5, stagnation=3), {}, 1000),
        (Budget(evaluations=31_000), {}, 10),
        (Budget(evaluations=31_000), {"population_size": 12}, 5),
        (Budget(evaluations=1), {}, 1),
        (Budget(evaluations=3000 * 1000), {}, 1000),
        (Budget(evaluations=10**12), {}, 1000),
        (Budget(seconds=0.1), {}, 31),
        (Budget(seconds=1e308), {}, 1000),
        (Budget(seconds=0.001, evaluations=31_000), {}, 10),
        (Budget(seconds=0.001, generations=5), {}, 1000),
        (Budget(evaluations=1), {"runs": 7}, 7),
        (Budget(evaluations=1), {"weights": "3,1;1,3"}, 2),
        (Budget(evaluations=1), {"reference_points": "3,1;1,3;2,2"}, 3),
    ],
)
def test_unset_runs_fit_the_limits(limits, settings, runs):
    for kind in (TGA, TMA, SSGA, SSMA):
        assert Request.checked(kind(**settings), CELL, 0, limits).algorithm.runs == runs


def test_the_budget_is_that_of_every_benchmark_file(data):
    files = sorted(data.glob("cell/*/*.csv"))
    assert len(files) == 43
    for instance in map(load, files):
        problem = Numbers()
        problem.length = sum(len(job.operations) for job in instance.jobs)
        assert TMA(runs=1).budget(problem).evaluations == instance.notes["max_evaluations"]


def test_scalarisations_and_replacements_share_a_program_and_keep_their_names():
    choices = [{"scalarisation": s, "replacement": r} for s in SCALARISATIONS for r in REPLACEMENTS]
    algorithms = [create("tma", **choice).fitted(CELL) for choice in choices]
    assert len({jax.tree.structure(algorithm) for algorithm in algorithms}) == 1
    assert len(set(algorithms)) == 6
    for algorithm, choice in zip(algorithms, choices, strict=True):
        assert pickle.loads(pickle.dumps(algorithm)).settings.items() >= choice.items()
        assert create("tma", **algorithm.settings) == algorithm


@pytest.mark.parametrize("value", ["chebyshev", 1, None])
def test_an_unknown_choice_is_refused(value):
    with pytest.raises(InputError, match="scalarisation"):
        TMA(scalarisation=value)


def test_a_flow_shop_is_refused():
    with pytest.raises(InputError, match="flexible shops"):
        SSMA().fitted(Problem(load("lots-2x3")))


def test_given_weights_and_reference_points():
    algorithm = TGA(weights="3,1;1,3", reference_points=[10, 20], population_size=2).fitted(CELL)
    assert (algorithm.runs, create("tga", **algorithm.settings)) == (2, algorithm)
    memory = jax.jit(lambda: algorithm.init(fast_key(0), CELL).memory)()
    assert memory.weights.tolist() == TWO_RUNS.memory.weights.tolist()
    assert fitness(algorithm, TWO_RUNS).tolist() == pytest.approx([5 + 0.2, 52.5 + 1.1])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"weights": [1, 2, 3]}, "has 3 numbers for the objectives makespan, total_tardiness"),
        ({"weights": [1, -1]}, "must be 0 or more"),
        ({"weights": 0.5}, "expected a number for each objective"),
        ({"reference_points": "1,2;3"}, "rows of them as in 0.3,0.7;0.5,0.5"),
        ({"reference_points": [[1, 2]] * 3, "runs": 2}, "has 3 rows, and there are 2 runs"),
    ],
)
def test_wrong_weights_and_reference_points(settings, message):
    with pytest.raises(InputError, match=message):
        TGA(**settings).fitted(CELL)


@pytest.mark.parametrize("kind", [TGA, SSGA])
def test_an_invalid_child_is_noted_though_it_loses(kind):
    class Picky(Numbers):
        def evaluate(self, population):
            return jnp.where(population.sequence < 0, jnp.nan, super().evaluate(population))

    def spoil(key, problem, population):
        return Population(population.sequence.at[0].set(-1))

    algorithm = kind(population_size=2, runs=2, crossover=blend, mutation=spoil)
    rows, weights = Population(np.int32([[1], [2], [3], [4]])), np.ones((2, 1), np.float32)
    state = state_of(rows.sequence, Scalarisations(weights, weights), rows)
    state = state._replace(archive=Archive.create(1, state.values, rows))
    later = jax.jit(lambda state: algorithm.step(fast_key(0), Picky(), state))(state)
    assert later.has_met_nan and not state.has_met_nan
