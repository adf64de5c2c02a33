"""What a spec says of its summary: the control, the indicators, and fronts from elsewhere."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jaxsched.formats.front_table import load_fronts
from jaxsched.formats.json_text import record
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.front import Front
from jaxsched.model.instance import Instance
from jaxsched.model.values import file_path, within
from jaxsched.report.comparison import stated_bounds
from jaxsched.report.scoring import INDICATORS
from jaxsched.sweeps.grid import listed

CORRECTIONS = ("table", "instance")
Studied = Sequence[tuple[str, Instance, tuple[str, ...]]]
"""The name, the instance and the objectives' names of each case that a spec will have."""


@dataclass(frozen=True)
class Analysis:
    control: str | None = None
    """The label of the configuration that the others are tested against."""
    correction: str = "instance"
    """What one of Holm's corrections covers."""
    indicators: tuple[str, ...] = ()
    """The measures to test and to tabulate, if not the usual ones."""
    fronts: tuple[Front, ...] = ()


def read_analysis(
    data: Mapping[str, Any], control: str | None, studied: Studied, folder: Path
) -> Analysis:
    correction = data.get("correction", "table" if control else "instance")
    if correction not in CORRECTIONS:
        raise unknown("correction", correction, CORRECTIONS, "correction")
    chosen = listed(data["indicators"], "indicators") if "indicators" in data else []
    for name in chosen:
        check_measure(name, studied, "indicators")
    fronts: list[Front] = []
    for number, item in enumerate(listed(data["fronts"], "fronts") if "fronts" in data else [], 1):
        with within(f"fronts {number}"):
            fronts += _fitting(_fronts(item, folder), studied)
    return Analysis(control, correction, tuple(dict.fromkeys(chosen)), tuple(fronts))


def measures_of(instance: Instance, objectives: tuple[str, ...]) -> list[str]:
    """All that can be measured of a front in these objectives."""
    least = [f"least_{name}" for name in objectives]
    if len(objectives) == 1:
        return least
    lacking = () if stated_bounds(instance, objectives) else ("benchmark_hypervolume",)
    return [name for name in INDICATORS if name not in lacking] + least


def check_measure(name: Any, studied: Studied, place: str) -> None:
    """Refuse what is no indicator, or one that no case of the spec has."""
    known = list(dict.fromkeys(m for _, *case in studied for m in measures_of(*case)))  # type: ignore[arg-type]
    if not studied or name in known:
        return
    if name in tuple(INDICATORS):
        needs = "an ideal and a nadir in an instance's notes, and " * name.startswith("benchmark")
        raise InputError(f"{name} needs {needs}two or more objectives", place)
    raise unknown("indicator", name, known, place)


def _fronts(item: Any, folder: Path) -> list[Front]:
    if isinstance(item, Front):
        return [item]
    if isinstance(item, Mapping) and "values" in item:
        return [Front(**record(item, ["values", "label"], ["objectives", "instance", "run"]))]
    table = item if isinstance(item, Mapping) else {"path": item}
    options = record(table, ["path"], ["objectives", "label", "instance", "decimal"])
    return load_fronts(folder / os.path.expanduser(file_path(options.pop("path"))), **options)


def _fitting(fronts: list[Front], studied: Studied) -> list[Front]:
    """Those of one source's fronts that are of the spec's instances. A paper may have more."""
    names = list(dict.fromkeys(name for name, _, _ in studied))
    if len(names) > 1 and not all(front.instance for front in fronts):
        raise InputError("the spec has several instances, so give the fronts an `instance`")
    found = [front for front in fronts if any(map(front.solves, names))]
    if names and not found:
        theirs = ", ".join(list(dict.fromkeys(front.instance for front in fronts))[:20])
        raise InputError(f"has fronts of {theirs}, but the spec has {', '.join(names[:20])}")
    for front in found:
        sets = [objectives for name, _, objectives in studied if front.solves(name)]
        front.values_of(next(filter(front.has, sets), sets[0]))  # Says which are lacking.
    return found
