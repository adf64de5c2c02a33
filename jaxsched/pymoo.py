"""The evaluator and the operators in pymoo's terms. Importing this needs the `pymoo` extra.

A row of pymoo's `X` is a chromosome: its sequence and then its assignment, with any layers.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Self

import jax
import moocore
import numpy as np
from jax import Array

from jaxsched.check.checker import check_result
from jaxsched.decode import Objective, Population, Problem, chromosomes
from jaxsched.decode.own.records import own_parts
from jaxsched.device.random import fast_key
from jaxsched.model.errors import InputError, import_extra
from jaxsched.model.result import Result
from jaxsched.operators.crossover import Crossover
from jaxsched.operators.crossover.chromosome import standard_crossover
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.chromosome import standard_mutation
from jaxsched.pareto import Archive
from jaxsched.run.devices import device_name
from jaxsched.run.outcome import solutions
from jaxsched.run.stopping import whole_number

_Problem: Any = import_extra("pymoo.core.problem", "pymoo").Problem
_Sampling: Any = import_extra("pymoo.core.sampling", "pymoo").Sampling
_Crossover: Any = import_extra("pymoo.core.crossover", "pymoo").Crossover
_Mutation: Any = import_extra("pymoo.core.mutation", "pymoo").Mutation

__all__ = ["ShopCrossover", "ShopMutation", "ShopProblem", "ShopSampling", "to_result"]


class ShopProblem(_Problem):
    """`problem` as a pymoo problem.

    pymoo's batches come in every size. They go to the device padded to blocks of `block_size`
    rows, so that the evaluator and each operator compile once.
    """

    def __init__(self, problem: Problem, block_size: int = 256) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, got {type(problem).__name__}", "problem")
        self.problem, self.block_size = problem, whole_number(block_size, "block_size", 1)
        lots = problem.length if problem.shop == "flow" else problem.flexible.lot_count
        highest = np.concatenate([np.full(problem.length, lots), problem.gene_counts]) - 1
        super().__init__(len(highest), len(problem.objectives), xl=0, xu=highest, vtype=int)

    def to_population(self, X: Any) -> Population:
        """The chromosomes in `X` [P, n_var] or [n_var], checked."""
        genes = np.atleast_2d(X)
        if genes.ndim != 2 or genes.shape[1] != self.n_var:
            raise InputError(f"has shape {genes.shape}; each row needs {self.n_var} genes", "X")
        if genes.dtype.kind == "f":
            if not (np.isfinite(genes) & (genes == genes.round())).all():
                advice = "give the algorithm ShopSampling, ShopCrossover and ShopMutation"
                raise InputError(f"must hold whole numbers; {advice}", "X")
            genes = genes.clip(-(2**31), 2**31).astype(np.int64)
        parts: Any = np.hsplit(genes, [self.problem.length])
        rows, _ = chromosomes.as_rows(self.problem.tables, Population(*parts))
        chromosomes.check(self.problem.tables, rows)
        return rows

    def to_x(self, population: Population) -> np.ndarray:
        """`population` as pymoo's `X` [P, n_var]."""
        rows, _ = chromosomes.as_rows(self.problem.tables, population)
        return np.hstack(rows)

    def _evaluate(self, X: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self._values(self.to_population(X))

    def _values(self, population: Population) -> np.ndarray:
        blocks = self._blocks(population.size)
        values = [np.asarray(self.problem.evaluate(population.take(rows))) for rows in blocks]
        return np.concatenate([np.zeros((0, self.n_obj)), *values])[: population.size]

    def _blocks(self, count: int) -> Iterator[np.ndarray]:
        """Row numbers, a block at a time. The last block is filled from the start."""
        for first in range(0, count, self.block_size):
            yield np.arange(first, first + self.block_size) % count

    def __deepcopy__(self, memo: Any) -> Self:
        # With `save_history`, pymoo copies the problem in every generation. Nothing in it changes.
        return self


class ShopSampling(_Sampling):
    """Uniformly random chromosomes."""

    def _do(self, shop: ShopProblem, count: int, *_: Any, random_state: Any, **__: Any) -> Any:
        blocks = [
            shop.to_x(shop.problem.sample(fast_key(_seed(random_state)), len(rows)))
            for rows in _adapted(shop)._blocks(count)
        ]
        return np.concatenate(blocks)[:count]


class ShopCrossover(_Crossover):
    """A crossover of `jaxsched.operators`, applied to a pair with probability `prob`."""

    def __init__(self, operator: Crossover = standard_crossover, prob: float = 0.9) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=prob)
        self.operator = operator

    def _do(self, shop: ShopProblem, X: Any, *_: Any, random_state: Any, **__: Any) -> Any:
        return _vary(_adapted(shop), self.operator, X, random_state)


class ShopMutation(_Mutation):
    """A mutation of `jaxsched.operators`, applied to a chromosome with probability `prob`."""

    def __init__(self, operator: Mutation = standard_mutation, prob: float = 0.9) -> None:
        super().__init__(prob=prob)
        self.operator = operator

    def _do(self, shop: ShopProblem, X: Any, *_: Any, random_state: Any, **__: Any) -> Any:
        return _vary(_adapted(shop), self.operator, X[None], random_state)[0]


def to_result(outcome: Any) -> Result:
    """The front of what pymoo's `minimize` returned, with every schedule checked.

    It is taken from the optimum, the last population and the archive, if there is one.

    >>> jaxsched.pymoo.to_result(minimize(shop, algorithm)).save("a.json")  # doctest: +SKIP
    """
    shop, algorithm = _adapted(getattr(outcome, "problem", None)), outcome.algorithm
    if algorithm is None:
        raise InputError(
            "has no algorithm; after a loop of your own, set its `algorithm`", "result"
        )
    groups = [outcome.opt, outcome.pop, outcome.archive]
    genes = [group.get("X") for group in groups if group is not None and len(group)]
    if not genes:
        raise InputError("holds no solution", "result")
    problem, members = shop.problem, shop.to_population(np.concatenate(genes))
    values, rows = np.unique(shop._values(members), axis=0, return_index=True)
    best = np.flatnonzero(moocore.is_nondominated(values)) if shop.n_obj > 1 else np.array([0])
    front: Any = values[best], members.take(rows[best]), len(best), 1
    result = Result(
        instance=problem.instance,
        algorithm=f"pymoo-{type(algorithm).__name__.lower()}",
        seed=int(algorithm.seed or 0),
        evaluations=int(algorithm.evaluator.n_eval),
        objectives=problem.objectives,
        front=solutions(problem, Archive(*front)),
        timing=problem.timing if problem.shop == "flexible" else None,
        settings={"population_size": len(outcome.pop), "seeded": algorithm.seed is not None},
        # pymoo counts the first population, and the generation that it did not start.
        generations=max(algorithm.n_gen - 2, 0),
        seconds=round(outcome.exec_time, 3),
        device=device_name(),
        custom_objectives=tuple(g.name for g in problem.goals if isinstance(g, Objective)),
        variant=own_parts(problem),
    )
    check_result(result, problem.variant)
    return result


def _adapted(shop: Any) -> ShopProblem:
    if not isinstance(shop, ShopProblem):
        raise InputError(f"expected a ShopProblem, got {type(shop).__name__}", "problem")
    return shop


def _seed(random_state: np.random.Generator) -> np.uint32:
    return random_state.integers(2**32, dtype=np.uint32)


@partial(jax.jit, static_argnums=0)
def _apply(operator: Callable[..., Any], seed: Array, problem: Problem, *parents: Any) -> Any:
    children = operator(fast_key(seed), problem, *parents)
    return [children] if isinstance(children, Population) else children


def _vary(
    shop: ShopProblem, operator: Callable[..., Any], X: np.ndarray, random_state: Any
) -> np.ndarray:
    """The children [parents, P, n_var] that `operator` makes of `X` [parents, P, n_var]."""
    parents, blocks = [shop.to_population(genes) for genes in X], []
    with shop.problem.precision():
        for rows in shop._blocks(X.shape[1]):
            chosen = [parent.take(rows) for parent in parents]
            children = _apply(operator, _seed(random_state), shop.problem, *chosen)
            blocks.append([shop.to_x(child) for child in children])
    return np.concatenate(blocks, axis=1)[:, : X.shape[1]]
