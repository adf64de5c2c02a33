import errno
import json
import os
import re
import shutil
import signal
import threading
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import jax
import jax.numpy as jnp
import pytest

import jaxsched
from jaxsched import InputError, operators
from jaxsched.algorithms import Budget
from jaxsched.algorithms.rules import DispatchingRules
from jaxsched.device.kernel import accelerator_forms
from jaxsched.run import memory, stopping
from jaxsched.run.request import Request
from jaxsched.sweeps import conduct, folder, local
from jaxsched.sweeps.plan import plan
from jaxsched.sweeps.spec import read_spec
from tests.run.cheap import OBJECTIVES, SHOP, Drift, Mutating, course, problem, solved_like, sweep
from tests.sweeps.made_up import table


def test_what_plain_python_compiles_is_not_in_its_first_seeds_seconds(tmp_path, monkeypatch):
    """A first call that takes an hour stands for the compilation."""
    delays, passed, now = [3600], [], time.perf_counter

    class Compiling(DispatchingRules):
        def init(self, key, problem, starts=None):
            passed.extend(delays)
            delays.clear()
            return super().init(key, problem, starts)

    monkeypatch.setattr(local, "time", SimpleNamespace(perf_counter=lambda: now() + sum(passed)))
    study = sweep(tmp_path, algorithms=Compiling(rules="spt"), seeds=[0, 1], summary=False)
    assert passed and [row["seconds"] < 3600 for row in study.runs] == [True, True]


def test_fronts_are_those_of_solve_and_nothing_compiles_twice(tmp_path):
    traces = []

    class Counted(Drift):
        def step(self, key, problem, state):
            traces.append(None)
            return super().step(key, problem, state)

    shop = problem().instance
    shops = [shop, replace(shop, name="reversed", jobs=shop.jobs[::-1])]
    grid = {"rate": [0.3, 0.9], "seeds": [1, 2], "generations": [5, 20]}
    with pytest.warns(jaxsched.UnequalBudgetWarning, match="on 2 of 2 instances"):
        study = sweep(tmp_path, instances=shops, algorithms=Counted, **grid)
    assert (len(study.runs), len(traces), study.failed) == (16, 1, [])
    assert len({row["file"] for row in table(tmp_path / "runs.csv")}) == 16
    for row, result in zip(study.runs[:8], study.results(), strict=False):
        assert course(result) == solved_like(result, generations=row["generation_limit"])
        assert (row["seed"], row["rate"]) == (result.seed, result.settings["rate"])
        assert row["least_makespan"] == result.values[:, 0].min()


def test_a_gpus_batches_fit_the_budget_and_give_the_same_fronts(tmp_path, monkeypatch):
    batches, engine = [], local.Engine

    def spy(requests, limit, size):
        batches.append((len(requests), size))
        return engine(requests, limit, size)

    monkeypatch.setattr(local, "Engine", spy)
    monkeypatch.setattr(local.Runner, "_one", None)
    with accelerator_forms():
        budget = f"{4.5 * memory.run_bytes(Request(Drift(), problem(), 0, None)) / 1024:.1f}KB"
        study = sweep(tmp_path, seeds="0-4", rate=[0.3, 0.9], stagnation=6, memory=budget)
    assert batches == [(4, 4), (4, 4), (2, 4)]
    assert {row["stopped_by"] for row in study.runs} == {"stagnation", "generation limit"}
    for result in study.results():
        assert course(result) == solved_like(result, generations=20, stagnation=6)


@pytest.mark.parametrize(
    ("error", "sizes", "told"),
    [
        (MemoryError(), [8, 4, 4], "ran in a smaller batch"),
        (ValueError("no kernel"), [8] + [0] * 8, "its batch failed: ValueError: no kernel"),
    ],
)
def test_a_failed_batch_is_halved_or_run_singly_and_told(
    tmp_path, monkeypatch, capsys, error, sizes, told
):
    tried, engine = [], local.Engine

    def failing_at_eight(requests, limit, size=0, **options):
        tried.append(size)
        if size == 8:
            raise error
        return engine(requests, limit, size, **options)

    monkeypatch.setattr(local, "Engine", failing_at_eight)
    with accelerator_forms():
        study = sweep(tmp_path, seeds="0-7")
    assert tried == sizes and capsys.readouterr().err.count(told) == 1
    assert [told in row["warning"] for row in table(tmp_path / "runs.csv")] == [True] * 8
    for result in study.results():
        assert course(result) == solved_like(result, generations=20)


def test_the_next_group_compiles_while_one_runs():
    traced, was_traced = threading.Event(), {}

    class Second(Drift):
        def step(self, key, problem, state):
            traced.set()
            return state.advance(state.population, state.values, state.memory)

    def deliver(name, ending):
        was_traced[name] = not isinstance(ending, str) and traced.wait(60)

    kinds = {"first": Drift(), "second": Second()}
    requests = {name: Request(kinds[name], problem(), 0, Budget(generations=2)) for name in kinds}
    local.Runner(deliver, threading.Event(), threads=1).run(requests)
    assert was_traced == {"first": True, "second": True}


def test_the_time_left_leaves_compilation_out(monkeypatch):
    clock, lines = [0.0], []
    monkeypatch.setattr(conduct, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    monkeypatch.setattr(conduct._Keeper, "_write_table", lambda self: None)
    runs = SimpleNamespace(planned=[], outcomes={}, errors={})
    keeper = conduct._Keeper(runs, 11, threading.Event(), lambda line, _: lines.append(line))
    keeper.leave_out(30)
    clock[0] = 32
    keeper.keep("one", "failed")
    assert lines[-1].endswith("about 20 s left")


def test_a_second_call_does_only_what_is_missing_or_damaged(tmp_path):
    first = sweep(tmp_path, seeds="0-4")
    fronts = [result.front for result in first.results()]
    files = [tmp_path / row["file"] for row in first.runs]
    files[0].unlink()
    files[1].write_bytes(files[1].read_bytes()[:-50])
    wrong = json.loads(files[2].read_text())
    wrong["front"][0]["objectives"][0] -= 1
    files[2].write_text(json.dumps(wrong))
    (tmp_path / "runs.csv").write_bytes(b"\xff\0")
    kept = [file.stat().st_ino for file in files[3:]]
    second = sweep(tmp_path, seeds="0-5")
    assert second.reused == 2
    assert [file.stat().st_ino for file in files[3:]] == kept
    assert [result.front for result in second.results()][:5] == fronts

    index = tmp_path / "index.jsonl"
    index.write_text(index.read_text().replace('"generations": 20', '"generations": 21')[:-30])
    third = sweep(tmp_path, seeds="0-5")
    assert (third.reused, third.runs) == (6, second.runs)
    assert sweep(tmp_path, seeds=0, generations=21).reused == 0
    assert len(list((tmp_path / "runs").iterdir())) == 7


def test_failures_are_recorded_and_stop_nothing(tmp_path):
    class Broken(Drift):
        name = "broken"

        def init(self, key, problem, starts=None):
            raise ZeroDivisionError("a slip")

    (tmp_path / "cut.fjs").write_text("2 2\n1 1 1")
    huge = {"name": Drift, "label": "huge", "population_size": 10**12}
    sweep(tmp_path, instances=[tmp_path / "cut.fjs", SHOP], algorithms=[Broken, huge, Drift])
    rows = table(tmp_path / "runs.csv")
    assert [row["status"] for row in rows] == ["failed"] * 5 + ["done"]
    assert "cut.fjs" in rows[0]["error"]
    assert rows[3]["error"] == "ZeroDivisionError: a slip"
    assert "would fit" in rows[4]["error"]


def test_the_size_that_is_said_to_fit_does(tmp_path):
    (failed,) = sweep(tmp_path, population_size=10**6, memory="1MB").failed
    size = int(re.search(r"(\d+) would fit", failed["error"])[1])
    assert size > 100
    assert sweep(tmp_path, population_size=size, memory="1MB").failed == []


@pytest.mark.parametrize("trouble", ["full disk", signal.SIGINT, signal.SIGTERM])
def test_a_stopped_sweep_keeps_its_finished_runs(tmp_path, monkeypatch, trouble):
    written, write = [], folder.write_atomic

    def write_three(path, content):
        if len(written) >= 3 and trouble == "full disk":
            raise OSError(errno.ENOSPC, "No space left on device", str(path))
        write(path, content)
        written.append(path)
        if len(written) == 3 and trouble != "full disk":
            os.kill(os.getpid(), trouble)

    raised = {"full disk": OSError, signal.SIGINT: KeyboardInterrupt, signal.SIGTERM: SystemExit}
    with monkeypatch.context() as patch:
        patch.setattr(folder, "write_atomic", write_three)
        # This process must outlive the signal, and forget it.
        patch.setattr(threading, "Timer", mock.Mock())
        patch.setattr(stopping, "_latest", stopping.Interrupt())
        with pytest.raises(raised[trouble], match="143" if trouble == signal.SIGTERM else None):
            sweep(tmp_path, seeds="0-999")
    rows = table(tmp_path / "runs.csv")
    assert {row["status"] for row in rows} == {"done", "pending"}
    done = [int(row["seed"]) for row in rows if row["status"] == "done"]
    assert sweep(tmp_path, seeds=done).reused == len(done) >= 3


@pytest.mark.parametrize(("stop", "status"), [(KeyboardInterrupt(), 130), (SystemExit(143), 143)])
def test_a_stopped_command_says_how_to_go_on(cli, drift_by_name, monkeypatch, stop, status):
    monkeypatch.setattr("jaxsched.sweeps.sweeping.sweep", mock.Mock(side_effect=stop))
    code, _, errors = cli("sweep", "spec.toml", "--out", "study")
    assert code == status and "run again to go on" in errors


def test_timed_runs(tmp_path):
    study = sweep(tmp_path, seeds=[0, 1], generations=None, time_limit=0.1)
    assert [row["stopped_by"] for row in study.runs] == ["time limit"] * 2


def swapping(key, problem, population, times=1):
    for turn in range(times * SWAPS):
        population = operators.swap_genes(jax.random.fold_in(key, turn), problem, population)
    return population


def overtime(schedule):
    return jnp.maximum(schedule.completion - CLOSING, 0).sum()


SWAPS, CLOSING = 1, 100


def test_other_arguments_or_globals_of_an_operator_make_other_runs(tmp_path, monkeypatch):
    def run(times):
        study = sweep(tmp_path, algorithms=Mutating, mutation=partial(swapping, times=times))
        return study.reused, study.runs[0]["mutation"], next(study.results()).front

    once, twice = run(1), run(2)
    assert once[:2] == (0, "swapping(times=1)") and twice[:2] == (0, "swapping(times=2)")
    assert once[2] != twice[2] and run(1) == (1, *once[1:])
    monkeypatch.setitem(globals(), "SWAPS", 2)
    assert run(1) == (0, once[1], twice[2])


def test_an_objective_that_has_changed_makes_other_runs(tmp_path, monkeypatch):
    def planned(goal):
        keys = {"instances": SHOP, "algorithms": "nsga2", "objectives": goal}
        return plan(read_spec(keys, {}))[0].name

    def after(hours):
        return jaxsched.Objective("late", lambda s, data: (s.end > data).sum(), hours)

    before = planned(overtime)
    assert planned(overtime) == before and planned(after(8)) == planned(after(8))
    monkeypatch.setitem(globals(), "CLOSING", 50)
    assert planned(overtime) != before and planned(after(9)) != planned(after(8))
    with pytest.raises(InputError, match="two sets are both called late"):
        planned([[after(8)], [after(9)]])


def test_runs_of_the_first_release_are_reused_where_their_names_can_be_trusted(
    tmp_path, monkeypatch
):
    sample = Path(__file__).parents[1] / "samples" / "papers-sweep-folder-v1"
    keys = {"population_size": 4, "archive_size": 2, "generations": 1, "summary": False}
    monkeypatch.setattr(local.Runner, "run", lambda *_: None)

    def stored(**more):
        out = shutil.copytree(sample, tmp_path / "out", dirs_exist_ok=True)
        study = jaxsched.sweep(out=out, **{"instances": "iga-3x4"} | keys | more)
        return [(row["status"], "earlier release" in row.get("warning", "")) for row in study.runs]

    with pytest.warns(jaxsched.UnequalBudgetWarning):
        assert stored(algorithms=["tga", "iga"], runs=2) == [("done", False), ("done", True)]
    own = {"instances": "lots-2x3", "algorithms": "nsga2"}
    assert stored(**own, mutation=partial(swapping, times=2)) == [("pending", False)]
    monkeypatch.setitem(globals(), "CLOSING", 10)
    assert stored(**own, objectives=overtime) == [("done", False)]
    monkeypatch.setitem(globals(), "CLOSING", 11)
    assert stored(**own, objectives=overtime) == [("pending", False)]


def test_unequal_budgets_are_told_on_the_console(cli, drift_by_name, tmp_path):
    spec = tmp_path / "spec.toml"
    keys = f"instances = '{SHOP}'\nobjectives = {OBJECTIVES}\nalgorithms = 'drift'\nfigures = []\n"
    spec.write_text(keys + "generations = [9, 29]")
    errors = cli("sweep", spec, "--out", tmp_path / "out", "--quiet")[2]
    wanted = (
        "drift generations=29 had 210 evaluations a run, 3.0 times the 70 of drift generations=9"
    )
    assert f"warning: unequal budgets: {wanted}" in errors
    assert wanted in (tmp_path / "out" / "summary.md").read_text()


def test_the_frozen_index_is_read():
    sample = Path(__file__).parents[1] / "samples" / "sweep-folder-v1"
    (file,) = (sample / "runs").iterdir()
    outcome = folder.Folder(sample).find(file.stem, SimpleNamespace(open_settings=()))
    assert outcome.front.tolist() == [
        p["objectives"] for p in json.loads(file.read_text())["front"]
    ]


def test_the_command(cli, drift_by_name, tmp_path):
    spec, out = tmp_path / "spec.toml", tmp_path / "out"
    keys = f"instances = '{SHOP}'\nobjectives = {OBJECTIVES}\nseeds = '1-3'\ngenerations = 20\n"
    spec.write_text(keys + "algorithms = 'drift'\nrate = [0.0, 0.9]\nfigures = []")
    status, text, progress = cli("sweep", spec, "--out", out)
    assert (status, text.splitlines()[0]) == (0, "6 of 6 runs done (0 from before), 0 failed")
    assert "6 of 6 runs done" in progress
    assert cli("check", *out.rglob("*.json"))[0] == 0
    assert all(float(row["hypervolume"]) >= 0 for row in table(out / "runs.csv"))
    assert "| instance | drift rate=0.0 | drift rate=0.9 |" in (out / "summary.md").read_text()

    spec.write_text(keys + "algorithms = ['drift', 'kb-nsga2']\nrate = 0.9")
    status, text, errors = cli("sweep", spec, "--out", out, "--no-summary")
    assert (status, text.splitlines()[0]) == (1, "3 of 6 runs done (3 from before), 3 failed")
    assert "3 failed: kb-nsga2 on lots-9x5: kb-nsga2 is for flexible shops" in errors
    assert cli("sweep", tmp_path / "none.toml", "--out", out)[0] == 2
    assert cli("sweep", spec, "--out", spec)[0] == 2
