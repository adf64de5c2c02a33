"""The least makespan of one no-wait line, which is the shortest tour through its jobs.

The distance from a job to the next is the least time between their starts, and node J stands for
both ends of the schedule. A move exchanges two neighbouring stretches of the tour, and so turns
none around. After each few random moves, moves that gain are made until none is left.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.random import below, uniform

_NEAREST, _MOST_KICKS = 12, 3
_BALANCING_WORK, _BALANCING_ROUNDS = 30_000_000, 200


class Distances(NamedTuple):
    count: int  # type: ignore[assignment]
    """The nodes."""
    near_count: int
    reduced: np.ndarray
    """int64 [count * count], less a number for each row and column. Every tour loses their sum."""
    nearest: np.ndarray
    """int64 [count * near_count], each node's likeliest successors."""
    step: float
    """About what a second-best successor costs."""

    @classmethod
    def of(cls, delays: np.ndarray) -> "Distances":
        """Reduces `delays` [count, count] by prices under which all nodes are equally wanted."""
        count, near = len(delays), min(_NEAREST, len(delays) - 1)
        costs = delays.astype(float)
        np.fill_diagonal(costs, np.inf)
        shift = np.zeros_like(costs)
        for axis in (1, 0):
            shift += (costs - shift).min(axis=axis, keepdims=True)
        # Sinkhorn's balancing, twice, since the costs only show their scale once they are reduced.
        for _ in range(2):
            best = np.sort(costs - shift, axis=1)
            step = max((best[:, min(3, near - 1)] - best[:, 0]).mean() / 3, 1.0)
            wanted, by_column = np.exp(((shift - costs) / step).clip(-200)), np.ones(count)
            for _ in range(min(_BALANCING_WORK // costs.size + 1, _BALANCING_ROUNDS)):
                by_row = 1 / np.einsum("ij,j->i", wanted, by_column)
                by_column = 1 / np.einsum("ij,i->j", wanted, by_row)
            shift += np.round(step * np.log(by_row))[:, None] + np.round(step * np.log(by_column))
        nearest = np.argsort(costs - shift, axis=1, kind="stable")[:, :near]
        return cls(count, near, (delays - shift.astype(np.int64)).ravel(), nearest.ravel(), step)


class Tour(NamedTuple):
    first_heat: float
    last_heat: float
    stream: np.ndarray
    nodes: np.ndarray
    """int32 [3 * count]: the present tour, the accepted, and the shortest."""
    places: np.ndarray
    """int32 [2 * count], of each node in the first two."""
    stack: np.ndarray
    """int32 [count + 1]: how many nodes are to be looked at, and those."""
    is_stacked: np.ndarray
    spare: np.ndarray

    @classmethod
    def new(cls, order: np.ndarray, heat: np.ndarray, stream: np.ndarray) -> "Tour":
        nodes = np.append(order, len(order))
        arrays = np.tile(nodes, 3), np.tile(np.argsort(nodes), 2), np.append(len(nodes), nodes)
        arrays += np.ones_like(nodes), np.zeros_like(nodes)  # type: ignore[assignment]
        return cls(*map(float, heat), stream, *(array.astype(np.int32) for array in arrays))  # type: ignore[arg-type, call-arg]

    def order(self, which: int) -> np.ndarray:
        """The jobs [J] of the tour that is at this place in `nodes`."""
        nodes = self.nodes.reshape(3, -1)[which]
        return np.roll(nodes, -int(nodes.argmax()))[1:]


@inlined
def _wrapped(place: int, count: int) -> int:
    return place - count if place >= count else place + count if place < 0 else place


@inlined
def _beside(tour: Tour, count: int, node: int, side: int) -> int:
    return np.int64(tour.nodes[_wrapped(tour.places[node] + side, count)])  # type: ignore[return-value]


@inlined
def _ahead(tour: Tour, count: int, node: int, other: int) -> int:
    """How many steps lead from `node` to `other`. To itself it is a whole round."""
    return _wrapped(tour.places[other] - tour.places[node] - 1, count) + 1


@loop
def _exchange(distances: Distances, tour: Tour, one: int, two: int, three: int) -> int:
    """Each of three nodes, in the tour's order, takes the next one's successor. Gives the gain."""
    count, gain = distances.count, 0
    longest = max(_ahead(tour, count, one, two), _ahead(tour, count, two, three))
    while _ahead(tour, count, three, one) < longest:
        one, two, three = two, three, one
    for node, other in ((one, two), (two, three), (three, one)):
        old, new = _beside(tour, count, node, 1), _beside(tour, count, other, 1)
        gain += distances.reduced[node * count + old] - distances.reduced[node * count + new]
        for touched in (node, old):
            if not tour.is_stacked[touched]:
                tour.stack[0] += 1
                tour.is_stacked[touched], tour.stack[tour.stack[0]] = 1, touched
    first, split, length = (
        tour.places[one] + 1,
        _ahead(tour, count, one, two),
        _ahead(tour, count, one, three),
    )
    for index in range(length):
        tour.spare[index] = tour.nodes[_wrapped(first + index, count)]
    for index in range(length):
        node, place = tour.spare[_wrapped(split + index, length)], _wrapped(first + index, count)
        tour.nodes[place], tour.places[node] = node, place
    return gain


@loop
def _improve(distances: Distances, tour: Tour, one: int) -> int:
    """Make the first move that gains and gives `one` another successor. Gives the gain."""
    count, near, reduced = distances.count, distances.near_count, distances.reduced
    old = _beside(tour, count, one, 1)
    for rank in range(near):
        new = distances.nearest[one * near + rank]
        first_gain = reduced[one * count + old] - reduced[one * count + new]
        if first_gain <= 0:
            break
        two, reach = _beside(tour, count, new, -1), _ahead(tour, count, one, new)
        for second_rank in range(near):
            other = distances.nearest[two * near + second_rank]
            gain = first_gain + reduced[two * count + new] - reduced[two * count + other]
            if gain <= 0:
                break
            if _ahead(tour, count, one, other) > reach:
                three = _beside(tour, count, other, -1)
                if gain + reduced[three * count + other] - reduced[three * count + old] > 0:
                    return _exchange(distances, tour, one, two, three)
    return 0


@inlined
def _kick(distances: Distances, tour: Tour, one: int) -> int:
    """A random move that gives `one` a likely successor. Gives the gain."""
    count, near, stream = distances.count, distances.near_count, tour.stream
    two = _beside(tour, count, distances.nearest[one * near + below(stream, near)], -1)
    three = _beside(tour, count, distances.nearest[two * near + below(stream, near)], -1)
    if one in (two, three) or two == three:
        return 0
    if _ahead(tour, count, one, three) < _ahead(tour, count, one, two):
        two, three = three, two
    return _exchange(distances, tour, one, two, three)


@inlined
def _copy_tour(tour: Tour, count: int, source: int, target: int) -> None:
    for index in range(count):
        tour.nodes[target + index] = tour.nodes[source + index]
    for index in range(count):
        tour.places[target + index] = tour.places[source + index]


@entry
def shorten(distances: Distances, tour: Tour, moves: int) -> None:
    """Kick the tour and mend it, so many times."""
    distances, tour = unchecked(distances), unchecked(tour)
    count, length, accepted, least = distances.count, 0, 0, 0
    heat, cooling = tour.first_heat, (tour.last_heat / tour.first_heat) ** (1 / moves)
    for _ in range(moves):
        while tour.stack[0]:
            node = np.int64(tour.stack[tour.stack[0]])
            tour.is_stacked[node], tour.stack[0] = 0, tour.stack[0] - 1
            length -= _improve(distances, tour, node)  # type: ignore[arg-type]
        if length < least:
            least = length
            for index in range(count):
                tour.nodes[2 * count + index] = tour.nodes[index]
        if length <= accepted - heat * math.log(uniform(tour.stream)):
            _copy_tour(tour, count, 0, count)
            accepted = length
        else:
            _copy_tour(tour, count, count, 0)
            length = accepted
        heat, one = heat * cooling, below(tour.stream, count)
        for _ in range(1 + below(tour.stream, _MOST_KICKS)):
            length -= _kick(distances, tour, one)
            if tour.stack[0]:
                one = np.int64(tour.stack[1 + below(tour.stream, tour.stack[0])])  # type: ignore[assignment]
