"""The figures of sweeps and checkpoints.

    python -m benchmarks.sweeps [--peer] [--cell] [--scaling] [--kills]

Without a flag, all four are measured. Every timed figure is that of a fresh process with an
empty compilation cache, from its start to its end.
"""

import argparse
import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import jaxsched
from benchmarks.common import brandimarte, cell, machine, print_table
from jaxsched.run.checkpoint_file import read_checkpoint

COMMAND = (sys.executable, "-m", "jaxsched")
OBJECTIVES = ["makespan", "total_workload", "max_workload"]
SEEDS, POPULATION, GENERATIONS = 32, 100, 200
BUDGET_GB = 1
PEER = f"""
import sys, jaxsched
from benchmarks.peers.pymoo_numba import pymoo_nsga2
instance = jaxsched.load(sys.argv[1])
for seed in range({SEEDS}):
    pymoo_nsga2(instance, {OBJECTIVES}, {POPULATION}, seed, generations={GENERATIONS})
"""


def start(arguments: Sequence[object], cache: Path) -> subprocess.Popen:
    variables = {"JAX_COMPILATION_CACHE_DIR": str(cache), "NUMBA_CACHE_DIR": str(cache)}
    words = [str(argument) for argument in arguments]
    return subprocess.Popen(words, env=os.environ | variables, stdout=subprocess.DEVNULL)


def measured(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak memory in GB of one cold process."""
    with tempfile.TemporaryDirectory() as cache:
        before = time.perf_counter()
        process = start(arguments, Path(cache))
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - before, status
    if status:
        sys.exit(f"failed: {arguments}")
    return seconds, usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def mk01_sweep(folder: Path, seeds: int, *flags: str) -> tuple[float, float]:
    jaxsched.save(brandimarte(1), folder / "Mk01.json")
    (folder / "spec.toml").write_text(
        f'instances = "Mk01.json"\nalgorithms = "nsga2"\nobjectives = {OBJECTIVES}\n'
        f'seeds = "0-{seeds - 1}"\npopulation_size = {POPULATION}\n'
        f'generations = {GENERATIONS}\nmemory = "{BUDGET_GB}GB"\n'
    )
    out = tempfile.mkdtemp(dir=folder)
    return measured(*COMMAND, "sweep", folder / "spec.toml", "--out", out, "--quiet", *flags)


def against_peer(folder: Path) -> None:
    """The loop of pymoo runs saves and analyses nothing, so the sweep is shown both ways."""
    bare, _ = mk01_sweep(folder, SEEDS, "--no-summary")
    whole, _ = mk01_sweep(folder, SEEDS)
    peer, _ = measured(sys.executable, "-c", PEER, folder / "Mk01.json")
    times = {
        "pymoo with Numba, in a loop": peer,
        "`jaxsched sweep --no-summary`": bare,
        "`jaxsched sweep`, with tables and plots": whole,
    }
    title = f"{SEEDS} seeds of NSGA-II on Mk01, population {POPULATION}, {GENERATIONS} generations"
    rows = [[name, f"{seconds:.1f}", f"{peer / seconds:.1f}×"] for name, seconds in times.items()]
    print_table([title, "seconds", "speed"], rows)


def cell_configurations(folder: Path) -> None:
    spec = Path(__file__).parent / "specs" / "cell-81.toml"
    jaxsched.save(cell(12), folder / "cell-12.json")
    code = "import sys, jaxsched; jaxsched.sweep(*sys.argv[1:3], instances=sys.argv[3])"
    seconds, peak = measured(sys.executable, "-c", code, spec, folder, folder / "cell-12.json")
    with open(folder / "runs.csv", encoding="utf-8-sig") as file:
        done = [row for row in csv.DictReader(file) if row["status"] == "done"]
    counts = len({row["configuration"] for row in done}), len(done)
    evaluations = sum(int(row["evaluations"]) for row in done)
    print_table(
        ["spec", "configurations", "runs done", "evaluations", "seconds", "peak GB"],
        [[spec.name, *counts, f"{evaluations:,}", f"{seconds:.0f}", f"{peak:.2f}"]],
    )


def scaling(folder: Path) -> None:
    found = {runs: mk01_sweep(folder, runs) for runs in (SEEDS, 10 * SEEDS)}
    rows = [
        [runs, f"{seconds:.1f}", f"{seconds / found[SEEDS][0]:.1f}×", f"{peak:.2f}"]
        for runs, (seconds, peak) in found.items()
    ]
    print_table(["runs on Mk01", "seconds", "time", f"peak GB (budget {BUDGET_GB})"], rows)


def kills(folder: Path, count: int = 20, generations: int = 6000) -> None:
    """Each trial is a new run, killed once between its first save and its end."""
    jaxsched.save(brandimarte(1), folder / "Mk01.json")
    solve = (*COMMAND, "solve", folder / "Mk01.json", "--algorithm", "nsga2", "--quiet")

    def launch(name: object, limit: int = generations) -> subprocess.Popen:
        files = "--checkpoint", folder / f"{name}.npz", "--out", folder / f"{name}.json"
        return start([*solve, "--generations", limit, *files], folder / "cache")

    launch("compiling", 1).wait()
    launch("unbroken").wait()
    unbroken = jaxsched.load_result(folder / "unbroken.json")
    seconds = unbroken.seconds - unbroken.history[0].seconds
    moments, same, saved_at, trial = random.Random(0), 0, [], 0
    while len(saved_at) < count:
        trial += 1
        process, file = launch(trial), folder / f"{trial}.npz"
        while not file.exists() and process.poll() is None:
            time.sleep(0.01)
        try:
            process.wait(moments.uniform(0, seconds))
            continue  # It ended before the kill, which tests nothing.
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        saved_at.append(read_checkpoint(file).header["history"][-1][0])
        if launch(trial).wait() == 0:
            same += jaxsched.load_result(folder / f"{trial}.json").front == unbroken.front
    print_table(
        ["kills", "identical fronts", f"resumed at, of {generations}"],
        [[count, same, ", ".join(map(str, sorted(saved_at)))]],
    )


def main() -> None:
    figures = {
        "peer": against_peer,
        "cell": cell_configurations,
        "scaling": scaling,
        "kills": kills,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    for name in figures:
        parser.add_argument(f"--{name}", action="store_true")
    chosen = [name for name, asked in vars(parser.parse_args()).items() if asked]
    print(machine())
    for name in chosen or figures:
        with tempfile.TemporaryDirectory() as folder:
            figures[name](Path(folder))


if __name__ == "__main__":
    main()
