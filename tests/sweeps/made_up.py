"""A sweep's summary of fronts that no search made."""

import csv

import numpy as np

from jaxsched.run.request import Request
from jaxsched.sweeps.analysis import Analysis
from jaxsched.sweeps.folder import Folder, Outcome
from jaxsched.sweeps.plan import Planned
from jaxsched.sweeps.summary.cases import scored_cases
from jaxsched.sweeps.summary.writing import write_summary
from jaxsched.sweeps.table import Runs
from tests.run.cheap import Drift, problem


def table(file):
    with open(file, encoding="utf-8-sig") as lines:
        return list(csv.DictReader(lines))


def scored(folder, fronts, /, objectives=("x", "y"), spent=(), scales=(), **analysis):
    """The cases and the rows. `fronts[instance][configuration]` is a front for each seed."""
    runs, request = Runs(Folder(folder), []), Request(Drift(), problem(), 0, (1, None, None, None))
    for instance, columns in fronts.items():
        for label, by_seed in columns.items():
            for seed, front in enumerate(by_seed):
                name, points = str(len(runs.planned)), np.array(front, float)
                runs.planned.append(
                    Planned(instance, "", label, seed, objectives, {}, name, request)
                )
                facts = {"evaluations": dict(spent).get(label, 900), "stopped_by": ""}
                runs.outcomes[name] = Outcome(facts, points, [(1, points + 1), (9, points)])
    rows = runs.rows()
    return scored_cases(runs, rows, dict(scales), Analysis(**analysis)), rows


def summarise(
    folder, fronts, /, objectives=("x", "y"), figures=(), spent=(), scales=(), tuned=(), **analysis
):
    cases, rows = scored(folder, fronts, objectives, spent, scales, **analysis)
    write_summary(cases, rows, folder, figures, Analysis(**analysis), tuned)
    return rows
