"""A flow shop reduced to what the searches for its makespan need."""

import numpy as np

from jaxsched.search.lines.rebuilding import Outline
from jaxsched.search.shop import FlowShop, Lines

_LONGEST = 2**30


def delays_of(shop: FlowShop, times: np.ndarray) -> np.ndarray:
    """[J + 1, J + 1]: without waits, the least time from a job's start to the next one's.

    `times` is [J, M]. Job J is the schedule's start or its end.
    """
    jobs, families = shop.job_count, shop.family_count
    through = np.cumsum(times, axis=1)
    last_ends = through + ((shop.sublots - 1) * times.max(axis=1))[:, None]
    delays = np.zeros((jobs + 1, jobs + 1), np.int64)
    pairs = shop.family[:, None] * families + shop.family if shop.has_setups else 0
    for machine, table in enumerate(shop.setup_table):
        free = last_ends[:, machine, None] + shop.family_setup[table + pairs]
        np.maximum(delays[:-1, :-1], free - (through - times)[:, machine], out=delays[:-1, :-1])
    delays[:-1, -1] = last_ends[:, -1]
    return delays


def outline_of(shop: FlowShop, lines: Lines, times: np.ndarray) -> Outline:
    """For the `times` [J, M]. Ticks are coarser if a sum over the machines would pass int32."""
    jobs, family, setups = shop.job_count, shop.family, shop.family_setup
    families, tables, has_setups = shop.family_count, shop.setup_table, shop.has_setups
    if lines.is_no_wait:
        # Such a line is one machine, on which a setup below 0 lets two jobs overlap.
        delays = delays_of(shop, times)
        times, families, has_setups = delays[:-1, -1:], jobs + 1, True
        setups = np.pad(delays[:-1, :-1] - times, ((1, 0), (1, 0))).ravel()
        family, tables = np.arange(1, jobs + 1), np.zeros(1)
    longest = int(shop.release.max()) + int(times.sum()) + int(setups.max()) * times.size
    grain = longest * times.shape[1] // _LONGEST + 1
    arrays = times.ravel() // grain, shop.release // grain, np.append(family, 0), setups // grain
    sizes = jobs, times.shape[1], lines.factory_count, lines.is_blocking, has_setups, families
    return Outline(*sizes, *(array.astype(np.int32) for array in (*arrays, tables)))  # type: ignore[call-arg]
