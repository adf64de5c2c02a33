"""`jaxsched solve`."""

import shlex
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxsched.cli import reading
from jaxsched.cli.delivery import Delivery
from jaxsched.cli.process import BAD_INPUT, Process
from jaxsched.device.cache import keep_compilations
from jaxsched.formats.files import check_writable
from jaxsched.formats.own_code import own_object
from jaxsched.formats.plans import replanned
from jaxsched.model.errors import InputError
from jaxsched.model.objectives import ignores_due_dates
from jaxsched.model.result import Result
from jaxsched.report.figures import figure_format
from jaxsched.report.stress_overfit import judged_objectives
from jaxsched.report.stress_scenarios import recorded_distribution

_NOTABLE_SECONDS, _NOTABLE_SHARE = 1.0, 0.2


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
    variant: Annotated[
        str | None,
        _option("Your own layers, constraints, limits or decoder.", metavar="FILE.py:NAME"),
    ] = None,
    population: Annotated[int | None, _option("Chromosomes in a generation.")] = None,
    settings: Annotated[
        list[str] | None, _option("Any other setting. Repeatable.", "--set", metavar="NAME=VALUE")
    ] = None,
    generations: Annotated[int | None, _option("Stop after so many generations.")] = None,
    evaluations: Annotated[int | None, _option("Stop after so many evaluations.")] = None,
    time_limit: Annotated[
        float | None, _option("End the whole command after this wall time.", metavar="SECONDS")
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

    The exit status is 2 for bad input, or a file that could not be saved, and 3 if no schedule was
    found that meets the deadlines.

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
        with load.options_of_a_plan() as options:
            instance = replanned(instance, plan, now, options)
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
    from jaxsched.algorithms import Budget, create
    from jaxsched.decode.problem import problem_for
    from jaxsched.run.request import Request
    from jaxsched.run.solve import build_seconds, carry_out, with_starts
    from jaxsched.run.stopping import INTERRUPT, deferred_interrupt

    process.freeze_imports()
    method = create(algorithm, **_settings(settings or [], population))
    parts = None if variant is None else own_object(variant, "--variant")
    try:
        problem = problem_for(method.timing, instance, objectives, timing, parts)
        method.fitted(problem)
    except InputError as error:
        raise error.in_file(source) from None
    if ignores_due_dates(instance, problem.objectives):
        reading.note(
            f"the {'default ' * (objectives is None)}objectives ignore the due dates. To make them "
            f"count, pass --objectives {problem.objectives[0]},total_tardiness"
            + ",plan_change"
            * ("plan_change" in problem.objectives[1:])
        )
    limits = Budget(generations, evaluations, time_limit, stagnation)
    request = with_starts(Request.checked(method, problem, seed, limits), warm_start or None)
    delivery = Delivery(out, front, gantt)
    delivery.warm_up()
    started = process.started + build_seconds(request)
    with deferred_interrupt() as interrupt:
        result = carry_out(request, started, checkpoint, devices, not quiet, afterwards=delivery)
        saved, errors = delivery.deliver(result)
        with suppress(OSError):
            if saved:
                times = _times(result, time.perf_counter() - started)
                typer.echo(f"saved {', '.join(map(str, saved))}{times}")
            if out in saved and judged_objectives(result) and recorded_distribution(instance):
                typer.echo(f"to try it on fresh scenarios: jaxsched stress {shlex.quote(str(out))}")
        for failure in errors:
            with suppress(OSError):
                typer.echo(f"error: {failure.filename}: {failure.strerror}", err=True)
    if errors:
        raise typer.Exit(BAD_INPUT)
    raise typer.Exit(interrupt.exit_status if result.stopped_by == INTERRUPT else 0)


def _times(result: Result, seconds: float) -> str:
    """Where the command's `seconds` went, if start-up took much of them."""
    start_up = result.history[0].seconds if result.history else 0.0
    # A resumed run's history begins in an earlier process.
    if start_up < max(_NOTABLE_SECONDS, _NOTABLE_SHARE * seconds) or result.seconds > seconds:
        return ""
    return f"\n{seconds:.1f} s in all, of which start-up took {start_up:.1f} s"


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
