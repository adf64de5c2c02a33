"""The built-in algorithms by name."""

import dataclasses
import re
import unicodedata
from importlib import import_module
from typing import Any

from jaxsched.algorithms.auto import Auto
from jaxsched.algorithms.base import Algorithm
from jaxsched.algorithms.hvns_nsga2 import HVNSNSGA2
from jaxsched.algorithms.iga import IGA
from jaxsched.algorithms.insga2 import INSGA2
from jaxsched.algorithms.kb_nsga2 import KBNSGA2
from jaxsched.algorithms.memetic import Memetic
from jaxsched.algorithms.moead import MOEAD
from jaxsched.algorithms.nsga2 import NSGA2
from jaxsched.algorithms.nsga3 import NSGA3
from jaxsched.algorithms.rules import DispatchingRules
from jaxsched.algorithms.scalarized import SSGA, SSMA, TGA, TMA
from jaxsched.algorithms.sms_emoa import SMSEMOA
from jaxsched.algorithms.spea2 import SPEA2
from jaxsched.model.errors import InputError, unknown

ALGORITHMS: dict[str, type[Algorithm]] = {
    kind.name: kind
    for kind in (
        Auto,
        Memetic,
        NSGA2,
        NSGA3,
        MOEAD,
        SPEA2,
        SMSEMOA,
        DispatchingRules,
        KBNSGA2,
        HVNSNSGA2,
        INSGA2,
        IGA,
        TGA,
        TMA,
        SSGA,
        SSMA,
    )
}  # fmt: skip


def create(algorithm: str | Algorithm | type[Algorithm], **settings: Any) -> Algorithm:
    """An algorithm, given by name, class or object, with `settings` in place of its own.

    A name may be spelt as its paper spells it. One such as "pymoo:NSGA2" gives a
    `jaxsched.pymoo.Baseline`.

    >>> jaxsched.algorithms.create("NSGA-II", population_size=16).name
    'nsga2'
    """
    if isinstance(algorithm, str):
        algorithm = _named(algorithm)
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        algorithm = algorithm()
    if not isinstance(algorithm, Algorithm):
        cause = f"expected a name or an Algorithm, got {algorithm!r}"
        if getattr(algorithm, "__module__", "").startswith("pymoo."):
            cause += "; give a class of pymoo's to jaxsched.pymoo.Baseline"
        raise InputError(cause, "algorithm")
    known = [field.name for field in dataclasses.fields(algorithm)]  # type: ignore[arg-type]
    for name in settings:
        if name not in known:
            raise unknown("setting", name, known, algorithm.name)
    return algorithm.replace(**settings)


def _named(name: str) -> Algorithm | type[Algorithm]:
    if theirs := re.fullmatch(r"pymoo[:-](.*)", name, re.IGNORECASE):
        # It lies above the algorithms and needs an extra, so it is loaded only here.
        return import_module("jaxsched.pymoo").Baseline(theirs[1])
    by_letters = {letters_of(known): kind for known, kind in ALGORITHMS.items()}
    if letters_of(name) not in by_letters:
        raise unknown("algorithm", name, ALGORITHMS)
    return ALGORITHMS.get(name.lower(), by_letters[letters_of(name)])


def letters_of(name: str) -> str:
    """The same for "HVNS-NSGA-II" and "hvns-nsga2", and for "MOEA/D" and "moead"."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())
    return letters.replace("nsgaiii", "nsga3").replace("gaii", "ga2").replace("eaii", "ea2")
