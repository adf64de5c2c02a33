"""What every algorithm is: frozen settings with a pure `init` and `step` on fixed shapes."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxsched import operators
from jaxsched.algorithms.pacing import Pacer, Start
from jaxsched.algorithms.settings import as_text, is_plain, kind_of, setting, settled
from jaxsched.algorithms.support import require_features
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.model.errors import InputError
from jaxsched.model.fingerprint import fingerprint, is_ours
from jaxsched.model.result import Schedule
from jaxsched.pareto import Archive


class Budget(NamedTuple):
    """When to stop: as soon as any limit that is set is reached.

    `stagnation` counts generations in a row that add nothing to the front.
    """

    generations: int | None = None
    evaluations: int | None = None
    seconds: float | None = None
    stagnation: int | None = None

    @property
    def is_counted(self) -> bool:
        """Whether there is a limit on generations or evaluations."""
        return self.generations is not None or self.evaluations is not None


class State(NamedTuple):
    """An algorithm between two generations."""

    population: Population
    values: Array
    """[P, K]."""
    archive: Archive
    """The best front so far, with a `Population` as its members. It becomes the result."""
    evaluations: Array
    """int32 scalar: chromosomes evaluated, local search included. It may wrap around."""
    generation: Array
    """int32 scalar: steps taken."""
    memory: Any = ()
    """Whatever else the algorithm carries, as a pytree of fixed shapes."""

    def record(self, population: Population, values: Array, count: ArrayLike | None = None) -> Self:
        """Offer evaluated chromosomes to the archive, and add `count` evaluations or one each."""
        added = jnp.asarray(population.size if count is None else count).astype(jnp.int32)
        archive = self.archive.update(values, population)
        return self._replace(archive=archive, evaluations=self.evaluations + added).noting_nan(
            values
        )

    def noting_nan(self, values: Array) -> Self:
        """This state, marked for good if `values` hold a NaN, as an invalid chromosome's do.

        Compiled code cannot raise, so the run looks for the mark. It is the sign of the archive's
        count of changes, which leaves the layout of stored states as it is.
        """
        mark = jnp.where(jnp.isnan(values).any(), np.int32(-(2**31)), np.int32(0))
        return self._replace(archive=self.archive._replace(changes=self.archive.changes | mark))

    @property
    def has_met_nan(self) -> bool:
        """Whether the state is marked. For the host, outside `jit`."""
        return bool(np.asarray(self.archive.changes) < 0)

    def advance(self, population: Population, values: Array, memory: Any = None) -> Self:
        """The next generation's state. Without `memory`, that stays as it is."""
        return self._replace(
            population=population,
            values=values,
            generation=self.generation + 1,
            memory=self.memory if memory is None else memory,
        )


@dataclass_transform(kw_only_default=True, frozen_default=True)
class _Settings:
    """Makes each subclass a frozen dataclass and a pytree whose leaves are its float fields."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        rates = [field.name for field in fields if kind_of(field.type) is float]
        fixed = [field.name for field in fields if field.name not in rates]

        def flatten(self: Any) -> tuple[list[Any], tuple[Any, ...]]:
            return [getattr(self, n) for n in rates], tuple(getattr(self, n) for n in fixed)

        def unflatten(static: tuple[Any, ...], leaves: Any) -> Any:
            rebuilt = object.__new__(cls)
            vars(rebuilt).update(zip([*rates, *fixed], [*leaves, *static], strict=True))
            return rebuilt

        jax.tree_util.register_pytree_node(cls, flatten, unflatten)


class Algorithm(_Settings):
    """Subclass it, declare settings as fields, and write `step`.

    Fields of type float are traced: changing or mapping over one compiles nothing. All other
    fields are static and must be hashable.
    """

    name: ClassVar[str] = "custom"
    shops: ClassVar[tuple[str, ...]] = ("flexible", "flow")
    supported_features: ClassVar[frozenset[str] | None] = None
    """The only `problem.features` that its own code is right for. None, for one that needs only
    `evaluate`, allows all. Its operators may narrow them: see `operators.supports`."""
    fixed_operators: ClassVar[tuple[Any, ...]] = ()
    """The operators that it calls besides those in its settings."""
    timing: ClassVar[str] = "gap"
    """The timing used when the user names none."""
    revision: ClassVar[int] = 0
    """Raised when a correction changes the runs, so that a sweep tells them from earlier ones."""
    host_paced: ClassVar[bool] = False
    """Whether, on the CPU, `init` and `step` are called without `jit`, so that they can send
    their own jitted phases to all cores."""
    runs_on_host: ClassVar[bool] = False
    """Whether they are plain Python, which cannot be traced, and so are called so on any device."""
    takes_starts: ClassVar[bool] = True
    """Whether it can begin from a warm start, or from the plan that is being rescheduled."""
    keeps_checkpoints: ClassVar[bool] = True
    """Whether its state is all arrays, which a checkpoint can hold."""
    stops_at_bound: ClassVar[bool] = False
    """Whether a run that is not counted ends when its only objective reaches a lower bound."""
    resumes_from_front: ClassVar[bool] = False
    """Whether a checkpoint's front is enough to go on from, if the rest of its state is not."""
    sized_by_budget: ClassVar[tuple[str, ...]] = ()
    """Settings that `for_budget` sizes if they are None. A resumed run keeps its checkpoint's."""

    population_size: int = setting(100, "chromosomes in a generation", low=2)
    archive_size: int = setting(512, "most points in the returned front", low=1)
    gradient_starts: int = setting(0, "first chromosomes made by gradient descent", low=0)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = settled(field, getattr(self, field.name), f"{self.name}, {field.name}")
            object.__setattr__(self, field.name, value)

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting as JSON can hold it."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: as_text(getattr(self, field.name)) for field in fields}

    def own_code(self) -> str | None:
        """A fingerprint of the user's code in this algorithm and the data that it sees, if any."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        values = [type(self), *(getattr(self, field.name) for field in fields)]
        own = [value for value in values if not is_plain(value) and not is_ours(value)]
        return fingerprint(*own) if own else None

    @property
    def chromosome_count(self) -> int:
        """The rows of the state's population, once the algorithm is fitted."""
        return self.population_size

    @property
    def open_settings(self) -> tuple[str, ...]:
        """The settings that `fitted` will size to the machine. They do not tell runs apart."""
        return ()

    @property
    def is_host_paced(self) -> bool:
        """Whether the host calls `init` and `step` on the device in use."""
        return self.runs_on_host or (self.host_paced and on_cpu())

    @property
    def needs_compiling(self) -> bool:
        """Whether a generation may have to wait for XLA, once the algorithm is fitted."""
        return True

    @property
    def begins_unevaluated(self) -> bool:
        """Whether one `step` from the state of a method `unevaluated` leads to that of `init`."""
        return False

    def replace(self, **settings: Any) -> Self:
        """A copy with other settings."""
        return dataclasses.replace(self, **settings)  # type: ignore[type-var]

    def fitted(self, problem: Problem) -> Self:
        """On the host, before a run: refuse a senseless pairing, and size what depends on it."""
        if problem.shop not in self.shops:
            raise InputError(
                f"{self.name} is for {self.shops[0]} shops, and this is a {problem.shop} shop; "
                "`auto`, `memetic`, `nsga2`, `nsga3` and `moead` take both"
            )
        if self.gradient_starts and problem.shop == "flow":
            cause = "they choose machines, and a flow shop has no choice of machines; leave it at 0"
            raise InputError(cause, f"{self.name}, gradient_starts")
        require_features(self, problem, Algorithm)
        return self

    def for_budget(self, problem: Problem, budget: Budget) -> Self:
        """Before `fitted`: size unset settings to the limits that the user gave, which may be none.

        A counted run must not depend on its time limit: see `Budget.is_counted`.
        """
        return self

    def budget(self, problem: Problem) -> Budget:
        """When to stop if the user does not say."""
        return Budget(generations=200)

    def divides_among(self, problem: Problem, devices: int) -> bool:
        """Whether each of so many devices can hold and breed its own part of the population.

        If not, each holds all of it, and they share only the evaluation.
        """
        return False

    def warm_up(self, problem: Problem) -> None:
        """Compile what `step` will need. A background thread calls this if `init` takes long."""

    def build_once(self, problem: Problem) -> float:
        """Build what `problem` needs once for an installation, and give the seconds that took."""
        return 0.0

    def host_pacer(
        self, problem: Problem, budget: Budget, open_settings: tuple[str, ...], start: Start
    ) -> Pacer:
        """What guides one run, if the host paces it. `open_settings` were left to `fitted`."""
        start(self.warm_up, problem)
        return Pacer(self)

    def own_schedules(self, problem: Problem, front: Population) -> list[Schedule] | None:
        """The schedules of `front`, if the algorithm can time them sooner than a decoder."""
        return None

    def device_use(self, device: str, generations: int) -> str:
        """What did the work in a run of so many `generations` that was given this `device`."""
        return device

    def shortfall(self, open_settings: tuple[str, ...]) -> str | None:
        """What the user asked for and a run did not do, if it ended with these settings."""
        return None

    def own_ending(self, state: State) -> str | None:
        """Why a run that the host paces has nothing more to do, whatever its limits."""
        return None

    def learned_values(self, state: State) -> Mapping[str, Any]:
        """Numbers and small arrays by name, for the run's history and its result.

        The host calls it with one run's state whenever it takes a `Snapshot`, outside `jit`.
        """
        return {}

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        """The first state. `starts` are chromosomes that the search should begin from."""
        sample_key, start_key = jax.random.split(key)
        population = problem.sample(sample_key, self.population_size)
        return self.first_state(start_key, problem, population, starts)

    def step(self, key: Array, problem: Problem, state: State) -> State:
        """One generation."""
        raise NotImplementedError

    def first_state(
        self, key: Array, problem: Problem, population: Population, starts: Population | None
    ) -> State:
        """Evaluate and archive a first population, with `starts` in place of its last rows.

        Gradient starts follow the user's. Starts that do not fit still reach the archive.
        """
        size = population.size
        if self.gradient_starts:
            descended = operators.gradient_starts(key, problem, min(self.gradient_starts, size))
            starts = descended if starts is None else starts.join(descended)
        if starts is not None:
            population = population.take(slice(max(size - starts.size, 0))).join(starts)
        values = problem.evaluate(population)
        archive = Archive.create(self.archive_size, values, population)
        counts = jnp.int32(population.size), jnp.int32(0)
        return State(population.take(slice(size)), values[:size], archive, *counts).noting_nan(
            values
        )
