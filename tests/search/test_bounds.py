import numpy as np
import pytest

import jaxsched
from jaxsched.decode.bounds import lower_bounds
from jaxsched.formats.catalogue import benchmarks
from jaxsched.search.bounds import one_machine_bound


def test_jacksons_schedule_of_carliers_example():
    heads, times = [10, 13, 11, 20, 30, 0, 30], [5, 6, 7, 4, 3, 6, 2]
    assert one_machine_bound(*np.array([heads, times, [7, 26, 24, 21, 8, 17, 0]])) == 49


@pytest.mark.parametrize("number", range(1, 16))
def test_bounds_of_public_shops(data, number):
    problem = jaxsched.Problem(jaxsched.load(data / f"fjsp/brandimarte/Mk{number:02}.fjs"))
    bound = lower_bounds(problem)["makespan"]
    best = benchmarks()[f"mk{number:02}"].notes["best_known_makespan"]
    assert bound == best if number in (3, 8, 12, 14) else 0.7 * best < bound <= best
