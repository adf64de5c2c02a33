from pathlib import Path

import pytest

import jaxsched
from jaxsched import InputError
from jaxsched.algorithms import Budget
from jaxsched.sweeps.plan import plan
from jaxsched.sweeps.spec import read_spec, trials_of

SAMPLE = Path(__file__).parents[1] / "samples" / "sweep-v1.toml"


def test_the_frozen_sample():
    spec = read_spec(SAMPLE, {})
    assert list(spec.instances) == ["kacem-4x5", "lots-6x3"]
    assert spec.objectives == [("makespan",), ("makespan", "idle_time")]
    assert (spec.seeds, spec.memory, spec.figures) == ([0, 1, 2, 7], 2**31, ["pdf"])
    assert [configuration.label for configuration in spec.configurations] == [
        "nsga2 population_size=20 mutation_rate=0.1",
        "nsga2 population_size=20 mutation_rate=0.9",
        "nsga2 population_size=40 mutation_rate=0.1",
        "nsga2 population_size=40 mutation_rate=0.9",
        "quick",
    ]
    first, *_, last = spec.configurations
    assert (first.budget, first.timing) == (Budget(generations=50), "gap")
    assert (last.budget, last.timing) == (Budget(10, 900, 2.5, 4), "semi-active")


def test_the_frozen_study():
    spec = read_spec(SAMPLE.with_name("study-v1.toml"), {})
    analysis, (tuning,) = spec.analysis, spec.tunings
    assert (analysis.control, analysis.correction, spec.figures) == ("nsga2", "instance", ["png"])
    assert analysis.indicators == ("igd", "delta", "least_makespan")
    assert [front.label for front in analysis.fronts] == ["A", "A", "A", "Ours in 2020"]
    trials = trials_of(spec, tuning)
    assert (list(trials.instances), trials.seeds) == (["kacem-10x10"], [100, 101, 102])
    assert (len(trials.configurations), tuning.indicator) == (9, "igd")
    assert plan(trials)[0].request.budget == Budget(evaluations=3000)


def test_limits_grow_with_the_instance_and_name_a_run_as_their_numbers_do():
    def runs(instances, **limits):
        return plan(read_spec({"instances": instances, "algorithms": "nsga2"}, limits))

    limits = {"time_limit": "jobs × machines / 2 * .03", "evaluations": "1_000*operations/7"}
    small, large = runs(["kacem-4x5", "kacem-8x8"], **limits)
    assert small.request.budget == Budget(evaluations=1715, seconds=0.3)
    assert large.request.budget == Budget(evaluations=3858, seconds=0.96)
    assert small.budget_rule.endswith("evaluations or 0.015 × jobs × machines s")
    assert small.name == runs("kacem-4x5", evaluations=1715, time_limit=0.3)[0].name


def test_an_instance_may_have_its_own_ideal_and_nadir():
    keys = {"ideal": {"idle_time": 0, "makespan": 9}}
    keys["instances"] = ["lots-2x3", {"path": "lots-6x3", "nadir": [900, 800]}]
    scales = read_spec(keys, {"objectives": ["makespan", "idle_time"], "nadir": [40, 30]}).scales
    assert [[end.tolist() for end in ends] for ends in scales.values()] == [
        [[9, 0], [40, 30]],
        [[9, 0], [900, 800]],
    ]


def test_paths_are_relative_to_the_spec(tmp_path):
    for name in ("a/shop10", "a/shop2", "b/shop2", "odd[1]"):
        jaxsched.save(jaxsched.load("kacem-4x5"), tmp_path / f"{name}.fjs")
    file = tmp_path / "spec.toml"
    file.write_text(
        'algorithms = "nsga2"\ninstances = ["*/*.fjs", "a/shop2.fjs", {path = "odd[1].fjs"}]',
        encoding="utf-16",
    )
    assert list(read_spec(file, {}).instances) == ["shop2", "shop10", "shop2 (2)", "odd[1]"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1", "unknown key 'seed'; did you mean 'seeds'"),
        ("population = 1", "did you mean 'population_size'"),
        ("population_size = [10, 1]", "population_size: must be at least 2"),
        ("generations = []", "generations: the list is empty"),
        ("generations = 'many'", "generations: must be a whole number"),
        ("time_limit = true", "time limit: must be a positive number"),
        ("seeds = '9-1'", "seeds: expected a number or a range"),
        ("seeds = -1", "seeds: must be at least 0"),
        ("seeds = '1-2000'\ngenerations = " + str(list(range(600))), "above the limit"),
        ("objectives = ['makespam']", "did you mean 'makespan'"),
        ("objectives = [{}]", "unknown objective"),
        ("timing = 'active'", "unknown timing"),
        ("memory = 4", "memory: expected a size"),
        ("figures = 'jpg'", "figures: unknown format"),
        ("ideal = [1, 1, 1]", "lots-6x3, nadir: is missing"),
        ("ideal = [1]\nnadir = [2]", "ideal: expected a number for each of makespan, "),
        ("objectives = 'makespan'\nideal = [5]\nnadir = {makespan = 5}", "not below the nadir"),
        ("version = 2", "update jaxsched"),
        ("instances = 'none/*.fjs'", "instance 1: no file matches"),
        ("instances = ['lots-6x3', 'gone.fjs']", r"instance 2: .*gone\.fjs.*no such file"),
        ("instances = 3", "expected a path or a name"),
        ("algorithms = 'nsga'", "algorithm 1: unknown algorithm"),
        ("algorithms = [{rate = 1}]", "'name' is missing"),
        ("algorithms = [{name = 'nsga2', seeds = 1}]", "belongs at the top"),
        ("algorithms = [{name = 'nsga2', mutation = [[1]]}]", "unknown operator"),
        ("seeds = [1", "not valid TOML"),
        ("time_limit = '2 * job'", "time_limit: must be a number, or a product .* found '2 . job'"),
        ("evaluations = 'jobs / 0'", "evaluations: must be a whole number, or a product"),
        ("evaluations = '9 / jobs'", "or a product"),
        ("evaluations = 'len(jobs) + 1'", "or a product"),
        ("algorithms = 'gone.py:Mine'", "algorithm 1: there is no file"),
        ("control = 'nsga3'", "control: unknown configuration 'nsga3'"),
        ("control = 'nsga2'\ntiming = ['gap', 'semi-active']", "from 'nsga2 timing=gap', "),
        ("correction = 'none'", "unknown correction"),
        ("indicators = ['igd', 'epsilom']", "did you mean 'epsilon'"),
        ("objectives = 'makespan'\nindicators = 'gd'", "gd needs two or more objectives"),
        ("indicators = 'benchmark_hypervolume'", "needs an ideal and a nadir"),
        ("fronts = {values = [[1]], label = 'a'}", "fronts 1, a: has 1 columns, but needs"),
        ("fronts = {values = [[1]], label = 'a', instance = 'b'}", "but the spec has lots-6x3"),
        ("tuning = {}", "tuning: the key 'levels' is missing"),
        ("tuning.levels.mutation = 0", "unknown operator"),
        ("tuning.levels.mutation_rat = [0, 1]", "tuning, levels.*did you mean 'mutation_rate'"),
        ("tuning.levels.mutation_rate = [0.5]", "needs 2 to 11 levels"),
        ("tuning.levels.mutation_rate = [1, 1.0]", "two levels are alike"),
        ("algorithms = ['nsga2', 'moead']\ntuning.levels.archive_size = [1, 2]", "has no control"),
        (
            "archive_size = [3, 4]\ncontrol = 'nsga2 archive_size=3'\n"
            "tuning.levels.archive_size = [1, 2]",
            "archive_size is tuned",
        ),
    ],
)
def test_mistakes_name_the_file_and_the_cause(tmp_path, text, message):
    usual = {"instances": "lots-6x3", "algorithms": "nsga2"}
    lines = [f"{key} = '{value}'" for key, value in usual.items() if not text.startswith(key)]
    (tmp_path / "spec.toml").write_text("\n".join([*lines, text]))
    with pytest.raises(InputError, match=rf"spec\.toml: .*{message}"):
        read_spec(tmp_path / "spec.toml", {})
