"""What the benchmarks share: the public data, Markdown tables and the machine's description."""

import os
import platform
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from statistics import median

import numpy as np

import jaxsched
from jaxsched.cores import core_count
from jaxsched.formats.catalogue import Benchmark, benchmarks
from jaxsched.pareto import indicators


def public(name: str, **flags: object) -> jaxsched.Instance:
    """A public instance by its path in the data set, such as `fjsp/brandimarte/Mk10.fjs`.

    It is read from the folder `JAXSCHED_DATA` if that is set, else from `jaxsched fetch`'s cache.
    """
    if os.environ.get("JAXSCHED_DATA"):
        return jaxsched.load(public_path(name), **flags)
    return jaxsched.load(_entry(name).name, **flags)


def public_path(name: str) -> Path:
    folder = os.environ.get("JAXSCHED_DATA")
    return Path(folder) / name if folder else _entry(name).path


def _entry(name: str) -> Benchmark:
    for entry in benchmarks().values():
        if entry.address.replace("%23", "#").endswith("/" + Path(name).name):
            return entry
    sys.exit(f"{name} is not among the instances that `jaxsched fetch` knows")


def brandimarte(number: int) -> jaxsched.Instance:
    return public(f"fjsp/brandimarte/Mk{number:02}.fjs")


def with_shifts_and_waits(plain: jaxsched.Instance) -> jaxsched.Instance:
    """`plain` with calendars, and every other job's last operation after the job before it."""
    jobs = list(plain.jobs)
    for number in range(1, len(jobs), 2):
        *route, last = jobs[number].operations
        waiting = replace(last, after=[jobs[number - 1].name])
        jobs[number] = replace(jobs[number], operations=[*route, waiting])
    return jaxsched.generators.add_calendars(replace(plain, jobs=jobs))


def cell(number: int) -> jaxsched.Instance:
    size = "Small" if number <= 12 else "Medium" if number <= 21 else "Large"
    return public(f"cell/{size}/Ins.#{number}.csv")


def matched(front: np.ndarray, points: Sequence[Sequence[float]]) -> int:
    """How many of `points` some row of `front` [P, K] equals or dominates."""
    return sum(bool((front <= np.array(point)).all(axis=1).any()) for point in points)


def hypervolumes(groups: list[list[np.ndarray]]) -> list[float]:
    """Each group's median hypervolume, to 1.1 on the scale of the joint front."""
    joint = indicators.reference_front(front for group in groups for front in group)
    ideal, extent = joint.min(axis=0), np.ptp(joint, axis=0).clip(1)
    corner = [1.1] * len(ideal)
    return [median(indicators.hypervolume((f - ideal) / extent, corner) for f in g) for g in groups]


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("\n| " + " | ".join(map(str, header)) + " |\n|" + " --- |" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def machine() -> str:
    """The hardware and versions behind a measurement."""
    return (
        f"{core_count()} cores ({platform.machine()}), "
        f"Python {platform.python_version()}, JAX {version('jax')}"
    )
