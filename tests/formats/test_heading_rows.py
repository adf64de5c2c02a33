"""Headings of several rows: merged cells, units, and a DataFrame's levels."""

import csv
import io

import pandas as pd
import pytest

from jaxsched import load
from tests.formats.test_layouts import flexible, noted, summary
from tests.formats.test_table import workbook

CHOICES = "a,1,5,,4\na,2,,3,6\n"
BY_MACHINE = flexible("1/3/2", {"M1": 5, "M3": 4}, {"M2": 3, "M3": 6})
PAIRS = "a,saw,7,mill,3\nb,mill,9,,\n"
ROUTES = flexible("2/2/3", {"saw": 7}, {"mill": 3})
TABLES = {
    "Job,Operation,Processing time,,\n,,M1,M2,M3\n" + CHOICES: BY_MACHINE,
    "Job,Op,Machine,,\n,,1,2,3\n" + CHOICES: flexible("1/3/2", {"1": 5, "3": 4}, {"2": 3, "3": 6}),
    "Job,Op 1,,Op 2,\n,Machine,Time,Machine,Time\n" + PAIRS: ROUTES,
    "Job,Operation,Machine,Time\n,,,min\na,1,saw,7\n": flexible("1/1/1", {"saw": 7}),
    "Job,Op,Time (h),\n,,Saw,Mill\na,1,5,2\n": flexible("1/2/1", {"Saw": 5, "Mill": 2}),
    "Job,Machine,,Time,\n,1,2,1,2\na,saw,mill,7,3\nb,mill,,9,\n": ROUTES,
}
OTHERS = {
    "Week 3\n\nJob,Op,Time,,\n,,M1,M2,M3\n,,(h),(h),(h)\n" + CHOICES: BY_MACHINE,
    "Job,Op,Time,Time,Time\nJob,Op,M1,M2,M3\n" + CHOICES: BY_MACHINE,
    ",,Time,,\nJob,Op,M1,M2,M3\n" + CHOICES: BY_MACHINE,
    "|Job|Op|M1|M2|M3|\n|--|:-:|--|--|--|\n|a|1|5|-|4|\n||2|-|3|6|\n": BY_MACHINE,
    ",1,,2,\nJob,M,T,M,T\n" + PAIRS: ROUTES,
    "Job,Machine,Time,Machine,Time\n" + PAIRS: ROUTES,
    "Job,Machine,Time,Machine.1,Time.1\n" + PAIRS: ROUTES,
    ",Jobs,,\n,A,B,C\nsaw,5,1,4\nmill,2,3,6\n": ("flow", "3/2/6", [5, 2]),
    ",Time,Time\n,M1,M2\nJob,,\na,5,2\n": ("flow", "1/2/2", [5, 2]),
    "Job,M1 (saw),M2 (mill)\na,5,2\n": ("flow", "1/2/2", [5, 2]),
    "Job,Op 1,,Op 2,\n,M1,M2,M1,M2\na,5,1,,2\nb,3,,,\n": flexible(
        "2/2/3", {"M1": 5, "M2": 1}, {"M2": 2}
    ),
    "Job,Stage 1,,Stage 2,\n,M1,M2,M1,M2\na,5,,,2\n": flexible(
        "1/4/2", {"Stage 1 M1": 5}, {"Stage 2 M2": 2}
    ),
    "Job,Stage 1,,Stage 2\n,M1,M2,M3\na,5,1,2\n": flexible("1/3/2", {"M1": 5, "M2": 1}, {"M3": 2}),
    "Job,Op,Time,\n,,310,120\na,1,5,2\n": flexible("1/2/1", {"310": 5, "120": 2}),
    "Job,M1,M2,Due\n,min,min,from now\na,5,2,9\n": ("flow", "1/2/2", [5, 2]),
    "Job,Time,,Due,Weight\n,M1,M2,(h),points\na,5,2,9,1\n": ("flow", "1/2/2", [5, 2]),
    "Plan,,Week 3,\njob,op,machine,time\na,1,saw,7\n": flexible("1/1/1", {"saw": 7}),
}


@pytest.mark.parametrize(("text", "expected"), (TABLES | OTHERS).items())
def test_in_text_and_in_a_workbook(file, text, expected):
    assert summary(noted(file(text))[0]) == expected
    rows = csv.reader(io.StringIO(text), delimiter="|" if "|" in text else ",")
    cells = [[int(cell) if cell.isdigit() else cell or None for cell in row] for row in rows]
    assert summary(noted(file(workbook(plan=cells)))[0]) == expected


@pytest.mark.parametrize(("text", "expected"), TABLES.items())
def test_in_a_frame(text, expected):
    frame = pd.read_csv(io.StringIO(text), header=[0, 1])
    assert summary(noted(frame)[0]) == expected
    assert summary(noted(pd.read_csv(io.StringIO(text)))[0]) == expected


def test_a_pivoted_frame_with_setups():
    rows = {"job": "a", "op": 1, "machine": ["M1", "M2"], "time": [5, 6], "setup": [1, 2]}
    frame = pd.DataFrame(rows)
    assert load(frame.pivot(index=["job", "op"], columns="machine")) == load(frame)


@pytest.mark.parametrize(
    "text",
    [
        "Job,Op,M1,,M2,\n,,Setup,Time,Setup,Time\na,1,1,5,,\n",
        "Job,Op,Processing time,,Setup time,\n,,M1,M2,M1,M2\na,1,5,-,1,-\n",
        "Job,Op,Machine,Time,\n,,,Setup,Processing\na,1,M1,1,5\n",
        "Job,Machine 1,Setup 1,Time 1,Machine 2,Setup 2,Time 2\na,M1,1,5,,,\n",
    ],
)
def test_setups_beside_times(read, text):
    (step,) = read(text).jobs[0].operations
    assert (step.times, step.setups) == ({"M1": 5}, {"M1": 1})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Job,Op,Machine,Time,Due\n,,,(h),(wk)\na,1,m,7,9\n", "'Time (h)' and 'Due (wk)' differ"),
        ("Job,M1,M2\n,min,h\na,7,9\n", "'M1 (min)' and 'M2 (h)' differ"),
        ("Job,Op,Time,\n,,M1,M2\na,1,5,6\na,2,5,?\n", "line 4, M2: expected a number"),
        ("Job,Time,,Energy,\n,M1,M2,M1,M2\na,5,6,2,1\n", "--column 'Energy M1=ignore'"),
        ("Job,Op,Machine,Time\n,1,m,7\n", "line 2, job: is empty"),
        ("工件,工序,加工时间,,\n,,M1,M2,M3\n" + CHOICES, "Pass --column '工序=operation'"),
    ],
)
def test_refusals(refusal, text, words):
    assert words in refusal(text)


def test_repeated_headings_that_the_user_skips_stay_skipped(read):
    text = "Job,Op,Machine,Time,Machine.1,Time.1\na,1,saw,7,mill,3\n"
    shop = read(text, columns=["Machine.1=ignore", "Time.1=ignore"])
    assert summary(shop) == flexible("1/1/1", {"saw": 7})
