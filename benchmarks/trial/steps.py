"""What the trial proves and measures. Without a card, the CPU runs the accelerator forms."""

import platform
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, NamedTuple
from unittest import mock

import jax
import numpy as np

import jaxsched
from benchmarks.trial.worker import Skip
from jaxsched import generators
from jaxsched.algorithms import ALGORITHMS
from jaxsched.bench.cross_check import Check, all_checks, differing
from jaxsched.bench.measuring import measure_device, typical_shop
from jaxsched.cores import core_count
from jaxsched.device.mesh import sharing_rows

Figures = dict[str, Any]
Steps = dict[str, Callable[[], Figures | None]]
GENERATIONS = 5
SLOWEST_AGAINST_NUMBA = 6
"""The CPU's gap timing takes about as long as Numba's. This leaves room for any machine."""


class Sizes(NamedTuple):
    flexible: Callable[[], jaxsched.Instance]
    flow: Callable[[], jaxsched.Instance]
    population: int
    seeds: int
    compared: tuple[int, ...]
    """The populations that the card, the CPU and the peers all run, the most telling first."""
    card_only: tuple[int, ...]
    seconds: float
    """For each rate."""


def _small_shop() -> jaxsched.Instance:
    return generators.flexible_shop(6, 4, operations=4)


SIZES = {
    "full": Sizes(
        typical_shop,
        partial(generators.lot_streaming, 50, 10),
        population=8192,
        seeds=64,
        compared=(32_768, 1024),
        card_only=(262_144,),
        seconds=1.5,
    ),
    "small": Sizes(
        _small_shop,
        partial(generators.lot_streaming, 8, 4),
        population=128,
        seeds=3,
        compared=(128,),
        card_only=(),
        seconds=0.1,
    ),
}


class Wrong(Exception):
    """A result is not what it must be."""


def has_card() -> bool:
    return jax.default_backend() != "cpu"


@contextmanager
def on_card() -> Iterator[None]:
    if has_card():
        yield
        return
    # Optimising these forms for a CPU proves nothing of a card, and takes JAX 0.10 many minutes.
    jax.config.update("jax_disable_most_optimizations", True)
    try:
        with jaxsched.accelerator_forms():
            yield
    finally:
        jax.config.update("jax_disable_most_optimizations", False)


@contextmanager
def on_cpu() -> Iterator[None]:
    with sharing_rows(jax.local_devices(backend="cpu")[:1]):
        yield


def machine() -> Figures:
    card = jax.local_devices()[0].device_kind if has_card() else None
    return {
        "card": card,
        "cards": jax.local_device_count() if card else 0,
        "device": card or "the CPU, in the accelerator forms",
        "cores": core_count(),
        "system": platform.platform(),
        "python": platform.python_version(),
        "jax": jax.__version__,
        "jaxlib": version("jaxlib"),
        "jaxsched": jaxsched.__version__,
    }


def proofs(form: str) -> Steps:
    """The longest come first, so that no worker is left with one at the end."""
    sizes = SIZES[form]
    steps: Steps = {"algorithm auto": partial(auto, sizes), "sweep": partial(batched_sweep, sizes)}
    for name, check in all_checks(sizes.flexible()).items():
        steps[f"kernels of {name}"] = partial(same_as_the_cpus, check)
    for name in ALGORITHMS:
        steps.setdefault(f"algorithm {name}", partial(algorithm, sizes, name))
    if jax.local_device_count() > 1:
        steps["several devices"] = partial(several_devices, sizes)
    return steps


def measurements(form: str) -> Steps:
    sizes, steps = SIZES[form], {}
    sides = {"bench": bench, "CPU": cpu_bench, "Numba": numba_peer, "pymoo": pymoo_peer}
    for population in sizes.compared:
        for name, side in sides.items():
            steps[f"speed of {population}, {name}"] = partial(side, sizes, population)
    for population in sizes.card_only:
        steps[f"speed of {population}, bench"] = partial(bench, sizes, population)
    return steps | {"the CPU's pace": cpu_pace}


def same_as_the_cpus(check: Check) -> None:
    if differing({"": check}, on_card, on_cpu):
        raise Wrong("the values are not the CPU's")


def _solved(shop: jaxsched.Instance, name: str, **settings: Any) -> jaxsched.Result:
    with on_card():
        result = jaxsched.solve(shop, name, generations=GENERATIONS, **{"devices": 1} | settings)
    return _checked(result)


def _checked(result: jaxsched.Result) -> jaxsched.Result:
    jaxsched.check_result(result)
    if result.generations != GENERATIONS and result.algorithm != "rules":
        raise Wrong(f"{result.generations} of {GENERATIONS} generations ran")
    names_the_card = jax.local_devices()[0].device_kind in result.device
    if has_card() and (not names_the_card or result.device.endswith("not used")):
        raise Wrong(f"it ran on {result.device}")
    return result


def _repeated(shop: jaxsched.Instance, name: str, **settings: Any) -> Figures:
    """A run is checked, and gives the same front again, when it has nothing to compile."""
    first, second = (_solved(shop, name, **settings) for _ in range(2))
    if first.front != second.front:
        raise Wrong("the same seed gave another front")
    return {
        "device": first.device,
        "evaluations": first.evaluations,
        "front_size": len(first.front),
        "first_seconds": first.seconds,
        "second_seconds": second.seconds,
    }


def algorithm(sizes: Sizes, name: str) -> Figures:
    kind = ALGORITHMS[name]
    wide = {"population_size": sizes.population}
    if "runs" in kind().settings:
        wide = {"population_size": 64, "runs": sizes.population // 64}
    settings = {key: value for key, value in wide.items() if key in kind().settings}
    return _repeated(
        sizes.flexible() if "flexible" in kind.shops else sizes.flow(), name, **settings
    )


def auto(sizes: Sizes) -> Figures:
    """With all that `auto` can give a card, from the first generation on."""
    settings = {"bred_size": sizes.population, "bred_from": 0, "gradient_starts": 16}
    return _repeated(sizes.flexible(), "auto", **settings)


def batched_sweep(sizes: Sizes) -> Figures:
    from jaxsched.sweeps import local

    shop, settings = sizes.flexible(), {"population_size": 128}
    spec = {"instances": [shop], "algorithms": "nsga2", "seeds": range(sizes.seeds)} | settings
    watched = mock.patch.object(local, "run_to_the_end", wraps=local.run_to_the_end)
    with tempfile.TemporaryDirectory() as folder, on_card(), watched as loop:
        done = jaxsched.sweep(spec, folder, devices=1, summary=False, generations=GENERATIONS)
        if done.failed:
            raise Wrong(f"{len(done.failed)} runs failed: {done.failed[0]['error']}")
        results = [_checked(result) for result in done.results()]
    batches = [call.args[0].batch_size for call in loop.call_args_list]
    if len(results) != sizes.seeds or min(batches) < 2:
        raise Wrong(f"{len(results)} of {sizes.seeds} runs ended, in batches of {batches}")
    alone = _solved(shop, "nsga2", seed=results[-1].seed, **settings)
    if not np.array_equal(alone.values, results[-1].values):
        raise Wrong("a run of the batch has another front than `solve` gives")
    return {"runs": len(results), "batches": batches}


def several_devices(sizes: Sizes) -> Figures:
    for name in ("nsga2", "memetic"):
        run = partial(_solved, sizes.flexible(), name, population_size=sizes.population)
        one, every = run(), run(devices="all")
        if one.front != every.front:
            raise Wrong(f"{name} on {every.device} gave another front than on one device")
    return {"device": every.device}


def _row(runs_on: str, shop: jaxsched.Instance, **figures: Any) -> Figures:
    return {"runs_on": runs_on, "operations": shop.operation_count, **figures}


def _measured(runs_on: str, device: Any, sizes: Sizes, population: int) -> Figures:
    problem = jaxsched.Problem(sizes.flexible())
    scaling = measure_device(problem, device, [population], sizes.seconds, lambda *_: None)
    if scaling.too_large:
        raise Skip(scaling.too_large)
    (found,) = scaling.measurements
    if found.wrong:
        raise Wrong(f"{found.wrong} of {found.checked} values are not the plain-Python decoder's")
    figures = {name: value for name, value in asdict(found).items() if value is not None}
    return _row(runs_on, problem.instance, **figures)


def bench(sizes: Sizes, population: int) -> Figures:
    with on_card():
        return _measured(machine()["device"], jax.local_devices()[0], sizes, population)


def cpu_bench(sizes: Sizes, population: int) -> Figures:
    return _measured("the CPU", jax.local_devices(backend="cpu")[0], sizes, population)


def _need(*packages: str) -> None:
    for package in packages:
        if not find_spec(package):
            raise Skip(f"{package} is not installed")


def _least(work: Callable[[], Any], seconds: float, clock: Callable[[], float]) -> float:
    """The least time of `work` in rounds that take so many seconds, after one that compiles."""
    jax.block_until_ready(work())
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        started = clock()
        jax.block_until_ready(work())
        times.append(clock() - started)
    return min(times)


def numba_peer(sizes: Sizes, population: int) -> Figures:
    """Its best round, on one thread or on all. It also checks the card's value of every row."""
    _need("numba")
    from benchmarks.peers.numba_loops import evaluator

    with on_card():
        problem = jaxsched.Problem(sizes.flexible())
        rows = problem.sample(jax.random.key(0), population)
        values, genes = np.array(problem.evaluate(rows)), [np.array(part) for part in rows]
    loops = [partial(evaluator(problem, threads), *genes) for threads in (1, core_count())]
    if not np.array_equal(loops[-1](), values):
        raise Wrong("Numba's values are not ours")
    seconds = min(_least(loop, sizes.seconds / 2, time.perf_counter) for loop in loops)
    rate = round(population / seconds, 1)
    return _row("the CPU, by Numba", problem.instance, population=population, evaluate_rate=rate)


def pymoo_peer(sizes: Sizes, population: int) -> Figures:
    _need("numba", "pymoo")
    from benchmarks.peers.pymoo_numba import OBJECTIVES, pymoo_nsga2

    shop = sizes.flexible()
    with on_cpu():
        pymoo_nsga2(shop, OBJECTIVES, 10, 0, generations=1)
        # The first population is not bred, so it is timed alone and taken off.
        first, whole = (
            pymoo_nsga2(shop, OBJECTIVES, population, 0, generations=count)
            for count in (0, min(max(65_536 // population, 1), 30))
        )
    rate = round((whole.evaluations - first.evaluations) / (whole.seconds - first.seconds), 1)
    return _row("the CPU, by pymoo with Numba", shop, population=population, nsga2_rate=rate)


def cpu_pace() -> Figures:
    """Notices a release of JAX that slows the CPU's kernels in any way. Takes CPU times."""
    _need("numba")
    from benchmarks.peers.numba_loops import evaluator

    with on_cpu():
        problem = jaxsched.Problem(typical_shop())
        rows = problem.sample(jax.random.key(0), 2048)
        ours = partial(jax.jit(jaxsched.Problem.evaluate), problem, rows)
        theirs = partial(evaluator(problem), *map(np.array, rows))
        ratio = _least(ours, 0.3, time.process_time) / _least(theirs, 0.3, time.process_time)
    if ratio > SLOWEST_AGAINST_NUMBA:
        raise Wrong(f"the CPU's evaluator takes {ratio:.0f} times as long as Numba's loop")
    return {"times_numba": round(ratio, 2)}
