"""What a user subclasses or fills in to make a variant, and what their functions are given.

All times here are in the instance's units. N counts the operations of all lots.
"""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

from jax import Array

from jaxsched.decode.decoded import Decoded
from jaxsched.decode.options import Options
from jaxsched.model.errors import unknown
from jaxsched.model.instance import Instance
from jaxsched.model.result import Solution


class Chromosome(NamedTuple):
    """One chromosome with what its genes decide, as a `Layer` and a `Decoder` are given it.

    Attributes:
        sequence: int32 [N], each lot's number once per operation.
        order: int32 [N], the operations in the order in which the built-in timings place them.
        assignment: int32 [N] by operation, as are the next five: its column of `options`.
        machine: int32.
        duration: float, after the layers before this one.
        release: float, from its job, itself and any plan.
        job, lot: int32.
        genes: By name, the values of each layer.
        options: Every operation's choices, as `problem.options` has them.
    """

    sequence: Array
    order: Array
    assignment: Array
    machine: Array
    duration: Array
    release: Array
    job: Array
    lot: Array
    genes: dict[str, Array]
    options: Options


class Step(NamedTuple):
    """The operation that is being placed, as a `Constraint` is given it.

    Attributes:
        operation, job, lot, machine: int32 scalars, counted from 0.
        duration: float scalar.
        arrival: float scalar, when its lot reaches the machine.
        genes: By name, all values of each layer of its chromosome.
    """

    operation: Array
    job: Array
    lot: Array
    machine: Array
    duration: Array
    arrival: Array
    genes: dict[str, Array]


class Part:
    """What layers, constraints, limits and decoders share.

    Keyword arguments replace the attributes of the class, functions too. So `ToolWear(life=40)`
    changes a setting, and `Constraint(earliest=f)` needs no subclass.

    Attributes:
        name: What results and messages call it. By default, the name of its class.
        decimals: The times that it gives are rounded to so many decimals.
        horizon: The most by which it can lengthen a schedule that does one operation after
            another. By default, three times that schedule.
    """

    kind: ClassVar[str]
    name: str = ""
    decimals: int = 2
    horizon: float | None = None
    check: Callable[[Instance, Solution], object] | None = None
    """`check(instance, solution)` proves its rule in plain Python. It raises an `AssertionError`,
    or returns False or a message, if the rule is broken."""

    def __init__(self, **attributes: Any) -> None:
        known = [name for name in dir(self) if name[0] != "_" and name != "kind"]
        known += [
            name for kind in type(self).__mro__ for name in vars(kind).get("__annotations__", ())
        ]
        for name, value in attributes.items():
            if name not in known:
                raise unknown("attribute", name, known, type(self).__name__)
            setattr(self, name, value)

    def prepare(self, instance: Instance) -> None:
        """Set attributes that depend on the instance, as JAX arrays. It is called on a copy."""

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name or type(self).__name__}>"


class Layer(Part):
    """A layer of genes from `low` to `high`: real numbers if either is a float, else whole ones.

    There is a gene `per` "operation", "job" or "machine", or a given number of them. Objectives,
    constraints and decoders read them as `genes[name]`. Each of the layer's own functions takes a
    `Chromosome` and returns floats [N].

    Attributes:
        duration: The operations' durations.
        power_factor, cost_factor: What multiplies each one's power and its cost rate.

    >>> def hurried(chromosome):
    ...     return chromosome.duration / chromosome.genes["pace"]
    >>> pace = jaxsched.Layer("pace", 1.0, 2.0, duration=hurried)
    >>> problem = jaxsched.Problem(jaxsched.load("kacem-4x5"), variant=pace)
    >>> problem.sample(jax.random.key(0), 8).assignment.shape
    (8, 24)
    """

    kind = "layer"
    low: float = 0
    high: float = 1
    per: str | int = "operation"
    duration: Callable[..., Array] | None = None
    power_factor: Callable[..., Array] | None = None
    cost_factor: Callable[..., Array] | None = None

    def __init__(
        self, name: str = "", low: float | None = None, high: float | None = None, **attributes: Any
    ) -> None:
        given = {"name": name or None, "low": low, "high": high}
        super().__init__(**{k: v for k, v in given.items() if v is not None}, **attributes)


class Constraint(Part):
    """A rule of timing with a state of its own, asked as each operation is placed.

    The state is any pytree of arrays. Define the functions that the rule needs.

    Attributes:
        first_state: `first_state(instance)`, the state before any operation is placed.
        duration: `duration(state, step)`, how long the `Step` takes.
        earliest: `earliest(state, step)`, the earliest start that the rule allows.
        duration_from: `duration_from(state, step, start)`, how long it takes from that start. It
            is asked after `earliest`, and needs semi-active timing.
        note: `note(state, step, start, end)`, the state once it is placed.
        timings: Under "gap", an operation may go before those placed earlier. Add it only if the
            rule still holds then.

    >>> one_at_a_time = jaxsched.Constraint(
    ...     name="one operator",
    ...     first_state=lambda instance: 0.0,
    ...     earliest=lambda free, step: free,
    ...     note=lambda free, step, start, end: end,
    ... )
    >>> jaxsched.Problem(jaxsched.load("kacem-4x5"), variant=one_at_a_time).timing
    'semi-active'
    """

    kind = "constraint"
    timings: Sequence[str] = ("semi-active",)
    first_state: Callable[..., Any] | None = None
    duration: Callable[..., Array] | None = None
    earliest: Callable[..., Array] | None = None
    duration_from: Callable[..., Array] | None = None
    note: Callable[..., Any] | None = None


class Limit(Part):
    """No returned schedule has a `measure` above `at_most`. One that has ranks as if it were late.

    `measure` is what an objective may be: a built-in name, or a function of a `Decoded` schedule.

    >>> limit = jaxsched.Limit("max_workload", at_most=8)
    >>> jaxsched.Problem(jaxsched.load("kacem-4x5"), "makespan", variant=limit).variant
    (<limit max_workload>,)
    """

    kind = "limit"
    measure: str | Callable[[Decoded], Array] | None = None
    at_most: float = 0

    def __init__(
        self, measure: Any = None, at_most: float | None = None, **attributes: Any
    ) -> None:
        given = {"measure": measure, "at_most": at_most}
        super().__init__(**{k: v for k, v in given.items() if v is not None}, **attributes)


class Decoder(Part):
    """A timing of your own, in place of the built-in ones: a JAX function of one `Chromosome`.

    `decode(chromosome)` returns each operation's start [N]. To choose machines or durations too,
    it returns a dictionary with `start`, and `assignment` or `duration`. It must keep every rule
    of the instance, and the checker proves that it did.

    >>> def one_after_another(chromosome):
    ...     durations = chromosome.duration[chromosome.order]
    ...     starts = jnp.cumsum(durations) - durations
    ...     return jnp.zeros_like(starts).at[chromosome.order].set(starts)
    >>> decoder = jaxsched.Decoder(one_after_another)
    >>> jaxsched.Problem(jaxsched.load("kacem-4x5"), variant=decoder).variant
    (<decoder one_after_another>,)
    """

    kind = "decoder"
    decode: Callable[..., Any] | None = None

    def __init__(self, decode: Callable[..., Any] | None = None, **attributes: Any) -> None:
        super().__init__(**({} if decode is None else {"decode": decode}), **attributes)


Variant = Part | Sequence[Part] | None
