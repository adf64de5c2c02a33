"""How time and memory grow with a shop, from reading it to drawing its schedule."""

from dataclasses import replace

from jaxsched import Instance, generators
from jaxsched.model.drawing import Draw

KINDS = ("plain", "calendars", "assemblies", "setups", "all")
SIZES = (2_000, 20_000)
_MACHINES, _ROUTE, _BATCHES = 50, 10, 4
_FAMILIES = [f"F{number}" for number in range(1, 9)]


def shop(kind: str, operations: int) -> Instance:
    """A seeded flexible shop of one of the `KINDS`, with that many operations over all lots."""
    if kind not in KINDS:
        raise ValueError(f"the kinds are {', '.join(KINDS)}, not {kind!r}")
    batches = _BATCHES if kind in ("assemblies", "all") else 1
    jobs = operations // (_ROUTE * batches)
    made = generators.flexible_shop(jobs, _MACHINES, operations=(_ROUTE, _ROUTE), eligible=(2, 3))
    if kind in ("assemblies", "all"):
        made = _with_assemblies(made)
    if kind in ("setups", "all"):
        made = _with_setups(made)
    if kind in ("calendars", "all"):
        made = generators.add_calendars(made)
    return replace(made, name=f"{kind}-{operations}", notes={})


def _with_assemblies(plain: Instance) -> Instance:
    """Every job is split, and every third one ends after the two before it."""
    jobs = [replace(job, quantity=_BATCHES, batches=_BATCHES) for job in plain.flexible_jobs]
    for number in range(2, len(jobs), 3):
        *route, last = jobs[number].operations
        joining = replace(last, after=[jobs[number - 2].name, jobs[number - 1].name])
        jobs[number] = replace(jobs[number], operations=[*route, joining])
    return replace(plain, jobs=jobs)


def _with_setups(plain: Instance) -> Instance:
    """Setups between families, operations' own setups, and transport."""
    jobs = [
        replace(job, family=_FAMILIES[number % len(_FAMILIES)])
        for number, job in enumerate(plain.flexible_jobs)
    ]
    with_families = replace(plain, jobs=jobs, family_setup=Draw(0).table(_FAMILIES, 1, 5))
    return generators.add_setups_and_transport(with_families)
