"""Running algorithms: one run, or a sweep of many."""

from jaxsched.run.advice import ShortRunWarning
from jaxsched.run.solve import solve
from jaxsched.run.sweeps.table import Sweep

__all__ = ["ShortRunWarning", "Sweep", "solve"]
