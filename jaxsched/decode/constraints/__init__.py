"""The rules of timing beyond routes, machines and setups. Each module here is one of them.

A module is found by being here, and names its class `CONSTRAINT`. Names with a leading underscore
are helpers.
"""

import importlib
import pkgutil
from functools import cache

from jaxsched.decode.constraint import Constraint


@cache
def built_in() -> tuple[type[Constraint], ...]:
    names = sorted(one.name for one in pkgutil.iter_modules(__path__) if one.name[0] != "_")
    return tuple(importlib.import_module(f"{__name__}.{name}").CONSTRAINT for name in names)
