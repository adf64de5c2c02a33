"""`jaxsched fetch`."""

from typing import Annotated

import typer

from jaxsched.formats import fetching
from jaxsched.formats.catalogue import Benchmark, cache_folder

_CREDITS = {"source": "instances", "licence": "licence", "bounds_source": "bounds"}


def fetch(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Sets or instances. Without any, list the sets."),
    ] = None,
    mirror: Annotated[
        str | None,
        typer.Option(metavar="URL", help=f"An address that stands in for {fetching.HOST}."),
    ] = None,
) -> None:
    """Download public benchmarks, so that they load by name.

    \b
    Example:
      jaxsched fetch brandimarte
      jaxsched solve mk10
    """
    if not names:
        for name, files in fetching.collections().items():
            state = f"{sum(file.is_fetched for file in files)} of {len(files)} fetched"
            typer.echo(f"{name:18}{state:18}{files[0].name} ... {files[-1].name}")
        typer.echo(f"\nFiles are kept in {cache_folder()}")
        return
    # Every name is looked up before the first download.
    for name, files in {name: fetching.select(name) for name in names}.items():
        typer.echo(f"{name}: {', '.join(file.name for file in files)}")
        _print_credit(files)
        fetching.fetch(name, mirror=mirror)
        typer.echo(f"  ready in {files[0].path.parent}; try `jaxsched solve {files[0].name}`")


def _print_credit(files: list[Benchmark]) -> None:
    for key, title in _CREDITS.items():
        for credit in dict.fromkeys(file.notes[key] for file in files if key in file.notes):
            typer.echo(f"  {title}: {credit}")
