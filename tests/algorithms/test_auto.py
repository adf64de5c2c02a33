import jax.numpy as jnp
import pytest
from jaxsched.algorithms.episodes import Team

import jaxsched


@pytest.mark.optimised
def test_the_exact_front_of_a_shop_with_setups_and_transport():
    exact = [[15, 10, 6], [16, 7, 2], [17, 6, 2], [17, 9, 1], [18, 6, 0]]
    result, again = (jaxsched.solve("iga-3x4", generations=10) for _ in range(2))
    assert result.algorithm == "auto"
    assert result.values.tolist() == exact
    assert again.front == result.front

    # A warm start is in the front before any search.
    warm = jaxsched.solve("iga-3x4", generations=0, warm_start=result, seed=1)
    assert warm.values.tolist() == exact


def test_an_objective_of_ones_own_is_bred_for():
    def off_the_first_machine(schedule):
        return jnp.sum(schedule.machine != 0)

    problem = jaxsched.Problem(jaxsched.load("kacem-4x5"), [off_the_first_machine])
    assert jaxsched.solve(problem, generations=1, population_size=4).values.tolist() == [[0]]


@pytest.mark.parametrize(
    ("name", "objectives", "team"),
    [
        ("kacem-4x5", "makespan", (16, 16, 16, 0)),
        ("kacem-4x5", "max_workload,makespan", (16, 16, 4, 1)),
        ("cell-4x6", "makespan,total_tardiness", (16, 4, 4, 0)),
        ("cell-4x6", "total_tardiness", (16, 0, 16, 0)),
    ],
)
def test_the_team_fits_the_objectives(name, objectives, team):
    assert Team.of(jaxsched.Problem(jaxsched.load(name), objectives), 16) == team


def test_gradient_starts_are_on_only_where_they_were_seen_to_help():
    def count(instance, objectives=None, **settings):
        problem = jaxsched.Problem(instance, objectives)
        return jaxsched.algorithms.Auto(**settings).fitted(problem).gradient_starts

    cells = jaxsched.generators.virtual_cells(50, 20)
    assert count(cells) == 64
    assert count(cells, gradient_starts=0) == count(cells, "makespan") == 0
    assert count(jaxsched.load("virtual-4x8")) == count(jaxsched.load("lots-9x5")) == 0
