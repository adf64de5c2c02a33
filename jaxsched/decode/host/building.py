"""Makes all of a problem's tables on the host, from its instance, objectives and variant."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxsched.check.reference import TIMINGS
from jaxsched.decode.decoded import decoded_shapes
from jaxsched.decode.host.coefficients import coefficients_of
from jaxsched.decode.host.room import Room
from jaxsched.decode.host.scenarios import Durations
from jaxsched.decode.host.tabulate import Tabulated, tabulate_flexible, tabulate_flow
from jaxsched.decode.objectives import Objective, resolve_objectives, traced
from jaxsched.decode.own import variant
from jaxsched.decode.own.parts import Constraint, Decoder, Limit, Part
from jaxsched.decode.own.tables import LONGEST_IN_FLOAT32, Clock
from jaxsched.decode.tables import Coefficients, FlexibleTables, FlowTables, Limits
from jaxsched.decode.ticks import TooPreciseError
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.features import features_of, require_support
from jaxsched.model.instance import Instance
from jaxsched.model.objectives import is_over_scenarios
from jaxsched.model.rounding import NOT_TIMES, too_many_decimals

Goals = Sequence[str | Objective]
OWN_TIMING = "own"
"""That of a problem with a user's decoder."""
_NEED_THE_SCAN = {"vehicles", "factory", "tariff", "waiting"}


def build(
    instance: Instance, unpadded: Instance, goals: Goals, parts: Sequence[Part], room: Room
) -> tuple[FlexibleTables | FlowTables, Coefficients]:
    """The tables of `instance`, which is `unpadded` itself or that with more jobs and machines."""
    limits = variant.of_kind(parts, Limit)
    has_factors = any(getattr(part, name, None) for part in parts for name in variant.FACTORS)
    has_times = any(map(variant.gives_times, parts))
    _refuse_pairings(instance, parts, has_times)
    measures = [_measure(instance, limit) for limit in limits]
    uncertain = [str(goal) for goal in (*goals, *measures) if is_over_scenarios(goal)]
    if has_times or has_factors:
        who = "a part of your own that sets times or rates"
        require_support(uncertain, (), who, "leave one of them out")
    tabulated = _tabulated(instance, unpadded, parts, room, bool(uncertain))
    is_long = has_times and tabulated.horizon >= LONGEST_IN_FLOAT32
    room.has("wide values", limits or has_factors or is_long)
    tables = variant.with_layers(tabulated.tables, parts, instance)
    tabulated = tabulated._replace(tables=tables)
    try:
        coefficients = _coefficients(instance, goals, tabulated, room, "objective", bool(limits))
        if limits:
            of_limits = _coefficients(instance, measures, tabulated, room, "limit", False)
            at_most: Any = np.array([limit.at_most for limit in limits], np.float64)
            coefficients = replace(coefficients, limits=Limits(of_limits, at_most))
    except TooPreciseError as error:
        raise too_many_decimals(instance) or error from None
    if instance is not unpadded:
        count: Any = np.array(unpadded.operation_count, np.int32)
        coefficients = replace(coefficients, unpadded_operations=count)
        if coefficients.limits:
            of_limits = replace(of_limits, unpadded_operations=count)
            coefficients = replace(coefficients, limits=Limits(of_limits, at_most))
    if has_factors or has_times:
        horizon: Any = np.array(tabulated.horizon, tables.duration.dtype)
        clock = Clock(coefficients.ticks_per_time, horizon)
        with jax.enable_x64(coefficients.units.dtype == np.float64):
            tables = variant.with_functions(tables, parts, instance, clock)
    return tables, coefficients


def timing_for(tables: Any, parts: Sequence[Part], asked: str | None, usual: str) -> str:
    """The timing that was `asked` for, or else the `usual` one if every constraint supports it."""
    if decoders := variant.of_kind(parts, Decoder):
        if asked not in (None, OWN_TIMING):
            cause = f"the decoder {decoders[0].name} takes the place of {asked} timing; name none"
            raise InputError(cause, "timing")
        return OWN_TIMING
    if asked is not None and asked not in TIMINGS:
        raise unknown("timing", asked, TIMINGS)
    if tables.scenarios and isinstance(tables, FlexibleTables):
        # Starts give the order in which scenarios are timed, unless some are equal.
        if asked == "gap" and tables.has_zero_times:
            raise InputError("with zero times, scenarios support only semi-active", "timing")
        usual = "semi-active"
    rules: list[Any] = [*variant.of_kind(parts, Constraint), *getattr(tables, "constraints", ())]
    for timing in [asked] if asked else [usual, *reversed(TIMINGS)]:
        against = [rule for rule in rules if timing not in rule.timings]
        if timing in TIMINGS and not against:
            return timing
    cause = f"the constraint {against[0].name} supports only {' and '.join(against[0].timings)}"
    raise InputError(f"{cause}, not {timing}", "timing")


def _refuse_pairings(instance: Instance, parts: Sequence[Part], has_times: bool) -> None:
    features, hint = features_of(instance), "leave one of them out"
    if variant.of_kind(parts, Decoder):
        require_support(features & _NEED_THE_SCAN, (), "a decoder of your own", hint)
    if has_times:
        require_support(features & {"vehicles"}, (), "a part of your own that sets times", hint)


def _tabulated(
    instance: Instance, unpadded: Instance, parts: Sequence[Part], room: Room, by_scenario: bool
) -> Tabulated:
    durations = Durations(instance) if by_scenario else None

    def horizon(usual: int, unit: int) -> int:
        return durations.horizon(unit) if durations else variant.own_horizon(parts, usual, unit)

    times = durations.times if durations else variant.own_times(parts)
    tabulate = tabulate_flow if instance.shop == "flow" else tabulate_flexible
    try:
        found = tabulate(instance, unpadded, room, times, horizon)
    except TooPreciseError as error:
        raise too_many_decimals(instance, NOT_TIMES) or error from None
    if not durations:
        return found
    scenarios = durations.tabulated(found.unit, found.tables.release.dtype)
    return found._replace(tables=replace(found.tables, scenarios=scenarios))


def _measure(instance: Instance, limit: Limit) -> str | Objective:
    measure = limit.measure
    try:
        (goal,) = resolve_objectives(instance, [measure]) if isinstance(measure, str) else [measure]
    except InputError as error:
        raise InputError(error.cause, f"limit {limit.name}") from None
    if isinstance(goal, str):
        return goal
    return Objective(limit.name, goal.function if isinstance(goal, Objective) else goal)  # type: ignore[arg-type]


def _coefficients(
    instance: Instance, goals: Goals, tabulated: Tabulated, room: Room, kind: str, has_limits: bool
) -> Coefficients:
    names = [goal if isinstance(goal, str) else None for goal in goals]
    coefficients = coefficients_of(instance, names, tabulated, room, has_limits)
    if None not in names:
        return coefficients
    real, jobs = coefficients.units.dtype, len(instance.jobs)
    count = jobs * len(instance.machines) if instance.shop == "flow" else instance.operation_count
    with jax.enable_x64(real == np.float64):
        like = decoded_shapes(count, jobs, real, variant.gene_shapes(tabulated.tables, real))
        own = tuple(None if isinstance(one, str) else traced(one, like, kind) for one in goals)
    return replace(coefficients, own=own)
