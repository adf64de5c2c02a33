"""The one-time build, tried on a search of one small loop."""

import os
import subprocess
import sys

import pytest

LOOPS = """
from jaxsched.search.compiling import entry

@entry
def double(number):
    return 2 * number
"""
USE = """
import pathlib, loops
from jaxsched.search import build

build._SOURCES = pathlib.Path(loops.__file__).parent
build.ensure_built(lambda: loops.double(1))
print(loops.double(21), "compiled" if loops.double.stats.cache_misses else "loaded")
"""


@pytest.fixture
def use(tmp_path):
    """Start processes together; gives what each said, with its standard error last."""
    (tmp_path / "install").mkdir()
    (tmp_path / "install/loops.py").write_text(LOOPS)
    variables = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    variables |= {
        "JAXSCHED_CACHE": str(tmp_path / "cache"),
        "PYTHONPATH": str(tmp_path / "install"),
    }
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}

    def start(count=1):
        command = [sys.executable, "-c", USE]
        started = [subprocess.Popen(command, env=variables, **pipes) for _ in range(count)]
        return sorted("".join(process.communicate()) for process in started)

    return start


def test_one_of_several_processes_builds_and_a_damaged_build_heals(use, tmp_path):
    first, second = use(2)
    assert first.startswith("42 compiled\njaxsched: building the search")
    assert second.startswith("42 loaded\n")
    (code,) = (tmp_path / "install").rglob("*.nbc")
    code.write_bytes(code.read_bytes()[:100])
    assert use()[0].startswith("42 compiled\n")
    assert use() == ["42 loaded\n"]


def test_an_installation_that_cannot_be_written_to(use, tmp_path):
    # A file in a folder's place stops the administrator too.
    (tmp_path / "install/__pycache__").touch()
    (tmp_path / "cache").touch()
    assert "set JAXSCHED_CACHE to a writable folder" in use()[0]
    (tmp_path / "cache").unlink()
    assert use()[0].startswith("42 compiled\n")
    assert use() == ["42 loaded\n"]
