"""What searching over scenarios gains on fresh ones, and what it costs in `evaluate`.

    python -m benchmarks.scenarios [gain] [cost] [--seconds 30] [--seeds 3] [--algorithm NAME]

Times are lognormal around the usual ones. Every run is noted in a file and is not run again.
"""

import argparse
from functools import partial
from pathlib import Path

import jax

import jaxsched
from benchmarks.commands import RUNS, Records
from benchmarks.common import brandimarte, machine, print_table
from benchmarks.speed import best_seconds
from jaxsched import Problem
from jaxsched.generators import add_scenarios

SHOPS, OWN, FRESH, SPREAD = (4, 6, 10), 50, 1000, 0.2
_ROWS = 2048


def gain(options: argparse.Namespace) -> None:
    records, rows = Records(options.runs), []
    for number in SHOPS:
        shop = brandimarte(number)
        fresh = add_scenarios(shop, FRESH, spread=SPREAD, seed=1000)
        row: list[object] = [shop.name]
        for goal, algorithm in (("makespan", "auto"), ("expected_makespan", options.algorithm)):
            values = []
            for seed in range(options.seeds):
                key = algorithm, f"Mk{number:02}-fresh-{goal}", options.seconds, seed
                if key not in records.runs:
                    own = add_scenarios(shop, OWN, spread=SPREAD, seed=seed)
                    limits = {"time_limit": options.seconds, "seed": seed}
                    (best,) = jaxsched.solve(own, algorithm, objectives=goal, **limits).front
                    (value,) = jaxsched.objective_values(fresh, best, "expected_makespan")
                    records.add(key, {"value": round(value, 2), "own": best.objectives[0]})
                values.append(records.runs[key]["value"])
            row.append(", ".join(map(str, values)))
        rows.append(row)
    header = ["Made for the usual times", f"Made for {OWN} scenarios"]
    print_table([f"Expected makespan on {FRESH:,} fresh scenarios", *header], rows)


def cost(_: argparse.Namespace) -> None:
    rows = []
    for number in SHOPS:
        shop = add_scenarios(brandimarte(number), OWN, spread=SPREAD)
        problems = [
            Problem(shop, goal, "semi-active") for goal in ("expected_makespan", "makespan")
        ]
        calls = [partial(one.evaluate, one.sample(jax.random.key(0), _ROWS)) for one in problems]
        ours, plain = (seconds / _ROWS * 1e6 for seconds in best_seconds(*calls, rounds=20))
        rows.append([shop.name, f"{ours:.2f}", f"{plain:.2f}", f"{ours / OWN / plain:.2f}×"])
    print_table(["Shop", f"µs for {OWN} scenarios", "µs, plain", "A scenario's time"], rows)


def main() -> None:
    tables = {"gain": gain, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(tables), help=", ".join(tables))
    parser.add_argument("--runs", type=Path, default=RUNS, help="the file of runs so far")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--algorithm", default="auto", help="the one that searches scenarios")
    options = parser.parse_args()
    print(machine())
    for name in options.tables:
        tables[name](options)


if __name__ == "__main__":
    main()
