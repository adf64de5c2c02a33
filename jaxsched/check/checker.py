"""Proves schedules feasible and recomputes their objectives, sharing no code with any decoder."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from jaxsched.check.feasibility import Proof, prove
from jaxsched.check.formulas import FORMULAS, Facts
from jaxsched.check.rules import Rules, ScheduleError
from jaxsched.check.scenarios import scenarios_of
from jaxsched.check.variant import OwnChecks, provable_limits, trusted_objectives, unproved
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number, exact, plain
from jaxsched.model.objectives import check_objective_names
from jaxsched.model.own_parts import OwnPart
from jaxsched.model.result import Result, Schedule, Solution, as_schedule
from jaxsched.model.values import expect, items

__all__ = ["ScheduleError", "check_result", "check_schedule", "objective_values", "unproved"]

_SUM_ROUNDING = Fraction(1, 10**13)  # what adding many floats may lose, relative to their sum


def check_schedule(instance: Instance, schedule: Schedule | Solution) -> None:
    """Raise `ScheduleError`, naming the row and cause, unless `schedule` is whole and feasible.

    `schedule` is a `Solution`, or rows as `Task`s, tuples or dictionaries.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.check_schedule(result.instance, result.front[0])
    """
    prove(Rules(instance), as_schedule(schedule))


def objective_values(
    instance: Instance, schedule: Schedule | Solution, names: Sequence[str]
) -> tuple[Number, ...]:
    """The named objectives of `schedule`, which is checked first.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.objective_values(result.instance, result.front[0], ["makespan"])
    (15,)
    """
    rules = Rules(instance)
    names = (
        [part.strip() for part in names.split(",")]
        if isinstance(names, str)
        else items(names, "names")
    )
    for name in names:
        check_objective_names(instance, [name])
    return values_under(rules, as_schedule(schedule), names)


def values_under(rules: Rules, schedule: Schedule, names: Sequence[str]) -> tuple[Number, ...]:
    """As `objective_values`, for names that are known to be built in."""
    return tuple(map(plain, _measure(rules, prove(rules, schedule), names)))


def check_result(result: Result, variant: Any = None) -> tuple[str, ...]:
    """Raise `ScheduleError` unless all schedules are feasible and the front is as stated.

    Given the parts of the `variant` that it was made with, this runs their own checks too.
    Returns the names of the objectives whose values had to be taken on trust. `unproved` says in
    words all that is not proved.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.check_result(result)
    ()
    """
    expect(result, Result, "result")
    unchecked = trusted_objectives(result)
    names = [name for name in result.objectives if name not in unchecked]
    check_objective_names(result.instance, names)
    if not result.front:
        raise ScheduleError("the front is empty")
    rules, limits = Rules(result.instance, result.variant), provable_limits(result)
    own_checks = OwnChecks(variant, result)
    for number, solution in enumerate(result.front, 1):
        try:
            stated = _stated(result.objectives, solution.objectives)
            proof = prove(rules, solution.schedule)
            for name, value in zip(names, _measure(rules, proof, names), strict=True):
                if not _agrees(rules, proof, name, stated[name], value):
                    cause = f"{name} is stated as {stated[name]}, but the schedule gives"
                    raise ScheduleError(f"{cause} {plain(value)}")
            for limit in limits:
                _check_limit(rules, proof, limit)
            own_checks.run(solution)
        except ScheduleError as error:
            place = ", ".join(filter(None, (f"solution {number}", error.place)))
            raise ScheduleError(error.cause, place) from None
    _check_front([tuple(solution.objectives) for solution in result.front])
    return unchecked


def _check_limit(rules: Rules, proof: Proof, limit: OwnPart) -> None:
    name, bound = str(limit.measure), limit.at_most or 0
    (value,) = _measure(rules, proof, [name])
    if value > exact(bound) and not _agrees(rules, proof, name, bound, value):
        raise ScheduleError(f"{name} is {plain(value)}, above the limit {limit.name!r} of {bound}")


def _stated(names: Sequence[str], values: Sequence[Number]) -> dict[str, Number]:
    if len(values) != len(names):
        raise ScheduleError(f"has {len(values)} values for {len(names)} objectives")
    for name, value in zip(names, values, strict=True):
        if not isinstance(value, int) and not math.isfinite(value):
            raise ScheduleError(f"{name} is {value}, not a finite number")
    return dict(zip(names, values, strict=True))


def _measure(rules: Rules, proof: Proof, names: Sequence[str]) -> list[Fraction]:
    """The exact objectives, in the instance's units."""
    facts, values = Facts(rules, proof), []
    replay = cache(lambda: scenarios_of(rules).replay(proof))
    for name in names:
        if name in FORMULAS:
            values.append(Fraction(FORMULAS[name].in_ticks(facts), rules.clock.scale))
        else:
            values.append(replay().value(name))
    return values


def _agrees(rules: Rules, proof: Proof, name: str, stated: Number, value: Fraction) -> bool:
    """Whole numbers must be equal. Floats may differ by the rounding of the sum behind them."""
    if stated == plain(value):
        return True
    if proof.on_grid and isinstance(stated, int):
        return False
    size = abs(value)
    if rules.takes_durations and not proof.on_grid:
        # Every duration is then a difference of two rounded times.
        size += rules.count * Fraction(max(proof.last_ends), rules.clock.scale)
    if name in FORMULAS and FORMULAS[name].is_difference:
        # A small difference of large times carries the rounding of those times.
        terms = len(proof.loads) + sum(1 + exact(job.weight) for job in rules.jobs)
        size += terms * Fraction(max(proof.last_ends), rules.clock.scale)
    return abs(exact(stated) - value) <= size * _SUM_ROUNDING


def _check_front(vectors: list[tuple[Number, ...]]) -> None:
    """In sorted order, only an earlier vector can dominate or repeat a later one."""
    order = sorted(range(len(vectors)), key=vectors.__getitem__)
    columns = []
    for column in zip(*(vectors[i] for i in order), strict=True):
        # Ranks stay exact where a float array would merge large whole numbers.
        rank = {value: i for i, value in enumerate(sorted(set(column)))}
        columns.append([rank[value] for value in column])
    ranks = np.array(columns).reshape(len(columns), len(order))
    for place in range(1, len(order)):
        no_worse = (ranks[:, :place] <= ranks[:, place, None]).all(axis=0)
        if no_worse.any():
            this, other = order[place], order[int(no_worse.argmax())]
            verb = "repeats" if vectors[this] == vectors[other] else "is dominated by"
            raise ScheduleError(
                f"{list(vectors[this])} {verb} solution {other + 1}, {list(vectors[other])}",
                f"solution {this + 1}",
            )
