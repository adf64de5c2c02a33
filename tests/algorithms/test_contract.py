"""What every algorithm must do.

An algorithm is compiled once here, for the example on its page of the docs, which is run too.
Changing a rate, a choice or the seed compiles nothing more.
"""

from functools import partial

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import Problem
from jaxsched.algorithms import ALGORITHMS, NSGA2, create
from jaxsched.decode import chromosomes
from jaxsched.pareto import indicators
from jaxsched.run import generations
from tests.pages import ROOT, run_page, script_of
from tests.shops import drawn, flexible_shop, flow_shop

NO_BREEDING = {"crossover_rate": 0, "mutation_rate": 0}
SCALARISED = [{"scalarisation": "conic"}, {"crossover_rate": 0}, {"mutation_rate": 0}]
# Instance, static settings, generations, and changes that each switch off or swap one own part.
CASES = {
    "auto": ("iga-8x8", {"population_size": 4, "moves": 20}, 2, [{"moves": 1}]),
    "memetic": ("iga-8x8", {"population_size": 32}, 40, []),
    "nsga2": (
        "lots-9x5",
        {"population_size": 16},
        60,
        [{"crossover_rate": 0}, {"mutation_rate": 0}],
    ),
    "nsga3": ("lots-9x5", {"population_size": 16}, 60, [{"crossover_rate": 0}]),
    "moead": ("lots-9x5", {"population_size": 16, "neighbours": 8}, 60, [{"neighbour_rate": 0}]),
    "spea2": ("lots-9x5", {"population_size": 16}, 60, [{"crossover_rate": 0}]),
    "sms-emoa": ("lots-9x5", {"population_size": 16}, 60, [{"reference_offset": 0.001}]),
    "kb-nsga2": ("virtual-4x8", {"population_size": 40}, 15, [{"intelligent_share": 0}]),
    "hvns-nsga2": (
        *("cell-4x6-batches", {"population_size": 20}, 3),
        [{"hamming_radius": 1, "euclidean_radius": 1}, {"crossover_rate": 0}, {"mutation_rate": 1}],
    ),
    "insga2": ("lots-9x5", {}, 150, [{"crossover_rate": 0}, {"diversity_threshold": 1}]),
    "iga": (
        *("iga-8x8", {"population_size": 20}, 3),
        [
            {"most_work_share": 0},
            {"balance_greed": 0},
            {"min_mutation_rate": 1, "max_mutation_rate": 1},
        ],
    ),
    "tga": ("cell-4x6-batches", {"runs": 8}, 20, [*SCALARISED, {"replacement": "r2"}]),
    "tma": ("cell-4x6-batches", {"runs": 8}, 20, [*SCALARISED, {"replacement": "r2"}]),
    "ssga": ("cell-4x6-batches", {"runs": 8}, 20, SCALARISED),
    "ssma": ("cell-4x6-batches", {"runs": 8}, 20, SCALARISED),
}
PAGES = {
    **{name: name for name in ("kb-nsga2", "hvns-nsga2", "insga2", "iga")},
    **{"moead": "baselines", "tma": "scalarized-memetic"},
}
# `rules` does not search, and has tests of its own.
SEARCHING = [name for name in ALGORITHMS if name != "rules"]
# Without breeding, only a local search can better the first front.
WITHOUT_BREEDING = {
    **dict.fromkeys(["nsga2", "tga", "ssga"], (NO_BREEDING, False)),
    **dict.fromkeys(["hvns-nsga2", "tma", "ssma"], (NO_BREEDING, True)),
    "iga": ({"crossover_rate": 0, "min_mutation_rate": 0, "max_mutation_rate": 0}, True),
}


def lead_over_random_search(results):
    """The mean hypervolume of `results`, less that of as many random chromosomes each."""
    first = results[0]
    problem, fronts = Problem(first.instance, first.objectives, first.timing or "gap"), []
    for result in results:
        team = jaxsched.algorithms.auto.load_walkers().team_of(problem)
        genes = drawn(problem, result.seed, result.evaluations)
        values = team.totals(np.hstack(genes, dtype=np.int64)) / np.asarray(
            problem.coefficients.units
        )
        fronts += [result.values, indicators.reference_front([values])]
    ends = np.vstack(fronts).min(axis=0), np.vstack(fronts).max(axis=0)
    volumes = [indicators.normalised_hypervolume(front, *ends) for front in fronts]
    return np.mean(volumes[::2]) - np.mean(volumes[1::2])


def test_every_page_of_a_paper_is_run():
    pages = {page.stem: page for page in (ROOT / "docs" / "papers").glob("*.md")}
    assert {PAGES[name] for name in SEARCHING if name in PAGES} == set(pages)
    assert all(script_of(page.read_text(encoding="utf-8")) for page in pages.values())


@pytest.mark.parametrize("name", SEARCHING)
def test_it_beats_random_search_and_each_part_counts(name, tmp_path, monkeypatch):
    instance, settings, count, parts = CASES[name]
    if name in PAGES:
        run_page(ROOT / "docs" / "papers" / f"{PAGES[name]}.md", tmp_path, monkeypatch)
    solve = partial(jaxsched.solve, instance, name, **settings, generations=count)
    results = [solve(seed=seed) for seed in range(3)]
    assert lead_over_random_search(results) > 0.02
    assert solve().front == results[0].front != results[1].front
    for change in parts:
        assert solve(**change).front != results[0].front, change
    if name in WITHOUT_BREEDING:
        change, searches = WITHOUT_BREEDING[name]
        assert (solve(**change).front != solve(generations=0).front) == searches


def test_a_step_that_does_nothing_does_not_beat_random_search():
    class Idle(NSGA2):
        def step(self, key, problem, state):
            return state.record(state.population, state.values).advance(
                state.population, state.values
            )

    solve = partial(jaxsched.solve, "lots-9x5", Idle(population_size=16), generations=60)
    assert lead_over_random_search([solve(seed=seed) for seed in range(3)]) < 0


def decimal_problem(shop):
    """The values are float64, so every type has to be stated."""
    make = flexible_shop if shop == "flexible" else flow_shop
    return Problem(make(0, step=0.1), ["max_tardiness", "tardy_jobs", "idle_time"])


def batch(algorithm, problem, seeds):
    def one(seed):
        first = generations.begin(algorithm, problem, seed, None)
        return generations.advance(algorithm, problem, first, generations.Chunk(2, 2**30, 2**30))

    return jax.vmap(one)(seeds)


# These breed as `nsga2` does, and their survival never sees the shop.
ONE_SHOP = dict.fromkeys(["nsga3", "spea2", "sms-emoa"], ("flow",))
PAIRINGS = [(n, shop) for n in SEARCHING for shop in ONE_SHOP.get(n, ALGORITHMS[n].shops)]


@pytest.mark.devices
@pytest.mark.parametrize(("name", "shop"), [pair for pair in PAIRINGS if pair[0] != "auto"])
def test_a_batch_of_runs_lowers_for_a_gpu_without_the_host(name, shop):
    problem = decimal_problem(shop)
    settings = {"runs": 1} if "runs" in create(name).settings else {}
    algorithm = create(name, population_size=10, archive_size=16, **settings).fitted(problem)
    with problem.precision(), jaxsched.device.kernel.accelerator_forms():
        program = jax.jit(lambda *given: batch(*given).state.archive.values)
        traced = program.trace(algorithm, problem, np.uint32([7, 8]))
        text = traced.lower(lowering_platforms=("cuda",)).as_text()
    assert "xla_cpu_small_call" not in text and "callback" not in text


@pytest.mark.parametrize(
    ("name", "shop"), [("nsga2", "flexible"), ("auto", "flexible"), ("auto", "flow")]
)
def test_a_batch_of_runs_under_vmap(name, shop):
    problem, settings = decimal_problem(shop), {"moves": 16} if name == "auto" else {}
    algorithm = create(name, population_size=10, archive_size=16, **settings).fitted(problem)
    with problem.precision():
        state = jax.tree.map(
            np.asarray, jax.jit(batch)(algorithm, problem, np.uint32([7, 8, 7])).state
        )
    assert all(np.array_equal(leaf[0], leaf[2]) for leaf in jax.tree.leaves(state))
    assert not np.array_equal(*state.population.sequence[:2])
    assert state.generation.tolist() == [2] * 3
    chromosomes.check(problem.tables, state.population.take(0))
