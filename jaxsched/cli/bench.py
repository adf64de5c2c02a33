"""`jaxsched bench`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxsched.cli import reading
from jaxsched.cli.terminal import printable
from jaxsched.formats.files import check_writable, write_atomic
from jaxsched.model.errors import InputError
from jaxsched.report.figures import figure_format
from jaxsched.report.scaling import plot_scaling

if TYPE_CHECKING:
    from jaxsched.bench.measuring import Measurement, Scaling

WRONG_VALUES = 1
_LINE = "{:>10}  {:>12}  {:>12}  {:>13}  {:>9}  {:>9}"
_HEADER = "population", "evaluate/s", "NSGA-II/s", "generations/s", "memory MB", "compile s"


@reading.with_flags
def bench(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[INSTANCE]", help="A file or a name. By default, a shop of 240 operations."
        ),
    ] = None,
    objectives: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default, the instance's.")
    ] = None,
    timing: Annotated[str, typer.Option(metavar="gap|semi-active", help="The decoder.")] = "gap",
    sizes: Annotated[
        str, typer.Option(metavar="N,N", help="The population sizes.")
    ] = "128,1024,8192,65536",
    seconds: Annotated[float, typer.Option(help="How long each rate is timed.")] = 1.0,
    out: Annotated[
        Path | None, typer.Option("--json", "--out", metavar="FILE", help="Save the figures.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the rates: PNG, SVG or PDF.")
    ] = None,
    *,
    load: reading.Load,
) -> None:
    """Measure this machine's speed and memory, and check the device's values.

    \b
    Examples:
      jaxsched bench --plot scaling.png
      jaxsched bench Mk10.fjs --sizes 1024,131072 --json bench.json
    """
    populations = _sizes(sizes)
    if not 0 < seconds < math.inf:
        raise InputError(f"must be a positive number, not {seconds}", "--seconds")
    if plot:
        figure_format(plot)
    written = [path for path in (out, plot) if path]
    for path in written:
        check_writable(path, keep=source or "")
    if len({path.resolve() for path in written}) < len(written):
        raise InputError("--json and --plot need a file each")

    from jaxsched.bench import measuring
    from jaxsched.decode import Problem

    instance = measuring.typical_shop() if source is None else load(source)
    try:
        problem = Problem(instance, objectives, timing)
    except InputError as error:
        raise error.in_file(source or instance.name) from None
    title = f"{instance.name}: {instance.operation_count:,} operations"
    title += f", {timing} timing" if problem.shop == "flexible" else ""
    typer.echo(printable(f"{title}; {', '.join(problem.objectives)}"))

    def show(device: str, row: "Measurement") -> None:
        if row.population == populations[0]:
            typer.echo(f"\n{device}\n{_LINE.format(*_HEADER)}")
        typer.echo(_table_row(row))

    scalings, devices = [], measuring.devices_to_measure()
    for device in devices:
        scalings.append(measuring.measure_device(problem, device, populations, seconds, show))
        if scalings[-1].too_large:
            typer.echo(f"stopped on {scalings[-1].device}: {scalings[-1].too_large}")
    rows = [row for scaling in scalings for row in scaling.measurements]
    if not rows:
        raise InputError("none of them fits in memory", "--sizes")
    if len(devices) > 1:
        typer.echo("\nchecking every kernel against the CPU")
        scalings[0] = measuring.cross_checked(scalings[0], problem, *devices)
    typer.echo("\n" + "\n".join([*comparison(scalings), *map(_verdict, scalings)]))
    if out:
        write_atomic(out, measuring.to_json(problem, scalings))
    if plot:
        plot_scaling(scalings, title, plot)
    if written:
        typer.echo(f"saved {', '.join(map(str, written))}")
    if scalings[0].differing_kernels or any(row.wrong for row in rows):
        raise typer.Exit(WRONG_VALUES)


def comparison(scalings: Sequence["Scaling"]) -> list[str]:
    """In words, from which size the GPU wins, or why that is not known."""
    from jaxsched.bench.measuring import winning_sizes

    if scalings[0].device.startswith("cpu"):
        return ["No GPU was measured: JAX is running on the CPU. See the `cuda` extra."]
    wins = winning_sizes(scalings)
    if wins is None:
        return ["No size ran on both the GPU and the CPU, so they cannot be compared."]
    return [
        f"{name}: the GPU wins from a population of {size:,}."
        if size
        else f"{name}: the GPU does not win at the largest size that ran on both."
        for name, size in zip(("evaluate", "NSGA-II"), wins.values(), strict=True)
    ]


def _sizes(text: str) -> list[int]:
    try:
        sizes = sorted({int(word) for word in text.split(",")})
    except ValueError:
        sizes = [0]
    if sizes[0] < 2:
        raise InputError(
            f"expected whole numbers from 2, as in 128,1024; found {text!r}", "--sizes"
        )
    return sizes


def _table_row(row: "Measurement") -> str:
    counts = row.population, row.evaluate_rate, row.nsga2_rate
    figures = row.nsga2_rate / row.population, row.memory_bytes / 2**20, row.compile_seconds
    return _LINE.format(*(f"{n:,.0f}" for n in counts), *(f"{n:,.1f}" for n in figures))


def _verdict(scaling: "Scaling") -> str:
    checked = sum(row.checked for row in scaling.measurements)
    wrong = sum(row.wrong for row in scaling.measurements)
    if not checked:
        return f"{scaling.device}: nothing was checked."
    if wrong:
        outcome = f"WRONG: the values of {wrong} of {checked} checked chromosomes differ from"
    else:
        outcome = f"the values of all {checked} checked chromosomes equal"
    verdict = f"{scaling.device}: {outcome} the plain-Python decoder's."
    if scaling.differing_kernels:
        return f"{verdict} WRONG: not the CPU's values in {'; '.join(scaling.differing_kernels)}."
    is_checked = scaling.differing_kernels is not None
    return f"{verdict} Every kernel gives the CPU's values." if is_checked else verdict
