"""From a spec to its runs, each with a file name that says exactly which run it is."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import jax

from jaxsched.decode import Problem, pad
from jaxsched.decode.own.records import code_mark
from jaxsched.decode.problem import problem_for
from jaxsched.earlier.run_names import earlier_choices
from jaxsched.earlier.settings import without_unused
from jaxsched.model.errors import InputError
from jaxsched.model.fingerprint import fingerprint
from jaxsched.model.instance import Instance
from jaxsched.run.request import Request, digest, instance_digest
from jaxsched.sweeps.grid import Configuration
from jaxsched.sweeps.limits import limits_on, rule_of
from jaxsched.sweeps.spec import Spec


@dataclass(frozen=True)
class Planned:
    """One row of `runs.csv`. A run that cannot even start has an `error` and no `request`."""

    instance: str
    algorithm: str
    configuration: str
    seed: int
    objectives: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    request: Request | None = None
    error: str = ""
    warning: str = ""
    budget_rule: str = ""
    """How the limits follow from the instance, if they do."""


def slug(name: str) -> str:
    """A part of a file name that every system takes."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", name)[:40].strip("-") or "x"


def plan(spec: Spec) -> list[Planned]:
    """Every run, by instance, objectives, configuration and seed."""
    problems = _Problems(spec)
    return [
        run
        for name in spec.instances
        for objectives in spec.objectives
        for run in _runs_on(name, objectives, spec, problems)
    ]


class _Problems:
    """Each problem of a spec, made once. With `pad`, those that are alike share a shape."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._made: dict[Any, Problem] = {}
        self._padded: dict[Any, dict[str, Problem]] = {}

    def of(self, name: str, objectives: Any, configuration: Configuration) -> Problem:
        problem = self._unpadded(name, objectives, configuration)
        # What compiles nothing for a shop would only pay for the padding.
        if not self._spec.pad or not configuration.algorithm.fitted(problem).needs_compiling:
            return problem
        if (key := (objectives, _likeness(problem))) not in self._padded:
            alike = {}
            for other in self._spec.instances:
                with suppress(InputError):
                    if (
                        _likeness(found := self._unpadded(other, objectives, configuration))
                        == key[1]
                    ):
                        alike[other] = found
            self._padded[key] = dict(zip(alike, pad(list(alike.values())), strict=True))
        return self._padded[key][name]

    def _unpadded(self, name: str, objectives: Any, configuration: Configuration) -> Problem:
        instance, variant = self._spec.instances[name], self._spec.variant
        if isinstance(instance, InputError):
            raise instance
        usual = configuration.timing
        named = usual if configuration.is_timing_named else None
        if (key := (name, objectives, usual, named)) not in self._made:
            self._made[key] = problem_for(usual, instance, objectives, named, variant)
        return self._made[key]


def _likeness(problem: Problem) -> tuple[Any, ...]:
    return problem.shop, problem.objectives, problem.timing, problem.instance.waive_setups


def _runs_on(name: str, objectives: Any, spec: Spec, problems: _Problems) -> Iterator[Planned]:
    instance = spec.instances[name]
    shop = instance_digest(instance) if isinstance(instance, Instance) else ""
    for configuration in spec.configurations:
        method = configuration.algorithm
        row = Planned(name, method.name, configuration.label, 0, settings=method.settings)
        try:
            problem = problems.of(name, objectives, configuration)
            limits = configuration.budget
            row = replace(row, objectives=problem.objectives, budget_rule=rule_of(limits))
            first = Request.checked(method, problem, 0, limits_on(limits, problem.instance))
        except InputError as error:
            yield from (replace(row, seed=seed, error=str(error)) for seed in spec.seeds)
            continue
        row, marks = replace(row, settings=first.algorithm.settings), marks_of(first)
        for request in (replace(first, seed=seed) for seed in spec.seeds):
            file = _name(request, shop, request.choices() | marks)
            yield replace(row, seed=request.seed, name=file, request=request)


def marks_of(request: Request) -> dict[str, Any]:
    """What the names of a run's parts leave unsaid."""
    problem = request.problem
    own = [function for function in problem.coefficients.own if function]
    marks = {
        "revision": request.algorithm.revision,
        "code": request.code,
        "variant code": code_mark(problem),
        "functions": [[one.code.digest, fingerprint(*jax.tree.leaves(one))] for one in own],
    }
    return {key: mark for key, mark in marks.items() if mark}


def earlier_names(request: Request) -> set[str]:
    """The names under which an earlier release may have stored this run."""
    shop = instance_digest(request.problem.instance)
    run = request.algorithm, request.problem, request.choices(), request.open_settings
    return {_name(request, shop, choices) for choices in earlier_choices(*run)}


def _name(request: Request, shop: str, choices: dict[str, Any]) -> str:
    limits = [None if limit is None else float(limit) for limit in request.budget]
    choices = choices | {"settings": without_unused(choices["settings"])}
    mark, name = digest([shop, choices, limits])[:12], request.problem.instance.name
    return f"{slug(name)}_{slug(request.algorithm.name)}_seed{request.seed}_{mark}"
