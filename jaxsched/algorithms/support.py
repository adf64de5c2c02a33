"""What an algorithm supports: the features that it and each of its operators allow."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from jaxsched import operators
from jaxsched.algorithms.settings import as_text
from jaxsched.decode import Problem
from jaxsched.model.features import require_support
from jaxsched.model.fingerprint import is_ours
from jaxsched.operators.support import declared_features


def supported_by(algorithm: Any) -> frozenset[str] | None:
    """The features that `algorithm` supports with its settings, or None for all."""
    lists = [allowed for _, allowed in _allow_lists(algorithm)]
    return frozenset.intersection(*lists) if lists else None


def require_features(algorithm: Any, problem: Problem, base: type) -> None:
    """Raise `InputError` for a feature that `algorithm` lacks. `base` is that of all algorithms."""
    for who, allowed in _allow_lists(algorithm):
        if not problem.features <= allowed:
            able = [kind.name for kind in _built_in(base) if _can_solve(kind(), problem)]
            hint = f"by default, these do: {', '.join(sorted(able))}"
            require_support(problem.features, allowed, who, hint)


def _allow_lists(algorithm: Any) -> Iterator[tuple[str, frozenset[str]]]:
    if algorithm.supported_features is not None:
        yield algorithm.name, frozenset(algorithm.supported_features)
    used = [getattr(algorithm, field.name) for field in dataclasses.fields(algorithm)]
    used += algorithm.fixed_operators
    if algorithm.gradient_starts:
        used.append(operators.gradient_starts)
    for operator in filter(callable, used):
        if (allowed := declared_features(operator)) is not None:
            yield f"{algorithm.name} with {as_text(operator)}", allowed


def _can_solve(algorithm: Any, problem: Problem) -> bool:
    allowed = supported_by(algorithm)
    return problem.shop in algorithm.shops and (allowed is None or problem.features <= allowed)


def _built_in(base: Any) -> set[Any]:
    """The registry's algorithms. It imports them, so they cannot import it."""
    found = set()
    for kind in base.__subclasses__():
        found |= _built_in(kind)
        if is_ours(kind) and isinstance(vars(kind).get("name"), str):
            found.add(kind)
    return found
