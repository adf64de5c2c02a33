"""Lei's matrix of fuzzy times: a row for each operation, and three columns for each machine."""

from collections.abc import Sequence
from itertools import islice

from jaxsched.formats.fuzzy import NEEDS_OPERATIONS, fuzzy_instance, triangle
from jaxsched.formats.grid.cell_values import CellValues
from jaxsched.formats.grid.sheets import PREVIEW_ROWS, Row, Sheet, Start
from jaxsched.formats.numerals import is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.model.errors import InputError
from jaxsched.model.limits import MAX_OPERATIONS, check_limit
from jaxsched.model.parts import Parts
from jaxsched.model.values import within


def locate(rows: Sequence[Row]) -> Start | None:
    """The first row that is mostly numbers, and three or more."""
    for index, row in enumerate(rows):
        filled = [cell for cell in row.cells if cell]
        if (count := sum(map(is_numeral, filled))) >= 3 and 2 * count > len(filled):
            return Start(count, index)
    return None


def resembles(rows: Sequence[Row]) -> bool:
    """Whether the rows are whole numbers in threes that do not fall."""
    filled = [[cell for cell in row.cells if cell] for row in rows[:PREVIEW_ROWS]]
    if not filled or not all(cell.isdecimal() and len(cell) < 16 for row in filled for cell in row):
        return False
    threes = [list(map(int, row[at : at + 3])) for row in filled for at in range(0, len(row), 3)]
    return all(len(times) == 3 and times == sorted(times) for times in threes)


def read(sheet: Sheet, name: str, options: ReadOptions) -> Parts:
    """A machine whose three cells are empty is not eligible."""
    options.reading.layout = "a matrix of fuzzy times, a row for each operation"
    check_limit(len(sheet.rows), MAX_OPERATIONS, "operations")
    lengths = _lengths(len(sheet.rows), options)
    values = CellValues(sheet, (cell for row in sheet.rows for cell in row.cells), options)
    filled = {at for row in sheet.rows for at, cell in enumerate(row.cells) if cell}
    firsts, operations = range(min(filled), max(filled) + 1, 3), []
    for row in sheet.rows:
        pairs = []
        for machine, first in enumerate(firsts, 1):
            cells = [row.cell(at) for at in range(first, first + 3)]
            with within(f"{sheet.place(row)}, machine {machine}"):
                if all(cells):
                    pairs.append((machine, triangle([values.number(cell) for cell in cells])))
                elif any(cells):
                    raise InputError("needs three times, or none if it is not eligible")
        operations.append(pairs)
    rest = iter(operations)
    routes = [list(islice(rest, length)) for length in lengths]
    return fuzzy_instance(routes, len(firsts), name, 1, options)


def _lengths(rows: int, options: ReadOptions) -> Sequence[int]:
    if not (lengths := options.operations):
        raise InputError(NEEDS_OPERATIONS)
    if len(lengths) == 1 and rows % lengths[0] == 0:
        return [lengths[0]] * (rows // lengths[0])
    if sum(lengths) != rows:
        given = f"add up to {sum(lengths)}" if lengths[1:] else f"are {lengths[0]} a job"
        raise InputError(f"the operations {given}, but there are {rows} rows", "--operations")
    return lengths
