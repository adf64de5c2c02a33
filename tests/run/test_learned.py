"""Values that an algorithm records of its own state."""

import json
import pickle
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, Snapshot
from jaxsched.run.learned import learned_from
from jaxsched.sweeps import local
from tests.run.cheap import Drift, solve, sweep

SAMPLE = Path(__file__).parents[1] / "samples" / "learned-result-v1.json"


class Telling(Drift):
    def learned_values(self, state):
        return {
            "rate": np.float32(self.rate),
            "key": jax.random.key_data(state.memory),
            "table": state.values[:2],
            "is_first": state.generation == 0,
            "odd": [np.inf, 1e200],
        }


@pytest.fixture
def telling(monkeypatch):
    """`Drift` tells the same, and keeps the programs that it shares with other tests."""
    monkeypatch.setattr(jaxsched.Algorithm, "learned_values", Telling.learned_values)


def by_generation(result):
    return {moment.generation: moment.learned for moment in result.history}


def test_they_reach_the_history_the_result_and_their_files(telling, tmp_path):
    seen = []
    first = solve(generations=3, checkpoint=tmp_path / "run", callback=seen.append)
    assert [now.learned["is_first"] for now in seen] == [1] + [0] * (len(seen) - 1)
    assert first.learned == seen[-1].learned and first.learned["rate"] == 0.8
    assert np.shape(first.learned["table"]) == (2, 2) and seen[0].learned != first.learned
    resumed = solve(generations=6, checkpoint=tmp_path / "run")
    assert by_generation(resumed).items() > by_generation(first).items()
    assert resumed.learned == solve(generations=6).learned
    resumed.save(tmp_path / "result.json")
    for copy in (
        jaxsched.load_result(tmp_path / "result.json"),
        pickle.loads(pickle.dumps(resumed)),
    ):
        assert copy == resumed and by_generation(copy) == by_generation(resumed)


def test_each_run_of_a_batch_has_its_own(tmp_path, monkeypatch, request):
    monkeypatch.setattr(local.Runner, "_one", None)  # No run may fall back to going alone.
    monkeypatch.setattr(local, "on_cpu", lambda: False)
    results = list(sweep(tmp_path, algorithms=Telling, seeds="0-1", rate=[0.25, 0.5]).results())
    assert [result.learned["rate"] for result in results] == [0.25, 0.25, 0.5, 0.5]
    request.getfixturevalue("telling")
    for result in results:
        alone = solve(seed=result.seed, rate=result.learned["rate"], generations=20)
        assert result.learned == alone.learned


def test_a_snapshot_stays_six_values_and_others_store_nothing(tmp_path):
    moment = Snapshot(1, 2, 0.5, 1, (3,), ((3,),)).with_learned({"count": 4})
    assert isinstance(moment, Snapshot) and tuple(moment) == (1, 2, 0.5, 1, (3,), ((3,),))
    assert moment._replace(seconds=1).learned == {"count": 4} and Snapshot(*moment).learned == {}
    assert repr(moment).startswith("Snapshot(") and "learned={'count': 4}" in repr(moment)
    solve(generations=1).save(tmp_path / "result.json")
    assert "learned" not in (tmp_path / "result.json").read_text()


def test_the_frozen_sample_reads_and_writes_back(tmp_path):
    result = jaxsched.load_result(SAMPLE)
    assert result.learned == {"rewards": ((0.5, 2), (np.inf, -1)), "restarts": 3}
    assert result.history[0].learned["restarts"] == 0
    result.save(tmp_path / "copy.json")
    assert json.loads((tmp_path / "copy.json").read_text()) == json.loads(SAMPLE.read_text())
    (tmp_path / "bad.json").write_text(SAMPLE.read_text().replace('"inf"', '"many"'))
    with pytest.raises(InputError, match=r"learned.rewards\[1\]\[0\]: expected a finite number"):
        jaxsched.load_result(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1], "learned_values: must return a dictionary by names"),
        ({"best": "swap"}, "learned_values, best: must be a real number"),
        ({"rows": [[1], [2, 3]]}, "rows: must be a real number"),
        ({"all": np.zeros((100, 50))}, "5,000 numbers, above the limit of 4,096"),
    ],
)
def test_what_cannot_be_stored_is_refused(given, message, monkeypatch):
    monkeypatch.setattr(Telling, "learned_values", lambda self, state: given)
    with pytest.raises(InputError, match=f"drift, .*{message}"):
        learned_from(Telling(), None)
