"""The shops of `benchmarks.commands`, by kind, with the best known value of each.

The files in `wider/` are those of ScheduleOpt/benchmarks at 79f0edc (CC BY-SA 4.0), as are the
best known makespans of the job shops. The tardiness values are from Bierwirth and Kuhpfahl
(2017) and Marci172/schweminOPT-schedules at 86d1106, and the flow shops' from
fontanf/shopschedulingsolver at a738058. The assembly shops' optima are proved in
dev2points/FJSSP-sequencial-flexibility at 5702440. The shops with calendars are our own, and their
values are the best of our own runs.

The values with workers are those of Hutter et al. (2025), and with operators the optima in
ScheduleOpt/optalcp-benchmarks at adcef15. With vehicles, the five smallest are proved optima, as
are the two job shops, and the rest are from Berterottière, Dauzère-Pérès and Yugma (2024). No value
with factories is a published one: they are from runs of at most 20 s, and five are proved.

The values of the no-wait, distributed and hybrid flow shops are from PyJobShop/Experiments at
754bb11 and Gogos (2023), but four hybrid ones are from short runs of annealing. Those with blocking
are from fontanf/shopschedulingsolver at a738058. The fuzzy ones are for the ranking maximum: two
are from Gao et al. (2015), four are proved, and two are from short runs.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import jaxsched
from benchmarks.common import public, public_path
from jaxsched.formats.catalogue import benchmarks


class Case(NamedTuple):
    group: str
    file: str
    objective: str
    best_known: float
    count: int = 0
    """Of operators or factories. With vehicles, 1 keeps only each operation's first machine."""

    @property
    def name(self) -> str:
        is_marked = self.group == "calendars" or self.file.startswith("variants/")
        parts = Path(self.file).stem, self.group * is_marked, self.count
        return "-".join(str(part) for part in parts if part)

    def instance(self) -> jaxsched.Instance:
        if self.group in ("operators", "factories"):
            return public(self.file, shop="flexible", **{self.group: self.count})
        if self.group in ("workers", "vehicles"):
            shop = public(self.file, format=self.group)
            return _first_machines(shop, self.file) if self.count else shop
        if self.group in ("no-wait", "blocking"):
            return public(self.file, shop="flow", buffers=self.group)
        if self.group in ("distributed", "hybrid"):
            return public(self.file, format=self.group)
        if self.group == "fuzzy":
            routes = {"operations": _LEI[stem]} if (stem := Path(self.file).stem) in _LEI else {}
            return public(self.file, format="fuzzy", fuzzy_maximum="ranking", **routes)
        kind = "flow" if self.group == "flow shop" else "flexible"
        shop = public(self.file, shop=kind)
        if self.group == "calendars":
            return jaxsched.generators.add_calendars(shop)
        if self.group != "tardiness":
            return shop
        jobs = []
        for number, job in enumerate(shop.jobs):
            # Singer and Pinedo's due dates and weights.
            work = sum(time for step in job.operations for time in step.times.values())
            weight = (4, 2, 2, 2, 1)[5 * number // len(shop.jobs)]
            jobs.append(replace(job, due=13 * work // 10, weight=weight))
        return replace(shop, jobs=jobs)


def _first_machines(shop: jaxsched.Instance, file: str) -> jaxsched.Instance:
    """Bilge and Ulusoy's job shop. Only the file still says which machine is listed first."""
    jobs, lines = [], public_path(file).read_text().splitlines()[1:]
    for job, line in zip(shop.jobs, lines, strict=False):
        numbers, route = list(map(int, line.split()))[1:], []
        while numbers:
            route.append(jaxsched.Operation({f"M{numbers[1]}": numbers[2]}))
            numbers = numbers[1 + 2 * numbers[0] :]
        jobs.append(replace(job, operations=route))
    return replace(shop, jobs=jobs)


def _variants(group: str, pattern: str, best_known: dict[str, float], count: int = 0) -> list[Case]:
    files = {f"variants/{pattern.format(name)}": best for name, best in best_known.items()}
    return [Case(group, file, "makespan", best, count) for file, best in files.items()]


def _catalogued(group: str, folder: str, names: list[str]) -> list[Case]:
    known = [benchmarks()[name.lower()].notes["best_known_makespan"] for name in names]
    files = [f"fjsp/{folder}/{name}.fjs" for name in names]
    return [Case(group, file, "makespan", best) for file, best in zip(files, known, strict=True)]


def _wider(group: str, objective: str, best_known: dict[str, int]) -> list[Case]:
    return [Case(group, f"wider/{file}", objective, best) for file, best in best_known.items()]


_JOB_SHOPS = {"01": 1231, "11": 1357, "21": 1642, "31": 1764, "41": 2005}
_TARDINESS = {"06": 5810, "16": 1169, "21": 3560, "26": 8753, "31": 26566, "36": 2957}
_JOINING = {"01": 773, "09": 242, "13": 405, "17": 1133, "19": 926}
_BRANCHING = {"01": 257, "07": 505, "11": 658, "19": 512}
_CALENDARS = {"brandimarte/Mk06": 85, "brandimarte/Mk10": 281, "dauzere/18a": 2817}
_WORKERS = {"Fattahi16": 596, "Kacem3": 7, "Fattahi20": 1147, "DPpaulli1": 2486, "DPpaulli18": 2069}
_WORKERS |= {f"BrandimarteMk{n}": v for n, v in {1: 38, 4: 56, 7: 137, 10: 199}.items()}
_WORKERS |= {"Behnke11": 228}
_OPERATORS = {
    4: {"la01": 713},
    5: {"la16": 1071},
    7: {"la21": 1145, "la26": 1503, "la31": 2171, "la36": 1677},
}
_FACTORIES = {
    2: {"la01": 413, "la06": 413, "la07": 390, "la11": 545, "la15": 563, "la16": 717},
    3: {"la11": 413, "la15": 403, "ft20": 387},
}
_VEHICLES = {"EX11": 70, "EX84": 101, "FJSPT1": 134, "FJSPT7": 108, "MFJS1": 485, "MFJS10": 1270}
_VEHICLES |= {"Mk1": 187, "Mk4": 254, "Mk7": 289, "Mk10": 616.5}
_TAILLARD = [f"tfs{n:03}" for n in (1, 11, 31, 51, 61, 81, 101, 111)]
_NO_WAIT = dict(zip(_TAILLARD, (1486, 2044, 3160, 6129, 6361, 10675, 19531, 46121), strict=True))
_BLOCKING = dict(zip(_TAILLARD, (1374, 1698, 2974, 4479, 6034, 7664, 14192, 35321), strict=True))
_DISTRIBUTED = {"001_2": 746, "011_4": 780, "021_3": 1466, "031_2": 1406, "051_4": 1793}
_DISTRIBUTED |= {"081_5": 2145, "101_3": 4512, "111_6": 5358}
_HYBRID = {"0011": 945, "0041": 961, "0131": 669, "0301": 947, "0361": 1869, "0541": 2090}
_HYBRID |= {"0721": 2651, "1440": 2467}
_FUZZY = {"lei1.xlsx": 28.5, "lei3.xlsx": 43.25, "lei5.xlsx": 54}
_FUZZY |= {f"remanu0{n}.txt": v for n, v in {1: 26, 2: 38, 4: 49, 6: 69, 8: 89}.items()}
_LEI = {
    "lei1": [4] * 10,
    "lei3": [4, 6, 4, 6, 5, 5, 5, 5, 5, 5],
    "lei5": [5, 6, 5, 6, 5, 5, 5, 5, 5, 5, 6, 6, 6, 5, 5],
}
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
    *_wider("assembly", "makespan", {f"YFJS{n}.txt": v for n, v in _JOINING.items()}),
    *_wider("assembly", "makespan", {f"DAFJS{n}.txt": v for n, v in _BRANCHING.items()}),
    *(Case("calendars", f"fjsp/{file}.fjs", "makespan", v) for file, v in _CALENDARS.items()),
    *_variants("workers", "workers/{}.fjs", _WORKERS),
    *_variants("vehicles", "vehicles/{}.dat", _VEHICLES),
    *_variants("vehicles", "vehicles/{}.dat", {"EX11": 96, "EX84": 163}, 1),
    *_variants("no-wait", "nowait-flowshop/{}.txt", _NO_WAIT),
    *_variants("blocking", "blocking-flowshop/{}.txt", _BLOCKING),
    *_variants("distributed", "distributed-flowshop/Ta{}.txt", _DISTRIBUTED),
    *_variants("hybrid", "hybrid-flowshop/hfs{}.txt", _HYBRID),
    *(Case("fuzzy", f"variants/fuzzy/{n}", "expected_makespan", v) for n, v in _FUZZY.items()),
]
for _count, _known in _OPERATORS.items():
    CASES += _variants("operators", "operators/{}.txt", _known, _count)
for _count, _known in _FACTORIES.items():
    CASES += _variants("factories", "distributed-fjsp/{}.txt", _known, _count)
