"""The shops of `benchmarks.commands`, by kind, with the best known value of each.

The files in `wider/` are those of ScheduleOpt/benchmarks at 79f0edc (CC BY-SA 4.0), as are the
best known makespans of the job shops. The tardiness values are from Bierwirth and Kuhpfahl
(2017) and Marci172/schweminOPT-schedules at 86d1106, and the flow shops' from
fontanf/shopschedulingsolver at a738058.
"""

import os
import sys
import zipfile
from pathlib import Path
from typing import NamedTuple

import jaxsched
from benchmarks.common import public
from jaxsched.formats.catalogue import benchmarks


class Case(NamedTuple):
    group: str
    file: str
    objective: str
    best_known: int

    @property
    def name(self) -> str:
        return Path(self.file).stem

    def instance(self) -> jaxsched.Instance:
        if not self.file.startswith("wider/"):
            return public(self.file)
        routes, machine_count = _routes(self.file)
        machines = [f"M{m + 1}" for m in range(machine_count)]
        jobs = []
        for number, route in enumerate(routes):
            name, times = f"J{number + 1}", [time for _, time in route]
            if self.group == "flow shop":
                jobs.append(jaxsched.FlowJob(name, times))
                continue
            operations = [jaxsched.Operation({machines[m]: time}) for m, time in route]
            dates = {}
            if self.group == "tardiness":
                # Singer and Pinedo's due dates and weights.
                fifth = 5 * number // len(routes)
                dates = {"due": 13 * sum(times) // 10, "weight": (4, 2, 2, 2, 1)[fifth]}
            jobs.append(jaxsched.Job(name, operations, **dates))
        return jaxsched.Instance(machines, jobs, name=self.name)


def _routes(file: str) -> tuple[list[list[tuple[int, int]]], int]:
    """Each job's pairs of machine and time, and the number of machines."""
    if not os.environ.get("JAXSCHED_DATA"):
        sys.exit(f"set JAXSCHED_DATA to a folder that holds {file}")
    path = Path(os.environ["JAXSCHED_DATA"]) / file
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            text = archive.read(archive.namelist()[0]).decode()
    else:
        text = path.read_text()
    header, *rows = ([*map(int, line.split())] for line in text.splitlines() if line.strip())
    pairs = (zip(row[::2], row[1::2], strict=True) for row in rows)
    return [[pair for pair in route if pair[0] >= 0] for route in pairs], header[1]


def _catalogued(group: str, folder: str, names: list[str]) -> list[Case]:
    known = [benchmarks()[name.lower()].notes["best_known_makespan"] for name in names]
    files = [f"fjsp/{folder}/{name}.fjs" for name in names]
    return [Case(group, file, "makespan", best) for file, best in zip(files, known, strict=True)]


def _wider(group: str, objective: str, best_known: dict[str, int]) -> list[Case]:
    return [Case(group, f"wider/{file}", objective, best) for file, best in best_known.items()]


_JOB_SHOPS = {"01": 1231, "11": 1357, "21": 1642, "31": 1764, "41": 2005}
_TARDINESS = {"06": 5810, "16": 1169, "21": 3560, "26": 8753, "31": 26566, "36": 2957}
CASES = [
    *_catalogued("Brandimarte", "brandimarte", [f"Mk{n:02}" for n in range(1, 16)]),
    *_wider("job shop", "makespan", {f"ta{n}js.txt": v for n, v in _JOB_SHOPS.items()}),
    *_wider("tardiness", "total_tardiness", {f"la{n}.txt": v for n, v in _TARDINESS.items()}),
    *_wider("large", "makespan", {"ta71js.txt": 5464, "bel00.txt": 766329}),
    *_wider("large", "makespan", {"tai_100_100_2.zip": 77322}),
    *_wider("large", "makespan", {"dct-short-1000-100000-1.zip": 600019}),
    *_wider("flow shop", "total_flow_time", {"tfs051.txt": 125831, "tfs071.txt": 296990}),
    *_wider("flow shop", "makespan", {"vrf_200_20_01.txt": 11181, "vrf_600_40_01.txt": 33322}),
    *_catalogued("Dauzère", "dauzere", [f"{n:02}a" for n in range(1, 19)]),
]
