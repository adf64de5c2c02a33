"""The analysis, on made-up fronts whose figures can be worked out on paper."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from jaxsched.report import Front
from jaxsched.sweeps.budgets import budget_note, is_fair
from jaxsched.sweeps.summary import plots, significance
from jaxsched.sweeps.summary.front_plots import attainment
from jaxsched.sweeps.summary.rank_plot import groups
from tests.sweeps.made_up import scored, summarise, table


def page(folder):
    return (folder / "summary.md").read_text(encoding="utf-8")


def seeds(first, count=6):
    """One objective's value in each of so many runs."""
    return [[[first + seed]] for seed in range(count)]


def test_indicators_are_measured_against_the_joint_front(tmp_path):
    fronts = {"a": [[[0, 10], [10, 0]], [[5, 5]]], "b": [[[5, 10]]]}
    rows = summarise(tmp_path, {"shop": fronts})
    assert [row["hypervolume"] for row in rows] == pytest.approx([0.21, 0.36, 0.06])
    assert [row["igd_plus"] for row in rows] == pytest.approx([0.5 / 3, 1 / 3, 2 / 3])
    assert [row["r"] for row in rows] == [1, 1, 0]
    assert len(table(tmp_path / "reference.csv")) == 3
    first = table(tmp_path / "summary.csv")[0]
    assert (float(first["mean"]), float(first["sd"])) == pytest.approx((0.285, 0.15 / 2**0.5))
    assert "| shop | **0.2850 ± 0.1061** | 0.0600 |" in page(tmp_path)


def test_the_tests_and_their_correction(tmp_path):
    def shop(number):
        steps = {"a": 0, "b": 10 + number, "c": 30 + 3 * number}
        return {label: [[[step + seed]] for seed in range(5)] for label, step in steps.items()}

    summarise(tmp_path, {f"shop {n}": shop(n) for n in range(6)}, objectives=("x",))
    found = {
        (row["instance"], row["test"], row["first"], row["second"]): [
            float(row[key]) for key in ("statistic", "p", "p_holm")
        ]
        for row in table(tmp_path / "tests.csv")
    }
    assert found["shop 0", "Wilcoxon rank-sum", "a", "b"] == pytest.approx([0, 2 / 252, 6 / 252])
    assert found["shop 0", "Welch t", "a", "b"][0] == pytest.approx(-10)
    assert found["", "Wilcoxon signed-rank", "a", "c"] == pytest.approx([0, 2 / 64, 6 / 64])
    assert found["", "Friedman", "", ""][:2] == pytest.approx([12, 6 / 6**6])
    row = r"shop 0 & \textbf{2.00 $\pm$ 1.58} & 12.00 $\pm$ 1.58 $\dagger$ &"
    assert row in (tmp_path / "summary.tex").read_text()


def test_marks_against_a_control_and_their_totals(tmp_path):
    starts = {"one": (100, 110, 90), "two": (100, 101, 90), "three": (5000, 5010, 5010)}
    fronts = {k: dict(zip("abc", map(seeds, row), strict=True)) for k, row in starts.items()}
    summarise(tmp_path, fronts, ("x",), control="a", correction="table")
    wanted = """| one | 102.5 ± 1.9 | 112.5 ± 1.9 − | **92.5 ± 1.9 +** |
| two | 102.5 ± 1.9 | 103.5 ± 1.9 ≈ | **92.5 ± 1.9 +** |
| three | **5002.5 ± 1.9** | 5012.5 ± 1.9 − | 5012.5 ± 1.9 − |
| + / ≈ / − |  | 0 / 1 / 2 | 2 / 0 / 1 |"""
    assert wanted in page(tmp_path) and "no difference can" not in page(tmp_path)
    assert r"1.9 $\approx$ &" in (tmp_path / "summary.tex").read_text()
    tests = [row for row in table(tmp_path / "tests.csv") if row["test"] == significance.RANK_SUM]
    assert len(tests) == 6 and float(tests[0]["p_holm"]) == pytest.approx(6 * 2 / 924)


def test_the_correction_covers_the_table_and_says_when_seeds_are_too_few(tmp_path):
    fronts = {name: {"a": seeds(0, 4), "b": seeds(9, 4)} for name in ("one", "two")}
    summarise(tmp_path, fronts, ("x",), control="a", correction="table")
    assert "| 0 / 2 / 0 |" in page(tmp_path) and "With fewer than 5 seeds" in page(tmp_path)
    summarise(tmp_path, fronts, ("x",), control="a", correction="instance")
    assert "| 0 / 0 / 2 |" in page(tmp_path) and "seeds, no difference" not in page(tmp_path)


def test_the_ranks_decide_a_mark_and_not_an_outliers_mean(tmp_path):
    fronts = {"a": seeds(20, 10), "b": [*seeds(0, 9), [[900]]]}
    summarise(tmp_path, {"shop": fronts}, ("x",), control="a")
    assert "| 1 / 0 / 0 |" in page(tmp_path)


def test_chosen_indicators_and_fronts_from_elsewhere(tmp_path):
    fronts = {"a": [[[0, 10], [10, 5]]] * 5, "b": [[[5, 10]]] * 5}
    paper = Front([[0, 10], [1, 11]], ["y", "x"], "Lee"), Front([[1, 1]], label="Kim", instance="z")
    keys = {"indicators": ("epsilon", "gd"), "fronts": paper, "control": "b"}
    rows = summarise(tmp_path, {"shop": fronts}, **keys)
    assert [(row["epsilon"], row["gd"]) for row in rows[4:6]] == [(0.5, 0.25), (1, 0.5)]
    text = page(tmp_path)
    assert "| instance | a | b | Lee (not checked) |" in text and "Kim" not in text
    assert "| shop | **0.5000 ± 0.0000 +** | 1.0000 ± 0.0000 | 1.0000 |" in text
    assert "Hypervolume" not in text and "hypervolume" in rows[0]
    assert "Ranks by GD over seeds" in text and "Unequal" not in text
    assert [row["checked"] for row in table(tmp_path / "reference.csv")] == ["True", "False"]


def test_the_critical_difference_and_its_bars():
    # The quantile for four configurations is 2.569 in the usual table.
    ranking = significance.Ranking(dict.fromkeys("abcd", 0), 14, "instances", [])
    assert ranking.critical_difference == pytest.approx(2.569 * (20 / 84) ** 0.5, abs=1e-3)
    assert groups([1, 1.5, 2.2, 2.4, 4], 1) == [(0, 1), (1, 3)]


def test_attainment_surfaces():
    fronts = [[[1, 5], [3, 1]], [[2, 4], [2, 9]], [[2, 6], [4, 2]]]
    x, (best, median, worst) = attainment(list(map(np.array, fronts)))
    assert (x.tolist(), best.tolist()) == ([1, 2, 3, 4], [5, 4, 1, 1])
    assert (median.tolist(), worst.tolist()) == ([np.inf, 5, 4, 2], [np.inf, 6, 6, 4])


def test_many_objectives_go_without_hypervolume(tmp_path):
    rows = summarise(tmp_path, {"shop": {"a": [np.eye(7)], "b": [np.eye(7) + 1]}}, tuple("abcdefg"))
    assert [row["igd_plus"] for row in rows] == pytest.approx([0, 7**0.5])
    assert "hypervolume" not in rows[0]


def test_holm():
    assert significance.holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


@pytest.mark.filterwarnings("error")
def test_ties_many_configurations_and_odd_names(tmp_path):
    name = "<b>50% $a_1|*"
    summarise(tmp_path, {name: {f"c{n}": [[[1, 1]]] * 3 for n in range(11)}})
    tests = table(tmp_path / "tests.csv")
    assert {row["p_holm"] for row in tests} == {"1.0"}
    assert {row["first"] for row in tests} == {"c0", ""}
    assert r"| configuration | \<b\>50% \$a_1\|\* |" in (tmp_path / "summary.md").read_text()
    assert r"50\% \$a\_1\textbar{}" in (tmp_path / "summary.tex").read_text()


FAR_APART = {
    "shop": {"many": [[[n, n]] for n in range(5)], "few": [[[9 + n, 9]] for n in range(5)]}
}


def test_every_caption_has_the_seeds_and_the_budget(tmp_path):
    summarise(tmp_path, FAR_APART)
    tex = (tmp_path / "summary.tex").read_text()
    assert tex.count("5 seeds, 900 evaluations a run.") == tex.count("\\caption") > 5
    assert "Unequal" not in tex and r"\textbf" in tex


def test_unequal_budgets_are_in_every_caption_and_crown_nobody(tmp_path):
    shop = {"$50% a_$": FAR_APART["shop"]}
    summarise(tmp_path, shop, spent={"many": 2700}, figures=["svg"], indicators=("igd_plus",))
    tex, said = (
        (tmp_path / "summary.tex").read_text(),
        "many had 2,700 evaluations a run, 3.0 times",
    )
    assert tex.count(f"Unequal budgets: {said} the 900 of few.") == tex.count("\\caption") > 3
    assert r"\textbf" not in tex and r"$\dagger$ \\" not in tex
    assert (tmp_path / "summary.md").read_text().splitlines()[4].startswith("**Warning: unequal")
    pictures = [file.read_text(encoding="utf-8") for file in sorted(tmp_path.glob("plots/*"))]
    assert ["Unequal" in picture for picture in pictures] == [True] * 5
    assert ["$50% a_$" in picture for picture in pictures] == [True] * 4 + [False]
    assert {row["equal_budgets"] for row in table(tmp_path / "tests.csv")} == {"False"}


def test_equal_time_is_an_equal_budget_and_so_is_needing_less():
    def runs(evaluations, seconds, ending="time limit"):
        facts = {"evaluations": evaluations, "seconds": seconds, "stopped_by": ending}
        return [facts | {"time_limit": seconds, "budget_rule": rule}]

    rule = ""

    assert budget_note([{"a": runs(10, 5), "b": runs(999, 5)}]) == "1 seed, 5 s a run."
    assert not is_fair({"a": runs(10, 5), "b": runs(999, 9)})
    assert not is_fair({"a": runs(10, 5, "generation limit"), "b": runs(999, 5)})

    quick, rule = runs(7, 0.1, "end of its rules"), "1 × jobs s"
    note = budget_note([{"a": runs(10, 5), "b": runs(999, 5), "rules": quick}])
    assert note == "1 seed, 5 s a run (1 × jobs s). Runs of rules ended of themselves."
    counted = runs(900, None, "evaluation limit")
    assert is_fair({"a": counted, "rules": quick}) and is_fair({"rules": quick})
    assert not is_fair({"a": counted, "b": runs(9000, 1, "proof of optimality")})
    assert not is_fair({"a": runs(10, 5), "b": runs(999, 30, "proof of optimality")})


def test_a_fixed_scale_keeps_the_hypervolume_when_runs_are_added(tmp_path):
    scales = {("shop", ("x", "y")): ([0, 0], [10, 20])}
    for others in ({}, {"b": [[[0, 30]]]}):
        rows = summarise(tmp_path, {"shop": {"a": [[[5, 5]]], **others}}, scales=scales)
        assert rows[0]["hypervolume"] == pytest.approx(0.6 * 0.85)
    assert "ideal and nadir of the spec" in (tmp_path / "summary.md").read_text()


@pytest.mark.parametrize("count", [6, 7])
def test_the_ranks_say_if_instances_are_too_few_for_their_test(count, tmp_path):
    columns = {"a": seeds(0, 1), "b": seeds(1, 1), "c": seeds(2, 1)}
    summarise(tmp_path, dict.fromkeys("stuvwxy"[:count], columns), ("x",), control="a")
    least = min(float(row["p_holm"]) for row in table(tmp_path / "tests.csv") if row["first"])
    assert ("With fewer than 7 instances" in page(tmp_path)) == (least >= 0.05) == (count == 6)


def test_a_curve_that_ends_early_goes_on_as_a_level_and_thinning_is_told(tmp_path, monkeypatch):
    fronts = {"search": [[[0, 9], [9, 0]]], "rules": [[[5, 5]]]}
    (case,), _ = scored(tmp_path, {"shop": fronts})
    drawn = []
    monkeypatch.setattr(plots, "finish", lambda *arguments: drawn.append(arguments))
    for kept in (2, 1):
        (search,), (rules,) = case.outcomes.values()
        search.history[-1], rules.history[:] = (9, search.front[:kept]), [(2, rules.front)]
        plots.plot_curves(case, None, tmp_path / "curves.png")
    x, y = drawn[0][0].axes[0].lines[-1].get_data()
    assert list(x) == [2, 9] and list(y) == pytest.approx([(1.1 - 5 / 9) ** 2] * 2)
    assert ["part of a large front" in note for *_, note in drawn] == [False, True]


def test_the_latex_tables_have_labels_and_compile(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("there is no pdflatex")
    names = ["[a]_1", "50% $~", *(f"nsga2 population_size={size}" for size in range(100, 106))]
    columns = {name: [[[n + s, 9 - n]] for s in range(2)] for n, name in enumerate(names)}
    shops = dict.fromkeys(["shop #1", "fräsen & co", *"abcdef"], columns)
    summarise(tmp_path, shops, control=names[0], indicators=("hypervolume", "delta"))
    labels = re.findall(r"\\label\{(.*?)\}", text := (tmp_path / "summary.tex").read_text())
    floats, long = text.count(r"\begin{table}"), text.count(r"\begin{longtable}")
    assert len(set(labels)) == floats + long and floats > long > 0 and "part 2 of 3" in text
    body = rf"\input{{summary}} Table~\ref{{{labels[0]}}}"
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs,longtable}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert not re.findall("Overfull.*|Float too large.*", done.stdout)
