"""`auto`'s fronts against reference fronts, exact fronts, pymoo and CP-SAT, in equal wall time.

    python -m benchmarks.quality [TABLE ...] [--seeds 3] [--peer-seeds 3] [--seconds 10]

Where a table asks only whether known points are reached, a run ends when they are, and the
table gives the time. `benchmarks.commands` measures single objectives.
"""

import argparse
import csv
import json
import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean, median

import numpy as np

import jaxsched
from benchmarks import best_fronts
from benchmarks.common import brandimarte, cell, hypervolumes, machine, matched, print_table, public
from benchmarks.small_shops import small_mixed_shop, small_shop
from jaxsched.cores import core_count
from jaxsched.formats.catalogue import benchmarks
from jaxsched.pareto import indicators

REFERENCE = Path(__file__).with_name("reference")
Options = argparse.Namespace
Rows = Iterator[list[object]]


def runs(
    instance: jaxsched.Instance,
    objectives: list[str] | None,
    options: Options,
    is_enough: Callable[[np.ndarray], bool] | None = None,
) -> list[jaxsched.Result]:
    """`auto`'s result for each seed."""
    problem = jaxsched.Problem(instance, objectives, jaxsched.algorithms.Auto.timing)
    may_stop = is_enough and not options.whole
    callback = (lambda now: is_enough(np.array(now.points))) if may_stop else None
    return [
        jaxsched.solve(problem, seed=seed, time_limit=options.seconds, callback=callback)
        for seed in range(options.seeds)
    ]


def _longest(results: list[jaxsched.Result]) -> str:
    return f"{max(result.seconds for result in results):.1f}"


def _covers(points: list, front: np.ndarray) -> bool:
    return matched(front, points) == len(points)


def _volumes(groups: list[list[np.ndarray]]) -> list[str]:
    return [f"{volume:.4f}" for volume in hypervolumes(groups)]


def _chosen(options: Options, name: str) -> bool:
    return not options.only or any(part in name for part in options.only)


def _best_known(name: str) -> int:
    return benchmarks()[name.lower()].notes["best_known_makespan"]


def fronts(options: Options) -> Rows:
    yield ["Instance", "Reference", "Points", "Matched", "Most seconds"]
    cases: dict[str, list[dict]] = {}
    for line in (REFERENCE / "fronts.jsonl").read_text().splitlines():
        cases.setdefault(json.loads(line)["instance"], []).append(json.loads(line))
    for name, sets in cases.items():
        if _chosen(options, name):
            instance = public(name) if "/" in name else jaxsched.load(name)
            points = [point for case in sets for point in case["points"]]
            results = runs(instance, sets[0]["objectives"], options, partial(_covers, points))
            found = [matched(result.values, points) for result in results]
            kinds = ", ".join(case["status"] for case in sets)
            yield [Path(name).stem, kinds, len(points), found, _longest(results)]


def cells(options: Options) -> Rows:
    yield ["Instance", "Best published mean", "Our least", "Seeds that meet it", "Most seconds"]
    with (REFERENCE / "cell-hypervolumes.csv").open() as file:
        published = {int(row[0]): max(map(float, row[1:])) for row in [*csv.reader(file)][1:]}
    for number, target in published.items():
        if _chosen(options, f"#{number}."):
            instance = cell(number)
            corners = [list(instance.notes[corner].values()) for corner in ("ideal", "nadir")]

            def volume(front: np.ndarray, corners: list = corners) -> float:
                scaled = indicators.normalise(front, *corners)
                return round(indicators.hypervolume(scaled, [1, 1]), 6)

            results = runs(instance, None, options, lambda front, t=target: volume(front) >= t)
            ours = [volume(result.values) for result in results]
            met = sum(one >= target for one in ours)
            yield [number, f"{target:.6f}", f"{min(ours):.6f}", met, _longest(results)]


def exact(options: Options) -> Rows:
    return _against_exact(options, map(small_shop, range(options.shops or 16)))


def mixed(options: Options) -> Rows:
    from benchmarks.peers.mixed_model import MixedModel

    return _against_exact(options, map(small_mixed_shop, range(options.shops or 30)), MixedModel)


def _against_exact(options: Options, shops: Iterator[jaxsched.Instance], *model: type) -> Rows:
    """Fronts that CP-SAT has worked out are kept, so that it need not do so again."""
    from benchmarks.peers.exact_front import completed_front

    yield ["Shop", "Operations", "Objectives", "Points", "Proved", "Matched", "Most seconds"]
    path, shares = REFERENCE / "small-shops.jsonl", {True: [], False: []}
    kept = {case["shop"]: case for case in map(json.loads, path.read_text().splitlines())}
    for instance in shops:
        if not _chosen(options, f"{instance.name}."):
            continue
        if not (case := kept.get(instance.name)):
            # Under a seed of its own, so that no measured run is compared with itself.
            known = jaxsched.solve(instance, seed=1000, time_limit=options.seconds / 5)
            points, is_proved = completed_front(known, options.proof_seconds, *model)
            case = {"shop": instance.name, "proved": is_proved, "points": points}
            with path.open("a") as file:
                print(json.dumps(case, separators=(",", ":")), file=file)
        points = case["points"]
        results = runs(instance, None, options, partial(_covers, points))
        found = [matched(result.values, points) for result in results]
        shares[case["proved"]] += [(count, len(points)) for count in found]
        shop = instance.name, instance.operation_count, ", ".join(instance.objectives)
        yield [*shop, len(points), "yes" if case["proved"] else "no", found, _longest(results)]
    for is_proved, pairs in shares.items():
        if pairs:
            found, total = np.sum(pairs, axis=0)
            proved, share = "yes" if is_proved else "no", f"{found / total:.2%}"
            yield ["All", "", "", total // options.seeds, proved, share, ""]


def _pymoo_front(number: int, seconds: float, population: int, seed: int) -> np.ndarray:
    from benchmarks.peers.pymoo_numba import OBJECTIVES, pymoo_nsga2

    pymoo_nsga2(brandimarte(number), OBJECTIVES, 10, seed, generations=1)  # Compiles, for free.
    return pymoo_nsga2(brandimarte(number), OBJECTIVES, population, seed, seconds=seconds).front


def three_objectives(options: Options) -> Rows:
    from benchmarks.peers import cp_sat

    yield [
        "Instance",
        "HV auto",
        "HV pymoo",
        "HV CP-SAT",
        "Points",
        "Least makespan",
        "pymoo",
        "CP-SAT",
        "Best known",
    ]
    numbers = [n for n in range(1, 11) if _chosen(options, f"Mk{n:02}")]
    seeds, gaps = range(options.peer_seeds), []
    # pymoo uses one core, so as many of its runs go side by side as there are cores.
    with ProcessPoolExecutor(core_count(), multiprocessing.get_context("spawn")) as pool:
        pymoo = {
            n: [pool.submit(_pymoo_front, n, options.seconds, 256, s) for s in seeds]
            for n in numbers
        }
    for number in numbers:
        instance, name = brandimarte(number), f"Mk{number:02}"
        peers = [
            [run.result() for run in pymoo[number]],
            [cp_sat.swept_front(instance, options.seconds, seed) for seed in seeds],
        ]
        results = runs(instance, None, options)
        best_fronts.merge(name, results)
        groups = [[result.values for result in results], *peers]
        least = [median(front[:, 0].min(initial=np.inf) for front in group) for group in groups]
        gaps.append(least[0] / _best_known(name) - 1)
        size = median(map(len, groups[0]))
        yield [
            name,
            *_volumes(groups),
            size,
            *(f"{m:g}" for m in least),
            _best_known(name),
        ]
    yield ["Mean gap", "", "", "", "", f"{mean(gaps):.2%}", "", "", ""]


def gradient_ablation(options: Options) -> Rows:
    """Hypervolume with and without starts by gradient, by generations and so without their cost."""
    yield ["Instance", "Generations", "Plain starts", "64 by gradient"]
    behnke = public("fjsp/behnke/Behnke20.fjs")
    shops = brandimarte(10), behnke, jaxsched.generators.virtual_cells(50, 20)
    for instance in shops:
        fronts = {
            (length, count): jaxsched.solve(
                instance, generations=length, gradient_starts=count
            ).values
            for length in (5, 40)
            for count in (0, 64)
        }
        volumes = dict(zip(fronts, _volumes([[front] for front in fronts.values()]), strict=True))
        for length in (5, 40):
            yield [instance.name, length, volumes[length, 0], volumes[length, 64]]


TABLES: dict[str, Callable[[Options], Rows]] = {
    "fronts": fronts,
    "cells": cells,
    "exact": exact,
    "mixed": mixed,
    "three": three_objectives,
    "gradient": gradient_ablation,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer-seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--shops", type=int, help="of the tables `exact` and `mixed`")
    parser.add_argument("--proof-seconds", type=float, default=60, help="CP-SAT's, for each")
    parser.add_argument("--only", nargs="+", help="instances whose names hold one of these")
    parser.add_argument("--whole", action="store_true", help="never end a run early")
    options = parser.parse_args()
    print(machine())
    for table in options.tables:
        rows = TABLES[table](options)
        print_table(next(rows), rows)


if __name__ == "__main__":
    main()
