"""Our `spea2` and `sms-emoa` beside pymoo's, with the same operators, starts and evaluations.

Both libraries avoid copies by default, in different ways. "Plain" turns that off.
"""

import argparse
from functools import partial

import numpy as np
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2

import jaxsched
from benchmarks.common import brandimarte, cell, machine, print_table
from jaxsched import generators
from jaxsched.algorithms import create
from jaxsched.pareto import indicators
from jaxsched.pymoo import Baseline

THEIRS = {"spea2": SPEA2, "sms-emoa": SMSEMOA}


def row(problem: jaxsched.Problem, name: str, seeds: int, **run: int) -> list[str]:
    """Hypervolume to 1.1, between the ideal and nadir of the joint front of the row's runs."""
    methods = (
        Baseline(partial(THEIRS[name], eliminate_duplicates=False)),
        create(name, distinct_first=False),
        create(name),
    )
    fronts = [
        [jaxsched.solve(problem, method, seed=seed, **run).values for seed in range(seeds)]
        for method in methods
    ]
    joint = indicators.reference_front(front for runs in fronts for front in runs)
    ends = joint.min(axis=0), joint.max(axis=0)
    scores = [[indicators.normalised_hypervolume(f, *ends) for f in runs] for runs in fronts]
    return [f"{np.mean(runs):.3f} ± {np.std(runs, ddof=1):.3f}" for runs in scores]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--generations", type=int, default=60)
    parser.add_argument("--population", type=int, default=40)
    options = parser.parse_args()
    run = {"generations": options.generations, "population_size": options.population}
    problems = {
        "cell 35": jaxsched.Problem(cell(35)),
        "Mk04": jaxsched.Problem(brandimarte(4)),
        "lot streaming, 30 × 10": jaxsched.Problem(generators.lot_streaming(30, 10)),
    }
    print(f"{run}, {options.seeds} seeds; {machine()}")
    print_table(
        ["Instance", "Objectives", "Algorithm", "pymoo's, plain", "Ours, plain", "Ours"],
        (
            [label, len(problem.objectives), f"`{name}`", *row(problem, name, options.seeds, **run)]
            for label, problem in problems.items()
            for name in THEIRS
        ),
    )


if __name__ == "__main__":
    main()
