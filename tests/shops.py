"""Seeded random shops that use every feature at once. Shops of one size share their shapes."""

import math
import random
from dataclasses import replace

import jax
import numpy as np

from jaxsched import After, Population, Resource, Shifts, Tariff, Vehicles, objective_values, replan
from jaxsched.check import reference
from jaxsched.model import lots
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Mode, Operation, Rates, Speed
from jaxsched.model.numbers import exact, simplest
from jaxsched.model.scenarios import FUZZY


def flexible_shop(seed, *, jobs=4, machines=3, steps=3, scale=1, step=1, plain=False):
    """Times are `scale` times a multiple of `step`, zero included; setups obey no triangle rule."""
    draw = random.Random(seed)

    def time(most=9):
        return round(draw.choice([0, *range(most + 1)]) * step * scale + (scale > 1), 6)

    def matrix(names, most):
        table = {a: {b: time(most) for b in names} for a in names}
        table[names[0]][names[-1]] = scale
        return table

    names, families = [f"M{m}" for m in range(machines)], ["a", "b", "c"]

    def operation(j, k):
        eligible = [names[(j + k + e) % machines] for e in range(1 + (j + k) % machines)]
        times = {name: time() for name in eligible}
        if plain:
            return Operation(times)
        setups = {name: time(4) + scale * (j + k == 0) for name in eligible}
        return Operation(times, setups, "c" if k == 1 and j == 0 else None)

    def job(j):
        route = [operation(j, k) for k in range(steps - (j == 1 and steps > 1))]
        if plain:
            return Job(f"J{j}", route, release=time(), due=time(30))
        return Job(
            f"J{j}",
            route,
            family=[*families[:2], None][j % 3],
            due=None if j == 2 else time(60),
            release=time(),
            weight=draw.randint(1, 3),
            quantity=draw.choice([2, 4]) if step == 1 else draw.randint(1, 4),
            batches=1 if j else 2 if step == 1 else 3,
        )

    if plain:
        return Instance([Machine(name) for name in names], [job(j) for j in range(jobs)])
    return Instance(
        [
            Machine(
                name,
                cell=f"C{m % 2}",
                power=draw.choice([1, 2, 4]) * step,
                cost_rate=draw.randint(0, 4),
                family_setup=matrix(families, 9) if m == 0 else None,
            )
            for m, name in enumerate(names)
        ],
        [job(j) for j in range(jobs)],
        family_setup=matrix(families, 9),
        transport=matrix(names, 3),
        cell_transport=matrix(["C0", "C1"][:machines], 3),
        distance=matrix(names, 9),
        rates=Rates(2, step, 5),
    )


def flow_shop(seed, *, jobs=5, machines=3, scale=1, step=1):
    draw = random.Random(seed)

    def time(most=9):
        return round(draw.choice([0, *range(most + 1)]) * step * scale + (scale > 1), 6)

    return Instance(
        [Machine(f"M{m}") for m in range(machines)],
        [
            FlowJob(
                f"J{j}",
                [time() for _ in range(machines)],
                sublots=draw.randint(1, 4),
                due=None if j == 1 else time(90),
                release=time(20),
                weight=draw.randint(1, 3),
            )
            for j in range(jobs)
        ],
    )


def real_shop(seed, *, step=1, plain=False, resumable=None, deadlines=False, jobs=4):
    """`flexible_shop` with shifts, breaks, idle power, arcs, lags and releases of operations."""
    shop, draw = flexible_shop(seed, step=step, plain=plain, jobs=jobs), random.Random(-seed)

    def time(least, most):
        return round(draw.randint(least, most) * step, 6)

    def machine(m, one):
        breaks = [sorted([time(0, 90), time(0, 90)]), (time(20, 24), time(25, 28))][m % 2 :]
        # The first machine's night shift holds any operation; the second's shifts do not.
        hours = [[(time(30, 32), time(72, 75))], [(0, time(4, 9)), (time(9, 12), time(17, 20))]]
        shifts = Shifts(time(50, 50) if m == 0 else time(20, 20), hours[m]) if m < 2 else None
        return replace(one, breaks=breaks, shifts=shifts, idle_power=draw.choice([1, 2]) * step)

    def operation(j, k, one):
        after = {(0, 1): [After("J1", lag=time(0, 4))], (2, 0): [After("J0", 2), After("J1", 1, 1)]}
        may_pause = draw.random() < 0.5 if resumable is None else resumable
        return replace(
            one,
            release=time(1, 30) * (k == 1),
            lag=time(1, 3) * (j % 2),
            after=after.get((j, k), []),
            resumable=may_pause or list(one.times) == ["M1"],
        )

    orders = [
        replace(
            job,
            operations=[operation(j, k, one) for k, one in enumerate(job.operations)],
            due=-time(1, 5) if j == 3 else job.due,
        )
        for j, job in enumerate(shop.jobs)
    ]
    shop = replace(
        shop, machines=[machine(*pair) for pair in enumerate(shop.machines)], jobs=orders
    )
    return with_deadlines(shop, seed) if deadlines else shop


def shop_with_modes(seed, *, modes=True, speeds=True, real=False, deadlines=False, **settings):
    """`flexible_shop`, or `real_shop` if `real`, with those `settings`. `replanned` takes it too.

    Two operations in three have modes, two of them on one machine. The first machine has the
    shop's speeds, the second its own, and the third none.
    """
    shop = (real_shop if real else flexible_shop)(seed, **settings)
    draw, step = random.Random(seed + 1), settings.get("step", 1)

    def with_modes(one):
        listed = [Mode(name, time, one.setups.get(name, 0)) for name, time in one.times.items()]
        time, setup = (round(draw.choice([0, *range(most)]) * step, 6) for most in (10, 4))
        setup *= not settings.get("plain")
        listed.append(Mode(listed[0].machine, time, setup, draw.choice([0, 3, 7]), 5))
        return replace(one, times={}, setups={}, modes=draw.sample(listed, len(listed)))

    def job(j, one):
        steps = enumerate(one.operations, j)
        return replace(one, operations=[with_modes(o) if k % 3 < 2 else o for k, o in steps])

    if modes:
        shop = replace(shop, jobs=[job(*pair) for pair in enumerate(shop.jobs)])
    if speeds:
        own = {1: [Speed(1.5, 2.25), Speed(1)], 2: []}
        machines = [replace(one, speeds=own.get(m)) for m, one in enumerate(shop.machines)]
        shop = replace(shop, machines=machines, speeds=[Speed(0.5, 0.3), Speed(1), Speed(1.25, 2)])
    return with_deadlines(shop, seed) if deadlines else shop


def assembly_of_split_jobs(seed):
    """A `real_shop` in which split jobs wait for each other, and one job for many."""
    shop, draw = real_shop(seed, plain=True, jobs=11), random.Random(seed)
    waits = [After(job.name, None, draw.randint(0, 9)) for job in shop.jobs]
    route = [Operation({"M0": 1, "M2": 2}, after=waits), Operation({"M2": 1})]
    frame = Job("frame", route, quantity=9, batches=9)
    route = [Operation({"M2": 1}), Operation({"M0": 2}, after=[After("frame", lag=2)])]
    return replace(shop, jobs=[*shop.jobs, frame, Job("pump", route, quantity=3, batches=3)])


def random_schedule(shop, seed):
    draw = random.Random(seed)
    if shop.shop == "flow":
        order = draw.sample(range(len(shop.jobs)), len(shop.jobs))
        genes = [draw.randrange(n) for layer in lots.flow_genes(shop).values() for n in layer]
        return reference.decode(shop, order, genes)
    routes = [job.operations for job in shop.jobs for _ in range(job.batches)]
    genes = [lot for lot, route in enumerate(routes) for _ in route]
    assignment = [draw.randrange(len(one.times or one.modes)) for route in routes for one in route]
    if any(map(shop.speeds_of, shop.machines)):
        counts = [max(len(one.speeds) or 1 for one in row) for row in lots.choices(shop)]
        assignment += map(draw.randrange, counts)
    return reference.decode(shop, draw.sample(genes, len(genes)), assignment, "semi-active")


def with_deadlines(shop, seed):
    """Every other job must end by the time that it does in one random schedule."""
    ends = {task.job: task.end for task in sorted(random_schedule(shop, seed), key=lambda t: t.end)}
    jobs = [replace(job, deadline=math.ceil(ends[job.name])) for job in shop.jobs]
    return replace(
        shop, jobs=[pair[j % 2] for j, pair in enumerate(zip(jobs, shop.jobs, strict=True))]
    )


def replanned(shop, seed):
    """`shop` a third of the way through a random schedule. Its last job is new since then."""
    plan = random_schedule(replace(shop, jobs=shop.jobs[:-1]), seed)
    return replan(shop, plan, math.floor(sorted(task.start for task in plan)[len(plan) // 3]) + 1)


def with_overtime(shop, seed, step=1):
    draw = random.Random(seed)

    def hours():
        return [sorted(round(draw.randint(0, 120) * step, 6) for _ in "ab") for _ in "abc"]

    machines = [replace(one, overtime=hours()) if one.shifts else one for one in shop.machines]
    return replace(shop, machines=machines)


def astray(shop, seed):
    """`shop` after a floor that kept only the order of a plan, and whose second last job has left.

    What has started ignores durations, setups, transport, lags, calendars and eligible machines.
    """
    draw, names = random.Random(seed), [machine.name for machine in shop.machines]
    plan = sorted(random_schedule(shop, seed), key=lambda task: (*task[4:], task.operation))
    free, rows, count = {}, [], draw.randrange(1, len(plan))
    has_waits = any(step.after for job in shop.jobs for step in job.operations)
    for task in plan[:count]:
        machine = task.machine if task.details or draw.random() < 0.8 else draw.choice(names)
        held = [machine, task[:2], *["all"] * has_waits]
        start = max(free.get(key, 0) for key in held) + draw.choice([0, 0, 1, 6])
        free |= dict.fromkeys(held, end := start + draw.choice([0, 1, 2, 5, 9]))
        actual = {"machine": machine, "actual start": start, "actual end": end}
        rows.append(task._asdict() | actual)
    now = max(row["actual start"] for row in rows) + draw.choice([0, 1, 4, 15])
    rows += [task._asdict() for task in plan[count:] if task.job != shop.jobs[-1].name]
    for name in draw.sample(names, 2):
        if (start := free.get(name, 0)) <= now:
            times = {"actual start": start, "actual end": start + draw.choice([0, 3, 20])}
            gone = {"job": f"left {name}", "batch": 1, "operation": 1, "machine": name}
            rows.append(gone | times | {"start": 0, "end": 1, "family": draw.choice("abz")})
    return replan(shop, rows, now)


def flow_shop_with_setups(seed, *, step=1, jobs=5):
    shop, draw = flow_shop(seed, step=step, jobs=jobs), random.Random(seed)

    def table():
        return {a: {b: round(draw.randint(a == "a", 9) * step, 6) for b in "abc"} for a in "abc"}

    machines = [replace(shop.machines[0], family_setup=table()), *shop.machines[1:]]
    orders = [replace(job, family=[*"abc", None][j % 4]) for j, job in enumerate(shop.jobs)]
    return with_deadlines(replace(shop, machines=machines, jobs=orders, family_setup=table()), seed)


def ranked_values(problem, plan):
    """A schedule's objectives by the checker, or what the evaluator must give if it is late."""
    shop = problem.instance
    ends = {task.job: simplest(task.end) for task in sorted(plan, key=lambda task: task.end)}
    late = sum(
        max(ends[j.name] - exact(j.deadline), 0) for j in shop.jobs if j.deadline is not None
    )
    free = replace(shop, jobs=[replace(job, deadline=None) for job in shop.jobs]) if late else shop
    values = list(objective_values(free, plan, problem.objectives))
    if not late:
        return values
    factors = jax.tree.map(np.asarray, problem.coefficients)
    above = (factors.ceilings + int(late * int(factors.ticks_per_time))) / factors.units.astype(
        float
    )
    assert (above > values).all()
    return above.tolist()


def drawn(problem, seed, size):
    """Random chromosomes from NumPy, which spares a compilation for every shape."""
    generator, is_flow = np.random.default_rng(seed), problem.shop == "flow"
    genes = np.arange(problem.length) if is_flow else np.asarray(problem.tables.lot)
    counts = problem.on_host()[0].gene_counts
    sequence = generator.permuted(np.tile(genes, (size, 1)), axis=1)
    assignment = generator.integers(counts, size=(size, len(counts)))
    return Population(sequence.astype(np.int32), assignment.astype(np.int32))


def repeat_calendars_early(monkeypatch):
    """Small shops' calendars then wrap around, as large ones' do."""
    for name in ("_MOST_LISTED", "_LISTED_BEFORE_REPEATS"):
        monkeypatch.setattr(f"jaxsched.decode.constraints._stretches.{name}", 0)


VARIANTS = ("resources", "vehicles", "factories", "tariff", "waiting")


def with_variants(shop, seed, variants=VARIANTS, step=1):
    """`shop` with the named variants drawn at random. Factories double its machines."""
    draw, names = random.Random(seed), ["crew", "jig", "crane"]

    def each_operation(change):
        return [replace(job, operations=list(map(change, job.operations))) for job in shop.jobs]

    def using(one):
        modes = [replace(mode, uses=draw.sample(names, draw.randrange(3))) for mode in one.modes]
        return replace(one, uses=draw.sample(names, draw.randrange(2)), modes=modes)

    def also_abroad(one):
        """Now and then it is not, so that its job cannot go there."""
        if draw.random() < 0.1:
            return one
        modes = [*one.modes, *(replace(mode, machine=f"{mode.machine}'") for mode in one.modes[:2])]
        abroad = {f"{name}'": time for name, time in list(one.times.items())[:2]}
        return replace(one, times={**one.times, **abroad}, modes=modes)

    if "resources" in variants:
        resources = [Resource("crew", 2, cost_rate=1.5), "jig", Resource("crane", 2)]
        shop = replace(shop, jobs=each_operation(using), resources=resources)
    if "factories" in variants:
        machines = [replace(one, factory="home") for one in shop.machines]
        machines += [replace(one, name=f"{one.name}'", factory="abroad") for one in shop.machines]
        shop = replace(shop, machines=machines, jobs=each_operation(also_abroad))
    if "vehicles" in variants:
        places = ["dock", *(machine.name for machine in shop.machines)]
        travel = {
            a: {b: round(draw.randrange(4) * step, 6) for b in places if a != b} for a in places
        }
        shop = replace(shop, transport=travel, vehicles=Vehicles(draw.randint(1, 3), "dock"))
    if "tariff" in variants:
        tariff = Tariff([draw.randrange(8) / 4 + 0.5 for _ in range(5)], round(3 * step, 6))
        machines = [replace(one, power=one.power or 2) for one in shop.machines]
        shop = replace(shop, tariff=tariff, machines=machines)
    return replace(shop, waiting="waiting" in variants)


def lines(seed, buffers, factories, *, speeds=True, step=1, jobs=5):
    """A flow shop with setups, power and those variants. The last machine has no speeds."""
    shop = flow_shop_with_setups(seed, step=step, jobs=jobs)
    machines = [replace(m, power=n + 1, idle_power=n / 2) for n, m in enumerate(shop.machines)]
    machines[-1] = replace(machines[-1], speeds=[] if speeds else None)
    sublots = [1 if buffers == "blocking" else job.sublots for job in shop.jobs]
    return replace(
        shop,
        machines=machines,
        jobs=[
            replace(j, sublots=n, deadline=None) for j, n in zip(shop.jobs, sublots, strict=True)
        ],
        buffers=buffers,
        factories=factories,
        speeds=[Speed(0.5, 0.3), Speed(1), Speed(1.25, 2)] * speeds,
    )


def with_scenarios(shop, seed, probabilities=(0.05, 0.3, 0.4, 0.25), maximum=None, step=1):
    """Most times differ by scenario. With a `maximum` they are fuzzy."""
    draw, probabilities = random.Random(seed), FUZZY if maximum else probabilities

    def times():
        row = [round(draw.choice([0, *range(12)]) * step, 6) for _ in probabilities]
        return sorted(row) if maximum else row

    def uncertain(job):
        if shop.shop == "flow":
            return replace(job, scenario_times=[times() for _ in job.times] * (job.name != "J1"))
        route = [
            replace(one, scenario_times={m: times() for m in one.times if draw.random() < 0.8})
            for one in job.operations
        ]
        return replace(job, operations=route)

    jobs = list(map(uncertain, shop.jobs))
    return replace(shop, jobs=jobs, scenarios=probabilities, fuzzy_maximum=maximum)
