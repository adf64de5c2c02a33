"""The least makespan of several lines, or of one that blocks: take jobs out and put them back.

Each line keeps its heads and tails, which give its makespan with a job at every place at once
(Taillard, 1990). Short runs of jobs are taken out, as Christiaens and Vanden Berghe (2020) do with
routes, and annealing accepts the outcome or not. Times are int32, and only guide: the orders that
come out are timed exactly elsewhere.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.random import below, uniform

_BLINK = 0.01
"""So often a job goes to any place, so that no order is out of reach."""


class Outline(NamedTuple):
    """A flow shop as far as its makespan goes, without sublots. Arrays are int32."""

    job_count: int
    machine_count: int
    factory_count: int
    is_blocking: bool
    has_setups: bool
    family_count: int
    times: np.ndarray
    """[J * M]."""
    release: np.ndarray
    """[J]."""
    family: np.ndarray
    """[J + 1]. Job J is none, and needs no setup before it or after it."""
    family_setup: np.ndarray
    setup_table: np.ndarray


class Rebuilding(NamedTuple):
    """A line of n jobs has the gaps 0 to n, and room for J + 2 entries in each array."""

    first_heat: float
    last_heat: float
    excess_cost: float
    """Of a tick by which a line reaches the best makespan so far. Any tick of a line costs 1."""
    most_runs: int
    longest_run: int
    stream: np.ndarray
    orders: np.ndarray
    """int32 [3 * F * (J + 2)]: the present lines, the accepted, the best. Each is n, then jobs."""
    heads: np.ndarray
    """int32 [F * M * (J + 2)]: when each machine is free at each gap."""
    tails: np.ndarray
    """The same, counted from the last gap: how long the jobs from there on take to the end."""
    known: np.ndarray
    """int64 [F * 3]: the last gaps whose heads and tails hold, and whether the line has changed."""
    ends: np.ndarray
    """int32 [J + 2] by gap, as is the next."""
    spans: np.ndarray
    waiting: np.ndarray
    least: np.ndarray
    """int64 [1], the best makespan."""

    @classmethod
    def new(
        cls, outline: Outline, heat: np.ndarray, stream: np.ndarray, *settings: float
    ) -> "Rebuilding":
        room, factories = outline.job_count + 2, outline.factory_count
        cells = factories * outline.machine_count * room
        numbers: Any = *map(float, heat), *settings
        return cls(  # type: ignore[call-arg]
            *numbers,
            stream,
            *(np.zeros(size, np.int32) for size in (3 * factories * room, cells, cells)),
            np.zeros(3 * factories, np.int64),
            *np.zeros((3, room), np.int32),
            np.zeros(1, np.int64),
        )


@inlined
def _setup(outline: Outline, machine: int, before: int, job: int) -> int:
    if not outline.has_setups:
        return 0
    pair = outline.family[before] * outline.family_count + outline.family[job]
    return np.int64(outline.family_setup[outline.setup_table[machine] + pair])  # type: ignore[return-value]


@inlined
def _job_at(outline: Outline, walk: Rebuilding, line: int, place: int) -> int:
    """The job at a place of the line that begins at an index of `orders`; beyond its ends, none."""
    is_there = 0 <= place < walk.orders[line]
    return np.int64(walk.orders[line + 1 + place]) if is_there else outline.job_count  # type: ignore[return-value]


@loop
def _update_heads(outline: Outline, walk: Rebuilding, factory: int) -> int:
    """Gives the line's makespan."""
    room, width, heads = outline.job_count + 2, outline.machine_count, walk.heads
    line, first, count = factory * room, factory * width * room, walk.orders[factory * room]
    for place in range(walk.known[3 * factory], count):
        job, before = _job_at(outline, walk, line, place), _job_at(outline, walk, line, place - 1)
        end, at = np.int64(outline.release[job]), first + place
        for machine in range(width):
            start = max(end, heads[at] + _setup(outline, machine, before, job))
            heads[at + 1] = end = start + outline.times[job * width + machine]
            if outline.is_blocking and machine:
                heads[at + 1 - room] = start
            at += room
    walk.known[3 * factory] = count
    return heads[first + (width - 1) * room + count]


@loop
def _update_tails(outline: Outline, walk: Rebuilding, factory: int) -> None:
    room, width, tails = outline.job_count + 2, outline.machine_count, walk.tails
    line, count = factory * room, walk.orders[factory * room]
    for back in range(walk.known[3 * factory + 1], count):
        job = _job_at(outline, walk, line, count - 1 - back)
        after, length = _job_at(outline, walk, line, count - back), 0
        at = (factory * width + width - 1) * room + back
        for turn in range(width):
            machine = width - 1 - turn
            length = max(length, tails[at] + _setup(outline, machine, job, after))
            if outline.is_blocking and turn:
                tails[at + 1 + room] = length
            tails[at + 1] = length = length + outline.times[job * width + machine]
            at -= room
    walk.known[3 * factory + 1] = count


@loop
def _try_gaps(outline: Outline, walk: Rebuilding, factory: int, job: int) -> None:
    """Write the line's makespan with `job` in each gap to `spans`."""
    room, width = outline.job_count + 2, outline.machine_count
    line, ends, spans, count = factory * room, walk.ends, walk.spans, walk.orders[factory * room]
    for gap in range(count + 1):
        ends[gap], spans[gap] = outline.release[job], 0
    for machine in range(width + outline.is_blocking):
        # A job that blocks leaves a machine when it starts on the next, and the last when it ends.
        here, left = min(machine, width - 1), max(machine - outline.is_blocking, 0)
        time = np.int32(outline.times[job * width + here] if machine < width else 0)
        held = np.int32(0 if outline.is_blocking else time)
        head, tail = (factory * width + here) * room, (factory * width + left) * room + count
        for gap in range(count + 1 if outline.has_setups else 0):
            before, after = _job_at(outline, walk, line, gap - 1), _job_at(outline, walk, line, gap)
            start = max(ends[gap], walk.heads[head + gap] + _setup(outline, here, before, job))
            beyond = walk.tails[tail - gap] + _setup(outline, left, job, after)
            ends[gap], spans[gap] = start + time, max(spans[gap], start + held + beyond)
        for gap in range(0 if outline.has_setups else count + 1):
            begin = max(ends[gap], walk.heads[head + gap])
            ends[gap] = begin + time
            spans[gap] = max(spans[gap], np.int32(begin + held + walk.tails[tail - gap]))


@inlined
def _cost(walk: Rebuilding, makespan: int) -> float:
    return makespan + walk.excess_cost * max(makespan + 1 - walk.least[0], 0)


@inlined
def _changed(walk: Rebuilding, factory: int, before: int, after: int) -> None:
    """A line has changed but for so many jobs at each end."""
    known, at = walk.known, 3 * factory
    known[at], known[at + 1], known[at + 2] = min(known[at], before), min(known[at + 1], after), 1


@loop
def _insert(outline: Outline, walk: Rebuilding, job: int, is_new: bool) -> None:
    """Put `job` where it adds the least cost, or if the lines are new, where it ends soonest."""
    room, orders, spans = outline.job_count + 2, walk.orders, walk.spans
    least, factory, place = math.inf, 0, 0
    for tried in range(outline.factory_count):
        count, before = orders[tried * room], _cost(walk, _update_heads(outline, walk, tried))
        _update_tails(outline, walk, tried)
        _try_gaps(outline, walk, tried, job)
        shortest = spans[0]
        for gap in range(count + 1):
            shortest = min(shortest, spans[gap])
        cost = _cost(walk, shortest) - before * (not is_new) + 0.5 * uniform(walk.stream)
        if cost < least:
            least, factory, place = cost, tried, below(walk.stream, count + 1)
            while spans[place] != shortest:
                place = place + 1 if place < count else 0
    if uniform(walk.stream) < _BLINK and not is_new:
        factory = below(walk.stream, outline.factory_count)
        place = below(walk.stream, orders[factory * room] + 1)
    line, count = factory * room, orders[factory * room]
    for back in range(count - place):
        orders[line + 1 + count - back] = orders[line + count - back]
    orders[line + 1 + place], orders[line] = job, count + 1
    _changed(walk, factory, place, count - place)


@loop
def _take_out(outline: Outline, walk: Rebuilding) -> int:
    """Move some runs of jobs to `waiting`, in a random order. Gives their number."""
    room, orders, stream, taken = outline.job_count + 2, walk.orders, walk.stream, 0
    for _ in range(1 + below(stream, walk.most_runs)):
        factory = below(stream, outline.factory_count)
        line, count = factory * room, orders[factory * room]
        length = min(1 + below(stream, walk.longest_run), count)
        first = below(stream, count - length + 1)
        for place in range(first, first + length):
            turn = below(stream, taken + 1)
            walk.waiting[taken] = walk.waiting[turn]
            walk.waiting[turn], taken = orders[line + 1 + place], taken + 1
        for place in range(first, count - length):
            orders[line + 1 + place] = orders[line + 1 + place + length]
        orders[line] = count - length
        _changed(walk, factory, first, count - length - first)
    return taken


@inlined
def _copy_line(walk: Rebuilding, source: int, target: int) -> None:
    for index in range(walk.orders[source] + 1):
        walk.orders[target + index] = walk.orders[source + index]


@entry
def rebuild(outline: Outline, walk: Rebuilding, unplaced: int, moves: int) -> None:
    """Put back about `moves` jobs. The first so many `unplaced` of `waiting` are in no line yet."""
    outline, walk = unchecked(outline), unchecked(walk)
    room, factories, orders = outline.job_count + 2, outline.factory_count, walk.orders
    accepted, done, taken = math.inf, 0, unplaced
    while done <= moves:
        for turn in range(taken):
            _insert(outline, walk, np.int64(walk.waiting[turn]), unplaced > 0)  # type: ignore[arg-type]
        makespan, cost, done = 0, 0.0, done + max(taken, 1) - unplaced
        for factory in range(factories):
            makespan = max(makespan, _update_heads(outline, walk, factory))
        if makespan < walk.least[0]:
            walk.least[0], accepted = makespan, math.inf
            for factory in range(factories):
                _copy_line(walk, factory * room, (2 * factories + factory) * room)
        for factory in range(factories):
            cost += _cost(walk, _update_heads(outline, walk, factory))
        heat = walk.first_heat * (walk.last_heat / walk.first_heat) ** (done / moves)
        is_accepted = cost <= accepted - heat * math.log(uniform(walk.stream))
        for factory in range(factories):
            present, kept = factory * room, (factories + factory) * room
            if is_accepted:
                accepted = cost
                _copy_line(walk, present, kept)
            elif walk.known[3 * factory + 2]:
                count, other, before, after = orders[present], orders[kept], 0, 0
                while before < min(count, other) and (
                    orders[present + 1 + before] == orders[kept + 1 + before]
                ):
                    before += 1
                while after < min(count, other) and (
                    orders[present + count - after] == orders[kept + other - after]
                ):
                    after += 1
                _changed(walk, factory, before, after)
                _copy_line(walk, kept, present)
            walk.known[3 * factory + 2] = 0
        taken, unplaced = _take_out(outline, walk), 0
