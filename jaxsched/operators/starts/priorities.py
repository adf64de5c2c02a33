"""The usual dispatching rules, in plain Python. The least key wins, and all times are in ticks."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from jaxsched.model.instance import Instance

_LOOK_AHEAD = 2
"""ATC's scale of slack, in mean processing times."""
_TINY = 1e-9


class Waiting(NamedTuple):
    """An operation in a machine's queue, or a job before a flow shop's first machine."""

    number: int
    arrival: int
    time: int
    """The operation's processing there, or all of the job's."""
    remaining: float
    """The processing that its lot still needs, this included."""
    operations: int
    """How many its lot still has, this included."""
    due: float
    weight: float
    times: Sequence[int] = ()
    """A flow job's processing on each machine."""


class Moment(NamedTuple):
    """When a machine chooses among those that wait."""

    now: int
    mean_time: float
    setup: Callable[[int], int]
    """By the number of one that waits, its setup if it goes next."""


class Offer(NamedTuple):
    """What a machine offers an operation that has become ready."""

    time: int
    backlog: int
    """The work in its queue, and what is left of that under way."""
    load: int
    """All the work that it has been given."""
    end: int
    """When the operation would end, if it went after the backlog."""


JobRule = Callable[[Waiting, Moment], Any]
MachineRule = Callable[[Offer], Any]


def _slack(one: Waiting, at: Moment) -> float:
    return one.due - at.now - one.remaining


def _time_a_weight(one: Waiting) -> float:
    return max(one.time, _TINY) / max(one.weight, _TINY)


def _apparent_tardiness_cost(one: Waiting, at: Moment) -> float:
    """Minus the logarithm of the usual index, which itself would round to 0 for much slack."""
    scale = _LOOK_AHEAD * max(at.mean_time, _TINY)
    return math.log(_time_a_weight(one)) + max(_slack(one, at), 0) / scale


def _johnson(one: Waiting, _: Moment) -> tuple[int, int]:
    """On the line's two halves. A machine in the middle counts for both."""
    half = (len(one.times) + 1) // 2
    first, second = sum(one.times[:half]), sum(one.times[-half:])
    return (0, first) if first < second else (1, -second)


def _palmer(one: Waiting, _: Moment) -> int:
    return sum((len(one.times) - 1 - 2 * place) * time for place, time in enumerate(one.times))


JOB_RULES: dict[str, JobRule] = {
    "spt": lambda one, _: one.time,
    "lpt": lambda one, _: -one.time,
    "wspt": lambda one, _: _time_a_weight(one),
    "fifo": lambda one, _: one.arrival,
    "mwkr": lambda one, _: -one.remaining,
    "lwkr": lambda one, _: one.remaining,
    "mor": lambda one, _: -one.operations,
    "lor": lambda one, _: one.operations,
    "edd": lambda one, _: one.due,
    "mdd": lambda one, at: max(one.due, at.now + one.remaining),
    "slack": _slack,
    "cr": lambda one, at: (one.due - at.now) / max(one.remaining, _TINY),
    "atc": _apparent_tardiness_cost,
    "sst": lambda one, at: at.setup(one.number),
    "johnson": _johnson,
    "palmer": _palmer,
}
MACHINE_RULES: dict[str, MachineRule] = {
    "spt": lambda offer: (offer.time, offer.backlog),
    "eet": lambda offer: (offer.end, offer.time),
    "winq": lambda offer: (offer.backlog, offer.time),
    "lum": lambda offer: (offer.load, offer.time),
}


def unusable_rules(shop: Instance) -> dict[str, str]:
    """The job rules that make no sense in `shop`, each with what it needs."""
    lacking = dict.fromkeys(("johnson", "palmer"), "a flow shop")
    if shop.shop == "flow":
        lacking = dict.fromkeys(("mwkr", "lwkr", "mor", "lor"), "a flexible shop")
    if all(job.due is None and job.deadline is None for job in shop.jobs):
        lacking |= dict.fromkeys(("edd", "mdd", "slack", "cr", "atc"), "jobs with due dates")
    steps = [step for job in shop.flexible_jobs for step in job.operations]
    has_own_setups = any(step.setups or any(mode.setup for mode in step.modes) for step in steps)
    if not (has_own_setups or shop.family_setup or any(one.family_setup for one in shop.machines)):
        lacking["sst"] = "a shop with setups"
    return lacking


def first_of(
    waiting: Sequence[Waiting], rule: JobRule, now: int, setup: Callable[[int], int]
) -> Waiting:
    """The one that `rule` takes. Ties go to the earlier job, and then to its earlier lot."""
    at = Moment(now, sum(one.time for one in waiting) / len(waiting), setup)
    return min(waiting, key=lambda one: (rule(one, at), one.number))
