from contextlib import nullcontext

import numpy as np

import jaxsched
from jaxsched.bench.cross_check import _Rounded, all_checks, differing
from jaxsched.device.kernel import on_cpu
from tests.run.cheap import problem


def test_only_the_checks_that_differ_are_named():
    checks = {
        "off by a little": lambda: np.float32(1 + 1e-6 * on_cpu()),
        "crowding, rounded": lambda: _Rounded(np.float32([1 + 1e-6 * on_cpu(), np.inf])),
        "crowding, wrong": lambda: _Rounded(np.float32(1 + on_cpu())),
        "breeding": all_checks(problem())["breeding, flow shop"],
    }
    found = differing(checks, jaxsched.accelerator_forms, nullcontext)
    assert found == ["off by a little", "crowding, wrong"]
