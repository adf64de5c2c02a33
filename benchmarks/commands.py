"""`jaxsched solve` as a user types it, beside PyJobShop, on one objective of many kinds of shop.

    python -m benchmarks.commands [--seconds 5 30] [--seeds 3] [--only NAME ...] [--algorithm NAME]

Each run of ours is a whole command in a new process. It finds the search built, and nothing
else in its cache. Every run is noted in a file as it ends and is not run again, so name a new
file with `--runs` to measure afresh. Schedules that reach a best known value go to
`benchmarks/fronts/`.
"""

import argparse
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean, median
from typing import Any

import jaxsched
from benchmarks import best_fronts
from benchmarks.common import machine, print_table
from benchmarks.shops import CASES, Case
from jaxsched.algorithms.auto import load_walkers
from jaxsched.search.compiling import PARTS

RUNS = Path(__file__).with_name("commands.jsonl")
_PEER_BYTES = 18 * 2**30
Record = dict[str, object]


def _shop_file(folder: Path, case: Case) -> Path:
    path = folder / f"{case.name}.json"
    if not path.exists():
        jaxsched.save(case.instance(), path)
    return path


def run_ours(folder: Path, case: Case, seconds: float, seed: int, options: Any) -> Record:
    out = folder / "result.json"
    command = ["taskset", "-c", "0"] * options.one_core + [
        sys.executable,
        "-m",
        "jaxsched",
        "solve",
    ]
    command += [_shop_file(folder, case), "--objectives", case.objective, "--quiet"]
    command += ["--time-limit", str(seconds), "--seed", str(seed), "--out", out]
    command += ["--algorithm", options.algorithm]
    started = time.perf_counter()
    environment = os.environ | {"JAXSCHED_CACHE": tempfile.mkdtemp(dir=folder)}
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - started
    if status:
        sys.exit(f"{case.name} failed")
    value = json.loads(out.read_text())["front"][0]["objectives"][0]
    if value <= case.best_known:
        name = f"{case.name}-{case.objective}"
        best_fronts.merge(name, [jaxsched.load_result(out)], [case.objective])
    return {"value": value, "wall": round(wall, 2), "megabytes": usage.ru_maxrss // 1024}


def run_peer(folder: Path, case: Case, seconds: float, seed: int) -> Record:
    """One run serves every shorter limit too: CP-SAT's search does not depend on its limit."""
    command = [sys.executable, "-m", "benchmarks.peers.pyjobshop_run", _shop_file(folder, case)]
    process = subprocess.run(
        [*command, case.objective, str(seconds), str(seed), case.group],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_PEER_BYTES, _PEER_BYTES)),
    )
    lines = process.stdout.splitlines()
    return {"found": [[round(float(word), 2) for word in line.split()] for line in lines]}


class Records:
    """The runs so far, by solver, shop, limit and seed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        lines = self._path.read_text().splitlines() if self._path.exists() else []
        self.runs = {tuple(run["key"]): run for run in map(json.loads, lines)}

    def add(self, key: tuple, record: Record) -> None:
        self.runs[key] = {"key": key, **record}
        with self._path.open("a") as file:
            print(json.dumps(self.runs[key], separators=(",", ":")), file=file)

    def ours(self, solver: str, case: Case, seconds: float) -> list[Record]:
        return [run for key, run in self.runs.items() if key[:3] == (solver, case.name, seconds)]

    def peer_values(self, case: Case, seconds: float) -> list[float]:
        return [
            min((value for at, value in run["found"] if at <= seconds), default=math.inf)
            for (solver, name, limit, _), run in self.runs.items()
            if (solver, name) == ("peer", case.name) and limit >= seconds
        ]


def report(records: Records, cases: list[Case], solver: str, seconds: float) -> None:
    rows, gaps = [], {}
    for case in cases:
        if not (runs := records.ours(solver, case, seconds)):
            continue
        values, theirs = [run["value"] for run in runs], records.peer_values(case, seconds)
        gap = mean(values) / case.best_known - 1
        peer = median(theirs) if theirs else math.nan
        gaps.setdefault(case.group, []).append((gap, peer / case.best_known - 1))
        mark = " (we are behind)" if median(values) > peer else ""
        costs = [max(run[cost] for run in runs) for cost in ("wall", "megabytes")]
        shown = [", ".join(map(str, values)), f"{gap:.2%}", f"{peer:.10g}{mark}", len(theirs)]
        rows.append([case.name, case.best_known, *shown, *costs])
    header = ["Best known", "Ours", "Above", "PyJobShop's median", "Its seeds", "Seconds", "MB"]
    print_table([f"Shop, {seconds:g} s", *header], rows)
    means = [
        [group, *(f"{mean(gap):.2%}" for gap in zip(*pairs, strict=True))]
        for group, pairs in gaps.items()
    ]
    print_table(["Mean above best known", "Ours", "PyJobShop"], means)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=RUNS, help="the file of runs so far")
    parser.add_argument("--seconds", type=float, nargs="+", default=[5.0, 30.0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", nargs="+", help="shops whose name or kind holds one of these")
    parser.add_argument("--solvers", nargs="*", default=["ours", "peer"], help="none: only report")
    parser.add_argument("--one-core", action="store_true", help="ours, under taskset -c 0")
    parser.add_argument("--algorithm", default="auto", help="ours")
    options = parser.parse_args()
    ours = "ours" if options.algorithm == "auto" else options.algorithm
    ours += ", one core" * options.one_core
    cases = [c for c in CASES if any(p in f"{c.group} {c.name}" for p in options.only or [""])]
    records, scratch = Records(options.runs), tempfile.TemporaryDirectory()
    folder = Path(scratch.name)
    for part in PARTS:
        load_walkers(part)
    print(machine())
    for seed in range(options.seeds):
        for case in cases:
            for seconds in options.seconds if "ours" in options.solvers else []:
                if (key := (ours, case.name, seconds, seed)) not in records.runs:
                    records.add(key, run_ours(folder, case, seconds, seed, options))
            key = "peer", case.name, max(options.seconds), seed
            has_model = case.group != "vehicles"
            if "peer" in options.solvers and has_model and key not in records.runs:
                records.add(key, run_peer(folder, case, max(options.seconds), seed))
    for seconds in options.seconds:
        report(records, cases, ours, seconds)


if __name__ == "__main__":
    main()
