import itertools

import numpy as np
import pytest

import jaxsched
from jaxsched import InputError
from jaxsched.sweeps.orthogonal import orthogonal_array
from jaxsched.sweeps.spec import read_spec
from jaxsched.sweeps.summary.effects import effect_tables, main_effects
from jaxsched.sweeps.summary.plots import plot_effects
from jaxsched.sweeps.tuning import with_tuned
from tests.run.cheap import SHOP, Drift, problem, sweep
from tests.sweeps.made_up import scored, table

LEVELS = {
    "population_size": [10, 20, 30],
    "crossover_rate": [0.2, 0.4, 0.6],
    "mutation_rate": {"low": 0.1, "middle": 0.5, "high": 0.9},
}


@pytest.mark.parametrize(
    ("counts", "trials"),
    [
        ([2] * 3, 4),
        ([2] * 7, 8),
        ([3] * 4, 9),
        ([3] * 5, 27),
        ([4] * 5, 16),
        ([5] * 6, 25),
        ([2, 3, 3], 9),
        ([6, 4, 3], 49),
        ([3], 3),
        ([5, 2], 10),
    ],
)
def test_every_two_columns_are_independent(counts, trials):
    array = orthogonal_array(counts)
    assert array.shape == (trials, len(counts))
    assert [len(set(column)) for column in array.T] == counts
    for first, second in itertools.combinations(array.T, 2):
        met = np.zeros((first.max() + 1, second.max() + 1))
        np.add.at(met, (first, second), 1)
        assert (met * trials == np.outer(np.bincount(first), np.bincount(second))).all()


def test_main_effects_find_each_settings_part_whatever_the_instances_size(tmp_path):
    spec = read_spec({"instances": SHOP, "algorithms": "nsga2", "tuning": {"levels": LEVELS}}, {})
    design, parts = spec.tunings[0].design, np.array([[2, 0, 1], [0, 0, 0], [6, 3, 0]])
    costs = parts[np.arange(3), design.array].sum(axis=1)

    def shop(scale):
        return {t.label: [[[scale * (50 + c)]]] for t, c in zip(design.trials, costs, strict=True)}

    effects = main_effects(design, scored(tmp_path, {"a": shop(1)}, ("x",))[0], "")
    assert effects.means["mutation_rate"].tolist() == [57, 54, 51]
    assert effects.values == {"population_size": 20, "crossover_rate": 0.2, "mutation_rate": 0.9}
    trials, levels = effect_tables(effects)
    assert trials.rows[1] == ["1", "10", "0.2", "low", "58.00"]
    assert levels.rows[7:9] == [
        ["mutation_rate", "low", "57.00", "6.00", "1"],
        ["", "middle", "54.00", "", ""],
    ]
    plot_effects(effects, tmp_path / "effects.svg")
    assert ">middle<" in (tmp_path / "effects.svg").read_text()

    both = main_effects(design, scored(tmp_path, {"a": shop(1), "b": shop(99)}, ("x",))[0], "")
    assert both.responses == pytest.approx((costs - costs.min()) / np.ptp(costs))


def test_ablations_take_the_chosen_levels_but_keep_their_own():
    ablations = [
        {"name": "nsga2", "label": "as it was", "mutation_rate": 0.3},
        {"name": jaxsched.algorithms.NSGA2(crossover_rate=0.0), "label": "no crossover"},
    ]
    keys = {"instances": SHOP, "algorithms": ["nsga2", *ablations, "nsga3"], "mutation_rate": 0.3}
    spec = read_spec(keys, {"control": "nsga2", "tuning": {"levels": LEVELS}})
    chosen = {"crossover_rate": 0.4, "mutation_rate": 0.1}
    *ours, other = with_tuned(spec.configurations, spec.tunings[0].design.base, chosen)
    rates = [(one.algorithm.crossover_rate, one.algorithm.mutation_rate) for one in ours]
    assert rates == [(0.4, 0.1), (0.4, 0.3), (0, 0.1)] and other == spec.configurations[-1]


def test_a_sweep_tunes_and_then_runs_with_the_choice(tmp_path):
    keys = {"tuning": {"levels": {"rate": [0.0, 0.9]}, "seeds": "5-7"}, "figures": []}
    with pytest.warns(jaxsched.TuningWarning, match=f"also reported: {SHOP}"):
        study = sweep(tmp_path, **keys, summary=True)
    assert study.tuned == {"drift": {"rate": 0.9}} and study.runs[0]["rate"] == 0.9
    trials = table(tmp_path / "tuning" / "drift" / "runs.csv")
    assert [(row["rate"], row["seed"]) for row in trials[2:4]] == [("0.0", "7"), ("0.9", "5")]
    assert [row["chosen"] for row in table(tmp_path / "effects.csv")] == ["False", "True"]
    tex = (tmp_path / "summary.tex").read_text()
    assert "drift was tuned on instances that are also reported" in tex and "Main effects" in tex

    shop = problem().instance
    other = jaxsched.generators.lot_streaming(9, 5)
    (tuning,) = read_spec(keys, {"instances": [shop], "algorithms": Drift}).tunings
    assert "copy" in tuning.notice({"copy": shop}) and not tuning.notice({SHOP: other})


def test_nothing_is_chosen_if_a_trial_fails(tmp_path):
    with pytest.raises(InputError, match=r"no levels can be chosen, as 1 runs failed.*trial 2"):
        sweep(tmp_path, tuning={"levels": {"population_size": [7, 10**12]}})
