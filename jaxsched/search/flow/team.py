"""The walkers of a flow shop.

The first runs beam searches of growing width for makespan and flow time. The others run iterated
greedy, and so does the first once its widest beam has ended.
"""

import math

import numpy as np

from jaxsched.search.finds import Finds
from jaxsched.search.flow import beam, greedy, lanes
from jaxsched.search.flow.timing import time_order
from jaxsched.search.front import Front
from jaxsched.search.random import new_stream
from jaxsched.search.scalarisation import draw, least_of
from jaxsched.search.shop import (
    CONSTANT,
    COUNT,
    EARLINESS,
    FLOW_TIME,
    MAKESPAN,
    MAX,
    MEASURES,
    SETUP,
    TARDINESS,
    FlowShop,
    Objectives,
)
from jaxsched.search.sizes import MOST_LANES, insertion_seconds
from jaxsched.search.team import (
    Memory,
    Report,
    Team,
    on_cores,
    room_for_finds,
    scalarisation_of,
)

_BEAM_WORDS, _BEAM_GROWTH = 2**21, 4
_LONGEST_BUILD = 10
"""Walkers skip NEH where it would take more generations than this."""
_TEMPERATURE = 0.04
"""In typical operation times, as Ruiz and Stützle have it."""
_FAR_BEHIND = 0.3
"""In the same unit: a walker that trails the front by more takes up its best order."""


def _widest_beam(jobs: int, machines: int, objective_count: int) -> int:
    """With several objectives a beam only seeds the ends of the front."""
    room = _BEAM_WORDS // (jobs + 1 + beam.state_length(machines))
    return max(min(room if objective_count == 1 else room // 16, jobs**3 // 8), 1)


def blank_memory(walkers: int, jobs: int, machines: int, objective_count: int) -> Memory:
    """The memory of walkers that are yet to set out."""
    width = _widest_beam(jobs, machines, objective_count)
    return {
        "best": np.zeros((walkers, jobs), np.int32),
        "orders": np.zeros((walkers, 2, jobs), np.int64),
        "status": np.zeros((walkers, 5)),
        "scalarisation": np.zeros((walkers, 3, objective_count)),
        "generations": np.zeros(walkers, np.int32),
        "beams_done": np.zeros(1, np.int32),
        "beam_status": np.zeros(2, np.int32),
        "beam_orders": np.zeros(width * (jobs + 1), np.int32),
        "beam_states": np.zeros(width * beam.state_length(machines), np.float32),
    }


def typical_steps(shop: FlowShop, objectives: Objectives) -> np.ndarray:
    """About how much one move changes each objective's total, [K]."""
    steps = np.full(MEASURES, shop.work.mean())
    steps[[TARDINESS, EARLINESS]] *= shop.weight.max()
    # A move shifts many jobs, so it changes a sum over them by more.
    steps[[FLOW_TIME, TARDINESS, EARLINESS]] *= math.sqrt(shop.job_count)
    steps[CONSTANT], steps[SETUP] = 0, shop.family_setup.mean() * shop.machine_count
    typical = (objectives.by_measure.reshape(-1, MEASURES).clip(0) @ steps).clip(1)
    typical[objectives.over_jobs == MAX] /= math.sqrt(shop.job_count)
    typical[objectives.over_jobs == COUNT] = max(shop.weight.max(), 1)
    return typical


def rule_orders(shop: FlowShop) -> np.ndarray:
    """Orders by work, by Palmer's slope, by release, due date, slack, deadline and family."""
    work = shop.work.astype(float)
    total, slope = work.sum(axis=1), work @ np.linspace(1, -1, shop.machine_count)
    due = np.where(shop.weight > 0, shop.due, np.inf)
    rules = -total, total, slope, shop.release, due, due - total, total / (shop.weight + 1e-9)
    others = [shop.deadline] * shop.has_deadlines + [shop.family] * shop.has_setups
    return np.argsort([*rules, *others], axis=1, kind="stable").astype(np.int32)


class FlowTeam(Team):
    def __init__(self, shop: FlowShop, objectives: Objectives, features: frozenset[str]) -> None:
        self.shop, self.objectives = shop, objectives
        # Tails and beams know nothing of setups, and support no feature.
        is_plain = not shop.has_setups and not features
        self._by_tails = (
            is_plain and objectives.count == 1 and bool(objectives.uses(MAKESPAN).all())
        )
        self._steps = typical_steps(shop, objectives)
        widest = _widest_beam(shop.job_count, shop.machine_count, objectives.count)
        widths = {max(widest // _BEAM_GROWTH**power, 1) for power in range(12)}
        kinds = [
            measure
            for measure in (MAKESPAN, FLOW_TIME)
            if is_plain and objectives.uses(measure).any()
        ]
        self._beams = [(width, measure) for width in sorted(widths) for measure in kinds]

    def starts(self, seed: list[int]) -> np.ndarray:
        return rule_orders(self.shop)

    def totals(self, genes: np.ndarray) -> np.ndarray:
        count = self.objectives.count
        totals, lane = np.zeros((len(genes), count)), lanes.Lanes.empty(self.shop, count, 1)
        orders = np.array(genes, np.int32).ravel()
        lanes.evaluate(self.shop, self.objectives, lane, orders, totals.ravel())
        return totals

    def timed(self, genes: np.ndarray) -> tuple[np.ndarray, ...]:
        """Operation `job * M + machine` spans all of the job's sublots."""
        jobs, machines, order = self.shop.job_count, self.shop.machine_count, genes.astype(np.int64)
        starts, ends = np.zeros((2, jobs * machines), np.int64)
        time_order(self.shop, order, starts, ends)
        befores = np.full((jobs, machines), -1)
        befores[order[1:]] = order[:-1, None] * machines + np.arange(machines)
        return np.arange(starts.size) % machines, starts, ends, befores.ravel()

    def walk_all(self, seed: list[int], memory: Memory, front: Front, moves: int) -> list[Report]:
        def walk(walker: int) -> Report:
            if walker == 0 and memory["beams_done"][0] < len(self._beams):
                return self._deepen_beams(memory, front, moves)
            generator = np.random.default_rng([*seed, walker])
            self._set_out(generator, memory, walker, front, moves)
            return self._iterate(generator, memory, walker, front, moves)

        return on_cores(walk, range(len(memory["best"])))

    def _set_out(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front, moves: int
    ) -> None:
        """Draw a new scalarisation if there are several, and take up the front's best order."""
        (order, accepted), status = memory["orders"][walker], memory["status"][walker]
        jobs, is_first = self.shop.job_count, memory["generations"][walker] == 0
        memory["generations"][walker] += 1
        if not is_first and accepted[0] < 0 and status[greedy.PLACED] < jobs:
            return
        if self.objectives.count > 1:
            scalarisation = draw(generator, front.values, self._steps)[0]
        else:
            scalarisation = least_of(0, self._steps)
        memory["scalarisation"][walker] = scalarisation
        costs = scalarisation.costs(front.values)
        if is_first and walker % 2 and jobs <= _LONGEST_BUILD * moves:
            starts = self.starts([])
            order[:] = starts[
                0 if self._by_tails else scalarisation.costs(self.totals(starts)).argmin()
            ]
            accepted[:], status[:] = -1, (0, 0, 0, math.inf, math.inf)
            return
        own = min(status[greedy.COST], status[greedy.ACCEPTED_COST])
        if is_first or self.objectives.count > 1 or own > costs.min() + _FAR_BEHIND:
            order[:] = accepted[:] = front.genes[costs.argmin()]
            status[:] = jobs, 0, 0, costs.min(), costs.min()

    def _iterate(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front, moves: int
    ) -> Report:
        shop, count, jobs = self.shop, self.objectives.count, self.shop.job_count
        scalarisation, (order, accepted) = (
            scalarisation_of(memory, walker),
            memory["orders"][walker],
        )
        spans = np.zeros((2, (jobs + 1) * shop.machine_count * self._by_tails), np.int64)
        walk = greedy.Greedy(
            self._by_tails,
            float(_TEMPERATURE * scalarisation.slope @ self._steps),
            new_stream(generator),
            *(order, accepted, generator.permutation(jobs), memory["status"][walker]),
            *(*spans, np.zeros(jobs)),
        )
        finds = Finds.beyond(front.values, room_for_finds(count, jobs), order, math.inf)
        room = lanes.Lanes.empty(shop, count, min(jobs, MOST_LANES))
        scored = greedy.iterate(shop, self.objectives, scalarisation, finds, walk, room, moves)
        memory["best"][walker] = order if accepted[0] < 0 else accepted
        return Report(finds.found(), scored)

    def _deepen_beams(self, memory: Memory, front: Front, moves: int) -> Report:
        """Go on with the beams for about as long as `moves` insertions take."""
        shop, jobs, machines = self.shop, self.shop.job_count, self.shop.machine_count
        seconds = moves * insertion_seconds(jobs, machines, self._by_tails)
        done, status = memory["beams_done"], memory["beam_status"]
        found, nodes = [np.zeros((0, jobs), np.int32)], 0
        while seconds > 0 and done[0] < len(self._beams):
            width, measure = self._beams[done[0]]
            is_makespan = measure == MAKESPAN
            to_beat = float(front.values[:, self.objectives.uses(measure)].min())
            arrays = status, memory["beam_orders"], memory["beam_states"]
            search = beam.Beam(width, is_makespan, to_beat, *arrays)
            if status[beam.LEVEL] == 0:
                search.restart(shop)
            per_level = width * (jobs * (1e-9 * machines * (1 + is_makespan) + 4e-9) + 3e-7)
            levels = min(math.ceil(seconds / per_level), jobs - int(status[beam.LEVEL]))
            beam.deepen(shop, search, beam.Children.empty(shop, width), levels)
            seconds, nodes = seconds - levels * per_level, nodes + levels * int(status[beam.SIZE])
            if status[beam.LEVEL] == jobs or not status[beam.SIZE]:
                found.append(search.best_orders(shop))
                done[0], status[beam.LEVEL] = done[0] + 1, 0
        return Report(np.concatenate(found), nodes)
