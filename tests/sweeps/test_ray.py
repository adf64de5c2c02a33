import os
import signal
import threading
import time
from unittest import mock

import jax
import pytest

from jaxsched.algorithms import Budget
from jaxsched.cores import core_count
from jaxsched.model.errors import MissingExtraError
from jaxsched.run.request import Request
from jaxsched.sweeps import cluster
from jaxsched.sweeps.cluster import Node, Share, share_for
from tests.run.cheap import Drift, course, problem, solved_like, sweep

ray = pytest.importorskip("ray")


@pytest.mark.devices
def test_ray_saves_each_run_outlives_a_killed_worker_and_skips_a_useless_gpu(tmp_path, monkeypatch):
    # At Ray's usual low priority, the other tests would leave its workers no time.
    monkeypatch.setenv("RAY_worker_niceness", "0")
    monkeypatch.setenv("JAX_PLATFORMS", "cpu")
    init = ray.init
    monkeypatch.setattr(ray, "init", lambda *a, **k: init(*a, **k, num_gpus=1))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    victim, runs, begun = tmp_path / "victim", tmp_path / "out" / "runs", []

    def kill_the_first_worker_in_its_second_run(generation):
        begun.extend([None] * int(generation == 0))
        if len(begun) == 2 and not victim.exists():
            deadline = time.time() + 60
            while not any(runs.glob("*.json")) and time.time() < deadline:
                time.sleep(0.05)
            saved = len([*runs.glob("*.json")])
            victim.write_text(f"{saved} saved, GPUs {ray.get_gpu_ids()}, {core_count()} core")
            os.kill(os.getpid(), signal.SIGKILL)

    # A local class travels by value, as one in a user's script does.
    class Doomed(Drift):
        share: float = 0.0

        def step(self, key, problem, state):
            jax.debug.callback(kill_the_first_worker_in_its_second_run, state.generation)
            return Drift.step(self.replace(rate=self.rate * self.share), key, problem, state)

    with cluster.connected("local"):
        assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
        assert ray.cluster_resources()["CPU"] == 1
        assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
        assert "dashboard" not in ray._private.worker._global_node.all_processes
        study = sweep(tmp_path / "out", algorithms=Doomed(share=1.0), seeds="0-3", ray="local")
    assert not ray.is_initialized()
    assert victim.read_text() == "1 saved, GPUs [], 1 core"
    assert [row["status"] for row in study.runs] == ["done"] * 4, study.failed
    for result in study.results():
        assert course(result) == solved_like(result, generations=20)


@pytest.mark.parametrize(
    ("nodes", "takes_node", "share"),
    [
        ([Node(32, 32, 4)], True, Share(8, 1, 8)),
        ([Node(32, 32, 4), Node(10, 10, 3), Node(2, 2, 0)], False, Share(3, 1, 3)),
        ([Node(2, 2, 3)], True, Share(0.666, 1, 1)),
        ([Node(64, 8, 2)], True, Share(32, 1, 4)),
        ([Node(64, 64, 0), Node(16, 16, 0)], True, Share(16, 0, 16)),
        ([Node(64, 64, 0)], False, Share(1, 0, 1)),
        ([Node(64, 4, 0)], False, Share(16, 0, 1)),
        ([Node(64, 4, 0)], True, Share(64, 0, 4)),
    ],
)
def test_tasks_divide_the_cores_that_a_node_really_has(nodes, takes_node, share):
    assert share_for(nodes, takes_node) == share


def test_a_node_is_asked_how_many_of_its_cores_it_may_use(capsys):
    fake = mock.Mock(exceptions=ray.exceptions)
    node = {"Alive": True, "NodeID": ray.NodeID.from_random().hex(), "Resources": {"CPU": 64.0}}
    fake.nodes.return_value = [node, node]
    fake.get.side_effect = [4, ray.exceptions.GetTimeoutError()]
    assert cluster._nodes(fake) == [Node(64, 4, 0), Node(64, 64, 0)]
    assert "--num-cpus 4" in capsys.readouterr().err


def test_an_interrupted_sweep_does_not_wait_for_a_ray_that_has_ended():
    fake, interrupted = mock.Mock(exceptions=ray.exceptions), threading.Event()
    fake.nodes.return_value = []
    fake.wait.side_effect = lambda waiting, timeout: interrupted.set() or ([], waiting)
    requests = {"one": Request(Drift(), problem(), 0, Budget(generations=1))}
    cluster.run_on_ray(fake, requests, None, pytest.fail, interrupted)
    assert fake.cancel.called and not fake.get.called


def test_a_client_address_asks_for_the_client_before_it_connects(monkeypatch):
    monkeypatch.setattr(ray, "init", None)
    monkeypatch.setattr(cluster.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(MissingExtraError, match=r"ray\[client\]"), cluster.connected("ray://x"):
        pass
