"""How many walkers a shop needs, and how many moves each makes in a generation.

The times here are rough estimates from the shop's size. No clock is ever read.
"""

import math
from collections.abc import Sequence

LARGE = 1500
"""A flexible shop with more operations has no time to start afresh, or to mix two schedules."""
MOST_LANES = 64
"""A flow shop's job is tried at so many places near its own, unless only makespan counts."""
_CORE_SECONDS = 0.16
"""What all the walkers that a shop needs should take for a generation, together."""
_WALKERS = (64, 32), (600, 16), (LARGE, 8), (math.inf, 4)
"""By operations, for several objectives: a small shop needs many, a large one long walks."""


def for_flexible_shop(operations: int, objective_count: int, speeds: int = 1) -> tuple[int, int]:
    """The fewest walkers, and their tabu steps. A step looks at each of the `speeds`."""
    walkers = next(count for most, count in _WALKERS if operations <= most)
    if objective_count <= 1:
        walkers = 4 if operations <= LARGE else 2
    step_seconds = 1e-8 * operations + 5e-7
    moves = int(_CORE_SECONDS / walkers / step_seconds)
    if objective_count > 1:
        # A small shop gains more from a new scalarisation than from a longer walk.
        moves = min(moves, 40 * operations)
    return walkers, max(moves // speeds, 100)


def for_list_walkers(operations: int, objective_count: int) -> tuple[int, int]:
    """The fewest walkers, and their moves, of which each times the whole schedule."""
    walkers = 2 if objective_count <= 1 else 16 if operations <= 64 else 8
    moves = int(_CORE_SECONDS / walkers / (2.5e-8 * operations + 3e-7))
    return walkers, max(min(moves, 200 * operations**2), 100)


def for_flow_shop(
    jobs: int, machines: int, objectives: Sequence[str], is_plain: bool = True
) -> tuple[int, int]:
    """The fewest walkers, and their insertions. A plain shop has no setups and no deadlines."""
    by_tails = is_plain and list(objectives) == ["makespan"]
    moves = _CORE_SECONDS / insertion_seconds(jobs, machines, by_tails)
    # Several scalarisations share the time only if each still gets through a local search.
    walkers = 2 * min(max(int(moves / (6 * jobs)), 1), 8) if len(objectives) > 1 else 2
    # A tiny shop has too few orders to fill the time.
    return walkers, min(max(int(moves / walkers), 1), 20 * jobs**2)


def for_lines(jobs: int, machines: int, objective_count: int) -> tuple[int, int]:
    """The fewest walkers, and their moves, of which each times the whole flow shop."""
    walkers = 2 if objective_count <= 1 else 16 if jobs * machines <= 400 else 8
    moves = int(_CORE_SECONDS / walkers / timing_seconds(jobs, machines))
    return walkers, max(min(moves, 200 * jobs**2), 100)


def timing_seconds(jobs: int, machines: int) -> float:
    """About how long one core takes to time a flow shop with variants."""
    return 2.5e-9 * jobs * (machines + 4) + 1e-7


def insertion_seconds(jobs: int, machines: int, by_tails: bool) -> float:
    """About how long one core takes to find a job's best place in a flow shop."""
    if by_tails:
        return 4e-9 * jobs * (machines + 2) + 1e-7
    return jobs * (machines + 2) * (2e-10 * min(jobs, MOST_LANES) + 8e-9) + 3e-7
