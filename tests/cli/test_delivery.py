"""Whatever fails at the end of `jaxsched solve`, the front is not lost."""

import errno
import io
import os
import re
import sys
import tempfile
from dataclasses import replace

import pytest

import jaxsched
from jaxsched.cli.delivery import Delivery
from jaxsched.cli.process import Process
from jaxsched.formats import files
from jaxsched.run.checkpoint_file import read_checkpoint

SOLVE = "solve", "iga-3x4", "--generations", 1, "--set", "moves=5"


@pytest.fixture
def fill(monkeypatch, tmp_path, drift_by_name):
    """Gives a function that fills the disk for the files whose paths have one of some words."""
    monkeypatch.setattr(files, "cache_folder", lambda: tmp_path / "home" / "instances")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    usual, words = os.replace, []

    def move(source, target):
        if any(word in str(target) for word in words):
            raise OSError(errno.ENOSPC, "No space left on device")
        usual(source, target)

    monkeypatch.setattr(os, "replace", move)
    return lambda *more: words.extend(more)


def kept_in(message):
    return re.search(r"No space left on device; it is kept as (\S+) instead", message)[1]


@pytest.mark.parametrize("full", [["disk-a"], ["disk-a", "kept"]])
def test_a_result_that_cannot_be_saved_is_kept_elsewhere(cli, fill, tmp_path, full):
    fill(*(f"{os.sep}{word}{os.sep}" for word in full))
    status, text, errors = cli(*SOLVE, "--out", tmp_path / "disk-a" / "result.json")
    assert status == 2 and "checked" in text and "saved" not in text
    assert ("home" in os.path.relpath(kept_in(errors), tmp_path)) == (len(full) == 1)
    jaxsched.check_result(jaxsched.load_result(kept_in(errors)))


def test_with_no_room_anywhere_the_result_is_printed(cli, fill, tmp_path):
    fill("result.json")
    status, text, _ = cli(*SOLVE, "--out", tmp_path / "result.json")
    (tmp_path / "copy").write_text(text.partition("here is the result:\n")[2])
    assert status == 2 and jaxsched.load_result(tmp_path / "copy").generations == 1


def test_a_last_checkpoint_that_cannot_be_saved_is_kept_elsewhere(fill, tmp_path):
    fill("disk-a")
    with pytest.warns(UserWarning, match="not saved") as caught:
        jaxsched.solve("iga-3x4", generations=2, moves=5, checkpoint=tmp_path / "disk-a" / "run")
    assert read_checkpoint(kept_in(str(caught[-1].message))).header["history"][-1][0] == 2


def test_a_failed_figure_costs_nothing_else(cli, fill, tmp_path):
    fill("front.svg")
    out, front, gantt = (tmp_path / name for name in ("result.json", "front.svg", "gantt.svg"))
    status, text, errors = cli(*SOLVE, "--out", out, "--front", front, "--gantt", gantt)
    assert status == 2 and f"saved {out}, {gantt}" in text and f"{front}: No space" in errors


def test_a_rehearsal_leaves_nothing_but_spares_drawing_the_same_front(fill, tmp_path, monkeypatch):
    drawn = []

    def plot(result, path):
        drawn.append(len(result.front))
        path.write_text(str(len(result.front)))

    monkeypatch.setattr("jaxsched.cli.delivery.plot_front", plot)
    delivery = Delivery(tmp_path / "result.json", tmp_path / "front.svg", None)
    whole = jaxsched.solve("iga-3x4", generations=1)
    part = replace(whole, front=whole.front[:1])
    delivery.rehearse_schedules(part)
    delivery.rehearse_rest(part)
    assert not list(tmp_path.iterdir())
    for result in (part, whole):
        delivery.deliver(result)
        assert (tmp_path / "front.svg").read_text() == str(len(result.front))
    assert drawn == [1, len(whole.front)]


def test_closed_pipes_cost_nothing(cli, fill, tmp_path, monkeypatch):
    class Closed(io.StringIO):
        def flush(self):
            raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Closed())
        patch.setattr(sys, "stderr", Closed())
        status = cli(*SOLVE, "--out", tmp_path / "result.json")[0]
    assert status == 0 and jaxsched.load_result(tmp_path / "result.json").generations == 1


def test_the_seconds_count_from_the_start_of_the_process(cli, fill, tmp_path, monkeypatch):
    monkeypatch.setattr("jaxsched.cli.app.Process", StartedLongAgo)
    text = cli(*SOLVE, "--out", tmp_path / "result.json")[1]
    assert jaxsched.load_result(tmp_path / "result.json").seconds > 1000
    assert float(re.search(r"start-up took ([\d.]+) s", text)[1]) >= 1000


class StartedLongAgo(Process):
    def __init__(self, is_ours):
        super().__init__(is_ours)
        self.started -= 1000
