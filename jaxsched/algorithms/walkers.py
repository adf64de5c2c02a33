"""The host's half of `auto`: the walkers of `search/`, between an algorithm's states.

All of it is NumPy and Numba, so nothing here waits for XLA. Importing it loads Numba.
"""

from importlib import import_module
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np

from jaxsched.algorithms.base import State
from jaxsched.algorithms.listable import rules_of
from jaxsched.algorithms.pacing import NO_STAND_IN
from jaxsched.algorithms.searchable import (
    gene_count,
    lacking_features,
    lines_of,
    needs_evaluator,
    part_of,
    searchable,
    seen_objectives,
    to_genes,
    to_rows,
)
from jaxsched.decode import Population, Problem
from jaxsched.decode.kernels.assignment import columns_of
from jaxsched.decode.schedules import Times
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Operation
from jaxsched.model.parts import Tariff
from jaxsched.pareto import Archive
from jaxsched.search import build
from jaxsched.search.flexible import team as flexible
from jaxsched.search.flexible.hybrid import flexible_team
from jaxsched.search.flow import team as flow
from jaxsched.search.front import Front, best_rows
from jaxsched.search.team import Memory, Team

_DRAWN_LAYERS = 0.125
"""The share of offers whose layers are drawn at random."""
STAND_INS = (
    "makespan",
    "total_flow_time",
    "total_tardiness",
    "max_tardiness",
    "tardy_jobs",
    "total_workload",
    "max_workload",
)
"""What the walkers may seek if they see no objective. States hold an index, so add at the end."""
_LEAST_AGREEMENT = 0.5
_teams: WeakKeyDictionary[Problem, dict[int, Team]] = WeakKeyDictionary()


def ensure_built(part: str = "") -> float:
    """Build the search, and a `part` of it, if this installation has none. Gives the seconds."""
    seconds = build.ensure_built(_rehearse)
    if part:
        _module_of(part)  # A build gives its code only to entries that exist.
        seconds += build.ensure_built(_REHEARSALS[part], part)
    return seconds


def _module_of(part: str) -> ModuleType:
    """The team of a part of the search, which shops without that part need not import."""
    return import_module(f"jaxsched.search.{part}.team")


def team_of(problem: Problem, stand_in: int = 0) -> Team:
    """The walkers see the built-in objectives, or with none that of `STAND_INS`."""
    teams = _teams.setdefault(problem, {})
    if stand_in not in teams:
        teams[stand_in] = _new_team(problem, STAND_INS[stand_in])
    return teams[stand_in]


def _new_team(problem: Problem, stand_in: str) -> Team:
    shop: Any
    shop, objectives = searchable(problem, stand_in)
    features = problem.features - lacking_features(problem) - {"scenarios"}
    if part_of(problem) == "listing":
        return _module_of("listing").ListTeam(shop, objectives, rules_of(problem, shop), features)
    if part_of(problem) == "lines":
        return _module_of("lines").LineTeam(shop, objectives, lines_of(problem, stand_in))
    if problem.shop == "flow":
        return flow.FlowTeam(shop, objectives, features)
    return flexible_team(shop, objectives, features)


def best_stand_in(problem: Problem, sample: Population, values: np.ndarray) -> np.int32:
    """Which of `STAND_INS` orders the pairs of `sample` most as the first of `values` [P, K] does.

    It is `NO_STAND_IN` if each gets more than a quarter of them wrong.
    """

    def signs(column: np.ndarray) -> np.ndarray:
        return (column[:, None] > column).astype(int) - (column[:, None] < column)

    genes, wanted = to_genes(problem, _joined(sample)), signs(np.asarray(values)[:, 0])
    totals = (team_of(problem, number).totals(genes)[:, 0] for number in range(len(STAND_INS)))
    agreement = np.array([(signs(total) * wanted).sum() for total in totals])
    is_useful = agreement.max() > _LEAST_AGREEMENT * abs(wanted).sum()
    return np.int32(agreement.argmax() if is_useful else NO_STAND_IN)


def blank_state(problem: Problem, walkers: int, capacity: int) -> State:
    """A state with an empty archive. Its shapes follow from the problem's alone."""
    memory = _blank_memory(problem, walkers)
    rows = np.zeros(
        (capacity + walkers, problem.length + problem.tables.assignment_length), np.int32
    )
    values = np.full((capacity + walkers, len(problem.goals)), np.inf, problem.dtype)
    zero: Any = np.int32(0)
    archive = Archive(values[:capacity], _split(problem, rows[:capacity]), zero, zero)  # type: ignore[arg-type]
    population = _split(problem, rows[capacity:])
    return State(population, values[capacity:], archive, zero, zero, _as_words(memory))  # type: ignore[arg-type]


def _blank_memory(problem: Problem, walkers: int) -> Memory:
    count = max(len(seen_objectives(problem)), 1)
    if part_of(problem) == "lines":
        tables = problem.flow
        has_beam = tables.buffers == "blocking" and tables.factory_count == 1
        sizes = tables.job_count, tables.machine_count, gene_count(problem), count
        return _module_of("lines").blank_memory(walkers, *sizes, has_beam)
    if problem.shop == "flow":
        return flow.blank_memory(walkers, problem.length, problem.flow.machine_count, count)
    if part_of(problem):
        return _module_of("listing").blank_memory(walkers, gene_count(problem), count)
    return flexible.blank_memory(walkers, problem.length, count)


def begin(
    seed: np.ndarray, problem: Problem, starts: Population | None, walkers: int, capacity: int
) -> State:
    """The first state: schedules made by rules, after the user's `starts`."""
    state, genes = blank_state(problem, walkers, capacity), team_of(problem).starts(seed.tolist())
    if starts is not None:
        genes = np.concatenate([to_genes(problem, _joined(starts)), genes])
    best = state.memory["best"].view(np.int32)
    best[:] = genes[np.arange(walkers) % len(genes)]
    if needs_evaluator(problem):
        offers = _completed(problem, best, state.archive, np.random.default_rng(seed))
        return _counted(state, len(genes))._replace(population=offers)
    return _with_finds(problem, _counted(state, len(genes)), genes, best)


def walk(
    seed: np.ndarray, problem: Problem, state: State, stand_in: Any, moves: int, offers: int
) -> tuple[State, Population]:
    """The state after every walker has made `moves` moves.

    If the problem needs the evaluator, so many `offers` come with it, the population first.
    """
    stand_in = 0 if stand_in is None else int(stand_in)
    state, team = jax.tree.map(np.asarray, state), team_of(problem, max(stand_in, 0))
    memory, (values, rows) = _from_words(problem, state), _front(state.archive)
    genes, finds = to_genes(problem, rows), memory["best"][:0]
    if needs_evaluator(problem):
        # The walkers go by their own totals, under which some points are dominated.
        totals = team.totals(genes)
        kept = best_rows(totals, len(totals))
        front = Front(totals[kept], genes[kept])
    else:
        front = Front(np.round(values.astype(float) * _units(problem)), genes)
    if stand_in != NO_STAND_IN:
        reports = team.walk_all(seed.tolist(), memory, front, moves)
        finds = np.concatenate([report.finds for report in reports])
        state = _counted(state, sum(report.evaluations for report in reports))
    state, best = state._replace(memory=_as_words(memory)), memory["best"]
    if not needs_evaluator(problem):
        return _with_finds(problem, state, finds, best), _split(problem, rows[:0])
    generator = np.random.default_rng(seed)
    others = np.concatenate([generator.permutation(finds), generator.permutation(genes)])
    chosen = np.concatenate([best, others[np.arange(offers - len(best)) % len(others)]])
    offered = _completed(problem, chosen, state.archive, generator)
    return state._replace(population=_split(problem, _joined(offered)[: len(best)])), offered


def merge(archive: Archive, other: Archive) -> Archive:
    """`archive` after the points of `other` were offered to it."""
    merged = _offered(*jax.tree.map(np.asarray, (archive, _front(other))))
    # The sign says that the other has met a NaN.
    return merged._replace(changes=merged.changes | np.asarray(other.changes) & np.int32(-(2**31)))


def timed(problem: Problem, population: Population) -> list[Times]:
    """Each chromosome's times, as the evaluator would give them."""
    team, genes = team_of(problem), to_genes(problem, _joined(population))
    columns: Any = population.assignment
    if problem.shop == "flexible":
        columns = columns_of(problem.flexible, columns)
    return [
        Times(*team.timed(row))._replace(column=own)
        for row, own in zip(genes, columns, strict=True)
    ]


def _counted(state: State, evaluations: int) -> State:
    count: Any = np.array(int(state.evaluations) + evaluations).astype(np.int32)
    return state._replace(evaluations=count)


def _with_finds(problem: Problem, state: State, finds: np.ndarray, best: np.ndarray) -> State:
    """`state` with the walkers' `best` as its population, and `finds` offered to its archive."""
    genes = np.concatenate([finds, best])
    values: Any = (team_of(problem).totals(genes) / _units(problem)).astype(problem.dtype)
    rows, first = to_rows(problem, genes), len(finds)
    archive = _offered(state.archive, Front(values, rows))
    return state._replace(
        population=_split(problem, rows[first:]), values=values[first:], archive=archive
    )


def _completed(
    problem: Problem, genes: np.ndarray, archive: Archive, generator: np.random.Generator
) -> Population:
    """Chromosomes for the evaluator. Other layers come from points of the front, or are drawn."""
    if lacking_features(problem):
        # A rule that the walkers do not know serves operations in the order of the sequence.
        genes = np.stack([team_of(problem).in_time_order(row) for row in genes])
    rows, points = to_rows(problem, genes), _front(archive).genes
    counts = problem.on_host()[0].gene_counts[rows.shape[1] - problem.length :]
    layers = generator.integers(counts, size=(len(rows), len(counts)))
    if len(points):
        inherits = generator.random(len(rows)) >= _DRAWN_LAYERS
        layers[inherits] = generator.choice(points[:, rows.shape[1] :], inherits.sum())
    return _split(problem, np.hstack([rows, layers]).astype(np.int32))


def _offered(archive: Any, offer: Front) -> Archive:
    size, capacity = int(archive.size), len(archive.values)
    values = np.concatenate([archive.values[:size], offer.values])
    rows = best_rows(values, capacity)
    if (rows < size).all():
        return archive
    genes = np.concatenate([_front(archive).genes, offer.genes])[np.resize(rows, capacity)]
    padded = np.full_like(archive.values, np.inf)
    padded[: len(rows)] = values[rows]
    members = Population(*np.split(genes, [archive.members.sequence.shape[1]], axis=1))  # type: ignore[arg-type]
    return Archive(padded, members, np.int32(len(rows)), np.int32(archive.changes + 1))  # type: ignore[arg-type]


def _front(archive: Archive) -> Front:
    size = int(archive.size)
    members = jax.tree.map(lambda genes: np.asarray(genes)[:size], archive.members)
    return Front(np.asarray(archive.values)[:size], _joined(members))


def _units(problem: Problem) -> np.ndarray:
    """What the walkers' totals are divided by. Theirs are those of one scenario."""
    shop = problem.on_host()[1]
    weights = 1 if shop.scenario_weights is None else shop.scenario_weights
    return np.asarray(shop.units, float) / np.sum(weights)


def _joined(population: Population) -> np.ndarray:
    parts = [np.asarray(genes, np.int32) for genes in population if genes is not None]
    return np.concatenate(parts, axis=1)


def _split(problem: Problem, genes: np.ndarray) -> Population:
    return Population(genes[:, : problem.length], genes[:, problem.length :])  # type: ignore[arg-type]


def _as_words(memory: Memory) -> Memory:
    """JAX would narrow 64-bit arrays, so the state holds their bits."""
    return {name: array.view(np.uint32) for name, array in memory.items()}


def _from_words(problem: Problem, state: State) -> Memory:
    """A copy of the state's memory that the walkers may change."""
    like = _blank_memory(problem, 1)
    return {name: np.array(state.memory[name]).view(a.dtype) for name, a in like.items()}


def _rehearse() -> None:
    """Search some tiny shops in every way, so that Numba compiles all that it ever will."""
    route = [Operation({"A": 1, "B": 2}), Operation({"A": 2, "B": 1})]
    flexible_jobs = [Job(name, route) for name in "xyz"]
    flow_jobs = [FlowJob(name, [1, 2]) for name in "xyz"]
    for jobs, objectives in (
        (flexible_jobs, "makespan,total_flow_time"),
        (flexible_jobs, "total_flow_time"),
        (flow_jobs, "makespan,total_flow_time"),
        ([Job(name, [Operation({"A": 1}), Operation({"B": 2})]) for name in "xyz"], "makespan"),
    ):
        problem = Problem(Instance([Machine("A"), Machine("B")], jobs), objectives)
        seed = np.zeros(2, np.uint32)
        state, _ = walk(seed, problem, begin(seed, problem, None, 16, 4), None, 1, 0)
        timed(problem, state.population)


def _rehearse_lists() -> None:
    jobs = [Job(name, [Operation({"A": 1, "B": 2})]) for name in "xyz"]
    machines, seed = [Machine(name, power=1) for name in "AB"], np.zeros(2, np.uint32)
    problem = Problem(Instance(machines, jobs, tariff=Tariff([1, 2])))
    walk(seed, problem, begin(seed, problem, None, 2, 4), None, 1, 0)


def _rehearse_lines() -> None:
    jobs, seed = [FlowJob(name, [1, 2]) for name in "xyz"], np.zeros(2, np.uint32)
    for buffers, factories in (("no-wait", 1), ("blocking", 1), ("blocking", 2)):
        problem = Problem(Instance(["A", "B"], jobs, buffers=buffers, factories=factories))  # type: ignore[list-item]
        walk(seed, problem, begin(seed, problem, None, 2, 4), None, 1, 0)


_REHEARSALS = {"listing": _rehearse_lists, "lines": _rehearse_lines}
