"""A whole shop, whose parts are known to fit together."""

from dataclasses import dataclass
from typing import Self

from jaxsched.model.description import facts_of, html_table
from jaxsched.model.parts import (
    After,
    FlowJob,
    Job,
    Machine,
    Mode,
    Operation,
    Parts,
    Rates,
    Shifts,
    Speed,
)
from jaxsched.model.rounding import rounded
from jaxsched.model.validation import validate

__all__ = [
    "After",
    "FlowJob",
    "Instance",
    "Job",
    "Machine",
    "Mode",
    "Operation",
    "Rates",
    "Shifts",
    "Speed",
]


@dataclass(frozen=True)
class Instance(Parts):
    """A flexible shop (of `Job`s) or a lot-streaming flow shop (of `FlowJob`s).

    Raises `InputError` for anything that would be refused in a file. A bare name in `machines`
    stands for `Machine(name)`. The tables are `{from: {to: value}}`, and a missing entry is 0.
    With `start` and `time_unit`, times are shown as dates. `jaxsched.replan` sets `plan` and `now`.
    With `waive_setups=False`, a machine is set up even for a lot that stays on it. With
    `setups_wait`, a setup begins only once its lot is there. With `share_setups`, a lot that
    follows another lot of the same operation needs none. `past_setups` lets the checker accept a
    setup before `now`, as results of earlier releases may have. With `waiting`, operations may be
    delayed on purpose; by default they may if there is a `tariff`.

    A flow shop's `buffers` are "unlimited", "no-wait" or "blocking", and it has so many like lines
    as `factories`. `scenarios` are the probabilities that go with `scenario_times`. Fuzzy times are
    three scenarios with a `fuzzy_maximum`, which is taken by "component" or by "ranking".

    >>> gear = jaxsched.Job("gear", [jaxsched.Operation({"saw": 2, "mill": 3})], due=8)
    >>> jaxsched.Instance(["saw", "mill"], [gear], name="one gear")
    Instance('one gear', shop='flexible', jobs=1, machines=2, operations=1)
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        validate(self)

    def rounded(self, decimals: int) -> Self:
        """A copy with every number rounded to so many `decimals`. The notes stay as they are.

        >>> third = jaxsched.Instance(["saw"], [jaxsched.FlowJob("a", [1 / 3])])
        >>> third.rounded(2).jobs[0].times
        (0.33,)
        """
        return rounded(self, decimals)

    def _repr_html_(self) -> str:
        return html_table("Instance", (), facts_of(self))

    def __repr__(self) -> str:
        return (
            f"Instance({self.name!r}, shop={self.shop!r}, jobs={len(self.jobs)}, "
            f"machines={len(self.machines)}, operations={self.operation_count})"
        )
