"""What the readers of triangular fuzzy times share."""

from collections.abc import Sequence
from dataclasses import replace

from jaxsched.formats.numbered import numbered_instance
from jaxsched.formats.options import ReadOptions
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.scenarios import FUZZY, FUZZY_RULES

Triangle = tuple[Number, ...]
FuzzyRoute = Sequence[Sequence[tuple[int, Triangle]]]
CORNERS = ("least", "likeliest", "most")
NEEDS_OPERATIONS = (
    "a matrix of fuzzy times has a row for each operation, and does not mark the jobs. Give each "
    "job's number of operations, as in --operations 4,6,5, or one number if all have as many"
)


def triangle(times: Sequence[Number]) -> Triangle:
    """Three times, which must not fall."""
    if list(times) != sorted(times):
        found = " ".join(map(str, times))
        raise InputError(f"a fuzzy time is the least, the likeliest and the most, not {found}")
    return tuple(times)


def chosen_maximum(options: ReadOptions, usual: str = "component") -> str:
    """The rule that the user has named, or else the `usual` one, with a note."""
    if not options.fuzzy_maximum:
        other = next(rule for rule in FUZZY_RULES if rule != usual)
        options.note(
            f"the maximum of fuzzy times is taken {FUZZY_RULES[usual]}. To take it "
            f"{FUZZY_RULES[other]}, pass --fuzzy-maximum {other}; to drop this note, "
            f"--fuzzy-maximum {usual}"
        )
    return options.fuzzy_maximum or usual


def fuzzy_instance(
    routes: Sequence[FuzzyRoute], machines: int, name: str, first: int | None, options: ReadOptions
) -> Instance:
    """As `numbered_instance`. The likeliest times are the usual ones."""
    likeliest = [[[(m, times[1]) for m, times in pairs] for pairs in route] for route in routes]
    shop, jobs = numbered_instance(likeliest, machines, name, first, usual=1), []
    for job, route in zip(shop.flexible_jobs, routes, strict=True):
        operations = []
        for step, pairs in zip(job.operations, route, strict=True):
            triangles = [times for _, times in sorted(pairs)]
            by_machine = dict(zip(step.times, triangles, strict=True))
            operations.append(replace(step, scenario_times=by_machine))
        jobs.append(replace(job, operations=operations))
    return replace(shop, jobs=jobs, scenarios=FUZZY, fuzzy_maximum=chosen_maximum(options))
