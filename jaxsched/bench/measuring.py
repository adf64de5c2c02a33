"""Measuring a device: speed and memory by population size, and whether its values are right."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxsched import generators
from jaxsched.algorithms import NSGA2, Budget
from jaxsched.bench.cross_check import all_checks, differing
from jaxsched.check import reference
from jaxsched.check.checker import ScheduleError, objective_values
from jaxsched.cores import core_count
from jaxsched.decode import Population, Problem
from jaxsched.device.mesh import devices_in_use, sharing_rows
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.run.devices import device_name
from jaxsched.run.engine import Engine
from jaxsched.run.memory import device_bytes
from jaxsched.run.request import Request
from jaxsched.run.stopping import next_chunk
from jaxsched.version import __version__

FORMAT_VERSION = 1
# The plain-Python decoder is slow, so each check takes a few rows, and fewer of a large shop.
_CHECKED_ROWS, _CHECKED_OPERATIONS = 16, 4000
# A run hands the device about this much work at a time.
_CHUNK_SECONDS = 0.25


@dataclass(frozen=True)
class Measurement:
    """One population size on one device. Rates are chromosomes a second."""

    population: int
    evaluate_rate: float
    nsga2_rate: float
    """Through whole generations: selection, variation, evaluation, archive and survival."""
    memory_bytes: int
    """What XLA sets aside for the largest of the run's programs."""
    compile_seconds: float
    checked: int
    """Chromosomes whose values were compared with the plain-Python decoder's."""
    wrong: int
    nsga2_bound: None = None
    """Kept for readers of files in which an earlier release gave a model's bound."""


@dataclass(frozen=True)
class Scaling:
    """One device's measurements, by rising size. `too_large` says why they stop early."""

    device: str
    measurements: tuple[Measurement, ...]
    too_large: str | None = None
    differing_kernels: tuple[str, ...] | None = None
    """The checks in which an accelerator's values are not the CPU's; None if none were made."""


def typical_shop() -> Instance:
    """A generated flexible shop of 240 operations, the size of the largest classic benchmarks."""
    return generators.flexible_shop(20, 15, operations=12, eligible=(1, 5), times=(5, 20))


def devices_to_measure() -> list[Any]:
    """The default device and, after an accelerator, the CPU unless JAX was told to omit it."""
    default = devices_in_use()[0]
    try:
        return list(dict.fromkeys([default, jax.local_devices(backend="cpu")[0]]))
    except RuntimeError:
        return [default]


def measure_device(
    problem: Problem,
    device: Any,
    sizes: Sequence[int],
    seconds: float,
    watch: Callable[[str, Measurement], None],
) -> Scaling:
    """Measure each of the rising `sizes` that fits, timing each rate for `seconds`."""
    found: list[Measurement] = []
    with sharing_rows([device]), problem.precision():
        name = device_name() + (f" ({core_count()} cores)" if device.platform == "cpu" else "")
        placed = Problem(problem.instance, problem.goals, problem.timing)
        for size in sizes:
            try:
                found.append(_measure(placed, size, seconds))
            except InputError as error:
                if error.place != "population_size":
                    raise
                return Scaling(name, tuple(found), error.cause)
            watch(name, found[-1])
    return Scaling(name, tuple(found))


def cross_checked(scaling: Scaling, problem: Problem, device: Any, cpu: Any) -> Scaling:
    """An accelerator's `scaling`, with every kernel's values held against the `cpu`'s."""
    places = (partial(sharing_rows, [one]) for one in (device, cpu))
    names = differing(all_checks(problem.instance), *places)
    return replace(scaling, differing_kernels=tuple(names))


def winning_size(accelerator: Scaling, cpu: Scaling, rate: str) -> int | None:
    """The least size from which `accelerator` is ahead in `rate` at all sizes that both ran."""
    pairs = list(zip(accelerator.measurements, cpu.measurements, strict=False))
    size = None
    for ours, theirs in reversed(pairs):
        if getattr(ours, rate) <= getattr(theirs, rate):
            break
        size = ours.population
    return size


def winning_sizes(scalings: Sequence[Scaling]) -> dict[str, int | None] | None:
    """`winning_size` for both rates; None unless an accelerator and the CPU both ran."""
    if len(scalings) < 2 or not all(scaling.measurements for scaling in scalings):
        return None
    accelerator, cpu = scalings
    return {name: winning_size(accelerator, cpu, f"{name}_rate") for name in ("evaluate", "nsga2")}


def to_json(problem: Problem, scalings: Sequence[Scaling]) -> str:
    """The measurements with what was measured, as the text of a file."""
    content = {
        "version": FORMAT_VERSION,
        "software": {"jaxsched": __version__, "jax": jax.__version__},
        "instance": problem.instance.name,
        "operations": problem.instance.operation_count,
        "objectives": problem.objectives,
        "timing": problem.timing if problem.shop == "flexible" else None,
        "devices": [asdict(scaling, dict_factory=_known) for scaling in scalings],
        "accelerator_wins_from": winning_sizes(scalings),
    }
    return json.dumps(content, indent=2) + "\n"


def _known(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """The fields, without the one that only a GPU has if there was none."""
    return {
        name: value for name, value in fields if value is not None or name != "differing_kernels"
    }


def compare_with_python(problem: Problem, population: Population, values: Any) -> Iterator[bool]:
    """For rows spread over `population`: whether `values` [P, K] equal the Python decoder's."""
    instance, table = problem.instance, np.asarray(values)
    sequences, assignments = map(np.asarray, population)
    count = min(max(_CHECKED_OPERATIONS // instance.operation_count, 2), _CHECKED_ROWS)
    for row in np.unique(np.linspace(0, population.size - 1, count).round().astype(int)):
        try:
            plan = reference.decode(instance, sequences[row], assignments[row], problem.timing)
            yield table[row].tolist() == list(objective_values(instance, plan, problem.objectives))
        except ScheduleError as error:
            yield "deadline" in error.cause and bool(problem.misses_deadlines(table[row]))
        except InputError:
            yield False  # The device made an invalid chromosome.


def _measure(problem: Problem, size: int, seconds: float) -> Measurement:
    started = time.perf_counter()
    engine = Engine([Request(NSGA2(population_size=size), problem, 0, Budget())], device_bytes())
    memory = engine.needed_bytes()
    engine.await_schedules()  # Nothing may compile in the background while we time.
    compile_seconds = time.perf_counter() - started

    run = engine.begin()
    population = run.state.population
    values = jax.block_until_ready(problem.evaluate(population))
    evaluate_rate = _rate(lambda: len(problem.evaluate(population).block_until_ready()), seconds)

    def advance(generations: int) -> int:
        nonlocal run
        run = engine.advance(run, next_chunk(Budget(), 0, 0, generations))
        return generations * size

    # The first generations also pay for touching new memory, so they only size the chunk.
    early_rate = _rate(lambda: advance(1), seconds / 10)
    chunk = max(int(min(_CHUNK_SECONDS, seconds) * early_rate / size), 1)
    nsga2_rate = _rate(lambda: advance(chunk), seconds)

    agreed = [
        *compare_with_python(problem, population, values),
        *compare_with_python(problem, run.state.population, run.state.values),
    ]
    rates = round(evaluate_rate, 1), round(nsga2_rate, 1)
    checks = len(agreed), agreed.count(False)
    return Measurement(size, *rates, memory, round(compile_seconds, 2), *checks)


def _rate(work: Callable[[], int], seconds: float) -> float:
    """Chromosomes a second: `work`, which returns its count, runs at least once."""
    started, done = time.perf_counter(), 0
    while not done or time.perf_counter() - started < seconds:
        done += work()
    return done / (time.perf_counter() - started)
