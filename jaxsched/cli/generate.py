"""`jaxsched generate`, with a subcommand for each kind of shop."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from jaxsched import generators
from jaxsched.cli import reading
from jaxsched.formats.files import check_writable
from jaxsched.formats.saving import save
from jaxsched.generators.uncertain import DISTRIBUTIONS
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.parts import BUFFERS, FUZZY_MAXIMA
from jaxsched.model.scenarios import require_scenarios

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
Times = Annotated[str, typer.Option(metavar="N|LOW-HIGH", help="Processing times.")]
Speeds = Annotated[
    str, typer.Option("--speeds", metavar="A,B", help="What the times are divided by.")
]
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
    times: Times = "1-20",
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
def flow_shop(
    jobs: Jobs = 20,
    machines: Machines = 5,
    buffers: Annotated[
        str, typer.Option(metavar="|".join(BUFFERS), help="What lies between the machines.")
    ] = "unlimited",
    factories: Annotated[int, typer.Option(help="The number of like lines.")] = 1,
    levels: Speeds = "",
    times: Times = "1-99",
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """A flow shop, with any buffers, factories and speeds.

    \b
    Example:
      jaxsched generate flow-shop --jobs 50 --buffers no-wait --factories 2 --speeds 1,1.5
    """
    instance = generators.flow_shop(
        jobs,
        machines,
        buffers=buffers,
        factories=factories,
        speeds=_speeds(levels) if levels else (),
        times=_span(times, "--times"),
        seed=seed,
    )
    _write(instance, out)


@generate.command()
def hybrid_flow_shop(
    jobs: Jobs = 20,
    stages: Annotated[int, typer.Option(help="The number of stages.")] = 5,
    machines: Annotated[str, typer.Option(metavar="N|LOW-HIGH", help="Machines a stage.")] = "2-4",
    times: Times = "1-99",
    unrelated: Annotated[
        bool, typer.Option("--unrelated", help="Draw a time for each machine of a stage.")
    ] = False,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """A line with several machines at each stage.

    \b
    Example:
      jaxsched generate hybrid-flow-shop --jobs 50 --stages 10 --machines 3
    """
    instance = generators.hybrid_flow_shop(
        jobs,
        stages,
        machines=_span(machines, "--machines"),
        times=_span(times, "--times"),
        unrelated=unrelated,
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
    levels: Speeds = "1,1.25,1.5,1.75,2",
    shop: Annotated[
        str | None, typer.Option(metavar="flow|flexible", help="The kind of shop to write.")
    ] = None,
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """An existing shop, with speeds and power added.

    \b
    Example:
      jaxsched generate speeds kacem-8x8 --speeds 1,1.5,2 --out shop.json
    """
    given = reading.Load(shop=shop)(source)
    instance = generators.add_speeds(given, speeds=_speeds(levels), seed=seed, shop=shop)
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


@generate.command()
@reading.with_flags
def scenarios(
    source: reading.Source,
    count: Annotated[int, typer.Option("--count", "--scenarios", help="How many.")] = 50,
    distribution: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(DISTRIBUTIONS)}.")
    ] = "lognormal",
    spread: Annotated[
        float, typer.Option(help="A time's standard deviation, as a share of the usual time.")
    ] = 0.2,
    seed: Seed = 0,
    out: Out = None,
    *,
    load: reading.Load,
) -> None:
    """An existing shop, with scenarios of its times.

    \b
    Example:
      jaxsched generate scenarios kacem-8x8 --count 100 --distribution gamma --out shop.json
    """
    instance = generators.add_scenarios(load(source), count, distribution, spread, seed)
    _write_uncertain(instance, f"scenarios-seed{seed}", out, source)


@generate.command()
def fuzzy_times(
    source: reading.Source,
    spread: Annotated[
        float, typer.Option(help="How far a time may be off, as a share of the usual time.")
    ] = 0.3,
    fuzzy_maximum: Annotated[
        str, typer.Option(metavar="|".join(FUZZY_MAXIMA), help="How the maximum is taken.")
    ] = "component",
    seed: Seed = 0,
    out: Out = None,
) -> None:
    """An existing shop, with triangular fuzzy times.

    \b
    Example:
      jaxsched generate fuzzy-times kacem-8x8 --fuzzy-maximum ranking --out shop.json
    """
    instance = generators.add_fuzzy_times(
        reading.Load()(source), spread=spread, fuzzy_maximum=fuzzy_maximum, seed=seed
    )
    _write_uncertain(instance, f"fuzzy-seed{seed}", out, source)


def _write_uncertain(instance: Instance, suffix: str, out: Path | None, source: str) -> None:
    require_scenarios(instance, "an objective over scenarios")
    _write(replace(instance, name=f"{instance.name or 'shop'}-{suffix}"), out, source)


def _speeds(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"expected numbers between commas, found {text!r}", "--speeds") from None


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
