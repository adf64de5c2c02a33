"""A workbook of orders and routings: each order is a job with the routing of its part."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from jaxsched.formats.calendar_dates import DateReader, given_dates, is_date
from jaxsched.formats.grid import table
from jaxsched.formats.grid.advice import note_unused
from jaxsched.formats.grid.cell_values import name_in
from jaxsched.formats.grid.records import TOTAL
from jaxsched.formats.grid.sheets import PREVIEW_ROWS, Row, Sheet, Sheets, uncovered
from jaxsched.formats.grid.side_sheets import kind_of
from jaxsched.formats.grid.table_columns import DATE_COLUMNS, KEEP, Headings
from jaxsched.formats.numerals import is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.model.dates import written_date
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.parts import Job, Parts
from jaxsched.model.values import within


class Listing(NamedTuple):
    """A sheet from its headings on, and the positions of its columns by their meaning."""

    title: str
    rows: list[Row]
    columns: dict[str, int]


def orders_and_routings(sheets: Sheets, options: ReadOptions) -> tuple[Listing, Listing] | None:
    """The sheet that gives each order's part, and the one that gives each part's operations."""
    headings, orders, routings = Headings(options.columns), [], []
    for title, rows in sheets.items():
        is_of_orders = kind_of(title) == "jobs"
        for index, row in enumerate(rows[:PREVIEW_ROWS]):
            meanings = headings.side_meanings(row.cells, "job" if is_of_orders else None)
            columns = {one: at for at, one in reversed(list(enumerate(meanings))) if one}
            has_times = "machine" in columns and columns.keys() & {"time", "fixed_time"}
            if "part" in columns and "job" in columns and is_of_orders and not has_times:
                orders.append(Listing(title, uncovered(rows[index:]), columns))
                break
            if "part" in columns and "job" not in columns and has_times:
                routings.append(Listing(title, rows[index:], columns))
                break
    return (orders[0], routings[0]) if orders and routings else None


def with_usual_start(orders: Listing, options: ReadOptions) -> ReadOptions:
    """Without a start, orders with dates begin on the Monday before the first of those."""
    columns = [at for meaning, at in orders.columns.items() if meaning in DATE_COLUMNS]
    cells = {row.cell(at) for row in orders.rows[1:] for at in columns}
    words = [cell for cell in cells if is_date(cell) and not is_numeral(cell)]
    if options.start is not None or not words:
        return options
    with within(f"sheet {orders.title!r}"):
        first = min(map(DateReader(words, None, options).moment, sorted(words)))
    monday = datetime(first.year, first.month, first.day) - timedelta(days=first.weekday())
    options.note(
        f"no start is given, so the plan begins on Monday {monday:%Y-%m-%d}, in the week of the "
        f'earliest date of an order. Give the real one with --start "{monday:%Y-%m-%d} 06:00", or '
        "as the setting start"
    )
    return replace(options, start=monday)


def read(orders: Listing, routings: Listing, name: str, options: ReadOptions) -> Parts:
    """The shop, before the orders' other columns are added. Work may pause, unless it says not."""
    with within(f"sheet {routings.title!r}"):
        shop = table.read(Sheet(routings.rows), name, _by_part(routings, options))
    reading, routes = options.reading, {job.name: job for job in shop.flexible_jobs}
    names, fixed_times = reading.operations, reading.fixed_times
    reading.operations, reading.fixed_times = {}, {}
    jobs: dict[str, Job] = {}
    for row in orders.rows[1:]:
        order, part = (row.cell(orders.columns[column]) for column in ("job", "part"))
        if not part and (not order or TOTAL.fullmatch(order[:100])):
            continue
        with within(f"sheet {orders.title!r}, row {row.number}"):
            if not order or not part:
                raise InputError("is empty", "part" if order else "order")
            order, part = name_in(order), name_in(part)
            if part not in routes:
                cause = unknown("part", part, routes).cause.partition("; ")[2]
                raise InputError(
                    f"part {part!r} has no routing on sheet {routings.title!r}; {cause}"
                )
        jobs[order] = replace(routes[part], name=order)
        reading.operations[order] = names[part]
        reading.fixed_times[order] = fixed_times.get(part, {})
    if not jobs:
        raise InputError("there are no rows under the headings", f"sheet {orders.title!r}")
    table.check_case("job", list(jobs))
    reading.layout = f"orders, each with its part's routing from the sheet {routings.title!r}"
    reading.keeps_unit = True
    if dates := given_dates(options):
        shop = replace(shop, start=written_date(dates.start), time_unit=dates.unit)
    return replace(shop, jobs=list(jobs.values()), resumable=True)


def _by_part(routings: Listing, options: ReadOptions) -> ReadOptions:
    """The options with which routings are a table whose jobs are the parts."""
    (header, *rows), headings = routings.rows, Headings(options.columns)
    columns = {**options.columns, header.cells[routings.columns["part"]]: "job"}
    for at, heading in enumerate(header.cells):
        if heading and heading not in columns and not headings.meaning(heading):
            note_unused(routings.title, heading, [row.cell(at) for row in rows], options)
            columns[heading] = KEEP
    return replace(options, columns=columns, shop="flexible")
