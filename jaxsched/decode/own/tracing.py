"""A user's function as it was when its problem was made, with a clear error if it cannot be.

JAX would tell functions apart by identity, and so miss a global that has changed. Traced functions
are equal if they compute the same from their arrays.
"""

import hashlib
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.extend.core
import jax.numpy as jnp
from jax import Array

from jaxsched.device.tracing import afresh
from jaxsched.model.errors import InputError
from jaxsched.model.fingerprint import fingerprint, is_users_file

# What XLA can compile into one CPU loop. Anything else takes the accelerator's form there too.
_NATIVE = frozenset(
    """abs add and argmax argmin broadcast_in_dim ceil clamp concatenate cond convert_element_type
    copy cos custom_jvp_call div dynamic_slice dynamic_update_slice eq exp exp2 expm1 floor gather
    ge gt integer_pow iota is_finite jit le log log1p logistic lt max min mul ne neg not or pad
    pjit pow reduce_and reduce_max reduce_min reduce_or reduce_sum rem reshape rev round rsqrt scan
    select_n shift_left shift_right_arithmetic shift_right_logical sign sin slice split sqrt square
    squeeze stack stop_gradient sub tanh transpose unstack while xor
    bitcast_convert_type""".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class _Code:
    digest: str
    jaxpr: Any = field(compare=False, repr=False)
    shapes: Any = field(compare=False, repr=False)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Traced:
    """A pytree whose leaves are the arrays that the function reads."""

    constants: list[Array]
    data: list[Array]
    code: _Code = field(metadata={"static": True})

    def __call__(self, *arguments: Any) -> Any:
        inputs = [*self.data, *jax.tree.leaves(arguments)]
        wanted = (variable.aval.dtype for variable in self.code.jaxpr.invars)
        inputs = [jnp.asarray(a).astype(dtype) for a, dtype in zip(inputs, wanted, strict=True)]
        outputs = jax.core.eval_jaxpr(self.code.jaxpr, self.constants, *inputs)
        return jax.tree.unflatten(jax.tree.structure(self.shapes), map(jnp.asarray, outputs))

    @property
    def shapes(self) -> Any:
        """The shapes and types of what it returns."""
        return self.code.shapes

    @property
    def is_native(self) -> bool:
        """Whether it may stand inside a `native` loop."""
        for equation in _equations(self.code.jaxpr):
            name = equation.primitive.name
            is_one_write = name.startswith("scatter") and equation.invars[1].aval.ndim == 1
            if name not in _NATIVE and not is_one_write:
                return False
        return True


def trace(function: Callable[..., Any], like: tuple, place: str, data: Any = None) -> Traced:
    """`function` for arguments shaped `like` these, followed by `data` if there is any."""
    if not callable(function):
        raise InputError(f"expected a function, found {function!r}", place)
    try:
        extra = [] if data is None else [jax.tree.map(jnp.array, data)]
    except (TypeError, ValueError, OverflowError):
        raise InputError("its data must be numbers or arrays of numbers", place) from None

    def call(extra: list[Any], arguments: tuple) -> Any:
        return function(*arguments, *extra)

    try:
        with afresh(object()):
            closed, shapes = jax.make_jaxpr(call, return_shape=True)(extra, like)
    except InputError:
        raise
    except Exception as error:
        raise InputError(cause_of(error), place) from error
    program = jax.jit(lambda consts, rest: jax.core.eval_jaxpr(closed.jaxpr, consts, *rest))
    inputs = [variable.aval for variable in closed.jaxpr.constvars], closed.in_avals
    try:
        text = program.trace(*inputs).lower(lowering_platforms=("cpu",)).as_text()
    except ValueError:  # A callback is lowered only for the default device.
        text = program.trace(*inputs).lower().as_text()
    # The text says nothing of what a callback to Python does.
    text += str(inputs) + (fingerprint(function) if "callback" in text else "")
    text += "" if hasattr(shapes, "shape") else str(jax.tree.structure(shapes))
    code = _Code(hashlib.sha256(text.encode()).hexdigest(), closed.jaxpr, shapes)
    return Traced(list(map(jnp.array, closed.consts)), jax.tree.leaves(extra), code)


def cause_of(error: Exception) -> str:
    """What went wrong in a user's function, and at which of their lines."""
    cause = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
    if isinstance(error, jax.errors.TracerBoolConversionError):
        cause = "must be written with jax.numpy: use jnp.where or jnp.maximum, not `if` or max"
    elif isinstance(error, jax.errors.JAXTypeError | jax.errors.JAXIndexError):
        cause = (
            "must be written with jax.numpy, on fixed shapes; make any list or NumPy array that it "
            "indexes a jnp.array"
        )
    frames = [
        one for one in traceback.extract_tb(error.__traceback__) if is_users_file(one.filename)
    ]
    if not frames:
        return cause
    return f"{cause} (line {frames[-1].lineno}{': ' * bool(frames[-1].line)}{frames[-1].line})"


def _equations(jaxpr: Any) -> Iterator[Any]:
    for equation in jaxpr.eqns:
        yield equation
        for inner in jax.extend.core.jaxprs_in_params(equation.params):
            yield from _equations(inner)
