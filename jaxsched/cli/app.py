"""Gathers the subcommands and turns our errors into one message and an exit status."""

from jaxsched.cli.process import BAD_INPUT, MISSED_DEADLINES, Process

# isort: split
from typing import Annotated

import typer

from jaxsched.cli.algorithms import algorithms
from jaxsched.cli.bench import bench
from jaxsched.cli.check import check
from jaxsched.cli.compare import compare
from jaxsched.cli.convert import convert
from jaxsched.cli.fetch import fetch
from jaxsched.cli.generate import generate
from jaxsched.cli.info import info
from jaxsched.cli.pick import pick
from jaxsched.cli.plot import plot
from jaxsched.cli.report import report
from jaxsched.cli.solve import solve
from jaxsched.cli.stress import stress
from jaxsched.cli.sweep import sweep
from jaxsched.cli.template import template
from jaxsched.cli.terminal import tolerate_any_encoding
from jaxsched.model.errors import DeadlineError, InputError, MissingExtraError
from jaxsched.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solve)
app.command()(sweep)
app.command()(algorithms)
app.command()(check)
app.command()(compare)
app.command()(plot)
app.command()(report)
app.command()(pick)
app.command()(stress)
app.command()(template)
app.command()(convert)
app.command()(fetch)
app.command()(info)
app.command()(bench)
app.add_typer(generate, name="generate")


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"jaxsched {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Multi-objective shop scheduling on JAX."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command. Always ends with `SystemExit`."""
    tolerate_any_encoding()
    process = Process(is_ours=arguments is None)
    try:
        app(arguments, prog_name="jaxsched", obj=process)
    except SystemExit as stop:
        process.leave(stop.code)
    except DeadlineError as error:
        typer.echo(f"error: {error}", err=True)
        process.leave(MISSED_DEADLINES)
    except (InputError, MissingExtraError) as error:
        typer.echo(f"error: {error}", err=True)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        typer.echo(f"error: {place}{error.strerror or error}", err=True)
    process.leave(BAD_INPUT)
