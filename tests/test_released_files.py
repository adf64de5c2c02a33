"""The files that the second release wrote open with nothing lost."""

import csv
import json
from dataclasses import replace

import pytest

import jaxsched
from jaxsched.run import bench
from tests.cli.test_bench import CPU
from tests.frozen import SECOND_RELEASE

SHOPS = ["real", "replanned", "flow"]


def lost(old, new, place=""):
    """The places of the JSON data `old` at which `new` differs. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [p for key in old for p in lost(old[key], new.get(key, ...), f"{place}/{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [p for n, one in enumerate(old) for p in lost(one, new[n], f"{place}/{n}")]
    return [] if old == new else [place]


def test_a_loss_is_noticed():
    old = {"a": [{"b": 1, "c": None}], "d": [1, 2], "e": 3}
    assert lost(old, {"a": [{"b": 2}], "d": [1], "e": 3, "f": 4}) == ["/a/0/b", "/a/0/c", "/d"]


def data(file):
    return json.loads(file.read_text())


@pytest.mark.parametrize("name", SHOPS)
@pytest.mark.filterwarnings("ignore:.*a time of 0")
def test_an_instance_and_its_workbook(name, tmp_path):
    file = SECOND_RELEASE / f"{name}.json"
    shop = jaxsched.load(file)
    jaxsched.save(shop, tmp_path / "again.json")
    assert lost(data(file), data(tmp_path / "again.json")) == []
    assert jaxsched.load(file.with_suffix(".xlsx")) == shop


@pytest.mark.parametrize("suffix", ["csv", "fjs"])
def test_a_converted_instance(suffix):
    def times(shop):
        return [[operation.times for operation in job.operations] for job in shop.jobs]

    converted = jaxsched.load(SECOND_RELEASE / f"kacem-4x5.{suffix}")
    assert times(converted) == times(jaxsched.load("kacem-4x5"))


@pytest.mark.parametrize("name", [*(f"{name}-result" for name in SHOPS), "picked"])
def test_a_result(name, tmp_path):
    """The checker recomputes each objective, so no rule of the shop has changed its meaning."""
    file = SECOND_RELEASE / f"{name}.json"
    result = jaxsched.load_result(file)
    jaxsched.check_result(result)
    result.save(tmp_path / "again.json")
    assert lost(data(file), data(tmp_path / "again.json")) == []


@pytest.mark.parametrize("name", SHOPS)
def test_an_exported_plan(name, tmp_path):
    result = jaxsched.load_result(SECOND_RELEASE / f"{name}-result.json")
    shop, schedule = result.instance, result.front[0].schedule
    for suffix in ("csv", "xlsx"):
        read = jaxsched.load_schedule(shop, SECOND_RELEASE / f"{name}-plan.{suffix}")
        assert [task[:4] for task in read] == [task[:4] for task in schedule]
        assert times_of(read) == pytest.approx(times_of(schedule), rel=1e-14)

    def rows(file):
        return list(csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines()))

    jaxsched.save_schedule(shop, schedule, tmp_path / "again.csv")
    assert lost(rows(SECOND_RELEASE / f"{name}-plan.csv"), rows(tmp_path / "again.csv")) == []


def times_of(schedule):
    return [time for task in schedule for time in (task.start, task.end)]


@pytest.mark.parametrize("plan", ["real-plan.csv", "real-plan.xlsx", "picked.json"])
def test_a_stored_plan_is_replanned(plan):
    picked = jaxsched.load_result(SECOND_RELEASE / "picked.json")
    started = {task[:4] for task in picked.front[0].schedule if task.start < 30}
    today = replace(picked.instance, name="today")
    result = jaxsched.solve(today, plan=SECOND_RELEASE / plan, now=30, generations=0)
    assert {task[:4] for task in result.front[0].schedule if task.start < 30} == started != set()


def test_a_bench_file_keeps_its_keys():
    def keys(value, place=""):
        if isinstance(value, list):
            return {key for item in value for key in keys(item, place)}
        inner = value.items() if isinstance(value, dict) else ()
        return {place}.union(*(keys(item, f"{place}/{key}") for key, item in inner))

    written = bench.to_json(jaxsched.Problem(jaxsched.load("lots-6x3")), [CPU])
    released = keys(data(SECOND_RELEASE / "bench.json"))
    assert len(released) > 20 and released - keys(json.loads(written)) == set()
