"""`jaxsched check`: prove result files sound, without JAX."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsched.check.checker import ScheduleError, check_result, unproved
from jaxsched.cli.terminal import printable
from jaxsched.formats.own_code import own_object
from jaxsched.formats.result_json import load_result
from jaxsched.model.errors import InputError

SOUND, WRONG, UNREADABLE = 0, 1, 2


def check(
    files: Annotated[list[Path], typer.Argument(metavar="RESULT...", help="Result files.")],
    variant: Annotated[
        str | None,
        typer.Option(
            metavar="MODULE:NAME", help="Import your variant's parts, and run their checks too."
        ),
    ] = None,
) -> None:
    """Prove that result files are sound.

    Every schedule must be complete and feasible, its stated objectives must equal the recomputed
    ones, and no point may be dominated or repeated. What has to be taken on trust is listed.
    The exit status is 0 when no fault is found, 1 when a file is wrong, and 2 when one cannot be
    read.

    \b
    Examples:
      jaxsched check result.json sweep/*.json
      jaxsched check result.json --variant tool_wear:variant
    """
    parts = None if variant is None else own_object(variant, "--variant")
    raise typer.Exit(max([_check_file(file, parts) for file in files]))


def _check_file(file: Path, variant: Any) -> int:
    try:
        result = load_result(file)
        unchecked = check_result(result, variant)
    except ScheduleError as error:
        typer.echo(f"wrong: {error.in_file(file)}", err=True)
        return WRONG
    except InputError as error:
        typer.echo(f"error: {error.in_file(file)}", err=True)
        return UNREADABLE
    count, gaps = len(result.front), unproved(result, variant)
    schedules = f"schedule{'' if count == 1 else 's'}"
    verdict = f"{file}: ok, {count} feasible {schedules}"
    if gaps:
        verdict = f"{file}: partly proved, no fault in {count} {schedules}"
    if checked := [name for name in result.objectives if name not in unchecked]:
        verdict += f"; recomputed: {', '.join(checked)}"
    if unchecked:
        verdict += f"; left unchecked: {', '.join(map(repr, unchecked))}"
    typer.echo("\n  ".join([verdict, *map(printable, gaps)]))
    return SOUND
