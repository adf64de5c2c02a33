"""`sweep`: many runs, and then their summary."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxsched.model.errors import InputError
from jaxsched.model.values import file_path
from jaxsched.report.budgets import UnequalBudgetWarning
from jaxsched.run.devices import Devices
from jaxsched.sweeps.budgets import budget_warnings
from jaxsched.sweeps.conduct import conduct
from jaxsched.sweeps.plan import slug
from jaxsched.sweeps.spec import Source, Spec, read_spec, trials_of
from jaxsched.sweeps.summary.cases import scored_cases
from jaxsched.sweeps.summary.effects import Effects, main_effects
from jaxsched.sweeps.summary.writing import write_summary
from jaxsched.sweeps.table import Runs, Sweep, write_rows
from jaxsched.sweeps.tuning import Tuning, TuningWarning, with_tuned


def sweep(
    spec: Source | None = None,
    out: str | os.PathLike[str] = "sweep",
    *,
    devices: Devices = None,
    ray: str | None = None,
    summary: bool = True,
    progress: bool = False,
    **keys: Any,
) -> Sweep:
    """Run instances x algorithms x settings x seeds, and write the folder `out`.

    `spec` is a TOML file or a mapping, and `keys` add to it or replace its own:

    >>> keys = {"algorithms": ["nsga2", "moead"], "evaluations": 1000, "seeds": range(5)}
    >>> jaxsched.sweep(out="study", instances="lots-6x3", **keys)
    <Sweep in 'study': 10 runs, 0 failed>

    Give all algorithms the same `evaluations` or `time_limit`: their generations differ in size.
    Unequal budgets raise an `UnequalBudgetWarning`, and every caption says so. With `control`,
    the tables mark each configuration against that one. With `tuning`, an orthogonal array first
    chooses settings, and a `TuningWarning` tells if it did so on instances that are reported.

    Runs that `out` already holds are not repeated. A run that fails is recorded and stops no
    other. Each front is the one that `solve` gives on that device for the same seed and settings.

    `devices` is a count, "all" or JAX devices. `ray` is a cluster's address, or "local" for an
    instance that lasts as long as the call. Without `summary`, only the result files and
    `runs.csv` are written.
    """
    folder, chosen = Path(file_path(out, "out")), read_spec(spec, keys)
    tuned: list[Effects] = []
    for tuning in chosen.tunings:
        trials, base = trials_of(chosen, tuning), tuning.design.base
        runs, _ = conduct(trials, folder / "tuning" / slug(base.label), devices, ray, progress)
        tuned.append(effects := _effects(tuning, runs, trials, tuning.notice(chosen.instances)))
        grid = with_tuned(chosen.configurations, base, effects.values)
        chosen = replace(chosen, configurations=grid)
    runs, reused = conduct(chosen, folder, devices, ray, progress)
    rows = runs.rows()
    if summary and (cases := scored_cases(runs, rows, chosen.scales, chosen.analysis)):
        write_rows(folder / "runs.csv", rows)
        write_summary(cases, rows, folder, chosen.figures, chosen.analysis, tuned)
    unequal = [*budget_warnings(rows), *(text for one in tuned for text in one.budget_warnings)]
    notices = [one.notice for one in tuned if one.notice]
    for texts, kind in ((unequal, UnequalBudgetWarning), (notices, TuningWarning)):
        for text in texts:
            warnings.warn(text, kind, stacklevel=2)
    choices = {one.design.base.label: one.values for one in tuned}
    return Sweep(folder, rows, reused, (*unequal, *notices), choices)


def _effects(tuning: Tuning, runs: Runs, trials: Spec, notice: str) -> Effects:
    rows, table = runs.rows(), runs.folder.path / "runs.csv"
    if failed := [row for row in rows if row["status"] != "done"]:
        first = f"{failed[0]['configuration']} on {failed[0]['instance']}: {failed[0]['error']}"
        cause = f"no levels can be chosen, as {len(failed):,} runs failed; for example {first}"
        raise InputError(cause, "tuning", str(table))
    cases = scored_cases(runs, rows, trials.scales, trials.analysis)
    write_rows(table, rows)
    return main_effects(tuning.design, cases, notice)
