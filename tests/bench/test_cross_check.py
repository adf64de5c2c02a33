import ast
from contextlib import nullcontext

import jax
import numpy as np
import pytest
from jax.extend.core import jaxprs_in_params

import jaxsched
from jaxsched.bench.cross_check import _Rounded, all_checks, differing
from jaxsched.device.kernel import _run, on_cpu
from tests.run.cheap import problem
from tests.test_package import SOURCES

pytestmark = pytest.mark.devices


def test_only_the_checks_that_differ_are_named():
    checks = {
        "off by a little": lambda: np.float32(1 + 1e-6 * on_cpu()),
        "crowding, rounded": lambda: _Rounded(np.float32([1 + 1e-6 * on_cpu(), np.inf])),
        "crowding, wrong": lambda: _Rounded(np.float32(1 + on_cpu())),
        "breeding": all_checks(problem().instance)["breeding, flow shop"],
    }
    found = differing(checks, jaxsched.accelerator_forms, nullcontext)
    assert found == ["off by a little", "crowding, wrong"]


def kernels_in_the_source():
    """By module and name: the functions under `@kernel`, and the lambdas given to it."""
    for module, path in SOURCES.items():
        for node in ast.walk(ast.parse(path.read_bytes())):
            marks = map(ast.unparse, getattr(node, "decorator_list", ()))
            if any("kernel" in mark for mark in marks):
                yield module, node.name
            elif isinstance(node, ast.Call) and ast.unparse(node.func) == "kernel" and node.args:
                yield module, getattr(node.args[0], "id", "<lambda>")


def kernels_in(jaxpr):
    """Those that a program calls, and those that their accelerator forms call."""
    for equation in jaxpr.eqns:
        inner = list(jaxprs_in_params(equation.params))
        if equation.primitive.name == "jaxsched_kernel":
            body = equation.params["body"]
            if function := getattr(body, "function", None):
                yield function.__module__, function.__name__
            with jax.enable_x64(equation.params["x64"]):
                shapes = [variable.aval for variable in equation.invars]
                inner.append(_run.trace(body, False, *shapes).jaxpr)
        elif equation.primitive.name == "random_split":  # A key's own code is traced only later.
            split = equation.invars[0].aval.dtype._impl.split
            inner.append(jax.make_jaxpr(split, 1)(np.zeros(2, np.uint32), (2,)))
        for part in inner:
            yield from kernels_in(part)


def test_no_kernel_is_left_out_of_the_checks():
    missing = set(kernels_in_the_source())
    assert ("jaxsched.device.rows", "take_joined") in missing
    checks = all_checks(jaxsched.load("kacem-4x5"))
    with jaxsched.accelerator_forms():
        # Tracing takes time, so the first check of each kind goes first.
        kinds = [name.partition(",")[0] for name in checks]
        turns = [kinds[:place].count(kind) for place, kind in enumerate(kinds)]
        for _, name in sorted(zip(turns, checks, strict=True)):
            if missing:
                missing -= set(kernels_in(jax.make_jaxpr(checks[name])()))
    assert missing == set(), "add a check of these to jaxsched/bench/cross_check.py"
