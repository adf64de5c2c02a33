"""Fronts from elsewhere: reading them, and setting them beside results."""

import json
from pathlib import Path

import numpy as np
import pytest

from jaxsched import InputError
from jaxsched.formats.grid.sheet_writing import xlsx_bytes
from jaxsched.model.numbers import denoised
from jaxsched.report import Front, compare, load_fronts, plot_front
from tests.results import front_of

SAMPLE = Path(__file__).parents[1] / "samples" / "fronts-v1.csv"
OURS = (1, 5), (2, 3), (5, 1)


def test_the_frozen_table():
    fronts = load_fronts(SAMPLE)
    assert [(front.instance, front.label, front.run) for front in fronts] == [
        ("Kacem 4x5", "A", "1"),
        ("Kacem 4x5", "A", "2"),
        ("Kacem 8x8", "A", "1"),
        ("Mk01", "B", "1"),
    ]
    assert fronts[0].values_of(["makespan", "total_workload"]).tolist() == [[12, 33], [13.5, 32]]
    assert len(load_fronts(SAMPLE, instance="kacem-4x5")) == 2
    assert len(load_fronts(SAMPLE, label="B")) == 1


@pytest.mark.parametrize(
    "content",
    [
        "a;b\n1,5;200\n3;-4\n",
        "1,5;200\n3;-4\n",
        "1.5 200\n3 −4\n",
        "a\tb\tnotes\n1.5\t200\tbest\n–\t–\t\n3\t-4\t\n",
        "| a | b |\n| --- | ---: |\n| 1.5 | 200 |\n| 3 | -4 |\n",
        [["a", "b"], [1.5, 200], [3, -4]],
    ],
)
def test_tables_as_people_have_them(tmp_path, content):
    data = content.encode() if isinstance(content, str) else xlsx_bytes({"sheet": content})
    (tmp_path / "paper.txt").write_bytes(data)
    (front,) = load_fronts(tmp_path / "paper.txt")
    assert (front.label, front.values_of("ab").tolist()) == ("paper", [[1.5, 200], [3, -4]])


def test_without_headings_an_empty_line_begins_another_run(tmp_path):
    (tmp_path / "sets.dat").write_text("# seeds\n1 2\n2 1\n\n3 3\n")
    fronts = load_fronts(tmp_path / "sets.dat", objectives=["a", "b"])
    assert [(front.run, len(front.values)) for front in fronts] == [("1", 2), ("2", 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n3,4x\n", "line 3: expected a number, found '4x'"),
        ("a,b\n1,2\n3,\n", "line 3: expected a number"),
        ("a,b\n", "holds no table of numbers"),
        ("shop,a,b\nMk01,1,2\n", "column shop: holds text"),
        ("Cmax,b\n1,2\n", "has Cmax, b, but needs a, b"),
        ("1,2,3\n", "has 3 columns, but needs a, b"),
        ("instance,a,b\nMk01,1,2\n", "is a front of 'Mk01', not of"),
    ],
)
def test_bad_tables_are_refused(tmp_path, text, message):
    (tmp_path / "paper.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        compare([front_of(*OURS), *load_fronts(tmp_path / "paper.csv")])


def test_a_front_scores_as_a_result_with_its_points_would():
    theirs = [(1, 5), (3, 4), (4, 2)]
    wanted = compare({"ours": front_of(*OURS), "theirs": front_of(*theirs)})
    for given in (np.array([*theirs, (9, 9)]), Front(np.flip(theirs, axis=1), ["B", "a"])):
        found = compare({"theirs": given, "ours": front_of(*OURS)})
        assert (found.indicators, found.coverage) == (wanted.indicators, wanted.coverage)
        assert (found.unchecked, found.warnings) == (("theirs",), ())
        assert [record["unchecked"] for record in found.records()] == [True, False]
    assert compare({"alone": theirs}).objectives == ("f1", "f2")


def test_plots_and_commands_mark_them(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (legend,) = plot_front([front_of(*OURS), Front([[3, 4]], label="Lee")]).legends
    assert legend.get_texts()[1].get_text() == "Lee (not checked)"
    front_of(*OURS).save("ours.txt")
    Path("Lee.csv").write_text("b,a\n1,4\n")
    assert "Lee (not checked)" in cli("compare", "ours.txt", "Lee.csv")[1]
    found = json.loads(cli("compare", "ours.txt", "Lee.csv", "--json")[1])
    assert found["unchecked"] == ["Lee"] and [4, 1] in found["reference"]
    assert cli("plot", "Lee.csv", "--front", "front.svg")[0] == 0
    assert "Lee (not checked)" in Path("front.svg").read_text()
    assert "add a result file" in cli("plot", "Lee.csv", "--front", "a.svg", "--gantt", "b.svg")[2]


def test_a_users_values_print_without_noise(cli, tmp_path):
    noisy = float(np.float32(331 / 6))
    assert [denoised(v) for v in (noisy, 0.1 + 0.2, 100000.125, 7)] == [
        55.16667,
        0.3,
        100000.125,
        7,
    ]
    (result := front_of((noisy, 1))).save(tmp_path / "own.json")
    for text in (
        repr(result.front[0]),
        result._repr_html_(),
        cli("pick", tmp_path / "own.json")[1],
    ):
        assert "55.16667" in text and "55.166667" not in text
