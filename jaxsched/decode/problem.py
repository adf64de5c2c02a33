"""`Problem`: an instance, its objectives and its timing, ready for the device."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.check.possible import check_possible
from jaxsched.check.reference import Decoder
from jaxsched.decode import chromosomes, random_keys, schedules
from jaxsched.decode.decoded import Decoded, in_units
from jaxsched.decode.host import encoding, padding
from jaxsched.decode.host.building import build, timing_for
from jaxsched.decode.host.room import Room
from jaxsched.decode.kernels.evaluate import (
    OWN_CEILING,
    Tables,
    evaluate,
    is_unbounded,
    time_operations,
)
from jaxsched.decode.layers import LayerColumns, layer_values
from jaxsched.decode.objectives import Objective, resolve_objectives
from jaxsched.decode.options import Options, options_of
from jaxsched.decode.own.parts import Part, Variant
from jaxsched.decode.own.variant import parts_of, prepared, records_of
from jaxsched.decode.population import Population
from jaxsched.decode.tables import Coefficients, FlexibleTables, FlowTables
from jaxsched.device.forks import refuse_if_forked
from jaxsched.device.mesh import over_devices
from jaxsched.device.spread import BULK_GENES, is_traced, over_cores
from jaxsched.model.errors import InputError
from jaxsched.model.features import SCENARIOS, features_of
from jaxsched.model.instance import Instance
from jaxsched.model.result import Schedule
from jaxsched.model.values import expect

Goal = str | Objective | Callable[[Decoded], Array]
Objectives = Goal | Sequence[Goal]


class _Static(NamedTuple):
    """What a problem keeps through `jit` besides its tables."""

    timing: str
    features: tuple[str, ...]
    given: "_Given"


@dataclass(frozen=True)
class _Given:
    names: tuple[str, ...]
    goals: tuple[str | Objective, ...] = field(compare=False, repr=False)
    parts: tuple[Part, ...] = field(compare=False, repr=False)


@jax.tree_util.register_pytree_node_class
class Problem:
    """Evaluates chromosomes of `instance`.

    `objectives` holds built-in names, `Objective`s or plain functions of a `Decoded` schedule;
    by default, the instance's own. `timing` is "gap" or "semi-active"; by default the first that
    every constraint supports, and with scenarios the second. A flow shop has only one timing and
    ignores it. `variant` is a `Layer`, `Constraint`, `Limit` or `Decoder` of your own, or a list of
    them.

    A problem is a pytree whose leaves are its tables. Pass it as an argument to a jitted
    function, and other instances of the same shape share its program. `jaxsched.pad` gives any
    instances one shape.

    >>> problem = jaxsched.Problem(jaxsched.load("kacem-4x5"), ["makespan", "total_workload"])
    >>> problem.evaluate(problem.sample(jax.random.key(0), 1000)).shape
    (1000, 2)
    """

    tables: Tables
    coefficients: Coefficients
    _static: _Static
    _instance: Instance | None = None
    _unpadded: "Problem | None" = None
    _padding: tuple[Instance, Room] | None = None
    _host: tuple[Tables, Coefficients] | None = None

    def __init__(
        self,
        instance: Instance,
        objectives: Objectives | None = None,
        timing: str | None = None,
        variant: Variant = None,
    ) -> None:
        expect(instance, Instance, "instance")

        goals = resolve_objectives(instance, objectives)
        parts = prepared(parts_of(variant), instance)
        check_possible(instance, records_of(parts, decodes_durations=True))
        self._set_tables(*build(instance, instance, goals, parts, Room()))
        names = tuple(goal if isinstance(goal, str) else goal.name for goal in goals)
        features = features_of(instance) - SCENARIOS | {f"a {p.kind} of your own" for p in parts}
        features |= {"scenarios"} if self.tables.scenarios else set()
        timing = timing_for(self.tables, parts, timing, "gap")
        self._static, self._instance = (
            _Static(timing, tuple(sorted(features)), _Given(names, goals, parts)),
            instance,
        )

    def _set_tables(self, tables: Tables, coefficients: Coefficients) -> None:
        self._host = tables, coefficients
        with jax.enable_x64(True), jax.ensure_compile_time_eval():
            self.tables, self.coefficients = jax.device_put(self._host)

    def tree_flatten(self) -> tuple[tuple[Tables, Coefficients], _Static]:
        return (self.tables, self.coefficients), self._static

    @classmethod
    def tree_unflatten(cls, choices: _Static, arrays: tuple[Tables, Coefficients]) -> "Problem":
        problem = object.__new__(cls)
        (problem.tables, problem.coefficients), problem._static = arrays, choices
        return problem

    def on_host(self) -> tuple[Tables, Coefficients]:
        """The tables and coefficients as NumPy arrays."""
        return self._host or jax.device_get((self.tables, self.coefficients))

    @property
    def unpadded(self) -> "Problem":
        """The problem that `jaxsched.pad` was given, or this one."""
        return self._unpadded or self

    @property
    def instance(self) -> Instance:
        """The instance. It stays on the host, so a problem passed through `jit` has none."""
        if self._instance is None:
            raise AttributeError("a problem that went through a JAX transformation has no instance")
        return self._instance

    @property
    def goals(self) -> tuple[str | Objective, ...]:
        """Each objective: its name if it is built in, else its `Objective`."""
        return self._static.given.goals

    @property
    def columns(self) -> tuple[str | Objective, ...]:
        """The earlier name of `goals`."""
        return self.goals

    @property
    def variant(self) -> tuple[Part, ...]:
        """The user's own parts, as they were prepared for the instance."""
        return self._static.given.parts

    @property
    def features(self) -> frozenset[str]:
        """What a solver must support: the instance's fields beyond the basic, and own parts."""
        return frozenset(self._static.features)

    @property
    def prices(self) -> Coefficients:
        """The earlier name of `coefficients`."""
        return self.coefficients

    @property
    def objectives(self) -> tuple[str, ...]:
        """The objectives' names, in the order of the values' columns."""
        return self._static.given.names

    @property
    def timing(self) -> str:
        """Its name, which is "own" with a user's decoder."""
        return self._static.timing

    @property
    def shop(self) -> Literal["flexible", "flow"]:
        return "flow" if isinstance(self.tables, FlowTables) else "flexible"

    @property
    def flexible(self) -> FlexibleTables:
        """The tables, for code that only works on a flexible shop."""
        if not isinstance(self.tables, FlexibleTables):
            raise InputError("this needs a flexible shop, and the instance is a flow shop")
        return self.tables

    @property
    def flow(self) -> FlowTables:
        """The tables, for code that only works on a flow shop."""
        if not isinstance(self.tables, FlowTables):
            raise InputError("this needs a flow shop, and the instance is a flexible shop")
        return self.tables

    @property
    def length(self) -> int:
        """The genes in a sequence: all lots' operations, or a flow shop's jobs."""
        return self.flow.job_count if self.shop == "flow" else self.flexible.operation_count

    @property
    def options(self) -> Options:
        """Each operation's eligible machines and durations, for writing operators."""
        with self.precision():
            return options_of(self.tables, self.coefficients.ticks_per_time)

    @property
    def layers(self) -> tuple[LayerColumns, ...]:
        """The layers of genes, whose columns of an assignment follow those that choose options."""
        return self.tables.layers.places if self.tables.layers else ()

    @property
    def gene_counts(self) -> Array:
        """int32 [W]: each gene of an assignment runs from 0 to one less than this."""
        return self.tables.gene_counts

    def genes(self, population: Population) -> dict[str, Array]:
        """By name, the values [P, any] that each layer's genes stand for."""
        rows, leading = self._rows(population)
        with self.precision():
            values = layer_values(self.tables.layers, jnp.asarray(rows.assignment), self.dtype)
            return {name: genes.reshape(*leading, -1) for name, genes in values.items()}

    @property
    def dtype(self) -> np.dtype:
        """The values' type: float32 where that is exact, else float64."""
        return self.coefficients.units.dtype

    def precision(self) -> AbstractContextManager:
        """A block in which JAX has 64-bit types exactly if this problem needs them.

        `evaluate`, `decode` and `pareto` are exact without it. Your own arithmetic on float64
        values, and an algorithm's `init` and `step`, need it.
        """
        return jax.enable_x64(self.dtype == np.float64)

    def sample(self, key: Array, size: int) -> Population:
        """`size` chromosomes, drawn uniformly."""
        self._require_single()
        return chromosomes.sample(self.tables, key, size=size)

    @property
    def key_count(self) -> int:
        """The real numbers that `from_keys` takes for a chromosome: one for each of its genes."""
        self._require_single()
        return random_keys.key_count(self.tables)

    def from_keys(self, keys: Any) -> Population:
        """The chromosomes that real `keys` [..., key_count] stand for. Works under `jit`.

        The first `length` keys belong to the operations, or to a flow shop's jobs, and may have any
        range. The sequence lists their lots by rising key, and the lower lot first on a tie. With
        up to 1,024 lots, keys tie if they agree as float32 but for the last log2(lots) bits.

        Each further key picks a gene of the assignment: [0, 1] is split evenly among its values,
        and a key outside counts as the nearer end. NaN counts as infinity in both parts.

        >>> problem = jaxsched.Problem(jaxsched.load("lots-6x3"))
        >>> problem.from_keys([0.5, -3.0, 0.9, 0.5, 7.0, 0.1]).sequence.tolist()
        [1, 5, 0, 3, 2, 4]
        """
        self._require_single()
        return random_keys.from_keys(self.tables, keys)

    def evaluate(self, population: Population) -> Array:
        """The objective values [P, K], exact and in the instance's units.

        Any leading axes work in place of P, including none. An invalid chromosome raises
        `InputError`; under `jit`, where nothing can be raised, its values are NaN.

        A chromosome that misses deadlines or limits gets values above those of any that meets
        them, which grow with its total overrun alone. So every ranking puts it last; see
        `misses_deadlines`.
        """
        return self._evaluate(population, partial=False)

    def misses_deadlines(self, values: Any) -> Any:
        """bool [P]: which of the `values` [P, K] from `evaluate` miss deadlines or limits."""
        # Outside the problem's precision, JAX would round float64 values.
        shop, first = (
            self.coefficients,
            (values if is_traced(values) else np.asarray(values))[..., 0],
        )
        if shop.ceilings is None:
            return np.zeros(first.shape, bool)
        if is_unbounded(self.tables, shop, 0):
            return first >= OWN_CEILING
        if is_traced(shop):
            return first > shop.ceilings[0] / shop.units[0]
        return first > np.asarray(shop.ceilings)[0] / np.asarray(shop.units)[0]

    def evaluate_partial(self, sequence: Array) -> Array:
        """Values [P, K] of flow-shop orders [P, J] in which the number J stands for no job.

        Any layers have their lowest values.
        """
        self.flow  # noqa: B018 - refuses a flexible shop
        layers = np.zeros((*np.shape(sequence)[:-1], self.tables.assignment_length), np.int32)
        return self._evaluate(Population(sequence, layers), partial=True)  # type: ignore[arg-type]

    def _rows(self, population: Population) -> tuple[Population, tuple[int, ...]]:
        refuse_if_forked()  # Reading genes that were still being computed would hang there.
        self._require_single()
        return chromosomes.as_rows(self.tables, population)

    def _require_single(self) -> None:
        if self.coefficients.units.ndim > 1:
            cause = "is a stack; map a function of one problem over it with jax.vmap"
            raise InputError(cause, "problem")

    def _evaluate(self, population: Population, partial: bool) -> Array:
        rows, leading = self._rows(population)
        require_pytree(self)
        least = -(-BULK_GENES // self.length)
        with self.precision():
            if rows.size == 0:
                return jnp.zeros((*leading, len(self.goals)), self.dtype)
            values = over_cores(_partial_values if partial else _values, self, rows, least)
            if not is_traced(values):
                chromosomes.explain_nan(self.tables, rows, values, self.objectives, self.variant)
            return values.reshape(*leading, -1) if len(leading) != 1 else values

    def decode(self, population: Population) -> Decoded:
        """Every operation's machine and times, as arrays [P, N]. Works under `jit`."""
        rows, leading = self._rows(population)
        chromosomes.check(self.tables, rows)
        with self.precision():
            operations, completion = time_operations(self.tables, rows, timing=self.timing)
            decoded = in_units(self.coefficients, operations, completion, self.genes(rows))
            return jax.tree.map(lambda array: array.reshape(*leading, -1), decoded)

    def schedules(self, population: Population) -> list[Schedule]:
        """Each chromosome's schedule as plain data, with the instance's names."""
        return timed_schedules(self, population)[0]

    def encode(self, plans: Sequence[Schedule]) -> Population:
        """Chromosomes that keep each schedule's machines and the order of its starts.

        Jobs that the instance lacks are left out, and those that a schedule lacks come last.
        """
        return widened(self, encoding.to_population(self.instance, plans))

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled JAX arrays lose their 64-bit types, so the tables are made again.
        if self._padding:
            instance, room = self._padding
            # A shop that needed no more jobs is its own padding, and pickling keeps that so.
            return in_room, (self.unpadded, instance, room, self.features)
        return Problem, (self.instance, self.goals, self.timing, self.variant)

    def __repr__(self) -> str:
        name = "" if self._instance is None else f"{self._instance.name!r}, "
        variant = f", variant={list(self.variant)}" if self.variant else ""
        return f"Problem({name}objectives={list(self.objectives)}, timing={self.timing!r}{variant})"


def problem_for(
    usual: str, instance: Instance, objectives: Any, timing: str | None, variant: Variant
) -> Problem:
    """The problem of an algorithm, whose `usual` timing applies if none is named and it can."""
    problem = Problem(instance, objectives, timing, variant)
    chosen = timing_for(problem.tables, problem.variant, timing, usual)
    problem._static = problem._static._replace(timing=chosen)
    return problem


def in_room(problem: Problem, instance: Instance, room: Room, features: Iterable[str]) -> Problem:
    """The same problem on its padded `instance`, with the shapes and `features` of a whole room."""
    padded = object.__new__(Problem)
    padded._set_tables(*build(instance, problem.instance, problem.goals, problem.variant, room))
    padded._static = problem._static._replace(features=tuple(sorted(features)))
    padded._instance, padded._unpadded, padded._padding = (
        problem.instance,
        problem,
        (instance, room),
    )
    return padded


def widened(problem: Problem, population: Population) -> Population:
    """The instance's own chromosomes with the problem's padding, and any other layer at 0."""
    return padding.widened(problem.unpadded.on_host()[0], population, problem.on_host()[0])


def stripped(problem: Problem, population: Population) -> Population:
    """The problem's chromosomes without its padding."""
    return padding.stripped(problem.unpadded.on_host()[0], population, problem.on_host()[0])


def timed_schedules(problem: Problem, population: Population) -> tuple[list[Schedule], list[Any]]:
    """Each chromosome's schedule and, if a variant of the user's times it, its values [K] too."""
    rows, _ = problem._rows(population)
    chromosomes.check(problem.tables, rows)
    rows, problem = stripped(problem, rows), problem.unpadded
    if problem.instance.vehicles or (problem.shop == "flow" and not problem.flow.is_one_plain_line):
        # The evaluator keeps no trips or sublots, and the reference decoder agrees with it exactly.
        return reference_schedules(problem, rows), []
    shop = problem.tables, problem.coefficients
    times, values = schedules.timed_on_host(*shop, rows, problem.timing)
    if values:
        chromosomes.explain_nan(
            problem.tables, rows, np.array(values), problem.objectives, problem.variant
        )
    return schedules.to_schedules(problem.instance, *problem.on_host(), times), values


def reference_schedules(problem: Problem, rows: Population) -> list[Schedule]:
    """The schedules by the reference decoder, which compiles nothing."""
    decoder, (sequence, assignment) = (
        Decoder(problem.instance, problem.timing),
        map(np.asarray, rows),
    )
    genes = sequence.tolist(), assignment[:, : decoder.gene_count].tolist()
    return list(map(decoder.decode, *genes))


def require_pytree(problem: Problem) -> None:
    """Raise `InputError` for a subclass, of which compiled code would see nothing."""
    if type(problem) is not Problem and jax.tree.leaves(problem)[0] is problem:
        raise InputError(
            f"{type(problem).__name__} is a subclass of Problem, which compiled code cannot take. "
            "Give Problem a `variant` instead: a Layer, Constraint, Limit or Decoder",
            "problem",
        )


def _evaluator(partial: bool) -> Callable[[Problem, Population], Array]:
    def on_one_device(problem: Problem, rows: Population) -> Any:
        shop = problem.tables, problem.coefficients
        return evaluate(shop, rows, timing=problem.timing, partial=partial)

    return jax.jit(lambda problem, rows: over_devices(on_one_device, problem, rows))


_values, _partial_values = _evaluator(False), _evaluator(True)
