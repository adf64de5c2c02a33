"""Orthogonal arrays, as in Taguchi's L8, L9, L16, L25 and L27."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

_FIELD_SIZES = (2, 3, 4, 5, 7, 11)
MOST_LEVELS = _FIELD_SIZES[-1]
# Four is no prime, so its field does not multiply by remainders. It adds by XOR.
_TIMES_OF_FOUR = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])


def orthogonal_array(counts: Sequence[int]) -> np.ndarray:
    """Levels [trials, factors], from 0, for factors with so many levels each.

    Each level of a factor meets the levels of any other in the same proportions. A factor with
    fewer levels than the array repeats its first ones. If all combinations are no more, they are
    the array.
    """
    size = next(size for size in _FIELD_SIZES if size >= max(counts))
    width = next(n for n in itertools.count(1) if (size**n - 1) // (size - 1) >= len(counts))
    if math.prod(counts) <= size**width:
        return np.array(list(itertools.product(*map(range, counts))))
    trials = np.array(list(itertools.product(range(size), repeat=width)))
    # Rao and Hamming's construction: a column is a linear form, and none is a multiple of another.
    forms = [form[::-1] for form in trials if form.any() and form[form > 0][0] == 1]
    # Forms of many terms come before those of two, which stand for two factors' interaction.
    forms.sort(key=lambda form: (np.count_nonzero(form) > 1, -np.count_nonzero(form)))
    chosen = np.array(forms[: len(counts)])
    if size == 4:
        symbols = np.bitwise_xor.reduce(_TIMES_OF_FOUR[trials[:, None], chosen], axis=2)
    else:
        symbols = trials @ chosen.T % size
    return symbols % np.array(counts)
