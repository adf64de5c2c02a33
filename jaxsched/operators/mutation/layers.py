"""The mutation of layers of genes. The sequence and the machines pass through."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.device.random import below, chance
from jaxsched.operators.genes import other_option

# Up to so many values may be kinds and not amounts, so that no value is nearer than another.
_FEW_VALUES = 8
# Single genes would take thousands of generations to reach a front's ends, as all at top speed.
_GROUP_RATE = 0.25
# The others keep their layers, so that the sequence and the machines can settle to them.
_SHARE_OF_MUTANTS = 0.5


def mutate_layers(key: Array, problem: Problem, population: Population) -> Population:
    """Change one random gene that has a choice, in one random layer of each chromosome.

    A gene with up to eight values takes any other. A real or a wider one takes a step, which is
    below a sixteenth of its range half the time, and stops at an end. In a quarter of the
    chromosomes, a random share of the layer's other genes takes one step too, all the same way.

    `population` and the result are [P, N]. Without layers, nothing changes.

    >>> paced = jaxsched.Problem(problem.instance, variant=jaxsched.Layer("pace", 1, 3, per=1))
    >>> parents = paced.sample(key, 4)
    >>> mutants = operators.mutate_layers(key, paced, parents)
    >>> (paced.genes(mutants)["pace"] != paced.genes(parents)["pace"]).ravel().tolist()
    [True, True, True, True]
    """
    if not problem.layers:
        return population
    choice_key, *keys = jax.random.split(key, 1 + len(problem.layers))
    chosen = below(choice_key, (population.size, 1), len(problem.layers))
    parts = [population.assignment[:, : problem.layers[0].first]]
    for number, layer in enumerate(problem.layers):
        genes, counts = population.assignment[:, layer.columns], problem.gene_counts[layer.columns]
        parts.append(jnp.where(chosen == number, _mutated(keys[number], genes, counts), genes))
    return population._replace(assignment=jnp.concatenate(parts, axis=1))


def with_layers(operator: Callable[..., Population]) -> Callable[..., Population]:
    """A mutation or a neighbourhood, followed in half of its rows by `mutate_layers`."""

    def varied(key: Array, problem: Problem, *arguments: Any) -> Population:
        population = operator(key, problem, *arguments)
        if not problem.layers:
            return population
        rate_key, layer_key = jax.random.split(jax.random.fold_in(key, 2**20))
        mutates = chance(rate_key, (population.size,), _SHARE_OF_MUTANTS)
        return mutate_layers(layer_key, problem, population).where(mutates, population)

    return varied


def _mutated(key: Array, genes: Array, counts: Array) -> Array:
    """One layer's `genes` [P, L], each below its entry of `counts` [L], after the mutation."""
    row_key, place_key, other_key, group_key = jax.random.split(key, 4)
    size, length = genes.shape
    reach, side, grouping, spread = jax.random.uniform(row_key, (4, size, 1), jnp.float32)
    is_few, last = counts <= _FEW_VALUES, counts - 1

    step = jnp.where(is_few, 1, 1 + (reach**4 * last.astype(jnp.float32)).astype(jnp.int32))
    step = jnp.where(side < 0.5, -step, step)
    stepped = jnp.clip(genes + step, 0, last)
    turned = jnp.where(stepped == genes, jnp.clip(genes - step, 0, last), stepped)
    alone = jnp.where(is_few, other_option(other_key, genes, counts), turned)

    with_choice = jnp.cumsum(counts > 1, dtype=jnp.int32)
    draw = below(place_key, (size, 1), jnp.maximum(with_choice[-1], 1))
    is_drawn = (with_choice == draw + 1) & (counts > 1)
    # Each order of magnitude is as likely, from one gene to all.
    share = jnp.where(grouping < _GROUP_RATE, float(length) ** -spread, 0)
    in_group = chance(group_key, genes.shape, share)
    return jnp.where(is_drawn, alone, jnp.where(in_group, stepped, genes))
