"""Speed on Mk10 with three objectives, beside Numba and pymoo in the same run.

    python -m benchmarks.speed [TABLE ...]

Rivals are timed in turn, round after round, and each is given its best round: on a shared
machine that is the steadiest figure.
"""

import argparse
import compileall
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np

import jaxsched
from benchmarks.common import brandimarte, machine, print_table
from benchmarks.peers import numba_loops
from benchmarks.peers.pymoo_numba import OBJECTIVES, pymoo_nsga2
from jaxsched.algorithms.auto import load_walkers
from jaxsched.cores import core_count

Rows = Iterator[list[object]]
ROWS = 8192
FIRST_RELEASE = "c80899a"


def best_seconds(*rivals: Callable[[], object], rounds: int = 100) -> list[float]:
    best = [np.inf] * len(rivals)
    for _ in range(rounds):
        for index, rival in enumerate(rivals):
            started = time.perf_counter()
            jax.block_until_ready(rival())
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def thousands(rate: float) -> str:
    return f"{rate / 1000:,.{0 if rate >= 20_000 else 1}f}k"


def lot_streaming() -> jaxsched.Problem:
    instance = jaxsched.generators.lot_streaming(110, 20)
    return jaxsched.Problem(instance, ["makespan", "idle_time", "total_flow_time"])


def tenfold(instance: jaxsched.Instance) -> jaxsched.Instance:
    """Ten times the jobs on ten times the machines; each operation draws one of ten copies."""
    random = np.random.default_rng(0)

    def moved(step: jaxsched.Operation) -> jaxsched.Operation:
        copy = random.integers(10)
        return jaxsched.Operation({f"{name}.{copy}": time for name, time in step.times.items()})

    return jaxsched.Instance(
        [jaxsched.Machine(f"{m.name}.{copy}") for copy in range(10) for m in instance.machines],
        [
            replace(job, name=f"{job.name}.{copy}", operations=[*map(moved, job.operations)])
            for copy in range(10)
            for job in instance.flexible_jobs
        ],
    )


def _against_numba(name: str, problem: jaxsched.Problem) -> list[object]:
    population = problem.sample(jax.random.key(0), ROWS)
    genes = [np.array(part) for part in population]
    one, every = (numba_loops.evaluator(problem, threads) for threads in (1, core_count()))
    inside_jit = jax.jit(jaxsched.Problem.evaluate)
    if not np.array_equal(one(*genes), problem.evaluate(population)):
        sys.exit(f"{name}: Numba's values are not ours")
    seconds = best_seconds(
        lambda: problem.evaluate(population),
        lambda: inside_jit(problem, population),
        lambda: one(*genes),
        lambda: every(*genes),
    )
    return [name, *(thousands(ROWS / s) for s in seconds), f"{seconds[3] / seconds[0]:.2f}×"]


def evaluation() -> Rows:
    yield [
        "Chromosomes a second",
        "`evaluate`",
        "inside `jit`",
        "Numba, 1 thread",
        "Numba, all",
        "On equal cores",
    ]
    for timing in ("gap", "semi-active"):
        yield _against_numba(timing, jaxsched.Problem(brandimarte(10), timing=timing))
    yield _against_numba("flow shop, 110 × 20", lot_streaming())


def pace(
    problem: jaxsched.Problem, algorithm: str, seconds: float, **settings: object
) -> np.ndarray:
    """Evaluations, generations and CPU seconds a second through `solve`, once it has compiled."""
    seen: list[tuple[float, ...]] = []

    def note(now: jaxsched.Snapshot) -> bool:
        if now.generation >= 2:
            seen.append((time.perf_counter(), now.evaluations, now.generation, time.process_time()))
        return len(seen) > 1 and seen[-1][0] - seen[0][0] > seconds

    jaxsched.solve(problem, algorithm, generations=10**9, callback=note, **settings)
    spent = np.subtract(seen[-1], seen[0])
    return spent[1:] / spent[0]


def generations() -> Rows:
    yield ["NSGA-II population", "Ours, a second", "pymoo with Numba", "Ratio", "Of the medians"]
    problem = jaxsched.Problem(brandimarte(10))
    pymoo_nsga2(problem.instance, OBJECTIVES, 10, 0, generations=1)
    for size in (1024, ROWS):
        rates = []
        for seed in range(7):
            peer = pymoo_nsga2(problem.instance, OBJECTIVES, size, seed, seconds=2)
            ours = pace(problem, "nsga2", 2, population_size=size, seed=seed)[0]
            rates.append((ours, peer.evaluations / peer.seconds))
        best, median = np.max(rates, axis=0), np.median(rates, axis=0)
        yield [f"{size:,}", *map(thousands, best), *(f"{a / b:.1f}×" for a, b in (best, median))]


def _variables(**more: str) -> dict[str, str]:
    # An installed package has its byte code, so a timed process must be allowed to keep it.
    return {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | more


def _python(code: str, **variables: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], env=_variables(**variables), check=True)
    return time.perf_counter() - started


def _command(*arguments: object, cache: str, checkout: str | None = None) -> float:
    """The seconds that `jaxsched solve` takes, here or in another `checkout`."""
    words = [*map(str, arguments), "--quiet", "--out", f"{cache}/result.json"]
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "jaxsched", "solve", *words],
        env=_variables(JAXSCHED_CACHE=cache),
        cwd=checkout,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    return time.perf_counter() - started


def scaling() -> Rows:
    yield ["Measure", "Small", "Large", "Ratio"]
    problem = jaxsched.Problem(brandimarte(10))
    costs = [1e6 / pace(problem, "nsga2", 4, population_size=size)[0] for size in (ROWS, 131_072)]
    yield [
        "µs an individual and generation: 8,192 and 131,072",
        *(f"{c:.1f}" for c in costs),
        f"{costs[1] / costs[0]:.2f}×",
    ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    yield ["Peak memory of this process so far, GiB", "", f"{peak:.2f}", ""]
    for timing in ("gap", "semi-active"):
        shops = [
            jaxsched.Problem(i, timing=timing)
            for i in (problem.instance, tenfold(problem.instance))
        ]
        calls = [lambda s=s, p=s.sample(jax.random.key(0), 2048): s.evaluate(p) for s in shops]  # noqa: B008
        costs = [
            t / 2048 / s.length * 1e9
            for t, s in zip(best_seconds(*calls, rounds=10), shops, strict=True)
        ]
        yield [
            f"ns an operation, {timing}: 240 and 2,400 operations",
            *(f"{c:.1f}" for c in costs),
            f"{costs[1] / costs[0]:.2f}×",
        ]


def start_up() -> Rows:
    """`auto` finds its search built; `build` times that. The first release comes from git."""
    yield ["`solve --generations 1` on Mk04, seconds", "Empty cache", "Full cache"]
    load_walkers()
    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", release], input=archive.stdout, check=True)
        compileall.compile_dir(release, quiet=1)
        jaxsched.save(brandimarte(4), file := Path(release) / "Mk04.json")

        def cold_and_warm(algorithm: str, checkout: str | None) -> list[float]:
            with tempfile.TemporaryDirectory() as cache:
                arguments = file, "--algorithm", algorithm, "--generations", 1
                return [_command(*arguments, cache=cache, checkout=checkout) for _ in range(2)]

        rivals = {"`auto`": ("auto", None), "`nsga2`": ("nsga2", None)}
        rivals[f"`nsga2` of release {FIRST_RELEASE}"] = "nsga2", release
        rounds = [[cold_and_warm(*rival) for rival in rivals.values()] for _ in range(3)]
    for name, medians in zip(rivals, np.median(rounds, axis=0), strict=True):
        yield [name, *(f"{seconds:.1f}" for seconds in medians)]
    yield ["a bare `import jax`", "", f"{np.median([_python('import jax') for _ in range(5)]):.1f}"]


def build() -> Rows:
    yield ["A process that only builds the search", "Seconds"]
    with tempfile.TemporaryDirectory() as folder:
        code = "from jaxsched.algorithms.auto import load_walkers; load_walkers()"
        yield ["from nothing", f"{_python(code, NUMBA_CACHE_DIR=folder):.1f}"]


def tabu() -> Rows:
    yield ["Tabu steps a second", "Best round", "Median"]
    problem = jaxsched.Problem(brandimarte(10), "makespan", "semi-active")
    rates = [pace(problem, "auto", 2, seed=seed)[0] for seed in range(5)]
    yield ["Mk10, makespan", thousands(max(rates)), thousands(np.median(rates))]


def algorithms() -> Rows:
    yield [
        "Algorithm",
        "Shop",
        "Chromosomes",
        "ms a generation",
        "Evaluations a second",
        "Cores busy",
    ]
    for name, kind in jaxsched.algorithms.ALGORITHMS.items():
        if name == "rules":  # It has no generations.
            continue
        label, problem = "110 × 20", lot_streaming()
        if "flexible" in kind.shops:
            label, problem = "Mk10", jaxsched.Problem(brandimarte(10), timing=kind.timing)
        # A generation of the paper's 1000 runs would take seconds.
        settings = {"runs": 100} if "runs" in kind().settings else {}
        count = kind(**settings).fitted(problem).chromosome_count
        evaluations, steps, cores = pace(problem, name, 1.5, **settings)
        rates = f"{1000 / steps:.1f}", thousands(evaluations), f"{cores:.1f}"
        yield [f"`{name}`", label, f"{count:,}", *rates]


TABLES = {
    table.__name__: table
    for table in (evaluation, generations, scaling, start_up, build, tabu, algorithms)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    print(machine())
    for table in parser.parse_args().tables:
        rows = TABLES[table]()
        print_table(next(rows), rows)


if __name__ == "__main__":
    main()
