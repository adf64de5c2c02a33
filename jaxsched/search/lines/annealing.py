"""Simulated annealing of a flow shop's order, speeds and factories, for any objectives."""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.finds import Finds, admit
from jaxsched.search.lines.timing import Sheet, measure
from jaxsched.search.random import below, uniform
from jaxsched.search.scalarisation import Scalarisation, term
from jaxsched.search.shop import FlowShop, Lines, Objectives

_OF_SPEEDS, _OF_A_WHOLE_JOB = 0.6, 0.15
"""The share of moves that change speeds, and the share of those that change all of a job's."""
_SWAPS, _BLOCKS, _LONGEST_BLOCK = 0.35, 0.25, 8
_TO_ANY_FACTORY = 0.1
"""The other moves take a job to the factory of the one whose place it takes."""


class Annealing(NamedTuple):
    first_heat: float
    last_heat: float
    stream: np.ndarray
    genes: np.ndarray
    """int32 [2 * genes]: the present row, and then the one that is tried."""


@inlined
def _copy(source: np.ndarray, begin: int, target: np.ndarray, at: int, count: int) -> None:
    for index in range(count):
        target[at + index] = source[begin + index]


@loop
def _change_speeds(shop: FlowShop, lines: Lines, annealing: Annealing) -> None:
    genes, stream, width = annealing.genes, annealing.stream, shop.machine_count
    first = lines.gene_count + shop.job_count + below(stream, shop.job_count) * width
    if uniform(stream) < _OF_A_WHOLE_JOB:
        speed = below(stream, lines.speed_count)
        for machine in range(width):
            genes[first + machine] = min(speed, lines.levels[machine] - 1)
        return
    machine = below(stream, width)
    levels = lines.levels[machine]
    genes[first + machine] = (genes[first + machine] + 1 + below(stream, levels - 1)) % levels


@loop
def _change_order(shop: FlowShop, lines: Lines, annealing: Annealing) -> None:
    genes, stream, jobs, at = annealing.genes, annealing.stream, shop.job_count, lines.gene_count
    kind, length = uniform(stream), 1
    if kind > 1 - _BLOCKS:
        length += below(stream, min(_LONGEST_BLOCK, jobs // 2))
    source = below(stream, jobs - length + 1)
    distance = int(jobs ** math.sqrt(uniform(stream))) * (1 - 2 * below(stream, 2))
    target = (source + distance) % (jobs - length + 1)
    if kind < _SWAPS:
        genes[at + source], genes[at + target] = genes[target], genes[source]
    else:
        _copy(genes, source + length, genes, at + source, target - source)
        _copy(genes, target, genes, at + target + length, source - target)
        _copy(genes, source, genes, at + target, length)
    if lines.factory_count > 1:
        mover, other = lines.first_factory + genes[source], lines.first_factory + genes[target]
        factory = np.int64(genes[other])
        if kind < _SWAPS:
            genes[at + other] = genes[mover]
        elif uniform(stream) < _TO_ANY_FACTORY:
            factory = below(stream, lines.factory_count)  # type: ignore[assignment]
        for place in range(source, source + length):
            genes[at + lines.first_factory + genes[place]] = factory


@entry
def anneal(
    shop: FlowShop,
    lines: Lines,
    objectives: Objectives,
    scalarisation: Scalarisation,
    finds: Finds,
    annealing: Annealing,
    sheet: Sheet,
    moves: int,
) -> None:
    """Try so many `moves`, noting what they meet in `finds`."""
    shop, lines, objectives = unchecked(shop), unchecked(lines), unchecked(objectives)
    scalarisation, finds = unchecked(scalarisation), unchecked(finds)
    annealing, sheet = unchecked(annealing), unchecked(sheet)
    genes, size, present = annealing.genes, lines.gene_count, math.inf
    heat, cooling = (
        annealing.first_heat,
        (annealing.last_heat / annealing.first_heat) ** (1 / moves),
    )
    for move in range(moves + 1):
        _copy(genes, 0, genes, size, size)
        if move and lines.has_speeds and uniform(annealing.stream) < _OF_SPEEDS:
            _change_speeds(shop, lines, annealing)
        elif move:
            _change_order(shop, lines, annealing)
        measure(shop, lines, objectives, sheet, genes, size)
        cost = 0.0
        for k in range(objectives.count):
            cost += term(scalarisation, k, sheet.totals[k])
        row = admit(finds, sheet.totals)
        if row >= 0:
            _copy(genes, size, finds.genes, row * size, size)
        if cost < finds.least[0]:
            finds.least[0] = cost
            _copy(genes, size, finds.genes, finds.room * size, size)
        if cost <= present or cost <= present - heat * math.log(uniform(annealing.stream)):
            present = cost
            _copy(genes, size, genes, 0, size)
        heat *= cooling
