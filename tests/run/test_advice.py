"""No run that had no time to search passes for a good one."""

import time
import warnings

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


def test_compilation_that_takes_most_of_the_time(monkeypatch):
    solve(generations=1)
    begin = Programs.begin
    monkeypatch.setattr(Programs, "begin", lambda self: time.sleep(0.8) or begin(self))
    with pytest.warns(ShortRunWarning, match="compilation and the first generation took"):
        solve(time_limit=1.5)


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
