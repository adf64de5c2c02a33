import shutil
import subprocess
import sys

import pytest

from jaxsched import generators
from jaxsched.formats import load, load_result
from jaxsched.report import plot_gantt
from tests.results import SAMPLE, hurried_result, oddly_named, sample


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(SAMPLE, "good.json")
    (tmp_path / "wrong.json").write_text(SAMPLE.read_text().replace('"end": 5}', '"end": 4}'))
    (tmp_path / "cut.json").write_text(SAMPLE.read_text()[:500])
    return tmp_path


@pytest.mark.parametrize(
    ("other", "status", "message"),
    [
        ("wrong.json", 1, "wrong.json: solution 1, row 1 (job 'Axle', batch 1, operation 1"),
        ("cut.json", 2, "cut.json: line"),
        ("absent.json", 2, "absent.json: cannot be read"),
    ],
)
def test_check_goes_through_all_files(cli, other, status, message):
    code, out, err = cli("check", other, "good.json")
    assert code == status and message in err
    assert "good.json: ok, 4 feasible schedules" in out


def test_looking_at_results_loads_neither_jax_nor_pyplot():
    script = """
import sys
from jaxsched.cli.app import app
assert app(["check", "good.json"], standalone_mode=False) == 0
assert "matplotlib" not in sys.modules
app(["plot", "good.json", "--gantt", "plan.svg"], standalone_mode=False)
assert not {"jax", "matplotlib.pyplot"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_names_do_not_style_the_terminal(cli):
    oddly_named().save("odd.json")
    for command in ("check", "pick"):
        code, out, _ = cli(command, "odd.json")
        assert code == 0 and "\x1b" not in out and "[31m[bold]red" in out
    assert "left unchecked" in cli("check", "odd.json")[1]


@pytest.mark.parametrize(
    ("flags", "number"),
    [
        ([], 1),
        (["--solution", 4], 4),
        (["--weights", "0,0,1"], 2),
        (["--limits", "total_setup<=0.5", "--weights", "total_tardiness=1"], 4),
        (["--limits", "total_setup=1, makespan=11", "--limits", "total_tardiness=5"], 3),
    ],
)
def test_pick(cli, flags, number):
    code, out, _ = cli("pick", "good.json", *flags, "--out", "one.json")
    assert code == 0 and f"solution {number} of 4" in out
    assert load_result("one.json").front == (sample().front[number - 1],)


def test_files_are_written_where_expected(cli, folder):
    for arguments in (
        ["plot", "good.json"],
        ["plot", "good.json", "good.json", "--convergence", "runs.svg"],
        ["report", "good.json"],
        ["pick", "good.json", "--out", "plans/plan.xlsx"],
    ):
        assert cli(*arguments)[0] == 0
    for name in ("good-front.png", "good-gantt.png", "runs.svg", "good.html", "plans/plan.xlsx"):
        assert (folder / name).stat().st_size > 1000


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("pick good.json --solution 0", "outside 1 to 4"),
        ("pick good.json --solution 1 --weights 1,1,1", "cannot be combined"),
        ("pick good.json --limits makespan=9", "the least is 9.5"),
        ("pick good.json --limits 9", "NAME=NUMBER"),
        ("pick good.json --weights makespam=1", "did you mean 'makespan'"),
        ("pick good.json --weights 1,x,1", "expected a number"),
        ("pick good.json --out good.json", "is the input"),
        ("report good.json --out good.json", "is the input"),
        ("report wrong.json", "wrong.json: solution 1"),
        ("plot good.json --front a.png --gantt b.doc", "must end in"),
        ("plot good.json --front a.png --gantt a.png", "its own"),
        ("generate flexible-shop --times many", "--times"),
        ("generate cell-shop --cells 99", "cells: must be at most 9"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, folder, command, message):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    code, _, err = cli(*command.split())
    assert code == 2 and message in err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("virtual-cells --machine-types 3", {"machine_types": 3}),
        ("lot-streaming", {}),
        ("cell-shop --cells 3 --families 2 --batches 2", {"cells": 3, "families": 2, "batches": 2}),
        ("flexible-shop --eligible 2-4 --times 7", {"eligible": (2, 4), "times": 7}),
    ],
)
def test_generate(cli, flags, keywords):
    kind, *rest = flags.split()
    assert cli("generate", kind, "--jobs", 4, "--machines", 5, "--seed", 2, *rest)[0] == 0
    expected = getattr(generators, kind.replace("-", "_"))(4, 5, seed=2, **keywords)
    assert load(f"{expected.name}.json") == expected


def test_generate_setups_and_transport(cli):
    cli("generate", "setups-and-transport", "virtual-4x8", "--transport", "1-5", "-o", "new.json")
    expected = generators.add_setups_and_transport(load("virtual-4x8"), transport=(1, 5))
    assert load("new.json") == expected


def test_check_says_what_a_variant_leaves_unproved(cli, folder, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    hurried_result().save("own.json")
    (folder / "own_pace.py").write_text(
        "from types import SimpleNamespace as Part\n"
        "kept = Part(name='pace', prepare=id, check=lambda shop, solution: True)\n"
        "broken = Part(name='pace', prepare=id, check=lambda shop, solution: 'too fast')\n"
    )
    code, out, _ = cli("check", "own.json")
    assert code == 0 and ": ok" not in out and "\n  Durations are taken as they stand" in out
    assert "own.json: ok" in cli("check", "own.json", "--variant", "own_pace:kept")[1]
    code, _, err = cli("check", "own.json", "--variant", "own_pace.py:broken")
    assert code == 1 and "'pace': too fast" in err
    for wrong in ("own_pace", "own_pace:kep", "absent:kept"):
        code, _, err = cli("check", "own.json", "--variant", wrong)
        assert code == 2 and "--variant" in err


@pytest.mark.parametrize(
    ("name", "row", "label"),
    [("variant", "gear,1,2,mill,1.37,6.01,", "gear:2"), ("modes", ",1,5,3,2,", "gear:1 m3 ×2")],
)
def test_rows_are_shown_as_they_are(cli, folder, name, row, label):
    path = SAMPLE.with_name(f"{name}-result-v1.json")
    for arguments in (["pick", "--out", "plan.csv"], ["pick"], ["report", "--out", "page.html"]):
        assert cli(*arguments, path)[0] == 0
    assert row in (folder / "plan.csv").read_text()
    assert label in [text.get_text() for text in plot_gantt(load_result(path)).axes[0].texts]
