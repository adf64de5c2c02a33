"""The public functions meet a wrong argument with an `InputError`, never with a raw one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, Population, report
from jaxsched.algorithms import create
from tests.results import SAMPLE, sample

RESULT = sample()
SHOP, SOLUTION = RESULT.instance, RESULT.front[0]
WRONG = [3, None, "a", b"a", [1.5], [[0] * 6], {"a": None}, object(), RESULT, SHOP, SOLUTION]
PLOT = {"title": "a", "size": (3, 3), "path": None}
CALLS = {
    jaxsched.load: {"source": SAMPLE}
    | dict.fromkeys(["format", "encoding", "decimal", "first_machine", "columns", "round_to"]),
    jaxsched.load_result: {"path": SAMPLE},
    jaxsched.load_schedule: {"instance": SHOP, "path": SAMPLE.with_name("schedule.csv")},
    jaxsched.save: {"instance": SHOP, "path": "a.json", "format": None},
    jaxsched.save_schedule: {"instance": SHOP, "schedule": SOLUTION, "path": "a.csv"},
    jaxsched.check_result: {"result": RESULT},
    jaxsched.check_schedule: {"instance": SHOP, "schedule": SOLUTION.records()},
    jaxsched.objective_values: {"instance": SHOP, "schedule": SOLUTION, "names": "makespan"},
    jaxsched.generators.add_setups_and_transport: {"instance": SHOP, "transport": 1, "seed": 0},
    jaxsched.stress: {"source": RESULT, "count": 2, "seed": 0}
    | dict.fromkeys(["schedule", "objectives", "distribution", "spread", "scenarios"]),
    report.pick: {"result": RESULT, "weights": None, "limits": None},
    report.compare: {"results": RESULT, "ideal": None, "nadir": None, "reference_point": 1},
    report.save_page: {"result": RESULT, "path": "a.html", "solution": None},
    report.plot_front: {"results": RESULT, "objectives": "makespan", "highlight": None, **PLOT},
    report.plot_gantt: {"source": SHOP, "schedule": SOLUTION, "by": "job", "size": (3, 3)},
    report.plot_convergence: {"results": RESULT, "against": "seconds", "size": (3, 3)},
}


@pytest.mark.parametrize("function", CALLS, ids=lambda function: function.__name__)
def test_every_argument(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function(**CALLS[function])
    for name in CALLS[function]:
        refused = len(WRONG)
        for value in WRONG:
            with suppress(InputError, FileNotFoundError):
                function(**CALLS[function] | {name: value})
                refused -= 1
        assert refused > len(WRONG) / 2, name


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jaxsched.check_schedule(RESULT, SOLUTION), "instance: .* give its .instance"),
        (lambda: jaxsched.check_schedule(SHOP, RESULT), r"result\.front\[0\]"),
        (lambda: report.plot_front("result.json"), "read it with jaxsched.load_result"),
        (lambda: jaxsched.solve(RESULT), "problem: expected an Instance"),
        (lambda: jaxsched.solve(SHOP, checkpoint=3), "checkpoint: expected a file's name"),
        (lambda: jaxsched.sweep(3), "spec: expected a file's name"),
    ],
)
def test_common_mix_ups_are_told_how_to_mend(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_slice_of_a_population_takes_chromosomes():
    rows = Population(np.arange(12).reshape(6, 2), np.zeros((6, 2), int))
    assert rows[:4].size == 4 and rows[np.arange(6) > 4].sequence.tolist() == [[10, 11]]
    assert rows[0] is rows.sequence and rows[-1] is rows.assignment
    with pytest.raises(IndexError, match=r"take\(5\)"):
        rows[5]


def test_the_papers_spellings():
    spelt = "NSGA-II", "NSGA-III", "MOEA/D", "KBNSGA-II", "HVNS-NSGA-II", "INSGA-II", "nsga_2"
    names = ["nsga2", "nsga3", "moead", "kb-nsga2", "hvns-nsga2", "insga2", "nsga2"]
    assert [create(name).name for name in spelt] == names
    assert create("TGA", replacement="R2").settings["replacement"] == "r2"


def test_solve_takes_objectives_and_timing():
    for given in ("iga-3x4", jaxsched.Problem(jaxsched.load("iga-3x4"), timing="semi-active")):
        result = jaxsched.solve(given, objectives=["max_workload"], timing="gap", generations=0)
        assert (result.objectives, result.timing) == (("max_workload",), "gap")


def test_load_takes_the_instance_of_a_result_beyond_an_instances_limits(tmp_path, monkeypatch):
    replace(RESULT, front=RESULT.front * 400).save(tmp_path / "large.json")
    for limit in ("MAX_FILE_BYTES", "MAX_VALUES"):
        monkeypatch.setattr(f"jaxsched.model.limits.{limit}", 10_000)
    assert jaxsched.load(tmp_path / "large.json") == SHOP


def test_compare_says_when_budgets_differ():
    assert report.compare([RESULT, RESULT]).warnings == ()
    thrice = replace(RESULT, evaluations=3 * RESULT.evaluations, stopped_by="generation limit")
    assert "3.0 times" in report.compare([RESULT, thrice]).warnings[0]
