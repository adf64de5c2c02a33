"""Keys for `jax.random` whose bits are cheap to draw and to compile.

On the CPU, Threefry costs more than decoding the chromosome that it mutates, and each call
site adds to the compile time. These keys hash a counter with two rounds of an integer mixer
instead: ample for a search, not for cryptography. Any other JAX key works everywhere too.
"""

import math
from typing import Any

import jax
import jax.extend.random
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsched.device.kernel import kernel
from jaxsched.device.native import unfused

_word = np.uint32


def mix(bits: Array) -> Array:
    """A bijection of uint32 in which every input bit reaches every output bit."""
    bits = (bits ^ (bits >> 16)) * _word(0x21F0AAAD)
    bits = (bits ^ (bits >> 15)) * _word(0x735A2D97)
    return bits ^ (bits >> 15)


def _hash(key: Array, counter: Array, stream: int) -> Array:
    return mix(mix(counter + key[0]) ^ (key[1] + _word(stream * 0x9E3779B9 % 2**32)))


def _counters(shape: tuple[int, ...]) -> Array:
    return lax.iota(jnp.uint32, math.prod(shape)).reshape(shape)


@kernel
def _derive(key: Array, counter: Array, *, stream: int, serial: bool) -> Array:
    """New keys' words, never fused into their users.

    LLVM's vectoriser takes time exponential in the depth of a chain of hashes, and a few
    nested splits are enough to hang the compiler.
    """

    def derived() -> Array:
        return _hash(key, counter, stream)

    # A CPU that runs the accelerator's form has the same compiler.
    return (
        unfused(derived)
        if serial
        else lax.platform_dependent(cpu=lambda: unfused(derived), default=derived)
    )


def _seed(seed: Any) -> Array:
    return mix(seed.astype(_word) + np.array([0x243F6A88, 0x85A308D3], _word))


def _split(key: Array, shape: tuple[int, ...]) -> Array:
    return _derive(key, _counters((*shape, 2)), stream=1)


def _folded(data: Any) -> Array:
    return data.astype(_word) ^ np.array([0, 0x9E3779B9], _word)


def _fold_in(key: Array, data: Any) -> Array:
    return _derive(key, _folded(data), stream=2)


def _random_bits(key: Array, width: int, shape: tuple[int, ...]) -> Array:
    bits = _hash(key, _counters(shape), 0)
    if width == 64:
        high = _hash(key, _counters(shape), 3).astype(jnp.uint64)
        return (high << 32) | bits.astype(jnp.uint64)
    return bits.astype(f"uint{width}")


_IMPLEMENTATION = jax.extend.random.define_prng_impl(
    key_shape=(2,),
    seed=_seed,
    split=_split,
    random_bits=_random_bits,
    fold_in=_fold_in,
    name="jaxsched_mix",
    tag="mix",
)


def fast_key(seed: ArrayLike) -> Array:
    """The key of a seed in [0, 2**32), which may be traced."""
    return jax.random.key(jnp.asarray(seed, jnp.uint32), impl=_IMPLEMENTATION)


def folded_key(seed: Any, data: Any) -> Array:
    """`fold_in(fast_key(seed), data)`. If neither is traced, it compiles nothing."""
    if isinstance(seed, jax.core.Tracer) or isinstance(data, jax.core.Tracer):
        return jax.random.fold_in(fast_key(seed), data)
    words = _hash(_seed(np.asarray(seed))[:, None], _folded(np.asarray(data)), 2)
    return jax.random.wrap_key_data(jax.device_put(words), impl=_IMPLEMENTATION)


def below(key: Array, shape: tuple[int, ...], limit: ArrayLike) -> Array:
    """int32 in [0, limit), without the two divisions of `jax.random.randint`."""
    scaled = jax.random.uniform(key, shape, jnp.float32) * jnp.asarray(limit, jnp.float32)
    return jnp.minimum(scaled.astype(jnp.int32), jnp.asarray(limit, jnp.int32) - 1)


def chance(key: Array, shape: tuple[int, ...], probability: ArrayLike) -> Array:
    """Booleans that are true with `probability`, the same with and without 64-bit types."""
    return jax.random.uniform(key, shape, jnp.float32) < jnp.asarray(probability, jnp.float32)
