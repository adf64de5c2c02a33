"""`jaxsched bench`. Every rate that a test compares is made up; none is a timing."""

import json
from importlib import import_module
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched.bench import measuring
from jaxsched.bench.measuring import Measurement, Scaling
from jaxsched.cli.bench import comparison
from jaxsched.report.scaling import plot_scaling

SAMPLE = Path(__file__).parents[1] / "samples" / "bench-v1.json"
QUICK = "bench", "lots-6x3", "--seconds", "0.01", "--sizes"


def made_up(device, evaluate, nsga2=None):
    rates = enumerate(zip(evaluate, nsga2 or evaluate, strict=True), 1)
    return Scaling(device, tuple(Measurement(10**n, *pair, 2**20, 1.0, 32, 0) for n, pair in rates))


CPU = made_up("cpu (made up)", [5, 5, 5])
GPU = made_up("gpu (made up)", [1, 6, 9], [1, 2, 3])


@pytest.mark.parametrize(
    ("rates", "size"),
    [
        ([6, 7, 8], 10),
        ([1, 6, 9], 100),
        ([6, 4, 9], 1000),
        ([5, 5, 6], 1000),
        ([6, 7, 4], None),
        ([1, 6], 100),
        ([1, 2, 3, 9], None),
    ],
)
def test_the_gpu_wins_from_where_it_stays_ahead(rates, size):
    assert measuring.winning_size(made_up("gpu", rates), CPU, "evaluate_rate") == size


def test_the_comparison_in_words():
    assert comparison([GPU, CPU]) == [
        "evaluate: the GPU wins from a population of 100.",
        "NSGA-II: the GPU does not win at the largest size that ran on both.",
    ]
    assert comparison([CPU])[0].startswith("No GPU was measured")
    for scalings in ([GPU], [Scaling("gpu", (), "too large"), CPU]):
        assert "cannot be compared" in comparison(scalings)[0]


def test_the_file_keeps_its_format():
    written = json.loads(measuring.to_json(jaxsched.Problem(jaxsched.load("lots-6x3")), [GPU, CPU]))
    frozen = json.loads(SAMPLE.read_text())
    assert written.pop("software").keys() == frozen.pop("software").keys()
    rows = [row for device in written["devices"] for row in device["measurements"]]
    assert [row.pop("nsga2_bound") for row in rows] == [None] * 6
    assert written == frozen


def test_the_names_stay_where_a_release_had_them():
    assert import_module("jaxsched.run.bench").Scaling is Scaling


def test_the_plot_has_two_lines_a_device():
    lines = plot_scaling([GPU, CPU]).axes[0].lines
    assert [list(line.get_ydata()) for line in lines] == [[1, 6, 9], [1, 2, 3], [5] * 3, [5] * 3]


def test_a_run_reports_saves_and_stops_where_memory_ends(cli, tmp_path):
    files = "--json", tmp_path / "bench.json", "--plot", tmp_path / "scaling.svg"
    status, out, _ = cli(*QUICK, f"{10**13},16", *files)
    assert status == 0
    assert "all 32 checked chromosomes equal the plain-Python decoder's" in out
    device = json.loads((tmp_path / "bench.json").read_text())["devices"][0]
    assert "would fit" in device["too_large"]
    (row,) = device["measurements"]
    assert (row["population"], row["wrong"]) == (16, 0)
    assert min(row["evaluate_rate"], row["nsga2_rate"], row["memory_bytes"]) > 0
    assert "population size" in (tmp_path / "scaling.svg").read_text()


def test_wrong_values_fail_the_command(cli, monkeypatch):
    right = measuring.objective_values
    monkeypatch.setattr(measuring, "objective_values", lambda *given: np.add(right(*given), 1))
    status, out, _ = cli(*QUICK, 16)
    assert status == 1
    assert "WRONG: the values of 32 of 32" in out


def test_a_kernel_that_differs_from_the_cpus_fails_the_command(cli, monkeypatch):
    answers = iter([1, 2])
    monkeypatch.setattr(measuring, "devices_to_measure", lambda: 2 * jax.devices()[:1])
    monkeypatch.setattr(measuring, "all_checks", lambda _: {"right": int, "rank": answers.__next__})
    status, out, _ = cli(*QUICK, 16)
    assert status == 1
    assert "WRONG: not the CPU's values in rank." in out


def test_an_invalid_chromosome_and_a_nan_count_as_wrong():
    problem = jaxsched.Problem(jaxsched.load("lots-2x3"), "total_workload")
    workload = sum(sum(job.times) * job.sublots for job in problem.instance.jobs)
    population = jaxsched.Population(np.array([[0, 1], [0, 0], [1, 0]]), np.zeros((3, 0), int))
    values = [[workload], [workload], [np.nan]]
    assert list(measuring.compare_with_python(problem, population, values)) == [True, False, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["1"], "--sizes: expected whole numbers from 2"),
        (["many"], "--sizes: expected whole numbers from 2"),
        ([10**13], "--sizes: none of them fits"),
        ([16, "--seconds", "nan"], "--seconds: must be a positive number"),
        ([16, "--plot", "scaling.txt"], "must end in .png"),
        ([16, "--plot", "a.png", "--json", "a.png"], "need a file each"),
        ([16, "--objectives", "energy"], "lots-6x3"),
    ],
)
def test_bad_input(cli, arguments, message):
    status, _, error = cli(*QUICK, *arguments)
    assert status == 2
    assert message in error
