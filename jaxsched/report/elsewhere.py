"""Fronts from elsewhere beside results: their labels, and their columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from jaxsched.model.errors import InputError
from jaxsched.model.front import NOT_CHECKED, Front
from jaxsched.model.result import Result
from jaxsched.model.values import expect, within
from jaxsched.report.figures import labelled

Compared = Result | Front | Sequence[Result | Front] | Mapping[str, Any]
"""One result or front, several, or several by label. By label, a front may be a plain array."""


def labelled_fronts(given: Compared, verb: str = "draw") -> dict[str, Result | Front]:
    """Results and fronts by distinct labels. A front's columns get names if it has none."""
    named: dict[str, Result | Front]
    if isinstance(given, Mapping) and given:
        named = {str(key): _one(one, f"results[{key!r}]") for key, one in given.items()}
    else:
        is_one = isinstance(given, str) or not isinstance(given, Iterable)
        listed: list[Any] = [given] if is_one else list(given)  # type: ignore[arg-type]
        fronts = [one for one in listed if isinstance(one, Front)]
        results = [one for one in listed if not isinstance(one, Front)]
        named = with_fronts(labelled(results, verb) if results or not fronts else {}, fronts)
    names, instances = objectives_of(named), instances_of(named)
    for label, one in named.items():
        if not isinstance(one, Front):
            continue
        if instances and not one.solves(instances[0]):
            cause = f"is a front of {one.instance!r}, not of {instances[0]!r}"
            raise InputError(f"{cause}; choose one instance, as load_fronts can", label)
        own = one.objectives or (names if one.has(names) else ())
        named[label] = replace(one, objectives=own, label=label)
    return named


def with_fronts(
    results: Mapping[str, Result], fronts: Iterable[Front]
) -> dict[str, Result | Front]:
    """`results`, and after them `fronts` under labels that no other has."""
    named: dict[str, Result | Front] = dict(results)
    for front in fronts:
        label = f"{front.label}, run {front.run}" if front.run else front.label
        named[f"{len(named) + 1}: {label}" if label in named else label] = front
    return named


def objectives_of(named: Mapping[str, Result | Front]) -> tuple[str, ...]:
    """Those of the first result, or else of the first front that names them."""
    ordered = _results_first(named)
    numbered = tuple(f"f{n}" for n in range(1, ordered[0].values.shape[1] + 1))
    return next((tuple(one.objectives) for one in ordered if one.objectives), numbered)


def instances_of(named: Mapping[str, Result | Front]) -> list[str]:
    """The distinct names of the results' instances, or else of the fronts'."""
    results = [one.instance.name for one in named.values() if isinstance(one, Result)]
    fronts = [one.instance for one in named.values() if isinstance(one, Front) and one.instance]
    return list(dict.fromkeys(results or fronts))


def marked(label: str, one: Result | Front) -> str:
    return f"{label} {NOT_CHECKED}" if isinstance(one, Front) else label


def _results_first(named: Mapping[str, Result | Front]) -> list[Result | Front]:
    return sorted(named.values(), key=lambda one: isinstance(one, Front))


def _one(given: Any, place: str) -> Result | Front:
    if isinstance(given, list | tuple) or hasattr(given, "shape"):
        with within(place):
            return Front(given)
    return given if isinstance(given, Front) else expect(given, Result, place)
