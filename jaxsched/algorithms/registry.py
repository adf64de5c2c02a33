"""The built-in algorithms by name."""

import dataclasses
import re
import unicodedata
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
from jaxsched.algorithms.scalarized import SSGA, SSMA, TGA, TMA
from jaxsched.model.errors import InputError, unknown

ALGORITHMS: dict[str, type[Algorithm]] = {
    kind.name: kind
    for kind in (
        Auto,
        Memetic,
        NSGA2,
        NSGA3,
        MOEAD,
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

    A name may be spelt as its paper spells it.

    >>> jaxsched.algorithms.create("NSGA-II", population_size=16).name
    'nsga2'
    """
    if isinstance(algorithm, str):
        by_letters = {_letters(name): kind for name, kind in ALGORITHMS.items()}
        if _letters(algorithm) not in by_letters:
            raise unknown("algorithm", algorithm, ALGORITHMS)
        algorithm = ALGORITHMS.get(algorithm.lower(), by_letters[_letters(algorithm)])
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        algorithm = algorithm()
    if not isinstance(algorithm, Algorithm):
        raise InputError(f"expected a name or an Algorithm, got {algorithm!r}", "algorithm")
    known = [field.name for field in dataclasses.fields(algorithm)]  # type: ignore[arg-type]
    for name in settings:
        if name not in known:
            raise unknown("setting", name, known, algorithm.name)
    return algorithm.replace(**settings)


def _letters(name: str) -> str:
    """The same for "HVNS-NSGA-II" and "hvns-nsga2", and for "MOEA/D" and "moead"."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())
    return letters.replace("nsgaiii", "nsga3").replace("nsgaii", "nsga2")
