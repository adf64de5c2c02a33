"""Naming the operator or the objective behind a fault.

Shapes are checked while tracing, at no cost. Genes are checked by the evaluator anyway, which
marks the state. Only then are the generations run again, with every operator watched.
"""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched.algorithms import Algorithm
from jaxsched.algorithms.settings import as_text
from jaxsched.decode import Population, Problem, chromosomes
from jaxsched.device.tracing import afresh
from jaxsched.model.errors import InputError
from jaxsched.model.fingerprint import is_ours
from jaxsched.model.values import shown
from jaxsched.operators.crossover import Crossover
from jaxsched.operators.mutation import Mutation
from jaxsched.run import generations
from jaxsched.run.generations import Run
from jaxsched.run.request import Request


def with_checked_operators(algorithm: Algorithm) -> Algorithm:
    """`algorithm` with a user's crossovers and mutations held to their parents' shapes."""
    return _with_operators(algorithm, _checked)


def _checked(operator: Any, place: str, kind: Any) -> Any:
    is_theirs = kind in (Crossover, Mutation) and not is_ours(operator)
    return _Checked(operator, place) if is_theirs else operator


def _with_operators(algorithm: Algorithm, wrap: Callable[[Any, str, Any], Any]) -> Algorithm:
    wrapped = copy.copy(algorithm)
    for field in dataclasses.fields(algorithm):  # type: ignore[arg-type]
        if callable(operator := getattr(algorithm, field.name)):
            place = f"{algorithm.name}, {field.name} {as_text(operator)}"
            vars(wrapped)[field.name] = wrap(operator, place, field.type)
    return wrapped


@dataclass(frozen=True)
class _Checked:
    operator: Callable[..., Any]
    place: str

    def __call__(self, key: Any, problem: Problem, *parents: Population) -> Any:
        made = self.operator(key, problem, *parents)
        children = [made] if len(parents) == 1 else made
        is_right = isinstance(children, tuple | list) and len(children) == len(parents)
        if not is_right or not all(isinstance(child, Population) for child in children):
            wanted = "a Population" if len(parents) == 1 else "two Populations"
            raise InputError(f"must return {wanted}, not {shown(made)}", self.place)
        children = [self._like(parents[0], child) for child in children]
        return children[0] if len(parents) == 1 else tuple(children)

    def _like(self, parent: Population, child: Population) -> Population:
        parts = []
        for name, old, new in zip(Population._fields, parent, child, strict=True):
            if old is None or not old.size:
                parts.append(old)
                continue
            if np.shape(new) != old.shape:
                cause = f"returned a {name} of shape {np.shape(new)} for one of {old.shape}"
                raise InputError(cause, self.place)
            if not jnp.issubdtype((genes := jnp.asarray(new)).dtype, jnp.integer):
                raise InputError(f"returned a {name} of {genes.dtype}, not integers", self.place)
            parts.append(genes.astype(old.dtype))
        return Population(*parts)


def explain_nan(request: Request, before: Run | None, last: int) -> InputError:
    """Why a run met a NaN by generation `last`. It was sound `before`, or had not begun."""
    witness = _Witness(request)
    compiled: Any = (lambda function: function) if request.is_host_paced else jax.jit
    given = _with_operators(request.algorithm, witness.watched), witness.problem()
    step = compiled(partial(generations.generation, *given))
    with afresh(witness):
        run = before or compiled(partial(generations.begin, *given))(
            np.uint32(request.seed), request.starts
        )
        while not run.state.has_met_nan and run.state.generation < last:
            run = step(run)
    jax.effects_barrier()
    unknown = InputError("recorded values that are NaN", request.algorithm.name)
    error = next(iter([*witness.by_operators, *witness.by_evaluator]), unknown)
    number = int(run.state.generation)
    when = f"generation {number}" if number else "the first population"
    return InputError(f"in {when}, {error.cause}", error.place)


class _Witness:
    """Looks at what operators and the evaluator are given and give, from the host."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._tables = jax.tree.map(np.asarray, request.problem.tables)
        self.by_operators: list[InputError] = []
        self.by_evaluator: list[InputError] = []

    def watched(self, operator: Any, place: str, kind: Any) -> Callable[..., Any]:
        operator = _checked(operator, place, kind)

        def look(given: list[Population], made: list[Population]) -> None:
            if not self._fault(given) and (fault := self._fault(made)):
                self.by_operators.append(InputError(f"made {fault}", place))

        def call(*arguments: Any, **keywords: Any) -> Any:
            made = operator(*arguments, **keywords)
            jax.debug.callback(look, _populations(arguments), _populations(made))
            return made

        return call

    def problem(self) -> Problem:
        """The request's problem, telling of every NaN that it gives."""
        original, name = self._request.problem, self._request.algorithm.name

        def look(population: Population, is_nan: np.ndarray) -> None:
            if fault := self._fault([population]) if is_nan.all() else None:
                self.by_evaluator.append(InputError(f"evaluated {fault}", name))
            elif is_nan.all() and (
                error := chromosomes.unsound_variant(original.variant, self._tables, "a chromosome")
            ):
                self.by_evaluator.append(error)
            elif is_nan.any():
                place = f"objective {original.objectives[int(np.argmax(is_nan))]}"
                self.by_evaluator.append(InputError("gave NaN for a valid schedule", place))

        @jax.tree_util.register_pytree_node_class
        class Watched(Problem):
            def evaluate(self, population: Population) -> jax.Array:
                with self.precision():
                    values = jax.jit(Problem.evaluate)(self, population)
                    is_nan = jnp.isnan(values).reshape(-1, values.shape[-1]).any(axis=0)
                jax.debug.callback(look, population, is_nan)
                return values

        watched = object.__new__(Watched)
        vars(watched).update(vars(original))
        return watched

    def _fault(self, populations: list[Population]) -> str | None:
        try:
            for population in populations:
                rows = jax.tree.map(np.asarray, population)
                chromosomes.check(self._tables, chromosomes.as_rows(self._tables, rows)[0])
        except InputError as error:
            part, _, index = str(error.place).removesuffix("]").partition("[")
            gene = f", gene {index.partition(', ')[2]}" if ", " in index else ""
            return f"an invalid chromosome: {part}{gene}: {error.cause}"
        return None


def _populations(tree: Any) -> list[Population]:
    leaves = jax.tree.leaves(tree, lambda node: isinstance(node, Population))
    return [leaf for leaf in leaves if isinstance(leaf, Population)]
