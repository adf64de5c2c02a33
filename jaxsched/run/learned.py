"""What an algorithm records of its own state, as the plain data that a result holds."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxsched.algorithms import Algorithm, State
from jaxsched.model.errors import InputError
from jaxsched.model.result import Learned
from jaxsched.model.values import shown

# A history repeats them up to 200 times.
_MOST_NUMBERS, _MOST_AXES = 4096, 4


def has_learned_values(algorithm: Algorithm) -> bool:
    return type(algorithm).learned_values is not Algorithm.learned_values


def learned_from(algorithm: Algorithm, state: State) -> Learned:
    """`algorithm.learned_values`, checked, with each array as nested tuples."""
    given, place = algorithm.learned_values(state), f"{algorithm.name}, learned_values"
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"must return a dictionary by names, not {shown(given)}", place)
    arrays = {name: _array(value, f"{place}, {name}") for name, value in given.items()}
    if (count := sum(array.size for array in arrays.values())) > _MOST_NUMBERS:
        cause = f"gives {count:,} numbers, above the limit of {_MOST_NUMBERS:,}; record a summary"
        raise InputError(cause, place)
    return {name: _tuples(_without_noise(array).tolist()) for name, array in arrays.items()}


def _array(value: Any, place: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.asarray(None)
    is_real = array.dtype.kind in "biu" or jnp.issubdtype(array.dtype, jnp.floating)
    if not is_real or array.ndim > _MOST_AXES:
        cause = f"must be a real number, or an array of them with up to {_MOST_AXES} axes"
        raise InputError(f"{cause}, not {shown(value)}", place)
    return array


def _without_noise(array: np.ndarray) -> np.ndarray:
    """A float32 0.1 becomes 0.1, and not 0.10000000149. A truth value becomes 0 or 1."""
    if array.dtype.kind in "iu" or array.dtype == np.float64:
        return array
    if array.dtype == bool:
        return array.astype(int)
    return array.astype(np.float32).astype(str).astype(np.float64)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
