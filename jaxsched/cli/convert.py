"""`jaxsched convert`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from jaxsched.cli import reading
from jaxsched.formats.saving import WRITTEN_FORMATS, save
from jaxsched.model.errors import InputError


@reading.with_flags
def convert(
    source: reading.Source,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write.")],
    to: Annotated[
        str | None,
        typer.Option(
            metavar="|".join(WRITTEN_FORMATS), help="The format to write, if not OUT's extension."
        ),
    ] = None,
    *,
    load: reading.Load,
) -> None:
    """Write an instance as JSON, fjs, CSV or xlsx.

    Says what the format cannot hold. JSON holds everything.

    \b
    Example:
      jaxsched convert kacem-4x5 shop.xlsx
    """
    instance = load(source)
    if os.path.isfile(source) and out.exists() and out.samefile(source):
        raise InputError("is also the input, which would be lost; give another name", file=str(out))
    if lost := save(instance, out, to):
        typer.echo(f"warning: {out} cannot hold: {', '.join(lost)}. JSON holds all.", err=True)
    typer.echo(f"wrote {out}", err=not out.is_file())
