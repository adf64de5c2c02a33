"""The cheap keys are random enough for a search. Seeds are fixed, so no test is flaky."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxsched.device.random import below, chance, fast_key, folded_key, mix

COUNT = 2**15
COUNTER = np.arange(COUNT, dtype=np.uint32)


def first_words(keys):
    return jax.vmap(lambda key: jax.random.bits(key, (), jnp.uint32))(keys)


STREAMS = {
    "one key": lambda: jax.random.bits(fast_key(0), (COUNT,), jnp.uint32),
    "seeds": lambda: first_words(jax.vmap(fast_key)(COUNTER)),
    "split": lambda: first_words(jax.random.split(fast_key(0), COUNT)),
    "fold_in": lambda: first_words(jax.vmap(jax.random.fold_in, (None, 0))(fast_key(0), COUNTER)),
}


def assert_uniform(cells, count):
    found = np.bincount(cells, minlength=count)
    assert len(found) == count
    assert 1e-4 < stats.chisquare(found).pvalue < 1 - 1e-4


def test_mix_repeats_nothing_and_every_bit_reaches_every_bit():
    mixed = mix(COUNTER)
    assert len(np.unique(mixed)) == COUNT
    for bit in range(32):
        flips = np.unpackbits((mixed ^ mix(COUNTER ^ np.uint32(1 << bit))).view(np.uint8))
        assert flips.reshape(COUNT, 32).mean(axis=0) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("stream", STREAMS)
def test_bytes_and_neighbouring_words_are_uniform(stream):
    words = np.asarray(jax.jit(STREAMS[stream])())
    for shift in (0, 8, 16, 24):
        assert_uniform((words >> shift) & 255, 256)
    assert_uniform((words[::2] >> 28) * 16 + (words[1::2] >> 28), 256)


def test_related_keys_give_unrelated_draws():
    @jax.jit
    def draws():
        key = fast_key(0)
        folded = [jax.random.fold_in(key, number) for number in (0, 1)]
        keys = jnp.stack([key, fast_key(1), *jax.random.split(key), *folded])
        return jax.vmap(lambda key: jax.random.uniform(key, (COUNT,)))(keys)

    assert np.corrcoef(draws()) == pytest.approx(np.eye(6), abs=0.025)


@pytest.mark.parametrize("make_key", [fast_key, jax.random.key])
def test_below_and_chance_keep_their_odds_with_and_without_64_bits(make_key):
    @jax.jit
    def draws():
        limits, odds = jnp.array([1, 7, 2**30]), jnp.array([0, 0.3, 1])
        return below(make_key(3), (COUNT, 3), limits), chance(make_key(4), (COUNT, 3), odds)

    numbers, flags = map(np.asarray, draws())
    assert not numbers[:, 0].any()
    assert_uniform(numbers[:, 1], 7)
    assert_uniform(numbers[:, 2] >> 26, 16)
    assert flags.mean(axis=0).tolist() == [0, pytest.approx(0.3, abs=0.01), 1]
    with jax.enable_x64(True):
        wide_numbers, wide_flags = draws()
    assert wide_numbers.dtype == np.int32
    assert np.array_equal(wide_numbers, numbers) and np.array_equal(wide_flags, flags)


@pytest.mark.parametrize(("seed", "data"), [(0, 0), (7, 3), (2**32 - 1, 2**31 - 1)])
def test_a_key_folded_on_the_host_is_the_one_folded_on_the_device(seed, data):
    keys = folded_key(seed, data), jax.random.fold_in(fast_key(seed), data)
    assert np.array_equal(*map(jax.random.key_data, keys))


def test_both_halves_of_64_bits_are_random():
    with jax.enable_x64(True):
        words = np.asarray(jax.random.bits(fast_key(2**32 - 1), (COUNT,), jnp.uint64))
    assert_uniform(((words >> 60) * 16 + (words >> 28 & 15)).astype(int), 256)


def test_a_chain_of_splits_is_not_fused_into_its_draw():
    """Fused, a deep chain takes LLVM's vectoriser hours to compile."""

    def draw(key):
        for _ in range(3):
            key = jax.random.split(key)[0]
        return jax.random.uniform(key, (64, 64))

    if jax.default_backend() == "cpu":
        functions = jax.jit(draw).lower(fast_key(0)).compile().as_text().split("\n}")
        # A hash takes four multiplications.
        assert 4 <= max(function.count(" multiply(") for function in functions) < 8
