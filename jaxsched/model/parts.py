"""The parts of a shop as plain frozen data. Each checks and copies its fields when it is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, cast

from jaxsched.model import values
from jaxsched.model.dates import Dates, iso_text, unit_name
from jaxsched.model.errors import InputError
from jaxsched.model.field_checks import Check, each, instance_of, made, one_of, optional, settle
from jaxsched.model.numbers import Number, exact
from jaxsched.model.task import Task, planned_task
from jaxsched.model.values import amount, amounts, count, label, matrix, positive, shown

Matrix = Mapping[str, Mapping[str, Number]]
"""A directed table `{from: {to: value}}`. A missing entry is 0."""

BUFFERS = ("unlimited", "no-wait", "blocking")
FUZZY_MAXIMA = ("component", "ranking")

_NO_NOTES = values.metadata({}, "notes")
_NO_TIMES = values.amounts({}, "scenario_times")


def _times(value: Any, place: str) -> tuple[Number, ...]:
    """As `each(amount)`. Scenarios bring so many times that only a wrong one gets its place."""
    try:
        return tuple(map(amount, values.items(value, place))) or each(amount)(value, place)
    except InputError:
        return each(amount)(value, place)


def _machine(value: Any, place: str) -> Any:
    return Machine(value) if isinstance(value, str) else instance_of(Machine)(value, place)


def _notes(value: Any, place: str) -> Any:
    if type(value) is dict and not value:  # most operations of a large shop
        return _NO_NOTES
    return values.metadata(instance_of(Mapping)(value, place), place)


def _scenario_times(value: Any, place: str) -> Any:
    return _NO_TIMES if type(value) is dict and not value else values.by_name(value, place, _times)


def _interval(value: Any, place: str) -> tuple[Number, Number]:
    if len(ends := values.items(value, place)) != 2:
        raise InputError(f"expected [from, to], found {shown(value)}", place)
    begin, end = (amount(number, place) for number in ends)
    if end < begin:
        raise InputError(f"ends at {end}, before it begins at {begin}", place)
    return begin, end


def _shift(value: Any, place: str) -> tuple[Number, Number]:
    try:
        return _interval(value, place)
    except InputError as error:
        hint = "; a night shift runs past its period, as in [22, 30]" * ("before" in error.cause)
        raise InputError(error.cause + hint, place) from None


def _after(value: Any, place: str) -> Any:
    return After(value) if isinstance(value, str) else made(After, 1)(value, place)


@dataclass(frozen=True)
class Shifts:
    """The stretches `[from, to]` of every `period` in which a machine is `open`.

    One that runs past the period goes on in the next, as `[22, 30]` does.

    >>> jaxsched.Machine("mill", shifts=jaxsched.Shifts(24, [[6, 14], [15, 22]])).shifts.period
    24
    """

    period: Number
    open: Sequence[tuple[Number, Number]]

    def __post_init__(self) -> None:
        settle(self, period=positive, open=each(_shift))
        for begin, end in self.open:
            if begin >= self.period or exact(end) - exact(begin) > exact(self.period):
                raise InputError(f"[{begin}, {end}] is outside a period of {self.period}", "open")
        if all(begin == end for begin, end in self.open):
            raise InputError("the machine would never be open", "open")


@dataclass(frozen=True)
class After:
    """What an operation waits for: `lag` after that `operation` of every lot of `job`.

    `operation` counts from 1, and is the job's last by default.

    >>> jaxsched.Operation({"bench": 2}, after=["frame", jaxsched.After("axle", 1, lag=3)]).after[0]
    After(job='frame', operation=None, lag=0)
    """

    job: str
    operation: int | None = None
    lag: Number = 0

    def __post_init__(self) -> None:
        settle(self, job=label, operation=optional(count), lag=amount)


_JOB_CHECKS: dict[str, Check] = {
    "name": label,
    "family": optional(label),
    "due": optional(values.signed),
    "deadline": optional(values.signed),
    "release": amount,
    "weight": amount,
    "notes": _notes,
}
_OPERATION_CHECKS: dict[str, Check] = {
    "times": amounts,
    "setups": amounts,
    "family": optional(label),
    "release": amount,
    "lag": amount,
    "resumable": optional(values.flag),
    "scenario_times": _scenario_times,
}


@dataclass(frozen=True)
class Speed:
    """A level at which a machine can run: times are divided by `speed`, and power multiplied.

    >>> jaxsched.Machine("mill", speeds=[jaxsched.Speed(1), jaxsched.Speed(2, 3)]).speeds[1]
    Speed(speed=2, power=3)
    """

    speed: Number
    power: Number = 1

    def __post_init__(self) -> None:
        settle(self, speed=positive, power=amount)


@dataclass(frozen=True)
class Mode:
    """One way to do an operation: a machine, the time per unit, and its own setup.

    `power` and `cost_rate`, when given, replace the machine's. What it `uses` is held besides
    what the operation does.

    >>> rough, fine = jaxsched.Mode("mill", 2, power=9), jaxsched.Mode("mill", 3, setup=1)
    >>> jaxsched.Operation(modes=[rough, fine]).machines
    ('mill',)
    """

    machine: str
    time: Number
    setup: Number = 0
    power: Number | None = None
    cost_rate: Number | None = None
    uses: Sequence[str] = ()

    def __post_init__(self) -> None:
        settle(self, machine=label, time=amount, setup=amount, uses=each(label, True))
        settle(self, power=optional(amount), cost_rate=optional(amount))


_speeds = each(made(Speed, 1), may_be_empty=True)


@dataclass(frozen=True)
class Resource:
    """Workers, tools or fixtures, of which `capacity` operations can hold one at the same time.

    Its `cost_rate` is per unit of processing time, and adds to the machine's.

    >>> weld = jaxsched.Job("frame", [jaxsched.Operation({"bay": 4}, uses=["welder"])])
    >>> jaxsched.Instance(["bay"], [weld], resources=[jaxsched.Resource("welder", 2)]).resources
    (Resource(name='welder', capacity=2, cost_rate=0),)
    """

    name: str
    capacity: int = 1
    cost_rate: Number = 0

    def __post_init__(self) -> None:
        settle(self, name=label, capacity=count, cost_rate=amount)


@dataclass(frozen=True)
class Vehicles:
    """So many like vehicles, which start at the `station`, as lots do. Each carries one lot.

    >>> gear = jaxsched.Job("gear", [jaxsched.Operation({"saw": 2})])
    >>> travel = {"dock": {"saw": 3}, "saw": {"dock": 3}}
    >>> fleet = jaxsched.Vehicles(2, "dock")
    >>> jaxsched.Instance(["saw"], [gear], transport=travel, vehicles=fleet).vehicles.count
    2
    """

    count: int
    station: str

    def __post_init__(self) -> None:
        settle(self, count=count, station=label)


@dataclass(frozen=True)
class Tariff:
    """The price of energy in each `step` of time from 0, and then again from the first.

    >>> jaxsched.Tariff([0.12, 0.3, 0.2], step=8).prices
    (0.12, 0.3, 0.2)
    """

    prices: Sequence[Number]
    step: Number = 1

    def __post_init__(self) -> None:
        settle(self, prices=each(amount), step=positive)


def _resource(value: Any, place: str) -> Any:
    return Resource(value) if isinstance(value, str) else made(Resource, 1)(value, place)


@dataclass(frozen=True)
class Machine:
    """A machine. `power` and `cost_rate` are per unit of processing time.

    `family_setup`, when given, replaces the instance's table on this machine. It is closed
    outside its `shifts`, and in each of its `breaks` `[from, to]` up to, not including, `to`.
    `overtime` `[from, to]` opens it outside its shifts, but not in a break. `idle_power` is per
    unit of open time in which it waits. `speeds`, when given, replace the instance's. All
    operations of a job are on machines of one `factory`.
    """

    name: str
    cell: str | None = None
    power: Number = 0
    cost_rate: Number = 0
    family_setup: Matrix | None = None
    breaks: Sequence[tuple[Number, Number]] = ()
    shifts: Shifts | None = None
    idle_power: Number = 0
    speeds: Sequence[Speed] | None = None
    overtime: Sequence[tuple[Number, Number]] = ()
    factory: str | None = None

    def __post_init__(self) -> None:
        settle(self, factory=optional(label))
        settle(self, speeds=optional(_speeds), overtime=each(_interval, may_be_empty=True))
        settle(self, name=label, cell=optional(label), power=amount, cost_rate=amount)
        settle(self, family_setup=optional(matrix), idle_power=amount)
        settle(self, breaks=each(_interval, may_be_empty=True), shifts=optional(made(Shifts, 2)))

    @property
    def has_calendar(self) -> bool:
        return bool(self.breaks or self.shifts)

    @property
    def calendar_times(self) -> list[Number]:
        """Every number in its shifts, breaks and overtime."""
        shifts = [*self.shifts.open, [self.shifts.period]] if self.shifts else []
        return [time for times in (*self.breaks, *self.overtime, *shifts) for time in times]


@dataclass(frozen=True)
class Operation:
    """A step of a route: time per unit on each eligible machine, and own setups by machine.

    It starts no sooner than its own `release`, `lag` after its lot's previous operation, and
    `after` other jobs' operations. `resumable` says whether it may pause while its machine is
    closed; by default the instance says so. `modes` take the place of `times` and `setups`, and
    may name a machine several times. It holds one unit of each resource that it `uses`.
    Its `name`, such as "20", and its `notes` change no schedule, and are shown in work lists.
    `scenario_times` has, by machine, a time for each of the instance's scenarios.
    """

    times: Mapping[str, Number] = field(default_factory=dict)
    setups: Mapping[str, Number] = field(default_factory=dict)
    family: str | None = None
    release: Number = 0
    lag: Number = 0
    after: Sequence[After] = ()
    resumable: bool | None = None
    modes: Sequence[Mode] = ()
    uses: Sequence[str] = ()
    name: str | None = field(default=None, compare=False)
    notes: Mapping[str, Any] = field(default_factory=dict, compare=False)
    scenario_times: Mapping[str, Sequence[Number]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        settle(self, **_OPERATION_CHECKS, name=optional(label), notes=_notes)
        if type(self.after) is not tuple or self.after:
            settle(self, after=each(_after, may_be_empty=True))
        if type(self.uses) is not tuple or self.uses:
            settle(self, uses=each(label, may_be_empty=True))
        if type(self.modes) is not tuple or self.modes:
            settle(self, modes=each(made(Mode, 2), may_be_empty=True))
        if self.modes and (self.times or self.setups):
            raise InputError(
                "take the place of `times` and `setups`; give one or the other", "modes"
            )
        if not self.times and not self.modes:
            raise InputError("an operation needs at least one eligible machine", "times")
        for machine in self.setups:
            if machine not in self.times:
                raise InputError(f"machine {machine!r} has a setup but no time", "setups")

    @property
    def machines(self) -> tuple[str, ...]:
        """The eligible machines."""
        return tuple(self.times or dict.fromkeys(mode.machine for mode in self.modes))

    def uses_in(self, mode: int | None) -> tuple[str, ...]:
        """The resources that it holds in a `mode`, which is a place in `modes` if it has some."""
        return tuple(dict.fromkeys([*self.uses, *(() if mode is None else self.modes[mode].uses)]))

    @property
    def timed(self) -> list[tuple[str, Number]]:
        """Each machine with its time per unit, from `times` or from `modes`."""
        return [*self.times.items(), *((mode.machine, mode.time) for mode in self.modes)]


@dataclass(frozen=True)
class Job:
    """A job of a flexible shop: `quantity` units in `batches` equal lots, each routed alone.

    A `due` date may be missed at a cost. No returned schedule misses a `deadline`. `notes`, such
    as the part and the customer, change no schedule, and are shown in work lists.
    """

    name: str
    operations: Sequence[Operation]
    family: str | None = None
    due: Number | None = None
    release: Number = 0
    weight: Number = 1
    quantity: Number = 1
    batches: int = 1
    deadline: Number | None = None
    notes: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        settle(self, **_JOB_CHECKS, quantity=positive, batches=count)
        settle(self, operations=each(instance_of(Operation)))


@dataclass(frozen=True)
class FlowJob:
    """A job of a lot-streaming flow shop: the time of one sublot on each machine, in order.

    `scenario_times` has, for each machine, a time for each of the instance's scenarios.
    """

    name: str
    times: Sequence[Number]
    sublots: int = 1
    family: str | None = None
    due: Number | None = None
    release: Number = 0
    weight: Number = 1
    deadline: Number | None = None
    notes: Mapping[str, Any] = field(default_factory=dict, compare=False)
    scenario_times: Sequence[Sequence[Number]] = ()

    def __post_init__(self) -> None:
        settle(self, **_JOB_CHECKS, times=each(amount), sublots=count)
        settle(self, scenario_times=each(_times, may_be_empty=True))


@dataclass(frozen=True)
class Rates:
    """Power per unit of transport time, cost per unit of setup time, cost per operation."""

    transport_power: Number = 0
    setup_cost: Number = 0
    handling_cost: Number = 0

    def __post_init__(self) -> None:
        settle(self, transport_power=amount, setup_cost=amount, handling_cost=amount)


@dataclass(frozen=True)
class Parts:
    """The fields of an `Instance`: each is valid alone, but they may not fit together."""

    machines: Sequence[Machine]
    jobs: Sequence[Job] | Sequence[FlowJob]
    name: str = ""
    objectives: Sequence[str] = ()
    family_setup: Matrix = field(default_factory=dict)
    transport: Matrix = field(default_factory=dict)
    cell_transport: Matrix = field(default_factory=dict)
    distance: Matrix = field(default_factory=dict)
    rates: Rates = field(default_factory=Rates)
    notes: Mapping[str, Any] = field(default_factory=dict)
    resumable: bool = False
    start: str | None = None
    time_unit: str | None = None
    now: Number | None = None
    plan: Sequence[Task] = ()
    waive_setups: bool = True
    speeds: Sequence[Speed] = ()
    resources: Sequence[Resource] = ()
    setups_wait: bool = False
    share_setups: bool = False
    past_setups: bool = False
    vehicles: Vehicles | None = None
    tariff: Tariff | None = None
    waiting: bool | None = None
    buffers: str = "unlimited"
    factories: int = 1
    scenarios: Sequence[Number] = ()
    fuzzy_maximum: str | None = None

    def __post_init__(self) -> None:
        settle(self, buffers=one_of(*BUFFERS), factories=count)
        settle(self, fuzzy_maximum=optional(one_of(*FUZZY_MAXIMA)))
        with values.as_written():
            settle(self, scenarios=each(positive, may_be_empty=True))
        settle(self, vehicles=optional(made(Vehicles, 2)), tariff=optional(made(Tariff, 1)))
        settle(self, waiting=optional(values.flag))
        settle(self, setups_wait=values.flag, share_setups=values.flag, past_setups=values.flag)
        settle(self, speeds=_speeds, resources=each(_resource, may_be_empty=True))
        settle(
            self, machines=each(_machine), jobs=each(instance_of(Job, FlowJob)), name=values.text
        )
        settle(self, objectives=each(values.text, may_be_empty=True))
        settle(self, family_setup=matrix, transport=matrix, cell_transport=matrix, distance=matrix)
        settle(
            self,
            rates=instance_of(Rates),
            notes=_notes,
            resumable=values.flag,
            waive_setups=values.flag,
        )
        settle(self, start=optional(iso_text), time_unit=optional(unit_name))
        settle(self, plan=each(planned_task, may_be_empty=True))
        with values.as_written():
            settle(self, now=optional(amount))
        if len({isinstance(job, FlowJob) for job in self.jobs}) > 1:
            raise InputError("Job and FlowJob cannot be mixed", "jobs")

    @property
    def shop(self) -> Literal["flexible", "flow"]:
        return "flow" if isinstance(self.jobs[0], FlowJob) else "flexible"

    @property
    def flexible_jobs(self) -> tuple[Job, ...]:
        return cast(tuple[Job, ...], self.jobs) if self.shop == "flexible" else ()

    @property
    def flow_jobs(self) -> tuple[FlowJob, ...]:
        return cast(tuple[FlowJob, ...], self.jobs) if self.shop == "flow" else ()

    @property
    def lot_count(self) -> int:
        """The number of lots, or of sublots in a flow shop."""
        return sum(job.batches if isinstance(job, Job) else job.sublots for job in self.jobs)

    @property
    def operation_count(self) -> int:
        """The number of operations over all lots or sublots: the rows of a schedule."""
        if self.shop == "flow":
            return self.lot_count * len(self.machines)
        return sum(job.batches * len(job.operations) for job in self.flexible_jobs)

    @property
    def cells(self) -> tuple[str, ...]:
        """The machines' cells, in order of first use."""
        return tuple(dict.fromkeys(machine.cell for machine in self.machines if machine.cell))

    @property
    def families(self) -> tuple[str, ...]:
        """The families of the operations, in order of first use."""
        used = [step.family or job.family for job in self.flexible_jobs for step in job.operations]
        used += [job.family for job in self.flow_jobs]
        return tuple(dict.fromkeys(family for family in used if family))

    @property
    def dates(self) -> Dates | None:
        """What turns the shop's times into dates, if it has a `start`."""
        if self.start is None or self.time_unit is None:
            return None
        return Dates(datetime.fromisoformat(self.start), self.time_unit)

    @property
    def may_wait(self) -> bool:
        """Whether operations may be delayed on purpose."""
        return self.tariff is not None if self.waiting is None else self.waiting

    def speeds_of(self, machine: Machine) -> Sequence[Speed]:
        """The levels at which `machine` can run. With none, it has only its usual times."""
        return self.speeds if machine.speeds is None else machine.speeds

    def may_pause(self, operation: Operation) -> bool:
        """Whether `operation` may pause while its machine is closed."""
        return self.resumable if operation.resumable is None else operation.resumable
