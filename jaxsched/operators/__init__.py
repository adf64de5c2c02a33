"""Initialise, select, cross, mutate and improve: pure functions of a key and arrays.

All work under `jit`. In shapes, P counts chromosomes, N their genes, K the objectives, J the jobs
and E the most eligible machines of an operation. A population is two arrays [P, N].
Layers of genes make its assignment wider. Crossovers of the assignment cross them too,
`mutate_layers` and `standard_mutation` change them, and every other operator passes them on.

"The `iga` paper" and the like are the sources of the algorithms of those names. The examples use:

>>> key, problem = jax.random.key(4), jaxsched.Problem(jaxsched.load("virtual-4x8"))
>>> population, mates = (problem.sample(jax.random.key(seed), 4) for seed in (0, 3))
>>> values, cost = problem.evaluate(population), lambda values: values[..., 0]
>>> line = jaxsched.Problem(jaxsched.load("lots-6x3"))
>>> orders = line.sample(key, 4)
"""

from jaxsched.operators.breeding import cross, mutate
from jaxsched.operators.crossover.assignment import multi_point_machines, uniform_machines
from jaxsched.operators.crossover.chromosome import (
    oox,
    oux,
    pox_or_uniform_crossover,
    pox_with_machines,
    standard_crossover,
    substring_crossover,
)
from jaxsched.operators.crossover.order_model import OrderModel, order_diversity, sample_orders
from jaxsched.operators.crossover.sequence import (
    complementary_pox,
    pox,
    substring_order,
    two_point_order,
    uniform_sequence,
)
from jaxsched.operators.fitness import adaptive_rates, normalised_sum, rank_fitness
from jaxsched.operators.mutation.assignment import fastest_machines, reassign, roulette_machines
from jaxsched.operators.mutation.chromosome import (
    rearrange_on_fastest,
    standard_mutation,
    swap_or_reassign,
)
from jaxsched.operators.mutation.layers import mutate_layers
from jaxsched.operators.mutation.memory import reassign_from_memory, remember, route_memory
from jaxsched.operators.mutation.sequence import (
    insert_or_swap,
    move_gene,
    rearrange_three,
    swap_genes,
    swap_with_previous,
)
from jaxsched.operators.neighbourhoods.climbing import inverting_climb, reassigning_climb
from jaxsched.operators.neighbourhoods.insertion import insertion_values
from jaxsched.operators.neighbourhoods.moves import (
    block_swaps,
    explore,
    idle_moves,
    lay_out,
    rearrangements,
)
from jaxsched.operators.neighbourhoods.permuting import permutation_search
from jaxsched.operators.neighbourhoods.repair import dispatch_options, greedy_repair
from jaxsched.operators.selection.directions import fill_niches
from jaxsched.operators.selection.parents import (
    crowded_tournament,
    niche_tournament,
    roulette_pairs,
    tournament,
)
from jaxsched.operators.selection.survivors import (
    keep_best_half,
    keep_elite,
    repeated_chromosomes,
    replace_neighbours,
    replace_worst,
)
from jaxsched.operators.starts.dispatching import (
    balance_machines,
    least_progress_first,
    most_work_first,
)
from jaxsched.operators.starts.insertion import longest_alone_first, neh
from jaxsched.operators.starts.relaxation import gradient_starts
from jaxsched.operators.starts.routes import shortest_routes
from jaxsched.operators.support import supports
from jaxsched.operators.walks.paths import critical_paths, late_paths
from jaxsched.operators.walks.restarts import dispatching_starts
from jaxsched.operators.walks.searching import local_search, neighbours

__all__ = [
    "OrderModel",
    "adaptive_rates",
    "balance_machines",
    "block_swaps",
    "complementary_pox",
    "critical_paths",
    "cross",
    "crowded_tournament",
    "dispatch_options",
    "dispatching_starts",
    "explore",
    "fastest_machines",
    "fill_niches",
    "gradient_starts",
    "greedy_repair",
    "idle_moves",
    "insert_or_swap",
    "insertion_values",
    "inverting_climb",
    "keep_best_half",
    "keep_elite",
    "late_paths",
    "lay_out",
    "least_progress_first",
    "local_search",
    "longest_alone_first",
    "most_work_first",
    "move_gene",
    "multi_point_machines",
    "mutate",
    "mutate_layers",
    "neh",
    "neighbours",
    "niche_tournament",
    "normalised_sum",
    "oox",
    "order_diversity",
    "oux",
    "permutation_search",
    "pox",
    "pox_or_uniform_crossover",
    "pox_with_machines",
    "rank_fitness",
    "rearrange_on_fastest",
    "rearrange_three",
    "rearrangements",
    "reassign",
    "reassign_from_memory",
    "reassigning_climb",
    "remember",
    "repeated_chromosomes",
    "replace_neighbours",
    "replace_worst",
    "roulette_machines",
    "roulette_pairs",
    "route_memory",
    "sample_orders",
    "shortest_routes",
    "standard_crossover",
    "standard_mutation",
    "substring_crossover",
    "substring_order",
    "supports",
    "swap_genes",
    "swap_or_reassign",
    "swap_with_previous",
    "tournament",
    "two_point_order",
    "uniform_machines",
    "uniform_sequence",
]
