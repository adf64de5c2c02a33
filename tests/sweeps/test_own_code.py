"""A user's algorithm and objective, named in a spec and sent to a worker."""

import sys

import pytest

from jaxsched.sweeps import parcel
from jaxsched.sweeps.plan import plan
from jaxsched.sweeps.spec import read_spec
from tests.run.cheap import SHOP

MINE = """
import jaxsched
from own_constants import late, slow

class Mine(jaxsched.Algorithm):
    name = "mine"
    rate: float = 0.5

    def step(self, key, problem, state):
        return slow(state)
"""
CONSTANTS = """
def late(schedule):
    return (schedule.completion > {}).sum()

def slow(state):
    return {}
"""
SPEC = f"""
instances = "{SHOP}"
objectives = ["makespan", "mine.py:late"]
algorithms = ["mine.py:Mine", {{ name = "mine.py:Mine", label = "still", rate = 0 }}]
control = "mine"
"""


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """The runs of the spec, when a module beside the user's file has these two constants."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "spec.toml").write_text(SPEC)

    def runs(closing, pace):
        sys.modules.pop("own_constants", None)
        (tmp_path / "own_constants.py").write_text(CONSTANTS.format(closing, pace))
        return plan(read_spec(tmp_path / "spec.toml", {}))

    yield runs
    sys.modules.pop("own_constants", None)


def test_a_spec_names_a_users_code_and_any_change_makes_other_runs(planned):
    mine, still = planned(100, 1)
    assert (mine.objectives, still.settings["rate"]) == (("makespan", "late"), 0)
    assert type(mine.request.algorithm) is type(still.request.algorithm)
    names = [planned(*constants)[0].name for constants in ((100, 1), (50, 1), (100, 2))]
    assert names[0] == mine.name and len(set(names)) == 3


@pytest.mark.parametrize("theirs", [None, (50, 1), (100, 2)])
def test_a_worker_whose_module_is_missing_or_stale_runs_the_callers_code(planned, theirs):
    cloudpickle = pytest.importorskip("ray").cloudpickle
    request = planned(100, 1)[0].request
    sent = parcel.wrapped({"run": request}, cloudpickle)
    assert not cloudpickle.list_registry_pickle_by_value()
    del sys.modules["own_constants"]
    if theirs:
        planned(*theirs)
    arrived = parcel.unwrapped(sent)["run"]
    assert arrived.algorithm.step(None, None, None) == 1
    assert parcel.marks_of(arrived) == parcel.marks_of(request)
