import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import jaxsched
from jaxsched.model.errors import InputError
from jaxsched.pareto import indicators as measure
from jaxsched.report import compare
from tests.results import front_of

A = [(1, 5), (2, 3), (5, 1)]
B = [(1, 5), (3, 4), (4, 2), (7, 1)]
JOINT = [[1, 5], [2, 3], [4, 2], [5, 1]]

# Mk01 in Table 7 of the HVNS-NSGA-II paper, by algorithm.
MK01 = {
    "moga": "40 36 169  42 39 158  43 40 155  44 40 154",
    "pso": "42 42 166  43 42 165  43 43 161  44 36 172  44 37 166  44 44 160  45 36 170  45 42 162 "
    "45 45 157  46 37 164  46 46 155  48 46 154  49 45 155  49 46 153  50 37 163",
    "hvns": "40 36 167  41 37 164  42 36 165  42 38 162  43 40 156  43 39 159  44 40 154 "
    "44 38 160  45 39 158  45 37 163  46 42 153",
}


def test_every_indicator_by_hand():
    assert measure.reference_front([A, B]).tolist() == JOINT
    assert measure.hypervolume(A, [6, 6]) == 1 + 3 * 3 + 5
    assert measure.normalised_hypervolume(A, [1, 1], [5, 5]) == pytest.approx(
        0.25 * 0.1 + 0.75 * 0.6 + 0.1 * 1.1
    )
    assert measure.front_size(A + B) == 4
    assert (measure.nondominated_count(B), measure.nondominated_count(B, JOINT)) == (4, 2)
    assert measure.nondominated_ratio(B, A + B) == 0.5
    assert measure.reference_distance(B, JOINT) == pytest.approx(2 * math.sqrt(2) / 4 / 4)
    assert measure.igd_plus(B, JOINT) == pytest.approx((0 + math.sqrt(2) + 0 + 1) / 4)
    assert measure.igd(B, JOINT) == pytest.approx((0 + 2**0.5 + 0 + 2**0.5) / 4)
    assert measure.gd(B, JOINT) == pytest.approx((0 + 2**0.5 + 0 + 2) / 4)
    assert (measure.epsilon(B, JOINT), measure.epsilon(JOINT, B)) == (1, 0)
    # B's nearest neighbours are √5, √5, √5 and √10 away, and it misses one end by √2.
    uneven, whole = 1.5 * (10**0.5 - 5**0.5), 3 * 5**0.5 + 10**0.5
    delta = (2**0.5 + uneven) / (2**0.5 + whole)
    assert measure.generalised_spread(B, JOINT) == pytest.approx(delta)
    # The nearest neighbours in A are 3, 3 and 5 away.
    assert measure.spacing(A) == pytest.approx(math.sqrt(8 / 3 / 3))
    assert measure.sample_spacing(A) == pytest.approx(math.sqrt(8 / 3 / 2))
    assert (measure.set_coverage(A, B), measure.set_coverage(B, A)) == (0.5, 0)
    assert measure.set_coverage(A, B, weak=True) == 0.75
    assert measure.mean_ideal_distance([(3, 4), (5, 12)]) == 9
    assert measure.mean_ideal_distance([(4, 5)], [1, 1]) == 5
    assert measure.maximum_spread([(1, 5), (2, 3), (4, 1)]) == 5
    assert measure.rpd([4, 5]).tolist() == [0, 25]
    assert measure.rpd([4, 5], maximise=True).tolist() == [20, 0]
    assert measure.rpd([0, 2]).tolist() == [0, math.inf]


def test_published_figures_for_mk01():
    fronts = {name: np.array(text.split(), float).reshape(-1, 3) for name, text in MK01.items()}
    union = np.concatenate(list(fronts.values()))
    assert measure.nondominated_count(fronts["hvns"], union) == 8
    assert measure.nondominated_ratio(fronts["hvns"], union) == pytest.approx(0.7273, abs=5e-5)
    for name, published in (("moga", 0.8431), ("pso", 0.5128)):
        volume = measure.normalised_hypervolume(fronts[name], union.min(0), union.max(0))
        assert volume == pytest.approx(published, abs=5e-5)


def test_the_published_hypervolume_of_a_cell_instance(data):
    instance = jaxsched.load(data / "cell" / "Small" / "Ins.#1.csv")
    result = front_of((34, 28), (33, 33))
    result = replace(result, instance=instance, objectives=("total_tardiness", "makespan"))
    (row,) = compare(result).records()
    assert row["benchmark_hypervolume"] == pytest.approx(0.353365, abs=5e-7)


def test_single_points_and_single_objectives():
    best, worse = compare({"best": front_of((10,)), "worse": front_of((12,))}).records()
    assert (best["hypervolume"], best["n"], best["d"], best["igd_plus"]) == (1.1, 1, 0, 0)
    assert (worse["hypervolume"], worse["n"], worse["d"], worse["igd_plus"]) == (0, 0, 4, 2)
    assert (worse["spacing"], worse["sample_spacing"], worse["rpd_mid"]) == (0, 0, 20)
    assert [worse[name] for name in ("gd", "igd", "epsilon", "delta")] == [2, 2, 2, 1]
    assert measure.hypervolume(np.zeros((0, 2)), 1) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: measure.spacing([1, 2]), "expected shape"),
        (lambda: measure.igd_plus(A, [(1, 2, 3)]), "2 objectives and another 3"),
        (lambda: measure.maximum_spread(np.zeros((0, 2))), "has no point"),
        (lambda: measure.hypervolume([(1, math.nan)], 1), "not finite"),
        (lambda: measure.hypervolume(A, [1, 2, 3]), "reference point: expected"),
        (lambda: measure.normalise(A, [2, 2], [1, 3]), "lies below the ideal"),
    ],
)
def test_bad_fronts_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    front_of(*A).save("a.json")
    swapped = front_of(*sorted(point[::-1] for point in B))
    replace(swapped, objectives=("b", "a")).save("b.json")
    return "a.json", "b.json"


def test_the_command_lines_up_objectives_and_prints_tables(cli, files):
    status, out, _ = cli("compare", *files)
    rows = [line.split() for line in out.splitlines() if "b.json" in line]
    assert status == 0
    assert "joint front: 4 points in a, b" in out
    assert rows[0] == ["2", "b.json", "4", "0.435", "2", "0.5", "0.176777", "0.150888"]
    assert out.splitlines()[-2].split() == ["1", "a.json", "0", "0.5"]


def test_the_command_takes_bounds_and_prints_json(cli, files):
    flags = ("--ideal", "0,0", "--nadir", "6,6", "--reference-point", "1", "--json")
    found = json.loads(cli("compare", *files, *flags)[1])
    assert found["reference"] == JOINT
    assert found["results"][0]["hypervolume"] == pytest.approx(15 / 36)
    assert found["coverage"]["a.json"]["b.json"] == 0.5
    assert cli("compare", *files, "--ideal", "x")[0] == 2


def test_other_instances_and_objectives_are_refused_but_not_other_names(cli, files):
    result = front_of(*A)
    replace(result, instance=jaxsched.load("kacem-4x5")).save("shop.json")
    front_of((1, 2, 3)).save("three.json")
    renamed = replace(result.instance, name="copy", notes={"ideal": "low", "nadir": 3})
    replace(result, instance=renamed).save("copy.json")
    status, _, error = cli("compare", "a.json", "shop.json")
    assert status == 2
    assert "shop.json: instance: solves" in error
    status, _, error = cli("compare", "a.json", "three.json")
    assert status == 2
    assert "three.json: objectives: are ['a', 'b', 'c'], but those of a.json" in error
    assert cli("compare", "copy.json", "a.json")[0] == 0


def test_indicators_do_not_load_jax():
    code = (
        "import sys, jaxsched.pareto.indicators, jaxsched.cli.compare; print('jax' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
