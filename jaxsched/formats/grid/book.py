"""Several sheets as one shop: which holds the operations, and which add to it."""

from collections.abc import Callable
from dataclasses import replace

from jaxsched.formats.calendar_dates import DateReader
from jaxsched.formats.fuzzy import NEEDS_OPERATIONS
from jaxsched.formats.grid import cell_csv, fuzzy_matrix, orders, side_sheets, table
from jaxsched.formats.grid.cell_values import flag_in
from jaxsched.formats.grid.heading_rows import over_heading_rows, with_one_heading
from jaxsched.formats.grid.named import named_sheets
from jaxsched.formats.grid.records import listed
from jaxsched.formats.grid.route_cells import locate_visits
from jaxsched.formats.grid.sheets import PREVIEW_ROWS, Locate, Sheet, Sheets, padded
from jaxsched.formats.grid.table_columns import MAIN_COLUMNS, Headings
from jaxsched.formats.grid.table_layouts import locate_any
from jaxsched.formats.grid.two_matrices import halves_of, locate_blocks, read_blocks, read_halves
from jaxsched.formats.options import ReadOptions, UnknownFormatError, choose_sheet
from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts
from jaxsched.model.values import within

FORMATS = ("cell", "table", "wide")
_NO_TABLE = (
    "found no table: it needs the headings job, operation, machine and time, or a column for each "
    "machine; name other headings with --column HEADING=MEANING"
)
SheetReader = Callable[[Sheet, str, ReadOptions], Parts]


def sheet_formats(options: ReadOptions) -> list[tuple[Locate, SheetReader]]:
    """How to find, and how to read, each kind of sheet that holds a shop. The surest come first."""
    formats: list[tuple[Locate, SheetReader]] = []
    if options.operations:
        formats += [(fuzzy_matrix.locate, fuzzy_matrix.read)]
    if options.format in (None, "cell"):
        formats += [(cell_csv.locate, _read_cells)]
    if options.format in (None, "table", "wide"):
        headings = Headings(options.columns)
        formats += [
            (over_heading_rows(headings.locate, headings), table.read),
            (locate_blocks, read_blocks),
            (over_heading_rows(locate_visits, headings), table.read),
            (over_heading_rows(locate_any, headings), table.read),
        ]
    return formats


def nothing_found(options: ReadOptions) -> str:
    """What to say if there is none of the `sheet_formats`."""
    return "found no rows of fuzzy times" if options.operations else _NO_TABLE


def _read_cells(sheet: Sheet, name: str, options: ReadOptions) -> Parts:
    options.reading.layout = "the cell scheduling benchmark"
    return cell_csv.read(sheet, name, options)


def read(sheets: Sheets, name: str, options: ReadOptions) -> Parts:
    """The shop in a workbook's sheets, which are given by their titles."""
    if options.format == "fuzzy" and not options.operations:
        raise InputError(NEEDS_OPERATIONS)
    if options.format not in (None, "matrices", "fuzzy", *FORMATS):
        raise InputError(f"an xlsx workbook cannot be read as {options.format}", "--format")
    options, found = _with_settings(sheets, options), _tables(sheets, options)
    is_sure = any(rank == 0 for rank, _, _ in found.values())
    halves = {} if is_sure or options.format in ("fuzzy", *FORMATS) else halves_of(sheets)
    options.reading.groups = side_sheets.groups_in(sheets, options)
    if not is_sure and not options.sheet and (pair := orders.orders_and_routings(sheets, options)):
        options = orders.with_usual_start(pair[0], options)
        shop, used = orders.read(*pair, name, options), {pair[1].title}
    elif halves:
        shop, used = read_halves(sheets, halves, name, options), set(halves.values())
    elif found:
        best = min(rank for rank, _, _ in found.values())
        used = {title for title, (rank, _, _) in found.items() if rank == best}
        is_named = options.sheet in found
        title = choose_sheet({one: one for one in found if one in used or is_named}, options)
        with within(f"sheet {title!r}" if title else ""):
            shop = found[title][2](found[title][1], name, options)
        used.add(title)
    elif not options.format and any(map(fuzzy_matrix.resembles, sheets.values())):
        raise UnknownFormatError(f"found no headings. If these are fuzzy times: {NEEDS_OPERATIONS}")
    else:
        raise UnknownFormatError(nothing_found(options))
    return side_sheets.with_sheets(shop, {t: sheets[t] for t in sheets if t not in used}, options)


def _with_settings(sheets: Sheets, options: ReadOptions) -> ReadOptions:
    """Flags win over the workbook's settings. All sheets write their dates alike."""
    given = side_sheets.settings_in(sheets)
    cells = (cell for rows in sheets.values() for row in rows for cell in row.cells)
    order = DateReader((cell for cell in cells if "/" in cell or "-" in cell), None, options).order
    taken = {key: getattr(options, key) or given.get(key) for key in ("start", "time_unit")}
    listings = (rows for title, rows in sheets.items() if side_sheets.kind_of(title) == "machines")
    if any(len(listed(row.cells[0])) > 1 for rows in listings for row in rows):
        taken["machine_lists"] = options.machine_lists or "whole"
    if given.get("waive_setups"):
        taken["charge_setups"] = bool(options.charge_setups)
    if options.whole_days is None and "whole_days" in given:
        with within("whole_days"):
            taken["whole_days"] = flag_in(given["whole_days"])
    return replace(options, date_order=order, **taken)  # type: ignore[arg-type]


def _tables(sheets: Sheets, options: ReadOptions) -> dict[str, tuple[int, Sheet, SheetReader]]:
    """The sheets that may hold operations, each with a rank. 0 is beyond doubt."""
    found, headings = {}, Headings(options.columns)
    for title, rows in sheets.items():
        preview = rows[:PREVIEW_ROWS]
        for locate, reader in sheet_formats(options):
            # A workbook need not store the empty cells at a row's end.
            if title not in found and (
                start := locate(preview if reader is _read_cells else padded(preview))
            ):
                sheet = Sheet(rows[start.row :])
                header = with_one_heading(sheet, headings).rows[0]
                meanings = set(map(headings.meaning, header.cells))
                is_sure = reader is _read_cells or {"job", "machine", "time"} <= meanings
                doubts = (
                    1 + (len(meanings & {*MAIN_COLUMNS}) < 2) + 2 * bool(side_sheets.kind_of(title))
                )
                found[title] = 0 if is_sure else doubts, sheet, reader
    # A named sheet may look like a table. It is the table only if no other sheet can be.
    kinds = {title: side_sheets.kind_of(title) for title in found}
    if None in kinds.values() or halves_of(sheets):
        for title, kind in kinds.items():
            if kind in named_sheets() and title != options.sheet:
                del found[title]
    return found
