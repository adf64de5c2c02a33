"""A seed gives the front that it gave in the second release, also from that release's checkpoint.

The runs have the shapes of `test_contract.py`, and so share its programs.
"""

import pytest

import jaxsched
from tests.frozen import PLAIN_RUNS, assert_runs_as_released


@pytest.mark.parametrize("name", PLAIN_RUNS)
def test_a_run_ends_as_it_did(name, tmp_path):
    assert_runs_as_released(name, tmp_path)


def test_unset_runs_are_those_of_the_checkpoint(tmp_path):
    run, file = PLAIN_RUNS["tma"], tmp_path / "run.npz"
    first = jaxsched.solve(run.shop, "tma", runs=8, generations=1, checkpoint=file)
    limit = 3 * first.evaluations
    resumed = jaxsched.solve(run.shop, "tma", evaluations=limit, checkpoint=file)
    unbroken = jaxsched.solve(run.shop, "tma", runs=8, evaluations=limit)
    assert resumed.settings["runs"] == 8 and resumed.generations == unbroken.generations > 1
    assert resumed.values.tolist() == unbroken.values.tolist()
    with pytest.raises(jaxsched.InputError, match="runs 8, not 7"):
        jaxsched.solve(run.shop, "tma", runs=7, evaluations=limit, checkpoint=file)
