"""What the first release put into the names of a sweep's runs.

It knew a user's functions by name alone. For `auto` it put in the sizes chosen for the machine of
the day, so a finished run is looked for under every size that some machine would have been given.
"""

import math
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from jaxsched.algorithms import Algorithm, Auto
from jaxsched.algorithms.auto import gains_by_gradient, has_own_objective
from jaxsched.decode import Problem
from jaxsched.earlier.settings import first_settings

_MOST_CORES = 512


def earlier_choices(
    algorithm: Algorithm, problem: Problem, choices: dict[str, Any], open_settings: tuple[str, ...]
) -> Iterator[dict[str, Any]]:
    """What a run's `choices` may have been, if they told it from all others."""
    if not isinstance(algorithm, Auto):
        operators = filter(callable, vars(algorithm).values())
        if all(map(_is_known_by_name, operators)):
            yield choices | {"settings": first_settings(algorithm)}
        return
    if {"bred_size", "bred_from"} - {*open_settings}:
        return
    given = {k: v for k, v in choices["settings"].items() if k not in open_settings}
    usual = {"archive_size": 512, "gradient_starts": 64 * gains_by_gradient(problem)}
    sizes = {_sizes(problem, n, given.get("population_size")) for n in range(_MOST_CORES + 1)}
    for walkers, moves in sorted(sizes):
        yield choices | {"settings": usual | {"population_size": walkers, "moves": moves} | given}


def _is_known_by_name(operator: Any) -> bool:
    is_function = isinstance(operator, FunctionType) and not operator.__closure__
    return is_function and operator.__name__.isidentifier()


def _sizes(problem: Problem, cores: int, given_walkers: int | None) -> tuple[int, int]:
    """The walkers and their moves on so many cores, or with 0 on an accelerator."""
    length = problem.length
    if problem.shop == "flexible":
        steps = (30, 64), (64, 32), (600, 16), (1500, 8), (math.inf, 4)
        usual = next(count for most, count in steps if length <= most)
        on_cores = max(usual, 2 * cores), max(8_000_000 // (usual * (length + 60)), 8)
        return on_cores if cores else (1024, 32)
    walkers, moves = 1024, 64
    if cores:
        moves = int(0.15 / _insertion_seconds(problem))
        sharing = min(moves // (3 * length), 8) if len(problem.goals) > 1 else 1
        walkers = max(cores * max(sharing, 1), 2)
        moves //= -(-(given_walkers or walkers) // cores)
    return walkers, min(max(moves, 1), 20 * length**2)


def _insertion_seconds(problem: Problem) -> float:
    jobs = problem.length
    operations = jobs * problem.flow.machine_count
    if problem.goals == ("makespan",):
        return 8e-9 * operations + 5e-7
    if has_own_objective(problem):
        return 1e-8 * operations * jobs + 2e-5
    return 2.5e-10 * (operations + 8 * jobs) * (-(-jobs // 32) * 32) + 3e-6
