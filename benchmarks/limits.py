"""How near to its time limit the whole command ends: `python -m benchmarks.limits [FILE ...]`.

Each row is one process, timed from outside. The target is 5% of the limit, or 0.3 s if that is
more. Further instance files are run with `auto`. It takes about four minutes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import jaxsched
from benchmarks import growth
from benchmarks.common import brandimarte, machine, print_table, public

_MAKESPAN = "--objectives", "makespan"
_FIGURES = "--front", "front.png", "--gantt", "gantt.png"
_NSGA2 = "--algorithm", "nsga2"

Case = tuple[jaxsched.Instance | Path, float, tuple[str, ...]]
"""A shop, a limit, and further flags."""


def cases() -> Iterator[Case]:
    yield jaxsched.load("iga-15x10"), 5, _FIGURES
    yield brandimarte(10), 3, ()
    yield brandimarte(10), 10, _FIGURES
    yield brandimarte(10), 15, _NSGA2
    yield public("wider/ta71js.txt", shop="flexible"), 5, _MAKESPAN
    yield public("wider/YFJS17.txt", shop="flexible"), 5, ()
    yield public("wider/tfs071.txt", shop="flow"), 5, ()
    yield public("wider/vrf_600_40_01.txt", shop="flow"), 10, ()
    yield growth.shop("calendars", 2_000), 10, ()
    yield growth.shop("all", 2_000), 10, _FIGURES
    yield growth.shop("calendars", 2_000), 20, _NSGA2
    yield growth.shop("plain", 20_000), 10, ()
    yield growth.shop("assemblies", 20_000), 10, _MAKESPAN
    yield growth.shop("calendars", 20_000), 15, ()
    yield growth.shop("all", 20_000), 30, _FIGURES
    yield growth.shop("setups", 20_000), 20, (*_NSGA2, "--timing", "semi-active")


def command(folder: Path, *arguments: object) -> subprocess.CompletedProcess[str]:
    words = [sys.executable, "-m", "jaxsched", "solve", *map(str, arguments)]
    words += ["--quiet", "--out", "result.json"]
    variables = os.environ | {"PYTHONPATH": str(Path(jaxsched.__file__).parents[1])}
    return subprocess.run(words, cwd=folder, env=variables, capture_output=True, text=True)


def row(case: Case, folder: Path) -> list[object]:
    shop, limit, flags = case
    file = shop.resolve() if isinstance(shop, Path) else folder / "shop.json"
    if not isinstance(shop, Path):
        jaxsched.save(shop, file)
    before = time.perf_counter()
    done = command(folder, file, "--time-limit", limit, *flags)
    wall = time.perf_counter() - before
    shown = " ".join(flags).replace(" ".join(_FIGURES), "with figures")
    start = [shop.name, shown, limit, f"{wall:.2f}", f"{wall - limit:+.2f}"]
    if done.returncode:
        return [*start, f"status {done.returncode}", "", "", ""]
    result = json.loads((folder / "result.json").read_bytes())
    verdict = "yes" if abs(wall - limit) <= max(0.05 * limit, 0.3) else "no"
    if result["stopped_by"] != "time limit":
        verdict = result["stopped_by"]
    first = result["history"][0]["seconds"]
    return [*start, verdict, f"{first:.1f}", result["generations"], len(result["front"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--limit", type=float, default=10, help="for the files")
    parser.add_argument("--only-files", action="store_true")
    given = parser.parse_args()
    chosen = [] if given.only_files else list(cases())
    chosen += [(file, given.limit, ()) for file in given.files]
    header = ["Shop", "Flags", "Limit, s", "Wall, s", "Off by", "On target"]
    header += ["First front, s", "Generations", "Schedules"]
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        command(Path(name), "kacem-4x5", "--generations", 1)  # The search's build is not timed.
        print_table(header, (row(case, Path(name)) for case in chosen))


if __name__ == "__main__":
    main()
