"""`jaxsched generate`, with a subcommand for each kind of shop."""

import re
from pathlib import Path
from typing import Annotated

import typer

from jaxsched import generators
from jaxsched.cli import reading
from jaxsched.formats.files import check_writable
from jaxsched.formats.saving import save
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance

generate = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="""Write a seeded random instance.

    \b
    Example:
      jaxsched generate lot-streaming --jobs 30 --machines 10 --seed 1 --out lots.json
    """,
)

Jobs = Annotated[int, typer.Option(help="The number of jobs.")]
Machines = Annotated[int, typer.Option(help="The number of machines.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same instance.")]
Operations = Annotated[str, typer.Option(metavar="N|LOW-HIGH", help="Operations a job.")]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        "-o",
        metavar="FILE",
        help="A .json, .fjs, .csv or .xlsx file. By default the instance's name, as .json.",
    ),
]


@generate.command()
def virtual_cells(
    jobs: Jobs = 10,
    machines: Machines = 12,
    machine_types: Annotated[
        int | None, typer.Option(help="The number of machine types (4).")
    ] = None,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """Machine types spread over a floor, with distances.

    \b
    Example:
      jaxsched generate virtual-cells --jobs 50 --machines 30 --machine-types 6
    """
    _write(generators.virtual_cells(jobs, machines, machine_types=machine_types, seed=seed), out)


@generate.command()
def lot_streaming(jobs: Jobs = 10, machines: Machines = 5, seed: Seed = 0, out: Out = None) -> None:
    """A flow shop with sublots and due dates.

    \b
    Example:
      jaxsched generate lot-streaming --jobs 110 --machines 20
    """
    _write(generators.lot_streaming(jobs, machines, seed=seed), out)


@generate.command()
def cell_shop(
    jobs: Jobs = 10,
    machines: Machines = 9,
    cells: Annotated[int, typer.Option(help="The number of cells.")] = 2,
    families: Annotated[int | None, typer.Option(help="Part families (one a cell).")] = None,
    operations: Operations = "2-5",
    batches: Annotated[int, typer.Option(help="Lots a job.")] = 1,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """Families in cells, with setups, transport and due dates.

    \b
    Example:
      jaxsched generate cell-shop --jobs 20 --machines 15 --cells 3 --batches 2
    """
    length = _span(operations, "--operations")
    instance = generators.cell_shop(
        jobs,
        machines,
        cells=cells,
        families=families,
        operations=length,
        batches=batches,
        seed=seed,
    )
    _write(instance, out)


@generate.command()
def flexible_shop(
    jobs: Jobs = 10,
    machines: Machines = 6,
    operations: Operations = "5-10",
    eligible: Annotated[
        str | None, typer.Option(metavar="N|LOW-HIGH", help="Machines an operation (1-3).")
    ] = None,
    times: Annotated[str, typer.Option(metavar="N|LOW-HIGH", help="Processing times.")] = "1-20",
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """A plain flexible job shop.

    \b
    Example:
      jaxsched generate flexible-shop --jobs 20 --machines 10 --eligible 2-4 --out shop.fjs
    """
    instance = generators.flexible_shop(
        jobs,
        machines,
        operations=_span(operations, "--operations"),
        eligible=_span(eligible, "--eligible") if eligible else None,
        times=_span(times, "--times"),
        seed=seed,
    )
    _write(instance, out)


@generate.command()
def setups_and_transport(
    source: reading.Source,
    transport: Annotated[
        str | None,
        typer.Option(
            metavar="N|LOW-HIGH", help="Transport times (up to the mean processing time)."
        ),
    ] = None,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """An existing shop, with setups and transport added.

    \b
    Example:
      jaxsched generate setups-and-transport kacem-4x5 --transport 1-5 --out shop.json
    """
    span = _span(transport, "--transport") if transport else None
    instance = generators.add_setups_and_transport(
        reading.Load()(source), transport=span, seed=seed
    )
    _write(instance, out, source)


@generate.command()
def factory_week(
    orders: Annotated[int, typer.Option(help="The number of orders, of three jobs each.")] = 8,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """A week with shifts, maintenance, assemblies and a deadline.

    \b
    Example:
      jaxsched generate factory-week --orders 12 --out week.json
    """
    _write(generators.factory_week(orders, seed=seed), out)


@generate.command()
def calendars(
    source: reading.Source,
    resumable: Annotated[bool, typer.Option("--resumable", help="Let work pause.")] = False,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """An existing shop, with shifts and breaks added.

    \b
    Example:
      jaxsched generate calendars kacem-8x8 --out shop.json
    """
    instance = generators.add_calendars(reading.Load()(source), resumable=resumable, seed=seed)
    _write(instance, out, source)


@generate.command()
def speeds(
    source: reading.Source,
    levels: Annotated[
        str, typer.Option("--speeds", metavar="A,B", help="What the times are divided by.")
    ] = "1,1.25,1.5,1.75,2",
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """An existing shop, with speeds and power added.

    \b
    Example:
      jaxsched generate speeds kacem-8x8 --speeds 1,1.5,2 --out shop.json
    """
    try:
        numbers = [float(word) for word in levels.split(",")]
    except ValueError:
        raise InputError(f"expected numbers between commas, found {levels!r}", "--speeds") from None
    instance = generators.add_speeds(reading.Load()(source), speeds=numbers, seed=seed)
    _write(instance, out, source)


@generate.command()
def workers(
    source: reading.Source,
    count: Annotated[
        int | None, typer.Option("--workers", help="How many (two for three machines).")
    ] = None,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """An existing shop, with workers on whom the times depend.

    \b
    Example:
      jaxsched generate workers kacem-8x8 --workers 5 --out shop.json
    """
    _write(generators.add_workers(reading.Load()(source), workers=count, seed=seed), out, source)


@generate.command()
def vehicles(
    source: reading.Source,
    count: Annotated[int, typer.Option("--vehicles", help="How many.")] = 2,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """An existing shop, with a station, travel times and vehicles.

    \b
    Example:
      jaxsched generate vehicles kacem-8x8 --vehicles 3 --out shop.json
    """
    _write(generators.add_vehicles(reading.Load()(source), vehicles=count, seed=seed), out, source)


@generate.command()
def factories(
    source: reading.Source,
    count: Annotated[int, typer.Option("--factories", help="How many.")] = 2,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """An existing shop, copied into factories whose times differ.

    \b
    Example:
      jaxsched generate factories kacem-8x8 --factories 3 --out shop.json
    """
    _write(
        generators.add_factories(reading.Load()(source), factories=count, seed=seed), out, source
    )


@generate.command()
def tariff(source: reading.Source, seed: Seed = 0, out: Out = None) -> None:
    """An existing shop, with prices of energy and power added.

    \b
    Example:
      jaxsched generate tariff kacem-8x8 --out shop.json
    """
    _write(generators.add_tariff(reading.Load()(source), seed=seed), out, source)


def _span(text: str, flag: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,18})(?:\s*(?:[-,:]|\.\.)\s*(\d{1,18}))?\s*", text)
    if not found:
        raise InputError(f"expected a number or a range such as 2-5, found {text!r}", flag)
    return int(found[1]), int(found[2] or found[1])


def _write(instance: Instance, out: Path | None, source: str | None = None) -> None:
    if out and source:
        check_writable(out, keep=source)
    out = out or Path(re.sub(r"[^\w-]", "_", instance.name)[-100:] + ".json")
    if lost := save(instance, out):
        typer.echo(f"warning: {out} cannot hold: {', '.join(lost)}. JSON holds all.", err=True)
    typer.echo(f"wrote {out}")
