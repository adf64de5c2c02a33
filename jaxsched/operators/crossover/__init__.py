"""Crossovers, by the part of the chromosome that they change.

Each maps `(key, problem, first, second)` to two children for each pair of rows. One for the
sequence can feed one for the assignment.
"""

from collections.abc import Callable

from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.earlier.modules import names_of

Children = tuple[Population, Population]
Crossover = Callable[[Array, Problem, Population, Population], Children]

# Released programs import the operators themselves from here.
__getattr__ = names_of("operators")
