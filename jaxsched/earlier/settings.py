"""How earlier releases wrote an algorithm's settings, so that what they stored is recognised."""

import dataclasses
from functools import partial
from typing import Any

from jaxsched.algorithms import IGA, Algorithm
from jaxsched.algorithms.scalarized import SSGA, SSMA, TGA, TMA

_LATER = {"local_search_steps"}


def without_unused(settings: dict[str, Any]) -> dict[str, Any]:
    """Without the later settings that are turned off, so that a stored run keeps its name."""
    return {name: value for name, value in settings.items() if value or name not in _LATER}


def first_settings(algorithm: Algorithm) -> dict[str, Any]:
    """`algorithm.settings` as the first release would have had them."""
    settings = without_unused(algorithm.settings)
    for field in dataclasses.fields(algorithm):  # type: ignore[arg-type]
        if isinstance(getattr(algorithm, field.name), partial):
            settings[field.name] = "partial"
    if isinstance(algorithm, IGA) and settings["sequence_crossover"] == "complementary_pox":
        settings["sequence_crossover"] = "pox"
    if isinstance(algorithm, TGA | TMA | SSGA | SSMA):
        later = ("weights", "reference_points")
        settings = {k: v for k, v in settings.items() if k not in later or v is not None}
    return settings


def corrected(algorithm: Algorithm) -> str:
    return f"was begun by an earlier release, whose {algorithm.name} differed from its paper"
