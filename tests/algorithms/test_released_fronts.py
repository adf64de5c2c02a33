"""A seed gives the front that it gave in the second release, also from that release's checkpoint.

This file follows `test_contract.py`, whose programs it uses.
"""

import pytest

from tests.frozen import PLAIN_RUNS, assert_runs_as_released


@pytest.mark.parametrize("name", PLAIN_RUNS)
def test_a_run_ends_as_it_did(name, tmp_path):
    assert_runs_as_released(name, tmp_path)
