"""Fronts of makespan and energy cost, beside the exact ones of Gaggero, Paolucci and Ronco (2023).

    python -m benchmarks.tariffs [--seconds 30] [--seeds 3] [--algorithm NAME] [--runs FILE]

Hypervolume is to 1.1 on the scale of the exact front. It needs their files under `JAXSCHED_DATA`.
A run ends early if it has the exact front. It is noted in a file, and is not run again.
"""

import argparse
import os
from functools import partial
from pathlib import Path

import moocore
import numpy as np

import jaxsched
from benchmarks.commands import RUNS, Records
from benchmarks.common import machine, matched, print_table, public
from jaxsched.algorithms.auto import load_walkers

INSTANCES = (1, 16, 31, 45, 61, 90)


def share(front: np.ndarray, exact: np.ndarray) -> float:
    low, high = exact.min(axis=0), exact.max(axis=0)
    ours, theirs = (moocore.hypervolume((p - low) / (high - low), ref=1.1) for p in (front, exact))
    return ours / theirs


def _covers(exact: np.ndarray, now: jaxsched.Snapshot) -> bool:
    return len(now.points) == len(exact) == matched(np.array(now.points), exact)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=RUNS, help="the file of runs so far")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--algorithm", default="auto")
    parser.add_argument("--only", type=int, nargs="+", default=INSTANCES)
    options = parser.parse_args()
    records, rows = Records(options.runs), []
    load_walkers("listing")
    print(machine())
    for number in options.only:
        shop = public(f"variants/tariff/Data_p{number}.txt", format="tariff")
        exact = np.loadtxt(Path(os.environ["JAXSCHED_DATA"]) / f"variants/tariff/res_{number}.csv")
        shares = []
        for seed in range(options.seeds):
            key = options.algorithm, f"tariff-{number}", options.seconds, seed
            if key not in records.runs:
                is_exact = partial(_covers, exact)
                limits = {"time_limit": options.seconds, "callback": is_exact}
                found = jaxsched.solve(shop, key[0], seed=seed, **limits)
                records.add(key, {"value": round(share(found.values, exact), 5)})
            shares.append(f"{records.runs[key]['value']:.1%}")
        rows.append([number, len(shop.jobs), len(exact), ", ".join(shares)])
    print_table(["Instance", "Jobs", "Exact points", "Hypervolume, of the exact front's"], rows)


if __name__ == "__main__":
    main()
