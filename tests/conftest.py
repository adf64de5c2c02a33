import gc
import os
import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import jax
import pytest
from jax._src import compiler

from jaxsched.device.cache import tidy

# The tests are of the CPU, in this process and in all that it starts, Ray's too. On a card each
# would reserve most of its memory. `make gpu` tests a card.
os.environ["JAX_PLATFORMS"] = "cpu"
jax.config.update("jax_platforms", "cpu")
# Tracing makes millions of objects, and notes pytest's deep stack on every operation.
gc.set_threshold(200_000, 20, 100)
jax.config.update("jax_include_full_tracebacks_in_locations", False)
# Splitting a small program for parallel compilation only costs time.
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_parallel_codegen_split_count=1")
# A shell's background job ignores Ctrl-C, and so would the tests that send it.
signal.signal(signal.SIGINT, signal.default_int_handler)
HAS_OLDER_EMITTERS = jax.__version_info__ < (0, 11)


def pytest_addoption(parser):
    parser.addoption("--optimised", action="store_true", help="compile every CPU form as for users")


def pytest_configure(config):
    """Tests and later runs share programs. JAX finds them by their code, so none is stale."""
    if not hasattr(config, "cache"):
        return
    folder = config.cache.mkdir("compiled")
    if not hasattr(config, "workerinput"):
        tidy(folder, 2**29)
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)


@pytest.fixture(autouse=True)
def _quick_compilation(request, monkeypatch):
    """Compiling takes most of the suite's time, so only tests marked `optimised` pay for it all.

    The accelerator forms never do: no user runs them through the CPU's optimiser.
    """
    is_quick = request.node.get_closest_marker("optimised") is None
    if "form" in request.fixturenames:
        is_quick = is_quick and not request.config.getoption("--optimised")
        is_quick = is_quick or request.getfixturevalue("form") == "gpu-form"
    jax.config.update("jax_disable_most_optimizations", is_quick)
    monkeypatch.setenv("JAX_DISABLE_MOST_OPTIMIZATIONS", str(int(is_quick)))
    if is_quick and HAS_OLDER_EMITTERS:
        monkeypatch.setattr(compiler, "get_compile_options", _with_older_emitters)


def _with_older_emitters(*arguments, usual=compiler.get_compile_options, **keywords):
    """They compile twice as fast. XLA's flag would reach the `optimised` tests as well."""
    options = usual(*arguments, **keywords)
    options.env_option_overrides += [("xla_cpu_use_fusion_emitters", False)]
    return options


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark files."""
    if not os.environ.get("JAXSCHED_DATA"):
        pytest.skip("JAXSCHED_DATA is not set")
    return Path(os.environ["JAXSCHED_DATA"])


@pytest.fixture
def cli(capsys):
    """Run the command in this process; returns (exit status, standard output, standard error)."""
    from jaxsched.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture(params=["cpu-form", pytest.param("gpu-form", marks=pytest.mark.devices)])
def form(request):
    """Run the test with the kernels' CPU forms, and again with their accelerator forms."""
    from jaxsched.device.kernel import accelerator_forms

    with accelerator_forms() if request.param == "gpu-form" else nullcontext():
        yield request.param


COMMAND = """
import jaxsched.algorithms, jaxsched.cli, tests.run.cheap
jaxsched.algorithms.ALGORITHMS["drift"] = tests.run.cheap.Drift
jaxsched.cli.main()
"""


@pytest.fixture
def drift_by_name(monkeypatch):
    """The commands know `drift`, and leave this process's JAX settings alone."""
    from jaxsched.algorithms import ALGORITHMS
    from tests.run.cheap import Drift

    monkeypatch.setitem(ALGORITHMS, "drift", Drift)
    for command in ("solve", "sweep"):
        monkeypatch.setattr(f"jaxsched.cli.{command}.keep_compilations", lambda: None)


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def spawn(cache):
    """Start the command, or other code, in a process that ends with the test at the latest."""
    started = []

    def start(*arguments, code=COMMAND, **variables):
        inherited = {k: v for k, v in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}
        if HAS_OLDER_EMITTERS:
            inherited["XLA_FLAGS"] += " --xla_cpu_use_fusion_emitters=false"
        process = subprocess.Popen(
            [sys.executable, "-c", code, *map(str, arguments)],
            env={**inherited, "JAXSCHED_CACHE": str(cache), **variables},
            cwd=Path(__file__).parents[1],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()
        process.stderr.close()
