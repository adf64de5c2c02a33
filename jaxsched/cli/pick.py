"""`jaxsched pick`."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from jaxsched.check.checker import unproved
from jaxsched.check.rules import rules_of
from jaxsched.cli import choosing
from jaxsched.cli.terminal import aligned, printable
from jaxsched.formats.files import check_writable
from jaxsched.formats.schedule_table import Tables, save_schedule, write_tables
from jaxsched.model.dates import written_date
from jaxsched.model.errors import InputError
from jaxsched.model.numbers import denoised
from jaxsched.model.objectives import ignores_due_dates, with_unit


def pick(
    file: choosing.ResultFile,
    weights: choosing.Weights = None,
    limits: choosing.Limits = None,
    number: choosing.SolutionNumber = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            help="Write the schedule as .csv or .xlsx, or as a .json result of one solution.",
        ),
    ] = None,
    orders: Annotated[
        bool,
        typer.Option("--orders", help="Only the orders, with their end, due date and lateness."),
    ] = False,
) -> None:
    """Pick one schedule of a front, and print or export it.

    Without weights this takes the knee: the best balance of all objectives. A workbook also
    has a sheet of the orders, and a work list for each machine.

    \b
    Examples:
      jaxsched pick result.json --out plan.xlsx
      jaxsched pick result.json --limits makespan=45 --weights total_workload=1
    """
    if out and out.suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError("the name must end in .csv, .xlsx or .json", file=str(out))
    if out and orders and out.suffix.lower() == ".json":
        raise InputError("a list of orders is written as .csv or .xlsx", file=str(out))
    result = choosing.load_checked(file)
    solution = choosing.choose(result, number, weights, limits)
    shop = result.instance
    pairs = zip(result.objectives, map(denoised, solution.objectives), strict=True)
    values = ", ".join(f"{_shown(with_unit(shop, name))} {_shown(value)}" for name, value in pairs)
    typer.echo(f"solution {result.front.index(solution) + 1} of {len(result.front)}: {values}")
    for sentence in unproved(result):
        typer.echo(f"note: {sentence}", err=True)
    if ignores_due_dates(shop, result.objectives):
        typer.echo("note: these objectives ignore the due dates", err=True)
    tables = Tables(rules_of(result), solution.schedule)
    if out is None:
        rows = tables.orders() if orders else tables.schedule(is_exact=False)
        typer.echo(aligned([list(map(_shown, row)) for row in rows]))
        return
    check_writable(out, keep=file)
    if out.suffix.lower() == ".json":
        replace(result, front=(solution,)).save(out)
    elif orders:
        write_tables(out, {"orders": tables.orders()})
    else:
        save_schedule(result, solution, out)
    typer.echo(f"wrote {out}")


def _shown(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return written_date(value)
    return f"{value:.12g}" if isinstance(value, float) else printable(str(value))
