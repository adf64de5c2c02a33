"""Fits a user's parts to an instance: checks them, traces their functions and records them."""

import copy
import difflib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched.check.reference import TIMINGS
from jaxsched.decode.layers import REAL_STEPS, LayerColumns, Layers, layer_values
from jaxsched.decode.options import Options
from jaxsched.decode.own.parts import Chromosome, Constraint, Decoder, Layer, Limit, Part, Step
from jaxsched.decode.own.tables import Clock, OwnConstraint, OwnTables
from jaxsched.decode.own.tracing import Traced, cause_of, trace
from jaxsched.decode.tables import FlexibleTables
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import Instance
from jaxsched.model.own_parts import MOST_DECIMALS, OwnPart, name_of
from jaxsched.model.values import shown

P = TypeVar("P", bound=Part)
FACTORS = {"power_factor": "power", "cost_factor": "cost_rate"}
_TIME_FUNCTIONS = ("duration", "duration_from", "earliest", "decode")
_MOST_WHOLE_VALUES = 2**20
_USUAL_HORIZONS = 3


def parts_of(variant: Any) -> tuple[Part, ...]:
    """What a user gave as a variant, as a tuple of parts."""
    given = variant if isinstance(variant, list | tuple) else [] if variant is None else [variant]
    for part in given:
        if isinstance(part, type) and issubclass(part, Part):
            raise InputError(f"expected an object, such as {part.__name__}()", "variant")
        if not isinstance(part, Part):
            hint = "; wrap a decoding function in jaxsched.Decoder" * callable(part)
            cause = f"expected a Layer, Constraint, Limit or Decoder, found {shown(part)}{hint}"
            raise InputError(cause, "variant")
    return tuple(given)


def prepared(parts: Sequence[Part], instance: Instance) -> tuple[Part, ...]:
    """Named copies of `parts` that have seen `instance`."""
    copies = tuple(map(copy.copy, parts))
    for part in copies:
        object.__setattr__(part, "name", name_of(part))  # It may be a frozen dataclass.
        with jax.enable_x64(True):
            _called(part, "prepare", instance)
        _check_settings(part, instance)
    names = [part.name for part in copies]
    for part in copies:
        if names.count(part.name) > 1:
            raise InputError("the name is taken; give each part a `name` of its own", _place(part))
    decoders, constraints = of_kind(copies, Decoder), of_kind(copies, Constraint)
    if decoders and (others := [*decoders[1:], *constraints]):
        cause = f"would never be asked, since the decoder {decoders[0].name} does all the timing"
        raise InputError(cause, _place(others[0]))
    return copies


def of_kind(parts: Sequence[Part], kind: type[P]) -> list[P]:
    return [part for part in parts if isinstance(part, kind)]


def gives_times(part: Part) -> bool:
    return any(getattr(part, name, None) is not None for name in _TIME_FUNCTIONS)


def records_of(parts: Sequence[Part], decodes_durations: bool) -> tuple[OwnPart, ...]:
    """What a result keeps of them. Only tracing tells whether a decoder gives durations too."""
    records = []
    for part in parts:
        changes = [rate for name, rate in FACTORS.items() if getattr(part, name, None)]
        if (
            getattr(part, "duration", None)
            or getattr(part, "duration_from", None)
            or (decodes_durations and isinstance(part, Decoder))
        ):
            changes.insert(0, "duration")
        record = OwnPart(part.kind, part.name, tuple(changes), part.check is not None)
        if isinstance(part, Limit):
            measure = part.measure if isinstance(part.measure, str) else None
            record = replace(record, measure=measure, at_most=np.asarray(part.at_most).item())
        records.append(record)
    return tuple(records)


def own_times(parts: Sequence[Part]) -> Iterator[Fraction]:
    """The steps of time that the parts need."""
    return (Fraction(1, 10**part.decimals) for part in parts if gives_times(part))


def own_horizon(parts: Sequence[Part], horizon: int, unit: int) -> int:
    """The ticks that the parts may add to `horizon`."""
    stated = [part.horizon for part in parts if gives_times(part)]
    usual = _USUAL_HORIZONS * max(horizon, unit) * (None in stated)
    return usual + sum(math.ceil(one * unit) for one in stated if one is not None)


def with_layers(tables: Any, parts: Sequence[Part], instance: Instance) -> Any:
    """`tables` with the user's layers after any that they have."""
    places = list(tables.layers.places) if tables.layers else []
    counts = [tables.layers.counts] if tables.layers else []
    first = tables.assignment_length
    jobs, machines = len(instance.jobs), len(instance.machines)
    operations = jobs * machines if instance.shop == "flow" else instance.operation_count
    sizes: dict[Any, int] = {"operation": operations, "job": jobs, "machine": machines}
    for layer in of_kind(parts, Layer):
        if layer.name in (place.name for place in places):
            raise InputError("one of the instance's own layers has this name", _place(layer))
        size: Any = sizes.get(layer.per, layer.per)
        if not isinstance(size, Integral) or size < 1:
            raise unknown("value", layer.per, [*sizes, "a number"], _place(layer, "per"))
        is_real = not isinstance(layer.low + layer.high, Integral)
        count = 1 + (REAL_STEPS if is_real else int(layer.high - layer.low))
        if count > _MOST_WHOLE_VALUES:
            raise InputError("has too many whole values; make its ends floats", _place(layer))
        ends = map(float if is_real else int, (layer.low, layer.high))
        places.append(LayerColumns(layer.name, first, int(size), *ends, is_real))  # type: ignore[call-arg, arg-type]
        counts.append(np.full(size, count, np.int32))
        first += int(size)
    if not places:
        return tables
    return replace(tables, layers=Layers(np.concatenate(counts), tuple(places)))  # type: ignore[arg-type]


def gene_shapes(tables: Any, real: Any) -> dict[str, Any]:
    genes = jax.ShapeDtypeStruct((tables.assignment_length,), jnp.int32)
    return jax.eval_shape(lambda genes: layer_values(tables.layers, genes, real), genes)


def with_functions(
    tables: FlexibleTables, parts: Sequence[Part], instance: Instance, clock: Clock
) -> FlexibleTables:
    """`tables` with the parts' traced functions. Call it in the problem's precision."""
    real, count = clock.ticks_per_time.dtype, tables.operation_count
    genes, chromosome = gene_shapes(tables, real), _chromosome_shapes(tables, real)

    def of_layers(name: str) -> tuple[Traced, ...]:
        found = []
        for layer in of_kind(parts, Layer):
            if (function := getattr(layer, name)) is not None:
                found.append(trace(function, (chromosome,), _place(layer, name)))
                _require_shape(found[-1].shapes, (count,), _place(layer, name))
        return tuple(found)

    durations = of_layers("duration")
    factors = {rate: found for name, rate in FACTORS.items() if (found := of_layers(name))}
    decoder = next((_decoder(part, chromosome) for part in of_kind(parts, Decoder)), None)
    constraints = [
        _constraint(part, tables, instance, clock, genes) for part in of_kind(parts, Constraint)
    ]
    own = OwnTables(clock, durations, factors, decoder)
    tables = replace(tables, own=own, constraints=(*tables.constraints, *constraints))
    if not tables.has_own_durations:
        return tables
    if any(constraint.may_defer for constraint in tables.constraints):
        cause = "durations of your own need work that may pause; set `resumable` in the instance"
        raise InputError(cause, "variant")
    shortest: Any = np.zeros_like(tables.shortest)
    return replace(
        tables, packed=None if durations else tables.packed, has_zero_times=True, shortest=shortest
    )  # type: ignore[arg-type]


def _place(part: Part, detail: str = "") -> str:
    return f"{part.kind} {part.name}" + f", {detail}" * bool(detail)


def _called(part: Part, name: str, instance: Instance) -> Any:
    try:
        return getattr(part, name)(instance)
    except InputError:
        raise
    except Exception as error:
        raise InputError(cause_of(error), _place(part, name)) from error


def _check_spelling(part: Part) -> None:
    """A misspelt function would never be called, and the part would quietly do less."""
    base = next(kind for kind in (Layer, Constraint, Limit, Decoder) if isinstance(part, kind))
    unset = [name for name in dir(base) if getattr(part, name) is None]
    for name in set(dir(part)) - set(dir(base)):
        close = difflib.get_close_matches(name, unset, n=1, cutoff=0.8)
        if close and name[0] != "_" and callable(getattr(part, name)):
            cause = f"is never called; name it `{close[0]}`, or begin its name with an underscore"
            raise InputError(cause, _place(part, name))


def _check_settings(part: Part, instance: Instance) -> None:
    _check_spelling(part)
    for name in ("low", "high", "at_most", "horizon"):
        value = getattr(part, name, 0)
        is_finite = isinstance(value, Real) and math.isfinite(value)
        if not is_finite and (name != "horizon" or value is not None):
            raise InputError(f"expected a number, found {shown(value)}", _place(part, name))
    if (part.horizon or 0) < 0:
        raise InputError("must not be negative", _place(part, "horizon"))
    if part.decimals not in range(MOST_DECIMALS + 1) or not isinstance(part.decimals, Integral):
        cause = f"must be a whole number from 0 to {MOST_DECIMALS}"
        raise InputError(cause, _place(part, "decimals"))
    if isinstance(part, Layer) and part.high < part.low:
        raise InputError(f"high is {part.high}, below low, {part.low}", _place(part))
    if isinstance(part, Limit) and part.measure is None:
        raise InputError("needs a `measure`", _place(part))
    if isinstance(part, Constraint | Decoder) and not gives_times(part):
        wanted = "`decode`" if isinstance(part, Decoder) else "`earliest` or `duration`"
        raise InputError(f"would change nothing: it needs the function {wanted}", _place(part))
    if isinstance(part, Constraint):
        if isinstance(part.timings, str):
            object.__setattr__(part, "timings", [part.timings])
        if (part.first_state is None) != (part.note is None):
            raise InputError("needs both `first_state` and `note`, or neither", _place(part))
        if part.duration_from is not None and "gap" in part.timings:
            raise InputError("`duration_from` needs semi-active timing", _place(part, "timings"))
        for timing in set(part.timings) - set(TIMINGS):
            raise unknown("timing", timing, TIMINGS, _place(part, "timings"))
    has_factors = any(getattr(part, name, None) is not None for name in FACTORS)
    if instance.plan and (gives_times(part)):
        cause = "changes times, and so could move what has started; a plan goes with limits only"
        raise InputError(f"{cause}, and with layers that leave durations alone", _place(part))
    if instance.shop == "flow" and (gives_times(part) or has_factors):
        cause = (
            "changes times or rates, which needs a flexible shop; "
            "`jaxsched convert --shop flexible` gives a flow shop as one"
        )
        raise InputError(cause, _place(part))


def _require_shape(found: Any, shape: tuple[int, ...], place: str) -> None:
    if getattr(found, "shape", None) != shape:
        wanted = f"a value for each of the {shape[0]} operations" if shape else "one number"
        given = f"shape {found.shape}" if hasattr(found, "shape") else type(found).__name__
        raise InputError(f"must return {wanted}, and returns {given}", place)


def _chromosome_shapes(tables: FlexibleTables, real: Any) -> Chromosome:
    index, time = (jax.ShapeDtypeStruct(tables.lot.shape, kind) for kind in (jnp.int32, real))
    by_option = (jax.ShapeDtypeStruct(tables.machine.shape, kind) for kind in (jnp.int32, real))
    fields: Any = *[index] * 4, time, time, index, index, gene_shapes(tables, real)
    return Chromosome(*fields, Options(index, *by_option, index, index))  # type: ignore[arg-type, call-arg]


def _decoder(part: Decoder, like: Chromosome) -> Traced:
    def decode(chromosome: Chromosome) -> dict[str, Any]:
        found = part.decode(chromosome)  # type: ignore[misc]
        return found if isinstance(found, dict) else {"start": found}

    place = _place(part)
    traced = trace(decode, (like,), place)
    for key, found in ({"start": None} | traced.shapes).items():
        if key not in ("start", "assignment", "duration"):
            raise unknown("key", key, ("start", "assignment", "duration"), place)
        _require_shape(found, like.sequence.shape, f"{place}, {key}")
        if key == "assignment" and not jnp.issubdtype(found.dtype, jnp.integer):
            raise InputError(f"must hold integers, not {found.dtype}", f"{place}, {key}")
    return traced


def _constraint(
    part: Constraint, tables: FlexibleTables, instance: Instance, clock: Clock, genes: Any
) -> OwnConstraint:
    index, time = (
        jax.ShapeDtypeStruct((), kind) for kind in (jnp.int32, clock.ticks_per_time.dtype)
    )
    step = Step(index, index, index, index, time, time, genes)  # type: ignore[arg-type]
    state = None if part.first_state is None else _called(part, "first_state", instance)
    try:
        state = jax.tree.map(lambda leaf: jnp.array(np.asarray(leaf)), state)
    except (TypeError, ValueError):
        raise InputError("must return numbers or arrays", _place(part, "first_state")) from None

    functions = {}
    if part.note is not None:
        place = _place(part, "note")
        functions["note"] = trace(part.note, (state, step, time, time), place)
        before, after = (jax.tree.map(np.shape, one) for one in (state, functions["note"].shapes))
        if before != after:
            raise InputError(f"must return a state shaped {before}, and returns {after}", place)
        # A state that begins as 0 and is later given a time is a float all along.
        later = functions["note"].shapes
        state = jax.tree.map(lambda a, b: a.astype(jnp.result_type(a, b.dtype)), state, later)
        functions["note"] = trace(part.note, (state, step, time, time), place)
    for name, *times in (("duration",), ("earliest",), ("duration_from", time)):
        if (function := getattr(part, name)) is not None:
            functions[name] = trace(function, (state, step, *times), _place(part, name))
            _require_shape(functions[name].shapes, (), _place(part, name))
    return OwnConstraint(clock, tables.lot_job, state, functions, part.name)
