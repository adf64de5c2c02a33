"""Tables with several times in a row: turned, labelled by operation, or with routes in cells."""

import pytest

from tests.formats.test_layouts import flexible, noted, summary
from tests.formats.test_table import workbook

CHOICES = flexible("2/2/3", {"M1": 5, "M2": 1}, {"M1": 9, "M2": 3})
ROUTES = flexible("2/2/3", {"M2": 7}, {"M1": 12})
TURNED = ("flow", "3/2/6", [3, 5])


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        (",M1,M2\nO11,5,1\nO12,9,3\nO21,2,2\n", CHOICES, "'O12' are read as a job's number"),
        (",M1,M2\nj0101,5,1\nj0102,9,3\nj1001,2,2\n", CHOICES, "the heading job"),
        ("Task;M1;M2\nO0,0;5;1\nO0,1;9;3\nO1,0;2;\n", CHOICES, "the heading job"),
        ("op,machine,time\nJ1-O1,M2,7\nJ1-O2,M1,12\nJ2-O1,M1,1\n", ROUTES, "the heading job"),
        ("Job,M1,M2\nJ11,5,1\nJ12,9,3\nJ21,2,2\n", ("flow", "3/2/6", [5, 1]), ""),
        (",M1,M2\nJ01,5,1\nJ02,9,3\nJ03,2,2\n", ("flow", "3/2/6", [5, 1]), ""),
        ("Task,M1,M2\na,5,1\nb,,3\n", flexible("2/2/2", {"M1": 5, "M2": 1}), "no column job"),
        ("Job,M1,M2\na,1,2\nAverage,1,2\n", ("flow", "1/2/2", [1, 2]), "line 3 looks like"),
        ("Job,1,2,3\nM1,3,4,5\nM2,5,6,7\n", TURNED, ""),
        ("Machine,A,B,C\nsaw,3,4,5\nmill,5,6,7\n", TURNED, ""),
        ("Machine/Job,1,2,3\n1,3,4,5\n2,5,6,7\n", TURNED, ""),
        ("Part,Saw,Mill\nM10,3,4\nM20,5,6\n", ("flow", "2/2/4", [3, 4]), ""),
        ("Job,Op 1 time,Op 2 time\na,3,4\n", ("flow", "1/2/2", [3, 4]), ""),
        ("Job,Saw,Mill 1,Mill 2\na,3,4,5\n", ("flow", "1/3/3", [3, 4, 5]), ""),
        ("Op,Saw,Mill\nO11,3,\nO12,,4\n", flexible("1/2/2", {"Saw": 3}, {"Mill": 4}), "'O12'"),
        (",M1,M2\nO11,3,\nO12,,4\n", flexible("1/2/2", {"M1": 3}, {"M2": 4}), "'O12'"),
        ("Job,Phases\na,M2[7] -> M1[12]\nb,M1[4]\n", ROUTES, ""),
        ('Job,Plan\na,"M2(7), M1(12)"\nb,M1(4)\n', ROUTES, "is a route"),
        ("Job,Op 1,Op 2\na,M1(5)/M2(1),M1(9) M2(3)\nb,M1 (4),-\n", CHOICES, ""),
        ("Job;Op;Machine\na;1;M1(5), M2(1)\na;2;M1(9), M2(3)\nb;1;M1(4)\n", CHOICES, ""),
        ("Machine and time\nJobs\tSteps\nJ1\tM2(7)\tM1(12)\nJ2\tM1(9)\n", ROUTES, ""),
        ('Job,O1,O2\na,"(M2, 7)","(M1, 12)"\nb,"(M1, 9)",\n', ROUTES, "a machine and then a time"),
        ('Job,Machine sequence,Processing times\na,M2-M1,"7, 12"\nb,M1,9\n', ROUTES, ""),
        ('Job, Machine sequence, Processing times\na,"M2,M1","7,12"\nb,M1,9\n', ROUTES, ""),
        ("Job,Op 2,Op 1,Op 3\na,M1(12),M2(7),\nb,,M1(9),\n", ROUTES, ""),
        ("Job,Machine 2,Time 2,Machine 1,Time 1\na,M1,12,M2,7\nb,,,M1,9\n", ROUTES, ""),
        ("Job,M1,M2,Route\na,12,7,2-1\nb,9,-,1\n", ROUTES, ""),
        ("Job,Route,Op 1,Op 2\na,M2>M1,7,12\nb,M1,9,\n", ROUTES, ""),
        ("Times\n,O1,O2\na,7,12\nb,9,\n\nMachines\n,O1,O2\na,2,1\nb,1,\n", ROUTES, ""),
    ],
)
def test_readings(file, text, expected, words):
    shop, notes = noted(file(text))
    assert summary(shop) == expected and (words in notes if words else not notes)


def test_two_blocks_of_a_sheet(file):
    times, machines = [["a", 7, 12], ["b", 9]], [["a", "M2", "M1"], ["b", "M1"]]
    rows = [["Processing times"], *times, ["Routing"], *machines, ["Costs"], ["a", 1]]
    shop, notes = noted(file(workbook(shop=rows)))
    assert summary(shop) == ROUTES and "under 'Costs' are not read" in notes


def test_a_turned_table_has_its_due_dates_in_a_row(read):
    shop = read(",J1,J2,J3\nM1,3,4,5\nM2,5,6,7\nDue date,20,,40\n")
    assert summary(shop) == TURNED and [job.due for job in shop.jobs] == [20, None, 40]


def test_lists_in_a_jobs_only_row_may_be_its_route(file):
    path = file("Job;Machine;Time\na;M2 M1;7 12\nb;M1;9\n")
    assert "--column 'Machine=route'" in noted(path)[1]
    assert summary(noted(path, columns="Machine=route")[0]) == ROUTES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",J1,J2\nM1,3,4\nDue,20,soon\n", "line 3, due: expected a number"),
        ("Job,Op 1,Op 2\na,M1(5),M2\nb,M1(4),M2(3)\n", "line 2: expected machines with their"),
        ("Job,Plan\na,M2(7) > M1(?)\nb,M1(4)\n", "line 2: expected machines with their"),
        ("Job,Cost,Time,\n,,Saw,Mill\na,1,2,3\n", "unknown column 'Cost'"),
        ("Job,Op,Saw,Mill\na,1,5,6\na,2,8,4\n", "line 1: if the columns are machines"),
        ("Job,Op,Where,Proc\n1,1,2,5\n2,2,1,3\n", "line 1: unknown columns 'Where'"),
        ("Job,M1,M2\na,5(1),6(2)\n", "line 2, M1: expected a number"),
        ("Job,Route,Time\na,M2-M1,7\n", "line 2: the route has 2 machines, but there are 1"),
        ("Job,Route,M1,M2\na,M2,7,8\n", "line 2, route: does not fit the times"),
        ("Job,Route,M1,M2\na,M2-M3,7,8\n", "line 2, route: unknown machine 'M3'"),
        ("Job,Routing,Machine,Time\na,R1,m,7\n", "skip it with --column 'Routing=ignore'"),
        ("job,stage_id,time\na,S1,7\n", "Pass --column 'stage_id=machine'"),
        ("job,machine,rate_per_hour\na,m,7\n", "A column time is needed"),
        ("J1,1,2,3\nJ2,9,4,11\nJ3,1,2,8\n", "unknown format"),
        ("Times\na,7,12\nb,9,4\nMachines\na,2,1\n", "times and machines in one shape"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


def test_info_tells_numbered_machines_from_their_times(cli, tmp_path):
    (tmp_path / "a.csv").write_text("job,op,machine,time\nA,1,1,5\nA,1,3,4\nA,2,2,7\n")
    assert "A: 5 on 1 or 4 on 3, then 7 on 2" in cli("info", tmp_path / "a.csv")[1]
