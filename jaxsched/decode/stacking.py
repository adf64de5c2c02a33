"""Several problems in one shape, so that they share their programs or one call."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxsched.decode.constraints import built_in
from jaxsched.decode.host.room import Room
from jaxsched.decode.own.parts import Limit
from jaxsched.decode.problem import Problem, in_room
from jaxsched.device.tracing import signature
from jaxsched.model.errors import InputError
from jaxsched.model.features import LINES, require_support
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Operation
from jaxsched.model.values import expect, items

_PADDING = "\N{OPEN BOX} padding"


def pad(problems: Sequence[Problem]) -> list[Problem]:
    """The `problems`, padded to one shape. They need the same objectives, timing and kind of shop.

    A smaller shop gets jobs that take no time and change no objective. Their genes come after its
    own, in chromosomes that are as long as the longest. `schedules` leaves them out.

    >>> names = "kacem-4x5", "kacem-8x8"
    >>> small, large = jaxsched.pad([jaxsched.Problem(jaxsched.load(name)) for name in names])
    >>> small.length == large.length, len(small.schedules(small.sample(jax.random.key(0), 1))[0])
    (True, 12)
    """
    given = [expect(one, Problem, "problems").unpadded for one in items(problems, "problems")]
    _check_alike(given)
    instances, room = _padded([problem.instance for problem in given]), Room()
    features = {feature for problem in given for feature in problem.features}
    unpaddable = {field for kind in built_in() if not kind.may_be_padded for field in kind.fields}
    unpaddable |= {"scenarios", *(LINES if given[0].shop == "flow" else ())}
    require_support(features & unpaddable, (), "padding", "evaluate each problem on its own")
    if instances[0] is not given[0].instance:
        features.add("padding")
        for part in (part for one in given for part in one.variant if not isinstance(part, Limit)):
            cause = f"differ in size, and padding would reach the {part.kind} {part.name}"
            raise InputError(f"{cause}; leave them unpadded", "problems")
    # One size may depend on another, so the room grows until every problem fits.
    while True:
        before = dict(room)
        padded = [
            in_room(one, shop, room, features) for one, shop in zip(given, instances, strict=True)
        ]
        if room == before:
            break
    for number, problem in enumerate(padded):
        if signature(problem) != signature(padded[0]):
            cause = (
                "has other functions of your own than the first; make numbers that differ arrays"
            )
            raise InputError(cause, f"problems[{number}]")
    return padded


def stack(problems: Sequence[Problem]) -> Problem:
    """The `problems`, padded as by `pad`, as one pytree with a leading axis for `jax.vmap`.

    >>> names = "kacem-4x5", "kacem-8x8"
    >>> problems = jaxsched.stack([jaxsched.Problem(jaxsched.load(name)) for name in names])
    >>> def best(problem):
    ...     return problem.evaluate(problem.sample(jax.random.key(0), 100)).min(axis=0)
    >>> jax.vmap(best)(problems).shape
    (2, 3)
    """
    stacked = jax.tree.map(lambda *tables: np.stack(tables), *pad(problems))
    with jax.enable_x64(True):
        return jax.device_put(stacked)


def _check_alike(problems: list[Problem]) -> None:
    if not problems:
        raise InputError("give at least one", "problems")

    def facts(problem: Problem) -> dict[str, Any]:
        return {
            "kind of shop": problem.shop,
            "objectives": problem.objectives,
            "timing": problem.timing if problem.shop == "flexible" else None,
            "variant": [part.name for part in problem.variant],
            "waive_setups": problem.instance.waive_setups,
        }

    for number, problem in enumerate(problems):
        for (name, value), first in zip(
            facts(problem).items(), facts(problems[0]).values(), strict=True
        ):
            if value != first:
                raise InputError(
                    f"has the {name} {value}, and the first {first}", f"problems[{number}]"
                )


def _padded(shops: list[Instance]) -> list[Instance]:
    """The shops with as many machines, jobs, lots and operations each. Equal ones get none."""
    sizes = np.array(
        [
            [len(shop.machines), len(shop.jobs), shop.lot_count, shop.operation_count]
            for shop in shops
        ]
    )
    if shops[0].shop == "flow":
        sizes = sizes[:, :2]
    if (sizes == sizes[0]).all():
        return shops
    if shops[0].shop == "flow":
        return [
            _padded_flow(shop, *(sizes.max(axis=0) - size))
            for shop, size in zip(shops, sizes, strict=True)
        ]
    # Each gets at least one machine and job. A job needs a lot, and a lot an operation.
    extra = sizes.max(axis=0) + 1 - sizes
    for column in (2, 3):
        extra[:, column] = (sizes[:, column] + extra[:, column - 1]).max() - sizes[:, column]
    # One more job: the first takes up the spare lots, and the second the spare operations.
    extra[:, 1:] += 1
    return [_padded_flexible(shop, *more) for shop, more in zip(shops, extra.tolist(), strict=True)]


def _padded_flow(shop: Instance, machines: int, jobs: int) -> Instance:
    width = len(shop.machines) + machines
    longer = [
        replace(job, times=[*job.times, *[0] * machines], scenario_times=())
        for job in shop.flow_jobs
    ]
    longer += [FlowJob(f"{_PADDING} {n}", [0] * width) for n in range(jobs)]
    more = [
        Machine(f"{_PADDING} {n}", family_setup={} if shop.family_setup else None)
        for n in range(machines)
    ]
    return replace(shop, machines=[*shop.machines, *more], jobs=longer)


def _padded_flexible(
    shop: Instance, machines: int, jobs: int, lots: int, operations: int
) -> Instance:
    more = [Machine(f"{_PADDING} {n}") for n in range(machines)]
    nothing = Operation({more[0].name: 0})
    idle = [Job(f"{_PADDING} {n}", [nothing]) for n in range(jobs)]
    idle[0] = replace(idle[0], batches=lots - jobs + 1)
    idle[1] = replace(idle[1], operations=[nothing] * (operations - lots + 1))
    return replace(shop, machines=[*shop.machines, *more], jobs=[*shop.flexible_jobs, *idle])
