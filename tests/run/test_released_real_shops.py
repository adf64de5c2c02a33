"""The second release's runs on real shops repeat, and its sweep is taken up.

The runs have the shapes of `test_real_shops.py`, and so share its programs.
"""

import shutil

import pytest

import jaxsched
from tests.frozen import REAL_RUNS, SECOND_RELEASE, assert_runs_as_released


@pytest.mark.parametrize("name", REAL_RUNS)
def test_a_run_ends_as_it_did(name, tmp_path):
    assert_runs_as_released(name, tmp_path)


@pytest.mark.filterwarnings("ignore:unequal budgets")
def test_a_sweep_runs_only_what_its_folder_lacks(tmp_path):
    folder = shutil.copytree(SECOND_RELEASE / "sweep", tmp_path / "out")
    spec = SECOND_RELEASE / "sweep.toml"

    def stored():
        return {file.name: file.read_bytes() for file in (folder / "runs").iterdir()}

    before = stored()
    study = jaxsched.sweep(spec, folder, summary=False)
    assert stored() == before and len(before) == 4
    assert [row["status"] for row in study.runs] == ["done"] * 4
    fronts = [result.front for result in study.results()]

    lost = min(name for name in before if "real_auto" in name)
    (folder / "runs" / lost).unlink()
    study = jaxsched.sweep(spec, folder, summary=False)
    assert [result.front for result in study.results()] == fronts
    assert {name for name, content in stored().items() if content != before[name]} <= {lost}
