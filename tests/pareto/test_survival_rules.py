"""The survival rules of SPEA2 and SMS-EMOA, against pymoo and moocore."""

from functools import partial

import jax
import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.sms import LeastHypervolumeContributionSurvival
from pymoo.algorithms.moo.spea2 import SPEA2Survival
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from jaxsched.pareto import contribution, strength

ROWS, KEPT = 36, 14
# pymoo takes the neighbour after the one that the paper names, which would be the sixth.
by_strength = jax.jit(partial(strength.survive, count=KEPT, normalise=False, k=7))


def tables(objectives, thickness, is_whole=False):
    """Points near a simplex: on one front, or on several."""
    for seed in range(6):
        draw = np.random.default_rng(seed)
        points = draw.dirichlet(np.ones(objectives), ROWS) + thickness * draw.random((ROWS, 1))
        yield np.float32((8 * points).round() if is_whole else points)


def theirs(survival, values, **options):
    """pymoo puts parents first, and lets them lose ties. So it gets the rows in reverse."""
    members = Population.new(F=np.float64(values[::-1]), row=np.arange(ROWS)[::-1])
    kept = survival.do(Problem(n_obj=values.shape[1]), members, n_survive=KEPT, **options)
    return kept[np.argsort(kept.get("row"))]


@pytest.mark.parametrize(
    ("thickness", "is_whole"), [(0, False), (0, True), (2, False)], ids=["cut", "ties", "filled"]
)
def test_spea2_keeps_the_rows_that_pymoo_keeps(thickness, is_whole):
    for values in tables(3, thickness, is_whole):
        assert (moocore.is_nondominated(values, keep_weakly=True).sum() > KEPT) == (not thickness)
        rows, fitness = jax.device_get(by_strength(values))
        kept, order = theirs(SPEA2Survival(), values), np.argsort(rows)
        assert rows[order].tolist() == kept.get("row").tolist()
        assert fitness.raw[order].tolist() == kept.get("SPEA_R").tolist()
        assert 1 / (fitness.distance[order] + 2) == pytest.approx(kept.get("SPEA_D"))


@pytest.mark.parametrize("objectives", [2, 3])
def test_sms_emoa_keeps_the_rows_that_pymoo_keeps(objectives):
    survive = jax.jit(partial(contribution.survive, count=KEPT))
    for thickness, offset in ((0, 10.0), (0, 0.1), (0.5, 1.0)):
        for values in tables(objectives, thickness):
            rows, ranks = jax.device_get(survive(values, offset=offset))
            cut = values[
                np.unique(moocore.pareto_rank(values), return_inverse=True)[1] == ranks.max()
            ]
            ends = {"ideal": np.float64(cut.min(axis=0)), "nadir": np.float64(cut.max(axis=0))}
            kept = theirs(LeastHypervolumeContributionSurvival(offset), values, **ends)
            assert rows.tolist() == kept.get("row").tolist()


@jax.jit
def contributions(values):
    alive = np.ones(len(values), bool)
    of_row = contribution.contribution_in(values, alive, 0.25)
    return jax.lax.map(lambda row: of_row(row, alive), np.arange(len(values), dtype=np.int32))


def exact_contributions(values):
    points = (values - values.min(axis=0)) / np.ptp(values, axis=0)
    volume = partial(moocore.hypervolume, ref=[1.25] * values.shape[1])
    return [volume(points) - volume(np.delete(points, row, axis=0)) for row in range(len(points))]


def test_contributions_are_exact_with_equal_values_and_copies():
    for seed in range(6):
        values = np.float32(np.random.default_rng(seed).multinomial(12, [1 / 3] * 3, ROWS))
        assert len(np.unique(values, axis=0)) < ROWS
        assert contributions(values) == pytest.approx(exact_contributions(values), abs=1e-6)


def test_the_estimate_for_five_objectives_follows_the_contributions():
    for values in tables(5, 0):
        estimate = np.log(contributions(values))
        assert np.corrcoef(estimate, np.log(exact_contributions(values)))[0, 1] > 0.9


@pytest.mark.parametrize(
    "survive", [strength.survive, partial(contribution.survive, offset=10.0)], ids=["spea2", "sms"]
)
def test_units_copies_and_missed_deadlines(survive):
    def kept(values):
        with jax.enable_x64(True):
            return sorted(rule(np.float64(values))[0].tolist())

    rule = jax.jit(partial(survive, count=4, distinct_first=True))
    front = np.array([[0, 9], [1, 8], [2, 7], [5, 4], [5.5, 3.9], [9, 0]])
    late = [[2.0**70, 2.0**70], [np.inf, np.inf]]
    assert kept([*front, *late]) in ([0, 2, 3, 5], [0, 2, 4, 5])
    # A float32 would not tell these apart.
    assert kept([*(front * [1, 1000] + 2**40), *late]) == kept([*front, *late])
    assert kept([*front[[0, 0, 0, 5, 5]], *late[::-1], [9, 9]]) == [0, 3, 6, 7]
