"""`Problem`: an instance, its objectives and its timing, ready for the device."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.check.possible import check_possible
from jaxsched.check.reference import TIMINGS
from jaxsched.decode import chromosomes, encoding, schedules
from jaxsched.decode.coefficients import coefficients_of
from jaxsched.decode.decoded import Decoded, decoded_shapes, in_units
from jaxsched.decode.evaluate import OWN_CEILING, Tables, evaluate, time_operations
from jaxsched.decode.objectives import Objective, TracedObjective, resolve_objectives, traced
from jaxsched.decode.options import Options, options_of
from jaxsched.decode.population import Population
from jaxsched.decode.room import Room
from jaxsched.decode.tables import Coefficients, FlexibleTables, FlowTables
from jaxsched.decode.tabulate import tabulate
from jaxsched.decode.ticks import TooPreciseError
from jaxsched.device.kernel import is_64_bit
from jaxsched.device.mesh import over_devices
from jaxsched.device.spread import BULK_GENES, is_traced, over_cores
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import Instance
from jaxsched.model.result import Schedule
from jaxsched.model.rounding import NOT_TIMES, too_many_decimals
from jaxsched.model.values import expect

Goal = str | Objective | Callable[[Decoded], Array]
Objectives = Goal | Sequence[Goal]


class _Choices(NamedTuple):
    columns: tuple[str | TracedObjective, ...]
    timing: str


@jax.tree_util.register_pytree_node_class
class Problem:
    """Evaluates chromosomes of `instance`.

    `objectives` holds built-in names, `Objective`s or plain functions of a `Decoded` schedule;
    by default, the instance's own. `timing` is "gap" or "semi-active"; a flow shop has only one
    timing and ignores it.

    A problem is a pytree whose leaves are its tables. Pass it as an argument to a jitted
    function, and another instance of the same shape compiles nothing.

    >>> problem = jaxsched.Problem(jaxsched.load("kacem-4x5"), ["makespan", "total_workload"])
    >>> problem.evaluate(problem.sample(jax.random.key(0), 1000)).shape
    (1000, 2)
    """

    tables: Tables
    coefficients: Coefficients
    _choices: _Choices
    _instance: Instance | None

    def __init__(
        self,
        instance: Instance,
        objectives: Objectives | None = None,
        timing: str = "gap",
    ) -> None:
        expect(instance, Instance, "instance")
        if timing not in TIMINGS:
            raise unknown("timing", timing, TIMINGS)
        goals = resolve_objectives(instance, objectives)
        check_possible(instance)
        tables, coefficients = _on_host(instance, goals)
        real, jobs = coefficients.units.dtype, len(instance.jobs)
        is_flow = isinstance(tables, FlowTables)
        count = jobs * tables.machine_count if is_flow else instance.operation_count
        like = decoded_shapes(count, jobs, real)
        with jax.enable_x64(real == np.float64):
            pairs = [(goal, []) if isinstance(goal, str) else traced(goal, like) for goal in goals]
        columns, own = zip(*pairs, strict=True)
        with jax.enable_x64(True), jax.ensure_compile_time_eval():
            self.tables, self.coefficients = jax.device_put((tables, coefficients))
        self.coefficients = replace(self.coefficients, own=own)
        self._choices, self._instance = _Choices(columns, timing), instance

    def tree_flatten(self) -> tuple[tuple[Tables, Coefficients], _Choices]:
        return (self.tables, self.coefficients), self._choices

    @classmethod
    def tree_unflatten(cls, choices: _Choices, arrays: tuple[Tables, Coefficients]) -> "Problem":
        problem = object.__new__(cls)
        problem.tables, problem.coefficients = arrays
        problem._choices, problem._instance = choices, None
        return problem

    @property
    def instance(self) -> Instance:
        """The instance. It stays on the host, so a problem passed through `jit` has none."""
        if self._instance is None:
            raise AttributeError("a problem that went through a JAX transformation has no instance")
        return self._instance

    @property
    def goals(self) -> tuple[str | Objective, ...]:
        """Each objective: its name if it is built in, else its `Objective`."""
        return tuple(goal if isinstance(goal, str) else goal.objective for goal in self.columns)

    @property
    def columns(self) -> tuple[str | TracedObjective, ...]:
        """The objectives as the evaluator takes them."""
        return self._choices.columns

    @property
    def prices(self) -> Coefficients:
        """The earlier name of `coefficients`."""
        return self.coefficients

    @property
    def objectives(self) -> tuple[str, ...]:
        """The objectives' names, in the order of the values' columns."""
        return tuple(goal if isinstance(goal, str) else goal.name for goal in self.goals)

    @property
    def timing(self) -> str:
        return self._choices.timing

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
            return options_of(self.tables, self.coefficients)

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
        return chromosomes.sample(self.tables, key, size=size)

    def evaluate(self, population: Population) -> Array:
        """The objective values [P, K], exact and in the instance's units.

        Any leading axes work in place of P, including none. An invalid chromosome raises
        `InputError`; under `jit`, where nothing can be raised, its values are NaN.

        A chromosome that misses deadlines gets values above those of any that meets them, which
        grow with its total overrun alone. So every ranking puts it last; see `misses_deadlines`.
        """
        return self._evaluate(population, partial=False)

    def misses_deadlines(self, values: Any) -> Any:
        """bool [P]: which of the `values` [P, K] from `evaluate` stand for missed deadlines."""
        shop, first = self.coefficients, values[..., 0]
        if shop.ceilings is None:
            return np.zeros(first.shape, bool)
        if not isinstance(self.columns[0], str):
            return first >= OWN_CEILING
        if is_traced(shop):
            return first > shop.ceilings[0] / shop.units[0]
        return first > np.asarray(shop.ceilings)[0] / np.asarray(shop.units)[0]

    def evaluate_partial(self, sequence: Array) -> Array:
        """Values [P, K] of flow-shop orders [P, J] in which the number J stands for no job."""
        self.flow  # noqa: B018 - refuses a flexible shop
        return self._evaluate(Population(sequence), partial=True)

    def _evaluate(self, population: Population, partial: bool) -> Array:
        rows, leading = chromosomes.as_rows(self.tables, population)
        least = -(-BULK_GENES // self.length)
        with self.precision():
            if rows.size == 0:
                return jnp.zeros((*leading, len(self.goals)), self.dtype)
            values = over_cores(_partial_values if partial else _values, self, rows, least)
            if not is_traced(values):
                chromosomes.explain_nan(self.tables, rows, values, self.objectives)
            return values.reshape(*leading, -1) if len(leading) != 1 else values

    def decode(self, population: Population) -> Decoded:
        """Every operation's machine and times, as arrays [P, N]. Works under `jit`."""
        rows, leading = chromosomes.as_rows(self.tables, population)
        chromosomes.check(self.tables, rows)
        with self.precision():
            decoded = in_units(
                self.coefficients, *time_operations(self.tables, rows, timing=self.timing)
            )
            return jax.tree.map(lambda array: array.reshape(*leading, -1), decoded)

    def schedules(self, population: Population) -> list[Schedule]:
        """Each chromosome's schedule as plain data, with the instance's names."""
        rows, _ = chromosomes.as_rows(self.tables, population)
        chromosomes.check(self.tables, rows)
        operations = schedules.timed_on_host(self.tables, rows, self.timing)
        return schedules.to_schedules(self.instance, self.tables, self.coefficients, operations)

    def encode(self, plans: Sequence[Schedule]) -> Population:
        """Chromosomes that keep each schedule's machines and the order of its starts.

        Jobs that the instance lacks are left out, and those that a schedule lacks come last.
        """
        return encoding.to_population(self.instance, plans)

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickled JAX arrays lose their 64-bit types, so the tables are made again.
        return Problem, (self.instance, self.goals, self.timing)

    def __repr__(self) -> str:
        name = "" if self._instance is None else f"{self._instance.name!r}, "
        return f"Problem({name}objectives={list(self.objectives)}, timing={self.timing!r})"


def _on_host(instance: Instance, goals: Sequence[str | Objective]) -> tuple[Tables, Coefficients]:
    try:
        tables, unit, horizon = tabulate(instance, Room())
    except TooPreciseError as error:
        raise too_many_decimals(instance, NOT_TIMES) or error from None
    names = [goal if isinstance(goal, str) else None for goal in goals]
    try:
        return tables, coefficients_of(instance, names, unit, horizon, is_64_bit(tables))
    except TooPreciseError as error:
        raise too_many_decimals(instance) or error from None


def _evaluator(partial: bool) -> Callable[[Problem, Population], Array]:
    def on_one_device(problem: Problem, rows: Population) -> Any:
        shop = problem.tables, problem.coefficients
        return evaluate(
            shop, rows, objectives=problem.columns, timing=problem.timing, partial=partial
        )

    return jax.jit(lambda problem, rows: over_devices(on_one_device, problem, rows))


_values, _partial_values = _evaluator(False), _evaluator(True)
