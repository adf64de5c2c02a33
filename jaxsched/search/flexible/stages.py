"""Annealing of a hybrid flow shop's job order, for the makespan.

An order is decoded by list scheduling. The first stage takes the lots in that order, and each later
one as they arrive. A lot goes to the machine on which it ends first. The same can be done backwards
from the last stage, which reaches other schedules.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.random import below, uniform
from jaxsched.search.shop import FlexibleShop

_SWAPS = 0.5


class Stages(NamedTuple):
    """S stages and L lots, in the direction of decoding. Arrays are int64."""

    count: int  # type: ignore[assignment]
    is_backward: bool
    are_alike: bool
    """Whether every lot visits each stage, and takes the same time on all of its machines."""
    operation: np.ndarray
    """[S * L], or -1 where a lot passes a stage by."""
    time: np.ndarray
    """[S * L], the operation's least."""
    width: np.ndarray
    """[S], the machines."""


class Ordering(NamedTuple):
    """A lot's *key* is when it is ready, with its place in the order in the low bits."""

    first_heat: float
    last_heat: float
    by_ends: float
    """What the mean end of the last lots costs besides the makespan."""
    bits: int
    stream: np.ndarray
    orders: np.ndarray
    """int64 [3 * L]: the one that is tried, the accepted, and the best."""
    keys: np.ndarray
    """int64 [L], in the order in which the next stage takes them."""
    option: np.ndarray
    """int64 [L] by place: the lot's latest option, or -1."""
    free: np.ndarray
    """int64 [M + 1] by machine, as is the next."""
    last: np.ndarray
    """The latest operation."""
    placed: np.ndarray
    """int64 [N]: the operations in the order of placing."""
    chosen: np.ndarray
    """int64 [N + 1], each operation's option."""

    @classmethod
    def new(
        cls,
        shop: FlexibleShop,
        order: np.ndarray,
        heat: np.ndarray,
        by_ends: float,
        stream: np.ndarray,
    ) -> "Ordering":
        sizes = *[shop.lot_count] * 2, *[shop.machine_count + 1] * 2, shop.none, shop.none + 1
        arrays = np.tile(order.astype(np.int64), 3), *(np.zeros(n, np.int64) for n in sizes)
        return cls(*map(float, heat), by_ends, shop.lot_count.bit_length(), stream, *arrays)  # type: ignore[arg-type, call-arg]

    def genes(self, shop: FlexibleShop, stages: Stages) -> np.ndarray:
        """Those of the best order, after `anneal`."""
        sequence = shop.lot[self.placed[:: -1 if stages.is_backward else 1]]
        return np.append(sequence, self.chosen[:-1] - shop.first_option[:-1]).astype(np.int32)


def stages_of(shop: FlexibleShop) -> list[Stages]:
    """Forwards and backwards, if all lots pass groups of machines in one order. Else none."""
    operation, group = shop.operation_of, np.arange(shop.machine_count)
    machine, firsts = shop.machine[:-1], shop.first_option[:-1]
    while True:
        before, lowest = group.copy(), np.minimum.reduceat(group[machine], firsts)
        np.minimum.at(group, machine, lowest[operation])
        if (group == before).all():
            break
    names, stage = np.unique(lowest, return_inverse=True)
    follows = np.flatnonzero(shop.job_before[:-1] != shop.none)
    order = _in_order(len(names), stage[follows - 1], stage[follows])
    if len(order) < len(names) or len(names) * shop.lot_count > 4 * shop.operation_count:
        return []
    table = np.full((len(names), shop.lot_count), -1)
    table[stage, shop.lot] = np.arange(shop.operation_count)
    width = (group == names[:, None]).sum(axis=1)
    are_alike = (table >= 0).all() and (np.diff(shop.first_option) == width[stage]).all()
    are_alike &= (shop.duration[:-1] == shop.shortest[operation]).all()
    are_alike &= not (shop.has_setups or shop.has_moves or shop.has_modes)
    return [
        Stages(
            len(names),
            is_backward,
            bool(are_alike),
            *(array[turns].ravel() for array in (table, shop.shortest[table], width)),
        )
        for is_backward, turns in ((False, order), (True, order[::-1]))
    ]


def _in_order(count: int, earlier: np.ndarray, later: np.ndarray) -> list[int]:
    """The stages, each after all that a lot passes before it. Those from a ring on are left out."""
    order, is_left = list[int](), np.ones(count, bool)
    while True:
        is_next = is_left.copy()
        is_next[later[is_left[earlier]]] = False
        if not is_next.any():
            return order
        order += np.flatnonzero(is_next).tolist()
        is_left &= ~is_next


@loop
def _pass_alike(shop: FlexibleShop, stages: Stages, walk: Ordering, stage: int) -> None:
    """`free` has the keys of the lots at work, sorted. So they leave in the order of their ends."""
    keys, free, lots, width = walk.keys, walk.free, shop.lot_count, stages.width[stage]
    mask = (1 << walk.bits) - 1
    for machine in range(width):
        free[machine] = 0
    for turn in range(lots):
        place, first = keys[turn] & mask, free[0]
        time = stages.time[stage * lots + walk.orders[place]]
        key = (max(keys[turn], first) & ~mask) + (time << walk.bits) + place
        if turn >= width:
            keys[turn - width] = first
        for machine in range(1, width):
            free[machine - 1], key = min(key, free[machine]), max(key, free[machine])
        free[width - 1] = key
    for machine in range(max(width - lots, 0), width):
        keys[lots - width + machine] = free[machine]


@inlined
def _delays(
    shop: FlexibleShop, stages: Stages, walk: Ordering, operation: int, option: int, place: int
) -> tuple[int, int]:
    """The setup and the transport that come with an option."""
    machine, setup, transport = shop.machine[option], 0, 0
    if shop.has_setups:
        other = walk.last[machine]
        first, second = (operation, other) if stages.is_backward else (other, operation)
        setup = shop.own_setup[walk.chosen[other] if stages.is_backward else option]
        pair = shop.family[first] * shop.family_count + shop.family[second]
        setup += shop.family_setup[shop.setup_table[machine] + pair]
    if shop.has_moves and walk.option[place] >= 0:
        other = shop.machine[walk.option[place]]
        first, second = (machine, other) if stages.is_backward else (other, machine)
        transport = shop.transport[first * shop.machine_count + second]
    return setup, transport


@loop
def _pass(shop: FlexibleShop, stages: Stages, walk: Ordering, stage: int, count: int) -> int:
    """Any stage, after `count` operations were placed. Gives the new count."""
    keys, lots, mask = walk.keys, shop.lot_count, (1 << walk.bits) - 1
    for turn in range(lots):
        key = keys[turn]
        place, ready = key & mask, key >> walk.bits
        operation = stages.operation[stage * lots + walk.orders[place]]
        if operation >= 0:
            least, best = 2**62, 0
            for option in range(shop.first_option[operation], shop.first_option[operation + 1]):
                setup, transport = _delays(shop, stages, walk, operation, option, place)
                start = max(ready + transport, walk.free[shop.machine[option]] + setup)
                if start + shop.duration[option] < least:
                    least, best = start + shop.duration[option], option
            walk.free[shop.machine[best]], walk.last[shop.machine[best]] = least, operation
            walk.option[place], walk.chosen[operation], walk.placed[count] = best, best, operation
            key, count = (least << walk.bits) + place, count + 1
        at = turn
        while at and keys[at - 1] > key:
            keys[at], at = keys[at - 1], at - 1
        keys[at] = key
    return count


@loop
def _makespan(shop: FlexibleShop, stages: Stages, walk: Ordering, are_alike: bool) -> int:
    """That of the order that is tried. Backwards, a lot's release is the time left after it."""
    keys, count, makespan = walk.keys, 0, 0
    for place in range(shop.lot_count):
        ready = 0 if stages.is_backward else shop.job_release[walk.orders[place]]
        keys[place], walk.option[place] = (ready << walk.bits) + place, -1
    for machine in range(0 if are_alike else shop.machine_count):
        walk.free[machine], walk.last[machine] = 0, shop.none
    walk.chosen[shop.none] = shop.first_option[shop.none]
    for stage in range(stages.count):
        if are_alike:
            _pass_alike(shop, stages, walk, stage)
        else:
            count = _pass(shop, stages, walk, stage, count)
    for turn in range(shop.lot_count):
        lot = walk.orders[keys[turn] & ((1 << walk.bits) - 1)]
        left = shop.job_release[lot] if stages.is_backward else 0
        makespan = max(makespan, (keys[turn] >> walk.bits) + left)
    return makespan


@inlined
def _copy(orders: np.ndarray, source: int, target: int, count: int) -> None:
    for index in range(count):
        orders[target + index] = orders[source + index]


@entry
def anneal(shop: FlexibleShop, stages: Stages, walk: Ordering, moves: int) -> None:
    """Try so many orders. The best is left decoded."""
    shop, stages, walk = unchecked(shop), unchecked(stages), unchecked(walk)
    lots, orders, stream = shop.lot_count, walk.orders, walk.stream
    last, least, accepted = min(stages.width[stages.count - 1], lots), 2**62, math.inf
    heat, cooling = walk.first_heat, (walk.last_heat / walk.first_heat) ** (1 / moves)
    for _ in range(moves):
        makespan, ends = _makespan(shop, stages, walk, stages.are_alike), 0
        for turn in range(lots - last, lots):
            ends += walk.keys[turn] >> walk.bits
        if makespan < least:
            least = makespan
            _copy(orders, 0, 2 * lots, lots)
        cost = makespan + walk.by_ends * (ends / last - makespan)
        if cost <= accepted or cost <= accepted - heat * math.log(uniform(stream)):
            accepted = cost
            _copy(orders, 0, lots, lots)
        else:
            _copy(orders, lots, 0, lots)
        heat, source = heat * cooling, below(stream, lots)
        target = (
            source + int(lots ** math.sqrt(uniform(stream))) * (1 - 2 * below(stream, 2))
        ) % lots
        if uniform(stream) < _SWAPS:
            orders[source] = orders[lots + target]
        else:
            _copy(orders, lots + source + 1, source, target - source)
            _copy(orders, lots + target, target + 1, source - target)
        orders[target] = orders[lots + source]
    _copy(orders, 2 * lots, 0, lots)
    _makespan(shop, stages, walk, False)
