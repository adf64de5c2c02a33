"""Seeded random shops that are small enough for CP-SAT to prove, and objectives for each."""

import random
from dataclasses import replace

from jaxsched import Mode, Resource, Tariff, Vehicles
from jaxsched.check import reference
from jaxsched.model import After, Instance, Job, Machine, Operation, Rates, Shifts
from jaxsched.model.objectives import OBJECTIVES

_MODELLED = OBJECTIVES[: OBJECTIVES.index("cost") + 1]
"""The objectives that CP-SAT's model has."""


def small_shop(seed: int, operations: tuple[int, int] = (15, 25)) -> Instance:
    """With setups, transport and lots. It has two objectives for an even seed, and else three."""
    draw = random.Random(seed)
    names, families = [f"M{m + 1}" for m in range(draw.randint(3, 5))], ["a", "b", "c"]

    def table(keys: list[str], most: int) -> dict:
        return {a: {b: draw.randint(1, most) for b in keys if b != a} for a in keys}

    def operation() -> Operation:
        eligible = draw.sample(names, draw.randint(1, 3))
        return Operation(*({m: draw.randint(*span) for m in eligible} for span in ((1, 9), (0, 3))))

    jobs, left = [], draw.randint(*operations)
    while left:
        steps = min(draw.randint(2, 4), left)
        batches = 2 if 2 * steps <= left and draw.random() < 0.25 else 1
        dates = {"release": draw.randint(0, 10), "due": draw.randint(15, 70)}
        sizes = {"quantity": batches * draw.randint(1, 2), "batches": batches}
        route, family = [operation() for _ in range(steps)], draw.choice(families)
        weight, left = draw.randint(1, 3), left - steps * batches
        jobs.append(Job(f"J{len(jobs) + 1}", route, family=family, weight=weight, **dates, **sizes))
    machines = [
        Machine(name, cell=f"C{m % 2}", power=draw.randint(1, 5), cost_rate=draw.randint(1, 5))
        for m, name in enumerate(names)
    ]
    return Instance(
        machines,
        jobs,
        name=f"small-{seed}",
        objectives=draw.sample(_MODELLED, 2 + seed % 2),
        family_setup=table(families, 5),
        transport=table(names, 3),
        cell_transport=table(["C0", "C1"], 2),
        distance=table(names, 9),
        rates=Rates(2, 3, 1),
    )


def small_real_shop(seed: int) -> Instance:
    """A shop of 23 to 27 operations that has calendars, waits and a deadline too."""
    shop, draw = small_shop(seed, (23, 27)), random.Random(-seed)

    def machine(one: Machine) -> Machine:
        lunch, begin = draw.randint(18, 22), draw.randint(0, 60)
        shifts = Shifts(48, [(0, lunch), (lunch + draw.randint(1, 3), draw.randint(36, 44))])
        breaks = [(begin, begin + draw.randint(2, 12))]
        return replace(one, breaks=breaks, shifts=shifts if draw.random() < 0.7 else None)

    def operation(number: int, one: Operation) -> Operation:
        other = shop.jobs[draw.randrange(max(number, 1))]
        wait = After(other.name, draw.randint(1, len(other.operations)), draw.randint(0, 3))
        return replace(
            one,
            release=draw.randint(0, 30) * (draw.random() < 0.15),
            lag=draw.randint(1, 5) * (draw.random() < 0.2),
            after=[wait] * (number > 0 and draw.random() < 0.15),
            resumable=draw.random() < 0.5,
        )

    jobs = [
        replace(job, operations=[operation(number, one) for one in job.operations])
        for number, job in enumerate(shop.jobs)
    ]
    shop = replace(shop, machines=list(map(machine, shop.machines)), jobs=jobs)
    # A deadline that can be met: when the second job ends if the jobs go in turn.
    routes = [job.operations for job in jobs for _ in range(job.batches)]
    in_turn = reference.decode(shop, [lot for lot, route in enumerate(routes) for _ in route])
    jobs[1] = replace(jobs[1], deadline=max(task.end for task in in_turn if task.job == "J2"))
    return replace(shop, jobs=jobs, name=f"small-real-{seed}", objectives=["makespan"])


def small_mixed_shop(seed: int) -> Instance:
    """9 to 12 operations, with two to five of the variants and a pair of objectives that fits."""
    draw = random.Random(seed)
    has = draw.sample(["workers", "crew", "vehicles", "factories", "tariff"], draw.randint(2, 5))
    sites = {"A": 2, "B": 2} if "factories" in has else {None: draw.randint(3, 4)}
    machines = [
        Machine(f"{site or 'M'}{m + 1}", factory=site, power=draw.randint(1, 4), cost_rate=1)
        for site, count in sites.items()
        for m in range(count)
    ]
    workers = [Resource(f"W{w + 1}", cost_rate=draw.randint(1, 5)) for w in range(3)]

    def operation() -> Operation:
        modes = []
        for site in sites:
            names = [machine.name for machine in machines if machine.factory == site]
            for name in draw.sample(names, draw.randint(1, 2)):
                staff = [[one.name] for one in draw.sample(workers, draw.randint(1, 2))]
                for uses in staff if "workers" in has else [[]]:
                    modes.append(Mode(name, draw.randint(1, 7), uses=uses))
        return Operation(modes=modes, uses=["crew"] * ("crew" in has and draw.random() < 0.8))

    jobs, left = [], draw.randint(9, 12)
    while left:
        steps = min(draw.randint(2, 3), left)
        dates = {"release": draw.randint(0, 5), "due": draw.randint(10, 30), "deadline": 60}
        route, left = [operation() for _ in range(steps)], left - steps
        jobs.append(Job(f"J{len(jobs) + 1}", route, weight=draw.randint(1, 3), **dates))
    parts = {"resources": workers * ("workers" in has) + [Resource("crew", 2)] * ("crew" in has)}
    seconds = ["cost" if "workers" in has else "total_workload"]
    if "vehicles" in has:
        places = ["dock", *(machine.name for machine in machines)]
        parts["transport"] = {a: {b: draw.randint(1, 3) for b in places if b != a} for a in places}
        parts["vehicles"] = Vehicles(draw.randint(1, 2), "dock")
        seconds.append("empty_travel")
    if "tariff" in has:
        parts["tariff"] = Tariff([draw.randint(1, 6) for _ in range(4)], draw.randint(3, 6))
        seconds = ["energy_cost", "energy_cost", "total_earliness"]
    first = draw.choice(["makespan", "total_flow_time", "total_tardiness"])
    objectives = [first, draw.choice(seconds)]
    return Instance(machines, jobs, name=f"mixed-{seed}", objectives=objectives, **parts)
