"""The walkers of a shop with resources, vehicles, factories, a tariff or waiting.

Each anneals in episodes. With one objective these grow longer, and mostly set out from the best
schedule so far. With several, each has a new scalarisation.
"""

import math

import numpy as np

from jaxsched.search.finds import Finds
from jaxsched.search.flexible import tabu
from jaxsched.search.flexible.dispatching import dispatch
from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.team import typical_steps
from jaxsched.search.front import Front
from jaxsched.search.listing.annealing import Heat, anneal
from jaxsched.search.listing.moves import Kept
from jaxsched.search.listing.relaxed import relaxed_optimum, with_jobs_exchanged
from jaxsched.search.listing.rules import AS_GIVEN, SOONEST, UNDECIDED, Rules, Trace
from jaxsched.search.listing.slots import cheapest_slots
from jaxsched.search.listing.timing import evaluate
from jaxsched.search.random import new_stream
from jaxsched.search.scalarisation import draw, least_of
from jaxsched.search.shop import MAKESPAN, FlexibleShop, Objectives
from jaxsched.search.team import (
    Memory,
    Report,
    Team,
    episode_memory,
    on_cores,
    room_for_finds,
    scalarisation_of,
)

_START_OPERATIONS = 20_000
_HEAT = 0.08, 1.0
"""The range of an episode's first heat, in costs of a typical move."""
_COOLING, _LAST_HEAT = 0.2, 0.04
_BY_ENDS, _BY_WORK, _BY_UNITS = (0.2, 3.0), (0.05, 1.0), (0.05, 2.5)
"""The ranges of the slopes beside a makespan, as shares of its own."""
_GROWTH, _SMALL = 1.3, 64
_AFRESH = 0.3
"""The share of episodes that set out from a new start."""
_RELAXED, _TABU = 0.3, 2
"""The share that begin with `relaxed_optimum`, and its steps for each move of a generation."""
_EXCHANGING_HEAT, _SWEEPS = 0.06, 20
"""Where jobs change factories: the heat, and the tabu steps for each operation after a change."""


def blank_memory(walkers: int, genes: int, objective_count: int) -> Memory:
    return {
        **episode_memory(walkers, genes, objective_count),
        "heat": np.zeros((walkers, len(Heat._fields))),
    }


class ListTeam(Team):
    def __init__(
        self, shop: FlexibleShop, objectives: Objectives, rules: Rules, features: frozenset[str]
    ) -> None:
        self.shop, self.objectives, self.rules = shop, objectives, rules
        self._steps = typical_steps(shop, objectives)
        self._may_relax = features <= tabu.FEATURES | {"resources", "uses", "factory"}
        self._may_relax &= objectives.use_only(*tabu.ESTIMATED)
        power = rules.power.reshape(-1, objectives.count)[:-1] * shop.duration[:-1, None]
        idle = rules.idle_power.reshape(objectives.count, -1).mean(axis=1) * shop.shortest.mean()
        priced = (power.mean(axis=0) + idle) * (rules.price.std() + 0.1 * rules.price.mean())
        self._steps = np.maximum(self._steps, priced + rules.by_empty_travel * rules.travel.mean())

    def starts(self, seed: list[int]) -> np.ndarray:
        count = self.objectives.count
        wanted = min(max(_START_OPERATIONS // self.shop.operation_count, count + 1), 32)

        def start(number: int) -> np.ndarray:
            generator = np.random.default_rng([*seed, number])
            weights = generator.dirichlet(np.ones(count)) / self._steps
            return self._new_start(generator, weights, number / wanted, number % 4 > 0)

        return np.stack(on_cores(start, range(wanted)))

    def totals(self, genes: np.ndarray) -> np.ndarray:
        return self._decoded(genes)[3]

    def walk_all(self, seed: list[int], memory: Memory, front: Front, moves: int) -> list[Report]:
        def walk(walker: int) -> Report:
            generator = np.random.default_rng([*seed, walker])
            steps = 0
            if memory["age"][walker] >= memory["length"][walker]:
                steps = self._begin(generator, memory, walker, front, moves)
            is_for_makespan, turn = (
                memory["heat"][walker, 2] > 0,
                memory["episodes"][walker] + walker,
            )
            if is_for_makespan and self._may_relax and self.rules.factory_count > 1 and turn % 4:
                return self._exchange(generator, memory, walker, moves, steps)
            return Report(self._search(generator, memory, walker, front, moves), steps + moves)

        return on_cores(walk, range(len(memory["age"])))

    def _decoded(
        self, genes: np.ndarray, targets: np.ndarray | int = -1, choice: int = AS_GIVEN
    ) -> tuple[Graph, Trace, np.ndarray, np.ndarray]:
        """The last row's schedule, and the genes and the totals of all, as they were timed."""
        graph, trace = Graph.empty(self.shop), Trace.empty(self.shop, self.rules)
        rows, trace.target[:-1] = np.array(genes, np.int32), targets
        trace.choice[:-1] = choice
        totals = np.zeros((rows.size // self.rules.gene_count, self.objectives.count))
        evaluate(self.shop, self.objectives, self.rules, graph, trace, rows.ravel(), totals.ravel())
        return graph, trace, rows, totals

    def _new_start(
        self, generator: np.random.Generator, weights: np.ndarray, share: float, may_wait: bool
    ) -> np.ndarray:
        """By dispatching, or with a tariff by cheap slots up to an end that `share` makes later."""
        shop, rules = self.shop, self.rules
        if may_wait and rules.has_prices and rules.has_waits:
            heads, tails = shop.work_around(shop.shortest)
            least = max(
                (heads + shop.shortest + tails).max(), shop.shortest.sum() / shop.machine_count, 1
            )
            most = min(
                2 * least + rules.most_wait * rules.wait_grain, max(shop.deadline.max(), least)
            )
            limit = math.ceil(least * (most / least) ** min(1.05 * share, 1))
            return self._decoded(*cheapest_slots(shop, rules, limit, generator))[2]
        genes = dispatch(shop, self.objectives, weights, share, generator)
        return self._decoded(np.pad(genes, (0, rules.gene_count - len(genes))))[2]

    def _begin(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front, moves: int
    ) -> int:
        """Plan an episode. Gives the steps of tabu search that went into its start."""
        episodes, steps, has_makespan = (
            memory["episodes"][walker],
            self._steps,
            self.objectives.uses(MAKESPAN),
        )
        if self.objectives.count == 1 or (walker % 4 == 0 and has_makespan.any()):
            scalarisation = least_of(int(has_makespan.argmax()), steps)
            origin = int(scalarisation.costs(front.values).argmin())
            # A small shop gains more from many walks than from longer ones.
            length = min(_GROWTH ** min(episodes, 50), 500 * self.shop.operation_count**2 / moves)
            pull = scalarisation.slope @ has_makespan
        else:
            scalarisation, origin = draw(generator, front.values, steps)
            length, pull = (2 + episodes / 2) ** generator.random() ** 4, 0.0
        start = front.genes[origin]
        if episodes and generator.random() < _AFRESH:
            start = self._new_start(generator, scalarisation.slope, generator.random(), not pull)
        length = max(round(length), 1)
        move_cost = (scalarisation.slope + 0.1 * scalarisation.penalty) @ steps
        # A walk too short to move every operation often must not melt what it has.
        heat = move_cost * min(length * moves / self.shop.operation_count / 300, 1)
        share, by_ends, by_work, by_units = (
            math.exp(generator.uniform(*np.log(one)))
            for one in (_HEAT, _BY_ENDS, _BY_WORK, _BY_UNITS)
        )
        if self.shop.operation_count <= _SMALL and generator.random() < 0.6:
            # The optimum may lie against the slopes, and a small shop can do without them.
            by_ends, by_work, by_units = 0.1 * by_ends, 0.1 * by_work, 0.1 * by_units
        if (
            pull
            and self.rules.first_unit[-1] > self.rules.resource_count
            and generator.random() < 0.7
        ):
            # A pool is packed tick by tick, and each gain is shared among its units.
            heat, by_ends = 0.2 * heat, 0.1 * by_ends
        tabu_steps = 0
        may_relax = pull and self._may_relax and self.rules.resource_count
        if may_relax and (walker == episodes == 0 or generator.random() < _RELAXED):
            tabu_steps, share = _TABU * moves * min(length, 4), min(share, 2 * _HEAT[0])
            start = relaxed_optimum(
                self.shop, self.objectives, self.rules, start, tabu_steps, generator
            )
            start = self._decoded(start, choice=SOONEST)[2]
        by_overrun = (
            5
            * (scalarisation.slope + scalarisation.penalty)
            @ steps
            / max(self.shop.shortest.mean(), 1)
        )
        span = max(float(self._decoded(front.genes[origin])[0].end.max()), 1)
        slopes = (
            pull * by_ends / span**3,
            pull * by_work / self.shop.machine_count,
            pull * by_units / max(self.rules.first_unit[-1] + self.rules.vehicle_count, 1),
            by_overrun,
        )
        memory["heat"][walker] = heat * share, heat * min(share * _COOLING, _LAST_HEAT), *slopes
        memory["scalarisation"][walker], memory["current"][walker] = scalarisation, start
        memory["length"][walker], memory["age"][walker] = length, 0
        memory["least"][walker], memory["episodes"][walker] = math.inf, episodes + 1
        return tabu_steps

    def _exchange(
        self, generator: np.random.Generator, memory: Memory, walker: int, moves: int, steps: int
    ) -> Report:
        """Anneal the jobs' factories, with a tabu search after each change. `steps` were spent."""
        shop, rules, scalarisation = self.shop, self.rules, scalarisation_of(memory, walker)
        heat = _EXCHANGING_HEAT * scalarisation.slope @ self._steps
        each = min(_SWEEPS * shop.operation_count, _TABU * moves)
        graph, _, genes, totals = self._decoded(memory["current"][walker])
        cost, turns = scalarisation.costs(totals)[0], max(moves // each, 1)
        for _ in range(turns):
            tried = self._decoded(with_jobs_exchanged(shop, rules, graph, genes, generator))[2]
            tried = relaxed_optimum(shop, self.objectives, rules, tried, each, generator)
            timed, _, tried, totals = self._decoded(tried, choice=SOONEST)
            new_cost = scalarisation.costs(totals)[0]
            if new_cost <= cost + heat * generator.exponential():
                graph, genes, cost = timed, tried, new_cost
            if new_cost < memory["least"][walker]:
                memory["least"][walker], memory["best"][walker] = new_cost, tried
        memory["current"][walker] = genes
        memory["age"][walker] += 1
        return Report(memory["best"][:0], steps + turns * each)

    def _search(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front, moves: int
    ) -> np.ndarray:
        shop, rules, age = self.shop, self.rules, memory["age"][walker]
        graph, trace, _, _ = self._decoded(memory["current"][walker])
        # Where prices lead, an operation may also keep its start when another leaves it room.
        is_pinned = (trace.wait > 0) | (
            rules.has_prices and generator.random() < 0.5 and not memory["heat"][walker, 2]
        )
        trace.target[:] = (graph.end - graph.duration - graph.pause) * is_pinned
        room = room_for_finds(self.objectives.count, rules.gene_count)
        finds = Finds.beyond(front.values, room, memory["best"][walker], memory["least"][walker])
        first, last, *slopes = memory["heat"][walker].tolist()
        heats = first * (last / first) ** (np.array([age, age + 1]) / memory["length"][walker])
        adapts = bool(rules.resource_count and rules.slower.max() >= 0)
        trace.choice[:-1] = UNDECIDED if adapts else AS_GIVEN
        crowding = np.zeros(shop.machine_count + rules.resource_count, np.int64)
        by_operation = np.zeros((8, shop.operation_count + 1), np.int64)
        kept = Kept(*by_operation, np.zeros(2, np.int64), crowding, new_stream(generator), adapts)  # type: ignore[call-arg]
        given = (
            shop,
            self.objectives,
            rules,
            graph,
            trace,
            scalarisation_of(memory, walker),
            finds,
            kept,
        )
        anneal(*given, Heat(*heats.tolist(), *slopes), moves)
        layers = [trace.vehicle[:-1]] * bool(rules.vehicle_count) + [
            trace.wait[:-1]
        ] * rules.has_waits
        memory["current"][walker] = np.concatenate([graph.genes(shop), *layers])
        memory["age"][walker], memory["least"][walker] = age + 1, finds.least[0]
        memory["best"][walker] = finds.best
        return finds.found()
