"""Tabu search on a shop without its resources.

It balances machines much better than a list walker does, who then only has the resources to settle.
"""

import numpy as np

from jaxsched.search.flexible.team import FlexibleTeam
from jaxsched.search.listing.rules import Rules
from jaxsched.search.shop import FlexibleShop, Objectives

_BY_OPTION = "machine", "duration", "own_setup", "release", "unbroken", "slowness"


def relaxed_optimum(
    shop: FlexibleShop,
    objectives: Objectives,
    rules: Rules,
    genes: np.ndarray,
    steps: int,
    generator: np.random.Generator,
) -> np.ndarray:
    """`genes` with a new sequence and new options, after so many `steps` towards a low makespan."""
    count, firsts = shop.operation_count, shop.first_option[:-1]
    chosen = rules.quickest[firsts + genes[count : 2 * count]]
    is_kept = rules.quickest == np.arange(len(rules.quickest))
    kept = np.flatnonzero(np.append(is_kept, True))
    relaxed = shop._replace(
        first_option=np.searchsorted(kept, shop.first_option),
        rates=shop.rates.reshape(len(shop.machine), -1)[kept].ravel(),
        **{name: getattr(shop, name)[kept] for name in _BY_OPTION},
    )
    start = np.append(genes[:count], np.searchsorted(kept, chosen) - relaxed.first_option[:-1])
    best = FlexibleTeam(relaxed, objectives, frozenset()).after_tabu(start, steps, generator)
    options = kept[relaxed.first_option[:-1] + best[count:]] - firsts
    return np.concatenate([best[:count], options, genes[2 * count :]])
