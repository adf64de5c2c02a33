"""Scaling an instance's decimals to whole numbers, and choosing types that hold their sums."""

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.decode.host.room import Room
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Exact, Number, exact, rational
from jaxsched.model.parts import Matrix

# Kernels add up to three times and use a quarter of the type's range to mean "never".
_LARGEST_NARROW_TIME = 2**28
_LARGEST_EXACT = 2**53


class TooPreciseError(InputError):
    """An instance's sums need more digits than a float64 has."""


def lot_size(quantity: Number, batches: int) -> Exact:
    size = exact(quantity) / batches
    return size.numerator if size.denominator == 1 else size


def common_unit(*tables: Iterable[Exact]) -> int:
    """The least factor that makes every number in `tables` whole."""
    return math.lcm(1, *{value.denominator for table in tables for value in table})


def scaled(table: Any, unit: int) -> np.ndarray:
    """Nested exact numbers times `unit`, as an array of Python ints, which cannot overflow."""
    return np.asarray(np.frompyfunc(int, 1, 1)(np.array(table, object) * unit), object)


def dense(matrix: Matrix, names: list[str | None]) -> np.ndarray:
    """A directed table as exact numbers [names, names]."""
    table = np.zeros((len(names), len(names)), object)
    places: dict[str | None, list[int]] = {}
    for index, name in enumerate(names):
        places.setdefault(name, []).append(index)
    for source, row in matrix.items():
        for target, value in row.items():
            for index in places.get(source, ()):
                table[index, places.get(target, [])] = rational(value)
    return table


def divide(totals: Array, unit: Array) -> Array:
    """`totals / unit`, correctly rounded."""
    # XLA multiplies by the rounded inverse of any divisor that it sees shared, under `vmap` too.
    return totals.astype(unit.dtype) / lax.optimization_barrier(jnp.where(totals < 0, unit, unit))


def job_dates(instance: Instance) -> list[Exact]:
    """Every release, due date and deadline."""
    dates = [date for job in instance.jobs for date in (job.release, job.due, job.deadline)]
    return [rational(date) for date in dates if date is not None]


def require_exact(bound: int, unit: int, what: str) -> None:
    """Refuse a quantity that could pass the largest whole number a float64 holds."""
    if max(bound, unit) >= _LARGEST_EXACT:
        steps = "" if unit == 1 else f" steps of 1/{unit}"
        raise TooPreciseError(
            f"{what} could reach {Decimal(int(bound)):.3g}{steps}, and only 2^53 can be held "
            "exactly; use fewer decimals or larger units"
        )


def is_narrow(horizon: int, low_bits: int) -> bool:
    """Whether int32 holds ticks up to `horizon`, with room for `low_bits` under them."""
    return horizon < _LARGEST_NARROW_TIME and horizon << low_bits < 2**30


def time_type(horizon: int, unit: int, room: Room, low_bits: int = 0) -> type[np.signedinteger]:
    require_exact(horizon << max(low_bits - 9, 0), unit, "a schedule's length")
    return np.int64 if room.has("wide ticks", not is_narrow(horizon, low_bits)) else np.int32
