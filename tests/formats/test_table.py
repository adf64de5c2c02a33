import datetime
import io
import zipfile

import openpyxl
import pytest

from jaxsched.formats import load, save
from jaxsched.model.instance import Instance, Job, Machine, Operation

TABLE = """job,operation,machine,time,setup,family,due,cell
gear,10,M2,1.5,2,steel,4000,north
gear,10,M10,3,,steel,4000,
gear,20,M2,0,,,,
pin,10,M10,1.125,0.5,brass,,
"""
SHOP = Instance(
    [Machine("M2", "north"), "M10"],
    [
        Job(
            "gear",
            [Operation({"M2": 1.5, "M10": 3}, {"M2": 2}), Operation({"M2": 0})],
            "steel",
            4000,
        ),
        Job("pin", [Operation({"M10": 1.125}, {"M10": 0.5})], "brass"),
    ],
    "shop",
)
HEADER, *ROWS = TABLE.splitlines()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def cells(text=TABLE):
    rows = [line.split(",") for line in text.splitlines()]
    return [[float(cell) if cell[:1].isdigit() else cell or None for cell in row] for row in rows]


HABITS = {
    "clean": TABLE,
    "excel in german": TABLE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "grouped thousands": TABLE.replace(",", ";").replace(".", ",").replace("4000", "4.000,0"),
    "thousands shown by another number": TABLE.replace("4000", '"4,000.0"', 1).replace(
        "4000", '"4,000"'
    ),
    "unicode text": TABLE.replace(",", "\t").encode("utf-16"),
    "bars": TABLE.replace(",", " | "),
    "quoted and padded": "\n".join(f'"{row}"'.replace(",", '" , "') for row in [HEADER, *ROWS]),
    "titles": f'sep=,\n"Plan für job, machine\nWoche 12,,\n\n{TABLE}'.encode("cp1252"),
    "comments": f"# {HEADER} follow\n{TABLE}# checked, twice\n,,,\n",
    "other headings": TABLE.replace(
        HEADER,
        'Job ID,Op No.,MACHINE,"Processing\ntime (min)",Setup [min],Part family,Due_Date,Cell',
    ),
    "rows in another order": "\n".join([HEADER, ROWS[2], ROWS[3], HEADER, ROWS[1], ROWS[0]]),
    "from pandas": "\n".join([f",{HEADER}", *(f"{n},{row}" for n, row in enumerate(ROWS))]),
    "remarks": "\n".join([f"{HEADER},Comment", *(f"{row},ask Jörg" for row in ROWS)]).encode(
        "cp850"
    ),
    "operations with a prefix": TABLE.replace(",10,", ",Op9,").replace(",20,", ",Op10,"),
    "operations with names": TABLE.replace(",10,", ",saw,").replace(",20,", ",drill,"),
    "workbook": workbook(notes=[["hello"]], plan=[["Week 12"], [], *cells()]),
    "workbook with a margin": workbook(plan=[[None, None, *row] for row in cells()]),
}


@pytest.mark.filterwarnings("ignore:.*sheets are not read")
@pytest.mark.parametrize("habit", HABITS)
def test_saving_habits_change_nothing(read, habit):
    assert read(HABITS[habit], ".CSV") == SHOP


@pytest.mark.parametrize(
    ("text", "flag", "options"),
    [
        (TABLE.replace("4000", '"4,000"'), "--decimal", {"decimal": "point"}),
        (TABLE.replace("due", "Termin"), "--column", {"columns": ["Termin=due"]}),
        (TABLE.replace("time", "Zeit"), "--column", {"columns": {"zeit": "time"}}),
        (TABLE.replace("cell", "cell,Colour"), "--column", {"columns": "Colour=keep"}),
        (
            TABLE.replace("time,setup", "time (h),setup (shifts)"),
            "--column",
            {"columns": ["setup (shifts)=setup"]},
        ),
        (workbook(old=cells()[:2], new=cells()), "--sheet", {"sheet": "new"}),
    ],
    ids=["thousands", "heading", "required heading", "extra heading", "units", "sheets"],
)
def test_each_doubt_names_the_flag_that_settles_it(read, refusal, text, flag, options):
    assert flag in refusal(text)
    assert read(text, **options) == SHOP


def test_a_point_before_three_digits_is_in_doubt_between_semicolons(read, refusal):
    text = "job;operation;machine;time\na;1;m;1.200\n"
    assert "may mean 1.200 or 1200" in refusal(text)
    assert read(text, decimal="comma").jobs[0].operations[0].times == {"m": 1200}
    assert read(f"{text}b;1;m;0.5").jobs[0].operations[0].times == {"m": 1.2}


def test_names_in_a_code_page_need_the_flag(read, refusal):
    data = TABLE.replace("pin", "Штифт").encode("cp1251")
    assert "line 5" in refusal(data) and "--encoding" in refusal(data)
    assert read(data, encoding="cp1251").jobs[1].name == "Штифт"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("due", "deu date", "line 1: unknown column 'deu date'; did you mean 'due'"),
        ("setup", "duration", "both mean time"),
        ("machine,", "", "the column machine is missing"),
        ("1.5", "-1.5", "line 2, time: must not be negative"),
        ("1.5", "NaN", "line 2, time: expected a number"),
        ("1.5", "1,5", "line 2: 'north' has no heading"),
        ("1.125", "1,125", "line 5: more cells than headings"),
        (HEADER, f"axle,1,M2,4\n{HEADER}", "row 1: data stands above the headings"),
        ("1.5", "", "line 2, time: is empty"),
        ("1.5", '"1.5', "line 2: a quoted cell is not closed"),
        ("4000,north", "2024-03-01,north", "line 2, due: '2024-03-01' is a date, so say"),
        ("4000,north", "50,north", "line 3, due: 4000 here, but 50 in an earlier row"),
        ("10,M10,3", "10,M2,3", "line 3: this job, operation and machine are repeated"),
        ("20,M2", "20,m2", "'M2' and 'm2' differ only in letter case"),
        ("gear,20", "gear,2O", "the order of the operations"),
        ("gear,20", "gear,010", "the order of the operations"),
        ("pin,", "#pin,", "may be a name or a comment"),
        ("pin,10,M10", "pin,10,#N/A", "expected a name"),
        ("25,0.5,brass,,\n", "", "line 5: the file ends early"),
        ("family,due", "family,sublots", "makes this a flow shop"),
    ],
)
def test_faults_are_named(refusal, old, new, message):
    assert old in TABLE
    assert message in refusal(TABLE.replace(old, new, 1))


def test_workbook_cells_are_read_as_shown_or_refused(read, refusal):
    def with_due(value):
        return workbook(plan=[[*cells()[0][:4], "due"], ["a", 1, "m", 2, value]])

    assert read(with_due(0.1 + 0.2)).jobs[0].due == 0.3
    assert "sheet 'plan', row 2, due" in refusal(with_due(datetime.date(2024, 3, 1)))
    assert "formula without a saved result" in refusal(with_due("=1+1"))
    assert "expected a number" in refusal(with_due(True))
    assert "damaged" in refusal(with_due(1)[:900])


def test_a_workbook_that_unpacks_past_the_limit_is_refused(refusal):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2**25 + b" ")
    assert "too many bytes once unpacked" in refusal(data.getvalue())


def test_names_never_become_formulas(tmp_path):
    names = ["=1+1", "+a", "-b", "@SUM(A1)", "#REF!", "'=c", "'d", "007", 'e,"f"', "齿轮"]
    instance = Instance(
        ["=M"], [Job(name, [Operation({"=M": 0.1 + 0.2})]) for name in names], "shop"
    )
    for extension in ("csv", "xlsx"):
        assert save(instance, tmp_path / f"shop.{extension}") == ()
        assert load(tmp_path / f"shop.{extension}") == instance
    rows = list(openpyxl.load_workbook(tmp_path / "shop.xlsx").active.rows)
    assert [row[0].value for row in rows[1:]] == names
    assert {cell.data_type for row in rows for cell in row} == {"s", "n"}
    lines = (tmp_path / "shop.csv").read_text("utf-8-sig").splitlines()
    assert not [line for line in lines if line[0] in "=+-@" or ",=" in line]
