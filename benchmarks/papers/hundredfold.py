"""Every algorithm with a hundred times its own population, for two generations.

    python -m benchmarks.papers.hundredfold [ALGORITHM ...]

The scalarising four get two weighted runs, as a run is what has the population.
"""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import jaxsched
from benchmarks.common import brandimarte, machine, print_table
from jaxsched.algorithms import ALGORITHMS


def row(name: str) -> list[object]:
    method = ALGORITHMS[name]()
    is_flow = "flexible" not in method.shops
    instance = jaxsched.generators.lot_streaming(110, 20) if is_flow else brandimarte(10)
    size = 100 * method.fitted(jaxsched.Problem(instance)).population_size
    runs = {"runs": 2} if "runs" in method.settings else {}
    result = jaxsched.solve(instance, name, population_size=size, generations=2, **runs)
    before, last = result.history[-2:]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    figures = f"{size:,}", f"{last.evaluations - before.evaluations:,}"
    return [f"`{name}`", *figures, f"{last.seconds - before.seconds:.2f}", f"{peak:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    usual = [name for name in ALGORITHMS if name not in ("auto", "rules")]
    parser.add_argument("names", nargs="*", default=usual)
    print(machine())
    header = "Algorithm", "Population", "Evaluations a generation", "Seconds", "Peak GiB"
    # A process each, so that the peak memory is the algorithm's own.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        print_table(header, pool.map(row, parser.parse_args().names))


if __name__ == "__main__":
    main()
