"""`make gpu`'s bookkeeping, on made-up steps. CI runs the real ones."""

import json
import re
import time
from pathlib import Path

import pytest

from benchmarks.trial import steps, table
from jaxsched.algorithms import ALGORITHMS

pytestmark = pytest.mark.devices

SAMPLE = Path(__file__).parents[1] / "samples" / "trial-v1.json"
CODE = """
import sys
from benchmarks.trial.__main__ import main
from benchmarks.trial.record import Record
from tests.benchmarks.made_up_steps import clock
Record.seconds = property(lambda _: clock())
status = main(steps="tests.benchmarks.made_up_steps")
assert "jax" not in sys.modules
sys.exit(status)
"""


@pytest.fixture
def start(spawn, tmp_path):
    def started(*arguments):
        arguments = "--out", tmp_path / "gpu.json", "--workers", 1, *arguments
        return spawn(*arguments, code=CODE, MADE_UP=str(tmp_path), JAX_PLATFORMS="cuda")

    return started


@pytest.fixture
def trial(start, tmp_path):
    """Gives the exit status, what was printed, and the file."""

    def run(*arguments):
        process = start(*arguments)
        printed = "".join(process.communicate())
        return process.returncode, printed, json.loads((tmp_path / "gpu.json").read_text())

    return run


def outcomes(content):
    return {step["name"]: (step["status"], step["note"]) for step in content["steps"]}


def test_it_goes_on_after_a_failure_a_crash_and_a_hang(trial):
    only = "wrong", "crash", "hang", "right", "peer", "speed"
    status, printed, content = trial("--patience", 2, "--workers", 2, "--only", *only)
    assert status == 1
    assert outcomes(content) == {
        "wrong": ("failed", "ValueError: 2 is not 3"),
        "crash": ("failed", "the process crashed (Killed)"),
        "hang": ("failed", "it hung: no answer in 2 s"),
        "right": ("passed", None),
        "peer": ("skipped", "it is not installed"),
        "speed": ("passed", None),
    }
    assert list(content["steps"][3]["figures"].values()) == ["cuda,cpu", "false"]
    assert "Of 6 steps: 2 passed, 3 failed, 1 skipped." in printed
    frozen = json.loads(SAMPLE.read_text())
    assert content.keys() == frozen.keys()
    assert content["steps"][0].keys() == frozen["steps"][0].keys()


def test_measurements_go_before_late_proofs(trial):
    status, printed, _ = trial("--only", "slow", "right", "speed")
    assert status == 0
    assert re.findall(r"passed +(\w+)", printed) == ["slow", "speed", "right"]


def test_the_budget_ends_it_and_it_says_what_is_left(trial):
    status, printed, content = trial("--only", "late", "endless")
    assert status == 0
    assert outcomes(content) == {"late": ("passed", None), "endless": ("left out", "cut short")}
    assert "gpu-rest.json --only endless" in printed


def test_no_step_runs_on_the_cpu_in_the_name_of_a_card(trial):
    status, _, content = trial("--only", "unplug", "speed")
    assert status == 1
    assert "got the CPU in place of a made-up card" in outcomes(content)["speed"][1]

    status, printed, content = trial()
    assert (status, content["steps"], content["machine"]["card"]) == (1, [], None)
    assert "No GPU: JAX found only the CPU" in printed

    status, printed, _ = trial("--small", "--only", "speed")
    assert status == 0 and "No GPU was measured" in printed


def test_a_trial_that_cannot_begin_says_why(trial, tmp_path):
    status, printed, _ = trial("--only", "nothing")
    assert status == 1 and "--only names no step of: wrong; crash" in printed
    (tmp_path / "broken").touch()
    status, _, content = trial()
    assert (status, content["error"]) == (1, "The trial could not start: ImportError: no JAX")
    assert "--only" in json.loads((tmp_path / "gpu-1.json").read_text())["error"]


def test_a_killed_trial_leaves_its_file_and_no_worker(start, tmp_path):
    process = start("--only", "wrong", "hang")
    while not (tmp_path / "hanging").exists():
        assert process.poll() is None
        time.sleep(0.02)
    process.kill()
    process.communicate(timeout=60)  # A worker that lived on would hold the pipes open.
    content = json.loads((tmp_path / "gpu.json").read_text())
    assert [status for status, _ in outcomes(content).values()] == ["failed", "left out"]
    assert table.markdown(content).startswith("The trial did not finish.")


def test_every_algorithm_is_a_step():
    assert {f"algorithm {name}" for name in ALGORITHMS} <= set(steps.proofs("full"))


def test_the_table_is_made_from_a_frozen_file(capsys, tmp_path):
    table.main([str(SAMPLE)])
    printed = capsys.readouterr().out
    assert printed.startswith("**No GPU was measured.**")
    row = next(s["figures"] for s in json.loads(SAMPLE.read_text())["steps"] if "CPU" in s["name"])
    assert f"| the CPU | 128 | {row['evaluate_rate']:,.0f} | {row['nsga2_rate']:,.0f} |" in printed
    for text, message in (('{"version": 2}', "has version 2"), ("[]", "is not a file of")):
        (tmp_path / "other.json").write_text(text)
        with pytest.raises(SystemExit, match=message):
            table.main([str(tmp_path / "other.json")])
