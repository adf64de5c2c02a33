"""`jaxsched template`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxsched.formats.template import save_template
from jaxsched.model.errors import InputError


def template(
    file: Annotated[Path, typer.Argument(help="The workbook to write.")] = Path("week.xlsx"),
) -> None:
    """Write a workbook for your orders, routings, machines and hours, with an example in it.

    \b
    Examples:
      jaxsched template week.xlsx
    """
    if file.exists():
        raise InputError("is there already; name a new file", file=str(file))
    save_template(file)
    typer.echo(f"wrote {file}. Its sheet Help says what to enter. Then: jaxsched info {file}")
