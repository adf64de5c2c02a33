import numpy as np
import pytest

from jaxsched.search.front import best_rows


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_the_distinct_points_that_nothing_dominates(count):
    values = np.random.default_rng(count).integers(0, 6, (200, count)).astype(float)
    points, firsts = np.unique(values, axis=0, return_index=True)
    is_best = [(points <= point).all(axis=1).sum() == 1 for point in points]
    assert best_rows(values, 200).tolist() == firsts[is_best].tolist()


def test_a_full_front_keeps_its_ends_and_loses_its_crowds():
    places = np.array([0, 1, 2, 3, 50, 51, 52, 100.0])
    assert places[best_rows(np.c_[places, -places], 3)].tolist() in ([0, 50, 100], [0, 52, 100])
