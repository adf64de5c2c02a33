"""Dispatching rules: worked examples, and what makes a schedule non-delay."""

from dataclasses import replace
from itertools import permutations

import pytest

import jaxsched
from jaxsched import FlowJob, InputError, Instance, Job, Operation
from jaxsched.algorithms import create
from jaxsched.check import reference
from jaxsched.operators.starts.priorities import JOB_RULES, MACHINE_RULES, unusable_rules
from jaxsched.operators.starts.shop_floor import Floor, Line, _Day
from tests import shops


def genes(shop, rule, machine_rule="spt"):
    kind = Line if shop.shop == "flow" else Floor
    return kind(shop).dispatch(JOB_RULES[rule], MACHINE_RULES[machine_rule])


def every_pair(shop):
    usable = [name for name in JOB_RULES if name not in unusable_rules(shop)]
    return [(name, list(MACHINE_RULES)[number % 4]) for number, name in enumerate(usable)]


def job(name, time, later, setup=0, **facts):
    first = Operation({"saw": time}, {"saw": setup})
    return Job(name, [first, *(Operation({"mill": one}) for one in later)], **facts)


# While the saw does job x until 10, the others gather before it.
QUEUE = Instance(
    ["saw", "mill"],
    [
        job("x", 10, []),
        job("a", 2, [9, 9], setup=3, release=3, due=20),
        job("b", 8, [], setup=2, release=1, due=23, weight=6),
        job("c", 3, [1, 1, 1], setup=1, release=4, due=22, weight=0.5),
        job("d", 5, [30], setup=4, release=2, due=48),
    ],
)


@pytest.mark.parametrize(
    ("rule", "order"),
    [
        *{"spt": "acdb", "lpt": "bdca", "wspt": "badc", "fifo": "bdac", "mwkr": "dabc"}.items(),
        *{"lwkr": "cbad", "mor": "cadb", "lor": "bdac", "edd": "acbd", "mdd": "cbad"}.items(),
        *{"slack": "adbc", "cr": "adcb", "atc": "abdc", "sst": "cbad"}.items(),
    ],
)
def test_each_rule_on_one_queue(rule, order):
    schedule = reference.decode(QUEUE, *genes(QUEUE, rule), "semi-active")
    assert "".join(task.job for task in schedule if task.machine == "saw") == "x" + order


@pytest.mark.parametrize(
    ("rule", "machine"), [("spt", "quick"), ("eet", "fair"), ("winq", "idle"), ("lum", "rested")]
)
def test_each_machine_rule(rule, machine):
    """At 10, the four have a backlog of 10, 2, 0 and 1, and a load of 20, 12, 9 and 2."""
    earlier = {"quick": (0, 20), "fair": (0, 12), "idle": (0, 9), "rested": (9, 2)}
    jobs = [Job(m, [Operation({m: time})], release=at) for m, (at, time) in earlier.items()]
    new = Job("new", [Operation({"quick": 1, "fair": 3, "idle": 6, "rested": 7})], release=10)
    shop = Instance(list(earlier), [*jobs, new])
    assert list(earlier)[genes(shop, "fifo", rule)[1][-1]] == machine


def test_no_machine_idles_while_its_work_waits():
    shop = shops.flexible_shop(1, jobs=8, steps=4, plain=True)
    releases = {one.name: one.release for one in shop.jobs}
    for pair in every_pair(shop):
        schedule = reference.decode(shop, *genes(shop, *pair), "semi-active")
        ends = {task[:3]: task.end for task in schedule}
        for task in schedule:
            ready = ends.get((task.job, 1, task.operation - 1), releases[task.job])
            there = [other for other in schedule if other.machine == task.machine]
            for time in range(ready, task.start):
                assert any(other.start <= time < other.end for other in there), (pair, task)


SHOPS = {
    "real": lambda: shops.real_shop(0, step=0.1),
    "replanned": lambda: shops.replanned(shops.shop_with_modes(1, real=True), 1),
    "split assembly": lambda: shops.assembly_of_split_jobs(2),
    "variants": lambda: shops.with_variants(shops.shop_with_modes(3), 3),
    "waiting setups": lambda: replace(shops.flexible_shop(4), setups_wait=True, share_setups=True),
}


@pytest.mark.parametrize("name", SHOPS)
def test_the_rules_see_the_times_that_their_chromosome_has(name):
    floor = Floor(shop := SHOPS[name]())
    for rule, machine_rule in every_pair(shop):
        day = _Day(floor, JOB_RULES[rule], MACHINE_RULES[machine_rule])
        day.run()
        schedule = floor.decode(*genes(shop, rule, machine_rule))
        jaxsched.check_schedule(shop, schedule)
        ends = {floor.rules.number(*task[:3]): task.end for task in schedule}
        assert ends == dict(enumerate(map(floor.rules.clock.time, day._ends)))


def test_flow_shop_rules():
    times = [(5, 2), (1, 6), (9, 7), (3, 8), (10, 4)]
    shop = Instance(["a", "b"], [FlowJob(f"J{n}", pair) for n, pair in enumerate(times)])
    assert genes(shop, "johnson")[0] == [1, 3, 2, 4, 0]
    assert genes(shop, "palmer")[0] == [1, 3, 2, 0, 4]
    assert genes(replace(shop, factories=2), "lpt") == ([2, 4, 3, 0, 1], [1, 0, 0, 0, 1])
    late = replace(shop, jobs=[replace(shop.jobs[0], release=2), *shop.jobs[1:]])
    assert genes(late, "spt")[0] == [1, 3, 0, 4, 2]
    spans = {p: reference.decode(shop, p)[-1].end for p in permutations(range(5))}
    assert spans[1, 3, 2, 4, 0] == min(spans.values())
    rich = shops.lines(0, "blocking", 2)
    for rule, _ in every_pair(rich):
        jaxsched.check_schedule(rich, reference.decode(rich, *genes(rich, rule)))


def test_the_result_has_the_front_of_the_rules_and_each_ones_values(cli, drift_by_name, tmp_path):
    out = tmp_path / "result.json"
    status, text, errors = cli(
        "solve", "kacem-4x5", "--algorithm", "rules", "--quiet", "--out", out
    )
    assert (status, errors) == (0, "") and "stopped by last rule" in text
    result = jaxsched.load_result(out)
    assert len(result.learned) == result.evaluations == result.settings["population_size"] == 32
    best = jaxsched.pareto.indicators.reference_front([list(result.learned.values())])
    assert result.values.tolist() == best.tolist()
    plan = reference.decode(result.instance, *genes(result.instance, "mwkr", "eet"), "semi-active")
    values = jaxsched.objective_values(result.instance, plan, result.objectives)
    assert result.learned["mwkr+eet"] == tuple(values)


def test_rules_are_rows_of_a_sweep_and_take_no_budget(tmp_path):
    rules = {"name": "rules", "rules": ["SPT, lpt", ["johnson", "palmer"], "spt,mor"]}
    spec = {"instances": "lots-9x5", "algorithms": [rules], "population_size": 50, "time_limit": 99}
    study = jaxsched.sweep(spec, tmp_path, summary=False)
    assert [list(one.learned) for one in study.results()] == [["spt", "lpt"], ["johnson", "palmer"]]
    assert [row.get("stopped_by") for row in study.runs] == ["last rule", "last rule", None]
    assert study.failed[0]["error"] == "rules, rules: mor needs a flexible shop"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": "spt,mwrk"}, "rules, rules: unknown rule 'mwrk'; did you mean 'mwkr'"),
        ({"machine_rules": []}, "machine_rules: expected one or more names"),
        ({"rules": "edd"}, "edd needs jobs with due dates"),
        ({"gradient_starts": 4}, "gradient_starts: rules make every schedule"),
        ({"warm_start": "plan.csv"}, "warm start: rules cannot begin from one"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        jaxsched.solve("kacem-4x5", "rules", **options)
    assert create("rules", rules=["EDD", "all"]) == create("rules")
