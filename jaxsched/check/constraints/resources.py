"""`uses`: at no time do more operations hold a resource than its capacity."""

import heapq
from bisect import bisect_right
from collections.abc import Iterator, Sequence

from jaxsched.check.constraint import Booking, Causes, Constraint, Timer
from jaxsched.check.feasibility import Proof, row_error
from jaxsched.check.rules import Rules, Step
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import Instance
from jaxsched.model.result import Schedule


class Resources(Constraint):
    fields = frozenset({"resources", "uses"})

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._capacity = {one.name: one.capacity for one in rules.instance.resources}
        self._uses = {n: one.uses for numbers, _, one in rules.operations() for n in numbers}

    @staticmethod
    def validate(instance: Instance) -> None:
        if instance.shop == "flow":
            raise InputError("need a flexible shop; pass --shop flexible", "resources")
        names = [resource.name for resource in instance.resources]
        for name in [name for name in names if names.count(name) > 1][:1]:
            raise InputError(f"the name {name!r} is repeated", "resources")
        for job in instance.flexible_jobs:
            for number, operation in enumerate(job.operations, 1):
                place = f"job {job.name!r}, operation {number}"
                _check_names(operation.uses, names, f"{place}, uses")
                for count, mode in enumerate(operation.modes, 1):
                    _check_names(mode.uses, names, f"{place}, mode {count}, uses")

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        held: dict[str, list[tuple[int, int]]] = {name: [] for name in self._capacity}
        for row in sorted(range(len(proof.steps)), key=proof.starts.__getitem__):
            start, end = proof.starts[row], proof.ends[row]
            for name in self._held(proof, row):
                holders = held[name]
                while holders and not proof.exceeds(holders[0][0] - start, start):
                    heapq.heappop(holders)
                if len(holders) >= self._capacity[name]:
                    (free, other), time = holders[0], self.rules.moment
                    cause = f"starts at {time(start)}, but no unit of {name!r} is free"
                    cause += f" until {time(free)} (row {other + 1})"
                    proof.reject(row_error(schedule, row, cause))
                heapq.heappush(holders, (end, row))

    def causes(self, proof: Proof) -> Causes:
        ends: dict[str, list[tuple[int, int]]] = {name: [] for name in self._capacity}
        for row in sorted(range(len(proof.steps)), key=proof.ends.__getitem__):
            for name in self._held(proof, row):
                ends[name].append((proof.ends[row], row))

        def cause(row: int) -> tuple[int, int] | None:
            """The last to let go of one of its resources before it starts."""
            found = []
            for name in self._held(proof, row):
                if place := bisect_right(ends[name], (proof.starts[row], len(proof.steps))):
                    found.append(ends[name][place - 1])
            return max(found, default=None)

        return cause

    def bookings(self, schedule: Schedule, proof: Proof) -> Iterator[Booking]:
        """Units are alike, so each row gets the first that is free."""
        free: dict[str, list[int]] = {name: [] for name in self._capacity}
        for row in sorted(range(len(proof.steps)), key=proof.starts.__getitem__):
            start = proof.starts[row]
            for name in self._held(proof, row):
                units = free[name]
                idle = (n for n, end in enumerate(units) if not proof.exceeds(end - start, start))
                unit = next(idle, len(units))
                units[unit : unit + 1] = [proof.ends[row]]
                yield Booking(name, unit + 1, row, *schedule[row][4:])

    def _held(self, proof: Proof, row: int) -> Sequence[str]:
        return _held(proof.steps[row], self._uses)

    def timer(self, ends: list[int]) -> Timer:
        return _Timer(self._uses, self._capacity)


def _held(step: Step, uses: dict[int, Sequence[str]]) -> Sequence[str]:
    if not step.duration:
        return ()
    return step.way.uses if step.way else uses[step.number]


def _check_names(uses: Sequence[str], names: list[str], place: str) -> None:
    for name in uses:
        if not names:
            raise InputError(f"names {name!r}, but the shop has no resources", place)
        if name not in names:
            raise unknown("resource", name, names, place)
        if uses.count(name) > 1:
            raise InputError(f"{name!r} is listed twice; one unit of it is held", place)


class _Timer(Timer):
    def __init__(self, uses: dict[int, Sequence[str]], capacity: dict[str, int]) -> None:
        self._uses = uses
        self._free = {name: [0] * min(count, len(uses)) for name, count in capacity.items()}

    def earliest(self, step: Step, arrival: int) -> int:
        return max((min(units) for units in self._units(step)), default=0)

    def note(self, step: Step, start: int, end: int) -> None:
        for units in self._units(step):
            units[units.index(max(free for free in units if free <= start))] = end

    def _units(self, step: Step) -> list[list[int]]:
        return [self._free[name] for name in _held(step, self._uses)]


CONSTRAINT = Resources
