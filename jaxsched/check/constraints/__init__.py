"""A module for each rule that the checker proves, with its `CONSTRAINT`. Being here is enough."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance


@cache
def built_in() -> tuple[Any, ...]:
    """The subclasses of `Constraint`, by their modules' names."""
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return tuple(importlib.import_module(f"{__name__}.{name}").CONSTRAINT for name in names)


def in_force(instance: Instance) -> list[Any]:
    """Those that `instance` uses. Raises `InputError` if one of them refuses it."""
    features = features_of(instance)
    kinds = [kind for kind in built_in() if kind.applies(instance, features)]
    for kind in kinds:
        kind.validate(instance)
    return kinds
