"""Mutations, by the part of the chromosome that they change.

Each maps `(key, problem, population)` to a population with every row mutated.
"""

from collections.abc import Callable

from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.earlier.modules import names_of

Mutation = Callable[[Array, Problem, Population], Population]

# Released programs import the operators themselves from here.
__getattr__ = names_of("operators")
