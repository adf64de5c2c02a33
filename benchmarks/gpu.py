"""What our programs ask of a GPU, from XLA's GPU compiler and without a card.

    python -m benchmarks.gpu [TABLE ...] [--card NAME]
    python -m benchmarks.gpu --check [NAME ...]   # small runs, against gpu_held.json
    python -m benchmarks.gpu --hold [NAME ...]    # write them to that file

Without names, both take every algorithm. Speeds here come from the model in `benchmarks.cost`.
None is a measurement.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxsched
from benchmarks.cards import CARDS, Compiled, compiled_for, devices
from benchmarks.common import brandimarte, machine, print_table, with_shifts_and_waits
from benchmarks.cost import BANDWIDTHS
from jaxsched.algorithms import ALGORITHMS, NSGA2, Algorithm
from jaxsched.device.mesh import mesh_of
from jaxsched.run import generations

ROWS = 32_768
HELD = Path(__file__).with_name("gpu_held.json")
SLACK = 1.05
COLUMNS = ["Launches", "Waits", "GB moved", "Peak GiB", "Compile, CPU s", "Model: at least, ms"]
Rows = Iterator[tuple[str, Compiled, int]]
"""A label, the program, and the fronts that it peels."""


@cache
def mk10(timing: str = "gap") -> jaxsched.Problem:
    return jaxsched.Problem(brandimarte(10), timing=timing)


@cache
def usual_fronts(size: int) -> int:
    """The fronts that survive the tenth generation of NSGA-II on Mk10, in a run on the CPU.

    Beyond the sizes that a CPU runs quickly, they are taken to grow with the cube root.
    """
    if size > ROWS:
        return round(usual_fronts(ROWS) * (size / ROWS) ** (1 / 3))
    algorithm, problem = NSGA2(population_size=size), mk10()
    run = jax.jit(generations.begin)(algorithm, problem, np.uint32(0), None)
    chunk: Any = generations.Chunk(10, *[generations.UNLIMITED] * 2)
    ranks, _ = jax.jit(generations.advance)(algorithm, problem, run, chunk).state.memory
    return int(ranks.max()) + 1


def first_run(algorithm: Algorithm, problem: jaxsched.Problem) -> generations.Run:
    with jaxsched.accelerator_forms():
        return jax.eval_shape(generations.begin, algorithm, problem, np.uint32(0), None)


def generation(card: str, algorithm: Algorithm, problem: jaxsched.Problem) -> Compiled:
    with problem.precision():
        run = first_run(algorithm, problem)
        return compiled_for(devices(card), generations.generation, algorithm, problem, run)


def parts(card: str) -> Rows:
    flow = jaxsched.Problem(jaxsched.generators.lot_streaming(110, 20))
    shops = {"semi-active": mk10("semi-active"), "gap": mk10(), "110 × 20 flow shop": flow}
    shops["gap, with shifts and waits"] = jaxsched.Problem(with_shifts_and_waits(brandimarte(10)))
    for label, problem in shops.items():
        rows = jax.eval_shape(lambda p: p.sample(jax.random.key(0), ROWS), problem)
        program = compiled_for(devices(card), jaxsched.Problem.evaluate, problem, rows)
        yield f"`evaluate`, {label}", program, 0
    values = jax.ShapeDtypeStruct((2 * ROWS, 3), np.float32)
    program = compiled_for(devices(card), lambda v: jaxsched.pareto.survive(v, ROWS), values)
    yield f"`survive` of {2 * ROWS:,}", program, usual_fronts(ROWS)


def scenarios(card: str) -> Rows:
    for number in (4, 6, 10):
        shop = jaxsched.generators.add_scenarios(brandimarte(number), 50)
        for goal in ("makespan", "expected_makespan"):
            problem = jaxsched.Problem(shop, goal, "semi-active")
            rows = jax.eval_shape(lambda p: p.sample(jax.random.key(0), ROWS), problem)
            with problem.precision():
                program = compiled_for(devices(card), jaxsched.Problem.evaluate, problem, rows)
            yield f"`evaluate`, {shop.name}, `{goal}`", program, 0


def sizes(card: str) -> Rows:
    for size in (ROWS, 8 * ROWS, 32 * ROWS):
        program = generation(card, NSGA2(population_size=size), mk10())
        yield f"`nsga2`, {size:,}", program, usual_fronts(size)


def _each_algorithm(
    flexible: jaxsched.Instance, flow: jaxsched.Instance, size: int
) -> Iterator[tuple[str, Algorithm, jaxsched.Problem]]:
    """Every population algorithm with about `size` chromosomes."""
    for name, kind in ALGORITHMS.items():
        if name != "auto" and not kind.runs_on_host:
            shop = flexible if "flexible" in kind.shops else flow
            problem = jaxsched.Problem(shop, timing=kind.timing)
            by_runs = {"population_size": 128, "runs": size // 128}
            settings = by_runs if "runs" in kind().settings else {"population_size": size}
            yield name, kind(**settings).fitted(problem), problem


def algorithms(card: str) -> Rows:
    shops = brandimarte(10), jaxsched.generators.lot_streaming(110, 20)
    for name, algorithm, problem in _each_algorithm(*shops, ROWS):
        yield f"`{name}`", generation(card, algorithm, problem), usual_fronts(ROWS)


def many(card: str) -> Rows:
    algorithm, runs = NSGA2(population_size=128), ROWS // 128
    run = first_run(algorithm, mk10())
    batch = jax.tree.map(lambda a: jax.ShapeDtypeStruct((runs, *a.shape), a.dtype), run)
    sweep = jax.vmap(generations.generation, in_axes=(None, None, 0))
    program = compiled_for(devices(card), sweep, algorithm, mk10(), batch)
    yield f"a sweep of {runs} runs of 128", program, 0

    algorithm, cards = NSGA2(population_size=32 * ROWS), devices(card, 4)
    with mesh_of(cards):
        places = generations.placements(generations.advance, is_batch=False, is_divided=True)
    places["in_shardings"] = places["in_shardings"][:3]
    arguments = algorithm, mk10(), first_run(algorithm, mk10())
    program = compiled_for(cards, generations.generation, *arguments, **places)
    yield f"`nsga2`, {32 * ROWS:,}, on each of 4 cards", program, usual_fronts(32 * ROWS)


def cells(card: str, label: str, program: Compiled, fronts: int) -> list[str]:
    # `hvns-nsga2` takes 2, 4 and 6 turns in its three stages.
    whole = program.cost.with_turns(fronts=fronts, neighbourhoods=4, parcels=1)
    launches = f"{program.cost.launches:,}"
    if whole.launches > program.cost.launches:
        launches += f"; {whole.launches:,} with loops"
    return [
        *(label, launches, str(whole.waits), f"{whole.bytes_moved / 1e9:,.2f}"),
        *(f"{program.peak_bytes / 2**30:.2f}", f"{program.cpu_seconds:.0f}"),
        f"{1000 * whole.seconds(BANDWIDTHS[card]):,.1f}",
    ]


def small_counts(names: list[str]) -> dict[str, dict[str, int]]:
    """The launches of a generation, and of a turn of each open loop. No `names` stand for all."""
    shops, counts = (jaxsched.load("kacem-8x8"), jaxsched.load("lots-9x5")), {}
    week = jaxsched.Problem(jaxsched.load("factory-week"))
    real = "nsga2 on a real shop", NSGA2(population_size=4096).fitted(week), week
    cases = {name: case for name, *case in [*_each_algorithm(*shops, 4096), real]}
    if unknown := [name for name in names if name not in cases]:
        sys.exit(f"nothing is held for {', '.join(unknown)}; choose from {', '.join(cases)}")
    for name in names or cases:
        cost = generation("RTX 4090", *cases[name]).cost
        turns = {loop: turn.launches for loop, turn in cost.loops.items()}
        counts[name] = {"launches": cost.launches, "waits": cost.waits, **turns}
        print(name, counts[name], flush=True)
    return counts


def excesses(counts: dict[str, dict[str, int]], held: dict[str, dict[str, int]]) -> list[str]:
    return [
        f"{name}, {part}: {count}, and {allowed} are held"
        for name, found in counts.items()
        for part, count in found.items()
        if count > SLACK * (allowed := held.get(name, {}).get(part, 0))
    ]


def held_counts() -> dict[str, dict[str, int]]:
    """Another release of XLA fuses differently, so its counts say nothing about our code."""
    held = json.loads(HELD.read_text())
    if held["jax"] != jax.__version__:
        sys.exit(
            f"the counts are held for JAX {held['jax']}, not {jax.__version__}: "
            "install that, or hold them all again with --hold"
        )
    return held["counts"]


TABLES = {table.__name__: table for table in (parts, scenarios, sizes, algorithms, many)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(TABLES), help=", ".join(TABLES))
    parser.add_argument("--card", choices=CARDS)
    parser.add_argument("--check", nargs="*", metavar="NAME")
    parser.add_argument("--hold", nargs="*", metavar="NAME")
    options = parser.parse_args()
    devices("RTX 4090")
    print(machine())
    if options.hold is not None:
        counts = (held_counts() if options.hold else {}) | small_counts(options.hold)
        HELD.write_text(json.dumps({"jax": jax.__version__, "counts": counts}, indent=2) + "\n")
    elif options.check is not None:
        held = held_counts()
        sys.exit("\n".join(excesses(small_counts(options.check), held)) or 0)
    else:
        for card in [options.card] if options.card else CARDS:
            rows = (row for table in options.tables for row in TABLES[table](card))
            print_table([card, *COLUMNS], (cells(card, *row) for row in rows))


if __name__ == "__main__":
    main()
