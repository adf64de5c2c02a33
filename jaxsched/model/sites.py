"""Factories, or sites: which a job can go to, and what a gene stands for in each."""

from collections.abc import Sequence

from jaxsched.model.errors import InputError
from jaxsched.model.parts import Job, Parts
from jaxsched.model.past import Past


def numbers(shop: Parts) -> list[int]:
    """By machine, its factory, from 0 in the order of first use."""
    known: dict[str | None, int] = {}
    return [known.setdefault(machine.factory, len(known)) for machine in shop.machines]


def leaders(shop: Parts) -> list[int]:
    """By operation of all lots, the first one of its job."""
    found: list[int] = []
    for job in shop.flexible_jobs:
        found += [len(found)] * (job.batches * len(job.operations))
    return found


def counterparts(factories: Sequence[int], count: int) -> list[list[int]]:
    """By option and factory, the option of the same rank there, given each option's factory.

    Where a factory has no option, each stands for itself.
    """
    inside = [[n for n, own in enumerate(factories) if own == one] for one in range(count)]
    ranks = {option: rank for options in inside for rank, option in enumerate(options)}
    return [
        [options[ranks[option] % len(options)] if options else option for options in inside]
        for option in range(len(factories))
    ]


def possible(shop: Parts, job: Job, machines: Sequence[set[int]], past: Past) -> set[int]:
    """The factories that can finish `job`. `machines` are those that can do each of its operations.

    A job that has started stays where it has.
    """
    factory = numbers(shop)
    of_machine = {machine.name: factory[m] for m, machine in enumerate(shop.machines)}
    begun = {
        of_machine[task.machine] for label, task in past.frozen.items() if label[0] == job.name
    }
    if len(begun) > 1:
        raise InputError("has started in two factories", f"plan, job {job.name!r}")
    left = begun or set(factory)
    for number, eligible in enumerate(machines, 1):
        lots = [(job.name, batch + 1, number) for batch in range(job.batches)]
        if not all(label in past.frozen for label in lots):
            left = left & {factory[machine] for machine in eligible}
        if not left:
            where = (
                "the factory in which it has started"
                if begun
                else "a factory that can do those before it"
            )
            cause = f"no one factory can finish it: operation {number} has no machine in {where}"
            raise InputError(cause, f"job {job.name!r}")
    return left
