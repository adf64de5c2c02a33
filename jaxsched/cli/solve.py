"""`jaxsched solve`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsched.cli import reading
from jaxsched.cli.front_table import print_result
from jaxsched.cli.process import Process
from jaxsched.device.cache import keep_compilations
from jaxsched.formats.files import check_writable
from jaxsched.formats.plans import replan
from jaxsched.model.errors import InputError
from jaxsched.report import plot_front, plot_gantt
from jaxsched.report.figures import figure_format


def _option(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


@reading.with_flags
def solve(
    context: typer.Context,
    source: reading.Source,
    algorithm: Annotated[str, typer.Option(help="See `jaxsched algorithms`.")] = "auto",
    objectives: Annotated[str | None, _option("By default, the instance's.", metavar="A,B")] = None,
    timing: Annotated[
        str | None, _option("By default, the algorithm's.", metavar="gap|semi-active")
    ] = None,
    population: Annotated[int | None, _option("Chromosomes in a generation.")] = None,
    settings: Annotated[
        list[str] | None, _option("Any other setting. Repeatable.", "--set", metavar="NAME=VALUE")
    ] = None,
    generations: Annotated[int | None, _option("Stop after so many generations.")] = None,
    evaluations: Annotated[int | None, _option("Stop after so many evaluations.")] = None,
    time_limit: Annotated[
        float | None, _option("Stop after this wall time, compilation included.", metavar="SECONDS")
    ] = None,
    stagnation: Annotated[
        int | None, _option("Stop after so many generations that add nothing to the front.")
    ] = None,
    seed: Annotated[
        int, typer.Option(help="With equal generations, it repeats a run on this machine.")
    ] = 0,
    warm_start: Annotated[
        list[Path] | None, _option("Begin from a result, table or checkpoint. Repeatable.")
    ] = None,
    plan: Annotated[
        Path | None, _option("Reschedule this table or result, from --now on.", metavar="FILE")
    ] = None,
    now: Annotated[
        str | None, _option("What starts before this time or date is frozen.", metavar="TIME")
    ] = None,
    checkpoint: Annotated[
        Path | None, _option("Keep the run in this file, and resume if it exists.", metavar="FILE")
    ] = None,
    devices: Annotated[
        str | None, _option("How many local devices share the population.", metavar="N|all")
    ] = None,
    out: Annotated[
        Path | None, _option("The result file. By default result.json, or a free name like it.")
    ] = None,
    front: Annotated[
        Path | None, _option("Draw the front: PNG, SVG or PDF.", "--front", "--plot")
    ] = None,
    gantt: Annotated[Path | None, _option("Draw the knee's Gantt chart.")] = None,
    quiet: Annotated[bool, _option("Show no progress.", "--quiet")] = False,
    *,
    load: reading.Load,
) -> None:
    """Find, check and save a Pareto front. Ctrl-C and SIGTERM keep the best front so far.

    The exit status is 2 for bad input, and 3 if no schedule was found that meets the deadlines.

    \b
    Examples:
      jaxsched solve kacem-8x8 --gantt gantt.png
      jaxsched solve Mk10.fjs --objectives makespan --time-limit 30
      jaxsched solve lots-9x5 --algorithm nsga2 --population 1024 --set mutation_rate=0.5
      jaxsched solve today.xlsx --plan plan.xlsx --now 30
    """
    process = context.ensure_object(Process)
    instance = load(source)
    if plan is not None or now is not None:
        instance = replan(instance, plan, now, date_order=load.flags["date_order"])  # type: ignore[arg-type]
    out = out or _free_name(Path("result.json"))
    for figure in filter(None, (front, gantt)):
        figure_format(figure)
    written = [path for path in (out, front, gantt, checkpoint) if path]
    for path in written:
        for given in (source, plan or source):
            check_writable(path, keep=given)
    if len({path.resolve() for path in written}) < len(written):
        raise InputError("the result, each figure and the checkpoint need a file of their own")

    keep_compilations()
    from jaxsched import run
    from jaxsched.algorithms import create
    from jaxsched.decode import Problem
    from jaxsched.run.stopping import INTERRUPT, deferred_interrupt

    method = create(algorithm, **_settings(settings or [], population))
    try:
        problem = Problem(instance, objectives, timing or method.timing)
        method.fitted(problem)
    except InputError as error:
        raise error.in_file(source) from None
    if (
        objectives is None
        and not instance.objectives
        and any(j.due is not None for j in instance.jobs)
    ):
        reading.note(
            "the default objectives ignore the due dates. To make them count, pass --objectives "
            "makespan,total_tardiness"
        )
    if time_limit is not None and time_limit > 0:
        time_limit = max(time_limit - process.seconds, 1e-3)
    with deferred_interrupt() as interrupt, warnings.catch_warnings():
        warnings.simplefilter("ignore", run.ShortRunWarning)  # They are printed with the front.
        result = run.solve(
            problem,
            method,
            generations=generations,
            evaluations=evaluations,
            time_limit=time_limit,
            stagnation=stagnation,
            seed=seed,
            warm_start=warm_start or None,
            checkpoint=checkpoint,
            devices=devices,
            progress=not quiet,
        )
        result.save(out)
        print_result(result)
        if front:
            plot_front(result, path=front)
        if gantt:
            plot_gantt(result, path=gantt)
        typer.echo(f"saved {', '.join(map(str, filter(None, (out, front, gantt))))}")
    raise typer.Exit(interrupt.exit_status if result.stopped_by == INTERRUPT else 0)


def _settings(pairs: list[str], population: int | None) -> dict[str, Any]:
    settings: dict[str, Any] = {} if population is None else {"population_size": population}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"expected NAME=VALUE, got {pair!r}", "--set")
        settings[name.strip().replace("-", "_")] = value.strip()
    return settings


def _free_name(path: Path) -> Path:
    """`path`, or the first numbered name like it that would overwrite nothing."""
    number, free = 1, path
    while free.exists():
        number += 1
        free = path.with_stem(f"{path.stem}-{number}")
    return free
