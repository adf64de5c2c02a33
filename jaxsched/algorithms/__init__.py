"""The algorithms, and what it takes to write another."""

from jaxsched.algorithms.auto import Auto
from jaxsched.algorithms.base import Algorithm, Budget, State
from jaxsched.algorithms.hvns_nsga2 import HVNSNSGA2
from jaxsched.algorithms.iga import IGA
from jaxsched.algorithms.insga2 import INSGA2
from jaxsched.algorithms.kb_nsga2 import KBNSGA2
from jaxsched.algorithms.memetic import Memetic
from jaxsched.algorithms.moead import MOEAD
from jaxsched.algorithms.nsga2 import NSGA2
from jaxsched.algorithms.nsga3 import NSGA3
from jaxsched.algorithms.registry import ALGORITHMS, create
from jaxsched.algorithms.rules import DispatchingRules
from jaxsched.algorithms.scalarized import SSGA, SSMA, TGA, TMA
from jaxsched.algorithms.settings import setting
from jaxsched.algorithms.sms_emoa import SMSEMOA
from jaxsched.algorithms.spea2 import SPEA2

__all__ = [
    "ALGORITHMS",
    "HVNSNSGA2",
    "IGA",
    "INSGA2",
    "KBNSGA2",
    "MOEAD",
    "NSGA2",
    "NSGA3",
    "SMSEMOA",
    "SPEA2",
    "SSGA",
    "SSMA",
    "TGA",
    "TMA",
    "Algorithm",
    "Auto",
    "Budget",
    "DispatchingRules",
    "Memetic",
    "State",
    "create",
    "setting",
]
