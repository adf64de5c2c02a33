"""A schedule in fresh scenarios. Nothing here searches."""

import csv
import warnings
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

import jaxsched
from jaxsched import FlowJob, InputError, Instance, Job, Operation, OverfitWarning, stress
from jaxsched.check.reference import decode
from jaxsched.generators import add_scenarios
from jaxsched.model.objectives import OVER_SCENARIOS, available_objectives
from jaxsched.model.scenarios import FUZZY
from jaxsched.report import plot_stress
from tests.report import variant_shop
from tests.results import front_of, hurried_result, result_of, sample
from tests.shops import lines, random_schedule, shop_with_modes, with_scenarios

PAIR = Instance(
    ["saw"], [FlowJob("a", [10], due=10), FlowJob("b", [10], due=99, deadline=22)], "pair"
)
PLAN = decode(PAIR, [0, 1])
GIVEN = replace(
    PAIR,
    jobs=[
        replace(PAIR.jobs[1], scenario_times=[[10, 12, 2, 30]]),
        replace(PAIR.jobs[0], scenario_times=[[10, 11, 8, 10]]),
    ],
    scenarios=[0.5, 0.25, 0.2, 0.05],
)
SHOPS = {
    "flexible": shop_with_modes(1, step=0.5),
    "no-wait": lines(2, "no-wait", 2),
    "blocking": lines(3, "blocking", 2),
}


def test_a_worked_example():
    found = stress(PAIR, PLAN, objectives="cvar_makespan, tardy_jobs", scenarios=GIVEN)
    assert found.values["makespan"].tolist() == [20, 23, 10, 40]
    expected = {"objective": "makespan", "planned": 20, "mean": 19.75, "std": 42.1875**0.5}
    expected |= {"5%": 10, "median": 20, "95%": 23, "cvar": 31.5, "worst": 40}
    assert found.records()[0] == pytest.approx(expected)
    # A job that ends just in time is not late.
    assert (found.late, found.past_deadline) == ({"a": 0.25, "b": 0}, {"b": 0.3})
    assert found.to_frame("jobs").loc["b"].tolist() == [20, 19.75, 23, 99, 0, 22, 0.3]
    assert found.to_frame("scenarios").loc[2].tolist() == [0.25, 23, 1]
    assert "makespan planned 20, mean 19.75" in repr(found)
    assert "<td>30.0%</td>" in found._repr_html_()


@pytest.mark.parametrize("kind", SHOPS)
def test_given_scenarios_agree_with_the_checker_in_any_batches(kind, monkeypatch):
    shop, other = SHOPS[kind], with_scenarios(SHOPS[kind], 0, step=0.07)
    plan, names = random_schedule(shop, 0), available_objectives(shop)
    monkeypatch.setattr("jaxsched.report.stress_scenarios._ROWS_AT_ONCE", 3 * len(plan))
    for row in stress(shop, plan, objectives=names, scenarios=other).records():
        exact = [f"{kind}_{row['objective']}" for kind in OVER_SCENARIOS]
        found = row["mean"], row["worst"], row["cvar"]
        assert found == pytest.approx(jaxsched.objective_values(other, plan, exact))


@pytest.mark.parametrize("kind", SHOPS)
def test_without_a_spread_every_scenario_is_the_plan(kind):
    shop, plan = SHOPS[kind], random_schedule(SHOPS[kind], 1)
    found = stress(shop, plan, objectives=available_objectives(shop), spread=0, count=2)
    for name, values in found.values.items():
        assert values.tolist() == [found.planned[name]] * 2
    assert found.ends[:, 0].tolist() == list(found.planned_ends)


def test_draws_follow_the_recorded_distribution_and_are_never_its_own():
    one = Instance(["saw"], [FlowJob("a", [10], due=10)])
    plan = decode(one, [0])
    for seed in (0, 10**12):
        shop = add_scenarios(one, 20, "uniform", 0.1, seed)
        found = stress(shop, plan)
        assert found.origin == "uniform times with a spread of 0.1, as the instance's own"
        assert not np.allclose(found.ends[0, :20], shop.jobs[0].scenario_times[0], atol=0.1)
    (row,) = found.records()
    assert [row["mean"], row["std"], row["worst"]] == pytest.approx([10, 1, 10 + 3**0.5], abs=0.1)
    assert found.late["a"] == pytest.approx(0.5, abs=0.05)
    assert stress(shop, plan, spread=0.3, count=1).origin == "uniform times with a spread of 0.3"
    assert "lognormal times with a spread of 0.2, the default" in stress(one, plan, count=1).origin


def test_a_seed_gives_every_schedule_the_same_times(monkeypatch):
    first = stress(PAIR, PLAN, count=9).values["makespan"]
    assert not (stress(PAIR, PLAN, count=9, seed=1).values["makespan"] == first).any()
    monkeypatch.setattr("jaxsched.report.stress_scenarios._ROWS_AT_ONCE", 8)
    assert (stress(PAIR, decode(PAIR, [1, 0]), count=9).values["makespan"] == first).all()


def fuzzy(maximum):
    job = FlowJob("a", [2], due=2, scenario_times=[[1, 2, 9]])
    return Instance(["saw"], [job], scenarios=FUZZY, fuzzy_maximum=maximum)


def test_fuzzy_times_are_drawn_as_triangles_and_never_judged():
    shop = fuzzy("ranking")
    found = stress(result_of(shop, decode(shop, [0]), ["expected_makespan"]), count=2000)
    (row,) = found.records()
    assert [row["mean"], row["median"]] == pytest.approx([4, 9 - 28**0.5], abs=0.15)
    assert found.late["a"] == pytest.approx(7 / 8, abs=0.025) and row["worst"] < 9
    # The triangle's mean is far above the fuzzy number's expected value of 3.5.
    assert found.warnings == found.notes == ()


def on_twins(seed, is_fitted):
    """In five scenarios, each of 24 operations has luck of its own on each of four machines."""
    draw, machines = np.random.default_rng(seed), ["w", "x", "y", "z"]
    sigma = np.log1p(0.3**2) ** 0.5
    times = (10 * draw.lognormal(-(sigma**2) / 2, sigma, (24, 4, 5))).round(2)
    route = [
        Operation(dict.fromkeys(machines, 10), scenario_times=dict(zip(machines, row, strict=True)))
        for row in times.tolist()
    ]
    notes = {"scenarios": {"distribution": "lognormal", "spread": 0.3, "seed": seed}}
    shop = Instance(machines, [Job("a", route)], scenarios=[0.2] * 5, notes=notes)
    plan = decode(shop, [0] * 24, times.sum(axis=2).argmin(axis=1) * is_fitted)
    return result_of(shop, plan, ["expected_makespan", "worst_makespan"])


def test_only_a_front_that_was_fitted_to_its_scenarios_gets_a_warning():
    with pytest.warns(OverfitWarning, match="own 5 scenarios.*expected_makespan.*solve with more"):
        assert len(stress(on_twins(0, True)).warnings) == 1
    with warnings.catch_warnings(action="error"):
        for seed in range(12):
            assert stress(on_twins(seed, False), count=100, seed=seed).warnings == ()
        assert "it takes 100 scenarios" in stress(on_twins(0, True), count=99).notes[0]


def test_the_whole_front_is_judged_and_not_the_chosen_point():
    honest, fitted = on_twins(0, False), on_twins(0, True)
    result = replace(honest, front=honest.front + fitted.front * 8)
    with pytest.warns(OverfitWarning, match="over 5 of its schedules"):
        stress(result, honest.front[0])


def test_custom_objectives_are_left_out_with_a_note():
    found = stress(front_of((1, 2)), count=3)
    assert list(found.values) == ["makespan"] and "custom objective 'a'" in found.notes[0]


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((GIVEN, PLAN), {"spread": 0.1}, "does not say how its scenarios were drawn. Name a dis"),
        ((fuzzy("component"), [("a", 1, 1, "saw", 0, 2)]), {"spread": 0.1}, "not apply to fuzzy"),
        ((variant_shop.SHOP, variant_shop.ROWS), {}, "stress does not support resources, tariff"),
        ((hurried_result(),), {}, "does not support breaks, the layer 'pace'"),
        ((PAIR,), {}, "an instance and a schedule"),
        ((PAIR, PLAN[:1]), {}, "is missing"),
        ((PAIR, PLAN), {"distribution": "gama"}, "did you mean 'gamma'"),
        ((PAIR, PLAN), {"count": 0}, "count: must be more than 0"),
        ((PAIR, PLAN), {"objectives": "energy"}, "energy needs"),
        ((PAIR, PLAN), {"scenarios": PAIR}, "scenarios: that instance has none"),
        ((PAIR, PLAN), {"scenarios": GIVEN, "count": 9}, "count: cannot be given"),
        ((PAIR, PLAN), {"scenarios": GIVEN, "spread": 0.1}, "cannot be combined"),
        ((PAIR, PLAN), {"scenarios": replace(GIVEN, jobs=GIVEN.jobs[:1])}, "has no job 'a'"),
        ((PAIR, PLAN), {"scenarios": replace(GIVEN, machines=["mill"])}, "no time on 'saw'"),
    ],
)
def test_bad_input_is_named(arguments, keywords, message):
    with pytest.raises(InputError, match=message):
        stress(*arguments, **keywords)


def test_the_picture():
    shop = replace(PAIR, time_unit="hours")
    spread, risks = plot_stress(stress(shop, PLAN, objectives="makespan", scenarios=GIVEN)).axes
    assert spread.get_xlabel() == "makespan (hours)"
    bars = [(bar.get_center()[0], bar.get_height()) for bar in spread.patches]
    assert np.allclose(bars, [(10, 20), (20, 50), (23, 25), (40, 5)])
    marks = {line.get_gid(): line.get_xdata()[0] for line in spread.lines}
    assert marks == {"planned": 20, "mean": 19.75, "cvar": 31.5}
    assert [label.get_text() for label in risks.get_yticklabels()] == ["b", "a"]
    assert [bar.get_width() for bar in risks.patches] == [0, 25, 30, 0]


def test_the_command(cli, tmp_path):
    file, out, picture = (tmp_path / name for name in ("result.json", "jobs.csv", "stress.svg"))
    sample().save(file)
    flags = "--solution", 2, "--count", 50, "--table", "jobs", "--out", out, "--plot", picture
    status, text, errors = cli("stress", file, *flags)
    assert (status, errors) == (0, "") and text.startswith("solution 2 of 4: makespan 10,")
    assert "50 fresh scenarios: lognormal times with a spread of 0.2" in text
    late = stress(sample(), sample().front[1], count=50).late
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert {r["job"]: float(r["chance late"]) for r in rows if r["due"]} == late
    assert f"{late['Axle']:.1%}" in text and "total tardiness" in picture.read_text()
    assert cli("stress", file, "--out", tmp_path / "a.txt")[0] == 2

    on_twins(0, True).save(file)
    status, _, errors = cli("stress", file)
    assert status == 0 and errors.startswith("warning: the front looks much better")
    jaxsched.save(on_twins(1, False).instance, tmp_path / "other.json")
    assert "5 fresh scenarios" in cli("stress", file, "--scenarios", tmp_path / "other.json")[1]


@pytest.mark.parametrize(
    ("shop", "said", "unsaid"),
    [
        (fuzzy("ranking"), "fuzzy times, with the maximum by ranking", "jaxsched stress"),
        (add_scenarios(PAIR, 3), "fresh scenarios: jaxsched stress ", "fuzzy"),
    ],
)
def test_solve_names_the_maximum_or_hints_at_stress(
    cli, drift_by_name, monkeypatch, tmp_path, shop, said, unsaid
):
    result = result_of(shop, decode(shop, range(len(shop.jobs))), ["expected_makespan"])
    running = import_module("jaxsched.run.solve")
    monkeypatch.setattr(running, "carry_out", lambda *_, **__: result)
    monkeypatch.setattr(running, "build_seconds", lambda request: 0)
    monkeypatch.chdir(tmp_path)
    jaxsched.save(shop, "shop.json")
    status, text, _ = cli("solve", "shop.json")
    assert status == 0 and said in text and unsaid not in text
