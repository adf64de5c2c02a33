import queue
import re
import signal
import threading

import jax
import pytest

import jaxsched
from jaxsched import InputError
from jaxsched.device.kernel import accelerator_forms, on_cpu
from jaxsched.run import background, loop, stopping
from jaxsched.run.checkpoint_file import read_checkpoint
from tests.run.cheap import OBJECTIVES, SHOP, Drift, course, problem, solve

SOLVE = ("solve", SHOP, "--algorithm", "drift", "--objectives", ",".join(OBJECTIVES))


@pytest.mark.parametrize(
    ("limits", "reason", "generations"),
    [
        ({"generations": 0}, "generation limit", 0),
        ({"generations": 25}, "generation limit", 25),
        ({"evaluations": 70}, "evaluation limit", 9),
        ({"evaluations": 71, "generations": 99}, "evaluation limit", 10),
        ({"callback": lambda now: now.generation >= 2}, "callback", 2),
        ({}, "generation limit", 200),
    ],
)
def test_counted_limits(limits, reason, generations):
    result = solve(**limits)
    assert (result.stopped_by, result.generations) == (reason, generations)
    assert result.evaluations == 7 * (generations + 1)
    assert result.history[-1].best == tuple(result.values.min(axis=0))


def test_stagnation_counts_from_the_last_change():
    result = solve(stagnation=15)
    assert result.stopped_by == "stagnation"
    assert solve(generations=result.generations - 15).front == result.front
    assert solve(generations=result.generations - 16).front != result.front


def test_the_front_depends_on_the_seed_and_not_on_the_chunks(monkeypatch):
    usual = solve(generations=60)
    monkeypatch.setattr(loop, "_CHUNK_SECONDS", 0)
    singly = solve(generations=60)
    assert len(singly.history) == 61 > len(usual.history)
    assert course(singly) == course(usual) != course(solve(generations=60, seed=1))


def test_a_timed_run_can_be_repeated_by_its_generations():
    timed = solve(time_limit=0.3)
    assert timed.stopped_by == "time limit"
    assert solve(generations=timed.generations).front == timed.front


@pytest.mark.parametrize("ending", ["time limit", "interrupt"])
def test_an_unfinished_generation_is_not_waited_for(ending):
    release = threading.Event()

    class Stuck(Drift):
        host_paced = True

        def init(self, key, problem, starts=None):
            return jitted_init(Drift(), key, problem)

        def step(self, key, problem, state):
            if ending == "interrupt":
                signal.raise_signal(signal.SIGINT)
            release.wait(60)
            return state

    try:
        result = solve(Stuck, time_limit=0.5 if ending == "time limit" else 60)
        assert (result.stopped_by, result.generations) == (ending, 0)
    finally:
        release.set()
    assert result.front == solve(generations=0).front
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


jitted_init, jitted_step = jax.jit(Drift.init), jax.jit(Drift.step)


def test_a_host_paced_algorithm_gets_real_arrays_and_warms_up(tmp_path):
    seen, warm = [], threading.Event()

    class Paced(Drift):
        host_paced = True

        def warm_up(self, problem):
            warm.set()

        def init(self, key, problem, starts=None):
            assert warm.wait(60)
            return jitted_init(Drift(), key, problem)

        def step(self, key, problem, state):
            seen.append(int(state.generation))
            return jitted_step(Drift(), key, problem, state)

    solve(Paced, generations=4, checkpoint=tmp_path / "run")
    result = solve(Paced, evaluations=70, checkpoint=tmp_path / "run")
    assert seen == list(range(9))
    assert course(result) == course(solve(evaluations=70))


def test_background_work_has_its_callers_jax_settings():
    def settings():
        return jax.config.jax_enable_x64, on_cpu()

    with jax.enable_x64(True), accelerator_forms():
        assert background.start(settings).result() == (True, False)
    assert background.start(settings).result() == settings()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"generations": -1}, "generations: must be at least 0"),
        ({"evaluations": 1.5}, "evaluations: must be a whole number"),
        ({"time_limit": float("nan")}, "time limit: must be a positive"),
        ({"seed": 2**32}, "seed: must be at most"),
        ({"devices": 99}, "devices: expected"),
        ({"warm_start": []}, "warm start: expected"),
        ({"population_size": 10**13}, r"population_size: 10+ needs .* \d+ would fit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        solve(**options)


def test_warm_starts(tmp_path):
    best = solve(generations=300).front[0]
    result = jaxsched.Result(problem().instance, "drift", 0, 0, tuple(OBJECTIVES), (best,))
    result.save(tmp_path / "best.json")
    jaxsched.save_schedule(result.instance, best, tmp_path / "best.csv")
    assert best not in solve(generations=0).front
    kinds = [result, best, best.schedule, [best], jaxsched.Population([best.sequence])]
    for start in [*kinds, tmp_path / "best.json", tmp_path / "best.csv"]:
        assert best in solve(generations=0, warm_start=start).front
    with pytest.raises(InputError, match=r"best\.json.*no job"):
        jaxsched.solve("factory-week", Drift, warm_start=tmp_path / "best.json")


def test_the_command_prints_saves_and_passes_the_check(cli, drift_by_name, tmp_path):
    file = tmp_path / "front.json"
    status, out, progress = cli(*SOLVE, "--generations", 20, "--set", "rate=0.5", "--out", file)
    assert status == 0
    assert "device: cpu" in out
    assert "stopped by generation limit" in out
    assert re.search(r"[\d.]+ s  generation 0  7 evaluations  front \d+  best makespan", progress)
    assert "\x1b" not in progress
    assert course(jaxsched.load_result(file)) == course(solve(generations=20, rate=0.5))
    assert cli("check", file)[0] == 0
    assert cli(*SOLVE, "--out", file, "--checkpoint", file)[0] == 2


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_saves_the_front_so_far(spawn, cli, cache, tmp_path, number, status):
    files = "--out", tmp_path / "front.json", "--checkpoint", tmp_path / "run"
    process = spawn(*SOLVE, "--generations", 10**9, *files)
    next(line for line in process.stderr if "generation 0" in line)
    process.send_signal(number)
    assert "stopped by interrupt" in process.communicate(timeout=120)[0]
    assert process.returncode == status
    assert cli("check", tmp_path / "front.json")[0] == 0
    assert any((cache / "compiled").iterdir())
    saved = read_checkpoint(tmp_path / "run").header["history"][-1]
    assert saved[0] == jaxsched.load_result(tmp_path / "front.json").generations


def test_sigterm_does_not_wait_for_a_first_population(monkeypatch):
    never, main = threading.Event(), threading.get_ident()

    def begin(engine):
        signal.pthread_kill(main, signal.SIGTERM)
        never.wait(60)

    monkeypatch.setattr(signal, "raise_signal", lambda _: never.set())
    monkeypatch.setattr(stopping, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(stopping, "_latest", stopping.Interrupt())
    monkeypatch.setattr("jaxsched.run.engine.Engine.begin", begin)
    with pytest.raises(SystemExit, match="143"):
        solve(generations=1)
    assert never.wait(60)


def test_after_sigterm_a_script_gets_its_front_and_is_then_ended(monkeypatch):
    send, sent_again = signal.raise_signal, queue.SimpleQueue()
    monkeypatch.setattr(signal, "raise_signal", sent_again.put)
    monkeypatch.setattr(stopping, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(stopping, "_latest", stopping.Interrupt())
    result = solve(generations=10**9, callback=lambda _: send(signal.SIGTERM))
    assert result.stopped_by == "interrupt"
    assert sent_again.get(timeout=60) == signal.SIGTERM
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
    with pytest.raises(SystemExit, match="143"):
        solve(generations=1)
