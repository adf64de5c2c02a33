"""A start for a tariff: each operation in turn takes the cheapest free slot before a given end.

It looks at machines and routes alone, on a grid of cells. Timing the result keeps all other rules.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, unchecked
from jaxsched.search.flexible.hours import open_time
from jaxsched.search.listing.rules import Rules
from jaxsched.search.listing.timing import priced_until
from jaxsched.search.shop import FlexibleShop

_MOST_CELLS, _MOST_WORK = 1000, 30_000_000


class _Board(NamedTuple):
    cell: int
    """Its length in ticks."""
    cells: int
    order: np.ndarray
    share: np.ndarray
    """float64 [N]: how much of its lot's slack an operation may use."""
    tail: np.ndarray
    is_busy: np.ndarray
    """[M * cells]."""
    spent: np.ndarray
    """[M * (cells + 1)], up to each cell."""
    option: np.ndarray
    start: np.ndarray
    end: np.ndarray
    """[N + 1]."""


def cheapest_slots(
    shop: FlexibleShop, rules: Rules, limit: int, generator: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The genes of a schedule that would end by `limit`, and the starts [N] to wait for."""
    count, shortest = shop.operation_count, shop.shortest
    most = min(_MOST_CELLS, max(_MOST_WORK // len(shop.machine), 16))
    cell = math.gcd(rules.price_grain, *np.unique(shop.duration).tolist())
    cell *= -(-limit // (cell * most)) or 1
    _, tails = shop.work_around(shortest)
    # Long work has the fewest slots to choose from, and goes first.
    noise = np.exp(generator.normal(0, 0.3 * generator.random() ** 2, shop.lot_count))[shop.lot]
    order = np.lexsort(
        (-(tails + shortest) * noise, np.arange(count) - shop.first_operation[shop.lot])
    )
    share = (shortest + 1) / (tails + shortest + 1)
    cells, machines = limit // cell, shop.machine_count
    tables = np.zeros(machines * cells, np.int64), np.zeros(machines * (cells + 1), np.int64)
    board = _Board(cell, cells, order, share, tails, *tables, *np.zeros((3, count + 1), np.int64))
    _fill(shop, rules, board)
    starts = board.start[:count]
    sequence = shop.lot[np.argsort(starts, kind="stable")]
    layers = np.zeros(rules.gene_count - 2 * count, np.int64)
    return np.concatenate([sequence, (board.option - shop.first_option)[:count], layers]), starts


@entry
def _fill(shop: FlexibleShop, rules: Rules, board: _Board) -> None:
    shop, rules, board = unchecked(shop), unchecked(rules), unchecked(board)
    cell, cells = board.cell, board.cells
    for machine in range(shop.machine_count):
        for at in range(cells + 1):
            time = open_time(shop, machine, at * cell)
            board.spent[machine * (cells + 1) + at] = priced_until(rules, machine, time)
            if at < cells and open_time(shop, machine, (at + 1) * cell) == time:
                board.is_busy[machine * cells + at] = 1
    for place in range(shop.operation_count):
        operation, least = board.order[place], math.inf
        previous, first = shop.job_before[operation], shop.first_option[operation]
        ready = max(
            board.end[previous] + shop.lag[operation], shop.job_release[shop.lot[operation]]
        )
        # Without a slot, it goes last.
        chosen, start = (
            first + place % (shop.first_option[operation + 1] - first),
            max(cells, ready // cell),
        )
        for option in range(first, shop.first_option[operation + 1]):
            if (
                rules.factory_count
                and previous != shop.none
                and rules.factory[option] != rules.factory[board.option[previous]]
            ):
                continue
            machine, length, power = (
                shop.machine[option],
                max(-(-shop.duration[option] // cell), 1),
                0.0,
            )
            for k in range(shop.objective_count):
                power += rules.power[option * shop.objective_count + k]
            low = -(-max(ready, shop.release[option]) // cell)
            slack = cells - board.tail[operation] // cell - length - low
            high, run, row = (
                low + length + int(slack * board.share[operation] ** 0.5),
                0,
                machine * (cells + 1),
            )
            for at in range(low, cells):
                if at >= high and least < math.inf:
                    break
                run = 0 if board.is_busy[machine * cells + at] else run + 1
                if run >= length:
                    cost = power * (board.spent[row + at + 1] - board.spent[row + at + 1 - length])
                    if cost < least:
                        least, chosen, start = cost, option, at + 1 - length
        board.option[operation], board.start[operation] = chosen, start * cell
        board.end[operation] = start * cell + shop.duration[chosen]
        for at in range(start, min(start - (-shop.duration[chosen] // cell), cells)):
            board.is_busy[shop.machine[chosen] * cells + at] = 1
