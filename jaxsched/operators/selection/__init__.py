"""Choosing parents, and choosing survivors."""

from collections.abc import Callable

from jax import Array

from jaxsched.earlier.modules import names_of

Selection = Callable[[Array, Array, Array, int], Array]
"""`(key, rank [P], crowding [P], count)` to the indices [count] of parents."""

NicheSelection = Callable[..., Array]
"""Takes the arguments of `niche_tournament`, and gives the indices [count] of parents."""

# Released programs import the operators themselves from here.
__getattr__ = names_of("operators")
