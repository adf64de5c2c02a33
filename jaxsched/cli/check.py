"""`jaxsched check`: prove result files or an edited plan sound, without JAX."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsched.check.checker import ScheduleError, check_result, unproved
from jaxsched.check.clashes import clashes, shift_right
from jaxsched.cli import reading
from jaxsched.cli.terminal import printable
from jaxsched.formats.files import check_writable
from jaxsched.formats.own_code import own_object
from jaxsched.formats.plans import edited_plan
from jaxsched.formats.result_json import load_result
from jaxsched.formats.schedule_table import check_table_name, save_schedule
from jaxsched.model.dates import told
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.result import Schedule

SOUND, WRONG, UNREADABLE = 0, 1, 2


@reading.with_flags
def check(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="RESULT...", help="Result files; with --plan, the instance."),
    ],
    variant: Annotated[
        str | None,
        typer.Option(
            metavar="MODULE:NAME", help="Import your variant's parts, and run their checks too."
        ),
    ] = None,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Name each clash in this table of a schedule."),
    ] = None,
    now: Annotated[
        str | None, typer.Option(metavar="TIME", help="What the plan starts before this is a fact.")
    ] = None,
    shifted: Annotated[
        Path | None,
        typer.Option(
            "--shift-right", metavar="FILE", help="Write the plan, delayed until it holds."
        ),
    ] = None,
    *,
    load: reading.Load,
) -> None:
    """Prove that result files are sound, or that a plan holds.

    Every schedule must be complete and feasible, its stated objectives must equal the recomputed
    ones, and no point may be dominated or repeated. What has to be taken on trust is listed.
    The exit status is 0 when no fault is found, 1 when a file is wrong, and 2 when one cannot be
    read.

    \b
    Examples:
      jaxsched check result.json sweep/*.json
      jaxsched check result.json --variant tool_wear:variant
      jaxsched check week.xlsx --plan edited.xlsx --shift-right mended.xlsx
    """
    if plan is None and (now or shifted):
        raise InputError("--now and --shift-right need --plan")
    if plan is not None:
        if len(files) > 1 or variant:
            raise InputError("--plan needs one instance, and no --variant")
        for given in (files[0], plan) if shifted else ():
            check_table_name(shifted or "")
            check_writable(shifted or "", keep=given)
        instance = load(str(files[0]))
        with load.options_of_a_plan() as options:
            instance, schedule = edited_plan(instance, plan, now, options)
        raise typer.Exit(_check_plan(instance, schedule, plan, shifted))
    parts = None if variant is None else own_object(variant, "--variant")
    raise typer.Exit(max([_check_file(file, parts) for file in files]))


def _check_plan(instance: Instance, schedule: Schedule, plan: Path, shifted: Path | None) -> int:
    found = clashes(instance, schedule)
    count = f"{len(found)} clash{'es' * (len(found) > 1)}"
    typer.echo(
        "\n  ".join([f"{plan}: {count if found else 'ok, it holds'}", *map(printable, found)])
    )
    if shifted is None:
        return WRONG if found else SOUND
    try:
        mended = shift_right(instance, schedule)
    except ScheduleError as error:
        typer.echo(f"wrong: {error}", err=True)
        return WRONG
    save_schedule(instance, mended, shifted)
    starts = {task[:3]: task.start for task in schedule}
    later = sum(not math.isclose(task.start, starts[task[:3]], rel_tol=1e-13) for task in mended)
    end = told(instance.dates, max(task.end for task in mended))
    typer.echo(
        f"wrote {shifted}: {later} of {len(mended)} operations start later, and it ends at {end}"
    )
    return SOUND


def _check_file(file: Path, variant: Any) -> int:
    try:
        if file.suffix.lower() in (".csv", ".xlsx"):
            raise InputError(f"is no result. For a plan: jaxsched check INSTANCE --plan {file}")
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
