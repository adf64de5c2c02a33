"""What `memetic` makes of time and of width, beside `auto` and NSGA-II.

    python -m benchmarks.width [TABLE ...] [--seeds 3] [--runs FILE] [--plot FILE]

Every run has a new process and an empty cache, so a time limit includes compilation. It is noted in
a file as it ends and is not run again, so name a new file to measure afresh. `benchmarks.commands
--algorithm memetic` measures single objectives.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np

import jaxsched
from benchmarks import best_fronts
from benchmarks.commands import Record, Records
from benchmarks.common import brandimarte, hypervolumes, machine, print_table
from benchmarks.shops import CASES
from jaxsched.algorithms.auto import load_walkers
from jaxsched.report.figures import add_legend, finish, new_figure, series_style, tidy

RUNS = Path(__file__).with_name("width.jsonl")
WIDTHS, GENERATIONS = (512, 4096, 32_768), 5000
SECONDS, SECONDS_OF_AUTO = 30, 10
Rows = Iterator[list[object]]


def makespan(schedule: jaxsched.Decoded) -> Any:
    return schedule.completion.max()


def total_tardiness(schedule: jaxsched.Decoded) -> Any:
    return (schedule.weight * (schedule.completion - schedule.due).clip(0)).sum()


def total_flow_time(schedule: jaxsched.Decoded) -> Any:
    return (schedule.completion - schedule.release).sum()


RESTATED = {"Mk10": makespan, "la21": total_tardiness, "tfs051": total_flow_time}


def _front(number: int, algorithm: str, seed: int, limits: dict[str, int]) -> Record:
    result = jaxsched.solve(brandimarte(number), algorithm, seed=seed, **limits)
    best_fronts.merge(f"Mk{number:02}", [result])
    return {"cpu": round(time.process_time()), "front": result.values.astype(int).tolist()}


def _least(name: str, is_restated: bool, seed: int) -> Record:
    case, function = next(case for case in CASES if case.name == name), RESTATED[name]
    objective = jaxsched.Objective("restated", function) if is_restated else case.objective
    limits: Any = {"seed": seed, "time_limit": SECONDS}
    return {
        "value": jaxsched.solve(case.instance(), objectives=[objective], **limits).values.item()
    }


class Runs:
    """Gives the records of all seeds, and makes those that are missing."""

    def __init__(self, path: Path, seeds: int) -> None:
        self._records, self._seeds = Records(path), range(seeds)

    def fronts(self, number: int, algorithm: str, **limits: int) -> list[Any]:
        label = f"Mk{number:02}", algorithm, *limits.values()
        return [self._one((*label, s), _front, number, algorithm, s, limits) for s in self._seeds]

    def values(self, name: str, is_restated: bool) -> list[Any]:
        label = name, "restated" if is_restated else "built in"
        return [self._one((*label, s), _least, name, is_restated, s)["value"] for s in self._seeds]

    def _one(self, key: tuple, function: Any, *arguments: Any) -> Record:
        if key not in self._records.runs:
            spawning = multiprocessing.get_context("spawn")
            with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor(1, spawning) as pool:
                os.environ["JAXSCHED_CACHE"] = cache
                self._records.add(key, pool.submit(function, *arguments).result())
        return self._records.runs[key]


def _shares(groups: list[list[Any]]) -> list[float]:
    """Each group's median hypervolume as a share of the first's."""
    volumes = hypervolumes([[np.array(run["front"]) for run in group] for group in groups])
    return [volume / volumes[0] for volume in volumes]


def _makespans(group: list[Any]) -> str:
    return ", ".join(str(min(run["front"])[0]) for run in group)


def three(runs: Runs, _: Path | None) -> Rows:
    yield ["Shop", "Hypervolume, of `auto`'s", "Least makespans", "`auto`'s"]
    for number in range(1, 11):
        auto = runs.fronts(number, "auto", time_limit=SECONDS_OF_AUTO)
        ours = runs.fronts(number, "memetic", time_limit=SECONDS)
        share = _shares([auto, ours])[1]
        yield [f"Mk{number:02}", f"{share:.1%}", _makespans(ours), _makespans(auto)]


def width(runs: Runs, plot: Path | None) -> Rows:
    yield ["Algorithm", "Population", "Hypervolume, of `auto`'s", "Least makespans", "CPU s"]
    cases = [(algorithm, size) for algorithm in ("memetic", "nsga2") for size in WIDTHS]
    groups = [runs.fronts(10, "auto", time_limit=SECONDS_OF_AUTO)]
    for algorithm, size in cases:
        groups.append(runs.fronts(10, algorithm, generations=GENERATIONS, population_size=size))
    shares = dict(zip(cases, _shares(groups)[1:], strict=True))
    for (algorithm, size), group in zip(cases, groups[1:], strict=True):
        share, seconds = shares[algorithm, size], median(run["cpu"] for run in group)
        yield [f"`{algorithm}`", f"{size:,}", f"{share:.1%}", _makespans(group), f"{seconds:.0f}"]
    if plot:
        _draw(shares, plot)


def _draw(shares: dict[tuple[str, int], float], path: Path) -> None:
    figure = new_figure(6, 3.4)
    axes, lines = figure.subplots(), []
    tidy(axes, "population size", "hypervolume, % of auto's")
    for number, (algorithm, label) in enumerate({"memetic": "memetic", "nsga2": "NSGA-II"}.items()):
        colour, marker = series_style(number)
        heights = [100 * shares[algorithm, size] for size in WIDTHS]
        lines.append((axes.semilogx(WIDTHS, heights, color=colour, marker=marker)[0], label))
    lines.append((axes.axhline(100, color="grey", linestyle="--"), f"auto, {SECONDS_OF_AUTO} s"))
    axes.set_xticks(WIDTHS, [f"{size:,}" for size in WIDTHS])
    axes.minorticks_off()
    add_legend(figure, lines)
    finish(figure, f"Mk10 with three objectives, after {GENERATIONS:,} generations", path)


def restated(runs: Runs, _: Path | None) -> Rows:
    yield ["Shop", "Objective", "Built in", "As a user's function", "Above"]
    for name, function in RESTATED.items():
        groups = runs.values(name, False), runs.values(name, True)
        shown = [", ".join(f"{value:.0f}" for value in group) for group in groups]
        yield [name, function.__name__, *shown, f"{mean(groups[1]) / mean(groups[0]) - 1:.2%}"]


TABLES = {table.__name__: table for table in (three, width, restated)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--runs", type=Path, default=RUNS, help="the file of runs so far")
    parser.add_argument("--plot", type=Path, help="of the table `width`")
    options = parser.parse_args()
    load_walkers()
    print(machine())
    for table in options.tables:
        rows = TABLES[table](Runs(options.runs, options.seeds), options.plot)
        print_table(next(rows), rows)


if __name__ == "__main__":
    main()
