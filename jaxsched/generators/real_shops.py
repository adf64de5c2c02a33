"""Shops with calendars or speeds. They follow no paper: the numbers are made up."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

from jaxsched.generators.drawing import Draw, check_size, notes_of, speed_levels
from jaxsched.model import values
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.features import LINES, features_of
from jaxsched.model.instance import After, Instance, Job, Machine, Operation, Shifts
from jaxsched.model.numbers import Number
from jaxsched.model.reshaping import as_instance

_HOUR, _DAY = 60, 24 * 60
_CENTRES = {"saw": (1, 4), "lathe": (2, 7), "mill": (2, 9), "oven": (1, 30), "bench": (2, 1)}
"""For each kind of machine: how many there are for eight orders, and their power."""
_MATERIALS = ("steel", "brass", "alloy")


def factory_week(orders: int = 8, *, seed: int = 0) -> Instance:
    """A machine shop's week, in minutes from Monday 06:00: makespan, tardiness and energy.

    An order is three jobs: a shaft, a housing, and their assembly, which comes after both. People
    work two shifts from Monday to Friday, and one mill is serviced on Tuesday. The oven never
    closes. Milling and assembly may pause, and a shaft must cool after the oven. The first order
    is late already, and the second has a hard deadline.

    >>> jaxsched.generators.factory_week(4, seed=1)
    Instance('factory-week-4-seed1', shop='flexible', jobs=12, machines=8, operations=28)
    """
    check_size(3 * values.count(orders, "orders"), 3, 3 * orders**2)
    draw, scale = Draw(seed), ceil(orders / 8)
    centres = {
        kind: [f"{kind} {number + 1}" for number in range(count * scale)]
        for kind, (count, _) in _CENTRES.items()
    }

    def step(kind: str, least: int, most: int, **rules: object) -> Operation:
        base = draw.between(least, most)
        times = {name: 10 * (base + draw.between(0, base // 4)) for name in centres[kind]}
        return Operation(times, **rules)  # type: ignore[arg-type]

    jobs = []
    for number in range(1, orders + 1):
        material, release = _MATERIALS[draw.between(0, 2)], _DAY * draw.between(0, 1) * (number > 3)
        shaft = [step("saw", 4, 10), step("lathe", 15, 30), step("oven", 24, 42)]
        shaft.append(step("lathe", 6, 14, lag=2 * _HOUR))
        housing = [step("saw", 5, 12), step("mill", 36, 70, resumable=True)]
        parts = [After(f"shaft {number}"), After(f"housing {number}")]
        due = -8 * _HOUR if number == 1 else _DAY * draw.between(1, 3) + 8 * _HOUR
        jobs += [
            Job(parts[0].job, shaft, material, release=release),
            Job(parts[1].job, housing, material, release=release),
            Job(
                f"pump {number}",
                [step("bench", 18, 36, after=parts, resumable=True)],
                due=due,
                weight=draw.between(1, 3),
                deadline=2 * _DAY + 16 * _HOUR if number == 2 else None,
            ),
        ]
    hours = (0, 8 * _HOUR), (8 * _HOUR + 30, 16 * _HOUR)
    shifts = Shifts(7 * _DAY, [(d * _DAY + a, d * _DAY + b) for d in range(5) for a, b in hours])
    machines = [
        Machine(
            name,
            power=_CENTRES[kind][1] + place % 2 * 2,
            idle_power=6 if kind == "oven" else 0,
            shifts=None if kind == "oven" else shifts,
            breaks=[(_DAY + 2 * _HOUR, _DAY + 7 * _HOUR)] * (name == "mill 1"),
            family_setup={} if kind in ("oven", "bench") else None,
        )
        for kind, names in centres.items()
        for place, name in enumerate(names)
    ]
    return Instance(
        machines,
        jobs,
        f"factory-week-{orders}-seed{seed}",
        objectives=("makespan", "total_tardiness", "energy"),
        family_setup=draw.table(_MATERIALS, 15, 40),
        notes=notes_of("factory_week", seed, orders=orders),
        start="2027-01-04 06:00",
        time_unit="minutes",
    )


def add_speeds(
    instance: Instance,
    *,
    speeds: Sequence[Number] = (1, 1.25, 1.5, 1.75, 2),
    seed: int = 0,
    shop: str | None = None,
) -> Instance:
    """A shop whose machines run at any of the `speeds`: makespan against energy.

    Power grows with the square of the speed, so faster work takes more energy. If no machine has a
    power, each gets one of 2 to 6. Machines keep the speeds that are their own. A flow shop
    without buffers, factories or speeds becomes a flexible one, unless `shop` is "flow".

    >>> jaxsched.generators.add_speeds(jaxsched.load("kacem-4x5"), speeds=[1, 1.5]).speeds[1]
    Speed(speed=1.5, power=2.25)
    """
    if shop not in (None, "flexible", "flow"):
        raise unknown("shop", shop, ("flexible", "flow"), "shop")
    is_varied = features_of(values.expect(instance, Instance, "instance")) & LINES
    base, draw = as_instance(instance, shop or (None if is_varied else "flexible")), Draw(seed)
    if not (levels := speed_levels(speeds)):
        raise InputError("must not be empty", "speeds")
    machines = base.machines
    if not any(machine.power for machine in machines):
        machines = [replace(machine, power=draw.between(2, 6)) for machine in machines]
    given, origin = [level.speed for level in levels], {"name": base.name, "notes": base.notes}
    return replace(
        base,
        machines=machines,
        speeds=levels,
        name=f"{base.name or 'shop'}-speeds-seed{seed}",
        objectives=("makespan", "energy"),
        notes={**notes_of("add_speeds", seed, speeds=given), "based_on": origin},
    )


def add_calendars(instance: Instance, *, resumable: bool = False, seed: int = 0) -> Instance:
    """A flexible shop with shifts and one break on each machine that has no calendar yet.

    With L as the longest duration, a period is 6 L. Machines are open up to 2 L, and from 2.25 L
    to 5 L. A break lasts L / 2 to L, and begins before the mean machine's work could be done.

    >>> jaxsched.generators.add_calendars(jaxsched.load("kacem-4x5")).machines[0].shifts.period
    324
    """
    shop, draw = as_instance(values.expect(instance, Instance, "instance"), "flexible"), Draw(seed)
    work = [
        (
            min(time for _, time in step.timed) * job.quantity,
            max(time for _, time in step.timed) * job.quantity / job.batches,
        )
        for job in shop.flexible_jobs
        for step in job.operations
    ]
    longest = max(ceil(max(duration for _, duration in work)), 1)
    load = ceil(sum(least for least, _ in work) / len(shop.machines))
    shifts = Shifts(6 * longest, [(0, 2 * longest), (2 * longest + ceil(longest / 4), 5 * longest)])

    def with_calendar(machine: Machine) -> Machine:
        begin = draw.between(0, load)
        breaks = [(begin, begin + draw.between(ceil(longest / 2), longest))]
        return machine if machine.has_calendar else replace(machine, shifts=shifts, breaks=breaks)

    # The old notes may hold bounds, which no longer apply: they move out of the way.
    origin = {"name": shop.name, "notes": shop.notes}
    return replace(
        shop,
        machines=list(map(with_calendar, shop.machines)),
        name=f"{shop.name or 'shop'}-calendars-seed{seed}",
        resumable=values.flag(resumable, "resumable") or shop.resumable,
        notes={**notes_of("add_calendars", seed), "based_on": origin},
    )
