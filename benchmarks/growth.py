"""How time and memory grow with a shop, from reading it to drawing its schedule.

    python -m benchmarks.growth [--kinds plain all] [--sizes 2000 20000]

Each cell is measured in a process of its own. Its time leaves out imports, and its memory is the
peak of that whole process. The first front is that of `auto` for makespan, before any generation.
"""

import argparse
import importlib
import multiprocessing
import pickle
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import jaxsched
from benchmarks.common import machine, print_table
from jaxsched import Instance, Result, generators
from jaxsched.formats.grid.table_writer import write_csv, write_xlsx
from jaxsched.generators.drawing import Draw

KINDS = ("plain", "calendars", "assemblies", "setups", "all")
SIZES = (2_000, 20_000)
_USES = ("Check", "Save", "Gantt chart", "Page")
_MACHINES, _ROUTE, _BATCHES = 50, 10, 4
_FAMILIES = [f"F{number}" for number in range(1, 9)]


def shop(kind: str, operations: int) -> Instance:
    """A seeded flexible shop of one of the `KINDS`, with that many operations over all lots."""
    if kind not in KINDS:
        raise ValueError(f"the kinds are {', '.join(KINDS)}, not {kind!r}")
    batches = _BATCHES if kind in ("assemblies", "all") else 1
    jobs = operations // (_ROUTE * batches)
    made = generators.flexible_shop(jobs, _MACHINES, operations=(_ROUTE, _ROUTE), eligible=(2, 3))
    if kind in ("assemblies", "all"):
        made = _with_assemblies(made)
    if kind in ("setups", "all"):
        made = _with_setups(made)
    if kind in ("calendars", "all"):
        made = generators.add_calendars(made)
    return replace(made, name=f"{kind}-{operations}", notes={})


def _with_assemblies(plain: Instance) -> Instance:
    """Every job is split, and every third one ends after the two before it."""
    jobs = [replace(job, quantity=_BATCHES, batches=_BATCHES) for job in plain.flexible_jobs]
    for number in range(2, len(jobs), 3):
        *route, last = jobs[number].operations
        joining = replace(last, after=[jobs[number - 2].name, jobs[number - 1].name])
        jobs[number] = replace(jobs[number], operations=[*route, joining])
    return replace(plain, jobs=jobs)


def _with_setups(plain: Instance) -> Instance:
    """Setups between families, operations' own setups, and transport."""
    jobs = [
        replace(job, family=_FAMILIES[number % len(_FAMILIES)])
        for number, job in enumerate(plain.flexible_jobs)
    ]
    with_families = replace(plain, jobs=jobs, family_setup=Draw(0).table(_FAMILIES, 1, 5))
    return generators.add_setups_and_transport(with_families)


def _write_files(folder: Path, kind: str, operations: int) -> None:
    instance = shop(kind, operations)
    jaxsched.save(instance, folder / "shop.json")
    (folder / "shop.csv").write_bytes(write_csv(instance))
    (folder / "shop.xlsx").write_bytes(write_xlsx(instance))


def _timed(work: Callable[[], Any], *imports: str) -> tuple[Any, str]:
    """What `work` gives, and its cell of the table."""
    for module in imports:
        importlib.import_module(module)
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):  # such as that a run had no time to search
        outcome = work()
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak >> 20 if sys.platform == "darwin" else peak >> 10
    return outcome, f"{seconds:.2f} s, {megabytes} MB"


def _read(path: Path) -> str:
    return _timed(lambda: jaxsched.load(path), *["openpyxl"] * (path.suffix == ".xlsx"))[1]


def _solve(folder: Path) -> list[str]:
    """The cells of the problem and of its first front, which is left in `folder`."""
    instance = jaxsched.load(folder / "shop.json")
    problem, making = _timed(lambda: jaxsched.Problem(instance, ["makespan"]), "jaxsched.run.solve")
    result, solving = _timed(lambda: jaxsched.solve(problem, generations=0))
    (folder / "result.pickle").write_bytes(pickle.dumps(result))
    return [making, solving]


def _use(folder: Path, what: str) -> str:
    result: Result = pickle.loads((folder / "result.pickle").read_bytes())
    if what == "Check":
        return _timed(lambda: jaxsched.check_result(result), "jaxsched.check.checker")[1]
    if what == "Save":
        return _timed(lambda: result.save(folder / "result.json"), "jaxsched.formats")[1]
    from jaxsched import report

    if what == "Page":
        return _timed(lambda: report.save_page(result, folder / "page.html"))[1]
    path = folder / "gantt.png"
    return _timed(lambda: report.plot_gantt(result, path=path), "matplotlib.figure")[1]


def _build_the_search() -> None:
    """It is built once for an installation, which no shop should be charged for."""
    jaxsched.solve("kacem-4x5", generations=1)


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function` in a new process. This one stays small, since a child inherits its peak."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _row(kind: str, operations: int) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _apart(_write_files, folder, kind, operations)
        cells = [_apart(_read, folder / f"shop.{ending}") for ending in ("json", "csv", "xlsx")]
        cells += _apart(_solve, folder)
        cells += [_apart(_use, folder, what) for what in _USES]
    return [kind, f"{operations:,}", *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--sizes", nargs="+", type=int, default=SIZES)
    arguments = parser.parse_args()
    print(machine())
    _apart(_build_the_search)
    reads = ["Read JSON", "Read CSV", "Read xlsx"]
    print_table(
        ["Shop", "Operations", *reads, "Problem", "First front", *_USES],
        (_row(kind, size) for kind in arguments.kinds for size in arguments.sizes),
    )


if __name__ == "__main__":
    main()
