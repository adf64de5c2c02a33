"""Runs as bytes for another machine, whose copy of a user's module may be missing or stale."""

import dataclasses
import functools
import pickle
import sys
from contextlib import suppress
from types import ModuleType
from typing import Any, NamedTuple

from jaxsched.algorithms import ALGORITHMS, Algorithm
from jaxsched.model.fingerprint import is_users_file
from jaxsched.run.request import Request, has_own_code
from jaxsched.sweeps.local import Requests
from jaxsched.sweeps.plan import marks_of


class Parcel(NamedTuple):
    """Runs of one problem and one algorithm's code."""

    by_name: bytes
    """With the user's modules named, for the worker to import. That keeps all their effects,
    such as a registered pytree."""
    by_value: bytes | None = None
    """With their functions and classes themselves, if any come from a module."""
    marks: dict[str, Any] | None = None
    """The fingerprints that the first run's code must have."""


def wrapped(requests: Requests, cloudpickle: ModuleType) -> Parcel:
    runs, first = dict(requests), next(iter(requests.values()))
    by_name = cloudpickle.dumps(runs)
    if not first.code and not has_own_code(first.problem):
        return Parcel(by_name)
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [m for name, m in _users_modules().items() if name not in registered]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        by_value = cloudpickle.dumps(runs)
    except (pickle.PicklingError, TypeError):
        by_value = b""  # A global such as a lock. The worker's own copy must then be right.
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return Parcel(by_name) if by_value == by_name else Parcel(by_name, by_value, marks_of(first))


def unwrapped(parcel: Parcel) -> dict[str, Request]:
    runs = _loaded(parcel).items()
    return {name: dataclasses.replace(run, algorithm=_remade(run.algorithm)) for name, run in runs}


def _loaded(parcel: Parcel) -> Requests:
    if parcel.by_value is None:
        return pickle.loads(parcel.by_name)
    with suppress(Exception):
        runs = pickle.loads(parcel.by_name)
        first = next(iter(runs.values()))
        if marks_of(dataclasses.replace(first, code=first.algorithm.own_code())) == parcel.marks:
            return runs
    if not parcel.by_value:
        raise ImportError("a worker lacks your module as it is here, and it cannot be pickled")
    return pickle.loads(parcel.by_value)


def _users_modules() -> dict[str, ModuleType]:
    found = {}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if not isinstance(file, str) or not file.endswith(".py") or module.__name__ != name:
            continue
        if "site-packages" not in file and "dist-packages" not in file and is_users_file(file):
            found[name] = module
    return found


def _remade(method: Algorithm) -> Algorithm:
    """A script's class is unpickled before its fields, so JAX would not see those settings."""
    if type(method) in ALGORITHMS.values():
        return method
    fields = dataclasses.fields(method)  # type: ignore[arg-type]
    kind: type = type(method)
    return _subclass(kind)(**{field.name: getattr(method, field.name) for field in fields})


@functools.cache
def _subclass(kind: type) -> type:
    return type(kind.__name__, (kind,), {})
