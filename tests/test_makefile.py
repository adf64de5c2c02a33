"""What the Makefile installs and runs, with a made-up `nvidia-smi` and a made-up environment."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import jax
import pytest

import jaxsched
from scripts import environment
from scripts.check_demo import fault_of

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a shell, and CUDA's system")


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.fixture
def driver(tmp_path, monkeypatch):
    """Sets what `nvidia-smi` says. At first it fails, as it does without a driver."""

    def set_up(version="", *capabilities):
        cards = f"printf '%s\\n' {' '.join(capabilities)}" if capabilities else "exit 2"
        answer = f'case "$1" in *driver_version) echo {version};; *) {cards};; esac'
        script(tmp_path / "path/nvidia-smi", answer if version else "echo has failed; exit 9")

    monkeypatch.setenv("PATH", f"{tmp_path / 'path'}{os.pathsep}{os.environ['PATH']}")
    set_up()
    return set_up


@pytest.fixture
def make(tmp_path, driver):
    """Runs make with an environment whose programs only note their calls, and gives those."""
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    calls = tmp_path / "calls"
    for name in ("pip", "python", "jaxsched"):
        note = f'echo "{name} $* [$JAX_PLATFORMS]" >>{calls}'
        script(tmp_path / "venv/bin" / name, f'{note}\n[ "$2" != pip ] || [ -z "$OFFLINE" ]')
    given = f'case "$2" in ready) exit $UNREADY;; extra) exec {sys.executable} "$@";; esac'
    script(tmp_path / "python", f'{given}\necho "given $*" >>{calls}')

    def run(target, **variables):
        command = ["make", target, f"VENV={tmp_path / 'venv'}", f"PYTHON={tmp_path / 'python'}"]
        variables = {"PATH": os.environ["PATH"], "UNREADY": "1"} | variables
        subprocess.run(command, cwd=ROOT, env=variables, check=True, capture_output=True)
        return calls.read_text().splitlines()

    return run


def extras(calls):
    return [call.split("[")[1].split("]")[0] for call in calls if " pip install " in call]


@pytest.mark.parametrize(
    ("answers", "extra"),
    [
        ([], ""),
        (["580.65.06", "8.9"], "cuda"),
        (["595.10", "12.0", "7.5"], "cuda"),
        (["575.57.08", "9.0"], "cuda12"),
        (["580.65.06", "8.9", "7.0"], "cuda12"),
        (["535.104.05", "[N/A]"], "cuda12"),
        (["535.104.05", "3.7"], ""),
        (["470.256.02"], ""),
    ],
)
def test_the_extra_suits_the_driver_and_its_oldest_card(driver, capsys, answers, extra):
    driver(*answers)
    assert environment.cuda_extra() == extra
    assert ("The GPU is not used" in capsys.readouterr().err) == (bool(answers) and not extra)


def test_a_python_is_ready_with_all_dependencies_and_a_plugin_for_its_driver(driver, monkeypatch):
    packages = [p for p in environment.distributions() if "cuda" not in p.name]
    monkeypatch.setattr(environment, "distributions", lambda: packages)
    assert environment.is_ready()
    driver("580.65.06", "8.9")
    assert not environment.is_ready()
    packages.append(type("Plugin", (), {"name": "jax_cuda13_plugin"}))
    assert environment.is_ready()
    packages[:] = [package for package in packages if package.name != "moocore"]
    assert not environment.is_ready()


@pytest.mark.parametrize(("version", "cuda"), [("", []), ("550.54.14", ["cuda12"])])
def test_the_demo_installs_for_the_driver_and_compiles_before_it_solves(
    make, driver, version, cuda
):
    driver(version, "8.9")
    calls = make("demo")
    assert extras(calls) == ["plot", *cuda]
    compiling, solving = calls[1 + len(cuda) :][:2]
    assert "compileall" in compiling and "venv/lib jaxsched" in compiling
    assert solving.startswith("jaxsched solve")


@pytest.mark.parametrize(
    ("variables", "installed", "python"),
    [
        ({}, ["pymoo", "cuda"], "python"),
        ({"UNREADY": "0"}, [], "given"),
        ({"OFFLINE": "1"}, ["pymoo"], "given"),
    ],
)
def test_gpu_installs_only_if_it_must_and_can(make, driver, variables, installed, python):
    driver("580.65.06", "8.9")
    calls = make("gpu", **variables)
    assert extras(calls) == installed
    assert calls[-1].startswith(f"{python} -m benchmarks.trial")


@pytest.mark.parametrize("target", ["test", "test-devices", "examples"])
def test_tests_and_examples_stay_off_the_card(make, target):
    calls = make(target, JAX_PLATFORMS="cuda")
    assert any("pytest" in call for call in calls)
    assert [call for call in calls if not call.endswith("[cpu]")] == []
    assert jax.config.jax_platforms == os.environ["JAX_PLATFORMS"] == "cpu"


def test_the_check_of_the_demo_wants_a_front_that_moved():
    first, last = (jaxsched.Snapshot(n, n, n, 1, (9 - n,), ((9 - n,),)) for n in (0, 3))
    result = jaxsched.load_result(ROOT / "tests/samples/result-v1.json")
    result = replace(result, algorithm="auto", generations=3, history=(first, last))
    assert fault_of(result, "auto") is None
    assert "not by kb-nsga2" in fault_of(result, "kb-nsga2")
    assert "no generation" in fault_of(replace(result, generations=0), "auto")
    assert "as it was" in fault_of(replace(result, history=(first, first)), "auto")
