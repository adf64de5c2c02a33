"""No run that had no time to search passes for a good one."""

import sys
import warnings
from types import SimpleNamespace

import pytest

import jaxsched
from jaxsched.run import ShortRunWarning
from jaxsched.run.programs import Programs
from tests.run.cheap import Drift, solve


@pytest.mark.parametrize("algorithm", [Drift, "auto"])
@pytest.mark.parametrize(
    ("limit", "advice"), [({"time_limit": 1e-4}, "Raise the time"), ({"evaluations": 1}, "Allow")]
)
def test_a_limit_that_leaves_no_search(algorithm, limit, advice, tmp_path):
    with pytest.warns(ShortRunWarning, match=f"only its starting schedules. {advice}") as caught:
        solve(algorithm, **limit).save(tmp_path / "result.json")
    assert jaxsched.load_result(tmp_path / "result.json").warnings == (str(caught[0].message),)


@pytest.mark.parametrize(("compiling", "is_most"), [(3, False), (5, True)])
def test_compilation_that_takes_most_of_the_time(compiling, is_most, monkeypatch):
    """Only the programs move the clock: a chunk takes a second."""
    spent = []

    def takes(seconds, name):
        usual = getattr(Programs, name)
        monkeypatch.setattr(
            Programs, name, lambda *given: [usual(*given), spent.append(seconds)][0]
        )

    takes(compiling, "begin")
    takes(1, "chunk")
    clock = SimpleNamespace(perf_counter=lambda: float(sum(spent)))
    monkeypatch.setattr(sys.modules[jaxsched.solve.__module__], "time", clock)
    with warnings.catch_warnings(action="ignore", category=ShortRunWarning):
        result = solve(time_limit=10)
    assert result.stopped_by == "time limit" and len(result.warnings) == is_most
    for text in result.warnings:
        assert "compilation and the first generation took 6.0 s of the 10.0 s" in text


def test_a_run_that_got_what_it_asked_for_says_nothing():
    with warnings.catch_warnings(action="error", category=ShortRunWarning):
        assert solve(generations=0).warnings == solve(generations=3).warnings == ()


def test_the_command_warns_and_says_what_is_proved(cli, drift_by_name, tmp_path):
    out = tmp_path / "result.json"
    status, text, errors = cli("solve", "kacem-4x5", "--evaluations", 1, "--quiet", "--out", out)
    assert status == 0
    assert errors.startswith("warning: the evaluation limit ended the run before it had searched")
    assert "least total_workload 32, proved optimal" in text
    assert "lower bound 7" not in text  # The first schedules are too far above it.


def test_a_script_that_ends_during_a_compilation_ends_well(spawn):
    code = "from tests.run.cheap import solve; print(solve(time_limit=0.01).generations)"
    process = spawn(code=code)
    text, errors = process.communicate()
    assert (process.returncode, text) == (0, "0\n"), errors
