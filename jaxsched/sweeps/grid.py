"""A spec's algorithms, settings and limits, multiplied out into labelled configurations."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jaxsched.algorithms import Algorithm, Budget, create
from jaxsched.check.reference import TIMINGS
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.values import label, within
from jaxsched.sweeps.limits import LIMITS, read_limits

MOST_RUNS = 1_000_000
_RUN_KEYS = ("timing", *LIMITS)


@dataclass(frozen=True)
class Configuration:
    """One column of the tables.

    An empty `budget` stands for the algorithm's own. Its limits may depend on the instance.
    """

    label: str
    algorithm: Algorithm
    timing: str
    budget: Budget
    is_timing_named: bool = True
    """If not, `timing` is the algorithm's usual one, and gives way to what a variant supports."""
    own_keys: frozenset[str] = field(default=frozenset(), compare=False)
    """The keys that its own table in the spec gives."""

    def has_algorithm_of(self, other: "Configuration") -> bool:
        """Whether the two differ only in settings, timing and limits."""
        ours, theirs = self.algorithm, other.algorithm
        return type(ours) is type(theirs) and ours.name == theirs.name

    def choices(self) -> dict[str, Any]:
        limits = dict(zip(LIMITS, self.budget, strict=True))
        return {**self.algorithm.settings, "timing": self.timing, **limits}


def listed(value: Any, place: str) -> list[Any]:
    """A list of values, or one value as a list."""
    values = list(value) if type(value) in (list, tuple, range, np.ndarray) else [value]
    if not values:
        raise InputError("the list is empty", place)
    return values


def configurations(
    algorithms: Any, shared: Mapping[str, Any], other_keys: Collection[str]
) -> list[Configuration]:
    """Every configuration. Each of the `shared` keys goes to the algorithms that have it."""
    entries = []
    for number, entry in enumerate(listed(algorithms, "algorithms"), 1):
        own = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
        with within(f"algorithm {number}"):
            if "name" not in own:
                raise InputError("the key 'name' is missing")
            title = label(own.pop("label"), "label") if "label" in own else None
            for method in map(create, listed(own.pop("name"), "name")):
                entries.append((method, title or method.name, own))
                _check_keys(own, [*_RUN_KEYS, *method.settings], other_keys)
    known = [key for method, _, _ in entries for key in method.settings]
    _check_keys(shared, list(dict.fromkeys([*other_keys, *_RUN_KEYS, *known])), ())
    found: list[Configuration] = []
    for method, title, own in entries:
        taken = {k: v for k, v in shared.items() if k in _RUN_KEYS or k in method.settings}
        for one in _multiplied(method, title, taken | own):
            found.append(replace(one, own_keys=frozenset(own)))
    return _labelled(found)


def named_in(grid: Sequence[Configuration], wanted: Any, place: str) -> Configuration:
    """The configuration with that label, or the only one of that algorithm."""
    labels = [one.label for one in grid]
    if wanted in labels:
        return grid[labels.index(wanted)]
    alike = []
    with suppress(InputError):
        name = create(wanted).name
        alike = [one for one in grid if one.algorithm.name == name]
    if len(alike) > 1:
        choices = ", ".join(repr(one.label) for one in alike[:20])
        raise InputError(f"{name} has several configurations; choose from {choices}", place)
    if not alike:
        raise unknown("configuration", wanted, labels, place)
    return alike[0]


def setting_names(algorithms: Any) -> set[str]:
    """The settings of those of a spec's `algorithms` that are given as classes or objects."""
    names: set[str] = set()
    for entry in listed(algorithms, "algorithms"):
        for given in listed(entry.get("name") if isinstance(entry, Mapping) else entry, "name"):
            names |= set(getattr(given, "__dataclass_fields__", ()))
    return names


def _check_keys(given: Mapping[str, Any], known: list[str], misplaced: Collection[str]) -> None:
    for key in given:
        if key in misplaced:
            raise InputError(f"{key!r} belongs at the top of the spec, above the first table")
        if key not in known:
            raise unknown("key", key, known)


def _multiplied(method: Algorithm, title: str, grid: dict[str, Any]) -> Iterator[Configuration]:
    axes = [listed(values, key) for key, values in grid.items()]
    if math.prod(map(len, axes)) > MOST_RUNS:
        raise InputError(f"has more than {MOST_RUNS:,} configurations", title)
    for values in itertools.product(*axes):
        pairs = zip(grid, values, strict=True)
        chosen: dict[str, Any] = {k: tuple(v) if type(v) is list else v for k, v in pairs}
        if (timing := chosen.pop("timing", method.timing)) not in TIMINGS:
            raise unknown("timing", timing, TIMINGS, "timing")
        budget = read_limits({key: chosen.pop(key, None) for key in LIMITS})
        yield Configuration(title, create(method, **chosen), timing, budget, "timing" in grid)


def _labelled(found: list[Configuration]) -> list[Configuration]:
    """Add to each label the choices in which it differs from others of the same label."""
    choices = [configuration.choices() for configuration in found]
    values: dict[tuple[str, str], set[str]] = {}
    for configuration, chosen in zip(found, choices, strict=True):
        for key, value in {"name": configuration.algorithm.name, **chosen}.items():
            values.setdefault((configuration.label, key), set()).add(str(value))
    named: dict[str, Configuration] = {}
    for configuration, chosen in zip(found, choices, strict=True):
        title = configuration.label
        words = [configuration.algorithm.name] if len(values[title, "name"]) > 1 else []
        words += [f"{key}={value}" for key, value in chosen.items() if len(values[title, key]) > 1]
        full = replace(configuration, label=" ".join([title, *words]))
        if named.setdefault(full.label, full) != full:
            raise InputError("stands for two different algorithms; give each a label", full.label)
    return list(named.values())
