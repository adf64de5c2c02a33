"""One run of an algorithm, from its start to a checked result."""

from jaxsched.earlier.modules import names_of
from jaxsched.run.advice import ShortRunWarning
from jaxsched.run.solve import solve

__all__ = ["ShortRunWarning", "Sweep", "solve"]

__getattr__ = names_of("sweeps.table", "Sweep")
