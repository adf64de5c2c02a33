"""Whether shops without a new feature have become slower than in a release.

    python -m benchmarks.against_release [COMMIT]

The release comes from git. Each side has a process of its own, and they take turns, round after
round. Speeds are each side's best round, and start-up times its median.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxsched
from benchmarks.common import brandimarte, machine, print_table, with_shifts_and_waits

LAST_RELEASE = "2c67cac"
_ROUNDS, _STARTS = 15, 9
# It uses only released names. For each line of input, it prints the seconds of one round.
_WORKER = """
import functools, sys, time, jax, jaxsched

@functools.cache
def work(file, timing, algorithm):
    problem = jaxsched.Problem(jaxsched.load(file), None, timing)
    if algorithm == "evaluate":
        rows = problem.sample(jax.random.key(0), 8192)
        return lambda: [problem.evaluate(rows).block_until_ready() for _ in range(5)]
    settings = {"population_size": 1024, "generations": 60}
    if algorithm == "auto":
        settings = {"objectives": "makespan", "generations": 3}
    return lambda: jaxsched.solve(problem, algorithm, **settings)

for line in sys.stdin:
    once = work(*line.split())
    before = time.perf_counter()
    once()
    print(time.perf_counter() - before, flush=True)
"""


def _start(tree: Path, *arguments: object, cache: str = "") -> subprocess.Popen[str]:
    variables = os.environ | {"PYTHONPATH": str(tree), "JAXSCHED_CACHE": cache}
    words = [sys.executable, *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(words, cwd=tree, env=variables, stdin=pipe, stdout=pipe, text=True)


def _row(name: str, ours: float, theirs: float) -> list[object]:
    return [name, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}×"]


def speeds(trees: list[Path], folder: Path) -> Iterator[list[object]]:
    shops = {"Mk10": brandimarte(10), "flow": jaxsched.generators.lot_streaming(110, 20)}
    shops["real"] = with_shifts_and_waits(shops["Mk10"])
    for name, shop in shops.items():
        jaxsched.save(shop, folder / f"{name}.json")
    cases = ["Mk10 gap evaluate", "Mk10 semi-active evaluate", "flow gap evaluate"]
    cases += ["Mk10 gap nsga2", "Mk10 semi-active auto"]
    cases += ["real gap evaluate", "real semi-active evaluate", "real semi-active auto"]
    workers = [_start(tree, "-c", _WORKER, cache=str(folder)) for tree in trees]
    for case in cases:
        name, rest = case.split(" ", 1)
        best = [np.inf] * len(workers)
        for _ in range(_ROUNDS):
            for side, worker in enumerate(workers):
                print(folder / f"{name}.json", rest, file=worker.stdin, flush=True)
                best[side] = min(best[side], float(worker.stdout.readline()))
        yield _row(case, *best)
    for worker in workers:
        worker.communicate()


def start_ups(trees: list[Path], folder: Path) -> Iterator[list[object]]:
    jaxsched.save(brandimarte(4), folder / "Mk04.json")
    for algorithm in ("auto", "nsga2"):
        command = "-m", "jaxsched", "solve", folder / "Mk04.json", "--algorithm", algorithm
        command += "--generations", 1, "--quiet", "--out", folder / "result.json"
        seconds = np.zeros((_STARTS, 2, len(trees)))
        for turn, side in np.ndindex(_STARTS, len(trees)):
            cache = tempfile.mkdtemp(dir=folder)
            for is_full in (0, 1):
                before = time.perf_counter()
                process = _start(trees[side], *command, cache=cache)
                process.communicate()
                seconds[turn, is_full, side] = time.perf_counter() - before
                if process.returncode:
                    sys.exit(f"{algorithm} failed in {trees[side]}")
        for state, medians in zip(("empty", "full"), np.median(seconds, axis=0), strict=True):
            yield _row(f"start of {algorithm}, {state} cache", *medians)


def main() -> None:
    commit = sys.argv[1] if sys.argv[1:] else LAST_RELEASE
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trees = [Path(jaxsched.__file__).parents[1], folder / "release"]
        trees[1].mkdir()
        archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", trees[1]], input=archive.stdout, check=True)
        for tree in trees:
            compileall.compile_dir(tree / "jaxsched", quiet=1)
        for table in (speeds, start_ups):
            print_table(["Seconds", "This tree", commit, "Time"], table(trees, folder))


if __name__ == "__main__":
    main()
