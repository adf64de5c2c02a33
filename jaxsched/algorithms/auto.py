"""`auto`, the default solver."""

from collections.abc import Callable
from functools import cache, partial
from types import ModuleType
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from jax import Array

from jaxsched.algorithms import bred
from jaxsched.algorithms.base import Algorithm, Budget, State
from jaxsched.algorithms.memetic import Memetic
from jaxsched.algorithms.pacing import NEVER, AutoPacer, LateBreeding, Pacer, Start
from jaxsched.algorithms.searchable import (
    lacking_features,
    needs_evaluator,
    part_of,
    seen_objectives,
)
from jaxsched.algorithms.settings import setting
from jaxsched.cores import core_count
from jaxsched.decode import Population, Problem
from jaxsched.decode.problem import reference_schedules
from jaxsched.decode.schedules import to_schedules
from jaxsched.device.callback import on_host, when
from jaxsched.device.kernel import on_cpu
from jaxsched.device.random import folded_key
from jaxsched.device.spread import is_traced, side_by_side
from jaxsched.model.errors import InputError
from jaxsched.model.features import REAL_SHOP
from jaxsched.model.objectives import DEFINITIONS, Measure
from jaxsched.model.result import Schedule
from jaxsched.search import sizes

_GRADIENT_STARTS = 64
_BY_ASSIGNMENT = {Measure.LOAD, Measure.MAX_LOAD, Measure.TRANSPORT}
_FRONT_ROWS = 250_000
"""By default, the rows of all returned schedules together. Each takes time to check and save."""
_FRONT_ROWS_A_SECOND, _FEWEST_FRONT_ROWS = 10_000, 100_000
"""The same in a short run. That time varies with the load, so it must be a small share."""
_OFFERS = 64
"""The schedules, besides each walker's best, that join the bred population in a generation."""
_WORTH_COMPILING = 60.0
"""Under a shorter time limit, the bred population would be compiled too late to be of use."""
_BREEDING = {"bred_size", "bred_from", "gradient_starts"}


class Halves(NamedTuple):
    """The memory of `auto`."""

    walkers: dict[str, Array]
    bred: State | None
    stand_in: Array | None = None
    """int32 scalar: what the walkers seek, if they see no objective."""


class Auto(Algorithm):
    """Local searches on the host's cores, and beside them a population on the evaluator.

    Walkers run tabu search and annealing on a flexible shop, and beam search and iterated greedy
    on a flow shop. `memetic` breeds a population as well if there is an accelerator, starts by
    gradient, or an objective or feature that the walkers lack. The two trade schedules through
    the archive.

    Settings left at None are sized to the instance and the machine by `fitted`. Under `jit` and
    `vmap` the walkers run in a callback.
    """

    name = "auto"
    # Every schedule that the walkers can reach has a chromosome under this timing.
    timing = "semi-active"
    host_paced = stops_at_bound = resumes_from_front = True

    population_size: int = setting(None, "walkers", low=2)
    archive_size: int = setting(None, "most points in the returned front", low=1)
    moves: int = setting(None, "a walker's moves in a generation", low=1)
    gradient_starts: int = setting(None, "first chromosomes made by gradient descent", low=0)
    bred_size: int = setting(None, "the width of `memetic` beside the walkers", low=0)
    bred_from: int = setting(None, "the generation from which they are bred", low=0)

    @property
    def open_settings(self) -> tuple[str, ...]:
        own = Auto.__annotations__
        return tuple(name for name in own if getattr(self, name) is None)

    @property
    def is_host_paced(self) -> bool:
        return True

    @property
    def needs_compiling(self) -> bool:
        return bool(self.bred_size) and self.bred_from != NEVER

    def fitted(self, problem: Problem) -> Self:
        super().fitted(problem)
        length, seen = problem.length, [problem.objectives[k] for k in seen_objectives(problem)]
        machines = problem.tables.machine_count
        if part_of(problem) == "lines":
            walkers, moves = sizes.for_lines(length, machines, len(seen))
        elif problem.shop == "flow":
            is_plain = problem.flow.family is None and problem.coefficients.deadline is None
            walkers, moves = sizes.for_flow_shop(length, machines, seen, is_plain)
        elif part_of(problem):
            walkers, moves = sizes.for_list_walkers(length, len(seen))
        else:
            walkers, moves = sizes.for_flexible_shop(
                length, len(seen), problem.flexible.speed_count
            )
        starts = self.gradient_starts
        if starts is None:
            may_descend = not on_cpu() and self.bred_size != 0
            starts = _GRADIENT_STARTS if may_descend and gains_by_gradient(problem) else 0
        is_needed = bool(starts) or needs_evaluator(problem)
        size = self.bred_size
        if size is None:
            size = Memetic().fitted(problem).population_size * (is_needed or not on_cpu())
        unseen = ", ".join(sorted(lacking_features(problem))) or "an objective of your own"
        unseen = "scenarios" if problem.tables.scenarios else unseen
        if size == 1 or (is_needed and not size):
            cause = "must be at least 2, or 0 without gradient starts and "
            cause += unseen if needs_evaluator(problem) else "objectives of your own"
            raise InputError(cause, "auto, bred_size")
        cores = core_count()
        return self.replace(
            population_size=self.population_size or max(-(-walkers // cores) * cores, 2),
            archive_size=self.archive_size or _front_size(problem, _FRONT_ROWS),
            moves=self.moves or moves,
            gradient_starts=starts,
            bred_size=size,
            bred_from=self.bred_from or 0,
        )

    def for_budget(self, problem: Problem, budget: Budget) -> Self:
        if budget.is_counted or not budget.seconds:
            return self
        rows = min(max(int(_FRONT_ROWS_A_SECOND * budget.seconds), _FEWEST_FRONT_ROWS), _FRONT_ROWS)
        if problem.coefficients.planned is not None:
            rows //= 4  # Each schedule is gone through again, for needless changes of machine.
        return self.replace(archive_size=self.archive_size or _front_size(problem, rows))

    def budget(self, problem: Problem) -> Budget:
        return Budget(seconds=55, stagnation=min(max(problem.length, 30), 150))

    def build_once(self, problem: Problem) -> float:
        from jaxsched.algorithms import walkers

        return walkers.ensure_built(part_of(problem))

    def host_pacer(
        self, problem: Problem, budget: Budget, open_settings: tuple[str, ...], start: Start
    ) -> Pacer:
        """Under a time limit, the walkers do not wait for the bred population's programs."""
        may_be_late = "bred_from" in open_settings and budget.seconds
        if needs_evaluator(problem):
            # Without breeding, a run might stagnate that has much to gain from it.
            if may_be_late and not budget.is_counted and not budget.stagnation:
                alone = self.replace(bred_from=NEVER)
                return LateBreeding(self, alone, problem, start, is_urgent=True)
            start(self.compilations(problem)[0])
            return AutoPacer(self)
        if not may_be_late or not self.bred_size:
            return AutoPacer(self)
        is_asked = not {*open_settings} >= _BREEDING
        if not is_asked and (budget.seconds or 0) < _WORTH_COMPILING:
            alone = self.replace(bred_size=0, gradient_starts=0)
        elif budget.generations is None and budget.evaluations is None:
            alone = self.replace(bred_from=NEVER)
        else:
            return AutoPacer(self)  # No clock may steer a counted run.
        return LateBreeding(self, alone, problem, start, is_urgent=is_asked)

    def own_schedules(self, problem: Problem, front: Population) -> list[Schedule] | None:
        if lacking_features(problem) or problem.tables.scenarios:
            return None
        if part_of(problem):
            return reference_schedules(problem, front)
        timed = load_walkers().timed(problem, front)
        return to_schedules(problem.instance, *problem.on_host(), timed)

    def device_use(self, device: str, generations: int) -> str:
        if on_cpu():
            return device
        if self.bred_size and self.bred_from < generations:
            return f"cpu; {device} bred from generation {self.bred_from}"
        is_used = self.bred_size and not self.bred_from and self.gradient_starts
        return f"cpu; {device} {'made starts' if is_used else 'not used'}"

    def shortfall(self, open_settings: tuple[str, ...]) -> str | None:
        if self.bred_from != NEVER or "bred_from" not in open_settings:
            return None
        if {*open_settings} >= _BREEDING and not on_cpu():
            return None
        return (
            "the bred population was still compiling when the run ended, so only the walkers "
            "searched. Raise the time limit, or set bred_from=0 to wait for it"
        )

    def warm_up(self, problem: Problem) -> None:
        """Compile the bred population's programs, if there is one."""
        for step in self.fitted(problem).compilations(problem):
            step()

    def compilations(self, problem: Problem) -> list[Callable[[], Any]]:
        """For each of the bred population's programs, a call that compiles it."""
        if not self.bred_size:
            return []
        key, search = folded_key(0, 0), self._search(problem)
        blank = cache(partial(bred.blank, search, problem))
        rows = np.zeros(self.population_size + _OFFERS, int)
        # The longest goes first, since a run's start compiles the other two if it needs them.
        return [
            lambda: jax.block_until_ready(bred.evolve(search, key, problem, blank())),
            lambda: bred.admit(problem, blank(), blank().population.take(rows)),
            lambda: bred.populate(search, key, problem, self.gradient_starts),
        ]

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        sized, walkers = self.fitted(problem), load_walkers(part_of(problem))
        counts = {"walkers": sized.population_size, "capacity": sized._capacity(problem)}
        blank = partial(walkers.blank_state, problem, **counts)
        state = on_host(partial(walkers.begin, **counts), blank, _seed(key), problem, starts)
        population = stand_in = None
        if needs_evaluator(problem):
            # Only the evaluator knows the values, so the first front comes from there.
            population = bred.populate(sized._search(problem), key, problem, sized.gradient_starts)
            given = state.population if starts is None else state.population.join(starts)
            count = sized.population_size + _OFFERS
            if not seen_objectives(problem):
                sample = problem.sample(key, count)
                population, values = bred.admit(problem, population, sample)
                stand_in = on_host(walkers.best_stand_in, np.int32, problem, sample, values)
            for first in reversed(range(0, given.size, count)):
                offers = given.take((first + np.arange(count)) % given.size)
                population, values = bred.admit(problem, population, offers)
            state = _with_front_of(population, 0, state._replace(values=values[:-_OFFERS]))
        elif sized.gradient_starts and not sized.bred_from:
            population = bred.populate(sized._search(problem), key, problem, sized.gradient_starts)
            state = _with_front_of(population, 0, state)
        elif sized.bred_size:
            population = bred.blank(sized._search(problem), problem)
        return jax.device_put(state._replace(memory=Halves(state.memory, population, stand_in)))

    def step(self, key: Array, problem: Problem, state: State) -> State:
        sized, walkers = self.fitted(problem), load_walkers(part_of(problem))
        stays_on_host = isinstance(state.generation, np.ndarray | np.generic)
        (_, population, stand_in), state = state.memory, state._replace(memory=state.memory.walkers)
        count = sized.population_size + _OFFERS

        def walk(state: State, offers: int) -> tuple[State, Population]:
            search = partial(walkers.walk, moves=sized.moves, offers=offers)
            like = state, jax.tree.map(partial(_resized, offers), state.population)
            return on_host(search, lambda: like, _seed(key), problem, state, stand_in)

        def evolve(population: State) -> State:
            return bred.evolve(sized._search(problem), key, problem, population)

        def breed(offers: Population, population: State) -> State:
            fill = partial(
                bred.populate, sized._search(problem), key, problem, sized.gradient_starts
            )
            population = when(population.archive.size == 0, lambda _: fill(), population)
            return evolve(bred.admit(problem, population, offers)[0])

        if needs_evaluator(problem):
            before, (state, offers) = population.evaluations, walk(state, count)
            population, values = bred.admit(problem, population, offers)
            population = when(state.generation >= sized.bred_from, evolve, population)
            state = _with_front_of(population, before, state._replace(values=values[:-_OFFERS]))
        elif population is None or not (is_traced(state) or state.generation >= sized.bred_from):
            state = walk(state, 0)[0]
        else:
            before, offers = population.evaluations, _offers(state)
            has_joined = state.generation >= sized.bred_from
            breeding = partial(when, has_joined, partial(breed, offers), population)
            state, population = _together(lambda: walk(state, 0)[0], breeding, is_traced(state))
            state = _with_front_of(population, before, state)
        memory = Halves(state.memory, population, stand_in)
        state = state._replace(generation=state.generation + 1, memory=memory)
        return state if stays_on_host else jax.device_put(state)

    def _capacity(self, problem: Problem) -> int:
        return self.archive_size if len(problem.goals) > 1 else 1

    def _search(self, problem: Problem) -> Memetic:
        sizes = {"population_size": self.bred_size, "archive_size": self._capacity(problem)}
        return Memetic(**sizes).fitted(problem)


def load_walkers(part: str = "") -> ModuleType:
    """The walkers, built if need be. Numba is slow to import, and no other algorithm needs it."""
    from jaxsched.algorithms import walkers

    walkers.ensure_built(part)
    return walkers


def has_own_objective(problem: Problem) -> bool:
    return not all(isinstance(goal, str) for goal in problem.goals)


def gains_by_gradient(problem: Problem) -> bool:
    """Whether a large shop trades off objectives that a wide choice of machines decides."""
    if problem.shop == "flow" or len(problem.goals) < 2 or problem.length < 100:
        return False
    if not problem.features <= REAL_SHOP:
        return False
    has_wide_choice = problem.flexible.machine.shape[1] > 5
    leading = {next(iter(DEFINITIONS[g].terms)) for g in problem.goals if isinstance(g, str)}
    return Measure.DISTANCE in leading or (has_wide_choice and bool(_BY_ASSIGNMENT & leading))


def _together(walk: Callable[[], State], breed: Callable[[], State], traced: bool) -> list[State]:
    """Both halves of a generation, which depend only on the one before.

    A program with loops holds the thread that calls it, so the breeding has a thread of its own.
    """
    if traced:
        return [walk(), breed()]
    return side_by_side(lambda half: half(), [walk, breed])


def _front_size(problem: Problem, rows: int) -> int:
    each = problem.length * (problem.tables.machine_count if problem.shop == "flow" else 1)
    return min(max(rows // each, 8), 512)


def _seed(key: Array) -> Any:
    words = jax.random.key_data(key)
    return words if is_traced(words) else np.asarray(words)


def _resized(rows: int, genes: Any) -> Any:
    return jax.ShapeDtypeStruct((rows, genes.shape[1]), genes.dtype)


def _offers(state: State) -> Population:
    """The walkers' best schedules, and points of the front, other ones each time."""
    archive, turns = state.archive, np.arange(_OFFERS, dtype=np.int32)
    rows = (turns * archive.size // _OFFERS + state.generation) % archive.size
    join = jax.numpy.concatenate if is_traced(state) else np.concatenate
    return jax.tree.map(lambda a, b: join([a, b[rows]]), state.population, archive.members)


def _with_front_of(population: State, evaluations_before: Any, state: State) -> State:
    """`state` after the bred population's front was offered, and its evaluations counted."""
    archives = state.archive, population.archive
    archive = on_host(load_walkers().merge, lambda: state.archive, *archives)
    counts: Any = state.evaluations, population.evaluations, evaluations_before
    # Counts wrap, of which NumPy warns for scalars but not for arrays.
    ours, now, before = counts if is_traced(counts) else np.array(counts, np.int32)[:, None]
    return state._replace(archive=archive, evaluations=(ours + now - before).reshape(()))
