"""A walker's random numbers: Marsaglia's multiply-with-carry generator, in one int64."""

import numpy as np

from jaxsched.search.compiling import inlined

_MULTIPLIER = 1967773755
_LOW_BITS = 2**32 - 1


def new_stream(generator: np.random.Generator) -> np.ndarray:
    """The state [1] of a stream."""
    return generator.integers(1, 2**60, 1)


@inlined
def _bits(stream: np.ndarray) -> int:
    stream[0] = _MULTIPLIER * (stream[0] & _LOW_BITS) + (stream[0] >> 32)
    return stream[0] & _LOW_BITS


@inlined
def below(stream: np.ndarray, limit: int) -> int:
    """A whole number from 0 up to, not including, `limit`."""
    return (_bits(stream) * limit) >> 32


@inlined
def uniform(stream: np.ndarray) -> float:
    """A number strictly between 0 and 1."""
    return (_bits(stream) + 0.5) / 2.0**32
