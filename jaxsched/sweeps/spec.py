"""The sweep spec, version 1: a TOML file, or a mapping with the same keys."""

import glob
import inspect
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from jaxsched.decode import Objective
from jaxsched.decode.objectives import objective_name
from jaxsched.decode.own.parts import Part
from jaxsched.decode.own.variant import parts_of
from jaxsched.formats import catalogue, load
from jaxsched.formats.json_text import record
from jaxsched.formats.own_code import own_object
from jaxsched.formats.text import decode
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import Instance
from jaxsched.model.objectives import DEFINITIONS, OBJECTIVES, default_objectives
from jaxsched.model.values import byte_count, file_path, flag, shown, within
from jaxsched.run.stopping import LARGEST_SEED, whole_number
from jaxsched.sweeps.analysis import Analysis, Studied, check_measure, read_analysis
from jaxsched.sweeps.grid import (
    MOST_RUNS,
    Configuration,
    configurations,
    listed,
    named_in,
    setting_names,
)
from jaxsched.sweeps.limits import LIMITS
from jaxsched.sweeps.scales import ENDS, Scales, fixed_scales
from jaxsched.sweeps.tuning import Tuning, check_labels, design_for

VERSION = 1
FIGURE_FORMATS = ("png", "svg", "pdf")
_KEYS = ("version", "instances", "algorithms", "seeds", "objectives", "memory", "figures", *ENDS)
_LATER_KEYS = ("variant", "pad", "control", "correction", "indicators", "fronts", "tuning")
_TUNING_KEYS = ("algorithm", "instances", "seeds", "indicator", *LIMITS)
_READING = tuple(inspect.signature(load).parameters)[1:]

Source = str | os.PathLike[str] | Mapping[str, Any]
_Own = Callable[[Any, str], Any]
"""Takes a value and its place, and gives the user's object if the value names one."""


@dataclass(frozen=True)
class Spec:
    instances: dict[str, Instance | InputError]
    """By distinct names. A file that cannot be read fails its own runs and no others."""
    objectives: list[tuple[Any, ...] | None]
    configurations: list[Configuration]
    seeds: list[int]
    memory: int | None
    figures: list[str]
    scales: Scales
    variant: tuple[Part, ...] = ()
    pad: bool = False
    analysis: Analysis = field(default_factory=Analysis)
    tunings: tuple[Tuning, ...] = ()


def read_spec(source: Source | None, overrides: Mapping[str, Any]) -> Spec:
    """The spec in a file or a mapping, with `overrides` in place of its own keys."""
    if source is None or isinstance(source, Mapping):
        return _spec({**(source or {}), **overrides}, Path())
    source = file_path(source, "spec")
    try:
        return _spec({**_toml(Path(source)), **overrides}, Path(source).parent)
    except InputError as error:
        raise error.in_file(source) from None


def _toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path.read_bytes()))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def _spec(data: dict[str, Any], folder: Path) -> Spec:
    if (version := whole_number(data.get("version", VERSION), "version", 1)) != VERSION:
        cause = f"is {version}, but this jaxsched reads {VERSION}: update jaxsched"
        raise InputError(cause, "version")
    own = _own_objects(folder)
    algorithms = _with_own_algorithms(data.get("algorithms", "auto"), own)
    # A user's algorithm may have had a setting of such a name before a spec had the key.
    ours = [key for key in _LATER_KEYS if key not in setting_names(algorithms)]
    shared = {key: value for key, value in data.items() if key not in (*_KEYS, *ours)}
    grid = configurations(algorithms, shared, (*_KEYS, *ours))
    later = {key: data[key] for key in ours if data.get(key) is not None}
    variant, pad = later.get("variant"), later.get("pad")
    if isinstance(variant, str):
        variant = own_object(variant, "variant", folder)
    if "instances" not in data:
        raise InputError("the key 'instances' is missing")
    figures = data.get("figures", "png")
    objectives = _objectives(data.get("objectives"), own)
    instances, scales = _scaled_instances(data["instances"], objectives, _ends(data), folder)
    spec = Spec(
        instances,
        objectives,
        grid,
        _seeds(data.get("seeds", 0)),
        None if data.get("memory") is None else byte_count(data["memory"], "memory"),
        listed(figures, "figures") if figures else [],
        scales,
        parts_of(variant),
        pad is not None and flag(pad, "pad"),
    )
    for kind in spec.figures:
        if kind not in FIGURE_FORMATS:
            raise unknown("format", kind, FIGURE_FORMATS, "figures")
    _check_size(spec)
    control = None
    if "control" in later:
        control = named_in(grid, own(later["control"], "control"), "control").label
    spec = replace(spec, analysis=read_analysis(later, control, _studied(spec), folder))
    for table in listed(later["tuning"], "tuning") if "tuning" in later else []:
        with within("tuning"):
            tuning = _tuning(table, spec, own, _ends(data), folder)
        spec = replace(spec, tunings=(*spec.tunings, tuning))
    return spec


def trials_of(spec: Spec, tuning: Tuning) -> Spec:
    """The sweep that tries the levels."""
    return replace(
        spec,
        instances=tuning.instances,
        scales=tuning.scales,
        seeds=tuning.seeds,
        configurations=tuning.design.trials,
        analysis=Analysis(indicators=(tuning.indicator,) if tuning.indicator else ()),
        tunings=(),
    )


def _check_size(spec: Spec) -> None:
    count = len(spec.instances) * len(spec.objectives) * len(spec.configurations) * len(spec.seeds)
    if count > MOST_RUNS:
        raise InputError(f"asks for {count:,} runs, above the limit of {MOST_RUNS:,}")


def _studied(spec: Spec) -> Studied:
    return [
        (name, instance, tuple(map(objective_name, goals or default_objectives(instance))))
        for name, instance in spec.instances.items()
        if isinstance(instance, Instance)
        for goals in spec.objectives
    ]


def _tuning(given: Any, spec: Spec, own: _Own, ends: dict[str, Any], folder: Path) -> Tuning:
    table, grid = record(given, ["levels"], _TUNING_KEYS), spec.configurations
    wanted = table.get("algorithm", grid[0].label if len(grid) == 1 else spec.analysis.control)
    if wanted is None:
        raise InputError("the key 'algorithm' is missing, and the spec has no control")
    design = design_for(named_in(grid, own(wanted, "algorithm"), "algorithm"), table)
    check_labels(grid, design)
    if any(other.design.base.has_algorithm_of(design.base) for other in spec.tunings):
        name = design.base.algorithm.name
        raise InputError(f"{name} is tuned twice; put all its levels in one table")
    instances, scales = spec.instances, spec.scales
    if "instances" in table:
        instances, scales = _scaled_instances(table["instances"], spec.objectives, ends, folder)
    for instance in instances.values():
        if isinstance(instance, InputError):
            raise instance  # Without its runs, nothing could be chosen.
    seeds = _seeds(table["seeds"]) if "seeds" in table else spec.seeds
    indicator = table.get("indicator", next(iter(spec.analysis.indicators), None))
    tuning = Tuning(design, instances, scales, seeds, indicator)
    _check_size(trials := trials_of(spec, tuning))
    if indicator is not None:
        check_measure(indicator, _studied(trials), "indicator")
    return tuning


def _own_objects(folder: Path) -> _Own:
    """Each name is read once, so that all its uses are one class or function."""
    read = cache(lambda reference: own_object(reference, "", folder))

    def own(value: Any, place: str) -> Any:
        if not isinstance(value, str) or not re.fullmatch(r".+\.py:\w+", value):
            return value
        with within(place):
            return read(value)

    return own


def _with_own_algorithms(given: Any, own: _Own) -> list[Any]:
    entries = []
    for number, entry in enumerate(listed(given, "algorithms"), 1):
        with within(f"algorithm {number}"):
            if isinstance(entry, Mapping) and "name" in entry:
                entry = {**entry, "name": [own(one, "") for one in listed(entry["name"], "name")]}
            entries.append(own(entry, ""))
    return entries


def _scaled_instances(
    given: Any, objectives: list[Any], ends: dict[str, Any], folder: Path
) -> tuple[dict[str, Instance | InputError], Scales]:
    instances, own_ends = _instances(given, folder)
    return instances, fixed_scales(
        instances, objectives, {k: ends | v for k, v in own_ends.items()}
    )


def _seeds(given: Any) -> list[int]:
    seeds: list[int] = []
    for item in listed(given, "seeds"):
        if isinstance(item, str):
            span = re.fullmatch(r"(\d{1,10}) *- *(\d{1,10})", item.strip())
            if not span or not 0 <= int(span[2]) - int(span[1]) < MOST_RUNS - len(seeds):
                cause = f'expected a number or a range such as "0-29", found {shown(item)}'
                raise InputError(cause, "seeds")
            seeds += range(int(span[1]), int(span[2]) + 1)
        else:
            seeds.append(item)
    return list(dict.fromkeys(whole_number(seed, "seeds", 0, LARGEST_SEED) for seed in seeds))


def _objectives(given: Any, own: _Own) -> list[tuple[Any, ...] | None]:
    """A list of names is one set of objectives; a list of lists is several."""
    if given is None:
        return [None]
    items = listed(given, "objectives")
    items = [i.replace(",", " ").split() if isinstance(i, str) and "," in i else i for i in items]
    is_nested = any(type(item) in (list, tuple) for item in items)
    sets = []
    for item in items if is_nested else [items]:
        sets.append(tuple(own(goal, "objectives") for goal in listed(item, "objectives")))
        for goal in sets[-1]:
            is_custom = isinstance(goal, Objective) or callable(goal)
            if not is_custom and goal not in tuple(DEFINITIONS):
                raise unknown("objective", goal, OBJECTIVES, "objectives")
    distinct = list(dict.fromkeys(sets))
    names = [tuple(map(objective_name, goals)) for goals in distinct]
    if repeated := next((one for one in names if names.count(one) > 1), None):
        cause = f"two sets are both called {', '.join(repeated)}; name their functions with"
        raise InputError(f"{cause} Objective(name, function)", "objectives")
    return list(distinct)


def _ends(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: table[key] for key in ENDS if table.get(key) is not None}


def _instances(given: Any, folder: Path) -> tuple[dict[str, Instance | InputError], dict[str, Any]]:
    """The instances by distinct names, and the ideal and nadir that the spec gives each."""
    found: dict[str, Instance | InputError] = {}
    ends: dict[str, Any] = {}
    seen = set()

    def add(name: str, instance: Instance | InputError) -> None:
        number, free = 1, name
        while free in found:
            number += 1
            free = f"{name} ({number})"
        found[free], ends[free] = instance, _ends(item) if isinstance(item, Mapping) else {}

    for number, item in enumerate(listed(given, "instances"), 1):
        if isinstance(item, Instance):
            add(item.name, item)
            continue
        with within(f"instance {number}"):
            options = record(item, ["path"], _READING + ENDS) if isinstance(item, Mapping) else {}
            sources = _sources(options.pop("path", item), folder)
        options = {key: value for key, value in options.items() if key not in ENDS}
        for source in sources:
            if (key := (os.path.abspath(source), str(options))) not in seen:
                seen.add(key)
                try:
                    instance = load(source, **options)
                    add(instance.name, instance)
                except InputError as error:
                    add(Path(source).stem, error)
    return found, ends


def _sources(item: Any, folder: Path) -> list[str]:
    """The files that a path or a pattern stands for, or else a bundled or fetched name."""
    if not isinstance(item, str | os.PathLike):
        raise InputError(f"expected a path or a name, found {shown(item)}")
    text = os.path.expanduser(item)
    if os.path.isfile(folder / text):
        return [str(folder / text)]
    matches = [str(folder / match) for match in glob.glob(text, root_dir=folder, recursive=True)]
    if files := sorted(filter(os.path.isfile, matches), key=_natural):
        return files
    if any(sign in text for sign in "*?["):
        raise InputError(f"no file matches {str(folder / text)!r}")
    try:
        catalogue.find(text)
    except InputError as error:
        raise InputError(f"{str(folder / text)!r}: {error.cause}") from None
    return [text]


def _natural(name: str) -> str:
    """Sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
