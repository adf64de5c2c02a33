"""pymoo's NSGA-II in its best form: the decoder, selection, crossover and mutation in Numba.

The operators and rates are those of our `nsga2`. What remains of pymoo is its loop, its individuals
and its survival. Its hooks replace all else that works on one individual at a time: one mating
step makes each child once, and nothing looks for duplicates or for constraints. Python's collector
is off, and every non-dominated point ever evaluated counts towards the front.
"""

import gc
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import moocore
import numpy as np
from numba import njit
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

import jaxsched
from benchmarks.peers.numba_loops import Array, evaluator
from jaxsched.cores import core_count

OBJECTIVES = ("makespan", "total_workload", "max_workload")
_RATE = 0.9
_ROWS_FOR_A_THREAD = 256


class PeerRun(NamedTuple):
    front: Array
    evaluations: int
    seconds: float


@njit
def _seed(seed: int) -> None:
    np.random.seed(seed)


@njit
def _winner(rank: Array, crowding: Array) -> int:
    a, b = np.random.randint(len(rank)), np.random.randint(len(rank))
    return a if rank[a] < rank[b] or (rank[a] == rank[b] and crowding[a] >= crowding[b]) else b


@njit
def _cross(one: Array, two: Array, lots: int, places: Array) -> None:
    """POX and a uniform exchange of machines, in place and without a branch on the genes."""
    length, is_traded = len(one) // 2, np.random.random(lots) < 0.5
    here = there = 0
    for gene in range(length):
        places[0, here] = places[1, there] = gene
        here += is_traded[np.uint32(one[gene])]
        there += is_traded[np.uint32(two[gene])]
    for turn in range(here):
        a, b = places[0, turn], places[1, turn]
        one[a], two[b] = two[b], one[a]
    for first in range(length, 2 * length, 32):
        bits = np.random.randint(2**32)
        for gene in range(first, min(first + 32, 2 * length)):
            change = (one[gene] ^ two[gene]) & -(bits >> (gene - first) & 1)
            one[gene] ^= change
            two[gene] ^= change


@njit
def _mutate(row: Array, options: Array, with_choice: Array) -> None:
    length = len(options)
    source, target = np.random.randint(length), np.random.randint(length)
    step, moved = 1 if target > source else -1, row[source]
    for at in range(source, target, step):
        row[at] = row[at + step]
    row[target] = moved
    if len(with_choice):
        operation = with_choice[np.random.randint(len(with_choice))]
        shift = np.random.randint(1, options[operation])
        row[length + operation] = (row[length + operation] + shift) % options[operation]


@njit
def _breed(parents: Array, rank: Array, crowding: Array, options: Array, lots: int) -> Array:
    children, with_choice = np.empty_like(parents), np.flatnonzero(options > 1)
    places = np.empty((2, len(options)), np.uint32)
    for child in children:
        parent = parents[_winner(rank, crowding)]
        for gene in range(len(child)):
            child[gene] = parent[gene]
    for row in range(0, len(children) - 1, 2):
        if np.random.random() < _RATE:
            _cross(children[row], children[row + 1], lots, places)
    for child in children:
        if np.random.random() < _RATE:
            _mutate(child, options, with_choice)
    return children


class _Unconstrained(NSGA2):
    def _set_optimum(self, **_: Any) -> None:
        """pymoo's own works out each individual's violation of constraints that there are not."""


def pymoo_nsga2(
    instance: jaxsched.Instance,
    objectives: Sequence[str],
    population_size: int,
    seed: int,
    generations: int | None = None,
    seconds: float | None = None,
) -> PeerRun:
    """One run with gap timing. Numba compiles in a process's first run only."""
    shop = jaxsched.Problem(instance)
    threads = min(max(population_size // _ROWS_FOR_A_THREAD, 1), core_count())
    decode, columns = evaluator(shop, threads), [OBJECTIVES.index(name) for name in objectives]
    options, lots = np.array(shop.flexible.option_count), np.array(shop.flexible.lot)
    length, seen, config = len(lots), [], Individual.default_config()

    class Decoding(Evaluator):
        def _eval(self, problem: Any, population: Population, *_: Any, **__: Any) -> None:
            genes = np.array([one.X for one in population])
            seen.append(decode(*(half.copy() for half in np.hsplit(genes, 2)))[:, columns])
            for one, values in zip(population.tolist(), seen[-1], strict=True):
                one.F = values

    class Breeding(InfillCriterion):
        def _do(self, problem: Any, population: Population, *_: Any, **__: Any) -> Population:
            parents = population.tolist()
            genes = np.array([one.X for one in parents])
            merit = (np.array([one.data[key] for one in parents]) for key in ("rank", "crowding"))
            children = _breed(genes, *merit, options, lots[-1] + 1)
            # A view would keep its whole generation alive.
            made = (Individual(config, X=child.copy()) for child in children)
            return np.fromiter(made, object, len(children)).view(Population)

    started, random = time.perf_counter(), np.random.default_rng(seed)
    _seed(seed)
    sequences = random.permuted(np.tile(lots, (population_size, 1)), axis=1)
    first = np.hstack([sequences, random.integers(options, size=sequences.shape)])
    algorithm = _Unconstrained(
        pop_size=population_size,
        sampling=first.astype(np.int32),
        mating=Breeding(),
        evaluator=Decoding(skip_already_evaluated=False),
        eliminate_duplicates=False,
    )
    problem = Problem(n_var=2 * length, n_obj=len(columns))
    algorithm.setup(problem, seed=seed, termination=NoTermination())
    gc.disable()
    try:
        while len(seen) <= (np.inf if generations is None else generations):
            algorithm.next()
            if seconds is not None and time.perf_counter() - started >= seconds:
                break
    finally:
        gc.enable()
    spent, values = time.perf_counter() - started, np.concatenate(seen)
    front = values.min(0)[None] if len(columns) == 1 else moocore.filter_dominated(values)
    return PeerRun(front, len(values), spent)
