"""The walkers of a flexible shop whose lots all pass its stages in one order.

Some intensifiers anneal a job order, half of them forwards and half backwards. No order reaches
every schedule, so the other walkers go on from what they find, as in any flexible shop.
"""

import math

import numpy as np

from jaxsched.search.flexible.stages import Ordering, Stages, anneal, stages_of
from jaxsched.search.flexible.team import FlexibleTeam
from jaxsched.search.front import Front
from jaxsched.search.random import new_stream
from jaxsched.search.scalarisation import least_of
from jaxsched.search.shop import MAKESPAN, FlexibleShop, Objectives
from jaxsched.search.team import Memory, Report, scalarisation_of

FEATURES = frozenset({"modes", "speeds"})
_GROWTH, _COOLING = 1.5, 0.2
_HEAT = 0.02, 0.08
"""The range of an episode's first heat, in typical operation times."""
_BY_ENDS = 0.5
"""Few moves change a makespan, so this share of the cost is the mean end of the last lots."""
_ORDERING = 2
"""So many intensifiers in four anneal an order."""
_FROM_FRONT = 0.3
"""The share of episodes that set out from the best schedule so far."""
_STEP_OPERATIONS = 2.0
"""So many times can a list of like machines place every operation in the time of one tabu step."""


def flexible_team(
    shop: FlexibleShop, objectives: Objectives, features: frozenset[str]
) -> FlexibleTeam:
    """The team for a flexible shop without list walkers."""
    may_be_hybrid = features <= FEATURES and objectives.uses(MAKESPAN).any() and not shop.has_waits
    stages = stages_of(shop) if may_be_hybrid else []
    if stages:
        return HybridTeam(shop, objectives, features, stages)
    return FlexibleTeam(shop, objectives, features)


class HybridTeam(FlexibleTeam):
    def __init__(
        self,
        shop: FlexibleShop,
        objectives: Objectives,
        features: frozenset[str],
        directions: list[Stages],
    ) -> None:
        super().__init__(shop, objectives, features)
        self._directions = directions

    def _stages(self, memory: Memory, walker: int) -> Stages | None:
        """The direction of a walker that anneals an order."""
        is_ordering = walker % 4 < _ORDERING and walker < self.roles(len(memory["age"]))[1]
        return self._directions[walker % 2] if is_ordering else None

    def _intensify(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front
    ) -> None:
        super()._intensify(generator, memory, walker, front)
        is_ordering, episodes = self._stages(memory, walker), memory["episodes"][walker]
        if generator.random() < _FROM_FRONT or not episodes:
            best = front.genes[least_of(self._lead, self._steps).costs(front.values).argmin()]
            memory["current"][walker] = self.in_time_order(best)
        elif is_ordering:
            memory["current"][walker] = memory["best"][walker]

    def _plan(
        self, generator: np.random.Generator, memory: Memory, walker: int, moves: int
    ) -> None:
        super()._plan(generator, memory, walker, moves)
        if self._stages(memory, walker):
            lots, episodes = self.shop.lot_count, memory["episodes"][walker]
            # A small shop gains more from many walks than from longer ones.
            length = min(_GROWTH ** min(episodes, 50), 500 * lots**2 / moves)
            heat = self.shop.shortest.mean() * math.exp(generator.uniform(*np.log(_HEAT)))
            # A walk too short to move every lot often must not melt what it has.
            heat = max(heat * min(length * moves / lots / 300, 1), 1e-3)
            memory["length"][walker], memory["heat"][walker] = (
                max(length, 1),
                (heat, heat * _COOLING),
            )

    def _search(
        self, generator: np.random.Generator, memory: Memory, walker: int, front: Front, moves: int
    ) -> Report:
        if not (stages := self._stages(memory, walker)):
            return super()._search(generator, memory, walker, front, moves)
        shop, age, (first, last) = self.shop, memory["age"][walker], memory["heat"][walker]
        heat = first * (last / first) ** (np.array([age, age + 1]) / memory["length"][walker])
        sequence = memory["current"][walker][: shop.none][:: -1 if stages.is_backward else 1]
        order = np.argsort(np.unique(sequence, return_index=True)[1])
        walk = Ordering.new(shop, order, heat, _BY_ENDS, new_stream(generator))
        moves = math.ceil(moves * _STEP_OPERATIONS / (1 if stages.are_alike else 5))
        anneal(shop, stages, walk, moves)
        genes, accepted = walk.genes(shop, stages), walk.orders.reshape(3, -1)[1]
        cost = scalarisation_of(memory, walker).costs(self.totals(genes))[0]
        if cost < memory["least"][walker]:
            memory["least"][walker], memory["best"][walker] = cost, genes
        sequence[:] = np.repeat(accepted, np.bincount(shop.lot)[accepted])
        memory["age"][walker] = age + 1
        return Report(genes[None], moves)
