"""The walkers of a flow shop with variants.

Each searches in *episodes*, which cool as they go. Annealing takes any objectives. A walker that
seeks only the makespan has a quicker way where the shop allows it: tours for one no-wait line, and
else rebuilding. On one line that blocks, the first walker runs beam searches before that.
"""

import math
from functools import cached_property

import numpy as np

from jaxsched.search.finds import Finds
from jaxsched.search.flow.team import rule_orders, typical_steps
from jaxsched.search.front import Front
from jaxsched.search.lines import beam, rebuilding, tours
from jaxsched.search.lines.annealing import Annealing, anneal
from jaxsched.search.lines.outline import delays_of, outline_of
from jaxsched.search.lines.timing import Sheet, evaluate
from jaxsched.search.random import new_stream
from jaxsched.search.scalarisation import draw, least_of
from jaxsched.search.shop import MAKESPAN, FlowShop, Lines, Objectives
from jaxsched.search.sizes import timing_seconds
from jaxsched.search.team import (
    Memory,
    Report,
    Team,
    episode_memory,
    on_cores,
    room_for_finds,
    scalarisation_of,
)

_GROWTH = 1.5
"""Each episode for one objective is so many times as long as the one before."""
_COOLING = 0.2
"""An episode's last heat, as a share of its first."""
_ANNEALING_HEAT = 0.03, 0.4
"""The range of the first heat, in costs of a typical move."""
_REBUILDING_HEAT = 0.06, 0.25
"""The same in typical operation times."""
_TOUR_HEAT = 0.5, 1.5
"""The same in steps of the distances."""
_MOST_RUNS, _LONGEST_RUN = 3, 3
_SHORT_LINE = 20
"""Lines with fewer jobs gain much from being uneven, so a tick too many must cost them more."""
_MOST_WITHOUT_WAITS = 2000
"""With more jobs, a table of all their pairs takes too long."""
_LONGEST_BUILD = 2e8
"""With more jobs × jobs × machines, no order is built by insertion or by a beam."""


def blank_memory(
    walkers: int, jobs: int, machines: int, gene_count: int, objective_count: int, has_beam: bool
) -> Memory:
    """The memory of walkers whose first episodes are yet to begin."""
    return {
        **episode_memory(walkers, gene_count, objective_count),
        "heat": np.zeros(walkers),
        **beam.blank_memory(jobs, machines, objective_count, has_beam),
    }


class LineTeam(Team):
    def __init__(self, shop: FlowShop, objectives: Objectives, lines: Lines) -> None:
        self.shop, self.objectives, self.lines = shop, objectives, lines
        self._steps, self._lead = typical_steps(shop, objectives), objectives.uses(MAKESPAN)
        work = lines.work.reshape(objectives.count, -1, lines.speed_count)
        idle = objectives.by_idle.reshape(objectives.count, -1).mean(axis=1) * shop.work.mean()
        self._steps = np.max([self._steps, np.ptp(work, axis=2).mean(axis=1), idle], axis=0)
        durations = lines.duration.reshape(shop.job_count, shop.machine_count, -1)
        self._fastest, self._times = durations.argmin(axis=2), durations.min(axis=2)
        self._has_outline = self._lead.any() and not shop.has_deadlines
        if lines.is_no_wait:
            self._has_outline &= shop.job_count <= _MOST_WITHOUT_WAITS
        else:
            self._has_outline &= shop.sublots.max() == 1
        self._is_tour = lines.is_no_wait and lines.factory_count == 1 and not shop.release.any()
        self._excess_cost = max(_SHORT_LINE * lines.factory_count / shop.job_count, 1.0)
        self._excess_cost *= lines.factory_count > 1
        self._may_build = shop.job_count * shop.times.size <= _LONGEST_BUILD
        self._has_beam = lines.is_blocking and lines.factory_count == 1 and self._may_build
        self._has_beam &= not shop.has_setups

    def starts(self, seed: list[int]) -> np.ndarray:
        """The orders of the rules, dealt to the factories in turn, and at each speed."""
        rows, lines = [], self.lines
        for order in rule_orders(self.shop):
            for speed in range(lines.speed_count):
                rows.append(
                    self._genes(
                        [order[n :: lines.factory_count] for n in range(lines.factory_count)]
                    )
                )
                if lines.has_speeds:
                    speeds = np.tile(np.minimum(speed, lines.levels - 1), len(order))
                    rows[-1][len(order) : len(order) + len(speeds)] = speeds
        return np.stack(rows)

    def totals(self, genes: np.ndarray) -> np.ndarray:
        totals, rows = np.zeros((len(genes), self.objectives.count)), np.array(genes, np.int32)
        evaluate(
            self.shop, self.lines, self.objectives, self._sheet(), rows.ravel(), totals.ravel()
        )
        return totals

    def walk_all(self, seed: list[int], memory: Memory, front: Front, moves: int) -> list[Report]:
        seconds = moves * timing_seconds(self.shop.job_count, self.shop.machine_count)

        def walk(walker: int) -> Report:
            generator = np.random.default_rng([*seed, walker])
            is_outlined = self._is_outlined(walker)
            if is_outlined and self._has_beam and walker == 0 and self._beams.remain(memory):
                orders, nodes = self._beams.deepen(memory, seconds)
                rows = [self._genes([order]) for order in orders]
                return Report(np.array(rows, np.int32).reshape(-1, self.lines.gene_count), nodes)
            if memory["age"][walker] >= memory["length"][walker]:
                self._begin(generator, memory, walker, front, moves)
            shares = (memory["age"][walker] + np.arange(2)) / memory["length"][walker]
            heat = memory["heat"][walker] * _COOLING**shares
            memory["age"][walker] += 1
            if not is_outlined:
                return self._anneal(generator, memory, walker, front, heat, moves)
            search = self._shorten if self._is_tour else self._rebuild
            return search(generator, memory, walker, heat, seconds)

        return on_cores(walk, range(len(memory["age"])))

    def _is_outlined(self, walker: int) -> bool:
        """Without waits a slower speed may end sooner, which only annealing finds."""
        needs_no_other = self.objectives.count == 1 and not (
            self.lines.has_speeds and self.lines.is_no_wait
        )
        return bool(self._has_outline) and (needs_no_other or walker % 8 == 0)

    def _begin(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front, moves: int
    ) -> None:
        episodes, jobs = memory["episodes"][walker], self.shop.job_count
        if self.objectives.count == 1 or self._is_outlined(walker):
            scalarisation = least_of(int(self._lead.argmax()), self._steps)
            origin = int(scalarisation.costs(front.values).argmin())
            # A small shop gains more from many walks than from longer ones.
            length = min(_GROWTH ** min(episodes, 50), 2000 * jobs**2 / moves)
        else:
            scalarisation, origin = draw(generator, front.values, self._steps)
            length = (2 + episodes / 2) ** generator.random() ** 4
        length = max(round(length), 1)
        if not self._is_outlined(walker):
            unit = (scalarisation.slope + 0.1 * scalarisation.penalty) @ self._steps
            # A walk too short to change every gene often must not melt what it has.
            unit, heats = (
                unit * min(length * moves / self.lines.gene_count / 300, 1),
                _ANNEALING_HEAT,
            )
        elif self._is_tour:
            unit, heats = self._distances.step, _TOUR_HEAT
        else:
            unit, heats = max(self._outline.times.sum() / self._times.size, 1), _REBUILDING_HEAT
            unit *= max(self._excess_cost, 1)
        memory["heat"][walker] = unit * math.exp(generator.uniform(*np.log(heats)))
        memory["scalarisation"][walker], memory["least"][walker] = scalarisation, math.inf
        memory["current"][walker] = memory["best"][walker] = front.genes[origin]
        memory["length"][walker], memory["age"][walker] = length, 0
        memory["episodes"][walker] += 1

    def _anneal(
        self,
        generator: np.random.Generator,
        memory: Memory,
        walker: int,
        front: Front,
        heat: np.ndarray,
        moves: int,
    ) -> Report:
        room = room_for_finds(self.objectives.count, self.lines.gene_count)
        finds = Finds.beyond(front.values, room, memory["best"][walker], memory["least"][walker])
        genes = np.tile(memory["current"][walker], 2)
        annealing = Annealing(float(heat[0]), float(heat[1]), new_stream(generator), genes)
        given = self.shop, self.lines, self.objectives, scalarisation_of(memory, walker), finds
        anneal(*given, annealing, self._sheet(), moves)
        memory["least"][walker], memory["best"][walker] = finds.least[0], finds.best
        memory["current"][walker] = genes[: self.lines.gene_count]
        return Report(finds.found(), moves)

    def _shorten(
        self,
        generator: np.random.Generator,
        memory: Memory,
        walker: int,
        heat: np.ndarray,
        seconds: float,
    ) -> Report:
        jobs = self.shop.job_count
        tour = tours.Tour.new(memory["current"][walker][:jobs], heat, new_stream(generator))
        kicks = math.ceil(seconds / (8e-7 + 4e-9 * jobs))
        tours.shorten(self._distances, tour, kicks)
        accepted, best = (self._genes([tour.order(which)]) for which in (1, 2))
        memory["current"][walker], memory["best"][walker] = accepted, best
        return Report(best[None], kicks)

    def _rebuild(
        self,
        generator: np.random.Generator,
        memory: Memory,
        walker: int,
        heat: np.ndarray,
        seconds: float,
    ) -> Report:
        outline, jobs, factories = self._outline, self.shop.job_count, self.lines.factory_count
        settings = self._excess_cost, _MOST_RUNS, _LONGEST_RUN
        walk = rebuilding.Rebuilding.new(outline, heat, new_stream(generator), *settings)
        orders, genes = walk.orders.reshape(3, factories, -1), memory["current"][walker]
        is_first = self._may_build and memory["episodes"][walker] == memory["age"][walker] == 1
        if is_first:
            walk.waiting[:jobs] = np.argsort(-self._times.sum(axis=1), kind="stable")
        factory = genes[self.lines.first_factory :][genes[:jobs]] * (factories > 1)
        for number, line in enumerate(orders[0, : factories * (not is_first)]):
            line[0] = np.count_nonzero(factory == number)
            line[1 : 1 + line[0]] = genes[:jobs][factory == number]
        walk.least[0] = least = min(memory["least"][walker], 2**31)
        cells = (
            jobs * outline.machine_count * (3e-10 + 1.5e-9 / factories + 3e-9 * outline.has_setups)
        )
        moves = math.ceil(seconds / (cells + 1e-8 * factories * (outline.machine_count + 4)))
        rebuilding.rebuild(outline, walk, jobs * bool(is_first), moves)
        memory["current"][walker] = self._genes([line[1 : 1 + line[0]] for line in orders[1]])
        if walk.least[0] < least:
            memory["best"][walker] = self._genes([line[1 : 1 + line[0]] for line in orders[2]])
            memory["least"][walker] = walk.least[0]
        return Report(memory["best"][walker][None].copy(), moves)

    def _genes(self, orders: list[np.ndarray]) -> np.ndarray:
        """The row for each factory's order, at the top speeds."""
        sequence, factory = np.concatenate(orders), np.zeros(self.shop.job_count, np.int32)
        factory[sequence] = np.repeat(np.arange(len(orders)), list(map(len, orders)))
        layers = [self._fastest.ravel()] * self.lines.has_speeds + [factory] * (len(orders) > 1)
        return np.concatenate([sequence, *layers]).astype(np.int32)

    def _sheet(self) -> Sheet:
        return Sheet.empty(self.shop, self.lines, self.objectives.count)

    @cached_property
    def _outline(self) -> rebuilding.Outline:
        return outline_of(self.shop, self.lines, self._times)

    @cached_property
    def _distances(self) -> tours.Distances:
        return tours.Distances.of(delays_of(self.shop, self._times))

    @cached_property
    def _beams(self) -> beam.Beams:
        return beam.Beams(self._outline, self.objectives.count)
