"""`vehicles`: every move of a lot is a trip, which its row gives as details."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jaxsched.check.constraint import Booking, Causes, Constraint, Timer
from jaxsched.check.feasibility import Proof, row_error, too_early
from jaxsched.check.rules import Rules, Step
from jaxsched.model import lots
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.objectives import Measure
from jaxsched.model.result import Schedule, Task
from jaxsched.model.task import TRIP

_STATION = 0
"""Machine m is place m + 1."""
_AT_FIRST = 0, 0, _STATION
"""A vehicle's trips so far, when it is free, and where."""


class _Trip(NamedTuple):
    vehicle: int
    start: int
    end: int
    turn: int
    row: int
    source: int


class Vehicles(Constraint):
    fields = frozenset({"vehicles"})
    layer = "vehicle"

    def __init__(self, rules: Rules) -> None:
        super().__init__(rules)
        self._travel = [
            list(map(rules.clock.ticks, row)) for row in lots.travel_times(rules.instance)
        ]

    @staticmethod
    def validate(instance: Instance) -> None:
        assert instance.vehicles
        if instance.vehicles.station in (machine.name for machine in instance.machines):
            raise InputError("the station needs a name that no machine has", "vehicles")
        if instance.now is not None:
            raise InputError("rescheduling does not support vehicles", "plan")

    @staticmethod
    def times(instance: Instance) -> Iterable[Number]:
        return ()

    def gene_counts(self) -> list[int]:
        return [lots.vehicle_genes(self.rules.instance)] * self.rules.count

    def prove(self, schedule: Schedule, proof: Proof) -> None:
        rules, empty = self.rules, 0
        last: dict[int, _Trip] = {}
        for trip in self._trips(schedule, proof):
            other = last.get(trip.vehicle)
            way = self._travel[proof.steps[other.row].machine + 1 if other else _STATION][
                trip.source
            ]
            there, empty, last[trip.vehicle] = (other.end if other else 0) + way, empty + way, trip
            if proof.exceeds(there - trip.start, there):
                cause = (
                    f"its trip starts at {rules.moment(trip.start)}, but vehicle {trip.vehicle} "
                )
                cause += f"cannot be there before {rules.moment(there)}"
                cause += f", after its last delivery (row {other.row + 1})" if other else ""
                proof.reject(row_error(schedule, trip.row, cause))
            proof.before_on_vehicle[trip.row] = other.row if other and there == trip.start else None
        proof.sums[Measure.EMPTY_TRAVEL] = empty

    def _trips(self, schedule: Schedule, proof: Proof) -> list[_Trip]:
        """Vehicle by vehicle, in the order in which they are driven."""
        trips = []
        for row, step in enumerate(proof.steps):
            before = -1 if step.previous is None else proof.rows[step.previous]
            if step.previous is not None and before < 0:
                continue
            source = _STATION if before < 0 else proof.steps[before].machine + 1
            ready = self.rules.releases[step.job] if before < 0 else proof.ends[before]
            proof.transports[row] = self._travel[source][step.machine + 1]
            if trip := self._trip(schedule, proof, row, source, ready):
                trips.append(trip)
        return sorted(trips)

    def _trip(
        self, schedule: Schedule, proof: Proof, row: int, source: int, ready: int
    ) -> _Trip | None:
        rules, target = self.rules, proof.steps[row].machine + 1
        details: Any = getattr(schedule[row], "details", {})
        vehicle, turn, start, end = map(details.get, TRIP)
        assert rules.instance.vehicles
        cause = None
        if source == target:
            cause = vehicle and "has a trip, but its lot stays on the machine"
        elif vehicle is None or start is None:
            cause = "has no trip, with a vehicle and a start"
        elif vehicle > rules.instance.vehicles.count:
            cause = (
                f"has vehicle {vehicle}, but they count from 1 to {rules.instance.vehicles.count}"
            )
        if cause:
            proof.reject(row_error(schedule, row, cause))
        if cause or source == target:
            return None
        leaves, length = rules.clock[start], self._travel[source][target]
        if end is not None and proof.exceeds(
            abs(rules.clock[end] - leaves - length), leaves + length
        ):
            proof.reject(row_error(schedule, row, f"its trip must take {rules.clock.time(length)}"))
        if proof.exceeds(ready - leaves, ready):
            cause = f"its trip starts at {rules.moment(leaves)}, "
            cause += f"but the lot is ready at {rules.moment(ready)}"
            proof.reject(row_error(schedule, row, cause))
        if proof.exceeds(leaves + length - proof.starts[row], leaves + length):
            proof.reject(
                too_early(rules, schedule, proof, row, leaves + length, "its trip ends then")
            )
        proof.deliveries[row] = leaves + length
        return _Trip(vehicle, leaves, leaves + length, turn or 0, row, source)

    def causes(self, proof: Proof) -> Causes:
        def cause(row: int) -> tuple[int, int | None] | None:
            """A vehicle waits for no operation but one whose lot it is to carry away."""
            if row not in proof.deliveries:
                return None
            first = row
            while (other := proof.before_on_vehicle.get(first)) is not None:
                if lot_ready(first) + proof.transports[first] >= proof.deliveries[first]:
                    break
                first = other
            previous = proof.steps[first].previous
            return proof.deliveries[row], None if previous is None else proof.rows[previous]

        def lot_ready(row: int) -> int:
            step = proof.steps[row]
            if step.previous is None:
                return self.rules.releases[step.job]
            return proof.ends[proof.rows[step.previous]]

        return cause

    def bookings(self, schedule: Schedule, proof: Proof) -> Iterator[Booking]:
        """A vehicle drives empty as soon as it has delivered."""
        shop, time = self.rules.instance, self.rules.clock.time
        assert shop.vehicles
        names = [shop.vehicles.station, *(machine.name for machine in shop.machines)]
        last: dict[int, tuple[int, int]] = {}
        for vehicle, start, end, _, row, source in self._trips(schedule, proof):
            (place, free), target = last.get(vehicle, (_STATION, 0)), proof.steps[row].machine + 1
            if way := self._travel[place][source]:
                route = names[place], names[source]
                yield Booking("vehicle", vehicle, row, time(free), time(free + way), route, True)
            route = names[source], names[target]
            yield Booking("vehicle", vehicle, row, time(start), time(end), route)
            last[vehicle] = target, end

    def timer(self, ends: list[int]) -> Timer:
        return _Timer(self.rules, self._travel)

    def shifting_timer(self, ends: list[int], rows: list[Task], steps: list[Step]) -> Timer:
        return _ShiftingTimer(self.rules, self._travel, ends, rows, steps)


class _Timer(Timer):
    fills_gaps = False

    def __init__(self, rules: Rules, travel: list[list[int]]) -> None:
        self._time, self._travel, count = (
            rules.clock.time,
            travel,
            lots.vehicle_count(rules.instance),
        )
        self._free, self._places, self._turns = [0] * count, [_STATION] * count, [0] * count
        self._trips: dict[int, dict[str, Any]] = {}

    def delivered(self, step: Step, before: Step | None, ready: int, arrival: int) -> int:
        source, target = before.machine + 1 if before else _STATION, step.machine + 1
        if source == target:
            return arrival
        offers = []
        for vehicle, (free, place) in enumerate(zip(self._free, self._places, strict=True)):
            empty = self._travel[place][source]
            offers.append((max(free + empty, ready), empty, vehicle))
        gene = self.genes[step.number]
        leaves, _, vehicle = offers[gene - 1] if 0 < gene <= len(offers) else min(offers)
        arrival = leaves + self._travel[source][target]
        self._free[vehicle], self._places[vehicle] = arrival, target
        self._turns[vehicle] += 1
        trip = vehicle + 1, self._turns[vehicle], self._time(leaves), self._time(arrival)
        self._trips[step.number] = dict(zip(TRIP, trip, strict=True))
        return arrival

    def details(self, step: Step) -> dict[str, Any]:
        return self._trips.get(step.number, {})


class _ShiftingTimer(Timer):
    """A trip keeps its vehicle, and its turn if its lot can be ready. It leaves no earlier."""

    def __init__(
        self,
        rules: Rules,
        travel: list[list[int]],
        ends: list[int],
        rows: list[Task],
        steps: list[Step],
    ) -> None:
        self._rules, self._travel, self._ends, self._steps = rules, travel, ends, steps
        self._placed: set[int | None] = {None}
        self._trips: dict[int, tuple[int, int, int, int]] = {}  # as `TRIP`, by operation
        self._states = dict.fromkeys(range(1, lots.vehicle_count(rules.instance) + 1), _AT_FIRST)
        self._vehicles: dict[int, int] = {}
        self._queues: dict[int, list[tuple[int, int, int, int]]] = defaultdict(list)
        assert rules.instance.vehicles
        for step, task in zip(steps, rows, strict=True):
            vehicle, turn, start, _ = map(task.details.get, TRIP)
            source, target = self._route(step)
            if source != target and vehicle and vehicle <= rules.instance.vehicles.count:
                length = travel[source][target]
                leaves = rules.clock[task.start] - length if start is None else rules.clock[start]
                self._queues[vehicle].append((leaves, length, turn or 0, step.number))
                self._vehicles[step.number] = vehicle
                self._states[vehicle] = _AT_FIRST
        for queue in self._queues.values():
            queue.sort()

    def earliest(self, step: Step, arrival: int) -> int:
        source, target = self._route(step)
        if source == target:
            return 0
        if step.number not in self._vehicles:
            self._drive(min(self._states, key=lambda one: self._offer(one, step)), step, 0)
        elif step.number not in self._trips:
            self._drive_up_to(step)
        return self._trips[step.number][3]

    def setup_from(self, step: Step, arrival: int) -> int:
        trip = self._trips.get(step.number)
        return trip[3] if trip and self._rules.instance.setups_wait else 0

    def note(self, step: Step, start: int, end: int) -> None:
        self._placed.add(step.number)

    def details(self, step: Step) -> dict[str, Any]:
        if not (trip := self._trips.get(step.number)):
            return {}
        return dict(zip(TRIP, (*trip[:2], *map(self._rules.clock.time, trip[2:])), strict=True))

    def _drive_up_to(self, step: Step) -> None:
        """A lot may be fetched long before its operation's turn, so earlier trips go first."""
        vehicle = self._vehicles[step.number]
        queue, place = self._queues[vehicle], 0
        while step.number not in self._trips:
            leaves, _, _, number = queue[place]
            if self._steps[number].previous in self._placed:
                self._drive(vehicle, self._steps[number], leaves)
                del queue[place]
            else:
                place += 1

    def _route(self, step: Step) -> tuple[int, int]:
        source = _STATION if step.previous is None else self._steps[step.previous].machine + 1
        return source, step.machine + 1

    def _offer(self, vehicle: int, step: Step) -> tuple[int, int]:
        """When `vehicle` can leave with the lot, and how long it drives empty before."""
        _, free, place = self._states[vehicle]
        empty, previous = self._travel[place][self._route(step)[0]], step.previous
        ready = self._rules.releases[step.job] if previous is None else self._ends[previous]
        return max(free + empty, ready), empty

    def _drive(self, vehicle: int, step: Step, planned: int) -> None:
        source, target = self._route(step)
        turn, leaves = self._states[vehicle][0] + 1, max(self._offer(vehicle, step)[0], planned)
        arrives = leaves + self._travel[source][target]
        self._states[vehicle] = turn, arrives, target
        self._trips[step.number] = vehicle, turn, leaves, arrives


CONSTRAINT = Vehicles
