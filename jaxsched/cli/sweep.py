"""`jaxsched sweep`."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from jaxsched.cli.process import INTERRUPTED
from jaxsched.cli.terminal import printable
from jaxsched.device.cache import keep_compilations
from jaxsched.report.budgets import UnequalBudgetWarning

SOME_FAILED = 1
_MOST_FAILURES_SHOWN = 10


def sweep(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="A TOML file.")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="The sweep's folder.")],
    devices: Annotated[
        str | None, typer.Option(metavar="N|all", help="How many local devices to use (all).")
    ] = None,
    ray: Annotated[
        str | None, typer.Option(metavar="ADDRESS|local", help="Run on a Ray cluster.")
    ] = None,
    memory: Annotated[
        str | None, typer.Option(metavar="SIZE", help="The memory for runs on a device, as 4GB.")
    ] = None,
    summary: Annotated[bool, typer.Option(help="Write the tables, tests and plots.")] = True,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Run instances x algorithms x settings x seeds, and summarise them.

    Run again, it does only what is missing. The exit status is 1 if a run failed.

    \b
    Example:
      jaxsched sweep spec.toml --out study
    \b
    with this spec.toml:
      instances = ["kacem-8x8", "shops/*.fjs"]
      algorithms = ["nsga2", "moead"]
      control = "nsga2"
      seeds = "0-9"
      evaluations = "200 * jobs * machines"
    """
    keep_compilations()
    from jaxsched.algorithms.settings import as_text
    from jaxsched.sweeps import sweeping
    from jaxsched.sweeps.tuning import TuningWarning

    overrides = {"memory": memory} if memory else {}
    try:
        with warnings.catch_warnings(action="ignore", category=UnequalBudgetWarning):
            warnings.simplefilter("ignore", TuningWarning)
            done = sweeping.sweep(
                spec,
                out,
                devices=devices,
                ray=ray,
                summary=summary,
                progress=not quiet,
                **overrides,
            )
    except (KeyboardInterrupt, SystemExit) as stop:
        typer.echo(f"interrupted; the finished runs are in {out}: run again to go on", err=True)
        raise typer.Exit(getattr(stop, "code", INTERRUPTED)) from None
    failures = Counter((r["instance"], r["configuration"], r["error"]) for r in done.failed)
    for (instance, configuration, error), count in failures.most_common(_MOST_FAILURES_SHOWN):
        typer.echo(printable(f"{count} failed: {configuration} on {instance}: {error}"), err=True)
    warned = [row for row in done.runs if row.get("warning")]
    if warned:
        first = f"{warned[0]['configuration']} on {warned[0]['instance']}: {warned[0]['warning']}"
        share = f"{len(warned):,} of the runs have a warning in runs.csv"
        typer.echo(printable(f"warning: {share}; for example {first}"), err=True)
    for warning in done.warnings:
        typer.echo(printable(f"warning: {warning}"), err=True)
    for label, values in done.tuned.items():
        chosen = ", ".join(f"{key}={as_text(value)}" for key, value in values.items())
        typer.echo(printable(f"tuned {label}: {chosen}"))
    finished = len(done.runs) - len(done.failed)
    typer.echo(
        f"{finished:,} of {len(done.runs):,} runs done ({done.reused:,} from before), "
        f"{len(done.failed):,} failed"
    )
    files = ["runs.csv", "summary.md"] if summary and finished else ["runs.csv"]
    typer.echo(f"see {' and '.join(str(out / file) for file in files)}")
    raise typer.Exit(SOME_FAILED if done.failed else 0)
