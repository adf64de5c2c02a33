"""A digest of a user's functions and classes, with all the data that they can see.

It follows arguments, defaults, closures, globals and attributes through the user's own code.
Comments, line numbers and file names do not count. What code reads from a file is not seen.
"""

import builtins
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_MADE_IN_PYTHON = 1 << 9
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range)


def fingerprint(*values: Any) -> str:
    """Equal, in any process of one Python version, for code and data that are the same."""
    digest, waiting = hashlib.sha256(), list(values)
    # Each object is held on to, so that no other can take its address.
    seen: dict[int, tuple[int, Any]] = {}
    while waiting:
        value = waiting.pop()
        if isinstance(value, _PLAIN):
            digest.update(value if isinstance(value, bytes) else repr(value).encode())
        elif id(value) in seen:
            digest.update(f"again {seen[id(value)][0]}".encode())
        else:
            if not isinstance(value, tuple):
                seen[id(value)] = len(seen), value
            parts = list(_parts(value))
            digest.update(f"{len(parts)} parts".encode())
            waiting += parts
    return digest.hexdigest()


def is_ours(value: Any) -> bool:
    """Whether a function or a class is this package's."""
    if isinstance(value, FunctionType):
        # A wrapper takes the wrapped function's `__module__`, but has its own globals.
        return value.__globals__.get("__name__", "").partition(".")[0] == _PACKAGE
    return isinstance(value, type) and value.__module__.partition(".")[0] == _PACKAGE


def is_users_file(file: str) -> bool:
    """Whether code from that file is neither this package's nor an installed one's."""
    return not file.startswith((*_INSTALLED, str(Path(__file__).parents[1]), "<frozen"))


def _is_installed(module: Any) -> bool:
    name = getattr(module, "__name__", "").partition(".")[0]
    file = getattr(module, "__file__", None) or ""
    return name == _PACKAGE or name in sys.stdlib_module_names or file.startswith(_INSTALLED)


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, FunctionType):
        yield from _of_function(value)
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_consts, value.co_names)
    elif isinstance(value, type):
        yield value.__name__
        # A class made by `exec` claims to be of the builtins, which do not have it.
        module = sys.modules.get(value.__module__)
        is_stray = module is builtins and bool(value.__flags__ & _MADE_IN_PYTHON)
        if is_stray or not _is_installed(module):
            own = vars(value).items()
            yield value.__bases__
            yield {k: v for k, v in own if not k.startswith("__") or k in ("__call__", "__init__")}
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, property):
        yield value.fget
    elif isinstance(value, tuple | list):
        yield from value
    elif isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, Set):
        yield from sorted(map(fingerprint, value))
    elif wrapped := getattr(value, "__dict__", {}).get("__wrapped__"):
        yield wrapped
    else:
        yield from _of_object(value)


def _of_function(function: FunctionType) -> Iterator[Any]:
    if is_ours(function) and not function.__closure__:
        yield function.__name__
        return
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A cell that is not filled yet.
            yield cell.cell_contents
    if _is_installed(sys.modules.get(function.__globals__.get("__name__", ""))):
        return
    names, scopes = sorted(set(_names(function.__code__))), [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in names if name in scope):
            yield value
            is_own_module = isinstance(value, ModuleType) and not _is_installed(value)
            if is_own_module and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _of_object(value: Any) -> Iterator[Any]:
    yield type(value)
    if isinstance(value, staticmethod | classmethod):
        yield value.__func__
        return
    # Each way fails on some objects, in their own manner. A lock or a file has only its type.
    with suppress(Exception):
        if hasattr(value, "dtype") and value.dtype != object:
            yield str(value.dtype), value.shape, value.tobytes()
            return
    with suppress(Exception):
        recipe = value.__reduce_ex__(4)
        yield recipe if isinstance(recipe, str) else recipe[1:]
