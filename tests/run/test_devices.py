from types import SimpleNamespace

import jax
import pytest

import jaxsched
from jaxsched.model.notices import say_once
from jaxsched.run import devices
from tests.run.cheap import course, solve, solved_like, sweep


@pytest.mark.devices
def test_three_devices_give_the_fronts_of_one(spawn, tmp_path):
    code = "import sys, tests.run.on_devices as script; script.main(sys.argv[1])"
    process = spawn(tmp_path, code=code, JAX_NUM_CPU_DEVICES="3")
    errors = process.communicate(timeout=600)[1]
    assert process.returncode == 0, errors

    shared = jaxsched.load_result(tmp_path / "shared.json")
    assert shared.device == "3 x cpu"
    assert course(shared) == course(solve(generations=40))
    resumed = solve(generations=80, checkpoint=tmp_path / "run.npz")
    assert course(resumed) == course(solve(generations=80))

    study = sweep(tmp_path / "sweep", seeds="0-3", rate=[0.3, 0.9], stagnation=6)
    assert study.reused == 8
    for result in study.results():
        assert result.device == "3 x cpu"
        assert course(result) == solved_like(result, generations=20, stagnation=6)


def test_different_cards_never_share_work(monkeypatch, capsys):
    class Card:
        client = SimpleNamespace(local_devices=lambda: cards)

        def __init__(self, kind):
            self.device_kind = kind

    cards = large, small, other_large = Card("A100"), Card("T400"), Card("A100")
    monkeypatch.setattr(jax, "Device", Card)
    monkeypatch.setattr(devices, "devices_in_use", lambda: [large])
    say_once.cache_clear()
    for wanted in (None, "all", 2):
        assert devices.local_devices(wanted) == [large, other_large]
    assert devices.local_devices([small]) == [small]
    with pytest.raises(jaxsched.InputError, match="1 to 2, the devices of the kind A100"):
        devices.local_devices(3)
    with pytest.raises(jaxsched.InputError, match="of one kind, found A100 and T400"):
        devices.local_devices([large, small])
    wide = SimpleNamespace(algorithm=SimpleNamespace(chromosome_count=2**15), is_host_paced=False)
    assert (
        devices.devices_for(wide, None) == devices.devices_for(wide, "all") == [large, other_large]
    )
    assert capsys.readouterr().err.count("uses A100 and not T400") == 1
    monkeypatch.setattr(devices, "devices_in_use", lambda: [small])
    assert devices.local_devices(None) == [small]
