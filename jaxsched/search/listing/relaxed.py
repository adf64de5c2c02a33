"""Tabu search on a shop without its resources, and with every job kept in its factory.

It balances machines much better than a list walker does, who then only has the resources to settle.
"""

import numpy as np

from jaxsched.search.flexible.graph import Graph
from jaxsched.search.flexible.team import FlexibleTeam
from jaxsched.search.listing.rules import Rules
from jaxsched.search.shop import FlexibleShop, Objectives

_BY_OPTION = "machine", "duration", "own_setup", "release", "unbroken", "slowness"
_SENT_BACK = 0.75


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
    if rules.factory_count:
        is_kept &= rules.factory == rules.factory[chosen][shop.operation_of]
    kept = np.flatnonzero(np.append(is_kept, True))
    relaxed = shop._replace(
        first_option=np.searchsorted(kept, shop.first_option),
        rates=shop.rates.reshape(len(shop.machine), -1)[kept].ravel(),
        **{name: getattr(shop, name)[kept] for name in _BY_OPTION},
    )
    start = np.append(genes[:count], np.searchsorted(kept, chosen) - relaxed.first_option[:-1])
    team = FlexibleTeam(relaxed, objectives, frozenset())
    best = team.after_tabu(start, steps, generator, is_priced=not rules.factory_count)
    options = kept[relaxed.first_option[:-1] + best[count:]] - firsts
    return np.concatenate([best[:count], options, genes[2 * count :]])


def with_jobs_exchanged(
    shop: FlexibleShop,
    rules: Rules,
    graph: Graph,
    genes: np.ndarray,
    generator: np.random.Generator,
) -> np.ndarray:
    """`genes` with a job sent away from the factory that ends last, and mostly one sent back."""
    count, genes = shop.operation_count, genes.copy()
    factory = rules.factory[graph.option[:count]]
    last = factory[graph.end[:count].argmax()]
    there = (last + generator.integers(1, rules.factory_count)) % rules.factory_count
    for source, target in [(last, there), (there, last)][: 1 + (generator.random() < _SENT_BACK)]:
        if len(inside := np.flatnonzero(factory == source)):
            leader = rules.leader[generator.choice(inside)]
            option = rules.counterpart[graph.option[leader] * rules.factory_count + target]
            genes[count + leader] = option - shop.first_option[leader]
    return genes
