"""Flow shops' variants, hybrid flow shops and uncertain times in files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, ReadingNote, hybrid_flow_shop, load
from jaxsched.formats.grid.workbook import read_workbook
from jaxsched.model.description import facts_of
from tests.formats.test_table import workbook
from tests.shops import flexible_shop, lines, random_schedule, with_scenarios

pytestmark = pytest.mark.filterwarnings("ignore:.*a time of 0")
SAMPLES = Path(__file__).parents[1] / "samples"
PAIRS = "0 5 1 6\n0 7 1 8\n0 1 1 2\n"
DISTRIBUTED = f"3 2\n2\n{PAIRS}"
HYBRID = "2\n3\n2 1 2\n5 16 4\n7 8 19\n"
FUZZY = "2 2\n1 2 2 5 5 7 1 3 4 6\n2 1 2 1 2 3 1 1 4 6 9\n"
MATRIX = [[3, 4, 6, 5, 5, 7], [None, None, None, 1, 2, 3], [4, 6, 9]]
TABLE = [["job", "operation", "machine", "time"], ["a", 10, "saw", 2], ["a", 20, "mill", 3]]


def test_buffers_make_a_flow_shop_and_factories_alone_do_not(read):
    shop = read(f"3 2\n{PAIRS}", buffers="blocking", factories=2)
    assert shop == replace(read(DISTRIBUTED), buffers="blocking")
    assert (shop.factories, shop.jobs[1].times) == (2, (7, 8))
    with pytest.warns(ReadingNote, match="--shop flow"):
        assert len(read(f"3 2\n{PAIRS}", factories=2).machines) == 4


@pytest.mark.parametrize(
    "text", [f"3 2 2\n{PAIRS}", "3\n2\n2\n5 6\n7 8\n1 2\n", "3 2\n2\n5 7 1\n6 8 2\n"]
)
def test_other_forms_of_a_distributed_shop(read, text):
    assert read(text, format="distributed") == read(DISTRIBUTED)


def test_a_hybrid_shop_numbers_its_machines_through_the_stages(read):
    shop = read(HYBRID)
    assert [step.times for step in shop.jobs[1].operations] == [
        {"M1": 7, "M2": 7},
        {"M3": 8},
        {"M4": 19, "M5": 19},
    ]
    assert shop == read(HYBRID.replace("\n", " ", 1), format="hybrid")
    assert dict(facts_of(shop))["stages"] == "3, of 2, 1, 2 machines"


def test_a_hybrid_file_that_passes_for_a_flow_shop_stays_one_with_a_note(read):
    with pytest.warns(ReadingNote, match="--format hybrid"):
        assert read("3\n2\n3 2\n5 6\n7 8\n1 2\n").shop == "flow"


def test_the_constructor_takes_unrelated_machines_and_skipped_stages():
    shop = hybrid_flow_shop([[[3, None], 2], [None, 1]], [2, ["oven"]], due=[9, None])
    routes = [[step.times for step in job.operations] for job in shop.jobs]
    assert routes == [[{"M1": 3}, {"oven": 2}], [{"oven": 1}]] and shop.jobs[0].due == 9
    array = np.array([[[3, 4], [2, np.nan]]])
    assert hybrid_flow_shop(array, np.array([2, 1])) == hybrid_flow_shop([[[3, 4], 2]], [2, 1])
    assert len(hybrid_flow_shop([[1, 2]], 3).machines) == 6
    for times, machines, message in (
        ([[1, 2]], [2], "job 1: 2 times for 1 stages"),
        ([[[1, 2, 3]]], [2], "job 1, stage 1: 3 times for 2 machines"),
        ([[None]], [2], "job 1: a job needs a time"),
        ([[1, 2]], [2, 0], "machines, stage 2: must be more than 0"),
    ):
        with pytest.raises(InputError, match=message):
            hybrid_flow_shop(times, machines)


def test_fuzzy_times_say_which_maximum_is_in_use(read):
    with pytest.warns(ReadingNote, match="taken by component.*--fuzzy-maximum ranking"):
        shop = read(FUZZY)
    step = shop.jobs[0].operations[0]
    assert step.scenario_times == {"M1": (3, 4, 6), "M2": (5, 5, 7)}
    assert (step.times, shop.fuzzy_maximum) == ({"M1": 4, "M2": 5}, "component")
    ranked, text = replace(shop, fuzzy_maximum="ranking"), "3,4,6,5,5,7\n,,,1,2,3\n4,6,9,,,\n"
    for content in (workbook(data=MATRIX), text):
        assert read(content, operations="1,2", fuzzy_maximum="ranking") == ranked
    assert dict(facts_of(ranked))["fuzzy maximum"].startswith("by ranking")
    fewer = read(FUZZY, not_eligible=5, fuzzy_maximum="ranking").jobs[0].operations[0]
    assert fewer.scenario_times == {"M1": (3, 4, 6)}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("2 2\n0 5 1 6\n1 7 0 8\n", {"buffers": "no-wait"}, "no-wait needs a flow shop: in a"),
        (DISTRIBUTED, {"buffers": "no-wait", "shop": "flexible"}, "does not support no-wait"),
        (DISTRIBUTED, {"fuzzy_maximum": "ranking"}, "needs fuzzy times"),
        (DISTRIBUTED[:-3], {}, "job 3: the file ends early"),
        (f"3 2\n{PAIRS}", {"format": "distributed"}, "the number of factories must follow"),
        (HYBRID.replace("2 1 2", "2 1"), {"format": "hybrid"}, "line 3: expected the machines"),
        (FUZZY.replace("4 6 9", "4 9 6"), {}, "line 3, job 2: a fuzzy time is the least"),
        ("3 4 6 5 5 7\n", {"format": "fuzzy"}, "--operations 4,6,5"),
        ("3 4 6 5 5 7\n", {"operations": [1, 1]}, "add up to 2, but there are 1 rows"),
        ("3 4 6 5 5\n", {"operations": 1}, "line 1, machine 2: needs three times"),
    ],
)
def test_bad_input_is_named(refusal, content, options, message):
    assert message in refusal(content, **options)


def test_a_matrix_asks_for_the_operations_of_each_job(refusal):
    for options in ({}, {"format": "fuzzy"}):
        assert "--operations 4,6,5" in refusal(workbook(data=MATRIX[::2]), **options)


@pytest.mark.parametrize(
    ("shop", "lost"),
    [
        (
            with_scenarios(lines(0, "no-wait", 2, jobs=3), 0, [1 / 3] * 3, step=0.1),
            {"buffers", "factories", "speeds"},
        ),
        (with_scenarios(lines(1, "blocking", 1, jobs=3), 1, maximum="ranking"), {"fuzzy_maximum"}),
        (with_scenarios(flexible_shop(2), 2), set()),
        (with_scenarios(flexible_shop(3), 3, maximum="component"), {"fuzzy_maximum"}),
    ],
)
def test_a_file_keeps_each_field_or_names_it(tmp_path, shop, lost):
    for name in ("shop.json", "shop.xlsx"):
        assert jaxsched.save(shop, tmp_path / name) == ()
        assert replace(load(tmp_path / name), name=shop.name) == shop
    for name in ("shop.csv", "shop.fjs"):
        assert {"scenarios", "scenario_times", *lost} <= set(jaxsched.save(shop, tmp_path / name))


def test_nothing_is_written_with_more_scenarios_than_can_be_read(tmp_path, monkeypatch):
    monkeypatch.setattr("jaxsched.model.limits.MAX_VALUES", 50)
    with pytest.raises(InputError, match="so many scenarios"):
        jaxsched.save(with_scenarios(flexible_shop(2), 2), tmp_path / "shop.json")


@pytest.mark.parametrize("name", ["shop.json", "shop.xlsx"])
def test_factories_become_copies_and_lines_again(cli, tmp_path, name):
    shop = replace(with_scenarios(lines(0, "no-wait", 2, jobs=3), 0), name="shop")
    first, second = tmp_path / name, tmp_path / "flexible.json"
    jaxsched.save(shop, first)
    assert "--buffers unlimited" in cli("convert", first, second, "--shop", "flexible")[2]
    assert cli("convert", first, second, "--shop", "flexible", "--buffers", "unlimited")[0] == 0
    copies = load(second)
    assert {machine.factory for machine in copies.machines} == {"F1", "F2"}
    assert load(second, buffers="no-wait") == shop
    three = load(first, shop="flexible", buffers="unlimited", factories=3)
    assert len(three.machines) == 3 * len(shop.machines)
    machines = [*copies.machines[:-1], replace(copies.machines[-1], power=99)]
    jaxsched.save(replace(copies, machines=machines), second)
    with pytest.raises(InputError, match="not copies of one"):
        load(second, shop="flow")


def test_a_planners_sheets_of_uncertain_times(read, refusal):
    times = [["Job", "Operation", "Scenario", "Time"], ["a", 20, "jam", 9], ["a", 10, "rush", 1]]
    chances = [["Scenario", "Probability"], ["usual", 0.7], ["rush", 0.2], ["jam", 0.1]]
    sheets = {"data": TABLE, "Scenario times": times}
    shop = read(workbook(**sheets, Scenarios=chances))
    own = [step.scenario_times for step in shop.jobs[0].operations]
    assert shop.scenarios == (0.7, 0.2, 0.1) and own == [{"saw": (2, 1, 2)}, {"mill": (3, 3, 9)}]
    with pytest.warns(ReadingNote, match="equally likely"):
        assert read(workbook(**sheets)).scenarios == (0.5, 0.5)
    assert "row 2: unknown scenario 'jam'" in refusal(workbook(**sheets, Scenarios=chances[:3]))

    ranges = {"Fuzzy times": [["Job", "Operation", "Least", "Most"], ["a", 20, 2, 7]]}
    settings = [["buffers", "Blocking"], ["fuzzy maximum", "ranking"]]
    shop = read(workbook(data=TABLE, **ranges, settings=settings))
    assert (shop.buffers, shop.jobs[0].scenario_times) == ("blocking", ((2, 2, 2), (2, 3, 7)))
    assert "one or the other" in refusal(workbook(**sheets, **ranges))


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_an_exported_plan_keeps_factories_and_speeds(cli, tmp_path, name):
    shop, plan = lines(2, "blocking", 2), tmp_path / name
    schedule = random_schedule(shop, 2)
    jaxsched.save(shop, tmp_path / "shop.json")
    jaxsched.save_schedule(shop, schedule, plan)
    copy = jaxsched.load_schedule(shop, plan)
    rows = [{task[:4]: task.details for task in one} for one in (schedule, copy)]
    assert rows[0] == rows[1] and {task.details["factory"] for task in schedule} == {1, 2}
    assert cli("check", tmp_path / "shop.json", "--plan", plan)[:2] == (
        0,
        f"{plan}: ok, it holds\n",
    )
    if name == "plan.xlsx":
        first = shop.machines[0].name
        listed = [row.cells[0] for row in read_workbook(plan.read_bytes())[f"F2-{first}"][1:]]
        assert listed == [
            t.job for t in schedule if (t.machine, t.details["factory"]) == (first, 2)
        ]


def test_a_flexible_shops_own_column_factory_means_nothing(tmp_path):
    shop, plan = flexible_shop(0), tmp_path / "plan.csv"
    shop = replace(shop, jobs=[replace(job, notes={"factory": "North"}) for job in shop.jobs])
    schedule = random_schedule(shop, 0)
    jaxsched.save_schedule(shop, schedule, plan)
    assert plan.read_text().splitlines()[0].endswith(",factory")
    assert not any(task.details for task in jaxsched.load_schedule(shop, plan))
    for cell in ("North", 2.5, 7):
        jaxsched.check_schedule(shop, [task._asdict() | {"factory": cell} for task in schedule])


def test_the_frozen_samples_open(cli):
    result = jaxsched.load_result(SAMPLES / "lines-result-v1.json")
    assert jaxsched.check_result(result) == ()
    assert set(result.front[0].schedule[0].details) == {"speed", "factory"}
    for name in ("lines-instance-v1.json", "lines-workbook-v1.xlsx"):
        assert load(SAMPLES / name) == result.instance
    out = " ".join(cli("info", SAMPLES / name)[1].split())
    assert "factories 2 like lines buffers no-wait uncertain times in 3 scenarios" in out
    fuzzy = load(SAMPLES / "fuzzy-instance-v1.json")
    assert fuzzy == load(SAMPLES / "fuzzy-workbook-v1.xlsx") and fuzzy.fuzzy_maximum == "ranking"


def test_generating_never_overwrites_the_shop_that_it_adds_to(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("generate", "hybrid-flow-shop", "--jobs", 2, "--machines", 2)[0] == 0
    assert cli("generate", "scenarios", "hybrid-2x5-seed0.json", "--count", 3)[0] == 0
    assert cli("generate", "fuzzy-times", "hybrid-2x5-seed0.json")[0] == 0
    assert sorted(len(load(path).scenarios) for path in tmp_path.iterdir()) == [0, 3, 3]
    status, _, err = cli("generate", "scenarios", "factory-week")
    assert status == 2 and "does not support breaks" in err
