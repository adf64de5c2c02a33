import random
from dataclasses import replace

import numpy as np
import pytest

import jaxsched
from jaxsched import After, FlowJob, Instance, Job, Machine, Mode, Operation, Shifts, Speed
from jaxsched.cli.front_table import print_result
from jaxsched.decode.bounds import lower_bounds
from jaxsched.formats.catalogue import benchmarks
from jaxsched.search.bounds import BOUNDED, one_machine_bound
from jaxsched.search.bounds import lower_bounds as bounds_in_ticks
from tests.exhaustive import all_values
from tests.results import sample
from tests.shops import astray, random_schedule


def test_jacksons_schedule_of_carliers_example():
    heads, times = [10, 13, 11, 20, 30, 0, 30], [5, 6, 7, 4, 3, 6, 2]
    assert one_machine_bound(*np.array([heads, times, [7, 26, 24, 21, 8, 17, 0]])) == 49


@pytest.mark.parametrize("number", range(1, 16))
def test_bounds_of_public_shops(data, number):
    problem = jaxsched.Problem(jaxsched.load(data / f"fjsp/brandimarte/Mk{number:02}.fjs"))
    bound = lower_bounds(problem)["makespan"]
    best = benchmarks()[f"mk{number:02}"].notes["best_known_makespan"]
    assert bound == best if number in (3, 8, 12, 14) else 0.7 * best < bound <= best


def tiny_shop(seed):
    """Four or five operations. Half of the shops have each feature, and many times are 0."""
    draw, names = random.Random(seed), ["A", "B", "C"][: 1 + (seed % 4 > 0) + (seed % 4 > 2)]
    features = ["setups", "families", "transport", "calendars", "waits", "plan"]
    has = {feature: draw.random() < 0.5 for feature in features}

    def time(most=6):
        return draw.randint(1, most) * (draw.random() < 0.7)

    def table(keys, feature):
        return {a: {b: time() for b in keys} for a in keys} if has[feature] else {}

    def machine(name):
        own = table("xyz", "families") if draw.random() < 0.3 else None
        if not has["calendars"]:
            return Machine(name, cell=draw.choice("PQ"), family_setup=own)
        breaks = [sorted([time(20), time(20)]) for _ in range(draw.randint(0, 2))]
        shifts = draw.choice([None, Shifts(12, [(7, 14)]), Shifts(7, [(1, 3), (4, 6.5)])])
        return Machine(name, family_setup=own, breaks=breaks, shifts=shifts)

    machines = [machine(name) for name in names]

    def operation(earlier):
        times = {name: time() for name in draw.sample(names, draw.randint(1, min(len(names), 2)))}
        setups = {name: time() for name in times if has["setups"]}
        may_fit = any(not m.shifts or m.shifts.period == 12 for m in machines if m.name in times)
        one = Operation(times, setups, draw.choice([None, None, "z"]))
        one = replace(one, resumable=not may_fit or draw.random() < 0.5)
        if not has["waits"]:
            return one
        after = [After(job.name, draw.choice([1, None]), time(2)) for job in earlier if time(1)]
        return replace(one, release=time(), lag=time(3), after=after)

    jobs = []
    sizes = [[(2, 1), (2, 1)], [(1, 2), (2, 1)], [(2, 2), (1, 1)], [(1, 1)] * 4, [(3, 1), (1, 1)]]
    for length, batches in draw.choice(sizes):
        route = [operation(jobs) for _ in range(length)]
        family, quantity = draw.choice(["x", "y", "x", "y", None]), draw.randint(1, batches)
        facts = {"release": time(3), "quantity": quantity, "batches": batches}
        jobs.append(Job(f"J{len(jobs)}", route, family, **facts))
    shop = Instance(
        machines,
        jobs,
        family_setup=table("xyz", "families"),
        transport=table(names, "transport"),
        cell_transport=table("PQ", "transport"),
        waive_setups=draw.random() < 0.7,
        share_setups=seed % 5 == 0,
    )
    if not has["plan"]:
        return shop
    if seed % 2:
        return astray(shop, seed)
    plan = random_schedule(shop, seed)
    return jaxsched.replan(shop, plan, draw.choice(plan).start + draw.choice([0, 0.5]))


def tiny_flow_shop(seed):
    draw = random.Random(seed)
    table = {a: {b: draw.randint(0, 3) * (a != b or seed % 2) for b in "xyz"} for a in "xyz"}
    orders = [
        FlowJob(
            f"J{number}",
            [draw.choice([0, 1, 2, 5]) for _ in "AB"],
            sublots=draw.randint(1, 3),
            family=draw.choice([*"xxyyz", None]),
            release=draw.randint(0, 3),
        )
        for number in range(3)
    ]
    return Instance(["A", "B"], orders, family_setup=table)


def bounds_and_optima(shop):
    ticks = bounds_in_ticks(shop, 2, BOUNDED)
    optima = np.min(list(all_values(shop, BOUNDED)), axis=0)
    return np.array([ticks[name] / 2 for name in BOUNDED]), optima


@pytest.mark.parametrize("kind", ["flexible", "moves by machine", "flow"])
def test_no_schedule_gets_below_a_bound_and_many_reach_it(kind, monkeypatch):
    if kind == "moves by machine":
        monkeypatch.setattr("jaxsched.search.routes._MOST_MOVES", 0)
    reached = []
    for seed in range(60 if kind == "flexible" else 15):
        shop = tiny_flow_shop(seed) if kind == "flow" else tiny_shop(seed)
        bounds, optima = bounds_and_optima(shop)
        assert (bounds <= optima).all(), seed
        reached.append(bounds[0] == optima[0])
    assert np.mean(reached) > 0.25


def jobs(count, *route, **facts):
    return [Job(f"J{number}", route, **facts) for number in range(count)]


EITHER, CHANGES = {"A": 2, "B": 2}, {a: {b: 5 * (a != b) for b in "xyz"} for a in "xyz"}
NIGHTS = [Machine(name, shifts=Shifts(10, [(0, 4)])) for name in "AB"]
DECIDED_BY = {
    "transport": (
        Instance(
            ["A", "B"],
            jobs(1, Operation({"A": 1}), Operation({"A": 9, "B": 1})),
            transport={"A": {"B": 5}},
        ),
        7,
    ),
    "own setups": (Instance(["A", "B"], jobs(4, Operation(EITHER, {"A": 3, "B": 3}))), 10),
    "waived setups": (
        Instance(["A", "B"], jobs(4, *[Operation(EITHER, {"A": 3, "B": 3})] * 2)),
        14,
    ),
    "a setup that is never waived": (
        Instance(
            ["A"],
            jobs(1, Operation({"A": 1}), Operation({"A": 0}, {"A": 3}), release=10),
            waive_setups=False,
        ),
        14,
    ),
    "operations of no time that change places": (
        Instance(
            ["A"],
            jobs(1, Operation({"A": 0}), Operation({"A": 0}, {"A": 3}), release=10),
            waive_setups=False,
        ),
        10,
    ),
    "families": (
        Instance(["A"], [Job(f, [Operation({"A": 1})], f) for f in "xyz"], family_setup=CHANGES),
        13,
    ),
    "families in a flow shop": (
        Instance(["A", "B"], [FlowJob(f, [1, 1], 1, f) for f in "xyz"], family_setup=CHANGES),
        14,
    ),
    "shifts": (Instance(NIGHTS, jobs(6, Operation(EITHER))), 12),
    "work that may not pause": (Instance(NIGHTS, jobs(1, Operation({"A": 3}), release=2)), 13),
    "started work": (
        Instance(
            ["A", "B"], jobs(3, Operation({"A": 9, "B": 1})), now=5, plan=[("J0", 1, 1, "A", 4, 13)]
        ),
        13,
    ),
}


@pytest.mark.parametrize("feature", DECIDED_BY)
def test_the_bound_on_the_makespan_counts(feature):
    shop, optimum = DECIDED_BY[feature]
    assert lower_bounds(jaxsched.Problem(shop, "makespan")) == {"makespan": optimum}
    if shop.operation_count < 5:
        assert min(all_values(shop, ["makespan"])) == (optimum,)


def test_modes_and_speeds_count_at_their_quickest():
    """The optimum has the first mode at twice the speed, after its setup of 1."""
    operation = Operation(modes=[Mode("A", 3, setup=1), Mode("A", 8, setup=2), Mode("B", 5)])
    machines = [Machine("A", speeds=[Speed(1), Speed(2), Speed(0.5)]), "B"]
    ticks = bounds_in_ticks(Instance(machines, jobs(1, operation)), 2, BOUNDED)
    assert ticks == {"makespan": 5, "total_workload": 3, "max_workload": 3}


@pytest.mark.parametrize(
    ("bound", "notes", "text"),
    [
        (1, {}, "proved optimal"),
        (1 / 1.1, {}, "gap 10.0%"),
        (0.5, {}, ""),
        (0.5, {"best_known_makespan": 0.5}, "gap 100.0%"),
        (0.5, {"best_known_makespan": 0.4}, ""),
        (0.5, {"best_known_makespan": 3, "lower_bound_makespan": 2}, ""),
    ],
)
def test_a_gap_is_shown_only_where_it_means_something(bound, notes, text, capsys):
    """The numbers are multiples of the least makespan."""
    result = sample()
    least = result.values[:, result.objectives.index("makespan")].min().item()
    shop = replace(result.instance, notes={key: share * least for key, share in notes.items()})
    print_result(replace(result, instance=shop, lower_bounds={"makespan": bound * least}))
    said = capsys.readouterr().out.partition("least makespan")[2].strip()
    assert said.endswith(text) and bool(said) == bool(text)
