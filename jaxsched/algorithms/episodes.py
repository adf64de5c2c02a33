"""How `auto`'s walkers on a flexible shop get their aims and their starts.

A walker searches in episodes. A *keeper* always seeks the least value of the leading objective:
it keeps the best schedule it has met, and starts each episode between that and another
keeper's. An *explorer* starts from a point of the front and tries to better it.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched.decode import Population, Problem
from jaxsched.operators.blending import blend
from jaxsched.operators.walks.aims import Aim, as_totals, draw_aims, typical_steps
from jaxsched.operators.walks.graph import build
from jaxsched.operators.walks.walking import Walkers
from jaxsched.pareto import Archive

_PATIENCE = 4
"""Generations without a gain after which a keeper's tabu search starts anew."""
_FIRST_HEAT = 0.03, 1.0
"""The range of an annealing episode's first temperature, in typical moves."""
_COOLING = 0.1
"""An annealing episode's last temperature over its first."""
_BEYOND_TABU = {"total_flow_time", "total_tardiness", "total_earliness", "idle_time", "total_setup"}


class Team(NamedTuple):
    """Of `size` walkers, the first `tabu` search by tabu and the rest anneal; the first `keepers`
    are keepers, who seek the objective in column `lead`."""

    size: int
    tabu: int
    keepers: int
    lead: int

    @classmethod
    def of(cls, problem: Problem, size: int) -> "Team":
        names = [goal for goal in problem.goals if isinstance(goal, str)]
        tabu_share = 1.0
        if "makespan" not in names:
            tabu_share = 0.0
        elif _BEYOND_TABU.intersection(names):
            tabu_share = 0.25
        elif problem.flexible.has_setups or problem.flexible.has_zero_times:
            # Here a move off the critical path can be the one that helps.
            tabu_share = 0.75
        tabu = int(size * tabu_share)
        keepers = size if len(problem.goals) == 1 else min(tabu, size // 4)
        lead = "makespan" if "makespan" in names else [*names, *problem.goals][0]
        return cls(size, tabu, keepers, problem.goals.index(lead))


class Episodes(NamedTuple):
    """The walkers between generations. Every field has a leading axis W."""

    at: Population
    aim: Aim
    age: Array
    """int32, generations since the episode began; in a keeper's tabu search, since a gain."""
    length: Array
    """int32, the age at which the episode ends."""
    heat: Array
    """float32, the temperature at which annealing began."""
    thrift: Array
    least: Array
    """float32, the episode's least cost."""
    home: Population
    """A keeper's best schedule."""
    home_values: Array


@partial(jax.jit, static_argnames="team")
def first_episodes(problem: Problem, population: Population, values: Array, team: Team) -> Episodes:
    """Episodes that are over, at home in the best of `population`."""
    best = jnp.argsort(values[:, team.lead])[: team.size]
    home, zero = population.take(best), jnp.zeros(team.size, jnp.int32)
    none = jnp.zeros(values[best].shape, jnp.float32)
    aim = Aim(none.astype(problem.prices.release.dtype), none, none)
    unset = none[:, 0]
    return Episodes(home, aim, zero, zero, unset, unset, unset, home, values[best])


def _new_episodes(
    key: Array, problem: Problem, archive: Archive, old: Episodes, generation: Array, team: Team
) -> Episodes:
    aim_key, blend_key, key = jax.random.split(key, 3)
    mate, share, length, heat, thrift = jax.random.uniform(key, (5, team.size), jnp.float32)
    walker: Any = np.arange(team.size, dtype=np.int32)
    is_keeper, is_tabu = walker < team.keepers, walker < team.tabu
    aim, origin = draw_aims(aim_key, problem, archive, jnp.where(is_keeper, team.lead, -1))

    keeper = (walker + 1 + (mate * (team.keepers - 1)).astype(jnp.int32)) % max(team.keepers, 1)
    # The archive is sorted, so rows close to each other are often alike.
    offset = ((2 * mate - 1) ** 3 * archive.size.astype(jnp.float32)).astype(jnp.int32)
    neighbour = (origin + offset).clip(0, archive.size - 1)
    first = old.home.where(is_keeper, archive.members.take(origin))
    second = old.home.take(keeper).where(is_keeper, archive.members.take(neighbour))
    share = jnp.where(is_keeper, 0.5 * (generation > 0), (share - 0.5).clip(0))

    # No one length or temperature suits every shop, so episodes try all, ever longer ones.
    # The same goes for thrift.
    cooling_time = ((2 + 0.3 * generation.astype(jnp.float32)) ** length).astype(jnp.int32)
    move_cost = ((aim.slope + 0.1 * aim.penalty) * typical_steps(problem)).sum(axis=1)
    return old._replace(
        at=blend(blend_key, problem, first, second, share),
        aim=aim,
        age=jnp.zeros_like(old.age),
        length=jnp.where(is_tabu, np.where(is_keeper, _PATIENCE, 1).astype(np.int32), cooling_time),
        heat=move_cost * _FIRST_HEAT[0] * (_FIRST_HEAT[1] / _FIRST_HEAT[0]) ** heat,
        thrift=thrift**2 * np.where(is_keeper, 1.3, 0.3).astype(np.float32),
        least=jnp.full_like(old.least, jnp.inf),
    )


@partial(jax.jit, static_argnames="team")
def set_out(
    key: Array, problem: Problem, archive: Archive, old: Episodes, generation: Array, team: Team
) -> tuple[Episodes, list[Walkers]]:
    """Begin new episodes where the old are over, and ready the tabu and the annealing walkers."""
    episode_key, seed_key = jax.random.split(key)
    is_over = old.age >= old.length
    now = jax.tree.map(
        lambda new, same: jnp.where(is_over.reshape(-1, *[1] * (new.ndim - 1)), new, same),
        _new_episodes(episode_key, problem, archive, old, generation, team),
        old,
    )
    ages = now.age[:, None].astype(jnp.float32) + np.arange(2, dtype=np.float32)
    heat = now.heat[:, None] * _COOLING ** (ages / now.length[:, None].astype(jnp.float32))
    seeds = jax.random.bits(seed_key, (team.size,), jnp.uint32)
    walkers = Walkers(build(problem.flexible, now.at), now.aim, seeds, heat, now.thrift)
    return now, [
        jax.tree.map(lambda rows: rows[: team.tabu], walkers),
        jax.tree.map(lambda rows: rows[team.tabu :], walkers),
    ]


@partial(jax.jit, static_argnames="team")
def come_back(
    problem: Problem, old: Episodes, at: Population, finds: Population, values: Array, team: Team
) -> Episodes:
    """Note the best of each walker's `finds` [W * legs, N], and age its episode."""

    def cost(aim: Aim, values: Array) -> Array:
        return aim.cost(dict(enumerate(as_totals(problem, values).T)))

    costs = jax.vmap(cost)(old.aim, values.reshape(team.size, -1, values.shape[1]))
    best, least = jnp.arange(team.size) * costs.shape[1] + costs.argmin(axis=1), costs.min(axis=1)
    is_home = least <= jax.vmap(cost)(old.aim, old.home_values)
    has_gained = (np.arange(team.size) < min(team.tabu, team.keepers)) & (least < old.least)
    return old._replace(
        at=at,
        age=jnp.where(has_gained, 0, old.age + 1),
        least=jnp.minimum(least, old.least),
        home=finds.take(best).where(is_home, old.home),
        home_values=jnp.where(is_home[:, None], values[best], old.home_values),
    )
