"""Iterated greedy with many aims: what `auto` runs on a flow shop."""

from functools import partial
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched.algorithms.base import Algorithm, State
from jaxsched.algorithms.settings import setting
from jaxsched.decode import Population, Problem
from jaxsched.device.kernel import on_cpu
from jaxsched.device.random import below, fast_key
from jaxsched.device.spread import core_count, over_cores, over_devices
from jaxsched.operators.greedy_walk import OrderAim, Task, Walker, greedy_walk
from jaxsched.operators.insertion import is_built_in, place_count
from jaxsched.pareto import Archive

# What a generation should take by the estimates in `_move_seconds`. No clock is ever read.
_GENERATION_SECONDS = 0.15
_ACCELERATOR_WALKERS, _ACCELERATOR_MOVES = 1024, 64
# Finds that all walkers together report in a generation.
_FINDS = 512
# Walkers skip NEH where it would take more generations than this.
_LONGEST_BUILD = 25
_LEAST_WEIGHT = 1e-3


class IteratedGreedy(Algorithm):
    """Walkers build an order by NEH, then destroy, rebuild and improve it again and again.

    With several objectives, each generation gives every walker a new aim and the archive's best
    order for it. The population is the walkers' accepted orders; the memory is the walkers.
    """

    name = "iterated-greedy"
    shops = ("flow",)
    host_paced = True

    population_size: int = setting(None, "walkers", low=2)
    moves: int = setting(None, "a walker's insertions in a generation", low=1)
    removals: int = setting(4, "jobs that a destruction takes out", low=1)
    temperature: float = setting(0.04, "readiness to accept a worse order", low=0)

    def fitted(self, problem: Problem) -> Self:
        super().fitted(problem)
        walkers, moves = _ACCELERATOR_WALKERS, _ACCELERATOR_MOVES
        if on_cpu():
            moves = int(_GENERATION_SECONDS / _move_seconds(problem))
            # Several aims share a core only if each still gets through a local search.
            sharing = min(moves // (3 * problem.length), 8) if len(problem.goals) > 1 else 1
            walkers = max(core_count() * max(sharing, 1), 2)
            moves //= -(-(self.population_size or walkers) // core_count())
        # A tiny shop has too few orders to fill the time.
        moves = min(max(moves, 1), 20 * problem.length**2)
        return self.replace(
            population_size=self.population_size or walkers, moves=self.moves or moves
        )

    def warm_up(self, problem: Problem) -> None:
        if not on_cpu():
            return
        # A generation on stand-in values needs no evaluator, which `init` is compiling meanwhile.
        orders = np.tile(np.arange(problem.length, dtype=np.int32), (self.archive_size, 1))
        values = np.zeros((self.archive_size, len(problem.goals)), problem.dtype)
        archive = Archive(values, Population(orders, orders[:, :0]), np.int32(1), np.int32(1))  # type: ignore[arg-type]
        count = np.zeros(self.population_size, np.int32)
        walkers = Walker(orders[count], count, count, count, orders[count], values[count])  # type: ignore[arg-type]
        key = fast_key(0)
        tasks = _tasks(key, problem, self.temperature, archive, walkers, np.int32(0))
        self._walk(problem, jnp.asarray(values), tasks)

    def init(self, key: Array, problem: Problem, starts: Population | None = None) -> State:
        # As many first orders as a generation has finds, so that the archive compiles once.
        orders = _rule_orders(key, problem, self.population_size * self._slots(problem))
        state = self.first_state(key, problem, orders, starts)
        builds = np.full(self.population_size, problem.length <= _LONGEST_BUILD * self.moves)
        builds[1::2] &= starts is None
        return _with_walkers(state, builds)

    def step(self, key: Array, problem: Problem, state: State) -> State:
        tasks = _tasks(
            key, problem, self.temperature, state.archive, state.memory, state.generation
        )
        walkers, finds, scored = self._walk(problem, state.archive.values, tasks)
        orders, values, state = _advanced(state, walkers, finds, scored)
        return state._replace(archive=state.archive.update(values, orders))

    def _slots(self, problem: Problem) -> int:
        return max(_FINDS // self.population_size, 1) if len(problem.goals) > 1 else 1

    def _walk(self, problem: Problem, front: Array, tasks: Task) -> Any:
        walk = partial(_walk, moves=self.moves, removals=self.removals, slots=self._slots(problem))
        return over_cores(walk, (problem, front), tasks, 1)


def _move_seconds(problem: Problem) -> float:
    """About how long one CPU core takes to score all places of a job."""
    operations = problem.length * problem.flow.machine_count
    if problem.goals == ("makespan",):
        return 8e-9 * operations + 5e-7
    if is_built_in(problem):
        return 2.5e-10 * (operations + 8 * problem.length) * place_count(problem) + 3e-6
    return 1e-8 * operations * problem.length + 2e-5


@partial(jax.jit, static_argnames=("moves", "removals", "slots"))
def _walk(shared: tuple[Problem, Array], tasks: Task, **sizes: int) -> Any:
    def on_one_device(shared: tuple[Problem, Array], tasks: Task) -> Any:
        problem, front = shared
        # With one objective the archive holds one row.
        return greedy_walk(problem, front[:1] if front.shape[1] == 1 else front, tasks, **sizes)

    return over_devices(on_one_device, shared, tasks)


@partial(jax.jit, static_argnums=2)
def _rule_orders(key: Array, problem: Problem, count: int) -> Population:
    """Orders by most work, least work, and due date or else release, ever more disturbed."""
    tables, due = problem.flow, problem.prices.due
    work = (tables.times * tables.sublots[:, None])[:-1].astype(jnp.float32).sum(axis=1)
    dates = (tables.release[:-1] if due is None else due).astype(jnp.float32)
    row = np.arange(count)[:, None]
    priority = jnp.where(row % 3 == 2, dates + 1, jnp.where(row % 3 == 0, -work, work))
    noise = jax.random.uniform(key, priority.shape, jnp.float32) * np.float32(row // 3 / count)
    orders = jnp.argsort(priority * (1 + noise), axis=1).astype(jnp.int32)
    return Population(orders, orders[:, :0])


@jax.jit
def _with_walkers(state: State, builds: Array) -> State:
    """A first state cut down to the walkers. Those that `builds` [W] marks have placed no job."""
    population, values = state.population.take(slice(len(builds))), state.values[: len(builds)]
    orders, zeros = population.sequence, jnp.zeros(len(builds), jnp.int32)
    placed = jnp.where(builds, zeros, orders.shape[1])
    walkers = Walker(orders, placed, zeros, zeros, orders, values)
    return state._replace(population=population, values=values, memory=walkers)


@jax.jit
def _advanced(state: State, walkers: Walker, finds: Any, scored: Array) -> Any:
    """The finds of all walkers as a population and its values, and the state but for them."""
    orders, values = (found.reshape(-1, found.shape[-1]) for found in finds)
    state = state._replace(evaluations=state.evaluations + scored.sum(dtype=jnp.int32))
    state = state.advance(state.population._replace(sequence=walkers.kept), walkers.values, walkers)
    return Population(orders, orders[:, :0]), values, state


@jax.jit
def _tasks(
    key: Array,
    problem: Problem,
    temperature: float,
    archive: Archive,
    walkers: Walker,
    generation: Array,
) -> Task:
    """Aim the walkers, and send them to the archive's best order for their aims.

    A walker in the middle of an order finishes it. With one objective there is only one aim,
    so after the first generation each walker goes its own way.
    """
    (count, jobs), goals = walkers.order.shape, len(problem.goals)
    aim_key, seed_key, cursor_key = jax.random.split(key, 3)
    aims = _aims(aim_key, archive, count)

    def best_for(aim: OrderAim) -> Array:
        scores = jnp.where(archive.valid, aim.score(list(archive.values.T)), jnp.inf)
        return lax.argmin(scores, 0, jnp.int32)

    best = jax.vmap(best_for)(aims)
    orders, renews = archive.members.sequence[best], (generation == 0) | (goals > 1)
    restarts = renews & (walkers.placed == jobs)
    walkers = walkers._replace(
        order=jnp.where(restarts[:, None], orders, walkers.order),
        idle=jnp.where(restarts, 0, walkers.idle),
        cursor=jnp.where(restarts, below(cursor_key, (count,), jobs), walkers.cursor),
        kept=jnp.where(renews, orders, walkers.kept),
        values=jnp.where(renews, archive.values[best], walkers.values),
    )
    # For makespan this is about Ruiz and Stützle's temperature, a share of an operation's time.
    size = (aims.weights * jnp.nan_to_num(abs(walkers.values), posinf=0)).sum(axis=1)
    heat = (size * temperature / (jobs + problem.flow.machine_count)).astype(size.dtype)
    return Task(walkers, aims, heat, jax.random.bits(seed_key, (count,), jnp.uint32))


def _aims(key: Array, archive: Archive, count: int) -> OrderAim:
    """Random aims: weighted sums, and bounds near a point of the front, in turn."""
    front, goals = archive.values, archive.values.shape[1]
    if goals == 1:
        ones = jnp.ones((count, 1), front.dtype)
        return OrderAim(ones, 0 * ones, 0 * ones)
    known = jnp.isfinite(front)
    low, high = jnp.where(known, front, jnp.inf).min(0), jnp.where(known, front, -jnp.inf).max(0)
    # A front of one point has no extent, so the size of its values stands in.
    extent = jnp.maximum(high - low, abs(high) / 100)
    extent = jnp.where(jnp.isfinite(extent) & (extent > 0), extent, 1)
    shares, shift, pick = jax.random.uniform(key, (3, count, goals), jnp.float32)
    # Squaring sends more walkers to the edges of the front, which are the hardest to reach.
    shares = jnp.log(shares.clip(1e-9)) ** 2 + 1e-9
    weights = shares / shares.sum(axis=1, keepdims=True) + _LEAST_WEIGHT
    near = jnp.nan_to_num(front[(pick[:, 0] * archive.size).astype(jnp.int32)], posinf=0, neginf=0)
    steepness = jnp.where(pick[:, 1:2] < 0.5, 0, 4 * pick[:, 1:2] ** 2)
    return OrderAim(weights / extent, steepness / extent, near + (shift - 0.5) * extent / 5)
