"""Runs of `auto` that were begun by the first release, or on another machine."""

import pickle
import shutil
from pathlib import Path

import pytest

import jaxsched
from jaxsched.algorithms import Auto, Budget
from jaxsched.device.kernel import accelerator_forms
from jaxsched.run.checkpoint_file import read_checkpoint
from jaxsched.run.request import Request
from jaxsched.sweeps import cluster
from tests.run.cheap import course

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def cores(monkeypatch):
    return lambda count: monkeypatch.setattr("jaxsched.algorithms.auto.core_count", lambda: count)


def test_a_checkpoint_of_the_first_release_goes_on_from_its_front(tmp_path):
    file = shutil.copy(SAMPLES / "auto-checkpoint-v1.npz", tmp_path)
    history = read_checkpoint(file).header["history"]
    generation, evaluations, _, _, _, points = history[-1]
    same = jaxsched.solve("kacem-4x5", generations=3, checkpoint=file)
    assert (same.generations, same.evaluations) == (generation, evaluations)
    assert same.values.tolist() == points
    later = jaxsched.solve("kacem-4x5", generations=5, checkpoint=file)
    assert later.generations == 5 and later.evaluations > evaluations
    assert [now.seconds for now in later.history[: len(history)]] == [now[2] for now in history]


@pytest.mark.parametrize("count", [2, 48])
def test_a_sweep_folder_of_the_first_release_is_reused(tmp_path, cores, count):
    cores(count)
    folder = shutil.copytree(SAMPLES / "auto-sweep-folder-v1", tmp_path / "out")
    before = {file.name: file.read_bytes() for file in (folder / "runs").iterdir()}
    study = jaxsched.sweep(SAMPLES / "auto-sweep-v1.toml", folder, summary=False)
    assert [result.generations for result in study.results()] == [2, 2]
    assert {file.name: file.read_bytes() for file in (folder / "runs").iterdir()} == before


def test_a_checkpoint_resumes_with_other_cores_and_devices(tmp_path, cores):
    def solve(generations, **options):
        return jaxsched.solve("iga-3x4", generations=generations, moves=10, **options)

    cores(2)
    unbroken = solve(4)
    solve(2, checkpoint=tmp_path / "run")
    cores(48)
    assert course(solve(4, checkpoint=tmp_path / "run")) == course(unbroken)
    with accelerator_forms():
        moved = solve(4, checkpoint=tmp_path / "run")
    assert moved.settings["bred_size"] > 0
    assert (moved.values == unbroken.values).all() and moved.evaluations == unbroken.evaluations


def test_a_sweep_resumes_with_other_cores(tmp_path, cores):
    spec = {"instances": "iga-3x4", "algorithms": "auto", "generations": 1, "moves": 5}
    cores(2)
    jaxsched.sweep(spec, tmp_path, summary=False)
    cores(48)
    study = jaxsched.sweep(spec, tmp_path, seeds=[0, 1], summary=False)
    assert [result.settings["population_size"] for result in study.results()] == [32, 48]


def test_a_run_on_ray_is_sized_by_its_worker(cores, monkeypatch):
    problem = jaxsched.Problem(jaxsched.load("iga-3x4"))
    cores(48)
    run = Request.checked(Auto(), problem, 0, Budget(generations=1))
    cores(5)
    sizes = []
    monkeypatch.setattr(
        cluster.local.Runner,
        "run",
        lambda _, requests: sizes.append(requests["a"].algorithm.population_size),
    )
    cluster._work(jaxsched.__version__, cluster.Parcel(pickle.dumps({"a": run})), None, 5, None)
    assert sizes == [35]


def test_only_a_short_timed_run_gets_a_smaller_front():
    problem = jaxsched.Problem(jaxsched.generators.lot_streaming(100, 20))
    budgets = Budget(seconds=5), Budget(seconds=30), Budget(generations=9, seconds=5), Budget()
    runs = [Request.checked(Auto(), problem, 0, budget) for budget in budgets]
    assert [run.sized_here().algorithm.archive_size for run in runs] == [50, 125, 125, 125]
    assert (
        Request.checked(Auto(archive_size=99), problem, 0, budgets[0]).algorithm.archive_size == 99
    )
