"""A user's variant in a result: its own checks, and what nothing here can prove."""

import copy
import sys
import traceback
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from jaxsched.check.rules import ScheduleError
from jaxsched.model.errors import InputError
from jaxsched.model.objectives import DEFINITIONS
from jaxsched.model.own_parts import OwnPart, name_of
from jaxsched.model.result import Result, Solution
from jaxsched.model.values import expect, shown

_CHANGED = {"duration": "durations", "power": "power", "cost_rate": "cost rates"}


def unproved(result: Result, variant: Any = None) -> tuple[str, ...]:
    """In plain sentences, what `check_result` takes on trust when given the same arguments.

    >>> jaxsched.unproved(jaxsched.solve("iga-3x4", generations=5))
    ()
    """
    expect(result, Result, "result")
    checked = {name_of(part) for part in _with_checks(variant)}
    found = []
    for name in result.objectives:
        if name in result.custom_objectives:
            found.append(f"The values of the custom objective {name!r} are taken on trust.")
        elif parts := _changing_rate(result.variant, name):
            changed = _CHANGED[str(DEFINITIONS[name].rate)]
            cause = f"the {parts[0].kind} {parts[0].name!r} changes the {changed}"
            found.append(f"The values of {name} are taken on trust, since {cause}.")
    if result.instance.past_setups:
        found.append("An earlier release made these schedules, and a setup may lie before now.")
    for part in result.variant:
        if part.name not in checked and (claim := _unproved_claim(result, part)):
            reason = "its check was not run here" if part.has_check else "it has no check"
            found.append(f"{claim}: {reason}.")
    return tuple(found)


def _unproved_claim(result: Result, part: OwnPart) -> str | None:
    who = f"the {part.kind} {part.name!r}"
    if "duration" in part.changes:
        return f"Durations are taken as they stand, and the rule of {who} is not proved"
    if part.kind == "limit" and part not in provable_limits(result):
        return f"That the schedules keep {who} is not proved"
    if part.kind == "decoder":
        return f"What {who} keeps beyond the rules of the instance is not proved"
    if part.kind not in ("layer", "limit") or part.has_check:
        return f"The rule of {who} is not proved"
    return None


def trusted_objectives(result: Result) -> tuple[str, ...]:
    """The objectives of `result` that cannot be recomputed without the user's code."""
    return tuple(
        name
        for name in result.objectives
        if name in result.custom_objectives or _changing_rate(result.variant, name)
    )


def provable_limits(result: Result) -> list[OwnPart]:
    """The limits on a built-in objective that can be recomputed."""
    return [
        part
        for part in result.variant
        if part.measure in DEFINITIONS
        and part.at_most is not None
        and not _changing_rate(result.variant, part.measure)
    ]


def _changing_rate(variant: Sequence[OwnPart], objective: str) -> list[OwnPart]:
    rate = DEFINITIONS[objective].rate if objective in DEFINITIONS else None
    return [part for part in variant if rate in part.changes]


class OwnChecks:
    """The checks of a user's parts, each on a copy that has seen the instance."""

    def __init__(self, variant: Any, result: Result) -> None:
        self._instance, parts = result.instance, list(map(copy.copy, _parts(variant)))
        for part in parts:
            try:
                with _full_precision():
                    part.prepare(result.instance)
            except Exception as error:
                raise _fault(part, "prepare", error) from error
            _require_recorded(result, part)
        self._parts = _with_checks(parts)

    def run(self, solution: Solution) -> None:
        """Raise `ScheduleError` if `solution` breaks the rule of a part."""
        for part in self._parts:
            try:
                verdict = part.check(self._instance, solution)
            except AssertionError as error:
                verdict = (
                    str(error) or traceback.extract_tb(error.__traceback__)[-1].line or "assert"
                )
            except Exception as error:
                raise _fault(part, "check", error) from error
            if not isinstance(verdict, str | bool | np.bool_ | None):
                cause = f"must return nothing, True, False or a message, not {shown(verdict)}"
                raise InputError(cause, f"{name_of(part)}, check")
            if not isinstance(verdict, str):
                verdict = "" if verdict is None or verdict else "it returned False"
            if verdict:
                raise ScheduleError(f"fails the check of {name_of(part)!r}: {verdict}")


def _parts(variant: Any) -> list[Any]:
    parts = variant if isinstance(variant, list | tuple) else [] if variant is None else [variant]
    for part in parts:
        if isinstance(part, type):
            raise InputError(f"expected an object, such as {part.__name__}()", "variant")
        if not all(hasattr(part, name) for name in ("name", "prepare", "check")):
            cause = f"expected a Layer, Constraint, Limit or Decoder, found {shown(part)}"
            raise InputError(cause, "variant")
    return list(parts)


def _with_checks(variant: Any) -> list[Any]:
    return [part for part in _parts(variant) if part.check is not None]


def _require_recorded(result: Result, part: Any) -> None:
    """A part that the result was not made with would go unproved without a word."""
    recorded = {one.name: one for one in result.variant}
    name, at_most = name_of(part), getattr(part, "at_most", None)
    if name not in recorded:
        known = (
            f"its parts are {', '.join(map(repr, recorded))}" if recorded else "it has no variant"
        )
        raise InputError(f"the result was not made with {name!r}; {known}", "variant")
    if at_most != recorded[name].at_most:
        cause = f"the result was made with a limit of {recorded[name].at_most}, not {at_most}"
        raise InputError(cause, f"limit {name}")


def _full_precision() -> AbstractContextManager[Any]:
    """A part prepares its JAX arrays in 64 bits for a run, and must get the same ones here."""
    jax = sys.modules.get("jax")
    return jax.enable_x64(True) if jax else nullcontext()


def _fault(part: Any, function: str, error: Exception) -> InputError:
    return InputError(f"raised {type(error).__name__}: {error}", f"{name_of(part)}, {function}")
