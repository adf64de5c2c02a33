"""What results, checkpoints and sweeps keep of a user's variant."""

from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import Any

import jax
import numpy as np

from jaxsched.decode.kernels.evaluate import evaluate
from jaxsched.decode.own.parts import Layer, Limit
from jaxsched.decode.own.tables import OwnConstraint
from jaxsched.decode.own.variant import of_kind, records_of
from jaxsched.decode.population import Population
from jaxsched.decode.problem import Problem
from jaxsched.model.fingerprint import fingerprint
from jaxsched.model.numbers import Number
from jaxsched.model.own_parts import OwnPart


def own_parts(problem: Problem) -> tuple[OwnPart, ...]:
    own = getattr(problem.tables, "own", None)
    decodes_durations = bool(own and own.decoder and "duration" in own.decoder.shapes)
    return records_of(problem.variant, decodes_durations)


def outline(problem: Problem) -> list[Any]:
    """The variant as JSON data, without its code, so that it is the same with any JAX."""
    return [*map(astuple, own_parts(problem)), *problem.layers] if problem.variant else []


def code_mark(problem: Problem) -> str | None:
    """Changes with anything that the variant's functions compute or read."""
    tables, coefficients = problem.on_host()
    constraints = [
        one for one in getattr(tables, "constraints", ()) if isinstance(one, OwnConstraint)
    ]
    limits = coefficients.limits.measures.own if coefficients.limits else None
    leaves, structure = jax.tree.flatten((getattr(tables, "own", None), constraints, limits))
    return fingerprint(str(structure), *leaves) if problem.variant else None


def own_genes(problem: Problem, assignment: np.ndarray) -> dict[str, tuple[Number, ...]]:
    """By name, the values of the user's layers in one `assignment` [W]."""
    own = {part.name for part in of_kind(problem.variant, Layer)}
    layers = [layer for layer in problem.layers if layer.name in own]
    return {layer.name: tuple(layer.values(assignment, float).tolist()) for layer in layers}


def limit_excesses(problem: Problem, chromosome: Population) -> dict[str, float]:
    """By name, how far one chromosome's schedule is above each limit that it misses."""
    if not (limits := problem.coefficients.limits):
        return {}
    shop = problem.tables, replace(limits.measures, ceilings=None)
    (values,) = evaluate(shop, chromosome, timing=problem.timing, partial=False).tolist()
    parts: Sequence[Limit] = of_kind(problem.variant, Limit)
    excesses = {part.name: value - part.at_most for part, value in zip(parts, values, strict=True)}
    return {name: excess for name, excess in excesses.items() if excess > 0}
