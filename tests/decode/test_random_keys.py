"""Real vectors to chromosomes."""

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import InputError, Layer, Problem
from jaxsched.decode import chromosomes
from jaxsched.device.sort import sort_rows
from tests.shops import flexible_shop, flow_shop

ODD = [np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0, 1.0, 1e300, -1e300, 0.5, 0.5]


def keys_for(problem, *leading):
    """Multiples of 1/64, which tie exactly or not at all, and numbers that a search may reach."""
    generator, shape = np.random.default_rng(0), (*leading, problem.key_count)
    usual = generator.integers(-32, 96, shape) / 64
    return np.where(generator.random(shape) < 0.2, generator.choice(ODD, shape), usual)


def expected(problem, keys):
    tables = problem.on_host()[0]
    keys = np.where(np.isnan(keys), np.inf, keys).clip(-1e38, 1e38)
    order = np.argsort(keys[..., : problem.length], kind="stable")
    genes = np.floor(keys[..., problem.length :].clip(0, 1) * tables.gene_counts)
    return chromosomes.sorted_genes(tables)[order], np.minimum(genes, tables.gene_counts - 1)


def assert_right(problem, keys, found):
    for ours, theirs in zip(found, expected(problem, keys), strict=True):
        assert ours.dtype == np.int32 and np.array_equal(ours, theirs)


@pytest.fixture(scope="module")
def problem():
    return Problem(flexible_shop(0), "makespan", variant=[Layer("a", 0.0, 1.0), Layer("b", 2, 5)])


@pytest.mark.optimised
def test_any_real_keys_give_the_documented_chromosomes(form, problem):
    keys = keys_for(problem, 150)
    assert problem.key_count == 4 * problem.length
    assert_right(problem, keys, problem.from_keys(keys))


def test_single_rows_under_vmap_share_the_network(problem):
    keys = keys_for(problem, 4, 5).clip(-9, 9)
    mapped = jax.jit(jax.vmap(jax.vmap(problem.from_keys)))
    assert_right(problem, keys, mapped(keys))
    assert "stablehlo.sort" not in mapped.lower(keys).as_text()
    assert_right(problem, keys[0, 0], problem.from_keys(keys[0, 0].tolist()))
    assert problem.from_keys(keys[:0]).sequence.shape == (0, 5, problem.length)


def test_each_shop_of_a_stack_reads_its_own_tables():
    problems = [Problem(flexible_shop(seed, jobs=2 + seed), "makespan") for seed in (0, 1)]
    padded = jaxsched.pad(problems)
    keys = keys_for(padded[0], 2, 3).clip(-9, 9)
    found = jax.jit(jax.vmap(Problem.from_keys))(jaxsched.stack(problems), keys)
    for number, one in enumerate(padded):
        assert_right(one, keys[number], jax.device_get(found).take(number))


def test_many_lots_keep_every_bit_of_their_keys():
    problem = Problem(flow_shop(0, jobs=1025, machines=2), "makespan")
    keys = keys_for(problem, 2)
    keys[0] = 1 + np.arange(1025)[::-1] / 2**23
    assert_right(problem, keys, problem.from_keys(keys))


@pytest.mark.parametrize("length", [1, 2, 16, 17, 240])
def test_the_network_sorts_any_length(length):
    words = np.random.default_rng(0).integers(-(2**31), 2**31, (128, length), np.int32)
    assert np.array_equal(jax.jit(sort_rows)(words), np.sort(words))


def test_bad_keys_are_named(problem):
    for message, keys in {
        r"keys: has shape \(2, 3\); each row needs 56 keys": np.zeros((2, 3)),
        "must hold real numbers, not complex": np.zeros(56, complex),
        "its rows differ in length": [[0.5], [0.5, 0.5]],
    }.items():
        with pytest.raises(InputError, match=message):
            problem.from_keys(keys)
