"""The walkers of a flexible shop.

A walker searches in *episodes* of a few generations. An *intensifier* always seeks the least
value of the leading objective, and starts each episode between two schedules of a pool. An
*explorer* starts from a point of the front, with a new scalarisation that aims just beyond it.
"""

import math
from functools import cached_property

import numpy as np

from jaxsched.search.bounds import machine_prices
from jaxsched.search.finds import Finds
from jaxsched.search.flexible import rebuilding, tabu
from jaxsched.search.flexible.annealing import Annealing, anneal
from jaxsched.search.flexible.dispatching import dispatch
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.insertion import Ways
from jaxsched.search.flexible.lateness import Lateness
from jaxsched.search.flexible.pool import Pool, links
from jaxsched.search.flexible.relinking import relink
from jaxsched.search.flexible.scoring import evaluate
from jaxsched.search.front import Front
from jaxsched.search.scalarisation import Scalarisation, draw, least_of
from jaxsched.search.shop import (
    CONSTANT,
    COUNT,
    DISTANCE,
    EARLINESS,
    MAKESPAN,
    MAX,
    MEASURES,
    SETUP,
    TARDINESS,
    TRANSPORT,
    FlexibleShop,
    Objectives,
)
from jaxsched.search.sizes import LARGE
from jaxsched.search.team import (
    Memory,
    Report,
    Team,
    episode_memory,
    on_cores,
    room_for_finds,
    scalarisation_of,
)

_START_OPERATIONS = 40_000
"""About how many operations all starts together dispatch."""
_TRIES_PER_MOVE = 5
"""Annealing tries so many moves in the time of one tabu step."""
_PATIENCE = 8000
"""An intensifier's tabu search ends after at least so many steps without a gain."""
_EXPLORER_HEAT = 0.03, 0.4
"""The range of an explorer's first heat, in costs of a typical move. An intensifier's is 1."""
_MAKESPAN_HEAT = 0.08, 1.0
"""The same where annealing leads the search for the least makespan, which few moves change."""
_PLATEAU_STEP = 0.15
"""Few moves change a count or a largest value over jobs, so their typical step is this small."""
_REBUILDING_HEAT = 1.5, 5.0
"""The same for rebuilding, whose moves are larger."""
_REBUILDING_LENGTH = 2
"""How many times as long as one of annealing an episode of rebuilding is."""
_HOPE = 4.5
"""What swaps may gain after rebuilding a schedule, in costs of a typical move."""
_EFFORT = 5
"""So many times can every operation be timed in the time of one tabu step."""
_COOLING = 0.3
"""An episode's last heat, as a share of its first."""


def blank_memory(walkers: int, length: int, objective_count: int) -> Memory:
    """The memory of walkers whose first episodes are yet to begin."""
    return {
        **episode_memory(walkers, 2 * length, objective_count),
        "heat": np.zeros((walkers, 2)),
        "steering": np.zeros((walkers, 2)),
        **Pool.blank(length),
    }


class FlexibleTeam(Team):
    def __init__(
        self, shop: FlexibleShop, objectives: Objectives, features: frozenset[str]
    ) -> None:
        self.shop, self.objectives, self._features = shop, objectives, features
        self._lead = int(objectives.uses(MAKESPAN).argmax())
        self._steps = typical_steps(shop, objectives)
        self._may_rebuild = features <= rebuilding.FEATURES and rebuilding.suits(shop, objectives)

    def roles(self, walkers: int) -> tuple[int, int]:
        """How many of the first walkers use tabu search, and how many are intensifiers."""
        shop, objectives = self.shop, self.objectives
        share, has_lead = 0.0, bool(objectives.uses(MAKESPAN).any())
        if has_lead and self._features <= tabu.FEATURES and objectives.use_only(*tabu.ESTIMATED):
            # With setups or zero times, a move off the critical path can be the one that helps.
            share = 0.75 if shop.has_setups or not shop.duration[:-1].all() else 1.0
        elif has_lead and self._features <= tabu.FEATURES | {"deadline"}:
            share = 0.25
        count = int(walkers * share)
        return count, walkers if objectives.count == 1 else walkers // 4 * has_lead

    def _rebuilds(self, walker: int) -> bool:
        """One walker in four still anneals, since its moves reach every schedule."""
        return self._may_rebuild and walker % 4 != 3

    def starts(self, seed: list[int]) -> np.ndarray:
        count = self.objectives.count
        wanted = min(max(_START_OPERATIONS // self.shop.operation_count, count + 1), 32)

        def start(number: int) -> np.ndarray:
            generator = np.random.default_rng([*seed, number])
            weights = generator.dirichlet(np.ones(count)) / self._steps
            if number < count:
                weights = least_of(number, self._steps).slope
            return dispatch(self.shop, self.objectives, weights, number / wanted, generator)

        return np.stack(on_cores(start, range(wanted)))

    def totals(self, genes: np.ndarray) -> np.ndarray:
        return self._decoded(genes, self.shop.fills_gaps)[1]

    def timed(self, genes: np.ndarray) -> tuple[np.ndarray, ...]:
        graph = self._decoded(genes, self.shop.fills_gaps)[0]
        before = np.where(graph.before == self.shop.none, -1, graph.before)
        starts = graph.end - graph.duration - graph.pause
        return tuple(a[:-1] for a in (graph.machine, starts, graph.end, before))

    def in_time_order(self, genes: np.ndarray) -> np.ndarray:
        graph, count = self._decoded(genes, False)[0], self.shop.operation_count
        order = graph.order[:count]
        starts = (graph.end - graph.duration - graph.pause)[order]
        return np.append(self.shop.lot[order[np.argsort(starts, kind="stable")]], genes[count:])

    def after_tabu(
        self, genes: np.ndarray, steps: int, generator: np.random.Generator, is_priced: bool
    ) -> np.ndarray:
        """The best that one tabu search for the makespan finds from `genes`, in time order."""
        shop, (graph, totals) = self.shop, self._decoded(genes, False)
        room = room_for_finds(self.objectives.count, len(genes))
        finds = Finds.beyond(totals, room, genes.astype(np.int32), math.inf)
        surcharge = 1.3 * generator.random() ** 2 * shop.duration
        surcharge *= self._prices if is_priced else 1
        memory = tabu.Tabu.new(shop, self.objectives, surcharge, generator)
        scalarisation = least_of(self._lead, self._steps)
        tabu.tabu_search(shop, self.objectives, graph, scalarisation, finds, memory, steps)
        return self.in_time_order(finds.best)

    def walk_all(self, seed: list[int], memory: Memory, front: Front, moves: int) -> list[Report]:
        walkers = len(memory["age"])
        intensifiers = self.roles(walkers)[1]

        def walk(walker: int) -> Report:
            generator = np.random.default_rng([*seed, walker])
            if memory["age"][walker] >= memory["length"][walker]:
                begin = self._intensify if walker < intensifiers else self._explore
                begin(generator, memory, walker, front)
                self._plan(generator, memory, walker, moves)
            return self._search(generator, memory, walker, front, moves)

        reports = on_cores(walk, range(walkers))
        for walker in range(intensifiers):
            if memory["age"][walker] >= memory["length"][walker]:
                # In this order a swap of neighbours means most.
                genes = self.in_time_order(memory["best"][walker])
                graph = self._decoded(genes, False)[0]
                Pool.within(memory).offer(genes, links(graph), memory["least"][walker])
        return reports

    def _decoded(self, genes: np.ndarray, fills_gaps: bool) -> tuple[Graph, np.ndarray]:
        """The graph of the last row of `genes`, and the totals of all."""
        graph, rows = Graph.empty(self.shop), np.array(genes, np.int32)
        totals = np.zeros((rows.size // (2 * self.shop.operation_count), self.objectives.count))
        evaluate(self.shop, self.objectives, graph, rows.ravel(), totals.ravel(), fills_gaps)
        return graph, totals

    def _intensify(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front
    ) -> None:
        scalarisation, pool = least_of(self._lead, self._steps), Pool.within(memory)
        memory["scalarisation"][walker] = scalarisation
        is_first, is_large = not memory["episodes"][walker], self.shop.operation_count > LARGE
        if is_first and (walker % 4 == 0 or is_large):
            start = front.genes[scalarisation.costs(front.values).argmin()]
        elif pool.size < 2 or generator.random() < 0.5 * (pool.size < pool.wanted):
            start = dispatch(
                self.shop, self.objectives, scalarisation.slope, generator.random(), generator
            )
        else:
            share = generator.uniform(0.25, 0.5)
            start = relink(self.shop, *pool.parents(generator), share, generator)
        memory["current"][walker] = start

    def _explore(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front
    ) -> None:
        scalarisation, origin = draw(generator, front.values, self._steps)
        start, share = front.genes[origin], generator.random() - 0.5
        if share > 0 and self.shop.operation_count <= LARGE:
            # The front is sorted, so rows close to each other are often alike.
            offset = int(generator.uniform(-1, 1) ** 3 * len(front.genes))
            mate = front.genes[np.clip(origin + offset, 0, len(front.genes) - 1)]
            start = relink(self.shop, start, mate, share, generator)
        memory["scalarisation"][walker], memory["current"][walker] = scalarisation, start

    def _plan(
        self, generator: np.random.Generator, memory: Memory, walker: int, moves: int
    ) -> None:
        """Draw an episode's length, heat and steering. No one choice suits every shop."""
        tabu_count, intensifiers = self.roles(len(memory["age"]))
        scalarisation, episodes = scalarisation_of(memory, walker), memory["episodes"][walker]
        is_intensifier = walker < intensifiers
        if walker < tabu_count:
            length = max(_PATIENCE, 20 * self.shop.operation_count) / moves if is_intensifier else 1
        elif is_intensifier:
            length = (1 + episodes / 10) * (_REBUILDING_LENGTH if self._rebuilds(walker) else 1)
        else:
            # Most are short, since a wide front needs many scalarisations.
            length = (2 + episodes / 2) ** generator.random() ** 4
        length = max(round(length), 1)
        move_cost = ((scalarisation.slope + 0.1 * scalarisation.penalty) * self._steps).sum()
        # A walk too short to move every operation often must not melt what it has.
        sweeps = length * moves * _TRIES_PER_MOVE / self.shop.operation_count
        heat = move_cost * min(sweeps / 100, 1)
        if not is_intensifier:
            heat *= math.exp(generator.uniform(*np.log(_EXPLORER_HEAT)))
        elif self._rebuilds(walker):
            heat *= math.exp(generator.uniform(*np.log(_REBUILDING_HEAT)))
        elif self.objectives.uses(MAKESPAN).any() and (
            self.shop.has_calendars or self.shop.has_deadlines
        ):
            heat *= math.exp(generator.uniform(*np.log(_MAKESPAN_HEAT)))
        memory["heat"][walker] = heat, heat * _COOLING
        steering = generator.random() ** 2 * (1.3 if is_intensifier else 0.3)
        memory["steering"][walker] = steering, generator.random() < 0.5
        memory["length"][walker], memory["age"][walker] = length, 0
        memory["least"][walker], memory["episodes"][walker] = math.inf, episodes + 1

    def _search(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front, moves: int
    ) -> Report:
        shop, objectives, count = self.shop, self.objectives, self.objectives.count
        tabu_count, intensifiers = self.roles(len(memory["age"]))
        graph, age = self._decoded(memory["current"][walker], False)[0], memory["age"][walker]
        room, least = room_for_finds(count, 2 * shop.operation_count), memory["least"][walker]
        finds = Finds.beyond(front.values, room, memory["best"][walker], least)
        given = shop, objectives, graph, scalarisation_of(memory, walker), finds
        first, last = memory["heat"][walker]
        heat = first * (last / first) ** (np.array([age, age + 1]) / memory["length"][walker])
        if walker < tabu_count:
            strength, is_priced = memory["steering"][walker]
            surcharge = strength * shop.duration * (self._prices if is_priced else 1)
            tabu.tabu_search(*given, tabu.Tabu.new(shop, objectives, surcharge, generator), moves)
        elif self._rebuilds(walker):
            moves = self._rebuild(
                generator, graph, scalarisation_of(memory, walker), finds, heat, moves
            )
        else:
            fine = self._overrun_cost(memory, walker, front) if shop.has_deadlines else 0.0
            annealing = Annealing.new(shop, objectives, heat, generator, fine)
            moves *= _TRIES_PER_MOVE
            anneal(*given, annealing, Graph.empty(shop), moves)
        is_patient = walker < min(tabu_count, intensifiers) and finds.least[0] < least
        memory["age"][walker] = 0 if is_patient else age + 1
        memory["least"][walker], memory["best"][walker] = finds.least[0], finds.best
        memory["current"][walker] = graph.genes(shop)
        return Report(finds.found(), moves)

    def _rebuild(
        self,
        generator: np.random.Generator,
        graph: Graph,
        scalarisation: Scalarisation,
        finds: Finds,
        heat: np.ndarray,
        moves: int,
    ) -> int:
        """Rebuild `graph` for the time of so many `moves`. Gives the number of schedules tried."""
        shop, ways = self.shop, Ways.new(self.shop)
        late = Lateness.new(shop, self.objectives, len(ways.end))
        hope = _HOPE * self._steps[0]
        walk = rebuilding.Rebuilding.new(shop, heat / scalarisation.slope[0], hope, generator)
        effort = _EFFORT * moves * shop.operation_count
        tries = rebuilding.rebuild(shop, graph, late, ways, walk, effort)
        cost = scalarisation.costs(self._decoded(walk.best, False)[1])[0]
        if cost < finds.least[0]:
            finds.least[0], finds.best[:] = cost, walk.best
        return tries

    def _overrun_cost(self, memory: Memory, walker: int, front: Front) -> float:
        """What an episode charges for a tick past a deadline: most while all its finds miss one."""
        scalarisation, strength = scalarisation_of(memory, walker), memory["steering"][walker, 0]
        move_cost = (scalarisation.slope + scalarisation.penalty) @ self._steps
        is_met = front.values[0, 0] < self.objectives.ceilings[0]
        by_tick = move_cost / max(self.shop.shortest.mean(), 1)
        return float(by_tick * (1 + 8 * strength) * (1 if is_met else 10))

    @cached_property
    def _prices(self) -> np.ndarray:
        return machine_prices(self.shop)[self.shop.machine]


def typical_steps(shop: FlexibleShop, objectives: Objectives) -> np.ndarray:
    """About how much one move changes each objective's total, [K]."""

    def mean(table: np.ndarray) -> float:
        return table.sum(dtype=float) / max(np.count_nonzero(table), 1)

    time = mean(shop.shortest)
    steps = np.full(MEASURES, time)
    steps[[TARDINESS, EARLINESS]] *= mean(shop.weight)
    steps[SETUP] = mean(shop.own_setup) + mean(shop.family_setup)
    steps[TRANSPORT], steps[CONSTANT] = mean(shop.transport), 0
    steps[DISTANCE] = mean(shop.distance) * mean(shop.lot_size) / 2
    by_measure = abs(objectives.by_measure.reshape(-1, MEASURES)) * steps
    by_measure[objectives.over_jobs == COUNT] = mean(shop.weight)
    share = np.where(np.isin(objectives.over_jobs, (COUNT, MAX)), _PLATEAU_STEP, 1)
    return np.maximum(by_measure.max(axis=1), objectives.usual_rate * time).clip(1) * share
