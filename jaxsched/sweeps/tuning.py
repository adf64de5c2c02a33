"""A spec's `tuning`: the trials that choose an algorithm's settings, and the use of the choice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxsched.algorithms import create
from jaxsched.algorithms.settings import as_text
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.values import expect, within
from jaxsched.run.request import instance_digest
from jaxsched.sweeps.grid import Configuration, listed
from jaxsched.sweeps.limits import LIMITS, read_limits
from jaxsched.sweeps.orthogonal import MOST_LEVELS, orthogonal_array
from jaxsched.sweeps.scales import Scales

Levels = dict[str, dict[str, Any]]
"""By setting, its values by their names."""


class TuningWarning(UserWarning):
    """Settings were tuned on instances that the tables report, which flatters the algorithm."""


@dataclass(frozen=True)
class Design:
    """The trials for one configuration."""

    base: Configuration
    levels: Levels
    array: np.ndarray
    """Each trial's levels, [trials, settings]."""
    trials: list[Configuration]


@dataclass(frozen=True)
class Tuning:
    """A design, and what it is tried on."""

    design: Design
    instances: dict[str, Instance | InputError]
    scales: Scales
    seeds: list[int]
    indicator: str | None

    def notice(self, reported: Mapping[str, Instance | InputError]) -> str:
        """What to say if any of the `reported` instances is tuned on, under whatever name."""
        tried = set(_digests(self.instances).values())
        both = [name for name, digest in _digests(reported).items() if digest in tried]
        if not both:
            return ""
        names = ", ".join(both[:5]) + f" and {len(both) - 5} more" * (len(both) > 5)
        return f"{self.design.base.label} was tuned on instances that are also reported: {names}"


def design_for(base: Configuration, table: Mapping[str, Any]) -> Design:
    """The design that a `tuning` table asks for. Its stop rules replace all those of `base`."""
    with within("levels"):
        given = expect(table["levels"], Mapping, "")  # type: ignore[type-abstract]
        levels = {key: _levels(base, key, values) for key, values in given.items()}
    if not levels:
        raise InputError("name at least one setting", "levels")
    budget = read_limits(table) if any(key in table for key in LIMITS) else base.budget
    array = orthogonal_array([len(named) for named in levels.values()])
    trials = []
    for number, row in enumerate(array.tolist(), 1):
        algorithm = create(base.algorithm, **values_at(levels, row))
        trials.append(replace(base, label=f"trial {number}", algorithm=algorithm, budget=budget))
    return Design(base, levels, array, trials)


def values_at(levels: Levels, places: Sequence[int]) -> dict[str, Any]:
    """By setting, the value of its level at that place."""
    pairs = zip(levels.items(), places, strict=True)
    return {key: list(named.values())[place] for (key, named), place in pairs}


def with_tuned(
    grid: Sequence[Configuration], base: Configuration, values: Mapping[str, Any]
) -> list[Configuration]:
    """`grid` with `values` in `base`, and in the other configurations of its algorithm."""
    tuned = []
    for one in grid:
        taken = {key: value for key, value in values.items() if _follows(one, base, key)}
        tuned.append(replace(one, algorithm=one.algorithm.replace(**taken)) if taken else one)
    return tuned


def check_labels(grid: Sequence[Configuration], design: Design) -> None:
    """Refuse a label that states a value which tuning would replace."""
    for one in grid:
        for key in design.levels:
            if f" {key}=" in one.label and _follows(one, design.base, key):
                cause = f"{key} is tuned, so it cannot tell {one.label!r} from its namesakes"
                raise InputError(f"{cause}; give each a label, and list values only under levels")


def _follows(one: Configuration, base: Configuration, key: str) -> bool:
    """An ablation keeps what its own table sets, and whatever else it differs in."""
    if one.label == base.label:
        return True
    if not one.has_algorithm_of(base) or key in one.own_keys:
        return False
    return bool(one.algorithm.settings[key] == base.algorithm.settings[key])


def _levels(base: Configuration, key: str, given: Any) -> dict[str, Any]:
    values = list(given.values()) if isinstance(given, Mapping) else listed(given, key)
    values = [tuple(value) if type(value) is list else value for value in values]
    settled = [getattr(create(base.algorithm, **{key: value}), key) for value in values]
    texts = [str(as_text(value)) for value in settled]
    names = list(map(str, given)) if isinstance(given, Mapping) else texts
    if len(set(names)) < len(names):
        raise InputError("two levels are alike; drop one, or name them in a table", key)
    if not 2 <= len(names) <= MOST_LEVELS:
        raise InputError(f"needs 2 to {MOST_LEVELS} levels, and has {len(names)}", key)
    return dict(zip(names, values, strict=True))


def _digests(instances: Mapping[str, Instance | InputError]) -> dict[str, str]:
    return {k: instance_digest(one) for k, one in instances.items() if isinstance(one, Instance)}
