"""How the search's loops are marked for Numba.

Python calls an `entry` with named tuples of flat arrays and numbers, and the entry calls
`loop`s. None of them allocates. Sizes, features and objectives are all data, so one build serves
every shop. `NUMBA_DISABLE_JIT=1` runs the same code as Python, and `NUMBA_BOUNDSCHECK=1`
compiles it with every index checked.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import intrinsic

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Without reference counts (`_nrt`) and tests for division by zero, the build is much shorter.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
ENTRIES: list[Any] = []


def entry(function: F) -> F:
    """A function that Python calls. It runs without Python's lock."""
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    ENTRIES.append(compiled)
    return compiled


def loop(function: F) -> F:
    """A function that only compiled code calls."""
    return _callee(function)


def inlined(function: F) -> F:
    """A `loop` so short that a call would cost more than its work."""
    return _callee(function, forceinline=True)


def vectorised(function: F) -> F:
    """A `loop` over finite floats, which lets `max` be one vector instruction."""
    return _callee(function, fastmath={"nnan", "nsz"})


def _callee(function: F, **options: Any) -> F:
    options = {"forceinline": False, "fastmath": False, "no_cpython_wrapper": True} | options
    compiled: Any = numba.njit(**_OPTIONS, **options)(function)
    if compiled is not function:
        # Numba would compile the function again for every constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda given, named: resolve(
            tuple(map(numba.types.unliteral, given)), named
        )
    return compiled


def _same(arrays: T) -> T:
    return arrays


def _addresses(_: Any, arrays: Any) -> Any:
    is_array = [isinstance(field, numba.types.Array) for field in arrays]
    fields = [
        numba.types.CPointer(field.dtype) if is_it else field
        for field, is_it in zip(arrays, is_array, strict=True)
    ]
    bare = numba.types.BaseTuple.from_types(fields, arrays.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = [builder.extract_value(arguments[0], i) for i in range(len(arrays))]
        for i, field in enumerate(arrays):
            if is_array[i]:
                values[i] = context.make_array(field)(context, builder, values[i]).data
        return context.make_tuple(builder, bare, values)

    return bare(arrays), generate


IS_CHECKED = bool(numba.config.DISABLE_JIT or numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]
unchecked: Any = loop(_same) if IS_CHECKED else intrinsic(_addresses)
"""A named tuple with each array replaced by its address, which is indexed like the array.

Numba passes an array as seven words and tests every index for a negative value. An address is
one word and needs no test.
"""
