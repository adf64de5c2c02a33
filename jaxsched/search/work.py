"""What the machines have yet to do, as the arrays that the lower bounds read.

An *option* is an operation on one of its machines. N counts the operations, and P the options.
"""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from jaxsched.model.hours import Hours
from jaxsched.search.routes import Routes, Step

_MOST_FAMILY_PAIRS = 2_000_000
"""No more entries of setup tables are read. The machines that are left count as having none."""


class Options(NamedTuple):
    """An operation's options follow one another from `first` [N]. The other arrays are [P]."""

    first: np.ndarray
    machine: np.ndarray
    time: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        """[N], how many options each operation has."""
        return np.diff(self.first, append=len(self.machine))

    @property
    def operation(self) -> np.ndarray:
        """[P], the operation of each option."""
        return np.repeat(np.arange(len(self.first)), self.counts)

    def least(self, values: np.ndarray) -> np.ndarray:
        """[N], each operation's least of `values` [P]."""
        return np.minimum.reduceat(values, self.first)


class Work(NamedTuple):
    """Arrays are int64 [P]. An option's time includes its own setup, unless that may be waived."""

    options: Options
    time_if_set_up: np.ndarray
    head: np.ndarray
    """The machine's open time before the option's own setup can begin."""
    tail: np.ndarray
    family: np.ndarray
    change: np.ndarray
    """The least setup from another family on the machine to the option's."""
    hours: Sequence[Hours | None]


def options_of(steps: Sequence[Step]) -> Options:
    """Every lot's operations, with their processing times."""
    first, rows = _every_lot(steps)
    machine = _flat(step.durations for step in steps)
    return Options(first, machine[rows], _flat(step.durations.values() for step in steps)[rows])


def work_of(routes: Routes) -> Work:
    """The operations that have not started, of `routes` that are timed."""
    steps = [step for step in routes.steps if not step.has_started]
    free = [
        hours.until(end) if hours else end
        for hours, end in zip(routes.hours, routes.free, strict=True)
    ]
    numbers: dict[str | None, int] = {}
    table: list[int] = []
    for step in steps:
        family = numbers.setdefault(step.family, len(numbers))
        for machine, duration in step.durations.items():
            hours, start = routes.hours[machine], step.starts[machine]
            setup = step.setups.get(machine, 0)
            time = duration + (setup and routes.least_setup(step, machine))
            head = (hours.until(start) if hours else start) - setup
            table += machine, time, duration + setup, head, step.tails[machine], family
    first, rows = _every_lot(steps)
    machines, times, longer, heads, tails, families = (
        np.array(table, np.int64).reshape(-1, 6)[rows].T.copy()
    )
    heads = np.maximum(heads, np.array(free)[machines])
    change = _changes(routes, machines, families, list(numbers))
    return Work(
        Options(first, machines, times), longer, heads, tails, families, change, routes.hours
    )


def work_of_flow_shop(routes: Routes) -> Work:
    """A job's sublots on one machine count as one operation."""
    jobs = routes.instance.flow_jobs
    stages = (zip(job.times, routes.top_speeds, strict=True) for job in jobs)
    times = np.array([[routes.duration(*stage, 1, 1) for stage in route] for route in stages])
    releases, sublots = np.array([(routes.ticks(job.release), job.sublots) for job in jobs]).T
    through = np.cumsum(times, axis=1)
    heads, tails = releases[:, None] + through - times, through[:, -1:] - through
    numbers = {family: n for n, family in enumerate(dict.fromkeys(job.family for job in jobs))}
    family = np.repeat([numbers[job.family] for job in jobs], times.shape[1])
    machine = np.tile(np.arange(times.shape[1]), len(jobs))
    options = Options(np.arange(times.size), machine, (times * sublots[:, None]).ravel())
    change = _changes(routes, machine, family, list(numbers))
    return Work(options, options.time, heads.ravel(), tails.ravel(), family, change, routes.hours)


def _flat(rows: Iterable[Iterable[int]]) -> np.ndarray:
    return np.fromiter(chain.from_iterable(rows), np.int64)


def _every_lot(steps: Sequence[Step]) -> tuple[np.ndarray, np.ndarray]:
    """With each step once for every lot: `first` [N], and the steps' row [P] of each option."""
    widths, lots = np.array([len(s.durations) for s in steps]), [step.count for step in steps]
    sources, counts = np.repeat(np.cumsum(widths) - widths, lots), np.repeat(widths, lots)
    first = np.cumsum(counts) - counts
    return first, np.arange(counts.sum()) + np.repeat(sources - first, counts)


def _changes(
    routes: Routes, machine: np.ndarray, family: np.ndarray, names: list[str | None]
) -> np.ndarray:
    """`Work.change` of the options on `machine` [P], whose `family` [P] counts among `names`."""
    change, pairs_left = np.zeros(len(machine), np.int64), _MOST_FAMILY_PAIRS
    for number, one in enumerate(routes.instance.machines):
        table = routes.instance.family_setup if one.family_setup is None else one.family_setup
        if not table:
            continue
        own = np.flatnonzero(machine == number)
        present, places = np.unique(family[own], return_inverse=True)
        if len(present) < 2 or len(present) ** 2 > pairs_left:
            continue
        pairs_left -= len(present) ** 2
        here = [names[n] or "" for n in present]
        rows = [table.get(before, {}) for before in here]
        least = [
            min([row.get(after, 0) for row in rows[:k] + rows[k + 1 :]])
            for k, after in enumerate(here)
        ]
        change[own] = np.array([routes.ticks(time) for time in least])[places]
    return change
