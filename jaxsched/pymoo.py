"""The evaluator and the operators in pymoo's terms. Importing this needs the `pymoo` extra.

A row of pymoo's `X` is a chromosome: its sequence and then its assignment, with any layers.
"""

import copy
import dataclasses
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any, Self

import jax
import moocore
import numpy as np
from jax import Array

from jaxsched.algorithms import Budget, State, setting
from jaxsched.algorithms.hosted import Hosted
from jaxsched.algorithms.registry import letters_of
from jaxsched.check.checker import check_result
from jaxsched.decode import Objective, Population, Problem, chromosomes
from jaxsched.decode.own.records import own_parts
from jaxsched.device.random import fast_key
from jaxsched.model.errors import InputError, import_extra, unknown
from jaxsched.model.result import Result
from jaxsched.model.values import shown
from jaxsched.operators.crossover import Crossover
from jaxsched.operators.crossover.chromosome import standard_crossover
from jaxsched.operators.mutation import Mutation
from jaxsched.operators.mutation.chromosome import standard_mutation
from jaxsched.operators.selection.directions import reference_directions
from jaxsched.pareto import Archive
from jaxsched.run.devices import device_name
from jaxsched.run.outcome import solutions
from jaxsched.run.stopping import whole_number

_Problem: Any = import_extra("pymoo.core.problem", "pymoo").Problem
_Sampling: Any = import_extra("pymoo.core.sampling", "pymoo").Sampling
_Crossover: Any = import_extra("pymoo.core.crossover", "pymoo").Crossover
_Mutation: Any = import_extra("pymoo.core.mutation", "pymoo").Mutation

__all__ = ["Baseline", "ShopCrossover", "ShopMutation", "ShopProblem", "ShopSampling", "to_result"]

# The classes that can be named, and where they are in `pymoo.algorithms`.
_MODULES = {
    "NSGA2": "moo.nsga2",
    "NSGA3": "moo.nsga3",
    "UNSGA3": "moo.unsga3",
    "MOEAD": "moo.moead",
    "SPEA2": "moo.spea2",
    "SMSEMOA": "moo.sms",
    "RVEA": "moo.rvea",
    "AGEMOEA": "moo.age",
    "AGEMOEA2": "moo.age2",
    "CTAEA": "moo.ctaea",
    "GA": "soo.nonconvex.ga",
}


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


class Baseline(Hosted):
    """A genetic algorithm of pymoo's for `solve` and `sweep`, on our evaluator and operators.

    `method` is the name of its class, or the class, or any function that makes it. That is given
    `sampling`, `crossover`, `mutation` and `pop_size` as keywords; or in place of the last, that
    many `ref_dirs`, if it has such a parameter. As with ours, the front is that of all that was
    evaluated.

    >>> nsga2 = jaxsched.pymoo.Baseline("NSGA2", population_size=10)
    >>> jaxsched.solve("lots-9x5", nsga2, generations=3).evaluations
    40
    """

    keeps_checkpoints = False

    method: Callable[..., Any] | str = dataclasses.field(
        default="NSGA2",
        kw_only=False,
        metadata=setting(None, f"one of {', '.join(_MODULES)}").metadata,
    )
    crossover_rate: float = setting(0.9, "chance that a pair is crossed", low=0, high=1)
    mutation_rate: float = setting(0.9, "chance that a child is mutated", low=0, high=1)
    crossover: Crossover = setting(standard_crossover, "makes two children of two parents")
    mutation: Mutation = setting(standard_mutation, "changes a child")
    planned_generations: int | None = setting(None, "for RVEA; by default from the limits", low=1)

    def __post_init__(self) -> None:
        if isinstance(self.method, str):
            by_letters = {letters_of(name): name for name in _MODULES}
            if letters_of(self.method) not in by_letters:
                raise unknown("algorithm", self.method, map(str.lower, _MODULES), "pymoo")
            object.__setattr__(self, "method", by_letters[letters_of(self.method)])
        elif not callable(self.method):
            cause = "expected a name, or a class or function that makes the algorithm, as in "
            cause += f"partial(NSGA2, eliminate_duplicates=False); found {shown(self.method)}"
            raise InputError(cause, "pymoo, method")
        super().__post_init__()

    @property
    def name(self) -> str:  # type: ignore[override]
        """As `to_result` has it, such as "pymoo-nsga2"."""
        method = getattr(self.method, "func", self.method)
        own = method if isinstance(method, str) else getattr(method, "__name__", "own")
        return f"pymoo-{own.lower().strip('<>')}"

    def for_budget(self, problem: Problem, budget: Budget) -> Self:
        generations, evaluations, *_ = self.budget(problem) if budget == Budget() else budget
        limits = [generations, evaluations and -(-evaluations // self.population_size) - 1]
        planned = min((max(limit, 1) for limit in limits if limit is not None), default=None)
        return self.replace(planned_generations=self.planned_generations or planned)

    def own_ending(self, state: State) -> str | None:
        return "lack of new offspring" if state.memory.is_exhausted else None

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        """The first population is the one that our own algorithms draw from `key`."""
        self.require_host(key, problem)
        state = super().init(key, problem, starts)
        if state.has_met_nan:
            return state
        with _blaming(self.name):
            return state._replace(memory=_Search(self, key, problem, state))

    def step(self, key: Array, problem: Problem, state: State) -> State:
        self.require_host(key, problem)
        with _blaming(self.name):
            children, values = state.memory.generation()
        if not len(values):
            return state
        archive, size = state.archive, self.population_size
        for first in range(0, len(values), size):
            rows = np.arange(first, first + size) % len(values)
            archive = archive.update(values[rows].astype(problem.dtype), children.take(rows))
        evaluations, generation = state.evaluations + len(values), state.generation + 1
        return state._replace(archive=archive, evaluations=evaluations, generation=generation)


class _Counted(ShopProblem):
    """Keeps all that pymoo has evaluated since `evaluated` was last emptied."""

    evaluated: list[tuple[Population, np.ndarray]]

    def _values(self, population: Population) -> np.ndarray:
        self.evaluated.append((population, values := super()._values(population)))
        return values


class _Search:
    """A run inside pymoo, which holds the population. It is the memory of a `Baseline`'s state."""

    def __init__(self, baseline: Baseline, key: Array, problem: Problem, first: State) -> None:
        self._shop = shop = _Counted(problem, baseline.population_size)
        members = import_module("pymoo.core.population").Population.new(
            X=shop.to_x(first.population), F=np.asarray(first.values, np.float64)
        )
        for member in members:
            member.evaluated.update("FGH")
        self._algorithm = algorithm = _made(baseline, members, shop.n_obj)
        is_loopwise = isinstance(algorithm, import_module("pymoo.core.algorithm").LoopwiseAlgorithm)
        shop.block_size = 1 if is_loopwise else algorithm.n_offsprings
        ending = import_module("pymoo.core.termination").NoTermination()
        if baseline.planned_generations:
            ending = "n_gen", baseline.planned_generations + 1
        algorithm.setup(shop, termination=ending, seed=jax.random.key_data(key).tolist())
        self.is_exhausted, shop.evaluated = False, []
        algorithm.next()

    def generation(self) -> tuple[Population, np.ndarray]:
        """Take one, and give the chromosomes [Q] that it evaluated, with their values [Q, K]."""
        number = self._algorithm.n_gen
        # MOEA/D takes a turn for each child.
        while self._algorithm.n_gen == number and not self.is_exhausted:
            self._algorithm.next()
            self.is_exhausted = not self._shop.evaluated
        evaluated, self._shop.evaluated = self._shop.evaluated, []
        if not evaluated:
            evaluated = [(Population(np.zeros(0), np.zeros(0)), np.zeros(0))]  # type: ignore[arg-type]
        return jax.tree.map(lambda *parts: np.concatenate(parts), *evaluated)


def _made(baseline: Baseline, sampling: Any, objectives: int) -> Any:
    """pymoo's algorithm, not yet set up."""
    make, size = baseline.method, baseline.population_size
    if isinstance(make, str):
        make = getattr(import_module(f"pymoo.algorithms.{_MODULES[make]}"), make)
    assert callable(make)
    given: dict[str, Any] = {"pop_size": size}
    if "ref_dirs" in inspect.signature(make).parameters:
        given = {"ref_dirs": reference_directions(size, objectives).astype(np.float64)}
    given = {name: one for name, one in given.items() if name not in getattr(make, "keywords", ())}
    ours = {
        "sampling": sampling,
        "crossover": ShopCrossover(baseline.crossover, baseline.crossover_rate),
        "mutation": ShopMutation(baseline.mutation, baseline.mutation_rate),
    }
    for name in [name for name in ours if name in getattr(make, "keywords", ())][:1]:
        raise InputError(f"its {name} comes from the Baseline, so leave it out", baseline.name)
    algorithm = make(**given, **ours)
    if getattr(getattr(algorithm, "mating", None), "mutation", None) is not ours["mutation"]:
        raise InputError(
            "must be a genetic algorithm with the operators it is given", baseline.name
        )
    if algorithm.pop_size != size:
        cause = f"has a population of {algorithm.pop_size}, so set population_size to that"
        raise InputError(cause, baseline.name)
    # pymoo's default arguments hold state, which all runs would share.
    return copy.deepcopy(algorithm, {id(one): one for one in ours.values()})


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """pymoo refuses a pairing, such as its GA on two objectives, with any kind of exception."""
    try:
        yield
    except (InputError, MemoryError, jax.errors.JaxRuntimeError):
        raise
    except Exception as error:
        raise InputError(f"raised {type(error).__name__}: {error}", name) from error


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
