"""The ways in which programs other than openpyxl store a sheet's cells."""

import io
import zipfile
from datetime import datetime, timedelta

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from jaxsched.formats.grid.workbook import UNSAVED_FORMULA, read_workbook
from jaxsched.formats.numerals import StoredNumber
from tests.formats.test_table import workbook

STORED = """<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">
<dimension ref="A1"/><sheetData>
<row><c t="inlineStr"><is><r><t>s</t></r><r><t>aw</t></r><rPh><t>x</t></rPh></is></c>
  <c><v>1.50</v></c><c t="str"><f>B1</f><v>1.50</v></c></row>
<row r="4"><c r="B4"><f>1+1</f></c><c t="str"><f>""</f><v/></c><c r="E4" t="b"><v>1</v></c></row>
<row r="5"><c r="A5"/></row>
<row><c t="e"><v>#N/A</v></c><c t="d"><v>2027-01-04T06:00:00</v></c><c><f>1+1</f><v>2</v></c></row>
</sheetData></worksheet>"""


def test_cells_without_addresses_in_runs_and_with_formulas():
    data = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook())) as empty, zipfile.ZipFile(data, "w") as copy:
        for name in set(empty.namelist()) - {"xl/styles.xml"}:
            copy.writestr(name, STORED if name.endswith("sheet1.xml") else empty.read(name))
    (rows,) = read_workbook(data.getvalue()).values()
    assert rows == [
        (1, ["saw", "1.5", "1.50"]),
        (4, ["", UNSAVED_FORMULA, "", "", "True"]),
        (6, ["#N/A", "2027-01-04 06:00:00", "2"]),
    ]
    assert [type(cell) for cell in rows[0].cells] == [str, StoredNumber, str]


def test_one_stored_number_is_a_date_or_a_span_by_its_style():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.epoch = CALENDAR_MAC_1904
    book.active.append([100, datetime(1904, 4, 10), timedelta(days=100), 1e20])
    book.active["D1"].number_format = "yyyy-mm-dd"
    book.create_chartsheet("chart").add_chart(openpyxl.chart.BarChart())
    book.save(data)
    cells = ["100", "1904-04-10 00:00:00", "2400:00:00", "#VALUE!"]
    assert read_workbook(data.getvalue()) == {"Sheet": [(1, cells)]}
