"""Whether shops without a new feature have become slower than in a release.

    python -m benchmarks.against_release [COMMIT]

The release comes from git. Each side has a process of its own, and they take turns, round after
round. A shared machine's speed changes by more than we look for, so each round gives a ratio, and
the table has their median with its 95% interval. That leaves out the luck of a whole process, by
which one compiled program has differed by 7%.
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
from scipy.stats import binom

import jaxsched
from benchmarks.common import brandimarte, machine, print_table, with_shifts_and_waits

LAST_RELEASE = "2c67cac"
_ROUNDS, _STARTS = 30, 20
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


def _turns(rounds: int) -> Iterator[tuple[int, int]]:
    """Each round with each side. Going first is no advantage, since the sides swap."""
    for turn, place in np.ndindex(rounds, 2):
        yield turn, (turn + place) % 2


def _row(name: str, seconds: np.ndarray) -> list[object]:
    """`seconds` [rounds, 2] has ours and then theirs."""
    ratios = np.sort(seconds[:, 0] / seconds[:, 1])
    outside = int(binom.ppf(0.025, len(ratios), 0.5)) - 1
    medians = (f"{median:.3f}" for median in np.median(seconds, axis=0))
    interval = f"{ratios[outside]:.2f} to {ratios[-1 - outside]:.2f}"
    return [name, *medians, f"{np.median(ratios):.2f}×", interval]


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
        seconds = np.zeros((1 + _ROUNDS, 2))
        for turn, side in _turns(len(seconds)):
            print(folder / f"{name}.json", rest, file=workers[side].stdin, flush=True)
            seconds[turn, side] = float(workers[side].stdout.readline())
        yield _row(case, seconds[1:])  # The first round compiles.
    for worker in workers:
        worker.communicate()


def start_ups(trees: list[Path], folder: Path) -> Iterator[list[object]]:
    jaxsched.save(brandimarte(4), folder / "Mk04.json")
    for algorithm in ("auto", "nsga2"):
        command = "-m", "jaxsched", "solve", folder / "Mk04.json", "--algorithm", algorithm
        command += "--generations", 1, "--quiet", "--out", folder / "result.json"
        seconds = np.zeros((_STARTS, 2, len(trees)))
        for turn, side in _turns(_STARTS):
            cache = tempfile.mkdtemp(dir=folder)
            for is_full in (0, 1):
                before = time.perf_counter()
                process = _start(trees[side], *command, cache=cache)
                process.communicate()
                seconds[turn, is_full, side] = time.perf_counter() - before
                if process.returncode:
                    sys.exit(f"{algorithm} failed in {trees[side]}")
        for is_full, state in enumerate(("empty", "full")):
            yield _row(f"start of {algorithm}, {state} cache", seconds[:, is_full])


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
            print_table(["Seconds", "This tree", commit, "Time", "Interval"], table(trees, folder))


if __name__ == "__main__":
    main()
