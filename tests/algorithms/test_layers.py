"""Operators and algorithms on shops with modes, speeds and a user's variant."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched
from jaxsched import (
    Constraint,
    Decoder,
    InputError,
    Layer,
    Limit,
    Mode,
    Operation,
    Problem,
    Speed,
    operators,
)
from jaxsched.algorithms import ALGORITHMS, create
from jaxsched.decode import chromosomes
from jaxsched.device.random import fast_key
from tests.shops import drawn, flow_shop

KEY = fast_key(0)
# At a speed of 1, A is quicker than B. At its own speeds, B is the quickest or the slowest.
MACHINES = [
    jaxsched.Machine("A", power=1),
    jaxsched.Machine("B", power=1, speeds=[Speed(0.5, 0.125), Speed(4, 32)]),
]
EITHER = Operation({"A": 4, "B": 8})
BY_MODE = Operation(modes=[Mode("A", 2, power=9), Mode("A", 6, power=1)])
SHOP = jaxsched.Instance(MACHINES, [jaxsched.Job(name, [EITHER, BY_MODE]) for name in "abc"])
SHARE, KIND = Layer("share", 0.0, 1.0, per="job"), Layer("kind", 1, 4, per=1)


def shares(plan):
    return plan.genes["share"].sum()


@pytest.fixture(scope="module")
def layered():
    return Problem(SHOP, ["total_workload", "energy"], "semi-active", [SHARE, KIND])


def apply(operator, problem, *arguments):
    with problem.precision():
        return jax.device_get(jax.jit(operator)(KEY, problem, *arguments))


def test_a_step_suits_its_layer(layered):
    parents = drawn(layered, 0, 3000)
    parents.assignment[:1000, -4:-1] = [0, 10_000, 0]
    mutants = apply(operators.mutate_layers, layered, parents)
    chromosomes.check(layered.tables, mutants)
    steps = mutants.assignment - parents.assignment
    assert (mutants.sequence == parents.sequence).all() and not steps[:, :6].any()
    speed, share, kind = (steps[:, layer.columns] for layer in layered.layers)
    changed = np.array([part.any(axis=1) for part in (speed, share, kind)])
    assert (changed.sum(axis=0) == 1).all() and (changed.mean(axis=1) > 0.3).all()
    assert {*kind.flat} == {*range(-3, 4)}
    sizes = abs(share[share != 0])
    assert 300 < np.median(sizes) < 900 and sizes.max() > 8000
    assert 0.02 < ((share[changed[1]] != 0).sum(axis=1) > 1).mean() < 0.25


def test_crossovers_cross_every_column(layered):
    first, second = drawn(layered, 0, 64), drawn(layered, 1, 64)
    is_new = first.assignment != second.assignment
    for crossover in operators.standard_crossover, operators.multi_point_machines, operators.oux:
        child = apply(crossover, layered, first, second)[0].assignment
        taken = is_new & (child == second.assignment)
        assert (taken | (child == first.assignment)).all()
        assert (taken.any(axis=0) == is_new.any(axis=0)).all() and (taken != is_new).any()
    # With `oux`, a speed goes with its operation's machine.
    both = is_new[:, :6] & is_new[:, 6:12]
    assert both.any() and (taken[:, :6] == taken[:, 6:12])[both].all()


def test_operators_pass_layers_on_and_see_speeds(layered):
    def all_of_them(key, problem, parents):
        layout = operators.lay_out(key, problem, parents)
        names = "fastest_machines roulette_machines balance_machines swap_or_reassign reassign"
        found = [getattr(operators, name)(key, problem, parents) for name in names.split()]
        found.append(operators.idle_moves(key, problem, layout, 1))
        return found, operators.dispatch_options(problem, parents, jnp.zeros(64, jnp.int32))

    parents = drawn(layered, 0, 64)
    found, (operation, options) = apply(all_of_them, layered, parents)
    for mutants in found:
        chromosomes.check(layered.tables, mutants)
        assert (mutants.assignment[:, 6:] == parents.assignment[:, 6:]).all()
        assert (mutants.assignment != parents.assignment).any()
    is_fast = parents.assignment[:, 6:12]
    assert (found[0].assignment[:, :6] == is_fast).all()
    assert (options[:, 0] == is_fast[np.arange(64), operation]).all()


def test_gradient_starts_choose_modes_and_speeds(layered):
    starts = jax.device_get(operators.gradient_starts(KEY, layered, 8))
    values = np.asarray(layered.evaluate(starts))
    assert values.min(axis=0).tolist() == [3 * (2 + 2), 3 * (2 + 6)]
    assert len({*starts.assignment[:, -2]}) == 8


def backwards(chromosome):
    """Breaks every route, so that critical paths and orders of starts mean nothing."""
    return 20.0 * jnp.arange(6)[::-1]


def problem_for(shop):
    if shop == "flow":
        late = Limit(lambda plan: plan.completion[0], 10_000, name="first job")
        return Problem(flow_shop(0), ["makespan", shares], variant=[SHARE, late])
    rest = Constraint(earliest=lambda _, step: step.arrival + step.genes["share"][step.job])
    return Problem(SHOP, ["makespan", shares], variant=[SHARE, rest, Limit("energy", 10_000)])


def search(name, problem, generations):
    settings = {"runs": 2} if "runs" in create(name).settings else {}
    algorithm = create(name, population_size=8, archive_size=8, **settings).fitted(problem)

    def run(key, problem):
        def step(state, key):
            return algorithm.step(key, problem, state), None

        first = algorithm.init(key, problem)
        # With no variety to cross, only a mutation can change a layer.
        first = first._replace(population=first.population.take(jnp.zeros(len(first.values), int)))
        first = first._replace(values=jnp.full_like(first.values, 1e6))
        return first, jax.lax.scan(step, first, jax.random.split(key, generations))[0]

    return apply(run, problem)


# The others are made of the same operators, and `auto` has tests of its own.
RUN = ["moead", "kb-nsga2", "hvns-nsga2", "iga", "ssma", "insga2"]


@pytest.mark.parametrize("name", RUN)
def test_an_algorithm_searches_the_layers(name):
    problem = problem_for(ALGORITHMS[name].shops[-1])
    first, last = search(name, problem, 20)
    assert not last.has_met_nan
    chromosomes.check(problem.tables, last.population)
    columns = problem.layers[-1].columns
    before, after = (state.population.assignment[:, columns] for state in (first, last))
    assert after.sum(axis=1).min() < before.sum(axis=1).min()


def test_neighbours_are_valid_whatever_a_decoder_gives():
    def neighbours(key, problem, parents):
        layout = operators.lay_out(key, problem, parents)
        moves = operators.block_swaps, operators.idle_moves
        return [move(key, problem, layout, 4) for move in moves]

    problem = Problem(SHOP, "makespan", variant=Decoder(backwards))
    for found in apply(neighbours, problem, drawn(problem, 0, 64)):
        chromosomes.check(problem.tables, found)
        assert found.size == 256


def with_feature(problem, name):
    """As if the model had gained a field that no operator has heard of."""
    problem._static = problem._static._replace(features=(*problem.features, name))
    return problem


@pytest.mark.parametrize("name", [*RUN, "nsga2", "nsga3", "tga", "tma", "ssga"])
def test_only_what_needs_nothing_but_evaluate_takes_a_new_feature(name):
    problem = problem_for(ALGORITHMS[name].shops[-1])
    create(name).fitted(problem)
    with_feature(problem, "robots")
    if name in ("kb-nsga2", "hvns-nsga2", "iga", "insga2"):
        with pytest.raises(InputError, match=rf"{name} with \w+ does not support robots") as error:
            create(name).fitted(problem)
        able = str(error.value).split(": ")[-1].split(", ")
        assert "nsga2" in able and name not in able and ("tma" in able) == (name != "insga2")
    else:
        create(name).fitted(problem)


def test_settings_and_own_declarations_narrow_an_algorithm(layered, cli):
    @operators.supports("modes")
    def mine(key, problem, population, strength):
        return population

    class Plain(jaxsched.algorithms.NSGA2):
        name, supported_features = "plain", frozenset()

    with pytest.raises(InputError, match=r"mine.* not support a layer of your own, speeds; .*iga"):
        create("nsga2", mutation=partial(mine, strength=2)).fitted(layered)
    with pytest.raises(InputError, match="plain does not support modes, speeds"):
        Plain().fitted(Problem(SHOP))
    with pytest.raises(InputError, match="moead with gradient_starts does not support robots"):
        create("moead", gradient_starts=2).fitted(with_feature(Problem(SHOP), "robots"))
    create("insga2", neh_seeds=False).fitted(with_feature(Problem(flow_shop(0)), "robots"))
    assert "supports every feature" in cli("algorithms", "nsga2")[1]
    assert "modes, now, overtime, padding" in cli("algorithms", "iga")[1]
