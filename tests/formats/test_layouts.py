"""The layouts that people keep shops in, and what we say when a reading is in doubt."""

import gzip
import io
import warnings
import zipfile
from pathlib import Path

import pytest

import jaxsched
from jaxsched import After, InputError, load
from tests.formats.test_table import workbook

INPUTS = Path(__file__).parents[1] / "samples" / "inputs"
THREE_STEPS = [{"M2": 7}, {"M1": 12}, {"M3": 5}]


def noted(source, **flags):
    """The instance, and its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        shop = load(source, **flags)
    assert all(one.category is jaxsched.ReadingNote for one in caught)
    return shop, " ".join(str(one.message) for one in caught)


def summary(shop):
    """The kind, the sizes, and the first job's times."""
    job = shop.jobs[0]
    route = list(job.times) if shop.shop == "flow" else [step.times for step in job.operations]
    return shop.shop, f"{len(shop.jobs)}/{len(shop.machines)}/{shop.operation_count}", route


def flexible(sizes, *route):
    return "flexible", sizes, list(route)


def makespan(shop):
    return jaxsched.solve(shop, objectives="makespan", generations=2, moves=20).values[0, 0]


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "taillard_jobshop.txt": flexible("2/3/6", *THREE_STEPS),
        "two_matrices.txt": flexible("2/3/6", *THREE_STEPS),
        "two_sheets.xlsx": flexible("2/3/6", *THREE_STEPS),
        "jobshop.dzn": flexible("2/3/6", *THREE_STEPS),
        "matrices.json": flexible("2/2/4", *THREE_STEPS[:2]),
        "jobshop_data_rows.json": flexible("2/2/4", *THREE_STEPS[:2]),
        "wide_operations.csv": flexible("2/3/3", {"M1": 5, "M3": 4}, {"M2": 3, "M3": 6}),
        "wide_flow.csv": ("flow", "2/3/6", [15, 17, 9]),
        "header_two_lines.txt": ("flow", "3/2/6", [15, 17]),
        "flow_rows_by_job.txt": ("flow", "4/3/12", [5, 7, 9]),
        "orlib_ragged.txt": flexible("3/3/9", {"M1": 5}, {"M2": 7}, {"M3": 4}),
        "zipped.zip": flexible("2/2/4", {"M1": 5}, {"M2": 7}),
        "repeat_named_steps.csv": flexible("1/3/5", {"saw": 2}, *[{"booth": 3}, {"oven": 4}] * 2),
    }.items(),
)
def test_files_that_need_no_flag_and_no_note(name, expected):
    shop, notes = noted(INPUTS / name)
    assert (summary(shop), notes) == (expected, "")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Part;Saw;Mill;Due\na;1,5;2;9\nb;3;4;8\n", ("flow", "2/2/4", [1.5, 2])),
        (
            "Week 3\n\n,Machine 1 (min),Machine 2 (min),Total\na,1,2,3\nSum,1,2,3\n",
            ("flow", "1/2/2", [1, 2]),
        ),
        ("M1\tM2\tM3\n1\t15\t2\n4\t5\t6\n", ("flow", "2/3/6", [1, 15, 2])),
        ("Job,1,2,3\n1,7,8,9\n2,4,5,6\n", ("flow", "2/3/6", [7, 8, 9])),
        ("Job M1 M2\nJ1 7 8\nJ2 4 5\n", ("flow", "2/2/4", [7, 8])),
        (",J1,J2,J3\nM1,1,2,3\nM2,4,5,6\n", ("flow", "3/2/6", [1, 4])),
        (
            "Job,Op,Saw,Mill\na,O11,1,\n,O12,–,2\nb,O21,3,4\n",
            flexible("2/2/3", {"Saw": 1}, {"Mill": 2}),
        ),
        ("Job,M1,M2\na,1,X\na,2,3\n", flexible("1/2/2", {"M1": 1}, {"M1": 2, "M2": 3})),
        (
            "Job,M1,T1,M2,T2\na,saw,1,mill,2\nb,mill,3,,\n",
            flexible("2/2/3", {"saw": 1}, {"mill": 2}),
        ),
        ('job,op,machine,time\na,1,"[1, 3]","[4, 5]"\n', flexible("1/2/1", {"1": 4, "3": 5})),
        ("2 3\nMachines\n1 0 2\n2 1 0\nTimes\n7 12 5\n9 4 11\n", flexible("2/3/6", *THREE_STEPS)),
        ("2 3\n3 1 7 0 12 2 5\n1 0 4\n", flexible("2/3/4", *THREE_STEPS)),
        ("2 3\n1 7 0 12 2 5 -1 -1\n0 4 -1 -1\n", flexible("2/3/4", *THREE_STEPS)),
        ("% x\nn=1; m=3;\nd=[| 7,12,5 |];\nmc=[| 2,1,3 |];", flexible("1/3/3", *THREE_STEPS)),
    ],
)
def test_other_files_of_those_kinds(file, text, expected):
    assert summary(noted(file(text))[0]) == expected


def test_sheets_of_times_and_machines_may_have_names_and_short_routes(file):
    times, routes = [["Job", "Op 1", "Op 2"], ["a", 7, 12], ["b", 9]], [["saw", "mill"], ["mill"]]
    shop, _ = noted(file(workbook(**{"Processing Time": times, "Machines Sequence": routes})))
    assert summary(shop) == flexible("2/2/3", {"saw": 7}, {"mill": 12}) and shop.jobs[1].name == "b"
    with pytest.raises(InputError, match="row 3: an operation has a machine but no time"):
        load(file(workbook(Times=times, Machines=[routes[0]] * 2)))


def test_equal_routes_are_a_job_shop_unless_the_flag_says_otherwise():
    shop, notes = noted(INPUTS / "flow_pairs.txt")
    assert makespan(shop) == 12 and "--shop flow" in notes
    shop, notes = noted(INPUTS / "flow_pairs.txt", shop="flow")
    assert (summary(shop), makespan(shop), notes) == (("flow", "2/4/8", [1, 4, 4, 1]), 14, "")
    with pytest.raises(InputError, match="each job visits all machines"):
        load(INPUTS / "two_matrices.txt", shop="flow")
    lots = load("lots-2x3")
    assert load("lots-2x3", shop="flexible").operation_count == lots.operation_count


def test_lists_of_machines(file):
    shop, notes = noted(INPUTS / "machine_list.csv")
    assert summary(shop) == flexible("2/3/4", {"M1": 4, "M2": 4}, {"M2": 3, "M3": 3})
    assert "--machine-lists whole" in notes
    assert len(load(INPUTS / "machine_list.csv", machine_lists="whole").machines) == 4
    shop, notes = noted(file("job,op,machine,time\na,1,Cut/Weld,1\n"))
    assert shop.machines[0].name == "Cut/Weld" and "--machine-lists split" in notes
    with pytest.raises(InputError, match="--decimal"):
        load(file("job;op;machine;time\na;1;M1,M2;4,5\n"))


def test_a_deadline_is_a_due_date_unless_it_is_made_hard(file):
    shop, notes = noted(INPUTS / "deadline_is_soft.csv")
    assert (shop.jobs[0].due, shop.jobs[0].deadline) == (6, None)
    assert "--objectives" in notes and "deadline=hard_deadline" in notes
    job = load(INPUTS / "deadline_is_soft.csv", columns="deadline=hard_deadline").jobs[0]
    assert (job.due, job.deadline) == (None, 6)
    job = load(file("job,op,machine,time,due,deadline\na,1,m,1,4,6\n")).jobs[0]
    assert (job.due, job.deadline) == (4, 6)


def test_placeholders_for_machines_that_are_not_eligible(file):
    shop, notes = noted(INPUTS / "zero_not_eligible.csv")
    assert makespan(shop) == 0 and "--not-eligible 0" in notes
    shop = load(INPUTS / "zero_not_eligible.csv", not_eligible=0)
    assert (summary(shop)[1], makespan(shop)) == ("2/2/3", 9)
    path = file("Job,Op,M1,M2\na,1,5,1000\na,2,1000,3\n")
    assert "--not-eligible 1000" in noted(path)[1]
    assert summary(load(path, not_eligible=1000)) == flexible("1/2/2", {"M1": 5}, {"M2": 3})


def test_a_waived_setup_can_be_charged():
    shop, notes = noted(INPUTS / "second_setup_dropped.csv")
    assert makespan(shop) == 38 and "--charge-setups" in notes
    assert makespan(load(INPUTS / "second_setup_dropped.csv", charge_setups=True)) == 83


@pytest.mark.parametrize(
    ("name", "words", "sizes"),
    [
        ("due_yyyymmdd.csv", "looks like a date", "2/1/2"),
        ("weight_kg.csv", "'Weight (kg)=ignore'", "2/1/2"),
        ("total_row.csv", "line 4 looks like a total", "1/2/2"),
        ("no_operation_column.csv", "rows are its operations in order", "2/2/3"),
    ],
)
def test_doubts_get_a_note(name, words, sizes, cli):
    shop, notes = noted(INPUTS / name)
    assert words in notes and summary(shop)[1] == sizes
    status, out, err = cli("info", INPUTS / name)
    assert status == 0 and err == f"note: {notes}\n" and "a table with a row for each" in out


def test_a_total_row_and_a_total_column_each_get_a_note(tmp_path):
    path = tmp_path / "totals.csv"
    path.write_text("Job,M1,M2,Total\na,1,2,3\nSum,1,2,3\n")
    _, notes = noted(path)
    assert "'Total' is a total" in notes and "line 3 looks like a total" in notes


def test_times_by_operation_and_below_zero():
    assert load(INPUTS / "negative_due.csv").jobs[0].due == -3
    shop = load(INPUTS / "operation_release.csv")
    assert [step.release for step in shop.jobs[0].operations] == [0, 12] and makespan(shop) == 15


def test_setups_from_job_to_job(file):
    shop = load(INPUTS / "job_setups.fjs")
    assert [machine.family_setup["J1"]["J2"] for machine in shop.machines] == [2, 1]
    text = "2 2\n0 5 1 7\n0 6 1 4\nSSD\nM0\n0 2\n3 0\nM1\n0 1\n4 0\n"
    shop = load(file(text), shop="flow")
    assert [machine.family_setup["J2"]["J1"] for machine in shop.machines] == [3, 4]
    assert shop.families == ("J1", "J2")


def test_one_instance_of_a_collection():
    with pytest.raises(InputError, match=r"holds 2 instances \('aa1', 'aa2'\)"):
        load(INPUTS / "orlib_collection.txt")
    shop = load(INPUTS / "orlib_collection.txt", sheet="aa1")
    assert summary(shop) == flexible("2/2/4", {"M1": 5}, {"M2": 7}) and shop.name == "aa1"


def test_one_of_taillards_job_shops(file):
    text = (INPUTS / "taillard_jobshop.txt").read_text()
    assert summary(load(file(text.replace("12", "99") + text), sheet=2))[2] == THREE_STEPS


@pytest.mark.parametrize(
    ("name", "hint", "first"),
    [
        ("sequence_column.csv", "Sequence=operation", [{"saw": 4}, {"mill": 3}, {"paint": 2}]),
        ("other_job_heading.csv", "Order=job", [{"M1": 5}, {"M2": 3}]),
        ("headings_zh.csv", "工件=job", [{"1": 5}, {"2": 3}]),
        ("headings_de_numbers.csv", "Auftrag=job", [{"1": 5}, {"2": 3}]),
    ],
)
def test_the_first_hint_is_the_right_one(name, hint, first):
    with pytest.raises(InputError) as caught:
        load(INPUTS / name)
    advice = str(caught.value).partition(", or skip")[0]
    hints = [part.split("'")[0] for part in advice.split("--column '")[1:]]
    assert hints[0] == hint and summary(load(INPUTS / name, columns=hints))[2] == first


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2 3\n7 12 5\n9 4\n2 1 3\n3 2 1\n", "read as a job shop, a matrix of times"),
        ("4 3\n5 7 9\n6 2\n4 4 1\n9 3 6\n", "read as a flow shop"),
        ("3 2 2\n0 2\n1 7\n1 0 5\n2 0 1 1 2\n1 1 4\n", "count from 0 to 2 .read as an assembly"),
        ("2 2 1\n0 1\n1 0\n1 0 5\n1 0 4\n", "form a cycle"),
        ("2 3\n0 5 1 7 2 4\n1 6 0 4", "ends early, or else the last route is short"),
        ("Job,M1,M2,Colour\na,1,2,x\n", "unknown column 'Colour'"),
        ("Job,Gang,Anlage,Zeit\n1,1,1,5\n1,2,2,3\n", "unknown columns 'Gang'"),
        ("job,operation,machine,start,end\na,1,m,0,1\n", "is a schedule"),
    ],
)
def test_a_refusal_names_the_nearest_layout(file, text, words):
    with pytest.raises(InputError, match=words):
        load(file(text))


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_archives(file):
    text = (INPUTS / "two_matrices.txt").read_bytes()
    assert load(file(gzip.compress(text), "a.txt.gz")) == load(file(text, "a.txt"))
    assert (
        load(file(zipped(README="hello", b=(INPUTS / "two_sheets.xlsx").read_bytes()))).name == "b"
    )
    assert load(file(zipped(a="", b=text)), sheet="b").operation_count == 6
    large = b" " * 2**25 + b" "
    for content, words in [
        (zipped(a=text, b=text), "holds 2 instances"),
        (zipped(a=large), "too many bytes once unpacked"),
        (gzip.compress(large, 1), "too many bytes once unpacked"),
        (gzip.compress(text)[:-9], "damaged"),
    ]:
        with pytest.raises(InputError, match=words):
            load(file(content))


def test_routes_that_join_and_split_become_jobs_that_wait(file):
    assembly = "# a fork\n4 3 2\n0 2\n1 2\n1 3\n1 0 5\n2 0 1 1 2\n1 1 4\n1 0 1\n"
    steps = [(0, 0, 5), (1, 0, 1), (1, 1, 2), (2, 1, 4), (3, 0, 1)]
    rows = [f'{{"operation": {o}, "machine": {m}, "duration": {t}}}' for o, m, t in steps]
    arcs = [f'{{"before": {a}, "after": {b}}}' for a, b in [(0, 2), (1, 2), (1, 3)]]
    flat = f'{{"operations": [{",".join(rows)}], "precedences": [{",".join(arcs)}]}}'
    shop = load(file(assembly))
    assert shop == load(file(flat)) and shop.jobs[0].operations[1].after == (After("J2", 1),)
    assert makespan(shop) == 9


def test_the_wider_public_files(data):
    sizes = {"YFJS01.txt": 40, "DAFJS01.txt": 26, "ta01js.txt": 225, "tfs051.txt": 1000}
    assert {name: noted(data / "wider" / name)[0].operation_count for name in sizes} == sizes
    assert len(load(data / "wider/bel00.txt").jobs) == 792
