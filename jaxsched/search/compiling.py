"""How the search's loops are marked for Numba.

Python calls an `entry` with named tuples of flat arrays and numbers, and the entry calls
`loop`s. None of them allocates. Sizes, features and objectives are all data, so one build serves
every shop. `NUMBA_DISABLE_JIT=1` runs the same code as Python, and `NUMBA_BOUNDSCHECK=1`
compiles it with every index checked.

All use of Numba's private parts is here. Each only saves time, and is left out if Numba lacks it.
"""

import pickle
import pkgutil
from collections.abc import Callable
from typing import Any, TypeVar

import llvmlite.binding
import numba
from numba.extending import intrinsic

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

ENTRIES: list[Any] = []
PARTS = ("listing", "lines")
"""The folders that have builds of their own, since most shops do not need them. The rest is ""."""


def _private(name: str) -> Any:
    """The part of `numba.core` called `module:attribute`, or None if it has moved."""
    try:
        return pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return None


def _known(**options: Any) -> dict[str, Any]:
    """Those of the undocumented `options` that Numba has."""
    return {name: options[name] for name in options if _private(f"cpu:CPUTargetOptions.{name}")}


# Without reference counts (`_nrt`) and tests for division by zero, the build is much shorter.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"} | _known(_nrt=False, no_cfunc_wrapper=True)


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


def machine_code(part: str) -> bytes:
    """The entries of a part, for `restore` in another process. Raises if Numba cannot give them."""
    code = {}
    for compiled in ENTRIES:
        folder = compiled.__module__.rpartition(".")[0].rpartition(".")[2]
        if part == (folder if folder in PARTS else ""):
            code[_name(compiled)] = list(map(_stored, compiled.overloads.values()))
    return _private("serialize:dumps")(code)


def _stored(result: Any) -> tuple[Any, ...]:
    """An entry as Numba would store it, but with only the names from its bitcode.

    Bitcode serves compiled callers, which an entry has none of, and takes 0.1 s to read.
    """
    match parts := result._reduce():
        case (name, "object", (code, bitcode)), *rest:
            module = llvmlite.binding.parse_bitcode(bitcode)
            symbols = [*module.functions, *module.global_variables]
            names = "".join(f'@"{s.name}" = global i8 0\n' for s in symbols if not s.is_declaration)
            stub = llvmlite.binding.parse_assembly(names).as_bitcode()
            return (name, "object", (code, stub)), *rest
    return parts


def restore(machine_code: bytes) -> None:
    """Give the entries their code. Numba's compiler, which is slow to import, is not needed."""
    code = pickle.loads(machine_code)
    for compiled in ENTRIES:
        context = compiled.targetctx
        if "_nrt" not in _OPTIONS:
            context.refresh()  # This sets up the reference counts.
        for parts in code.get(_name(compiled), ()):
            result = _private("compiler:CompileResult")._rebuild(context, *parts)
            context.insert_user_function(result.entry_point, result.fndesc, [result.library])
            compiled.add_overload(result)


def _name(compiled: Any) -> str:
    return f"{compiled.__module__}.{compiled.__name__}"


def _callee(function: F, forceinline: bool = False, fastmath: Any = False) -> F:
    options = _OPTIONS | _known(forceinline=forceinline, no_cpython_wrapper=True)
    compiled: Any = numba.njit(fastmath=fastmath, **options)(function)
    if hasattr(compiled, "get_call_template") and hasattr(numba.types, "unliteral"):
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
_FOR_ADDRESSES = (
    "base:BaseContext.make_array",
    "base:BaseContext.make_tuple",
    "types:BaseTuple.from_types",
    "types:CPointer",
)
_HAS_ADDRESSES = "_nrt" in _OPTIONS and all(map(_private, _FOR_ADDRESSES))
unchecked: Any = intrinsic(_addresses) if _HAS_ADDRESSES and not IS_CHECKED else loop(_same)
"""A named tuple with each array replaced by its address, which is indexed like the array.

Numba passes an array as seven words and tests every index for a negative value. An address is
one word and needs no test.
"""
