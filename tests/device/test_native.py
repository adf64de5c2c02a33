"""Whether this release of XLA still compiles our loops well. Nothing here is timed."""

import re
import runpy
import tomllib
from pathlib import Path

import jax
import jaxlib
import numpy as np
import pytest
from packaging.requirements import Requirement

from jaxsched.device import native as module
from jaxsched.device.native import SLOW_JAXLIB, native, put, repeat, take

LENGTH = 4096


def passes_over_the_table(step, folder):
    """The copies of a table, and loops over all of it, in LLVM's code for a loop over `step`.

    The HLO cannot show them: that of jaxlib 0.11.1 is the same as that of 0.11.0.
    """
    mark = hash(folder) % 2**30  # A program that is found in a cache is not dumped.
    loop = jax.jit(lambda table, turns: native(lambda: repeat(turns ^ mark, step, table)))
    dump = {"xla_dump_to": str(folder), "xla_dump_emitter_re": "llvm"}
    loop.lower(np.zeros(LENGTH, np.int32), np.int32(1)).compile(dump)
    code = "".join(file.read_text() for file in folder.glob("*ir-with-opt.ll"))
    assert code, "XLA no longer dumps LLVM's code in this way"
    return len(re.findall(rf"icmp .*, {LENGTH}\b|llvm\.mem(?:cpy|move).* i64 {4 * LENGTH}\b", code))


@pytest.mark.optimised
@pytest.mark.parametrize("run", [np.int32(1), np.ones(4, np.int32)], ids=["scalar", "run"])
def test_a_write_in_a_loop_leaves_the_rest_of_its_table_alone(run, tmp_path):
    def step(turn, table):
        return put(table, turn & 63, run + take(table, (turn + 1) & 63))

    # Both may copy the caller's table before the loop.
    whole = passes_over_the_table(lambda turn, table: table * 3 + turn, tmp_path / "whole")
    ours = passes_over_the_table(step, tmp_path / "ours")
    assert ours < whole and ours <= 1, "exclude this jaxlib in pyproject.toml"


@pytest.mark.parametrize("version", SLOW_JAXLIB)
def test_a_slow_release_is_not_installed_and_is_told_of(version, monkeypatch):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    needs = {need.name: need.specifier for need in map(Requirement, project["dependencies"])}
    assert version not in needs["jax"] and version not in needs["jaxlib"]
    monkeypatch.setattr(jaxlib, "__version__", version)
    with pytest.warns(RuntimeWarning, match=f"jaxlib {version} .* pip install"):
        runpy.run_path(module.__file__)
