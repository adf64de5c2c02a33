"""A spec's stop rules, which may grow with the instance, as in "0.05 * jobs * machines"."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from jaxsched.algorithms import Budget
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.values import shown
from jaxsched.run.stopping import checked_budget

LIMITS = ("generations", "evaluations", "time_limit", "stagnation")  # In the order of `Budget`.
_SIZES: dict[str, Callable[[Instance], int]] = {
    "jobs": lambda instance: len(instance.jobs),
    "machines": lambda instance: len(instance.machines),
    "operations": lambda instance: instance.operation_count,
    "lots": lambda instance: instance.lot_count,
}
_NUMBER = re.compile(r"\d+(_\d+)*(\.\d+)?|\.\d+", re.ASCII)
_LONGEST = 100


@dataclass(frozen=True)
class Product:
    """A limit in proportion to some sizes of the instance."""

    factor: Fraction
    sizes: tuple[str, ...]

    def of(self, instance: Instance) -> Fraction:
        return self.factor * math.prod(_SIZES[size](instance) for size in self.sizes)

    def __str__(self) -> str:
        return "×".join([f"{float(self.factor):.10g}", *self.sizes])


def read_limits(given: Mapping[str, Any]) -> Budget:
    """The `LIMITS` among a spec's keys, checked. Each is None, a number or a `Product`."""
    limits: list[Any] = [given.get(key) for key in LIMITS]
    checked_budget(Budget(*(1 if isinstance(one, str) else one for one in limits)), Budget())
    for place, limit in enumerate(limits):
        if isinstance(limit, str):
            limits[place] = _product(limit, LIMITS[place])
    return Budget(*limits)


def limits_on(limits: Budget, instance: Instance) -> Budget:
    """`limits` with the instance's number for each product. Counts are rounded up."""
    numbers: list[Any] = list(limits)
    for place, limit in enumerate(numbers):
        if isinstance(limit, Product):
            exact = limit.of(instance)
            numbers[place] = float(exact) if LIMITS[place] == "time_limit" else math.ceil(exact)
    return Budget(*numbers)


def rule_of(limits: Budget) -> str:
    """The products among `limits`, in words."""
    units = "generations", "evaluations", "s", "generations without gain"
    pairs = zip(limits, units, strict=True)
    words = [f"{limit} {unit}" for limit, unit in pairs if isinstance(limit, Product)]
    return " or ".join(words).replace("×", " × ")


def _product(text: str, place: str) -> Product:
    parts = re.split(r"([*×/])", f"*{text}")[1:]
    factor, sizes = Fraction(1), []
    for sign, part in zip(parts[::2], map(str.strip, parts[1::2]), strict=True):
        is_number = len(text) <= _LONGEST and _NUMBER.fullmatch(part)
        if is_number and (number := Fraction(part.replace("_", ""))):
            factor *= 1 / number if sign == "/" else number
        elif len(text) <= _LONGEST and part in _SIZES and sign != "/":
            sizes.append(part)
        else:
            kind = "a number" if place == "time_limit" else "a whole number"
            raise InputError(
                f"must be {kind}, or a product of positive numbers and {', '.join(_SIZES)}, "
                f'such as "5 * jobs * machines"; found {shown(text)}',
                place,
            )
    return Product(factor, tuple(sizes))
